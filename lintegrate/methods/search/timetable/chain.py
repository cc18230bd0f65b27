"""One annealing chain: a timetable that batches of moves change, and what is refreshed between them."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lintegrate.methods.search.timetable.circulation import Matching
from lintegrate.methods.search.timetable.known_routes import KnownRoutes
from lintegrate.methods.search.timetable.moves import Mix, make_moves
from lintegrate.methods.search.timetable.problem import TimetableProblem
from lintegrate.methods.search.timetable.state import MAX_CHOICES, Curve, Selection, Timing
from lintegrate.methods.search.timetable.tree_move import Tree
from lintegrate.transit.arrays import Floats, Ints, group_starts
from lintegrate.transit.plan import Plan

_FIXED_ROUTES_MIX = Mix(tree=0.6, push=0.15, rerouting=0.0, crossing=1.5, most_services=13)
_REROUTING_MIX = Mix(tree=0.3, push=0.1, rerouting=0.7, crossing=1.5, most_services=5)
_FLEET_MIX = Mix(tree=0.3, push=0.25, rerouting=0.0, crossing=0.5, most_services=20)
_REACH = 0.15
"""How much longer than the route taken another may be at best, as a share of the period, and still be offered."""
_IMAGINED_SHARE = 0.3


class Score(NamedTuple):
    """Vehicles above the cap, and the block's objective with the periodic fleet in place of a schedule."""

    excess: float = math.inf
    cost: float = math.inf


class Snapshot(NamedTuple):
    """A plan up to its timetable, whose routes and vehicles are still to be made exactly."""

    score: Score = Score()
    plan: Plan | None = None


class Chain:
    """Call `refresh`, then `move` for a batch, and so on. `best` is the best timetable that was scored."""

    def __init__(self, problem: TimetableProblem, seed: tuple[int, ...]) -> None:
        self.problem, graph = problem, problem.graph
        self._times = graph.start_times.copy()
        self.best, self._best_times = Snapshot(), self._times.copy()
        self._passenger_weights: Floats
        self._carry(problem.loads)
        self._rng = np.random.default_rng(seed)
        self._known_routes = KnownRoutes(problem.router.copy(), problem.block.rates.travel_time)
        self._cap_surcharge = 0.0
        nodes, length = len(self._times), graph.period + MAX_CHOICES + 1
        self._services = problem.services._replace(attraction=problem.services.attraction.copy())
        self._workspace = (
            Selection(np.zeros(nodes, dtype=np.int64), np.full(nodes, -1)),
            Tree.empty(),
            Curve(np.zeros(length), np.zeros(length, dtype=np.int64)),
            np.zeros(length, dtype=np.int64),
            np.zeros(length),
        )

    def has_reached(self, target: float) -> bool:
        return self.best.score <= Score(0, target)

    def refresh(self, temperature: float, reroute: bool) -> None:
        """Match the turnarounds anew and weigh the arcs for the next moves; with `reroute` on fresh routes."""
        problem, costs = self.problem, self.problem.costs
        if reroute and problem.reroutes:
            self._known_routes.route(self._imagined_lengths())
            self._route()
            self._known_routes.gather_choices(self._lengths(), _REACH * problem.graph.period)
        score, self._matching = self._score()
        surcharge = 1.05 * self._cap_surcharge + temperature if score.excess else 0.99 * self._cap_surcharge
        self._cap_surcharge = min(surcharge, 1e6 * problem.heat)
        self._vehicle_weights = self._time_price(costs.trip_rate) * problem.runs_on
        weights = self._passenger_weights + self._vehicle_weights
        self._timing = self._weighted(weights, self._time_price(costs.gap_rate))

    def move(self, moves: int, temperature: float, reroute: bool) -> None:
        problem, known = self.problem, self._known_routes
        if not len(self._times):
            return
        reroutes = reroute and problem.reroutes
        mix = _REROUTING_MIX if reroutes else _FLEET_MIX if problem.has_vehicles else _FIXED_ROUTES_MIX
        mix = mix._replace(crossing=mix.crossing * 0.1 ** self._rng.random() * problem.graph.period / 60 / problem.heat)
        state = (self._timing, self._services, self._matching.terminals, known.router.legs, known.choices)
        make_moves(*state, *self._workspace, mix, moves, temperature, int(self._rng.integers(2**31)))
        if reroutes:
            self._passenger_weights = self._timing.weight[: len(problem.loads)] - self._vehicle_weights
            self._weights_are_loads = False

    def score_now(self) -> None:
        if self.problem.reroutes:
            self._route()
        self._score()

    def return_to_best(self) -> None:
        self._times[:] = self._best_times

    def _route(self) -> None:
        self._carry(self._known_routes.route(self._lengths()))

    def _carry(self, loads: Floats) -> None:
        self._passenger_weights = self.problem.block.rates.travel_time * loads * self.problem.router.legs.rate
        self._loads, self._weights_are_loads = loads, True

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

    def _imagined_lengths(self) -> Floats:
        """Lengths under which the routes are found that another timetable would open.

        Either some services are shifted at random, or every change loses a random part of its slack.
        """
        graph, legs, rng = self.problem.graph, self.problem.router.legs, self._rng
        services = len(graph.partner)
        if rng.random() < 0.5:
            shifts = rng.integers(graph.period, size=services) * (rng.random(services) < _IMAGINED_SHARE)
            slack = self._slack(self._times + shifts[graph.service]).astype(float)
        else:
            slack = self._slack(self._times).astype(float)
            slack[legs.link_activity] *= rng.random(len(legs.link_activity))
        return legs.least + legs.rate * slack

    def _score(self) -> tuple[Score, Matching]:
        """Score the timetable with its best turnarounds, and keep it if it is the best.

        Groups that switch routes move their weight only roughly, so such a score does not count.
        """
        problem, costs, rates = self.problem, self.problem.costs, self.problem.block.rates
        weight = rates.operating_cost * problem.periods
        matching = problem.circulation.match(self._times, self._time_price(costs.gap_rate), weight)
        slack, legs = self._slack(self._times), problem.router.legs
        running = float(problem.runs_on @ (problem.network.activities.lower + slack))
        vehicles = (running + matching.time) / problem.graph.period
        per_period = costs.trip(running, problem.km) + costs.gap_rate * matching.time + matching.link_cost
        cost = problem.line_cost + rates.travel_time * float(self._loads @ (legs.least + legs.rate * slack))
        cost += weight * per_period + problem.vehicle_price * vehicles
        cap = problem.max_vehicles
        score = Score(0 if cap is None else max(0, math.ceil(vehicles - 1e-9) - cap), cost)
        if self._weights_are_loads and score < self.best.score:
            self._best_times = self._times.copy()
            self.best = Snapshot(score, replace(problem.plan, timetable=problem.graph.timetable(self._times)))
        return score, matching

    def _weighted(self, weights: Floats, idle_price: float) -> Timing:
        """The graph with the turnarounds as further arcs, listing only the arcs that can matter in this batch."""
        graph, matching, terminals = self.problem.graph, self._matching, self._matching.terminals
        count, period = len(matching.start_node), graph.period
        tail, head = np.append(graph.tail, terminals.end_node), np.append(graph.head, matching.start_node)
        lower = np.append(graph.lower, (terminals.ready_offset - terminals.start_offset) % period)
        span = np.append(graph.span, np.full(count, period - 1))
        weight = np.concatenate([weights, np.zeros(len(graph.tail) - len(weights)), np.full(count, idle_price)])
        is_tight = np.append(graph.is_tight, np.zeros(count, dtype=bool))

        listed = (weight != 0) | (span < period - 1) | is_tight
        listed[self._known_routes.offered_links()] = True
        listed[: len(graph.tail)] &= graph.tail != graph.head
        arcs = np.flatnonzero(listed)
        ends = np.append(head[arcs], tail[arcs])
        order = np.argsort(ends.astype(np.min_scalar_type(len(self._times))), kind="stable")
        entries = np.flatnonzero(order >= len(ends) - count)
        terminals.end_entry[order[entries] - (len(ends) - count)] = entries
        first_incident, incident = group_starts(ends[order], len(self._times)), np.tile(arcs, 2)[order]
        return Timing(period, self._times, tail, head, lower, span, weight, is_tight, first_incident, incident)
