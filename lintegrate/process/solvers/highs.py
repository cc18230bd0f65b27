"""HiGHS, through highspy."""

from __future__ import annotations

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any

import highspy
import numpy as np

from lintegrate.process.solvers.call import Matrix, SolverCall, SolverResult, SolverUnusable, Unbounded, Vector, finite

_Status = highspy.HighsModelStatus
_STOPPED = (_Status.kOptimal, _Status.kTimeLimit, _Status.kInterrupt, _Status.kSolutionLimit)


def load(matrix: Matrix) -> highspy.Highs:
    """A silent solver that holds the problem."""
    model = highspy.HighsLp()
    model.num_row_, model.num_col_ = matrix.rows.shape
    model.col_cost_, model.col_lower_, model.col_upper_ = matrix.cost, matrix.lower, matrix.upper
    model.row_lower_, model.row_upper_ = matrix.row_lower, matrix.row_upper
    entries = model.a_matrix_
    entries.format_ = highspy.MatrixFormat.kRowwise
    entries.start_, entries.index_, entries.value_ = matrix.rows.indptr, matrix.rows.indices, matrix.rows.data
    if matrix.integer.any():
        kinds = highspy.HighsVarType.kContinuous, highspy.HighsVarType.kInteger
        model.integrality_ = [kinds[integer] for integer in matrix.integer.tolist()]
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    if highs.passModel(model) == highspy.HighsStatus.kError:
        raise SolverUnusable("the model holds numbers that are too large for it")
    return highs


def solve(call: SolverCall, on_solution: Callable[[Vector], None] | None = None) -> SolverResult:
    """HiGHS runs in a thread of its own, so that the caller's thread goes on handling signals."""
    abandoned = threading.Event()
    with ThreadPoolExecutor(1) as threads:
        try:
            return threads.submit(_run, call, abandoned, on_solution).result()
        finally:
            abandoned.set()


def _run(call: SolverCall, abandoned: threading.Event, on_solution: Callable[[Vector], None] | None) -> SolverResult:
    highs = load(call.matrix)
    options: dict[str, Any] = {"time_limit": call.seconds_left(), "mip_rel_gap": call.gap, "mip_abs_gap": 1e-9}
    options |= {"threads": call.budget.threads, "random_seed": call.budget.seed % 2**31}
    if call.nodes is not None:
        options["mip_max_nodes"] = call.nodes
    for name, value in options.items():
        highs.setOptionValue(name, value)
    if call.start is not None:
        highs.setSolution(len(call.start), np.arange(len(call.start), dtype=np.int32), call.start)
    _subscribe(highs, call, abandoned)
    if on_solution is not None:
        highs.cbMipImprovingSolution.subscribe(lambda event: on_solution(np.array(event.data_out.mip_solution)))
    try:
        highs.run()
        if highs.getModelStatus() == _Status.kUnboundedOrInfeasible:
            return _without_objective(highs, call)
        return _result(highs, call)
    finally:
        highspy.Highs.resetGlobalScheduler(True)  # or the next run could not choose its number of threads


def _subscribe(highs: highspy.Highs, call: SolverCall, abandoned: threading.Event) -> None:
    """Pass on the progress of HiGHS, and interrupt it when the time is up. It notices Ctrl-C in no other way."""

    def on_branching(event: Any) -> None:
        objective = finite(event.data_out.mip_primal_bound)
        call.observe(objective, finite(event.data_out.mip_dual_bound))
        if abandoned.is_set() or not call.seconds_left(objective is not None):
            event.interrupt()

    def on_iteration(event: Any) -> None:
        if abandoned.is_set() or call.budget.interrupt.is_set():
            event.interrupt()

    highs.cbMipInterrupt.subscribe(on_branching)
    if not call.matrix.integer.any():
        highs.cbSimplexInterrupt.subscribe(on_iteration)
        highs.cbIpmInterrupt.subscribe(on_iteration)


def _without_objective(highs: highspy.Highs, call: SolverCall) -> SolverResult:
    """Tells an unbounded problem from an infeasible one."""
    count = len(call.matrix.cost)
    highs.changeColsCost(count, np.arange(count, dtype=np.int32), np.zeros(count))
    highs.run()
    if highs.getModelStatus() == _Status.kOptimal:
        raise Unbounded
    return replace(_result(highs, call), values=None, bound=None)


def _result(highs: highspy.Highs, call: SolverCall) -> SolverResult:
    status, info = highs.getModelStatus(), highs.getInfo()
    if status == _Status.kUnbounded:
        raise Unbounded
    if status == _Status.kInfeasible:
        return SolverResult(infeasible=True)
    solved = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
    values = np.array(highs.getSolution().col_value) if solved else None
    if status not in _STOPPED:
        return SolverResult(values, breakdown=highs.modelStatusToString(status).lower())
    if call.matrix.integer.any():
        return SolverResult(values, finite(info.mip_dual_bound))
    return SolverResult(values, info.objective_function_value if status == _Status.kOptimal else None)
