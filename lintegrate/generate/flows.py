"""Where passengers would travel if every edge were served: each OD pair on one shortest path between stops."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_matrix

from lintegrate.transit.arrays import Floats, Ints
from lintegrate.transit.demand import Demand
from lintegrate.transit.ptn import Ptn

_ORIGINS_AT_ONCE = 256
_TIE_BREAK = 1e-6

Turn = tuple[int, int]
"""Two edges in a row. In an undirected network the lower id comes first."""


@dataclass(frozen=True)
class Flows:
    """Where the passengers travel.

    `loads` holds the passengers on each edge, in its busier direction. `turns` holds those who take two edges in a
    row, and `unreachable` counts those who have no path.
    """

    loads: Mapping[int, float]
    turns: Mapping[Turn, float]
    unreachable: float


class ShortestPaths:
    """Shortest paths over the edges that have a length. Ties are broken alike in both directions."""

    def __init__(self, ptn: Ptn, lengths: Mapping[int, float]) -> None:
        self._ptn, self._arcs = ptn, ptn.arcs(lengths)
        tie_breaks = _TIE_BREAK * (1 + np.random.default_rng(0).random(len(lengths)))
        self._lengths = self._arcs.values(dict(zip(lengths, tie_breaks + list(lengths.values()), strict=True)))
        self._edge_of_arc, self._arc_between = self._arcs.edge, self._arcs.graph.arc_finder(self._lengths)

    def edges_between(self, origin: int, destination: int) -> tuple[int, ...]:
        """The edges of the shortest path in order; none if there is no path."""
        steps = [arcs for arcs, _, _ in self._steps_back(Demand.of([origin], [destination], [1]))]
        return tuple(int(self._edge_of_arc[arcs[0]]) for arcs in reversed(steps))

    def flows(self, demand: Demand) -> Flows:
        """The passengers on each edge and each turn, if every OD pair takes its shortest path."""
        count = len(self._edge_of_arc)
        on_arc, on_turn, arrived = np.zeros(count), csr_matrix((count, count)), 0.0
        for arcs, following, passengers in self._steps_back(demand):
            on_arc += np.bincount(arcs, passengers, count)
            if following is None:
                arrived += passengers.sum()
            else:
                on_turn += csr_matrix((passengers, (arcs, following)), (count, count))
        loads = dict.fromkeys(self._ptn.edges, 0.0)
        for edge, load in zip(self._edge_of_arc.tolist(), on_arc.tolist(), strict=True):
            loads[edge] = max(loads[edge], load)
        turns: dict[Turn, float] = {}
        for arc_pair, passengers in on_turn.todok().items():
            first, second = self._edge_of_arc[list(arc_pair)].tolist()
            key = turn(first, second, self._ptn.directed)
            turns[key] = turns.get(key, 0.0) + float(passengers)
        return Flows(loads, turns, round(demand.total - float(arrived), 6))

    def _steps_back(self, demand: Demand) -> Iterator[tuple[Ints, Ints | None, Floats]]:
        """Walk many paths at once from their ends: the arcs of one step, the arcs after them, and the passengers."""
        sources, source_of_pair = np.unique(self._ptn.nodes(demand.origin), return_inverse=True)
        for first in range(0, len(sources), _ORIGINS_AT_ONCE):
            chunk = sources[first : first + _ORIGINS_AT_ONCE]
            previous = self._arcs.graph.predecessors(self._lengths, chunk)
            pairs = np.flatnonzero(source_of_pair // _ORIGINS_AT_ONCE == first // _ORIGINS_AT_ONCE)
            at, following = self._ptn.nodes(demand.destination[pairs]), None
            while (going := (before := previous[source_of_pair[pairs] - first, at]) >= 0).any():
                arcs = self._arc_between(before[going], at[going])
                pairs, at = pairs[going], before[going]
                yield arcs, None if following is None else following[going], demand.passengers[pairs]
                following = arcs


def turn(first: int, second: int, directed: bool) -> Turn:
    """The key under which the turn from the first edge to the second is counted."""
    return (first, second) if directed or first < second else (second, first)
