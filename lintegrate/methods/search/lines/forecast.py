"""A quick forecast of what a line concept will cost once it has a timetable and vehicles."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from networkx.utils import UnionFind
from numpy.random import Generator
from scipy.optimize import linear_sum_assignment

from lintegrate.blocks.block import Block
from lintegrate.methods.search.lines.concepts import ConceptSpace
from lintegrate.passengers.estimates import servable_demand
from lintegrate.passengers.graph import network_without_frequencies
from lintegrate.passengers.router import Router
from lintegrate.transit.arrays import Floats, Ints
from lintegrate.transit.demand import Demand
from lintegrate.transit.plan import TIMETABLE, VEHICLES
from lintegrate.vehicles.costs import FleetCosts

_LEAST_ORIGINS, _SAMPLE_WORK = 64, 6_000_000


class Assumptions(NamedTuple):
    """The guesses in a forecast. Nobody knows them in advance, so the search draws them anew for each walk.

    `waiting` is the share of a random timetable's slack that changes will keep. `rounding` weighs three counts of
    vehicles: in fractions, in whole ones for lines that share terminals, and the same for each frequency apart.
    """

    waiting: float = 0.25
    rounding: tuple[float, ...] = (0.5, 0.25, 0.25)

    @staticmethod
    def drawn(rng: Generator) -> Assumptions:
        return Assumptions(float(rng.uniform(0.1, 0.45)), tuple(rng.dirichlet([2.0, 1.0, 1.0])))


class Forecast(NamedTuple):
    """What the forecast says of a concept, most important first."""

    unserved: float
    excess_vehicles: float
    cost: float


class Forecaster:
    """Exact for a block that ends with the routes. `prices` is what a unit of each line's frequency costs."""

    def __init__(self, block: Block, space: ConceptSpace) -> None:
        instance, rates, costs = block.instance, block.rates, FleetCosts(block.instance)
        self._block, lines = block, space.lines
        network = network_without_frequencies(instance, (line.id for line in lines))
        self._line_of_event = np.searchsorted([line.id for line in lines], network.events.line)
        self._feeder, self._onward = (
            self._line_of_event[ends] for ends in (network.activities.tail, network.activities.head)
        )
        demand = servable_demand(instance)
        self._router = self._sampling_router = Router(network, demand, instance.perception)
        if block.holds(TIMETABLE):
            sample = _sample_origins(demand, max(_LEAST_ORIGINS, _SAMPLE_WORK // max(1, len(network.activities))))
            self._sampling_router = Router(network, sample, instance.perception)

        directions = len(instance.directions)
        duration = np.array([instance.least_duration(line) for line in lines], dtype=float)
        km = np.array([instance.line_km(line) for line in lines])
        self._busy = directions * costs.busy_time(duration)
        self._ends = [(line.stops[0], line.stops[-1]) for line in lines]
        empty_time = costs.links([end for _, end in self._ends], [start for start, _ in self._ends]).time
        self._empty_time = np.minimum(empty_time, instance.fleet.periods * instance.period)
        self._vehicle_price = rates.operating_cost * costs.vehicle
        self._running = rates.operating_cost * directions * costs.run(duration, km)
        self._running += rates.line_cost * np.array([line.cost for line in lines])
        self.prices = self._running + self._vehicle_price * self._busy / instance.period + 1e-9 * (1 + self._busy)

    def forecast(self, concept: Ints, assumptions: Assumptions, sampled: bool = True) -> Forecast:
        """With `sampled`, a large demand is represented by some of its origins."""
        excess, operating = self._operating(concept, assumptions)
        unserved, travel = self._travel(concept, assumptions, self._sampling_router if sampled else self._router)
        return Forecast(unserved, excess, operating + travel)

    def _operating(self, concept: Ints, assumptions: Assumptions) -> tuple[float, float]:
        """The vehicles above the cap, and the part of the objective that is not travel time."""
        vehicles = float(np.dot(assumptions.rounding, self._vehicles(concept))) if self._block.holds(VEHICLES) else 0.0
        cap = self._block.instance.fleet.max_vehicles
        return 0.0 if cap is None else max(0.0, vehicles - cap), float(
            concept @ self._running
        ) + self._vehicle_price * vehicles

    def _travel(self, concept: Ints, assumptions: Assumptions, whole_pool: Router) -> tuple[float, float]:
        """The passengers left without a route, and the travel time's part of the objective.

        Passengers take the best pair of repetitions, so a change's slack lies below T over the least common multiple
        of the two frequencies.
        """
        router = whole_pool.restricted(concept[self._line_of_event] > 0)
        lengths, links = router.legs.least.copy(), router.legs.link_activity
        if self._block.holds(TIMETABLE):
            together = np.lcm(concept[self._feeder[links]], concept[self._onward[links]])
            lengths[links] += (
                router.legs.rate[links] * assumptions.waiting * (self._block.instance.period / together - 1) / 2
            )
        travel_time = float((router.route(np.maximum(lengths, router.legs.least)) * lengths).sum())
        return router.unserved, self._block.rates.travel_time * travel_time

    def _vehicles(self, concept: Ints) -> Floats:
        operated, period = np.flatnonzero(concept).tolist(), self._block.instance.period
        busy = concept * self._busy
        joins = [(line, line) for line in operated]
        if self._block.instance.ptn.directed:
            runs = np.repeat(np.arange(len(concept)), concept)
            earlier, later = (runs[side] for side in linear_sum_assignment(self._empty_time[np.ix_(runs, runs)]))
            busy += np.bincount(earlier, self._empty_time[earlier, later], len(concept))
            joins = list(zip(earlier.tolist(), later.tolist(), strict=True))
        counts = [busy.sum() / period]
        for kind in ([0] * len(concept), concept.tolist()):
            groups = UnionFind()
            for line, onward in joins:
                groups.union(*((stop, kind[line]) for stop in (*self._ends[line], self._ends[onward][0])))
            work: dict[object, float] = {}
            for line in operated:
                group = groups[self._ends[line][0], kind[line]]
                work[group] = work.get(group, 0.0) + busy[line]
            counts.append(sum(-(-time // period) for time in work.values()))
        return np.array(counts)


def _sample_origins(demand: Demand, count: int) -> Demand:
    """About this many origins, spread evenly over the passengers and scaled up to stand for all."""
    origins, origin = np.unique(demand.origin, return_inverse=True)
    if len(origins) <= count:
        return demand
    chance = np.minimum(1.0, count * np.bincount(origin, demand.passengers) / demand.total)
    chosen = np.diff(np.floor(np.cumsum(chance) + 0.5), prepend=0) > 0
    return Demand.of(demand.origin, demand.destination, demand.passengers * (chosen / chance)[origin])
