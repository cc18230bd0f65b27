"""Array types, and the few array idioms that the packages share."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]


def freeze_arrays(data: Any) -> None:
    """Make the array fields of a frozen dataclass read-only too."""
    for value in vars(data).values():
        if isinstance(value, np.ndarray):
            value.flags.writeable = False


def weighted_sum(weights: NDArray[Any], values: NDArray[Any]) -> float:
    """The dot product, for use in loops. `@` would wake the threads of BLAS, which then spin and block a core."""
    return float(np.einsum("i,i", weights, values))


def matching_pairs(left: Ints, right: Ints) -> tuple[Ints, Ints]:
    """All index pairs (i, j) with left[i] == right[j], ordered by i and then by j."""
    order = np.argsort(right, kind="stable")
    begin = np.searchsorted(right[order], left, "left")
    counts = np.searchsorted(right[order], left, "right") - begin
    first = np.repeat(np.arange(len(left)), counts)
    return first, order[np.arange(len(first)) + np.repeat(begin - np.cumsum(counts) + counts, counts)]


def group_starts(sorted_keys: Ints, count: int) -> Ints:
    """Where each of the keys 0..count−1 begins in a sorted array, and where the last one ends."""
    return np.searchsorted(sorted_keys, np.arange(count + 1))
