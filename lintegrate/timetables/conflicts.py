"""Fits events into their windows with CP-SAT, and narrows down the windows that cannot be kept together."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from lintegrate.process.budget import Budget
from lintegrate.process.solvers.cpsat import run_cp_sat
from lintegrate.timetables.windows import Windows
from lintegrate.transit.arrays import Ints

_PLAIN_SEARCH = {"linearization_level": 0, "cp_model_presolve": False, "cp_model_probing_level": 0, "symmetry_level": 0}
_NARROWING_STEPS = 60
_NARROWING_WORK = 0.5


class WindowResult(NamedTuple):
    """Times that keep the windows, or windows that no times keep; neither if the budget ran out."""

    times: Ints | None = None
    conflict: Ints | None = None


def fit_windows(windows: Windows, chosen: Ints, budget: Budget, blame_within: float | None = None) -> WindowResult:
    """Find times that keep the chosen windows, or prove that there are none.

    With `blame_within`, CP-SAT does at most that much work, and a conflict holds only the windows that its proof used.
    """
    model, period = cp_model.CpModel(), windows.period
    rows = np.column_stack([windows.tail, windows.head, windows.lower % period, windows.span])[chosen]
    events, uses = np.unique(rows[:, :2], return_counts=True)
    anchor = events[uses.argmax()]  # Rotating all times, the clock's too, changes nothing, so one may be 0.
    time = {event: model.new_int_var(0, 0 if event == anchor else period - 1, "") for event in events.tolist()}
    switches = {}
    for window, (tail, head, lower, span) in zip(chosen.tolist(), rows.tolist(), strict=True):
        if budget.spent:
            return WindowResult()
        # The two times differ by less than T and lower is below T, so at most two periods lie between them.
        periods = model.new_int_var(0, 1 + (lower + span > period), "")
        rule = model.add_linear_constraint(time[head] - time[tail] + period * periods, lower, lower + span)
        if blame_within is not None:
            switch = model.new_bool_var("")
            rule.only_enforce_if(switch)
            model.add_assumption(switch)
            switches[switch.index] = window
    limit = {} if blame_within is None else {"max_deterministic_time": blame_within}
    status, solver = run_cp_sat(model, budget, **_PLAIN_SEARCH, **limit)
    if status == cp_model.INFEASIBLE:
        blamed = [switches[switch] for switch in solver.sufficient_assumptions_for_infeasibility()]
        return WindowResult(conflict=np.sort(blamed) if blamed else chosen)
    if status == cp_model.UNKNOWN:
        return WindowResult()
    times = np.zeros(windows.clock + 1, dtype=np.int64)
    times[events] = [solver.value(variable) for variable in time.values()]
    return WindowResult(times)


def narrow_conflict(windows: Windows, conflict: Ints, budget: Budget) -> Ints:
    """Drop one window after another for as long as the rest still conflict, within a fixed amount of work."""
    blamed = fit_windows(windows, conflict, budget, _NARROWING_WORK * _NARROWING_STEPS).conflict
    if blamed is None:
        return conflict
    conflict = blamed
    for window in blamed[:_NARROWING_STEPS].tolist():
        if window in conflict and len(conflict) > 1:
            smaller = fit_windows(windows, conflict[conflict != window], budget, _NARROWING_WORK).conflict
            conflict = conflict if smaller is None else smaller
    return conflict
