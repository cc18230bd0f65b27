"""LinTim's lc_* statistics: what a line concept is like, before there is a timetable."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping
from statistics import fmean, pvariance

import numpy as np

from lintegrate.formats.dataset import Dataset
from lintegrate.formats.lintim import layouts
from lintegrate.formats.tables.faults import Faults
from lintegrate.formats.tables.table import read_table
from lintegrate.transit.arrays import Floats
from lintegrate.transit.demand import Demand
from lintegrate.transit.instance import Instance
from lintegrate.transit.lines import Frequencies, Line


def line_statistics(dataset: Dataset, frequencies: Frequencies) -> dict[str, float]:
    """Frequencies, and the operated lines' numbers of edges, lengths and distances between their ends."""
    instance, lines = dataset.instance, _operated(dataset.instance, frequencies)
    passes = Counter(edge for line in lines for edge in line.edges * frequencies[line.id])
    figures: dict[str, float] = {
        "lc_prop_directed_lines": len(lines) * len(instance.directions),
        "lc_prop_freq_max": max(frequencies.values(), default=0),
        "lc_obj_game": sum(count**2 for count in passes.values()),
    }
    ends = [[instance.ptn.stops[line.stops[end]].position for end in (0, -1)] for line in lines]
    measures: dict[str, list[float]] = {
        "edges": [len(line.edges) for line in lines],
        "length": _lengths(dataset, lines),
        "distance": [math.dist(first, last) for first, last in ends if first and last],
    }
    for name, values in measures.items():
        if values:
            figures |= {f"lc_min_{name}": min(values), f"lc_average_{name}": fmean(values)}
            figures[f"lc_var_{name}"] = pvariance(values)
    return figures


def traveller_statistics(dataset: Dataset, frequencies: Frequencies) -> dict[str, float]:
    """Shortest paths over the operated edges, with `ptn_stop_waiting_time` at each stop on the way.

    The mean time is at the edges' lower bounds. A traveller is direct if one line follows a path that is
    shortest at the middle of the bounds.
    """
    instance, demand = dataset.instance, dataset.instance.demand or Demand.of()
    lines, dwell = _operated(instance, frequencies), dataset.settings.number("ptn_stop_waiting_time")
    edges = [instance.ptn.edges[edge] for edge in {edge for line in lines for edge in line.edges}]
    times = _shortest(instance, demand, {edge.id: edge.lower + dwell for edge in edges}) - dwell
    served = demand.passengers[np.isfinite(times)]
    usual = {edge.id: (edge.lower + edge.upper) / 2 + dwell for edge in edges}
    direct = _direct(instance, demand, lines, usual)
    return {
        "lc_time_average": float(served @ times[np.isfinite(times)] / served.sum()) if len(served) else 0.0,
        "lc_obj_direct_travellers_sp": demand.where(
            np.isfinite(direct) & np.isclose(direct, _shortest(instance, demand, usual), rtol=1e-12)
        ).total,
    }


def _operated(instance: Instance, frequencies: Frequencies) -> list[Line]:
    return [line for line in instance.pool.values() if line.id in frequencies]


def _lengths(dataset: Dataset, lines: list[Line]) -> list[float]:
    """The lengths that Pool-Cost.giv states, which need not be the sums over the edges; else those sums."""
    stated = dataset.settings.path("default_pool_cost_file")
    lengths = dict(read_table(stated, layouts.POOL_COSTS, Faults()).rows("line-id", "length"))
    km_per_unit = dataset.settings.number("gen_conversion_length")
    return [lengths.get(line.id, dataset.instance.line_km(line) / km_per_unit) for line in lines]


def _shortest(instance: Instance, demand: Demand, lengths: Mapping[int, float]) -> Floats:
    """Each OD pair's distance over the edges that have a length."""
    ptn, arcs = instance.ptn, instance.ptn.arcs(lengths)
    arc_lengths, distances = arcs.values(lengths), np.full(len(demand), np.inf)
    for origin, first, count in zip(*np.unique(demand.origin, return_index=True, return_counts=True), strict=True):
        reached = arcs.graph.distances(arc_lengths, ptn.nodes(origin))
        distances[first : first + count] = reached[ptn.nodes(demand.destination[first : first + count])]
    return distances


def _direct(instance: Instance, demand: Demand, lines: list[Line], lengths: Mapping[int, float]) -> Floats:
    """Each OD pair's shortest ride on one line; infinite if no line joins its stops."""
    stops = np.array(list(instance.ptn.stops))
    pairs = np.searchsorted(stops, demand.origin) * len(stops) + np.searchsorted(stops, demand.destination)
    rides = np.full(len(demand), np.inf)
    for line in lines if len(demand) else ():
        calls, along = np.searchsorted(stops, line.stops), np.cumsum([0.0, *(lengths[edge] for edge in line.edges)])
        board, alight = np.triu_indices(len(calls), 1)
        for forward in instance.directions:
            keys = calls[board] * len(stops) + calls[alight] if forward else calls[alight] * len(stops) + calls[board]
            pair = np.searchsorted(pairs, keys).clip(max=len(pairs) - 1)
            wanted = pairs[pair] == keys
            np.minimum.at(rides, pair[wanted], (along[alight] - along[board])[wanted])
    return rides
