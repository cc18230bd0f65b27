"""A program that gains rows between solves, as cutting planes need it. HiGHS goes on from its last basis."""

from __future__ import annotations

from dataclasses import replace

import highspy
import numpy as np
from scipy.sparse import csr_matrix, vstack

from lintegrate.process.budget import Budget
from lintegrate.process.solvers.adapter import HIGHS
from lintegrate.process.solvers.call import Matrix, SolverCall, SolverResult, Vector
from lintegrate.process.solvers.highs import load


class GrowingProgram:
    """An integer program with the cuts that have been added to it."""

    def __init__(self, matrix: Matrix) -> None:
        self._matrix = matrix
        self._highs = load(replace(matrix, integer=np.zeros_like(matrix.integer)))
        self._highs.setOptionValue("threads", 1)

    def cut(self, rows: csr_matrix, lower: Vector) -> None:
        """Require each of these rows to reach its lower bound."""
        old, upper = self._matrix, np.full(len(lower), np.inf)
        self._highs.addRows(len(lower), lower, upper, rows.nnz, rows.indptr[:-1], rows.indices, rows.data)
        bounds = {"row_lower": np.append(old.row_lower, lower), "row_upper": np.append(old.row_upper, upper)}
        self._matrix = replace(old, rows=vstack([old.rows, rows], format="csr"), **bounds)

    def solve_relaxation(self, budget: Budget) -> SolverResult:
        """The optimum with fractional values. The result is empty if there is none, or if the time runs out."""
        highs = self._highs
        highs.setOptionValue("time_limit", highs.getRunTime() + budget.seconds_left)  # Its clock runs on.
        try:
            highs.run()
        finally:
            highspy.Highs.resetGlobalScheduler(True)
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return SolverResult()
        return SolverResult(np.array(highs.getSolution().col_value), highs.getInfo().objective_function_value)

    def solve(self, budget: Budget, nodes: int) -> SolverResult:
        """The best whole values and the bound that this many nodes of branching give."""
        return HIGHS.run(SolverCall(self._matrix, budget, nodes=nodes))
