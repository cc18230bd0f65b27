"""Makes one timetable from two."""

from __future__ import annotations

import numpy as np
from numpy.random import Generator
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from lintegrate.methods.search.timetable.graph import ShiftGraph
from lintegrate.methods.search.timetable.state import MAX_CHOICES
from lintegrate.transit.arrays import Flags, Floats, Ints


def recombined(graph: ShiftGraph, weights: Floats, parent: Ints, donor: Ints, rng: Generator) -> Ints:
    """The parent's times, with the donor's for a connected set of services. `weights` are those of the activities.

    The set is shifted as a whole to where it fits best. If it fits nowhere, ever smaller sets are tried.
    """
    weights = np.pad(weights, (0, len(graph.tail) - len(weights)))
    rank = _ranks_from_a_centre(graph, weights, rng)[graph.service]
    size = int(rng.integers(len(graph.partner) // 2 + 1))
    while size:
        if (child := _transplanted(graph, weights, parent, donor, rank < size)) is not None:
            return child
        size = size * 3 // 4
    return parent


def _ranks_from_a_centre(graph: ShiftGraph, weights: Floats, rng: Generator) -> Ints:
    """Each service's rank by distance from a random one. Services are close if heavy activities join them."""
    count = len(graph.partner)
    lengths = csr_matrix((weights, (graph.service[graph.tail], graph.service[graph.head])), shape=(count, count))
    lengths.eliminate_zeros()
    lengths.data = rng.exponential(size=len(lengths.data)) / np.abs(lengths.data)
    # The services' graph is a sparse matrix already, so SciPy's Dijkstra is called directly.
    return np.argsort(np.argsort(dijkstra(lengths, directed=False, indices=rng.integers(count))))


def _transplanted(graph: ShiftGraph, weights: Floats, parent: Ints, donor: Ints, is_taken: Flags) -> Ints | None:
    """The donor's times at the taken nodes, under their cheapest feasible shift. `None` if none was found."""
    times = np.where(is_taken, donor, parent)
    matters = (weights != 0) | (graph.span < graph.period - 1)
    cut = np.flatnonzero((is_taken[graph.tail] != is_taken[graph.head]) & matters)
    slack = times[graph.head[cut]] - times[graph.tail[cut]] - graph.lower[cut]
    sign = np.where(is_taken[graph.head[cut]], 1, -1)
    # The best shift leaves some arc without slack, unless an upper bound stops it. The heaviest arcs are tried.
    shifts = np.unique((-sign * slack)[np.argsort(-weights[cut])[: 4 * MAX_CHOICES]] % graph.period)
    shifted = (slack + sign * shifts[:, None]) % graph.period
    is_feasible = (shifted <= graph.span[cut]).all(axis=1)
    if not is_feasible.any():
        return None
    shift = shifts[is_feasible][np.argmin((shifted[is_feasible] * weights[cut]).sum(axis=1))]
    return (times + shift * is_taken) % graph.period
