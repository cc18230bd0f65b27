"""The line concept that the moves change, with the sums that tell at once whether it keeps the rules.

A move never edits a line. It draws new lines into free rows of a table, and shifts frequency from row to row. So the
list of its shifts is all that is needed to undo it.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from lintegrate.blocks.new_lines import reachable_demand
from lintegrate.jit import inner
from lintegrate.passengers.line_sweep import LineTable
from lintegrate.transit.arrays import Flags, Ints
from lintegrate.transit.instance import Instance
from lintegrate.transit.lines import Line

SHORTFALL, OVERFLOW, MISSED_STOPS, OPERATED, DRIVES, FINGERPRINT, SHIFTS = range(7)
"""The entries of `Design.sums`."""
MOST_SHIFTS = 24
"""In one move. The table has as many rows to spare."""


class Needs(NamedTuple):
    """What the lines must give the PTN.

    Attributes
    ----------
    least, most
        The frequency bounds of each edge.
    weight
        How much a departure that an edge lacks counts in the shortfall. Long edges count more.
    has_demand
        Whether passengers begin or end at each stop.
    key
        A random number for each edge. A path is known by its set of edges, so their sum is a fingerprint of a line.
    """

    least: Ints
    most: Ints
    weight: Ints
    has_demand: Flags
    key: Ints

    @staticmethod
    def of(instance: Instance, serves_demand: bool, rng: Generator) -> Needs:
        """The needs of an instance. No stop needs a line unless the block `serves_demand`."""
        ptn, edges, demand = instance.ptn, instance.ptn.edges.values(), reachable_demand(instance)
        lower = np.array([edge.lower for edge in edges]) + 1e-3
        return Needs(
            least=np.array([edge.min_frequency for edge in edges], dtype=np.int64),
            most=np.array([min(edge.max_frequency, 2**40) for edge in edges], dtype=np.int64),
            weight=np.rint(2 + 6 * lower / lower.mean()).astype(np.int64),
            has_demand=np.isin(list(ptn.stops), [*demand.origin, *demand.destination]) & serves_demand,
            key=rng.integers(1, 2**44, len(edges)),
        )


class Design(NamedTuple):
    """A line concept under change. The first `pool_rows` rows of the table hold lines of the pool, and never change.

    Attributes
    ----------
    frequency, lowest, highest, key
        For each row, its frequency, the bounds on that, and its fingerprint.
    served, calls
        The frequency on each edge, and the number of calls of operated lines at each stop.
    sums
        The weighted departures that edges lack, those above the edges' upper bounds, the stops with demand but no
        line, the operated lines, the drives of their runs in one direction, the concept's fingerprint, and the
        number of shifts in this move.
    shifts
        The row and the amount of each shift in this move.
    """

    table: LineTable
    frequency: Ints
    lowest: Ints
    highest: Ints
    key: Ints
    served: Ints
    calls: Ints
    sums: Ints
    shifts: Ints
    needs: Needs
    pool_rows: int
    step: int

    @staticmethod
    def of(
        instance: Instance,
        needs: Needs,
        lines: Sequence[Line],
        frequencies: Sequence[int],
        pool_rows: int,
        shape: tuple[int, int],
    ) -> Design:
        """The design in which these lines run at these frequencies, in a table with `shape` rows and edges."""
        rules, given, (rows, edges) = instance.line_rules, LineTable.of(instance, lines), shape
        table = LineTable(np.zeros(rows, dtype=np.int64), *np.zeros((2, rows, edges + 1), dtype=np.int64))
        table.size[: len(lines)] = given.size
        for whole, part in zip(table[1:], given[1:], strict=True):
            whole[: len(lines), : part.shape[1]] = part
        frequency, lowest, key = np.zeros((3, rows), dtype=np.int64)
        highest = np.full(rows, min(instance.period, rules.max_frequency or instance.period), dtype=np.int64)
        served, calls = np.zeros_like(needs.least), np.zeros(len(needs.has_demand), dtype=np.int64)
        for row, line in enumerate(lines):
            along, frequency[row] = table.edges[row, : table.size[row]], frequencies[row]
            key[row] = needs.key[along].sum()
            if row < pool_rows:
                options = instance.frequency_options(line)
                lowest[row], highest[row] = options[0], options[-1]
            if frequency[row]:
                served[np.unique(along)] += frequency[row]
                np.add.at(calls, table.stops[row, : table.size[row] + 1], 1)
        sums = np.zeros(SHIFTS + 1, dtype=np.int64)
        sums[SHORTFALL] = needs.weight @ np.maximum(0, needs.least - served)
        sums[OVERFLOW] = np.maximum(0, served - needs.most).sum()
        sums[MISSED_STOPS] = np.count_nonzero(needs.has_demand & (calls == 0))
        sums[OPERATED], sums[DRIVES] = np.count_nonzero(frequency), table.size @ frequency
        shifts = np.zeros((MOST_SHIFTS, 2), dtype=np.int64)
        step = rules.frequency_step
        return Design(table, frequency, lowest, highest, key, served, calls, sums, shifts, needs, pool_rows, step)


@inner
def shift(design: Design, row: int, amount: int) -> bool:
    """Add this amount to a row's frequency, and say whether the row may have the new one."""
    done, frequency = design.sums[SHIFTS], design.frequency[row] + amount
    if done == MOST_SHIFTS or not design.lowest[row] <= frequency <= design.highest[row]:
        return False
    design.shifts[done, 0], design.shifts[done, 1], design.sums[SHIFTS] = row, amount, done + 1
    _count(design, row, amount)
    return True


@inner
def undo(design: Design) -> None:
    """Take back all shifts of this move."""
    while design.sums[SHIFTS]:
        design.sums[SHIFTS] -= 1
        _count(design, design.shifts[design.sums[SHIFTS], 0], -design.shifts[design.sums[SHIFTS], 1])


@inner
def _count(design: Design, row: int, amount: int) -> None:
    table, needs, sums, size = design.table, design.needs, design.sums, design.table.size[row]
    opened = int(design.frequency[row] + amount > 0) - int(design.frequency[row] > 0)
    design.frequency[row] += amount
    sums[OPERATED] += opened
    sums[DRIVES] += amount * size
    # The shift makes the sum depend on how the edges are divided among the lines.
    sums[FINGERPRINT] += amount * (design.key[row] ^ (design.key[row] >> 13))
    for position in range(size):
        edge, is_repeated = table.edges[row, position], False
        for earlier in range(position if row < design.pool_rows else 0):
            is_repeated |= table.edges[row, earlier] == edge
        before = design.served[edge]
        after = design.served[edge] = before if is_repeated else before + amount
        sums[SHORTFALL] += needs.weight[edge] * (max(0, needs.least[edge] - after) - max(0, needs.least[edge] - before))
        sums[OVERFLOW] += max(0, after - needs.most[edge]) - max(0, before - needs.most[edge])
    for position in range(size + 1):
        stop = table.stops[row, position]
        if needs.has_demand[stop]:
            sums[MISSED_STOPS] += int(design.calls[stop] + opened == 0) - int(design.calls[stop] == 0)
        design.calls[stop] += opened


@inner
def free_row(design: Design) -> int:
    """A row that holds no operated line, and none that this move has taken out of service."""
    for row in range(design.pool_rows, len(design.frequency)):
        is_free = design.frequency[row] == 0
        for done in range(design.sums[SHIFTS] if is_free else 0):
            is_free &= design.shifts[done, 0] != row
        if is_free:
            return row
    return len(design.frequency) - 1


@inner
def is_wanted(design: Design, edge: int, stop: int) -> bool:
    """Whether the edge lacks departures, or the stop that it leads to lacks a line."""
    return design.served[edge] < design.needs.least[edge] or (design.needs.has_demand[stop] and not design.calls[stop])
