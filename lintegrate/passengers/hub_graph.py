"""Shortest journeys on a large set of lines where passengers may change at some stops only.

There it can pay to ride on to such a stop and turn back, which the event-activity network forbids and the sweep of
`line_sweep.py` would allow. This graph forbids it too, and still grows only with the lines' stops: all changes lead
through a *hub* for arriving from one neighbour and a hub for leaving towards another.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from lintegrate.passengers.line_lengths import change_lengths, drive_lengths, dwell_lengths
from lintegrate.transit.arrays import Floats, matching_pairs
from lintegrate.transit.demand import Demand
from lintegrate.transit.graphs import Digraph
from lintegrate.transit.instance import Instance
from lintegrate.transit.lines import Line


def times_through_hubs(instance: Instance, lines: Sequence[Line], demand: Demand) -> Floats:
    """A lower bound on each OD pair's perceived time on these lines, which is infinite if it has no route."""
    ptn, steps = instance.ptn, (1, -1)[: len(instance.directions)]
    rows = [
        (stops[position], stops[position + 1], edge, position + 1 < len(line.edges))
        for line in lines
        for step in steps
        for stops in [line.stops[::step]]
        for position, edge in enumerate(line.edges[::step])
    ]
    leaves, arrives, edges, goes_on = np.array(rows, dtype=np.int64).reshape(-1, 4).T
    leaves, arrives, stops, drives = ptn.nodes(leaves), ptn.nodes(arrives), len(ptn.stops), np.arange(len(rows))
    ways, way = np.unique(leaves * stops + arrives, return_inverse=True)
    way_from, way_to = np.divmod(ways, stops)
    # The nodes are the drives, then the two hubs of each way from a stop to a neighbour, then origins and destinations.
    arrival_hub = len(rows) + np.arange(len(ways))
    departure_hub, first_origin = arrival_hub + len(ways), len(rows) + 2 * len(ways)

    drive, change = drive_lengths(instance)[np.searchsorted(list(ptn.edges), edges)], change_lengths(instance)
    at_stops = (dwell_lengths(instance, line) for line in lines)
    dwell = np.concatenate([np.zeros(0), *(lengths[::step][1:] for lengths in at_stops for step in steps)])
    feeder, onward = matching_pairs(way_to, way_from)
    turns_back = np.where(way_from[feeder] == way_to[onward], np.inf, 0.0)
    staying = np.flatnonzero(goes_on)
    arcs = [
        (staying, staying + 1, (drive + dwell)[staying]),
        (drives, arrival_hub[way], drive),
        (arrival_hub[feeder], departure_hub[onward], change[way_to[feeder]] + turns_back),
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
