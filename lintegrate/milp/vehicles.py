"""Stage 4: links from trip to trip, and the first and last trip of each vehicle."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence

import numpy as np
import pulp

from lintegrate.milp.floors import longest_counted_time
from lintegrate.milp.journeys import Journey
from lintegrate.milp.program import Program, Ranged, product, weighted_sum
from lintegrate.process.solvers.adapter import Answer, Term
from lintegrate.transit.instance import Instance
from lintegrate.transit.trips import TIME_TOLERANCE, Tours, depot_runs, link_runs


class Vehicles:
    """Trip `j·periods + t` is journey j in period t. Each trip that runs has one predecessor and one successor.

    `periods` is 1 for given trips, which are not repeated. `cost` is f4.
    """

    def __init__(self, program: Program, instance: Instance, journeys: Sequence[Journey], periods: int) -> None:
        self._program, self._instance, self._journeys, self._periods = program, instance, journeys, periods
        self._ends = [journey.end for journey in journeys]
        self._origins = [journey.origin for journey in journeys]
        self._destinations = [journey.destination for journey in journeys]
        self._links: dict[tuple[int, int], pulp.LpVariable] = {}
        self._least_gaps = pulp.LpAffineExpression()
        self.cost = pulp.LpAffineExpression()

        time, km = link_runs(instance, self._destinations, self._origins)
        needed = time + instance.fleet.turn_over
        latest = np.array([journey.start.high for journey in journeys]) + (periods - 1) * instance.period
        in_reach = np.array([end.low for end in self._ends])[:, None] + needed <= latest + TIME_TOLERANCE
        for earlier, later in zip(*np.nonzero(in_reach), strict=True):
            self._add_links(int(earlier), int(later), float(needed[earlier, later]), float(km[earlier, later]))
        self._first = self._add_depot_runs("first_trip", self._origins, outward=True)
        self._last = self._add_depot_runs("last_trip", self._destinations, outward=False)
        self._cover_trips()
        self._forbid_instant_cycles()
        self._add_fleet(needed.min(axis=1, initial=math.inf).tolist())
        self._add_service_and_gaps()

    def _add_links(self, earlier: int, later: int, needed: float, km: float) -> None:
        """Whether a link is in time depends only on how many periods it spans, so those links share one binary.

        The binaries rise with the periods, and together lift the gap to what the shortest of them needs.
        """
        program, period, periods = self._program, self._instance.period, self._periods
        end, start = self._ends[earlier], self._journeys[later].start
        gap = Ranged(start.term - end.term, start.low - end.high, start.high - end.low)
        if earlier == later:
            gap = self._journeys[earlier].duration.negated()
        in_time: dict[int, Term] = {}
        onward: list[list[pulp.LpVariable]] = [[] for _ in range(periods)]
        for shift in range(1 if earlier == later else 1 - periods, periods):
            if gap.high + shift * period < needed - TIME_TOLERANCE:
                continue
            if gap.low + shift * period < needed - TIME_TOLERANCE:
                in_time[shift] = program.binary("in_time")
            for turn in range(max(0, -shift), min(periods, periods - shift)):
                link = self._links[earlier * periods + turn, later * periods + turn + shift] = program.binary("link")
                self.cost.addterm(link, self._instance.fleet.empty.per_km * km)
                self._least_gaps.addterm(link, max(needed, gap.low + shift * period))
                onward[turn].append(link)
                if shift in in_time:
                    program.require("link_in_time", pulp.lpSum(onward[turn]) <= in_time[shift])
        if in_time:
            for shorter, longer in itertools.pairwise(in_time.values()):
                program.require("longer_in_time", shorter <= longer)
            lifts = [period] * (len(in_time) - 1) + [needed - max(in_time) * period - gap.low]
            program.require("gap", gap.low + weighted_sum(zip(lifts, in_time.values(), strict=True)) <= gap.term)

    def _add_depot_runs(self, family: str, stops: list[int], outward: bool) -> dict[int, pulp.LpVariable]:
        """A binary for each trip that can be a vehicle's first, or its last."""
        time, km = depot_runs(self._instance, stops, outward)
        binaries = {}
        for journey, turn in itertools.product(np.flatnonzero(np.isfinite(time)).tolist(), range(self._periods)):
            binary = binaries[journey * self._periods + turn] = self._program.binary(family)
            self.cost.addterm(binary, float(self._instance.fleet.empty.cost(time[journey], km[journey])))
        return binaries

    def _cover_trips(self) -> None:
        for family, side, depot in (("predecessor", 1, self._first), ("successor", 0, self._last)):
            ways = [[depot.get(trip, 0)] for trip in range(len(self._journeys) * self._periods)]
            for ends, link in self._links.items():
                ways[ends[side]].append(link)
            for trip, options in enumerate(ways):
                self._program.require(family, pulp.lpSum(options) == self._journeys[trip // self._periods].runs)

    def _forbid_instant_cycles(self) -> None:
        """Trips that take no time could follow one another in a circle without a vehicle, so they get ranks."""
        instant = [
            trip
            for trip in range(len(self._journeys) * self._periods)
            if self._journeys[trip // self._periods].duration.low + self._instance.fleet.turn_over <= TIME_TOLERANCE
        ]
        rank = {trip: self._program.variable("rank", 0, len(instant) - 1) for trip in instant}
        for earlier, later in itertools.permutations(instant, 2):
            if (link := self._links.get((earlier, later))) is not None:
                self._program.require("rank", rank[later] >= rank[earlier] + 1 - len(instant) * (1 - link))

    def _add_fleet(self, least_turnaround: list[float]) -> None:
        """The links alone hardly bound the fleet while times are open. The time that the runs take does."""
        program, instance = self._program, self._instance
        vehicles = program.variable("vehicles", 0, instance.fleet.max_vehicles, whole=True)
        program.require("fleet", pulp.lpSum(self._first.values()) == vehicles)
        self.cost.addterm(vehicles, instance.fleet.vehicle_cost)
        if self._periods == 1:
            return
        limit = longest_counted_time(instance)
        taken = pulp.lpSum(
            journey.service_time + turnaround * journey.runs
            if journey.duration.high + turnaround <= limit
            else min(journey.duration.low + turnaround, limit) * journey.runs
            for journey, turnaround in zip(self._journeys, least_turnaround, strict=True)
        )
        program.require("fleet_time", taken <= instance.period * vehicles)

    def _add_service_and_gaps(self) -> None:
        """A vehicle's gaps are its last end less its first start and its trips, so no link multiplies a time."""
        program, fleet, periods = self._program, self._instance.fleet, self._periods
        service_time = periods * pulp.lpSum(journey.service_time for journey in self._journeys)
        service_km = periods * pulp.lpSum(journey.km * journey.runs for journey in self._journeys)
        self.cost += fleet.service.per_time_unit * service_time + fleet.service.per_km * service_km
        if not fleet.empty.per_time_unit:
            return
        gaps = -service_time
        for trip, last in self._last.items():
            end = self._ends[trip // periods].plus(trip % periods * self._instance.period)
            gaps += product(program, "last_end", last, end)
        for trip, first in self._first.items():
            start = self._journeys[trip // periods].start.plus(trip % periods * self._instance.period)
            gaps += product(program, "first_start", first, start.negated())
        if any(end.low < end.high for end in self._ends):
            program.require("least_gaps", gaps >= self._least_gaps)
        self.cost += fleet.empty.per_time_unit * gaps

    def read(self, answer: Answer) -> Tours:
        """The tours, by positions among the trips that run."""
        running = [answer.value(journey.runs) > 0.5 for journey in self._journeys]
        position = (np.cumsum(np.repeat(running, self._periods)) - 1).tolist()
        following = dict(ends for ends, link in self._links.items() if answer.values[link] > 0.5)
        tours = [[trip] for trip, first in self._first.items() if answer.values[first] > 0.5]
        for tour in tours:
            while tour[-1] in following:
                tour.append(following[tour[-1]])
        return tuple(tuple(position[trip] for trip in tour) for tour in tours)
