"""A quick forecast of what a line concept will cost once it has a timetable and vehicles."""

from __future__ import annotations

import threading
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from lintegrate.blocks.block import Block
from lintegrate.jit import kernel
from lintegrate.methods.search.lines.fleet import FleetSpace, forecast_vehicles
from lintegrate.methods.search.lines.travel import Concept, Guesses, Passengers, TravelSpace, forecast_travel
from lintegrate.methods.search.timetable.waiting import wait_factor_for_search
from lintegrate.passengers.estimates import pool_travel_times, servable_demand
from lintegrate.passengers.line_sweep import VECTOR, LineTable, Steps, longest_journey
from lintegrate.transit.arrays import Floats, Ints
from lintegrate.transit.demand import Demand
from lintegrate.transit.lines import Line
from lintegrate.transit.plan import TIMETABLE, VEHICLES
from lintegrate.vehicles.costs import FleetCosts

_MOST_LANES = 3 * VECTOR
_POOL_DETOUR = 3
"""A pool of short lines needs many changes, so the labels also get room for this many of its longest journeys."""
_SAMPLE_WORK = 100_000
"""Stops times destinations, above which a sample of the destinations stands for all."""


class Assumptions(NamedTuple):
    """The guesses in a forecast. Nobody knows them in advance, so the search draws them anew for each walk.

    `rounding` weighs the three counts of `forecast_vehicles`.
    """

    guesses: Guesses = Guesses()
    rounding: tuple[float, ...] = (0.5, 0.25, 0.25)

    @staticmethod
    def drawn(rng: Generator) -> Assumptions:
        """Assumptions from the range that real timetables have shown."""
        guesses = Guesses(*rng.uniform([0.1, 0.1, 1.0], [0.45, 0.7, 1.3]).tolist())
        return Assumptions(guesses, tuple(rng.dirichlet([2.0, 1.0, 1.0])))


class Forecast(NamedTuple):
    """What the forecast says of a concept, most important first."""

    unserved: float
    excess_vehicles: float
    cost: float


class Forecaster:
    """Forecasts concepts of these lines, on any thread. `prices` is what a unit of each line's frequency costs."""

    def __init__(self, block: Block, lines: Sequence[Line]) -> None:
        instance, rates, costs = block.instance, block.rates, FleetCosts(block.instance)
        self._block, self._table, self._spaces = block, LineTable.of(instance, lines), threading.local()
        self._capacity = np.array([instance.capacity_of(line.id) for line in lines], dtype=float)
        demand = servable_demand(instance)
        self._everyone = self._sample = passengers_of(block, demand).on_lines(instance, lines)
        if block.holds(TIMETABLE) and (sample := sample_of(block, demand)) is not demand:
            self._sample = passengers_of(block, sample).on_lines(instance, lines)

        directions = len(instance.directions)
        duration = np.array([instance.least_duration(line) for line in lines], dtype=float)
        km = np.array([instance.line_km(line) for line in lines])
        self._busy, self._empty_time = directions * costs.busy_time(duration), empty_times(block)
        self._vehicle_price = rates.operating_cost * costs.vehicle
        self._running = rates.operating_cost * directions * costs.run(duration, km)
        self._running += rates.line_cost * np.array([line.cost for line in lines])
        self.prices = self._running + self._vehicle_price * self._busy / instance.period + 1e-9 * (1 + self._busy)

    def forecast(self, frequencies: Ints, assumptions: Assumptions, sampled: bool = True) -> Forecast:
        """The forecast for a frequency of each line. With `sampled`, a large demand is represented by a part of it."""
        block, rows = self._block, np.flatnonzero(frequencies)
        concept = Concept(self._table, rows, frequencies[rows], self._capacity[rows])
        passengers, rounding = self._sample if sampled else self._everyone, np.array(assumptions.rounding)
        spaces = self._spaces_for(passengers, rows)
        unserved, travel, vehicles = _forecast(
            concept,
            passengers,
            assumptions.guesses,
            self._busy,
            self._empty_time,
            rounding * block.holds(VEHICLES),
            *spaces,
        )
        cap = block.instance.fleet.max_vehicles
        cost = float(frequencies[rows] @ self._running[rows]) + self._vehicle_price * vehicles
        return Forecast(
            unserved, 0.0 if cap is None else max(0.0, vehicles - cap), cost + block.rates.travel_time * travel
        )

    def _spaces_for(self, passengers: Passengers, rows: Ints) -> tuple[TravelSpace, FleetSpace]:
        """This thread's working space, which is made anew when a concept outgrows it."""
        known, drives = vars(self._spaces), int(self._table.size[rows].sum()) * passengers.steps.directions
        key = str(passengers.demand.shape[2])
        if key not in known or len(known[key][0].kind) < len(rows) or len(known[key][0].load) < drives:
            fleet_space = FleetSpace.empty(2 * len(rows), len(passengers.steps.dwell))
            known[key] = TravelSpace.empty(passengers, 2 * len(rows), 2 * drives), fleet_space
        return known[key]


def passengers_of(block: Block, demand: Demand) -> Passengers:
    """The demand and the block's rules as the forecast takes them."""
    instance, ptn = block.instance, block.instance.ptn
    destinations, lane = np.unique(ptn.nodes(demand.destination), return_inverse=True)
    vectors = max(1, -(-len(destinations) // VECTOR))
    batches = -(-vectors * VECTOR // _MOST_LANES)
    lanes = -(-vectors // batches) * VECTOR
    by_lane = np.zeros((batches, len(ptn.stops), lanes), dtype=np.float32)
    by_lane[lane // lanes, ptn.nodes(demand.origin), lane % lanes] = demand.passengers
    longest_in_pool = np.nan_to_num(pool_travel_times(instance), posinf=0.0).max(initial=0.0)
    waits, rules = block.departure_times_count, instance.passenger_rules
    return Passengers(
        demand=by_lane,
        destinations=np.append(destinations, np.full(batches * lanes - len(destinations), -1)).reshape(batches, lanes),
        steps=Steps.of(instance, 16, longest_journey(instance) + _POOL_DETOUR * longest_in_pool),
        period=instance.period,
        change_rate=float(instance.perception.change * block.holds(TIMETABLE)),
        wait_factor=wait_factor_for_search(rules) if waits else 0.0,
        crowding=float(rules.crowding * waits),
        duration=np.array([edge.lower for edge in ptn.edges.values()], dtype=float),
    )


def empty_times(block: Block) -> Floats:
    """The time of an empty run from each stop to each, for `forecast_vehicles`. Without a way it is all periods."""
    instance, stops = block.instance, list(block.instance.ptn.stops)
    if not (instance.ptn.directed and block.holds(VEHICLES)):
        return np.zeros((0, 0))
    times = FleetCosts(instance).links(stops, stops).time
    return np.ascontiguousarray(np.minimum(times, instance.fleet.periods * instance.period), dtype=float)


def sample_of(block: Block, demand: Demand) -> Demand:
    """The demand itself, or a part that stands for it if a forecast for everyone would take too long."""
    count = _sample_size(len(block.instance.ptn.stops))
    return sample_destinations(demand, count) if len(np.unique(demand.destination)) > count else demand


def _sample_size(stops: int) -> int:
    return max(1, _SAMPLE_WORK // max(1, stops) // VECTOR) * VECTOR


def sample_destinations(demand: Demand, count: int) -> Demand:
    """At most this many destinations, spread evenly over the passengers and scaled up to stand for all."""
    destination = np.unique(demand.destination, return_inverse=True)[1]
    chance = np.minimum(1.0, count * np.bincount(destination, demand.passengers) / demand.total)
    chosen = np.diff(np.floor(np.cumsum(chance) + 0.5), prepend=0) > 0
    return Demand.of(demand.origin, demand.destination, demand.passengers * (chosen / chance)[destination])


@kernel
def _forecast(
    concept: Concept,
    passengers: Passengers,
    guesses: Guesses,
    busy: Floats,
    empty_time: Floats,
    rounding: Floats,
    travel_space: TravelSpace,
    fleet_space: FleetSpace,
) -> tuple[float, float, float]:
    unserved, travel = forecast_travel(concept, passengers, guesses, travel_space)
    return unserved, travel, forecast_vehicles(concept, busy, empty_time, passengers.period, rounding, fleet_space)
