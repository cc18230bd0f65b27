"""Shortest passenger routes through an event-activity network.

SciPy's Dijkstra finds them, except in networks so large that the compiled `Router` is worth loading.
"""

from __future__ import annotations

import time
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from lintegrate.passengers.graph import OdGraph, PassengerGraph
from lintegrate.transit.arrays import Floats, Ints
from lintegrate.transit.demand import Demand
from lintegrate.transit.events import EventNetwork
from lintegrate.transit.rules import Perception

if TYPE_CHECKING:
    from lintegrate.passengers.router import Router

_MOST_WORK_FOR_DIJKSTRA = 5_000_000
"""Origins times events and activities: a quarter of a second. A run routes often enough to pay for loading numba."""
_MOST_WORK_IN_STAGE_2 = 20_000_000
"""Dijkstra's choice among equally short routes leads to better timetables, so stage 2 keeps to it for longer."""
_TIMED_ORIGINS = 30
_LABELS_PER_PASS = 4_000_000
_CHANGE_TIE_BREAK = 2.0**-20
_REPETITION_TIE_BREAK = 2.0**-18
_ORIGIN_GROUPS = 8


def travel_times(network: EventNetwork, demand: Demand, lengths: Floats) -> Floats:
    """The length of each OD pair's shortest route; infinite if it has none."""
    if _is_worth_sweeps(network, demand):
        router = _router(network, demand)
        router.route(lengths)
        return router.times
    graph = PassengerGraph(network).between(demand)
    arc_lengths, times = graph.arc_lengths(lengths), np.full(len(demand), np.inf)
    for pairs, row, sources in _passes(graph):
        times[pairs] = graph.digraph.distances(arc_lengths, sources)[row, graph.destination[pairs]]
    return times


def shortest_route_loads(network: EventNetwork, demand: Demand, lengths: Floats) -> Floats:
    """Passengers per activity when each OD pair takes a shortest route, with the fewest changes among equals.

    Pairs without a route are left out.
    """
    return _loads(network, demand, lengths, sweeps=_is_worth_sweeps(network, demand))


def spread_route_loads(
    network: EventNetwork, demand: Demand, lengths: Floats, seed: int | np.random.Generator = 0
) -> Floats:
    """Shortest routes before there is a timetable, with the passengers spread over the repetitions of each line.

    Where a line runs several times a period, all its runs are equally good in stage 2. If everyone took the first, a
    timetable made for these routes would treat every line as running once. So the origins are divided into groups,
    and each group prefers one repetition of each line, which is drawn at random from `seed`.
    """
    events, head = network.events, network.activities.head
    lines, line = np.unique(events.line, return_inverse=True)
    frequency = np.ones(len(lines), dtype=np.int64)
    np.maximum.at(frequency, line, events.repetition)
    groups = _ORIGIN_GROUPS if (frequency > 1).any() else 1
    group, rng = np.unique(demand.origin, return_inverse=True)[1] % groups, np.random.default_rng(seed)
    reluctance = _REPETITION_TIE_BREAK * lengths[PassengerGraph(network).is_usable].max(initial=1.0)
    loads, sweeps = np.zeros(len(lengths)), _work(network, demand) > _MOST_WORK_IN_STAGE_2
    for number in np.unique(group):
        is_avoided = events.repetition != rng.integers(1, frequency + 1)[line]
        loads += _loads(network, demand.where(group == number), lengths + reluctance * is_avoided[head], sweeps)
    return loads


def _loads(network: EventNetwork, demand: Demand, lengths: Floats, sweeps: bool) -> Floats:
    if sweeps:
        return _router(network, demand).route(lengths)
    passenger_graph = PassengerGraph(network)
    graph = passenger_graph.between(demand)
    arc_lengths = graph.arc_lengths(lengths + _CHANGE_TIE_BREAK * passenger_graph.is_change)
    arc_between, loads = graph.digraph.arc_finder(arc_lengths), np.zeros(len(lengths))
    for pairs, row, sources in _passes(graph):
        before = graph.digraph.predecessors(arc_lengths, sources)
        event, passengers = before[row, graph.destination[pairs]], demand.passengers[pairs]
        row, event, passengers = row[event >= 0], event[event >= 0], passengers[event >= 0]
        while len(event):  # All routes are followed back at once, one activity at a time.
            previous = before[row, event]
            aboard = previous < len(network.events)
            row, passengers = row[aboard], passengers[aboard]
            np.add.at(loads, graph.activities[arc_between(previous[aboard], event[aboard])], passengers)
            event = previous[aboard]
    return loads


def routing_seconds(network: EventNetwork, demand: Demand | None) -> float:
    """About how long it takes this machine to route all of the demand once, judged by some of its origins."""
    if not demand:
        return 0.0
    origins = np.unique(demand.origin)
    sample = demand.where(np.isin(demand.origin, origins[:: max(1, len(origins) // _TIMED_ORIGINS)]))
    lengths, sweeps = network.activities.lower.astype(float), _is_worth_sweeps(network, demand)
    if sweeps:
        _router(network, sample).route(lengths)  # The first call in a process loads numba, which must not be timed.
    began = time.monotonic()
    router = _router(network, sample) if sweeps else None
    set_up = time.monotonic() - began
    if router:
        router.route(lengths)
    else:
        travel_times(network, sample, lengths)
    return set_up + (time.monotonic() - began - set_up) * len(origins) / len(np.unique(sample.origin))


def _is_worth_sweeps(network: EventNetwork, demand: Demand) -> bool:
    return _work(network, demand) > _MOST_WORK_FOR_DIJKSTRA


def _work(network: EventNetwork, demand: Demand) -> int:
    return len(np.unique(demand.origin)) * (len(network.events) + len(network.activities))


def _router(network: EventNetwork, demand: Demand) -> Router:
    from lintegrate.passengers.router import Router

    return Router(network, demand, Perception())


def _passes(graph: OdGraph) -> Iterator[tuple[slice, Ints, Ints]]:
    """Groups of origins small enough for memory: their OD pairs, each pair's row, and the rows' origin nodes."""
    sources, row = np.unique(graph.origin, return_inverse=True)
    count = max(1, _LABELS_PER_PASS // max(1, graph.digraph.size))
    for first in range(0, len(sources), count):
        pairs = slice(*np.searchsorted(row, [first, first + count]))
        yield pairs, row[pairs] - first, sources[first : first + count]
