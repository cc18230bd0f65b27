"""One annealing chain: a timetable that batches of moves change, and what is refreshed between them."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lintegrate.methods.search.timetable.circulation import Matching
from lintegrate.methods.search.timetable.moves import Mix
from lintegrate.methods.search.timetable.problem import TimetableProblem
from lintegrate.methods.search.timetable.state import MAX_CHOICES, Curve, Selection, Timing
from lintegrate.methods.search.timetable.tight_fleet import Space, tighten
from lintegrate.methods.search.timetable.tree_move import Tree
from lintegrate.process.budget import Budget
from lintegrate.transit.arrays import Flags, Floats, Ints, group_starts, weighted_sum
from lintegrate.transit.plan import Plan

_FIXED_ROUTES_MIX = Mix(tree=0.6, push=0.15, rerouting=0.0, crossing=1.5, most_services=13)
_REROUTING_MIX = Mix(tree=0.15, push=0.05, rerouting=1.0, crossing=0.5, most_services=5)
_WAITING_MIX = Mix(tree=0.3, push=0.1, rerouting=0.0, crossing=1.5, most_services=5)
_FLEET_MIX = Mix(tree=0.3, push=0.25, rerouting=0.0, crossing=0.5, most_services=20)
_STRAIGHTENING_MIX = Mix(tree=1.0, push=0.0, rerouting=0.0, crossing=0.0, most_services=0)
_STRAIGHTENING_ROUNDS, _STIFFNESS = 8, 1e4
_TIGHTENINGS_PER_MOVE = 8
"""The moves of `tight_fleet` that count as one ordinary move."""
_FLEET_GRACE = 1 / 3
"""With more grace than this, a phase of the fleet alone would settle on vehicles that can never be on time."""


class Phase(NamedTuple):
    """A share of an annealing pass, in which the temperature falls geometrically.

    Passengers keep their routes unless the phase `reroutes`. If it `is_checked`, the true cost judges every move,
    and so each move counts for `effort` ordinary ones. If it `is_rigid`, the services are straightened first and
    move only as wholes. Vehicles may be late for their next run, with a `grace` that falls to 0.
    """

    share: float
    hot: float
    cold: float
    reroutes: bool = True
    is_checked: bool = False
    effort: int = 1
    is_rigid: bool = False
    grace: float = 0.0

    def tightens(self, problem: TimetableProblem) -> bool:
        """Whether the moves are those of `tight_fleet`."""
        return self.is_rigid and not self.reroutes and problem.matches_every_move

    def grace_at(self, progress: float) -> float:
        """The grace once this share of the phase is over."""
        grace = self.grace * (1 - progress)
        return grace if self.reroutes else min(grace, _FLEET_GRACE)


class Score(NamedTuple):
    """Vehicles above the cap, and the block's objective with the periodic fleet in place of a schedule."""

    excess: float = math.inf
    cost: float = math.inf


class Snapshot(NamedTuple):
    """A plan up to its timetable, whose routes and vehicles are still to be made exactly.

    `vehicles` is its periodic fleet. `hoped_vehicles` is the least fleet that the chain met while vehicles could be
    late, with the charge for their lateness. If it is clearly smaller, these lines may do with a vehicle fewer.
    """

    score: Score = Score()
    plan: Plan | None = None
    vehicles: float = 0.0
    hoped_vehicles: float = math.inf


class Chain(ABC):
    """Call `refresh`, then `move` for a batch, and so on. `best` is the best timetable that was scored.

    This class looks after the times and the vehicles. A subclass says how passengers travel.
    """

    def __init__(self, problem: TimetableProblem, seed: tuple[int, ...]) -> None:
        self.problem, graph = problem, problem.graph
        self._times = graph.start_times.copy()
        self.best, self._best_times = Snapshot(), self._times.copy()
        self._passenger_weights = self._weights_of(problem.loads)
        self._cycles = np.full(len(graph.tail), graph.period)
        self._rng = np.random.default_rng(seed)
        self._cap_surcharge, self._grace, self.moves_made = 0.0, 0.0, 0
        nodes, length = len(self._times), graph.period + MAX_CHOICES + 1
        self._services = problem.services._replace(attraction=problem.services.attraction.copy())
        self._workspace = (
            Selection(np.zeros(nodes, dtype=np.int64), np.full(nodes, -1)),
            Tree.empty(),
            Curve(np.zeros(length), np.zeros(length, dtype=np.int64)),
            np.zeros(length, dtype=np.int64),
            np.zeros(length),
        )

    @abstractmethod
    def _reroute(self) -> None:
        """Route the passengers in the present timetable, and set their weights on the arcs."""

    @abstractmethod
    def _travel_time(self) -> float | None:
        """What λ3 multiplies, or an upper bound on it, for the present timetable. It is `None` if that is not known."""

    @abstractmethod
    def _make_moves(self, mix: Mix, moves: int, temperature: float, phase: Phase) -> None:
        """Run the compiled moves."""

    def scout(self, budget: Budget) -> None:  # noqa: B027
        """Learn what helps the moves of a long run, if there is anything."""

    def has_reached(self, target: float) -> bool:
        """Whether the best timetable keeps the cap on the fleet and costs no more than the target."""
        return self.best.score <= Score(0, target)

    def refresh(self, temperature: float, reroute: bool, grace: float = 0.0) -> None:
        """Match the turnarounds anew and weigh the arcs for the next moves; with `reroute` on fresh routes.

        `grace` lets the moves make vehicles late, as in `Circulation.match`.
        """
        problem, costs = self.problem, self.problem.costs
        if reroute and problem.reroutes:
            self._reroute()
        score, self._matching = self._score(grace)
        self._grace = grace
        surcharge = 1.05 * self._cap_surcharge + temperature if score.excess else 0.99 * self._cap_surcharge
        self._cap_surcharge = min(surcharge, 1e6 * problem.heat)
        self._vehicle_weights = self._time_price(costs.trip_rate) * problem.runs_on
        weights = self._passenger_weights + self._vehicle_weights
        self._timing = self._weighted(weights, self._time_price(costs.gap_rate))

    def move(self, moves: int, temperature: float, phase: Phase) -> None:
        """Make this many moves at one temperature."""
        problem = self.problem
        if not len(self._times):
            return
        if phase.tightens(problem):
            self._tighten(_TIGHTENINGS_PER_MOVE * moves, temperature)
            return
        if phase.reroutes and problem.reroutes:
            mix = _WAITING_MIX if problem.waiting else _REROUTING_MIX
        else:
            mix = _FLEET_MIX if problem.has_vehicles else _FIXED_ROUTES_MIX
        if phase.is_rigid:
            mix = mix._replace(tree=0.0, push=0.0)
        mix = mix._replace(crossing=mix.crossing * 0.1 ** self._rng.random() * problem.graph.period / 60 / problem.heat)
        self._make_moves(mix, moves, temperature, phase)
        self.moves_made += moves

    def straighten(self) -> None:
        """Take the slack out of drives and waits, by tree moves for which nothing else matters nearly as much.

        Where slack costs nothing, as nobody rides there, it only sets how the parts of a service lie to each other.
        Each line stretches a random share of such activities, so that passes differ in this too.
        """
        graph, heat, count = self.problem.graph, self.problem.heat, len(self._passenger_weights)
        self.refresh(heat, reroute=False)
        is_tight, weights = graph.is_tight[:count], self._timing.weight[:count]
        is_stretched = self._some_free_rides(weights)
        weights += _STIFFNESS * max(heat, self.problem.vehicle_price) * is_tight * np.where(is_stretched, -1, 1)
        for _ in range(_STRAIGHTENING_ROUNDS):
            if (self._slack(self._times) != is_stretched * graph.span[:count])[is_tight].any():
                self._make_moves(_STRAIGHTENING_MIX, len(graph.partner), heat, Phase(1.0, heat, heat))

    def _some_free_rides(self, weights: Floats) -> Flags:
        """On each line a random share of the drives and waits without weight. Repetitions count as one."""
        graph, rng = self.problem.graph, self._rng
        rides = np.flatnonzero(graph.is_tight[: len(weights)])
        ends = graph.tail[rides] * len(self._times) + graph.head[rides]
        _, first, of_ride = np.unique(ends, return_index=True, return_inverse=True)
        service = graph.service[graph.tail[rides[first]]]
        share = rng.random(len(graph.partner))[np.minimum(service, graph.partner[service])]
        is_chosen = np.zeros(len(weights), dtype=bool)
        is_chosen[rides] = ((np.bincount(of_ride, weights[rides]) == 0) & (rng.random(len(first)) < share))[of_ride]
        return is_chosen

    def score_now(self) -> None:
        """Score the present timetable exactly, and keep it if it is the best."""
        self._score()

    def return_to_best(self) -> None:
        """Go on from the best timetable so far."""
        self._times[:] = self._best_times

    @property
    def best_times(self) -> Ints:
        """The nodes' times in the best timetable."""
        return self._best_times

    def restart(self, times: Ints) -> None:
        """Forget the best timetable, and go on from these feasible times of the nodes."""
        self._times[:] = times
        self.best, self._best_times = Snapshot(), times.copy()

    def cost_at(self, times: Ints) -> float:
        """Restart from these times, and return their exact cost."""
        self.restart(times)
        self.score_now()
        return self.best.score.cost

    def weights_at(self, times: Ints) -> Floats:
        """Restart from these times, and return what a unit of slack on each activity costs the passengers there."""
        self.cost_at(times)
        return self._passenger_weights

    def _tighten(self, moves: int, temperature: float) -> None:
        """Shift services for the fleet's sake alone, and score the best timetable that lay on the way."""
        problem, graph, before = self.problem, self.problem.graph, self._times.copy()
        runs = problem.circulation.runs_at(before, self._grace)
        space, seed = Space.empty(len(runs.start), len(graph.partner)), int(self._rng.integers(2**31))
        tighten(runs, space, moves, temperature / self._time_price(problem.costs.gap_rate), seed)
        self._times[:] = (before + space.best_shift[graph.service]) % graph.period
        self._score(self._grace)
        self._times[:] = (before + space.shift[graph.service]) % graph.period

    def _weights_of(self, loads: Floats) -> Floats:
        """What a unit of slack on each activity costs the passengers."""
        return self.problem.block.rates.travel_time * loads * self.problem.router.legs.rate

    def _time_price(self, rate: float) -> float:
        """What a time unit in each period costs: a share of a vehicle, and the rate in all periods."""
        problem = self.problem
        running = problem.block.rates.operating_cost * problem.periods * rate
        return (problem.vehicle_price + self._cap_surcharge) / problem.graph.period + running + 1e-9

    def _slack(self, times: Ints) -> Ints:
        graph, count = self.problem.graph, len(self.problem.loads)
        return ((times[graph.head] - times[graph.tail] - graph.lower) % graph.period)[:count]

    def _lengths(self) -> Floats:
        legs = self.problem.router.legs
        return legs.least + legs.rate * self._slack(self._times)

    def _score(self, grace: float = 0.0) -> tuple[Score, Matching]:
        """Score the timetable with its best turnarounds. Keep it if it is the best, and no vehicle is late."""
        problem, costs, rates = self.problem, self.problem.costs, self.problem.block.rates
        weight = rates.operating_cost * problem.periods
        matching = problem.circulation.match(self._times, self._time_price(costs.gap_rate), weight, grace)
        slack, travel_time = self._slack(self._times), self._travel_time()
        running = weighted_sum(problem.runs_on, problem.network.activities.lower + slack)
        vehicles = (running + matching.time) / problem.graph.period
        per_period = costs.trip(running, problem.km) + costs.gap_rate * matching.time + matching.link_cost
        cost = problem.line_cost + rates.travel_time * (travel_time or 0.0)
        cost += weight * per_period + problem.vehicle_price * vehicles
        cap = problem.max_vehicles
        score = Score(0 if cap is None else max(0, math.ceil(vehicles - 1e-9) - cap), cost)
        # Fleets with late vehicles can be compared only at one grace. The fleet's own phase mostly has this one.
        if grace == _FLEET_GRACE and vehicles < self.best.hoped_vehicles:
            self.best = self.best._replace(hoped_vehicles=vehicles)
        if travel_time is not None and not matching.is_late and score < self.best.score:
            self._best_times = self._times.copy()
            plan = replace(problem.plan, timetable=problem.graph.timetable(self._times))
            self.best = Snapshot(score, plan, vehicles, self.best.hoped_vehicles)
        return score, matching

    def _weighted(self, weights: Floats, idle_price: float) -> Timing:
        """The graph with the turnarounds as further arcs, listing only the arcs that can matter in this batch."""
        graph, matching, terminals = self.problem.graph, self._matching, self._matching.terminals
        count, period = len(matching.start_node), graph.period
        tail, head = np.append(graph.tail, terminals.end_node), np.append(graph.head, matching.start_node)
        lower = np.append(graph.lower, (terminals.ready_offset - terminals.start_offset) % period)
        span = np.append(graph.span, np.full(count, period - 1))
        cycle = np.append(self._cycles, np.full(count, period))
        weight = np.concatenate([weights, np.zeros(len(graph.tail) - len(weights)), np.full(count, idle_price)])
        is_tight = np.append(graph.is_tight, np.zeros(count, dtype=bool))

        listed = (weight != 0) | (span < period - 1) | is_tight
        listed[: len(graph.tail)] &= graph.tail != graph.head
        arcs = np.flatnonzero(listed)
        ends = np.append(head[arcs], tail[arcs])
        order = np.argsort(ends.astype(np.min_scalar_type(len(self._times))), kind="stable")
        entries = np.flatnonzero(order >= len(ends) - count)
        terminals.end_entry[order[entries] - (len(ends) - count)] = entries
        first_incident, incident = group_starts(ends[order], len(self._times)), np.tile(arcs, 2)[order]
        return Timing(period, self._times, tail, head, lower, span, cycle, weight, is_tight, first_incident, incident)
