"""The directed PTN and the pool of the published lines."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Collection, Mapping

import networkx as nx

from lintegrate.formats.gtfs.geography import flat_map
from lintegrate.formats.limits import MAX_FREQUENCY
from lintegrate.gtfs.lines import PublishedLine
from lintegrate.gtfs.stops import Stops
from lintegrate.transit.lines import Line
from lintegrate.transit.ptn import Edge, Ptn, Stop

_LINK_KM, _LINK_KM_PER_HOUR = 1.0, 15.0
_MOST_SERVICE = 2
"""A new line concept may serve an edge this many times as often as today."""

_Drive = tuple[int, int, int]
"""From a stop to a stop in a time."""


def ptn_and_pool(
    lines: Mapping[int, PublishedLine], stops: Stops, unit: int, bus_routes: Collection[str]
) -> tuple[Ptn, dict[int, Line]]:
    """Each running time between two stops is an edge of its own, so that no line can take another's faster time.

    An edge must be served at least as often as today, so that no plan gains by dropping trips.
    """
    paths = {number: [stops.stop_of[key] for key in line.pattern.platforms] for number, line in lines.items()}
    drives = {number: list(zip(path, path[1:], lines[number].drives, strict=False)) for number, path in paths.items()}
    served: Counter[_Drive] = Counter()
    for number, line in lines.items():
        served.update(dict.fromkeys(drives[number], len(line.starts)))
    bus_paths = [paths[number] for number, line in lines.items() if line.pattern.route in bus_routes]
    every = [*served, *_terminal_links(bus_paths, served, stops, unit)]
    edges: dict[_Drive, Edge] = {}
    for number, drive in enumerate(every + _ways_back(every), 1):
        left, right, time = drive
        bounds = min(served[drive], MAX_FREQUENCY), _MOST_SERVICE * served[drive]
        edges[drive] = Edge(number, left, right, round(stops.km(left, right), 3), time, time, *bounds)
    pool = {}
    for number, path in paths.items():
        along = [edges[drive] for drive in drives[number]]
        minutes = lines[number].times[-1] * unit / 60
        pool[number] = Line(number, tuple(edge.id for edge in along), tuple(path), cost=minutes)
    flat = flat_map(stops.points).round(3).tolist()
    by_id = {stop: Stop(stop, stops.name(stop), (x, y)) for stop, (x, y) in enumerate(flat, 1)}
    return Ptn(by_id, {edge.id: edge for edge in edges.values()}, directed=True), pool


def _terminal_links(paths: list[list[int]], served: Collection[_Drive], stops: Stops, unit: int) -> list[_Drive]:
    """Edges for empty buses, from the end of a line to the starts of lines nearby. A feed does not show such runs."""
    joined = {(left, right) for left, right, _ in served}
    ends, starts = sorted({path[-1] for path in paths}), sorted({path[0] for path in paths})
    return [
        (end, start, max(1, math.ceil(3600 * km / _LINK_KM_PER_HOUR / unit)))
        for end in ends
        for start in starts
        if end != start and (end, start) not in joined and (km := stops.km(end, start)) <= _LINK_KM
    ]


def _ways_back(drives: list[_Drive]) -> list[_Drive]:
    """Edges for empty vehicles against those drives after which they could never return.

    Without them, a route that runs only outward in this period would need a new vehicle for every trip.
    """
    graph = nx.DiGraph((left, right) for left, right, _ in drives)
    part = {stop: number for number, stops in enumerate(nx.strongly_connected_components(graph)) for stop in stops}
    return [(right, left, time) for left, right, time in drives if part[left] != part[right]]
