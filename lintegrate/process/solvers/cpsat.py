"""Runs CP-SAT within a budget."""

from __future__ import annotations

import math
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

from ortools.sat.python import cp_model

from lintegrate.process.budget import Budget

POLL_SECONDS = 0.05


def run_cp_sat(
    model: cp_model.CpModel, budget: Budget, **parameters: Any
) -> tuple[cp_model.CpSolverStatus, cp_model.CpSolver]:
    """Solve, by default with one worker, so that a seed and a work limit give the same result every time.

    The solver has a thread of its own, which leaves the caller's free to take signals and to stop it.
    """
    solver = cp_model.CpSolver()
    settings = {"num_workers": 1, "random_seed": budget.seed % 2**31, "catch_sigint_signal": False, **parameters}
    if math.isfinite(budget.seconds_left):
        settings["max_time_in_seconds"] = budget.seconds_left
    for name, value in settings.items():
        if isinstance(value, list):
            getattr(solver.parameters, name).extend(value)
        else:
            setattr(solver.parameters, name, value)
    with ThreadPoolExecutor(1) as threads:
        solving = threads.submit(solver.solve, model)
        try:
            while wait([solving], POLL_SECONDS).not_done and not budget.spent:
                pass
        finally:
            while not solving.done():
                solver.stop_search()
                wait([solving], POLL_SECONDS)
    assert solving.result() != cp_model.MODEL_INVALID, model.validate() or solver.solution_info()
    return solving.result(), solver
