"""Shortest journeys on a large set of lines where passengers may change at some stops only.

There it can pay to ride on to such a stop and turn back, which the event-activity network forbids and the sweep of
`line_sweep.py` would allow. This graph forbids it too, and still grows only with the lines' stops: all changes lead
through a *hub* for arriving from one neighbour and a hub for leaving towards another.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from lintegrate.transit.arrays import Floats, matching_pairs
from lintegrate.transit.demand import Demand
from lintegrate.transit.graphs import Digraph
from lintegrate.transit.instance import Instance
from lintegrate.transit.lines import Line


def times_through_hubs(instance: Instance, lines: Sequence[Line], demand: Demand) -> Floats:
    """A lower bound on each OD pair's perceived time on these lines, which is infinite if it has no route."""
    ptn, rules, perception = instance.ptn, instance.timetabling, instance.perception
    rows = [
        (stops[position], stops[position + 1], ptn.edges[edge].lower, position + 1 < len(line.edges))
        for line in lines
        for step in (1, -1)[: len(instance.directions)]
        for stops in [line.stops[::step]]
        for position, edge in enumerate(line.edges[::step])
    ]
    leaves, arrives, lower, goes_on = np.array(rows, dtype=np.int64).reshape(-1, 4).T
    leaves, arrives, stops, drives = ptn.nodes(leaves), ptn.nodes(arrives), len(ptn.stops), np.arange(len(rows))
    ways, way = np.unique(leaves * stops + arrives, return_inverse=True)
    way_from, way_to = np.divmod(ways, stops)
    # The nodes are the drives, then the two hubs of each way from a stop to a neighbour, then origins and destinations.
    arrival_hub = len(rows) + np.arange(len(ways))
    departure_hub, first_origin = arrival_hub + len(ways), len(rows) + 2 * len(ways)

    dwell = perception.wait * np.array([rules.dwell_at(stop).lower for stop in ptn.stops])
    change = perception.change * np.array([rules.change_at(stop).lower for stop in ptn.stops], dtype=float)
    if rules.change_stops is not None:
        change[~np.isin(list(ptn.stops), list(rules.change_stops))] = np.inf
    feeder, onward = matching_pairs(way_to, way_from)
    turns_back = np.where(way_from[feeder] == way_to[onward], np.inf, 0.0)
    staying, drive = np.flatnonzero(goes_on), perception.drive * lower
    arcs = [
        (staying, staying + 1, (drive + dwell[arrives])[staying]),
        (drives, arrival_hub[way], drive),
        (arrival_hub[feeder], departure_hub[onward], change[way_to[feeder]] + perception.change_penalty + turns_back),
        (departure_hub[way], drives, np.zeros(len(rows))),
        (first_origin + way_from, departure_hub, np.zeros(len(ways))),
        (arrival_hub, first_origin + stops + way_to, np.zeros(len(ways))),
    ]
    tail, head, lengths = (np.concatenate(column) for column in zip(*arcs, strict=True))
    graph, times = Digraph(tail, head, first_origin + 2 * stops), np.full(len(demand), np.inf)
    for origin in np.unique(demand.origin):
        pairs = demand.origin == origin
        distances = graph.distances(lengths, first_origin + ptn.nodes(origin))
        times[pairs] = distances[first_origin + stops + ptn.nodes(demand.destination[pairs])]
    return times
