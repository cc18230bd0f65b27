"""LinTim's time slices: passengers pay for leaving in another part of the period than they wish."""

from __future__ import annotations

import math
from collections.abc import Sequence

import pulp

from lintegrate.methods.milp.routes import Flow
from lintegrate.methods.milp.scope import Scope
from lintegrate.methods.milp.timetable import Timetable
from lintegrate.process.solvers.program import Program, weighted_sum


def slice_penalties(
    program: Program, scope: Scope, timetable: Timetable, flows: Sequence[Flow]
) -> pulp.LpAffineExpression:
    """The penalties of all passengers, in units of travel time.

    The part of a group that boards at a departure is divided among the slices, and only the slice that the
    departure lies in may get any. This needs no big M.
    """
    departures = sorted({event for flow in flows for event in flow.boarding})
    lies_in = {event: _add_slice_choice(program, scope, timetable, event) for event in departures}
    penalties = pulp.LpAffineExpression()
    for flow in flows:
        for event, boards in flow.boarding.items():
            parts = {number: program.variable("boards_in_slice", 0, 1) for number in lies_in[event]}
            program.require("boards_in_one_slice", pulp.lpSum(parts.values()) == boards)
            for number, part in parts.items():
                program.require("boards_in_its_slice", part <= lies_in[event][number])
                penalties.addterm(part, flow.passengers * scope.penalty_per_slice * abs(number - flow.wished_slice))
    return penalties


def _add_slice_choice(program: Program, scope: Scope, timetable: Timetable, event: int) -> dict[int, pulp.LpVariable]:
    """A binary for each slice, which is 1 if the event lies in it.

    Time t lies in slice ⌊t·n / T⌋, so slice s begins at ⌈s·T / n⌉. With n > T some slices hold no time.
    """
    begins = [math.ceil(number * scope.network.period / scope.slices) for number in range(scope.slices + 1)]
    name = f"in_slice_e{scope.network.events.id[event]}"
    lies_in = {number: program.binary(name) for number in range(scope.slices) if begins[number] < begins[number + 1]}
    time = timetable.on_the_clock(event).term
    program.require("one_slice", pulp.lpSum(lies_in.values()) == 1)
    program.require("slice_begin", weighted_sum((begins[s], chosen) for s, chosen in lies_in.items()) <= time)
    program.require("slice_end", weighted_sum((begins[s + 1] - 1, chosen) for s, chosen in lies_in.items()) >= time)
    return lies_in
