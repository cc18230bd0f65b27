"""The moves among line concepts: lines are extended, cut, rerouted, reordered, split and joined, and swap their tails.

Each move returns whether it could be made. If not, the caller undoes what it has begun.
"""

from __future__ import annotations

import numpy as np

from lintegrate.jit import NO, NONE, ONE, YES, ZERO, inner
from lintegrate.methods.search.design.drawing import append, begin, follow, grow, launch, place_of, reverse
from lintegrate.methods.search.design.state import MISSED_STOPS, OPERATED, SHORTFALL, Design, is_wanted, shift
from lintegrate.methods.search.design.streets import Streets
from lintegrate.methods.search.timetable.state import random_below
from lintegrate.passengers.line_sweep import stop_of
from lintegrate.transit.arrays import Floats

END, STRETCH, TAILS, REVERSAL, SPLIT, FREQUENCY, NEW_LINE, POOL_LINE = range(8)
"""The kinds of move, in the order in which `make_move` takes their shares."""
_LONGEST_DETOUR = 12
_MENDINGS = 3


@inner
def make_move(streets: Streets, design: Design, shares: Floats, most_lines: int) -> bool:
    """Make a random move. If it leaves an edge or a stop without the service that it needs, mostly mend that too."""
    lacking, kind, drawn = design.sums[SHORTFALL] + design.sums[MISSED_STOPS], 0, np.random.random()
    while kind < POOL_LINE and drawn >= shares[kind]:
        drawn, kind = drawn - shares[kind], kind + 1
    line, side = _line_at(design, NONE, NONE, NO), _random_side()
    if lacking and _chance(0.2) and _mend(streets, design):
        return True
    if line < 0 or kind >= NEW_LINE or (lacking and _chance(0.1)):
        if line >= 0 and (design.sums[OPERATED] >= most_lines or _chance(0.4)):
            shift(design, line, -design.frequency[line])
        if kind == POOL_LINE and design.pool_rows:
            is_made = shift(design, random_below(design.pool_rows), design.step)
        else:
            is_made = _add_line(streets, design)
    elif kind == END:
        is_made = _redraw_end(streets, design, line, side)
    elif kind == STRETCH:
        is_made = _reroute(streets, design, line, side)
    elif kind == TAILS:
        is_made = _swap_tails(streets, design, line, side)
    elif kind == REVERSAL:
        is_made = not streets.directed and _reverse_stretch(streets, design, line, side)
    elif kind == SPLIT:
        is_made = _split(streets, design, line)
    else:
        is_made = _change_frequency(design, line)
    for _ in range(_MENDINGS if is_made and _chance(0.8) else 0):
        if design.sums[SHORTFALL] + design.sums[MISSED_STOPS] <= lacking or not _mend(streets, design):
            break
    return is_made


@inner
def _redraw_end(streets: Streets, design: Design, line: int, side: int) -> bool:
    """Cut some stops off one end of a line, or none, and let it grow by some, or none."""
    size, amount = design.table.size[line], _part_of(design, design.frequency[line])
    cut = 0 if _chance(0.35) else _length(size)
    steps = 0 if cut and _chance(0.35) else cut if cut and _chance(0.5) else _length(max(3, cut + 2))
    shift(design, line, -amount)
    row = _copy(design, line, side, size - cut)
    _grow_by(streets, design, row, side, steps, _chance(0.3))
    return launch(streets, design, row, side, amount)


@inner
def _reroute(streets: Streets, design: Design, line: int, side: int) -> bool:
    """Leave the line at a stop and rejoin it further on. So a stop is inserted or dropped, or a stretch replaced."""
    table, size, amount = design.table, design.table.size[line], _part_of(design, design.frequency[line])
    left = random_below(size)
    target = streets.target_of[stop_of(table, line, side, min(size, left + 1 + _length(min(size, _LONGEST_DETOUR))))]
    shift(design, line, -amount)
    row = _copy(design, line, side, left)
    for step in range(_LONGEST_DETOUR):
        if not (step and _chance(0.8) and _step_onto(streets, design, row, side, line)):
            aim = target if step or _chance(0.3) else NONE
            if not grow(streets, design, row, side, aim, NO):
                break
        rejoined = place_of(table, line, side, table.stops[row, table.size[row]])
        if rejoined > left:
            follow(table, row, line, side, rejoined, size)
            return launch(streets, design, row, side, amount)
    return False


@inner
def _step_onto(streets: Streets, design: Design, row: int, side: int, line: int) -> bool:
    """Lead the row to a stop of the line that it has not passed yet, mostly the first one that is next to its end."""
    table, chosen, first = design.table, -1, 0.0
    end = table.stops[row, table.size[row]]
    for arc in range(streets.first_arc[side, end], streets.first_arc[side, end + 1]):
        place = place_of(table, line, side, streets.head[side, arc])
        if place >= 0 > place_of(table, row, side, streets.head[side, arc]):
            drawn = place + 2 * np.random.random()
            chosen, first = (arc, drawn) if chosen < 0 or drawn < first else (chosen, first)
    if chosen >= 0:
        append(table, row, streets.edge[side, chosen], streets.head[side, chosen])
    return chosen >= 0


@inner
def _swap_tails(streets: Streets, design: Design, line: int, side: int) -> bool:
    """Two lines go on along each other's way from a stop that they share. If both end there, they are joined."""
    table, size = design.table, design.table.size[line]
    place = size if _chance(0.2) else random_below(size + 1)
    stop = stop_of(table, line, side, place)
    other = _line_at(design, stop, line, place == size and _chance(0.5))
    if other < 0:
        return False
    other_side = side if streets.directed else _random_side()
    other_place, amount, other_amount = place_of(table, other, other_side, stop), *_amounts(design, line, other)
    shift(design, line, -amount)
    shift(design, other, -other_amount)
    for _ in range(2):
        row = _copy(design, line, side, place)
        follow(table, row, other, other_side, other_place, table.size[other])
        keeps_start = _chance(0.5)
        if keeps_start:
            reverse(table, row)
        if table.size[row] and not launch(streets, design, row, side ^ keeps_start, amount):
            return False
        line, other, side, other_side = other, line, other_side, side
        place, other_place, amount = other_place, place, other_amount
    return True


@inner
def _reverse_stretch(streets: Streets, design: Design, line: int, side: int) -> bool:
    """Cross over to a later stop of the line, serve the stops between in the opposite order, and go on if possible."""
    table, size, amount = design.table, design.table.size[line], _part_of(design, design.frequency[line])
    left = random_below(size)
    stop = stop_of(table, line, side, left)
    arcs = streets.first_arc[side, stop + 1] - streets.first_arc[side, stop]
    if not arcs:
        return False
    arc = streets.first_arc[side, stop] + random_below(arcs)
    reached = place_of(table, line, side, streets.head[side, arc])
    if reached <= left + 1:
        return False
    shift(design, line, -amount)
    row = _copy(design, line, side, left)
    append(table, row, streets.edge[side, arc], streets.head[side, arc])
    follow(table, row, line, 1 - side, size - reached, size - left - 1)
    if _step_onto(streets, design, row, side, line):
        follow(table, row, line, side, place_of(table, line, side, table.stops[row, table.size[row]]), size)
    return launch(streets, design, row, side, amount)


@inner
def _amounts(design: Design, line: int, other: int) -> tuple[int, int]:
    """The frequencies that take part in a swap. If they are equal, every edge keeps its service."""
    if _chance(0.3):
        return design.frequency[line], design.frequency[other]
    common = _part_of(design, min(design.frequency[line], design.frequency[other]))
    return common, common


@inner
def _split(streets: Streets, design: Design, line: int) -> bool:
    """Make two lines of one. They meet at a stop, or leave out an edge between them."""
    size, amount = design.table.size[line], _part_of(design, design.frequency[line])
    place, gap = random_below(size + 1), int(_chance(0.25))
    shift(design, line, -amount)
    for side in range(2):
        row = _copy(design, line, side, max(0, size - place - gap) if side else place)
        if design.table.size[row] and not launch(streets, design, row, side, amount):
            return False
    return True


@inner
def _change_frequency(design: Design, line: int) -> bool:
    """Run a line more often, less often or not at all. Now and then a line that it meets changes the other way."""
    if _chance(0.2):
        return shift(design, line, -design.frequency[line])
    amount = design.step * _length(2 + design.frequency[line] // design.step // 4) * (1 if _chance(0.5) else -1)
    other = _line_at(design, design.table.stops[line, random_below(design.table.size[line] + 1)], line, NO)
    return shift(design, line, amount) and (other < 0 or _chance(0.7) or shift(design, other, -amount))


@inner
def _add_line(streets: Streets, design: Design) -> bool:
    """Grow a line to both sides from an edge that is wanted, or from any edge if none is.

    Mostly such a line `covers` a shortfall: it runs as often as its edges need, and ends where they need far less.
    """
    stops, start = len(design.calls), random_below(len(design.calls))
    for offset in range(stops if design.sums[SHORTFALL] + design.sums[MISSED_STOPS] else 0):
        if _wanted_arc(streets, design, ZERO, (start + offset) % stops) >= 0:
            start = (start + offset) % stops
            break
    table, row, longest = design.table, begin(design, start), min(streets.most_edges, 4 + int(2 * np.sqrt(stops)))
    steps, covers = max(streets.least_edges, 1 + random_below(longest)), design.sums[SHORTFALL] > 0 and _chance(0.7)
    forwards, frequency = 1 + random_below(steps), design.highest[row] if covers else 0
    for side in range(2):
        if side:
            reverse(table, row)
        first = table.size[row]
        _grow_by(streets, design, row, side, steps - first if side else forwards, YES)
        for position in range(first, table.size[row] if covers else 0):
            lacking = design.needs.least[table.edges[row, position]] - design.served[table.edges[row, position]]
            if lacking <= 0 or (position and 3 * lacking < frequency):
                table.size[row] = position
                break
            frequency = min(frequency, lacking)
    return launch(streets, design, row, ONE, max(1, frequency // design.step) * design.step)


@inner
def _mend(streets: Streets, design: Design) -> bool:
    """Extend a line that ends next to an edge or a stop that is wanted. Return whether there was such a line."""
    table, rows = design.table, len(design.frequency)
    first, first_side = random_below(rows), _random_side()
    for offset in range(2 * rows):
        line, side = (first + offset // 2) % rows, (first_side + offset) % 2
        if design.frequency[line] <= design.lowest[line]:
            continue
        arc = _wanted_arc(streets, design, side, stop_of(table, line, side, table.size[line]))
        if arc < 0 or place_of(table, line, side, streets.head[side, arc]) >= 0:
            continue
        edge, row = streets.edge[side, arc], _copy(design, line, side, table.size[line])
        lacking = -((design.served[edge] - design.needs.least[edge]) // design.step) * design.step
        amount = min(lacking, design.frequency[line]) if lacking > 0 else design.frequency[line]
        while arc >= 0 and table.size[row] <= streets.most_edges:
            if place_of(table, row, side, streets.head[side, arc]) >= 0:
                break
            append(table, row, streets.edge[side, arc], streets.head[side, arc])
            arc = _wanted_arc(streets, design, side, streets.head[side, arc])
        if shift(design, line, -amount) and not launch(streets, design, row, side, amount):
            shift(design, line, amount)
        return True
    return False


@inner
def _wanted_arc(streets: Streets, design: Design, side: int, stop: int) -> int:
    """A random one of the wanted arcs that leave a stop, or −1."""
    chosen, seen = -1, 0
    for arc in range(streets.first_arc[side, stop], streets.first_arc[side, stop + 1]):
        if is_wanted(design, streets.edge[side, arc], streets.head[side, arc]):
            seen += 1
            chosen = arc if random_below(seen) == 0 else chosen
    return chosen


@inner
def _line_at(design: Design, stop: int, but: int, must_end: bool) -> int:
    """A random operated line that is not fixed and not `but`, or −1. It calls at the stop, unless that is −1."""
    table, chosen, seen = design.table, -1, 0
    for row in range(len(design.frequency)):
        if design.frequency[row] > design.lowest[row] and row != but:
            place = place_of(table, row, ZERO, stop) if stop >= 0 else 0
            if place >= 0 and (not must_end or place == 0 or place == table.size[row]):
                seen += 1
                chosen = row if random_below(seen) == 0 else chosen
    return chosen


@inner
def _copy(design: Design, line: int, side: int, edges: int) -> int:
    """Begin a new line with this many edges of another one, in one of its directions."""
    row = begin(design, stop_of(design.table, line, side, ZERO))
    follow(design.table, row, line, side, ZERO, edges)
    return row


@inner
def _grow_by(streets: Streets, design: Design, row: int, side: int, steps: int, follows_need: bool) -> None:
    """Grow the line towards a random target, or at random."""
    target = random_below(streets.towards.shape[1] - 1) if _chance(0.7) else NONE
    for _ in range(steps):
        if not grow(streets, design, row, side, target, follows_need):
            break


@inner
def _part_of(design: Design, frequency: int) -> int:
    """Mostly the whole frequency. Otherwise only some of the line's runs take the new way."""
    return frequency if _chance(0.75) else design.step * (1 + random_below(frequency // design.step))


@inner
def _length(most: int) -> int:
    """A number from 1 to `most`, and a small one more often than a large one."""
    return min(most, int((most + 1.0) ** (np.random.random() ** 1.5)))


@inner
def _random_side() -> int:
    return int(_chance(0.5))


@inner
def _chance(share: float) -> bool:
    return np.random.random() < share
