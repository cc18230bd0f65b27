"""A forecast of the vehicles that a line concept needs, before it has a timetable."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from lintegrate.jit import inner
from lintegrate.methods.search.lines.travel import Concept
from lintegrate.transit.arrays import Floats, Ints

_TERMINALS = 3
"""A line's vehicles turn at its start, at its end, and at the start of the line that they run empty to."""


class FleetSpace(NamedTuple):
    """Working space, by position in the concept. `latest` and `earlier` list the lines that turn at each stop."""

    busy: Floats
    work: Floats
    group: Ints
    unmatched_ends: Ints
    unmatched_starts: Ints
    next_start: Ints
    latest: Ints
    earlier: Ints

    @staticmethod
    def empty(lines: int, stops: int) -> FleetSpace:
        """Room for this many lines in a PTN of this many stops."""
        group, ends, starts, next_start = np.zeros((4, lines), dtype=np.int64)
        latest, earlier = np.full(stops, -1, dtype=np.int64), np.zeros(_TERMINALS * lines, dtype=np.int64)
        return FleetSpace(np.zeros(lines), np.zeros(lines), group, ends, starts, next_start, latest, earlier)


@inner
def forecast_vehicles(
    concept: Concept, busy: Floats, empty_time: Floats, period: int, rounding: Floats, space: FleetSpace
) -> float:
    """A mix of three counts, weighted by `rounding`. `busy` is the vehicle time of one departure, by row of the table.

    The first count is in fractions of vehicles. The second is in whole vehicles for each group of lines that share
    terminals. The third keeps lines of different frequencies apart as well. Lines in a directed PTN do not run back,
    so they need `empty_time`, the time from stop to stop. It has no rows otherwise.
    """
    table, rows, total = concept.table, concept.rows, 0.0
    for line in range(len(rows)):
        space.busy[line], space.next_start[line] = (
            concept.frequency[line] * busy[rows[line]],
            table.stops[rows[line], 0],
        )
    if len(empty_time):
        _add_empty_runs(concept, empty_time, space)
    for line in range(len(rows)):
        total += rounding[0] * space.busy[line] / period
    for by_frequency in range(2):
        for line in range(len(rows)):
            space.group[line], space.work[line] = line, 0.0
            for entry in range(_TERMINALS * line, _TERMINALS * (line + 1)):
                stop = _terminal(concept, space, entry)
                other = space.earlier[entry] = space.latest[stop]
                while by_frequency and other >= 0 and concept.frequency[other // _TERMINALS] != concept.frequency[line]:
                    other = space.earlier[other]
                if other >= 0:
                    space.group[_root(space.group, other // _TERMINALS)] = line
                space.latest[stop] = entry
        for entry in range(_TERMINALS * len(rows)):
            space.latest[_terminal(concept, space, entry)] = -1
        for line in range(len(rows)):
            space.work[_root(space.group, line)] += space.busy[line]
        for line in range(len(rows)):
            total += rounding[1 + by_frequency] * np.ceil(space.work[line] / period - 1e-9)
    return total


@inner
def _root(group: Ints, line: int) -> int:
    """The line that stands for a group, in a union-find forest with path halving."""
    while group[line] != line:
        group[line] = group[group[line]]
        line = group[line]
    return line


@inner
def _terminal(concept: Concept, space: FleetSpace, entry: int) -> int:
    line, which = divmod(entry, _TERMINALS)
    row = concept.rows[line]
    return space.next_start[line] if which == 2 else concept.table.stops[row, which * concept.table.size[row]]


@inner
def _add_empty_runs(concept: Concept, empty_time: Floats, space: FleetSpace) -> None:
    """Send the vehicles from the lines' ends to their starts: first where no empty run is needed, then the nearest."""
    table, rows = concept.table, concept.rows
    for line in range(len(rows)):
        space.unmatched_ends[line] = space.unmatched_starts[line] = concept.frequency[line]
    for may_run_empty in range(2):
        for line in range(len(rows)):
            end = table.stops[rows[line], table.size[rows[line]]]
            while space.unmatched_ends[line]:
                nearest, least = -1, 0.0
                for other in range(len(rows)):
                    time = empty_time[end, table.stops[rows[other], 0]]
                    if space.unmatched_starts[other] and (nearest < 0 or time < least):
                        nearest, least = other, time
                if least > 0 and not may_run_empty:
                    break
                runs = min(space.unmatched_ends[line], space.unmatched_starts[nearest])
                space.unmatched_ends[line] -= runs
                space.unmatched_starts[nearest] -= runs
                space.busy[line] += runs * least
                space.next_start[line] = table.stops[rows[nearest], 0]
