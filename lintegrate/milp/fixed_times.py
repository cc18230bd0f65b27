"""Stage 3: the windows that the planner fixes for events, by their ids."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import pulp

from lintegrate.milp.program import Program, weighted_sum
from lintegrate.milp.scope import Scope
from lintegrate.milp.timetable import Timetable
from lintegrate.process.solvers.adapter import Term
from lintegrate.transit.plan import LINES


def keep_fixed_times(program: Program, scope: Scope, timetable: Timetable, chosen: Sequence[Term]) -> None:
    """(π − earliest) mod T ≤ latest − earliest for the event that has the id."""
    period = scope.network.period
    for event_id, (earliest, latest) in scope.block.instance.timetabling.fixed_times.items():
        for event, has_id in _bearers(program, scope, event_id, chosen):
            delay = pulp.lpSum([timetable.on_the_clock(event, -earliest).term])
            program.require("fixed_time", delay <= latest - earliest + period * (1 - has_id))


def _bearers(program: Program, scope: Scope, event_id: int, chosen: Sequence[Term]) -> Iterator[tuple[int, Term]]:
    """The events that can have this id, each with the term that is 1 if it does.

    With the lines open, an event's id is its number in its candidate plus the events of the chosen lines before it.
    """
    if not scope.block.holds(LINES):
        if (position := scope.network.position(event_id)) is not None:
            yield position, 1
        return
    sizes, all_picks, first = scope.event_counts, [], 0
    for candidate, size in enumerate(sizes):
        numbers = range(max(1, event_id - first), min(size, event_id) + 1)
        picks = {number: program.binary("has_id") for number in numbers}
        if picks:
            picked, before = pulp.lpSum(picks.values()), weighted_sum(zip(sizes[:candidate], chosen, strict=False))
            needed_before = weighted_sum((event_id - number, pick) for number, pick in picks.items())
            program.require("id_of_chosen_line", picked <= chosen[candidate])
            program.require("id_not_lower", before >= needed_before)
            program.require("id_not_higher", before <= needed_before + first * (1 - picked))
            all_picks.append(picked)
        yield from ((first + number - 1, pick) for number, pick in picks.items())
        first += size
    if all_picks:
        events = weighted_sum(zip(sizes, chosen, strict=True))
        program.require("id_is_taken", events <= event_id - 1 + first * pulp.lpSum(all_picks))
