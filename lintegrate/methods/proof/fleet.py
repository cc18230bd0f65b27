"""Stage 4 for CP-SAT: the periodic fleet, and the links between trips that settle the idle cost."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import combinations, permutations, product

import numpy as np
from ortools.sat.python import cp_model

from lintegrate.blocks.block import Block
from lintegrate.methods.proof.objective import Amount, Charge, Objective
from lintegrate.methods.proof.times import Times
from lintegrate.vehicles.costs import FleetCosts
from lintegrate.vehicles.trips import terminals_of
from lintegrate.vehicles.workload import Workload, turn_over_cost, vehicle_price

_MOST_ANTICHAIN_CLAUSES = 30_000

Moments = Sequence[Amount]
Literals = dict[tuple[int, int], cp_model.IntVar]


class Fleet:
    """The runs as vehicles see them, and a number of vehicles out of `sizes`.

    By itself it charges only the lower bound of `Workload`. `add_circulation` requires that the fleet suffices in
    endless operation, and `add_links` adds the whole schedule, which makes the cost exact.
    """

    def __init__(self, block: Block, times: Times, objective: Objective, sizes: range) -> None:
        instance, network, runs = block.instance, block.network, block.network.runs
        self._instance, self._times, self._objective, self._sizes = instance, times, objective, sizes
        self._model, self._rate, self._runs = times.model, block.rates.operating_cost, runs
        self._costs = FleetCosts(instance)
        self._origins, self._destinations = terminals_of(network)
        _, _, self._needed, self._link_cost = self._costs.links(self._destinations, self._origins)
        self._least = [int(network.activities.lower[run.activities].sum()) for run in runs]
        self._longest = [int((network.activities.lower + network.span)[run.activities].sum()) for run in runs]
        self._slack = [sum(map(times.slack, run.activities.tolist())) for run in runs]
        self._starts, self._ends = zip(*map(times.trip, runs), strict=True)
        self._timely: dict[tuple[int, int, int], cp_model.IntVar | bool] = {}
        self._size = self._model.new_int_var(sizes[0], sizes[-1], "")

        objective.constant += self._rate * Workload.of_network(instance, network).least_cost(instance, sizes[0])
        objective.charge(self._rate * vehicle_price(instance), self._size - sizes[0], len(sizes) - 1)

    def slow_trips(self, paid_otherwise: float = 0.0) -> Charge:
        """The cost of the trips' time above their lower bounds, less a part of its rate."""
        fleet = self._instance.fleet
        rate = self._rate * fleet.periods * (self._costs.trip_rate - paid_otherwise)
        return Charge(rate, sum(self._slack), sum(self._longest) - sum(self._least))

    @property
    def circulates(self) -> bool:
        """Whether the periods of operation need as many vehicles as endless operation does."""
        instance, possible = self._instance, np.isfinite(self._needed)
        horizon = (instance.fleet.periods - 1) * instance.period
        if max(self._longest) + self._needed[possible].max(initial=0) > horizon:
            return False
        if not instance.fleet.empty_runs:
            return sorted(self._origins) == sorted(self._destinations)
        return bool(possible.diagonal().all() and (possible == possible.T).all() and self._may_skip_trips)

    @property
    def _may_skip_trips(self) -> bool:
        """Whether a vehicle could run empty in place of any trip, and be no later."""
        empty = self._instance.ptn.empty_runs(self._origins, self._destinations)[0].diagonal()
        return self._instance.fleet.empty_runs and bool((empty <= self._least).all())

    def add_circulation(self) -> None:
        """Let each run be followed by one run, period after period, so that the runs form cycles.

        A cycle that takes k periods needs k vehicles. So the fleet is the number of times that the cycles pass the
        end of the period.
        """
        model, period, runs = self._model, self._instance.period, range(len(self._runs))
        shortest = self._needed.min(axis=1)
        spare = max(0, self._sizes[-1] * period - sum(self._least) - shortest.sum())
        possible = self._needed <= shortest[:, None] + spare
        follows = {(a, b): model.new_bool_var("") for a, b in np.argwhere(possible).tolist()}
        rests, passes = [], []
        for run in runs:
            onward = {other: follows[run, other] for other in runs if possible[run, other]}
            model.add_exactly_one(onward.values())
            model.add_exactly_one(follows[other, run] for other in runs if possible[other, run])
            longest_rest = int(min(self._needed[run, possible[run]].max() + period - 1, shortest[run] + spare))
            rest, ready = model.new_int_var(0, longest_rest, ""), model.new_int_var(0, period - 1, "")
            passed = model.new_int_var(0, (period - 1 + self._longest[run] + longest_rest) // period, "")
            model.add(self._ends[run] + rest == ready + period * passed)
            model.add(rest >= sum(int(self._needed[run, other]) * literal for other, literal in onward.items()))
            for other, literal in onward.items():
                model.add(ready == self._starts[other]).only_enforce_if(literal)
            rests.append(rest)
            passes.append(passed)
        model.add(sum(passes) <= self._size)
        model.add(sum(self._least) + sum(self._slack) + sum(rests) == period * sum(passes))
        self._forbid_large_antichains()

    def _forbid_large_antichains(self) -> None:
        """Among one trip more than there are vehicles, some trip must be in time for another.

        If a vehicle may run empty in place of any trip, "is in time for" is a partial order, and tours are its
        chains. By Dilworth's theorem the least fleet equals the largest antichain: a set of trips of which none is
        in time for another. The circulation implies these clauses, but only once it is complete, while each of them
        speaks of a few times only and so prunes early.
        """
        runs, size = range(len(self._runs)), self._sizes[-1] + 1
        # There is a clause for each choice of `size` runs, with each run in the first or in the second period.
        if not self._may_skip_trips or math.comb(len(runs), size) * 2**size > _MOST_ANTICHAIN_CLAUSES:
            return
        for chosen in combinations(runs, size):
            for periods in product((0, 1), repeat=size):
                pairs = permutations(zip(chosen, periods, strict=True), 2)
                if not all(periods):
                    self._model.add_bool_or([self._in_time(a, b, q - p) for (a, p), (b, q) in pairs if q >= p])

    def _in_time(self, run: int, other: int, apart: int) -> cp_model.IntVar | bool:
        """Whether the run's vehicle can take the other run's trip so many periods later."""
        if (run, other, apart) not in self._timely:
            needed = self._needed[run, other] - apart * self._instance.period
            timely = math.isfinite(needed) and self._reached(self._ends[run] + int(needed), self._starts[other])
            self._timely[run, other, apart] = timely
        return self._timely[run, other, apart]

    def _reached(self, ready: Amount, start: Amount) -> cp_model.IntVar:
        literal = self._model.new_bool_var("")
        self._model.add(start >= ready).only_enforce_if(literal)
        self._model.add(start < ready).only_enforce_if(~literal)
        return literal

    def add_links(self) -> None:
        """Each trip has a trip or the depot before it, and one after it. Trip `r·P + t` is run r in period t."""
        model, fleet = self._model, self._instance.fleet
        starts, ends = self._rotated_trips()
        links = self._links(starts, ends)
        trips = range(len(self._runs) * fleet.periods)
        first, last = ([model.new_bool_var("") for _ in trips] for _ in range(2))
        for trip in trips:
            model.add_exactly_one(first[trip], *(links[other, trip] for other in trips if (other, trip) in links))
            model.add_exactly_one(last[trip], *(links[trip, other] for other in trips if (trip, other) in links))
        model.add(sum(first) == self._size)
        model.add(sum(last) == self._size)
        for (earlier, later), link in links.items():
            cost = self._link_cost[earlier // fleet.periods, later // fleet.periods]
            self._objective.charge(self._rate * cost, link, 1)
        self._charge_depot_runs(first, self._origins, outward=True)
        self._charge_depot_runs(last, self._destinations, outward=False)
        self._objective.charge(*self.slow_trips(min(self._costs.trip_rate, self._costs.gap_rate)))
        if self._rate * self._costs.gap_rate:
            idle = self._charge_gaps(self._clock(last, ends) - self._clock(first, starts))
            if len(self._sizes) > 1:  # the ends of tours say little while their number is open
                model.add(idle == self._idle_by_link(links, starts, ends))

    def _rotated_trips(self) -> tuple[Moments, Moments]:
        """Starts and ends in the first period of operation, which may begin at any time if the timetable may rotate.

        The runs that leave before it begins then make their first trips a period later.
        """
        if not self._times.may_rotate:
            return self._starts, self._ends
        model, period = self._model, self._instance.period
        delayed = [model.new_bool_var("") for _ in self._runs]
        for run, other in permutations(range(len(delayed)), 2):
            model.add(self._starts[run] < self._starts[other]).only_enforce_if(delayed[run], ~delayed[other])
        model.add_bool_or(delayed)
        starts, ends = (
            [time + period * delay for time, delay in zip(times, delayed, strict=True)]
            for times in (self._starts, self._ends)
        )
        return starts, ends

    def _links(self, starts: Moments, ends: Moments) -> Literals:
        """Whether one trip is in time for another depends only on their runs and on the periods between them."""
        model, period, periods = self._model, self._instance.period, self._instance.fleet.periods
        links = {}
        for (run, other), apart in product(np.argwhere(np.isfinite(self._needed)).tolist(), range(periods)):
            needed = int(self._needed[run, other]) - apart * period
            if self._least[run] + needed > (0 if run == other else period - 1) or (run == other and not apart):
                continue
            in_time = self._reached(ends[run] + needed, starts[other])
            for earlier in range(periods - apart):
                link = links[run * periods + earlier, other * periods + earlier + apart] = model.new_bool_var("")
                model.add_implication(link, in_time)
        return links

    def _charge_depot_runs(self, taken: Sequence[cp_model.IntVar], stops: Sequence[int], outward: bool) -> None:
        costs = self._costs.depot_runs(stops, outward).cost.repeat(self._instance.fleet.periods)
        for literal, cost in zip(taken, costs.tolist(), strict=True):
            self._objective.charge(self._rate * cost, literal, 1)

    def _clock(self, taken: Sequence[cp_model.IntVar], times: Moments) -> Amount:
        """The sum of the times of the trips that are taken."""
        model, period, periods = self._model, self._instance.period, self._instance.fleet.periods
        total: Amount = 0
        for trip, literal in enumerate(taken):
            run, within = divmod(trip, periods)
            time = model.new_int_var(0, 2 * period - 1 + self._longest[run], "")
            model.add(time == times[run]).only_enforce_if(literal)
            model.add(time == 0).only_enforce_if(~literal)
            total += time + within * period * literal
        return total

    def _idle_by_link(self, links: Literals, starts: Moments, ends: Moments) -> Amount:
        """The time after each trip's turn-over until its vehicle leaves again, in all."""
        model, period, fleet = self._model, self._instance.period, self._instance.fleet
        waits = [model.new_int_var(0, fleet.periods * period, "") for _ in range(len(self._runs) * fleet.periods)]
        for (earlier, later), link in links.items():
            (run, leaves), (other, returns) = divmod(earlier, fleet.periods), divmod(later, fleet.periods)
            gap = starts[other] - ends[run] + (returns - leaves) * period
            model.add(waits[earlier] == gap - fleet.least_turn_over).only_enforce_if(link)
        return sum(waits)

    def _charge_gaps(self, on_duty: Amount) -> Amount:
        """A vehicle is on duty from its first start to its last end: on a trip, turning over, or idle. Return the last.

        The rate that slow trips and idle time share is charged on their sum, so that trading one for the other is
        plainly no gain.
        """
        fleet, model = self._instance.fleet, self._model
        most = self._sizes[-1] * (fleet.periods * self._instance.period + max(self._longest))
        spare, idle = model.new_int_var(0, most, ""), model.new_int_var(0, most, "")
        links = fleet.periods * len(self._runs) - self._size
        model.add(spare == on_duty - fleet.periods * sum(self._least) - fleet.least_turn_over * links)
        model.add(idle == spare - fleet.periods * sum(self._slack))
        shared = min(self._costs.trip_rate, self._costs.gap_rate)
        self._objective.charge(self._rate * shared, spare, most)
        self._objective.charge(self._rate * (self._costs.gap_rate - shared), idle, most)
        not_yet_charged = self._costs.gap_rate * fleet.least_turn_over - turn_over_cost(self._instance)
        self._objective.charge(self._rate * not_yet_charged, links, fleet.periods * len(self._runs))
        return idle
