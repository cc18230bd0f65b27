"""The stops and edges on which lines run."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from lintegrate.transit.arrays import Floats


@dataclass(frozen=True)
class Stop:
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


@dataclass(frozen=True, eq=False)
class Network:
    """Stops and edges by id, in ascending order. An undirected edge serves both directions."""

    stops: Mapping[int, Stop] = field(default_factory=dict)
    edges: Mapping[int, Edge] = field(default_factory=dict)
    directed: bool = False

    def stop_name(self, stop: int) -> str:
        """The stop for a sentence: its id, and its name if that says more."""
        name = self.stops[stop].name if stop in self.stops else ""
        return f"{stop} ({name})" if name and name != str(stop) else str(stop)

    def empty_runs(self, origins: Sequence[int], destinations: Sequence[int]) -> tuple[Floats, Floats]:
        """Time and kilometres of the fastest path, the shorter among equals, as origins × destinations.

        Both are infinite where there is no path.
        """
        if not (len(origins) and len(destinations)):
            return np.zeros((len(origins), len(destinations))), np.zeros((len(origins), len(destinations)))
        distinct, row = np.unique(origins, return_inverse=True)
        columns = [self._position[stop] for stop in destinations]
        paths = np.array([self._fastest_from(int(stop))[:, columns] for stop in distinct])
        return paths[row, 0], paths[row, 1]

    def _fastest_from(self, stop: int) -> Floats:
        if stop not in self._fastest:
            tail, head, time, km = self._arcs
            shape = (len(self.stops),) * 2
            times = dijkstra(csr_matrix((time, (tail, head)), shape), indices=self._position[stop])
            on_fastest = times[tail] + time == times[head]
            graph = csr_matrix((km[on_fastest], (tail[on_fastest], head[on_fastest])), shape)
            self._fastest[stop] = np.array([times, dijkstra(graph, indices=self._position[stop])])
        return self._fastest[stop]

    @cached_property
    def _fastest(self) -> dict[int, Floats]:
        return {}

    @cached_property
    def _position(self) -> dict[int, int]:
        return {stop: position for position, stop in enumerate(self.stops)}

    @cached_property
    def _arcs(self) -> tuple[np.ndarray, ...]:
        """Tail, head, time and kilometres; of parallel edges only the best."""
        best: dict[tuple[int, int], tuple[int, float]] = {}
        for edge in sorted(self.edges.values(), key=lambda edge: (edge.lower, edge.km)):
            left, right = self._position[edge.left], self._position[edge.right]
            for ends in [(left, right)] if self.directed else [(left, right), (right, left)]:
                best.setdefault(ends, (edge.lower, edge.km))
        ends_table = np.array(list(best), dtype=np.int64).reshape(-1, 2)
        return (*ends_table.T, *np.array(list(best.values()), dtype=float).reshape(-1, 2).T)
