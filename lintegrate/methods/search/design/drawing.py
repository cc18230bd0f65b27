"""Draws one new line into a free row of the table, and puts it into service if it keeps the rules."""

from __future__ import annotations

import numpy as np

from lintegrate.jit import ZERO, inner
from lintegrate.methods.search.design.state import Design, free_row, is_wanted, shift
from lintegrate.methods.search.design.streets import Streets
from lintegrate.methods.search.timetable.state import random_below
from lintegrate.passengers.line_sweep import LineTable, edge_of, stop_of

_PULL_OF_TARGET, _PULL_OF_NEED = 12.0, 60.0
"""How many times as likely as another an arc is taken if it leads towards the target, or if it is wanted."""
_MOST_STEPS_TO_TERMINAL = 30


@inner
def begin(design: Design, stop: int) -> int:
    """Start a line without edges at this stop, and return its row."""
    row = free_row(design)
    design.table.size[row], design.table.stops[row, 0] = 0, stop
    return row


@inner
def place_of(table: LineTable, row: int, backwards: int, stop: int) -> int:
    """The position of a stop on a line in one of its directions, or −1."""
    for position in range(table.size[row] + 1):
        if table.stops[row, position] == stop:
            return table.size[row] - position if backwards else position
    return -1


@inner
def append(table: LineTable, row: int, edge: int, stop: int) -> None:
    """Lead the line along an edge to a stop. If it has been there before, the loop is cut out."""
    size, earlier = table.size[row], place_of(table, row, ZERO, stop)
    if earlier >= 0:
        table.size[row] = earlier
    else:
        table.edges[row, size], table.stops[row, size + 1], table.size[row] = edge, stop, size + 1


@inner
def follow(table: LineTable, row: int, source: int, backwards: int, first: int, last: int) -> None:
    """Lead the line along another one, between two positions of that."""
    for position in range(first, last):
        append(table, row, edge_of(table, source, backwards, position), stop_of(table, source, backwards, position + 1))


@inner
def reverse(table: LineTable, row: int) -> None:
    """Turn the line round, so that it can grow at its other side."""
    size, stops, edges = table.size[row], table.stops[row], table.edges[row]
    for position in range((size + 1) // 2):
        stops[position], stops[size - position] = stops[size - position], stops[position]
        edges[position], edges[size - 1 - position] = edges[size - 1 - position], edges[position]


@inner
def grow(streets: Streets, design: Design, row: int, side: int, target: int, follows_need: bool) -> bool:
    """Add an edge by chance, to a stop that the line does not have yet. Return whether there was one."""
    table, size = design.table, design.table.size[row]
    end, chosen, total = table.stops[row, size], -1, 0.0
    for arc in range(streets.first_arc[side, end], streets.first_arc[side, end + 1]):
        edge, stop = streets.edge[side, arc], streets.head[side, arc]
        is_full = design.served[edge] + design.step > design.needs.most[edge]
        if is_full or place_of(table, row, side, stop) >= 0:
            continue
        if size and _is_barred(streets, side, table.edges[row, size - 1], edge):
            continue
        pull = _PULL_OF_TARGET if target >= 0 and streets.towards[side, target, end] == stop else 1.0
        pull *= _PULL_OF_NEED if follows_need and is_wanted(design, edge, stop) else 1.0
        total += pull
        chosen = arc if np.random.random() * total < pull else chosen  # This is reservoir sampling.
    if chosen < 0 or size + 2 >= table.stops.shape[1]:
        return False
    append(table, row, streets.edge[side, chosen], streets.head[side, chosen])
    return True


@inner
def launch(streets: Streets, design: Design, row: int, side: int, frequency: int) -> bool:
    """Fit the line to the rules, and run it at this frequency. Return whether that was possible.

    A line that is too long loses stops at its older side. One that the table has already adds to that row instead,
    unless that is a fixed line.
    """
    table = design.table
    for turn in range(2):
        _fit_end(streets, design, row, side ^ turn, streets.most_edges if turn else table.stops.shape[1])
        if turn == 0 or side == 0:  # In the end the line runs forwards.
            reverse(table, row)
    size, key = table.size[row], 0
    is_allowed = streets.least_edges <= size <= streets.most_edges
    is_allowed &= streets.is_terminal[table.stops[row, 0]] and streets.is_terminal[table.stops[row, size]]
    for position in range(size):
        key += design.needs.key[table.edges[row, position]]
        if position and _is_barred(streets, ZERO, table.edges[row, position - 1], table.edges[row, position]):
            is_allowed = False
    design.key[row] = key
    for other in range(len(design.key)):
        is_open = design.lowest[other] == 0 and (other < design.pool_rows or design.frequency[other] > 0)
        if design.key[other] == key and is_open:
            return shift(design, other, frequency)
    return is_allowed and shift(design, row, frequency)


@inner
def _fit_end(streets: Streets, design: Design, row: int, side: int, most_edges: int) -> None:
    """Cut or lengthen the line at one side until it has an allowed number of stops and ends at a terminal."""
    table, nearest_terminal = design.table, streets.towards.shape[1] - 1
    table.size[row] = min(table.size[row], most_edges)
    goes_on, target = np.random.random() < 0.5, random_below(nearest_terminal)
    for _ in range(streets.full_edges + _MOST_STEPS_TO_TERMINAL):
        is_short, has_room = table.size[row] < streets.full_edges, table.size[row] < most_edges
        if not (is_short or (goes_on and has_room and not streets.is_terminal[table.stops[row, table.size[row]]])):
            break
        if not grow(streets, design, row, side, target if is_short else nearest_terminal, is_short):
            break
    while table.size[row] and not streets.is_terminal[table.stops[row, table.size[row]]]:
        table.size[row] -= 1


@inner
def _is_barred(streets: Streets, side: int, edge: int, onward: int) -> bool:
    is_barred = False
    for barred in streets.barred[side, edge]:
        is_barred |= barred == onward
    return is_barred
