"""One annealing chain: a timetable that batches of moves change, and what is refreshed between them."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lintegrate.search.circulation import Matching
from lintegrate.search.landscape import Landscape, P
from lintegrate.search.moves import Mix, make_moves
from lintegrate.search.pool import RoutePool
from lintegrate.search.state import MAX_CHOICES, Curve, Selection, Timing
from lintegrate.search.tree_move import Tree
from lintegrate.transit.arrays import Floats, Ints, group_starts
from lintegrate.transit.plan import Plan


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

    def __init__(self, landscape: Landscape, seed: tuple[int, ...]) -> None:
        self.landscape, graph = landscape, landscape.graph
        self._times = graph.start_times.copy()
        self.best = Snapshot()
        self._rng = np.random.default_rng(seed)
        self._pool = RoutePool(landscape.router.copy(), landscape.block.rates.travel_time)
        self._cap_surcharge = 0.0
        nodes, length = len(self._times), graph.period + MAX_CHOICES + 1
        self._services = landscape.services._replace(attraction=landscape.services.attraction.copy())
        self._workspace = (
            Selection(np.zeros(nodes, dtype=np.int64), np.full(nodes, -1)),
            Tree.empty(),
            Curve(np.zeros(length), np.zeros(length, dtype=np.int64)),
            np.zeros(length, dtype=np.int64),
            np.zeros(length),
        )

    def has_reached(self, target: float) -> bool:
        return self.best.score <= Score(0, target)

    def refresh(self, temperature: float, most_per_vehicle: float) -> None:
        """Route and match anew, and weigh the arcs for the next moves, which see a vehicle's price capped."""
        landscape, fleet = self.landscape, self.landscape.fleet
        if landscape.reroutes:
            self._pool.route(self._imagined_lengths())
        vehicle_price = min(landscape.vehicle_price, most_per_vehicle) + self._cap_surcharge
        score, loads, self._matching = self._score(vehicle_price)
        if landscape.reroutes:
            self._pool.gather_choices(self._lengths(), P("REACH", 0.15) * landscape.graph.period)
        surcharge = 1.1 * self._cap_surcharge + temperature if score.excess else 0.97 * self._cap_surcharge
        self._cap_surcharge = min(surcharge, 1e6 * landscape.heat)

        weights = landscape.block.rates.travel_time * loads * landscape.router.legs.rate
        weights += self._time_price(vehicle_price, fleet.service.per_time_unit) * landscape.runs_on
        self._timing = self._weighted(weights, self._time_price(vehicle_price, fleet.empty.per_time_unit))

    def move(self, moves: int, temperature: float) -> None:
        landscape, pool = self.landscape, self._pool
        if not len(self._times):
            return
        crossing = P("CROSS", 1.0) * landscape.graph.period / 60 / landscape.heat
        mix = Mix(P("TREE", 0.2), P("PUSH", 0.2), P("RER", 0.3) * landscape.reroutes, crossing, int(P("MOST", 13)))
        state = (self._timing, self._services, self._matching.terminals, pool.router.legs, pool.choices)
        make_moves(*state, *self._workspace, mix, moves, temperature, int(self._rng.integers(2**31)))

    def score_now(self) -> None:
        self._score(self.landscape.vehicle_price + self._cap_surcharge)

    def _time_price(self, vehicle_price: float, rate: float) -> float:
        """What a time unit in each period costs: a share of a vehicle, and the rate in all periods."""
        landscape = self.landscape
        running = landscape.block.rates.operating_cost * landscape.fleet.periods * rate
        return vehicle_price / landscape.graph.period + running + 1e-9

    def _slack(self, times: Ints) -> Ints:
        graph, count = self.landscape.graph, len(self.landscape.loads)
        return ((times[graph.head] - times[graph.tail] - graph.lower) % graph.period)[:count]

    def _lengths(self) -> Floats:
        legs = self.landscape.router.legs
        return legs.least + legs.rate * self._slack(self._times)

    def _imagined_lengths(self) -> Floats:
        """Lengths under which the routes are found that another timetable would open."""
        graph, legs, rng = self.landscape.graph, self.landscape.router.legs, self._rng
        services = len(graph.partner)
        if rng.random() < P("JIG", 0):
            shifts = rng.integers(graph.period, size=services) * (rng.random(services) < P("JP", 0.3))
            slack = self._slack(self._times + shifts[graph.service]).astype(float)
        else:
            slack = self._slack(self._times).astype(float)
            slack[legs.link_activity] *= rng.random(len(legs.link_activity))
        return legs.least + legs.rate * slack

    def _score(self, vehicle_price: float) -> tuple[Score, Floats, Matching]:
        """Score the timetable on its shortest routes and its best turnarounds at this price."""
        landscape, fleet, rates = self.landscape, self.landscape.fleet, self.landscape.block.rates
        timetable, lengths = landscape.graph.timetable(self._times), self._lengths()
        loads = self._pool.route(lengths) if landscape.reroutes else landscape.loads
        idle_price = self._time_price(vehicle_price, fleet.empty.per_time_unit)
        km_price = rates.operating_cost * fleet.periods * fleet.empty.per_km
        matching = landscape.circulation.match(self._times, idle_price, km_price)

        running = float(landscape.runs_on @ landscape.network.durations(timetable))
        vehicles = (running + matching.time) / landscape.graph.period
        per_period = fleet.service.cost(running, landscape.km) + fleet.empty.cost(matching.time, matching.km)
        cost = landscape.line_cost + rates.travel_time * float((loads * lengths).sum())
        cost += rates.operating_cost * fleet.periods * per_period + landscape.vehicle_price * vehicles
        cap = landscape.max_vehicles
        score = Score(0 if cap is None else max(0, math.ceil(vehicles - 1e-9) - cap), cost)
        self.vehicles = vehicles
        if score < self.best.score:
            self.best = Snapshot(score, replace(landscape.plan, timetable=timetable))
        return score, loads, matching

    def _weighted(self, weights: Floats, idle_price: float) -> Timing:
        """The graph with the turnarounds as further arcs, listing only the arcs that can matter in this batch."""
        graph, matching, terminals = self.landscape.graph, self._matching, self._matching.terminals
        count, period = len(matching.start_node), graph.period
        tail, head = np.append(graph.tail, terminals.end_node), np.append(graph.head, matching.start_node)
        lower = np.append(graph.lower, (terminals.ready_offset - terminals.start_offset) % period)
        span = np.append(graph.span, np.full(count, period - 1))
        weight = np.concatenate([weights, np.zeros(len(graph.tail) - len(weights)), np.full(count, idle_price)])
        is_tight = np.append(graph.is_tight, np.zeros(count, dtype=bool))

        listed = (weight != 0) | (span < period - 1) | is_tight
        listed[self._pool.offered_links()] = True
        listed[: len(graph.tail)] &= graph.tail != graph.head
        arcs = np.flatnonzero(listed)
        ends = np.append(head[arcs], tail[arcs])
        order = np.argsort(ends.astype(np.min_scalar_type(len(self._times))), kind="stable")
        entries = np.flatnonzero(order >= len(ends) - count)
        terminals.end_entry[order[entries] - (len(ends) - count)] = entries
        first_incident, incident = group_starts(ends[order], len(self._times)), np.tile(arcs, 2)[order]
        return Timing(period, self._times, tail, head, lower, span, weight, is_tight, first_incident, incident)
