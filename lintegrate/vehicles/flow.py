"""Stage 4 exactly: vehicles as a minimum-cost flow along the time lines of the terminals."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import chain, islice, permutations, product
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

from lintegrate.transit.arrays import Floats, Ints
from lintegrate.transit.instance import Instance
from lintegrate.transit.trips import TIME_TOLERANCE, Tours, Trip
from lintegrate.vehicles.costs import FleetCosts

_TRIPS_IN_ALL_ORDERS = 10_000
_FINEST_COST = 1e-7
_POTENTIAL_RANGE = 2.0**61


def cheapest_tours(instance: Instance, trips: Sequence[Trip]) -> Tours | None:
    """The schedule of least f4, or `None` if there is none within `max_vehicles` that the depot can serve.

    Both are proved only if it `tries_all_orders`.
    """
    if not trips:
        return ()
    origin, destination, start, end = np.array([(t.origin, t.destination, t.start, t.end) for t in trips]).T
    schedules = []
    for rank in _ranks(instance, trips):
        arrivals, departures = _TimeLines.of(destination, end, rank), _TimeLines.of(origin, start, rank)
        if (used := _cheapest_flow(instance, arrivals, departures)) is not None:
            schedules.append(_tours(arrivals, departures, used))
    if len(schedules) > 1:
        schedules.sort(key=lambda tours: FleetCosts(instance).total(trips, tours))
    return schedules[0] if schedules else None


def tries_all_orders(instance: Instance, trips: Sequence[Trip]) -> bool:
    """Whether `cheapest_tours` is sure to be optimal for these trips, as it nearly always is.

    Trips that take no time and leave together can follow each other in any order. It tries only so many orders.
    """
    return math.prod(math.factorial(len(tie)) for tie in _ties(instance, trips)) <= _most_orders(trips)


def _ties(instance: Instance, trips: Sequence[Trip]) -> list[list[int]]:
    """Groups of trips that take no time and leave at the same moment, so that they can follow each other either way."""
    by_start: dict[float, list[int]] = {}
    costs = FleetCosts(instance)
    for position, trip in enumerate(trips):
        if costs.busy_time(trip.end - trip.start) <= 0:
            by_start.setdefault(trip.start, []).append(position)
    return list(by_start.values())


def _most_orders(trips: Sequence[Trip]) -> int:
    return max(1, _TRIPS_IN_ALL_ORDERS // max(1, len(trips)))


def _ranks(instance: Instance, trips: Sequence[Trip]) -> Iterator[Ints]:
    """Each trip's place by start and end, for each order of the ties. Links lead forward, so no tour is a loop."""
    rank = np.argsort(np.lexsort(([trip.end for trip in trips], [trip.start for trip in trips])))
    ties, most = _ties(instance, trips), _most_orders(trips)
    for arranged in islice(product(*(islice(permutations(tie), most) for tie in ties)), most):
        rearranged = rank.copy()
        rearranged[list(chain(*arranged))] = rank[list(chain(*ties))]
        yield rearranged


class _TimeLines(NamedTuple):
    """The arrivals, or the departures, of all trips by terminal and then by time.

    `terminal` is a position in `stops`. `rank` orders the trips by start and end.
    """

    stops: list[int]
    trip: Ints
    terminal: Ints
    time: Floats
    rank: Ints

    @classmethod
    def of(cls, stop: Floats, time: Floats, rank: Ints) -> _TimeLines:
        stops, terminal = np.unique(stop.astype(np.int64), return_inverse=True)
        trip = np.lexsort((rank, time, terminal))
        return cls(stops.tolist(), trip, terminal[trip], time[trip], rank[trip])

    @property
    def continued(self) -> Ints:
        """The places that have a later one at their terminal."""
        return np.flatnonzero(self.terminal[1:] == self.terminal[:-1])


class _Moves(NamedTuple):
    """Vehicles that go from places on the arrival lines to places on the departure lines. −1 is the depot."""

    arrival: Ints
    departure: Ints


def _connections(costs: FleetCosts, arrivals: _TimeLines, departures: _TimeLines) -> tuple[Ints, Ints, Floats]:
    """From each arrival to the first departure in reach at each terminal, unless a later arrival reaches it too.

    The links that are left out are dominated: a vehicle can wait at either terminal and take a link that is kept, at
    the same cost. So the number of arcs grows with trips × terminals, and not with the square of the trips.
    """
    links = costs.links(arrivals.stops, departures.stops)
    edges = np.searchsorted(departures.terminal, np.arange(len(departures.stops) + 1))
    continued, found = arrivals.continued, []
    for terminal, (first, stop) in enumerate(zip(edges[:-1].tolist(), edges[1:].tolist(), strict=True)):
        ready = arrivals.time + links.needed[arrivals.terminal, terminal] - TIME_TOLERANCE
        reached = first + np.maximum(
            np.searchsorted(departures.time[first:stop], ready),
            np.searchsorted(departures.rank[first:stop], arrivals.rank, "right"),
        )
        wanted = reached < stop
        wanted[continued] &= reached[continued] != reached[continued + 1]
        found.append((np.flatnonzero(wanted), reached[wanted], links.cost[arrivals.terminal[wanted], terminal]))
    arrival, departure, cost = map(np.concatenate, zip(*found, strict=True))
    return arrival, departure, cost


def _cheapest_flow(instance: Instance, arrivals: _TimeLines, departures: _TimeLines) -> _Moves | None:
    """Each arrival supplies a vehicle and each departure takes one; the depot makes up the difference.

    The gaps of a tour add up to its last end minus its first start, less its trips, so the depot arcs pay for them.
    """
    fleet, costs, count = instance.fleet, FleetCosts(instance), len(arrivals.trip)
    source, sink, place = 2 * count, 2 * count + 1, np.arange(count)
    pull_out = _depot_costs(costs, departures, outward=True) + costs.vehicle
    pull_in = _depot_costs(costs, arrivals, outward=False)
    first, last = place[np.isfinite(pull_out)], place[np.isfinite(pull_in)]
    arrival, departure, link_cost = _connections(costs, arrivals, departures)
    waiting = np.concatenate([arrivals.continued, count + departures.continued])
    groups: list[tuple[ArrayLike, ...]] = [
        (arrival, count + departure, count, link_cost),
        (source, count + first, 1, pull_out[first]),
        (last, sink, 1, pull_in[last]),
        (waiting, waiting + 1, count, 0),
        ([source], sink, count, 0),
    ]
    tail, head, capacity, cost = map(np.concatenate, zip(*(np.broadcast_arrays(*arcs) for arcs in groups), strict=True))
    # The solver takes whole costs, and multiplies them by the square of the number of nodes, within 64 bits.
    unit = max(_FINEST_COST, np.abs(cost).max() * (sink + 2) ** 2 / _POTENTIAL_RANGE)

    solver = SimpleMinCostFlow()
    arcs = solver.add_arcs_with_capacity_and_unit_cost(tail, head, capacity, np.rint(cost / unit).astype(np.int64))
    available = count if fleet.max_vehicles is None else min(count, fleet.max_vehicles)
    solver.set_nodes_supplies(np.arange(sink + 1), np.repeat([1, -1, available, -available], [count, count, 1, 1]))
    status = solver.solve()
    if status == solver.INFEASIBLE:
        return None
    assert status == solver.OPTIMAL, status
    moves = len(arrival) + len(first) + len(last)
    taken = np.repeat(np.arange(moves), solver.flows(arcs[:moves]))
    return _Moves(np.where(tail == source, -1, tail)[taken], np.where(head == sink, -1, head - count)[taken])


def _depot_costs(costs: FleetCosts, ends: _TimeLines, outward: bool) -> Floats:
    """What it costs to begin a tour at each departure, or to end one at each arrival; infinite without a path."""
    clock = -ends.time if outward else ends.time
    return costs.depot_runs(ends.stops, outward).cost[ends.terminal] + costs.gap_rate * clock


def _tours(arrivals: _TimeLines, departures: _TimeLines, used: _Moves) -> Tours:
    """Follow the flow, first in, first out. Every place adds or takes one vehicle, so a terminal is a queue."""
    leaving = np.flatnonzero(used.arrival >= 0)
    before = np.full(len(used.arrival), -1)
    before[leaving[np.argsort(used.arrival[leaving], kind="stable")]] = arrivals.trip
    coming = np.flatnonzero(used.departure >= 0)
    before = before[coming[np.argsort(used.departure[coming], kind="stable")]]
    tours: list[list[int]] = []
    tour_of: dict[int, list[int]] = {}
    order = np.argsort(departures.rank)
    for trip, previous in zip(departures.trip[order].tolist(), before[order].tolist(), strict=True):
        if previous < 0:
            tours.append([])
        tour_of[trip] = tours[-1] if previous < 0 else tour_of[previous]
        tour_of[trip].append(trip)
    return tuple(map(tuple, tours))
