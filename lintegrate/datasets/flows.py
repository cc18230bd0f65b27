"""Where passengers would travel if every edge were served: each OD pair on one shortest path between stops."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from lintegrate.transit.arrays import Floats, Ints
from lintegrate.transit.demand import Demand
from lintegrate.transit.network import Network

_ORIGINS_AT_ONCE = 256
_TIE_BREAK = 1e-6

Turn = tuple[int, int]
"""Two edges in a row. In an undirected network the lower id comes first."""


@dataclass(frozen=True)
class Flows:
    """`loads` are passengers by edge, in its busier direction; `turns` those who take two edges in a row."""

    loads: Mapping[int, float]
    turns: Mapping[Turn, float]
    unreachable: float


class ShortestPaths:
    """Shortest paths over the edges that have a length. Ties are broken alike in both directions."""

    def __init__(self, network: Network, lengths: Mapping[int, float]) -> None:
        self._network = network
        self._stops = np.array(list(network.stops), dtype=np.int64)
        tie_breaks = _TIE_BREAK * (1 + np.random.default_rng(0).random(len(lengths)))
        best: dict[tuple[int, int], tuple[float, int]] = {}
        for length, edge_id in sorted(zip(tie_breaks + list(lengths.values()), lengths, strict=True)):
            edge = network.edges[edge_id]
            best.setdefault((edge.left, edge.right), (length, edge_id))
            if not network.directed:
                best.setdefault((edge.right, edge.left), (length, edge_id))
        arcs = sorted(best)
        tail, head = np.searchsorted(self._stops, np.array(arcs, dtype=np.int64).reshape(-1, 2).T)
        self._arc_keys = tail * len(self._stops) + head
        self._edge_of_arc = np.array([best[arc][1] for arc in arcs], dtype=np.int64)
        self._graph = csr_matrix(([best[arc][0] for arc in arcs], (tail, head)), (len(self._stops),) * 2)

    def edges_between(self, origin: int, destination: int) -> tuple[int, ...]:
        """The edges of the shortest path in order; none if there is no path."""
        steps = [arcs for arcs, _, _ in self._steps_back(Demand.of([origin], [destination], [1]))]
        return tuple(int(self._edge_of_arc[arcs[0]]) for arcs in reversed(steps))

    def flows(self, demand: Demand) -> Flows:
        count = len(self._arc_keys)
        on_arc, on_turn, arrived = np.zeros(count), csr_matrix((count, count)), 0.0
        for arcs, following, passengers in self._steps_back(demand):
            on_arc += np.bincount(arcs, passengers, count)
            if following is None:
                arrived += passengers.sum()
            else:
                on_turn += csr_matrix((passengers, (arcs, following)), (count, count))
        loads = dict.fromkeys(self._network.edges, 0.0)
        for edge, load in zip(self._edge_of_arc.tolist(), on_arc.tolist(), strict=True):
            loads[edge] = max(loads[edge], load)
        turns: dict[Turn, float] = {}
        for arc_pair, passengers in on_turn.todok().items():
            first, second = self._edge_of_arc[list(arc_pair)].tolist()
            key = turn(first, second, self._network.directed)
            turns[key] = turns.get(key, 0.0) + float(passengers)
        return Flows(loads, turns, round(demand.total - float(arrived), 6))

    def _steps_back(self, demand: Demand) -> Iterator[tuple[Ints, Ints | None, Floats]]:
        """Walk many paths at once from their ends: the arcs of one step, the arcs after them, and the passengers."""
        sources, source_of_pair = np.unique(np.searchsorted(self._stops, demand.origin), return_inverse=True)
        for first in range(0, len(sources), _ORIGINS_AT_ONCE):
            chunk = sources[first : first + _ORIGINS_AT_ONCE]
            _, previous = dijkstra(self._graph, indices=chunk, return_predecessors=True)
            pairs = np.flatnonzero(source_of_pair // _ORIGINS_AT_ONCE == first // _ORIGINS_AT_ONCE)
            at, following = np.searchsorted(self._stops, demand.destination[pairs]), None
            while (going := (before := previous[source_of_pair[pairs] - first, at].astype(np.int64)) >= 0).any():
                arcs = np.searchsorted(self._arc_keys, before[going] * len(self._stops) + at[going])
                pairs, at = pairs[going], before[going]
                yield arcs, None if following is None else following[going], demand.passengers[pairs]
                following = arcs


def turn(first: int, second: int, directed: bool) -> Turn:
    return (first, second) if directed or first < second else (second, first)
