"""Shortest passenger routes through an event-activity network.

SciPy's Dijkstra finds them, except in networks so large that the compiled `Router` is worth loading.
"""

from __future__ import annotations

import time
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from lintegrate.transit.arrays import Floats, Ints
from lintegrate.transit.demand import Demand
from lintegrate.transit.events import EventNetwork, Kind
from lintegrate.transit.rules import Perception

if TYPE_CHECKING:
    from lintegrate.transit.router import Router

_MOST_WORK_FOR_DIJKSTRA = 20_000_000
"""Origins times events and activities: about a second."""
_TIMED_ORIGINS = 30
_LABELS_PER_PASS = 4_000_000
_CHANGE_TIE_BREAK = 2.0**-20
_REPETITION_TIE_BREAK = 2.0**-18
_ORIGIN_GROUPS = 8


def travel_times(network: EventNetwork, demand: Demand, lengths: Floats) -> Floats:
    """The length of each OD pair's shortest route; infinite if it has none."""
    if router := _router_if_large(network, demand):
        router.route(lengths)
        return router.times
    graph = _PassengerGraph(network, demand, lengths)
    times = np.full(len(demand), np.inf)
    for pairs, row, sources in graph.passes():
        times[pairs] = dijkstra(graph.matrix, indices=sources)[row, graph.target[pairs]]
    return times


def shortest_route_loads(network: EventNetwork, demand: Demand, lengths: Floats) -> Floats:
    """Passengers per activity when each OD pair takes a shortest route, with the fewest changes among equals.

    Pairs without a route are left out.
    """
    return _loads(network, demand, lengths, demand)


def spread_route_loads(network: EventNetwork, demand: Demand, lengths: Floats) -> Floats:
    """The same for lengths that are equal in all repetitions of a line, with the passengers spread over those.

    Origins are dealt in turn into groups, and each group keeps to one repetition of each line, drawn with a fixed
    seed. If all took the first repetition, a timetable made for their routes would treat every line as running once.
    """
    events, head = network.events, network.activities.head
    lines, line = np.unique(events.line, return_inverse=True)
    frequency = np.ones(len(lines), dtype=np.int64)
    np.maximum.at(frequency, line, events.repetition)
    groups = _ORIGIN_GROUPS if (frequency > 1).any() else 1
    group, rng = np.unique(demand.origin, return_inverse=True)[1] % groups, np.random.default_rng(0)
    reluctance = _REPETITION_TIE_BREAK * lengths[network.carries_passengers].max(initial=1.0)
    loads = np.zeros(len(lengths))
    for number in np.unique(group):
        is_avoided = events.repetition != rng.integers(1, frequency + 1)[line]
        loads += _loads(network, demand.where(group == number), lengths + reluctance * is_avoided[head], demand)
    return loads


def _loads(network: EventNetwork, demand: Demand, lengths: Floats, whole_demand: Demand) -> Floats:
    if router := _router_if_large(network, whole_demand, demand):
        return router.route(lengths)
    activities = network.activities
    tie_break = _CHANGE_TIE_BREAK * (activities.kind == Kind.CHANGE)
    graph = _PassengerGraph(network, demand, lengths + tie_break)
    loads = np.zeros(len(activities))
    for pairs, row, sources in graph.passes():
        before = dijkstra(graph.matrix, indices=sources, return_predecessors=True)[1]
        event, passengers = before[row, graph.target[pairs]].astype(np.int64), demand.passengers[pairs]
        row, event, passengers = row[event >= 0], event[event >= 0], passengers[event >= 0]
        while len(event):
            previous = before[row, event].astype(np.int64)
            aboard = previous < len(network.events)
            row, passengers = row[aboard], passengers[aboard]
            np.add.at(loads, graph.activity_between(previous[aboard], event[aboard]), passengers)
            event = previous[aboard]
    return loads


def routing_seconds(network: EventNetwork, demand: Demand | None) -> float:
    """About how long it takes this machine to route all of the demand once, judged by some of its origins."""
    if not demand:
        return 0.0
    origins = np.unique(demand.origin)
    sample = demand.where(np.isin(demand.origin, origins[:: max(1, len(origins) // _TIMED_ORIGINS)]))
    lengths, began = network.activities.lower.astype(float), time.monotonic()
    router = _router_if_large(network, demand, sample)
    set_up = time.monotonic() - began
    if router:
        router.route(lengths)
    else:
        travel_times(network, sample, lengths)
    return set_up + (time.monotonic() - began - set_up) * len(origins) / len(np.unique(sample.origin))


def _router_if_large(network: EventNetwork, demand: Demand, routed: Demand | None = None) -> Router | None:
    if len(np.unique(demand.origin)) * (len(network.events) + len(network.activities)) <= _MOST_WORK_FOR_DIJKSTRA:
        return None
    from lintegrate.transit.router import Router

    return Router(network, routed or demand, Perception())


class _PassengerGraph:
    """Events, then a source per stop that leads to its departures, then a target that its arrivals lead to."""

    def __init__(self, network: EventNetwork, demand: Demand, lengths: Floats) -> None:
        events, activities = network.events, network.activities
        stops = np.unique(np.concatenate([events.stop, demand.origin, demand.destination]))
        self._size = len(events) + 2 * len(stops)
        self._sources, self._row = np.unique(len(events) + np.searchsorted(stops, demand.origin), return_inverse=True)
        self.target = len(events) + len(stops) + np.searchsorted(stops, demand.destination)

        usable = np.flatnonzero(network.carries_passengers)
        usable = usable[np.argsort(lengths[usable], kind="stable")]
        self._keys, shortest = np.unique(
            activities.tail[usable] * self._size + activities.head[usable], return_index=True
        )
        self._usable = usable[shortest]  # of parallel activities only the shortest

        position, source = np.arange(len(events)), len(events) + np.searchsorted(stops, events.stop)
        tails = np.concatenate([activities.tail[self._usable], np.where(events.is_departure, source, position)])
        heads = np.concatenate(
            [activities.head[self._usable], np.where(events.is_departure, position, source + len(stops))]
        )
        arc_lengths = np.concatenate([lengths[self._usable], np.zeros(len(events))])
        self.matrix = csr_matrix((arc_lengths, (tails, heads)), shape=(self._size, self._size))

    def passes(self) -> Iterator[tuple[slice, Ints, Ints]]:
        """Groups of origins small enough for memory: their OD pairs, each pair's row, and the rows' sources."""
        sources, row = self._sources, self._row
        count = max(1, _LABELS_PER_PASS // max(1, self._size))
        for first in range(0, len(sources), count):
            pairs = slice(*np.searchsorted(row, [first, first + count]))
            yield pairs, row[pairs] - first, sources[first : first + count]

    def activity_between(self, tails: Ints, heads: Ints) -> Ints:
        return self._usable[np.searchsorted(self._keys, tails * self._size + heads)]
