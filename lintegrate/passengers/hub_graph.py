"""Shortest journeys on a large set of lines, without turning back.

Where passengers may change at some stops only, it can pay to ride on to such a stop and turn back. The event-activity
network forbids that, and the sweep of `line_sweep.py` would allow it. This graph forbids it too, and still grows only
with the lines' stops: all changes lead through a *hub* for arriving from one neighbour and a hub for leaving towards
another.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from lintegrate.passengers.line_lengths import change_lengths, drive_lengths, dwell_lengths
from lintegrate.transit.arrays import Floats, Ints, matching_pairs
from lintegrate.transit.demand import Demand
from lintegrate.transit.graphs import Digraph
from lintegrate.transit.instance import Instance
from lintegrate.transit.lines import Line


class HubGraph:
    """The graph of these lines. Drive k leaves the PTN's node `stop[k]`, and belongs to `lines[line[k]]`."""

    def __init__(self, instance: Instance, lines: Sequence[Line]) -> None:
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
        # The nodes are the drives, the two hubs of each way between neighbours, the origins and the destinations.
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
        tail, head, self._lengths = (np.concatenate(column) for column in zip(*arcs, strict=True))
        self._graph, self._ptn = Digraph(tail, head, first_origin + 2 * stops), ptn
        self._first_origin, self._first_destination = first_origin, first_origin + stops
        self.stop, self.line = (
            leaves,
            np.repeat(np.arange(len(lines)), [len(steps) * len(each.edges) for each in lines]),
        )

    def times(self, demand: Demand) -> Floats:
        """A lower bound on each OD pair's perceived time, which is infinite if it has no route."""
        times = np.full(len(demand), np.inf)
        for origin in np.unique(demand.origin):
            pairs = demand.origin == origin
            distances = self._graph.distances(self._lengths, self._first_origin + self._ptn.nodes(origin))
            times[pairs] = distances[self._first_destination + self._ptn.nodes(demand.destination[pairs])]
        return times

    def times_from_drives(self, destinations: Ints) -> Floats:
        """For some nodes of the PTN, a row each with a bound on the journey there that begins with each drive."""
        return self._graph.distances_to(self._lengths, self._first_destination + destinations)[:, : len(self.stop)]
