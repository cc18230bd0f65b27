"""How a shift changes the time that vehicles stand at terminals, if they may swap their next runs there."""

from __future__ import annotations

from typing import NamedTuple

from lintegrate.jit import ZERO, inner
from lintegrate.methods.search.timetable.state import Selection, Timing
from lintegrate.transit.arrays import Floats, Ints


class Terminals(NamedTuple):
    """Each run's start is paired with a run's end by a turnaround arc: arc `first_arc + j` leads to start j.

    Terminal g has the starts `first[g]` to `first[g + 1]`, and as many ends, whose vehicles are ready there
    `ready_offset` after their node's time. `end_entry` is the place of an end's arc in `Timing.incident`.
    A vehicle may be late for its next run, and each unit of that costs `late_factor` units of its time. From a
    factor of one period on, being late never pays. The last seven arrays are working space.
    """

    first_arc: int
    first: Ints
    of_start: Ints
    start_offset: Ints
    end_node: Ints
    ready_offset: Ints
    end_entry: Ints
    late_factor: float
    is_touched: Ints
    ready: Ints
    leaves: Ints
    shortage: Ints
    standing: Ints
    until_ready: Ints
    empty_for: Ints


@inner
def _load_times(timing: Timing, terminals: Terminals, selection: Selection, terminal: int, shift: int) -> int:
    """Fill in when the terminal's vehicles are ready and when its runs leave, and return how many there are."""
    first, period = terminals.first[terminal], timing.period
    count = terminals.first[terminal + 1] - first
    for place in range(count):
        end, start = terminals.end_node[first + place], timing.head[terminals.first_arc + first + place]
        ready = timing.time[end] + terminals.ready_offset[first + place] + shift * (selection.rank[end] >= 0)
        leaves = timing.time[start] + terminals.start_offset[first + place] + shift * (selection.rank[start] >= 0)
        terminals.ready[place] = ready - period * ((ready >= period) + (ready >= 2 * period))
        terminals.leaves[place] = leaves - period * ((leaves >= period) + (leaves >= 2 * period))
    return count


@inner
def add_idle_costs(
    timing: Timing, terminals: Terminals, selection: Selection, shifts: Ints, choices: int, costs: Floats
) -> None:
    """Add, for each shift, the cost of the least idle time at the touched terminals."""
    for terminal in range(len(terminals.is_touched)):
        if terminals.is_touched[terminal]:
            _add_idle_cost(timing, terminals, selection, terminal, shifts, choices, costs)


@inner
def _add_idle_cost(
    timing: Timing, terminals: Terminals, selection: Selection, terminal: int, shifts: Ints, choices: int, costs: Floats
) -> None:
    """Add, for each shift, the cost of the least idle time at one terminal.

    That time is the sum of the departures less the sum of the ready times, plus a period for each vehicle that
    must stand there at time 0. One vehicle fewer would make departures late for as long as the terminal is empty,
    and the cheaper of the two counts. The shifts are the innermost loops, which thus become vector instructions.
    """
    first, period = terminals.first[terminal], timing.period
    count = _load_times(timing, terminals, selection, terminal, ZERO)
    weight = timing.weight[terminals.first_arc + first]
    shortage, standing = terminals.shortage, terminals.standing
    until_ready, empty_for = terminals.until_ready, terminals.empty_for
    for choice in range(choices):
        standing[choice] = empty_for[choice] = 0
    for place in range(count):
        now, moves = terminals.leaves[place], selection.rank[timing.head[terminals.first_arc + first + place]] >= 0
        ready, ready_moves = terminals.ready[place], selection.rank[terminals.end_node[first + place]] >= 0
        for choice in range(choices):
            shortage[choice], until_ready[choice] = 0, period
            idle = _shifted(now, moves, shifts[choice], period) - _shifted(ready, ready_moves, shifts[choice], period)
            costs[choice] += weight * idle
        for other in range(count):
            leaves, ready = terminals.leaves[other], terminals.ready[other]
            leaves_moves = selection.rank[timing.head[terminals.first_arc + first + other]] >= 0
            ready_moves = selection.rank[terminals.end_node[first + other]] >= 0
            for choice in range(choices):
                moment = _shifted(now, moves, shifts[choice], period)
                # Of two departures at the same moment, the one that is listed first leaves first.
                has_left = _shifted(leaves, leaves_moves, shifts[choice], period) < moment + (other <= place)
                ahead = _shifted(ready, ready_moves, shifts[choice], period) - moment
                shortage[choice] += has_left - (ahead <= 0)
                until_ready[choice] = min(until_ready[choice], ahead + period * (ahead <= 0))
        for choice in range(choices):
            empty_for[choice] *= shortage[choice] <= standing[choice]
            empty_for[choice] += until_ready[choice] * (shortage[choice] >= standing[choice])
            standing[choice] = max(standing[choice], shortage[choice])
    for choice in range(choices):
        saving = max(0.0, period - terminals.late_factor * empty_for[choice])
        costs[choice] += weight * (period * standing[choice] - saving)


@inner
def _shifted(time: int, moves: bool, shift: int, period: int) -> int:
    time += shift if moves else 0
    return time - period if time >= period else time


@inner
def rematch(timing: Timing, terminals: Terminals, selection: Selection, shift: int) -> None:
    """Pair ends and starts anew at the touched terminals, for the times after the shift.

    Each start takes the vehicle that came last, which is optimal in any order of the starts. It also gathers the
    idle time on few vehicles, where a later shift can save one of them.
    """
    period = timing.period
    for terminal in range(len(terminals.is_touched)):
        if not terminals.is_touched[terminal]:
            continue
        first = terminals.first[terminal]
        count = _load_times(timing, terminals, selection, terminal, shift)
        for start in range(count):
            least, latest = period, 0
            for end in range(count):
                idle = terminals.leaves[start] - terminals.ready[end]
                idle += period if idle < 0 else 0
                if terminals.ready[end] >= 0 and idle < least:
                    least, latest = idle, end
            terminals.ready[latest] = -1
            arc = terminals.first_arc + first + start
            timing.tail[arc] = terminals.end_node[first + latest]
            timing.lower[arc] = (
                terminals.ready_offset[first + latest] - terminals.start_offset[first + start]
            ) % period
            timing.incident[terminals.end_entry[first + latest]] = arc
