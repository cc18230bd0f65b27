"""Solves a PuLP problem within a budget, and says only what is true of the result."""

from __future__ import annotations

import importlib
import logging
import math
import time
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TypeAlias

import numpy as np
import pulp

from lintegrate.errors import Fault, InputError
from lintegrate.process.budget import Budget, Progress
from lintegrate.process.result import PROOF_GAP, Status, checked_bound, relative_gap
from lintegrate.process.solvers.call import Matrix, Observer, SolverCall, SolverResult, SolverUnusable, Vector, strict

SOLVERS = {"highs": "HiGHS", "cbc": "CBC", "gurobi": "Gurobi"}

Term: TypeAlias = pulp.LpAffineExpression | pulp.LpVariable | float
Values = Mapping[pulp.LpVariable, float]

_REPORT_SECONDS = 0.25
_COMPLETION_NODES = 500
_LARGEST_IN_PROCESS = 3000  # variables; a process takes half a second to start
_LARGEST_BRIEF_IN_PROCESS = 30_000
_logger = logging.getLogger(__name__)
_noticed: set[str] = set()


@dataclass(frozen=True)
class Solver:
    """Which solver to use. One that the user does not insist on gives way to HiGHS if it cannot be used."""

    name: str = "highs"
    insisted: bool = True

    @classmethod
    def chosen(cls, insisted: str | None, preferred: str | None = None) -> Solver:
        """The solver that the user insists on, or else the one that the dataset prefers, or else HiGHS."""
        return cls((insisted or preferred or "highs").lower(), insisted is not None)

    def run(self, call: SolverCall) -> SolverResult:
        """Hand the call to this solver. HiGHS gets a process of its own for a large program."""
        if not call.seconds_left():
            return SolverResult()
        try:
            if self.name not in SOLVERS:
                raise SolverUnusable(f"the solvers are {', '.join(SOLVERS)}")
            largest = _LARGEST_IN_PROCESS if call.nodes is None else _LARGEST_BRIEF_IN_PROCESS
            apart = self.name == "highs" and len(call.matrix.cost) > largest
            result = importlib.import_module(f"{__package__}.{'highs_process' if apart else self.name}").solve(call)
            return self._after_breakdown(result, call) if result.breakdown else result
        except SolverUnusable as error:
            cause = f"{SOLVERS.get(self.name, self.name)} cannot be used: {error}"
        if self.insisted or self.name == "highs":
            raise InputError(Fault(cause, "Choose another solver with --solver"))
        if self.name not in _noticed:
            _noticed.add(self.name)
            _logger.info("%s. Using HiGHS.", cause)
        return Solver().run(call)

    def _after_breakdown(self, result: SolverResult, call: SolverCall) -> SolverResult:
        """Tell the user, and believe nothing of the result but a solution that passes our own check."""
        remedy = "Try another --solver or --method search"
        _logger.warning("%s", text := f"{SOLVERS[self.name]} broke off: {result.breakdown}. {remedy}.")
        is_sound = result.values is not None and call.matrix.admits(result.values)
        return SolverResult(result.values if is_sound else None, breakdown=text)


HIGHS = Solver()


@dataclass(frozen=True)
class ProgramResult:
    """The best solution found, if any, and the proved lower bound. `breakdown` says why a solver gave up."""

    status: Status
    objective: float | None = None
    bound: float | None = None
    values: Values = field(default_factory=dict)
    breakdown: str = ""

    def value(self, term: Term) -> float:
        """What a variable or an expression amounts to in the solution."""
        expression = pulp.LpAffineExpression(term)
        return expression.constant + sum(factor * self.values[variable] for variable, factor in expression.items())


def solve_program(
    problem: pulp.LpProblem,
    budget: Budget,
    solver: Solver = HIGHS,
    start: Values | None = None,
    stages: str | None = None,
    nodes: int | None = None,
) -> ProgramResult:
    """Minimise the problem. The problem and its variables are left as they are.

    Parameters
    ----------
    start
        Values for some or all of the variables. The solver fills in the rest, and the result is no worse than that
        solution. A start that cannot be completed is ignored.
    stages
        The block under whose name progress is reported; without it nothing is reported.
    nodes
        A limit on the branching that, unlike a time limit, gives the same result on every run.
    """
    if problem.sense != pulp.LpMinimize:
        raise ValueError("only minimisation is supported: negate the objective")
    variables = problem.variables()
    call = SolverCall(Matrix.of(problem, variables), budget, nodes=nodes)
    if np.any(call.matrix.lower > call.matrix.upper):
        return ProgramResult(Status.INFEASIBLE)
    if start is not None:
        given = np.array([*(start.get(variable, math.nan) for variable in variables), 1.0])
        call = replace(call, start=_completed(given, call, solver))
    result = solver.run(call if stages is None else replace(call, observe=_reporter(budget, stages)))

    found = [values for values in (result.values, call.start) if values is not None]
    if not found:
        return (
            ProgramResult(Status.INFEASIBLE)
            if result.infeasible
            else ProgramResult(Status.NO_SOLUTION, bound=result.bound, breakdown=result.breakdown)
        )
    best = min(found, key=lambda values: float(call.matrix.cost @ values))
    best = np.where(call.matrix.integer, np.round(best), best)
    objective = float(call.matrix.cost @ best)
    bound = checked_bound(math.inf if result.infeasible else result.bound, objective, "the solver")
    proved = bound is not None and relative_gap(objective, bound) <= max(budget.gap, PROOF_GAP)
    values = dict(zip(variables, best.tolist(), strict=False))
    return ProgramResult(Status.OPTIMAL if proved else Status.FEASIBLE, objective, bound, values)


def _completed(given: Vector, call: SolverCall, solver: Solver) -> Vector | None:
    """A feasible solution with these values wherever they are not NaN."""
    if not np.isnan(given).any():
        return given if call.matrix.admits(given) else None
    rest = call.matrix.fixing(given)
    if np.any(rest.lower > rest.upper):
        return None
    return solver.run(SolverCall(rest, strict(call.budget.share(0.5)), nodes=_COMPLETION_NODES)).values


def _reporter(budget: Budget, stages: str) -> Observer:
    due = 0.0

    def observe(objective: float | None, bound: float | None) -> None:
        nonlocal due
        if time.monotonic() >= due:
            due = time.monotonic() + _REPORT_SECONDS
            budget.report(Progress(stages, "integer program", objective, bound))

    return observe
