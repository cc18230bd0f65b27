"""Lines: paths through the network that can be operated at some frequency."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

from lintegrate.transit.arrays import Ints
from lintegrate.transit.ptn import Edge

Whole = TypeVar("Whole", int, Ints)

Frequencies = Mapping[int, int]
"""A line concept: departures per period by line id, for the operated lines only."""


@dataclass(frozen=True)
class Line:
    """A line of the pool. `stops` follows `edges`; `cost` is per unit of frequency, both directions together.

    `capacity` is `None` unless the line's vehicles differ from the usual ones. A line `is_new` if it was designed
    here, in this run or in the one that wrote the pool.
    """

    id: int
    edges: tuple[int, ...]
    stops: tuple[int, ...]
    cost: float = 0.0
    fixed_frequency: int | None = None
    capacity: float | None = None
    is_new: bool = False


def trace_stops(edges: Sequence[Edge], directed: bool) -> tuple[int, ...]:
    """The stops along these edges, as far as they join: the line is whole if there is one more stop than edges.

    An undirected line starts at the left stop of its first edge, unless it gets further from the right one.
    """

    def walk(stop: int) -> tuple[int, ...]:
        stops = [stop]
        for edge in edges:
            if edge.left == stops[-1]:
                stops.append(edge.right)
            elif edge.right == stops[-1] and not directed:
                stops.append(edge.left)
            else:
                break
        return tuple(stops)

    return max(walk(edges[0].left), walk(edges[0].right), key=len) if not directed else walk(edges[0].left)


def id_ranges(ids: Iterable[int]) -> list[tuple[int, int]]:
    """The first and the last id of each unbroken range among these."""
    known = set(ids)
    firsts, lasts = (sorted(number for number in known if number + step not in known) for step in (-1, 1))
    return list(zip(firsts, lasts, strict=True))


def departure_offset(repetition: Whole, frequency: Whole, period: int) -> Whole:
    """How long after the first one a repetition leaves: as evenly spread as whole time units allow."""
    return (repetition - 1) * period // frequency
