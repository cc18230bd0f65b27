"""Where passengers would travel if every edge were served: each OD pair on one shortest path between stops."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from lintegrate.transit.arrays import Floats, Ints
from lintegrate.transit.demand import Demand
from lintegrate.transit.ptn import Ptn

_ORIGINS_AT_ONCE = 256
_TIE_BREAK = 1e-6


@dataclass(frozen=True)
class Flows:
    """Where the passengers travel.

    `loads` holds the passengers on each edge, in its busier direction. `unreachable` counts those who have no path.
    """

    loads: Mapping[int, float]
    unreachable: float


class ShortestPaths:
    """Shortest paths over the edges that have a length. Ties are broken alike in both directions."""

    def __init__(self, ptn: Ptn, lengths: Mapping[int, float]) -> None:
        self._ptn, self._arcs = ptn, ptn.arcs(lengths)
        tie_breaks = _TIE_BREAK * (1 + np.random.default_rng(0).random(len(lengths)))
        self._lengths = self._arcs.values(dict(zip(lengths, tie_breaks + list(lengths.values()), strict=True)))
        self._edge_of_arc, self._arc_between = self._arcs.edge, self._arcs.graph.arc_finder(self._lengths)

    def flows(self, demand: Demand) -> Flows:
        """The passengers on each edge, if every OD pair takes its shortest path."""
        on_arc, arrived = np.zeros(len(self._edge_of_arc)), 0.0
        for arcs, is_last, passengers in self._steps_back(demand):
            on_arc += np.bincount(arcs, passengers, len(on_arc))
            arrived += passengers.sum() * is_last
        loads = dict.fromkeys(self._ptn.edges, 0.0)
        for edge, load in zip(self._edge_of_arc.tolist(), on_arc.tolist(), strict=True):
            loads[edge] = max(loads[edge], load)
        return Flows(loads, round(demand.total - float(arrived), 6))

    def _steps_back(self, demand: Demand) -> Iterator[tuple[Ints, bool, Floats]]:
        """Walk many paths at once from their ends: the arcs of one step, whether it is the last, and the passengers."""
        sources, source_of_pair = np.unique(self._ptn.nodes(demand.origin), return_inverse=True)
        for first in range(0, len(sources), _ORIGINS_AT_ONCE):
            chunk = sources[first : first + _ORIGINS_AT_ONCE]
            previous = self._arcs.graph.predecessors(self._lengths, chunk)
            pairs = np.flatnonzero(source_of_pair // _ORIGINS_AT_ONCE == first // _ORIGINS_AT_ONCE)
            at, is_last = self._ptn.nodes(demand.destination[pairs]), True
            while (going := (before := previous[source_of_pair[pairs] - first, at]) >= 0).any():
                arcs = self._arc_between(before[going], at[going])
                pairs, at = pairs[going], before[going]
                yield arcs, is_last, demand.passengers[pairs]
                is_last = False
