"""The public transport network (PTN): the stops and edges on which lines run."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lintegrate.transit.arrays import Floats, Ints
from lintegrate.transit.graphs import Digraph


@dataclass(frozen=True)
class Stop:
    """A place where passengers board, alight and change. `position` is only used for drawing."""

    id: int
    name: str
    position: tuple[float, float] | None = None


@dataclass(frozen=True)
class Edge:
    """A link between two stops. Times are time units; the frequency bounds hold for all lines together.

    A forbidden edge carries fixed lines only. `headway` is `None` unless headways are to be kept.
    """

    id: int
    left: int
    right: int
    km: float
    lower: int
    upper: int
    min_frequency: int = 0
    max_frequency: float = math.inf
    headway: int | None = None
    forbidden: bool = False


class PtnArcs(NamedTuple):
    """A graph on the stops. Arc k runs along the edge with id `edge[k]`, from node `tail[k]` to node `head[k]`."""

    graph: Digraph
    edge: Ints
    tail: Ints
    head: Ints

    def values(self, by_edge: Mapping[int, float]) -> Floats:
        """The value of each arc's edge."""
        return np.array([by_edge[edge] for edge in self.edge.tolist()], dtype=float)


@dataclass(frozen=True, eq=False)
class Ptn:
    """Stops and edges by id, in ascending order. An undirected edge serves both directions.

    `empty_slowness` says how long an empty vehicle takes on an edge: 0 is the lower bound, and 1 the upper bound.
    """

    stops: Mapping[int, Stop] = field(default_factory=dict)
    edges: Mapping[int, Edge] = field(default_factory=dict)
    directed: bool = False
    empty_slowness: float = 0.0

    @property
    def headways(self) -> dict[int, int]:
        """The headway of each edge that has one to keep."""
        return {edge.id: edge.headway for edge in self.edges.values() if edge.headway}

    def stop_name(self, stop: int) -> str:
        """The stop for a sentence: its id, and its name if that says more."""
        name = self.stops[stop].name if stop in self.stops else ""
        return f"{stop} ({name})" if name and name != str(stop) else str(stop)

    def empty_runs(self, origins: Sequence[int], destinations: Sequence[int]) -> tuple[Floats, Floats]:
        """The time and the kilometres of an empty run from each origin (the rows) to each destination (the columns).

        It takes the fastest path, and the shortest of several that are equally fast. Without a path both are infinite.
        """
        if not (len(origins) and len(destinations)):
            return np.zeros((len(origins), len(destinations))), np.zeros((len(origins), len(destinations)))
        distinct, row = np.unique(origins, return_inverse=True)
        columns = self.nodes(destinations)
        paths = np.array([self._fastest_from(int(stop))[:, columns] for stop in distinct])
        return paths[row, 0], paths[row, 1]

    def nodes(self, stops: ArrayLike) -> Ints:
        """The nodes of these stops in the graphs that `arcs` gives."""
        return np.searchsorted(self._stop_ids, stops)

    def arcs(self, edges: Iterable[int]) -> PtnArcs:
        """These edges as a graph, with an arc for each direction that an edge serves."""
        rows = [(edge, self.edges[edge].left, self.edges[edge].right) for edge in edges]
        rows += [] if self.directed else [(edge, right, left) for edge, left, right in rows]
        edge, left, right = np.array(rows, dtype=np.int64).reshape(-1, 3).T
        tail, head = self.nodes(left), self.nodes(right)
        return PtnArcs(Digraph(tail, head, len(self.stops)), edge, tail, head)

    def _fastest_from(self, stop: int) -> Floats:
        if stop not in self._fastest:
            (graph, _, tail, head), time, km = self._all_arcs
            times = graph.distances(time, self.nodes(stop))
            on_fastest = times[tail] + time == times[head]
            self._fastest[stop] = np.array([times, graph.distances(np.where(on_fastest, km, np.inf), self.nodes(stop))])
        return self._fastest[stop]

    @cached_property
    def _fastest(self) -> dict[int, Floats]:
        return {}

    @cached_property
    def _stop_ids(self) -> Ints:
        return np.array(list(self.stops), dtype=np.int64)

    @cached_property
    def _all_arcs(self) -> tuple[PtnArcs, Floats, Floats]:
        """Every arc, with the time that an empty vehicle takes on it and its kilometres."""
        arcs = self.arcs(self.edges)
        edges = [self.edges[edge] for edge in arcs.edge.tolist()]
        times = [edge.lower + self.empty_slowness * (edge.upper - edge.lower) for edge in edges]
        return arcs, np.array(times, dtype=float), np.array([edge.km for edge in edges])
