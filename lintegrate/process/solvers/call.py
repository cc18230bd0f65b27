"""What every solver is given, and what it hands back."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pulp
from numpy.typing import NDArray
from scipy.sparse import csr_matrix

from lintegrate.process.budget import Budget
from lintegrate.process.result import PROOF_GAP

Vector = NDArray[np.float64]
Observer = Callable[[float | None, float | None], None]
"""Hears of the best objective and the bound so far."""

_TOLERANCE = 1e-5
_LAST_CHANCE_SECONDS = 1.0
_BRIEF_SECONDS = 1.0
_BRIEF_GAP_IF_COUNTED = 0.01


class SolverUnusable(Exception):
    """The solver is not installed, its licence does not cover the model, or it broke down."""


class Unbounded(ValueError):
    """The objective can be lowered without end."""


@dataclass(frozen=True, eq=False)
class Matrix:
    """A minimisation problem as arrays. The last column is fixed to 1 and carries the objective's constant."""

    cost: Vector
    lower: Vector
    upper: Vector
    integer: NDArray[np.bool_]
    rows: csr_matrix
    row_lower: Vector
    row_upper: Vector

    @classmethod
    def of(cls, problem: pulp.LpProblem, variables: Sequence[pulp.LpVariable]) -> Matrix:
        """The arrays of a PuLP problem, with its variables as columns in this order."""
        column = {id(variable): place for place, variable in enumerate(variables)}
        objective, constraints = pulp.LpAffineExpression(problem.objective), problem.constraints()
        cost = np.zeros(len(variables) + 1)
        cost[[column[id(variable)] for variable in objective]] = list(objective.values())
        cost[-1] = objective.constant
        entries = np.fromiter((value for row in constraints for value in row.values()), float)
        columns = np.fromiter((column[id(variable)] for row in constraints for variable in row), np.int32)
        begins = np.cumsum([0, *map(len, constraints)])
        rows = csr_matrix((entries, columns, begins), shape=(len(constraints), len(cost)))
        rows.eliminate_zeros()
        return cls(
            cost,
            _limits([*(variable.lowBound for variable in variables), 1], -math.inf),
            _limits([*(variable.upBound for variable in variables), 1], math.inf),
            np.array([*(variable.cat == pulp.LpInteger for variable in variables), False]),
            rows,
            _limits([row.getLb() for row in constraints], -math.inf),
            _limits([row.getUb() for row in constraints], math.inf),
        )

    def fixing(self, values: Vector) -> Matrix:
        """The same problem with each column fixed whose value is not NaN."""
        free = np.isnan(values)
        lower, upper = np.maximum(self.lower, values), np.minimum(self.upper, values)
        return replace(self, lower=np.where(free, self.lower, lower), upper=np.where(free, self.upper, upper))

    def admits(self, values: Vector) -> bool:
        """Whether these values keep every bound, row and integrality, up to the solvers' tolerances."""
        activity, room = self.rows @ values, _TOLERANCE * (1 + abs(self.rows) @ np.maximum(abs(values), 1))
        return bool(
            np.all((values >= self.lower - _TOLERANCE) & (values <= self.upper + _TOLERANCE))
            and np.all((activity >= self.row_lower - room) & (activity <= self.row_upper + room))
            and np.all(abs(values - np.round(values))[self.integer] <= 10 * _TOLERANCE)
        )


@dataclass(frozen=True, eq=False)
class SolverCall:
    """One run of a solver. `start` is a feasible solution; `nodes` limits the branching."""

    matrix: Matrix
    budget: Budget
    start: Vector | None = None
    nodes: int | None = None
    observe: Observer = lambda objective, bound: None

    @property
    def gap(self) -> float:
        """The gap to ask for: less than a proof needs, since objectives are recomputed afterwards."""
        return max(self.budget.gap, PROOF_GAP / 10)

    def seconds_left(self, has_solution: bool = False) -> float:
        """A run without any solution may go on to the last deadline."""
        if self.budget.interrupt.is_set():
            return 0.0
        deadline = self.budget.deadline
        if not has_solution and self.start is None and math.isfinite(self.budget.last_deadline):
            deadline = max(deadline, self.budget.last_deadline)
        return max(0.0, deadline - time.monotonic())


@dataclass(frozen=True, eq=False)
class SolverResult:
    """The solver's best solution and its bound, if it has them, and whether it proved that there is no solution.

    `breakdown` says what ended the run if that was neither a proof nor one of our limits. Such a run has no bound.
    """

    values: Vector | None = None
    bound: float | None = None
    infeasible: bool = False
    breakdown: str = ""


def strict(budget: Budget) -> Budget:
    """The budget for a run that ends at its deadline even if it has no solution."""
    return replace(budget, last_deadline=budget.deadline)


def briefly(budget: Budget) -> Budget:
    """The budget for a program of which only the bound is wanted. Where work is counted, a gap ends it early."""
    if budget.iterations is None:
        return strict(replace(budget.at_most(_BRIEF_SECONDS), gap=0.0))
    return strict(replace(budget, gap=_BRIEF_GAP_IF_COUNTED))


def with_last_chance(budget: Budget) -> Budget:
    """The budget for a step without which there is no plan at all. It may overrun a little to find any solution."""
    return replace(budget, last_deadline=max(budget.last_deadline, time.monotonic() + _LAST_CHANCE_SECONDS))


def finite(value: float) -> float | None:
    """`None` for the huge numbers by which solvers say that they have no value."""
    return value if abs(value) < 1e29 else None


def _limits(values: Sequence[float | None], missing: float) -> Vector:
    return np.array([missing if value is None else value for value in values], dtype=float)
