"""HiGHS, through highspy."""

from __future__ import annotations

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import highspy
import numpy as np

from lintegrate.process.solvers.job import Job, Matrix, SolverUnusable, Unbounded, Vector, Verdict, finite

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


def solve(job: Job, on_solution: Callable[[Vector], None] | None = None) -> Verdict:
    """HiGHS runs in a thread of its own, so that the caller's thread goes on handling signals."""
    abandoned = threading.Event()
    with ThreadPoolExecutor(1) as pool:
        try:
            return pool.submit(_run, job, abandoned, on_solution).result()
        finally:
            abandoned.set()


def _run(job: Job, abandoned: threading.Event, on_solution: Callable[[Vector], None] | None) -> Verdict:
    highs = load(job.matrix)
    options: dict[str, Any] = {"time_limit": job.seconds_left(), "mip_rel_gap": job.gap, "mip_abs_gap": 1e-9}
    options |= {"threads": job.budget.threads, "random_seed": job.budget.seed % 2**31}
    if job.nodes is not None:
        options["mip_max_nodes"] = job.nodes
    for name, value in options.items():
        highs.setOptionValue(name, value)
    if job.start is not None:
        highs.setSolution(len(job.start), np.arange(len(job.start), dtype=np.int32), job.start)
    _watch(highs, job, abandoned)
    if on_solution is not None:
        highs.cbMipImprovingSolution.subscribe(lambda event: on_solution(np.array(event.data_out.mip_solution)))
    try:
        highs.run()
        if highs.getModelStatus() == _Status.kUnboundedOrInfeasible:
            return _without_objective(highs, job)
        return _verdict(highs, job)
    finally:
        highspy.Highs.resetGlobalScheduler(True)  # or the next run could not choose its number of threads


def _watch(highs: highspy.Highs, job: Job, abandoned: threading.Event) -> None:
    def on_branching(event: Any) -> None:
        objective = finite(event.data_out.mip_primal_bound)
        job.observe(objective, finite(event.data_out.mip_dual_bound))
        if abandoned.is_set() or not job.seconds_left(objective is not None):
            event.interrupt()

    def on_iteration(event: Any) -> None:
        if abandoned.is_set() or job.budget.interrupt.is_set():
            event.interrupt()

    highs.cbMipInterrupt.subscribe(on_branching)
    if not job.matrix.integer.any():
        highs.cbSimplexInterrupt.subscribe(on_iteration)
        highs.cbIpmInterrupt.subscribe(on_iteration)


def _without_objective(highs: highspy.Highs, job: Job) -> Verdict:
    """Tells an unbounded problem from an infeasible one."""
    count = len(job.matrix.cost)
    highs.changeColsCost(count, np.arange(count, dtype=np.int32), np.zeros(count))
    highs.run()
    if highs.getModelStatus() == _Status.kOptimal:
        raise Unbounded
    return Verdict(infeasible=highs.getModelStatus() == _Status.kInfeasible)


def _verdict(highs: highspy.Highs, job: Job) -> Verdict:
    status, info = highs.getModelStatus(), highs.getInfo()
    if status == _Status.kUnbounded:
        raise Unbounded
    if status not in _STOPPED:
        return Verdict(infeasible=status == _Status.kInfeasible)
    solved = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
    values = np.array(highs.getSolution().col_value) if solved else None
    if job.matrix.integer.any():
        return Verdict(values, finite(info.mip_dual_bound))
    return Verdict(values, info.objective_function_value if status == _Status.kOptimal else None)
