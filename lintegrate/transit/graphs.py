"""The two graph algorithms that all packages share: shortest paths and spanning forests."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import breadth_first_order, connected_components, dijkstra, minimum_spanning_tree

from lintegrate.transit.arrays import Floats, Ints, group_starts


class Digraph:
    """Fixed arcs between the nodes 0 to `size` − 1, for Dijkstra's algorithm under any lengths.

    Of parallel arcs only the shortest counts. An arc of infinite length is closed.
    """

    def __init__(self, tail: Ints, head: Ints, size: int) -> None:
        self.size = size
        self._arc_keys = tail * size + head
        self._order = np.argsort(self._arc_keys, kind="stable")
        self._keys, self._first_parallel = np.unique(self._arc_keys[self._order], return_index=True)

    def distances(self, lengths: Floats, sources: ArrayLike | None = None) -> Floats:
        """The distance to every node, with a row for each source. Without sources there is a row for each node."""
        return dijkstra(self._matrix(lengths), indices=sources)

    def distances_to(self, lengths: Floats, targets: ArrayLike) -> Floats:
        """The distance from every node, with a row for each target."""
        return dijkstra(self._matrix(lengths).T, indices=targets)

    def distances_from_any(self, lengths: Floats, sources: Ints) -> Floats:
        """The distance to every node from the nearest of the sources."""
        return dijkstra(self._matrix(lengths), indices=sources, min_only=True)

    def predecessors(self, lengths: Floats, sources: ArrayLike) -> Ints:
        """The node before each node on its shortest path, with a row for each source. It is negative without one."""
        return dijkstra(self._matrix(lengths), indices=sources, return_predecessors=True)[1].astype(np.int64)

    def arc_finder(self, lengths: Floats) -> Callable[[Ints, Ints], Ints]:
        """A function that gives the shortest arc from each of some tails to its head, and the first among equals."""
        shortest = np.lexsort((lengths, self._arc_keys))[self._first_parallel]
        return lambda tails, heads: shortest[np.searchsorted(self._keys, tails * self.size + heads)]

    def _matrix(self, lengths: Floats) -> csr_matrix:
        shortest = np.minimum.reduceat(lengths[self._order].astype(float), self._first_parallel)
        tail, head = np.divmod(self._keys, max(1, self.size))
        return csr_matrix((shortest, head, group_starts(tail, self.size)), shape=(self.size, self.size))


class Forest(NamedTuple):
    """A spanning forest. Arc `arc[k]` joins `node[k]` to `parent[k]`, which is a root or an earlier node."""

    roots: Ints
    node: Ints
    parent: Ints
    arc: Ints


def spanning_forest(tail: Ints, head: Ints, widths: Ints | Floats, size: int) -> Forest:
    """The forest of the narrowest arcs, whichever way they point. The root of each tree is its lowest node."""
    top, shape = size, (size + 1, size + 1)
    low, high = np.minimum(tail, head), np.maximum(tail, head)
    by_width = np.argsort(widths, kind="stable")
    keys, rank = np.unique((low * size + high)[by_width], return_index=True)
    arcs = by_width[rank]
    # The ranks serve as weights, because they are distinct and SciPy takes a weight of 0 for a missing arc.
    forest = minimum_spanning_tree(csr_matrix((rank + 1.0, (low[arcs], high[arcs])), shape))
    roots = np.unique(connected_components(forest, directed=False)[1], return_index=True)[1][:-1]
    # One more node above all roots lets a single search visit every tree.
    forest += csr_matrix((np.ones(len(roots)), (roots, np.full(len(roots), top))), shape)
    order, parent = breadth_first_order(forest, top, directed=False)
    nodes = order[1:][parent[order[1:]] != top].astype(np.int64)
    parents = parent[nodes].astype(np.int64)
    used = arcs[np.searchsorted(keys, np.minimum(nodes, parents) * size + np.maximum(nodes, parents))]
    return Forest(roots, nodes, parents, used)
