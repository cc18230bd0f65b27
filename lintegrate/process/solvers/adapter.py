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
from lintegrate.process.result import PROOF_GAP, Status, relative_gap
from lintegrate.process.solvers.job import Job, Matrix, Observer, SolverUnusable, Vector, Verdict, strict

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
        return cls((insisted or preferred or "highs").lower(), insisted is not None)

    def run(self, job: Job) -> Verdict:
        if not job.seconds_left():
            return Verdict()
        try:
            if self.name not in SOLVERS:
                raise SolverUnusable(f"the solvers are {', '.join(SOLVERS)}")
            largest = _LARGEST_IN_PROCESS if job.nodes is None else _LARGEST_BRIEF_IN_PROCESS
            apart = self.name == "highs" and len(job.matrix.cost) > largest
            return importlib.import_module(f"{__package__}.{'highs_process' if apart else self.name}").solve(job)
        except SolverUnusable as error:
            cause = f"{SOLVERS.get(self.name, self.name)} cannot be used: {error}"
        if self.insisted or self.name == "highs":
            raise InputError(Fault(cause, "Choose another solver with --solver"))
        if self.name not in _noticed:
            _noticed.add(self.name)
            _logger.info("%s. Using HiGHS.", cause)
        return Solver().run(job)


HIGHS = Solver()


@dataclass(frozen=True)
class Answer:
    """The best solution found, if any, and the proved lower bound."""

    status: Status
    objective: float | None = None
    bound: float | None = None
    values: Values = field(default_factory=dict)

    def value(self, term: Term) -> float:
        expression = pulp.LpAffineExpression(term)
        return expression.constant + sum(factor * self.values[variable] for variable, factor in expression.items())


def solve_program(
    problem: pulp.LpProblem,
    budget: Budget,
    solver: Solver = HIGHS,
    start: Values | None = None,
    stages: str | None = None,
    nodes: int | None = None,
) -> Answer:
    """Minimise the problem. The problem and its variables are left as they are.

    Parameters
    ----------
    start
        Values for some or all of the variables. The solver fills in the rest, and the answer is no worse than that
        solution. A start that cannot be completed is ignored.
    stages
        The block under whose name progress is reported; without it nothing is reported.
    nodes
        A limit on the branching that, unlike a time limit, gives the same answer on every run.
    """
    if problem.sense != pulp.LpMinimize:
        raise ValueError("only minimisation is supported: negate the objective")
    variables = problem.variables()
    job = Job(Matrix.of(problem, variables), budget, nodes=nodes)
    if np.any(job.matrix.lower > job.matrix.upper):
        return Answer(Status.INFEASIBLE)
    if start is not None:
        given = np.array([*(start.get(variable, math.nan) for variable in variables), 1.0])
        job = replace(job, start=_completed(given, job, solver))
    verdict = solver.run(job if stages is None else replace(job, observe=_reporter(budget, stages)))

    found = [values for values in (verdict.values, job.start) if values is not None]
    if not found:
        return Answer(Status.INFEASIBLE) if verdict.infeasible else Answer(Status.NO_SOLUTION, bound=verdict.bound)
    best = min(found, key=lambda values: float(job.matrix.cost @ values))
    best = np.where(job.matrix.integer, np.round(best), best)
    objective = float(job.matrix.cost @ best)
    bound = believable(verdict.bound, objective)
    proved = bound is not None and relative_gap(objective, bound) <= max(budget.gap, PROOF_GAP)
    values = dict(zip(variables, best.tolist(), strict=False))
    return Answer(Status.OPTIMAL if proved else Status.FEASIBLE, objective, bound, values)


def believable(bound: float | None, objective: float) -> float | None:
    """The bound, unless a solution with this objective refutes it by more than rounding."""
    if bound is None or bound > objective + PROOF_GAP * max(1.0, abs(objective)):
        return None
    return min(bound, objective)


def _completed(given: Vector, job: Job, solver: Solver) -> Vector | None:
    """A feasible solution with these values wherever they are not NaN."""
    if not np.isnan(given).any():
        return given if job.matrix.admits(given) else None
    rest = job.matrix.fixing(given)
    if np.any(rest.lower > rest.upper):
        return None
    return solver.run(Job(rest, strict(job.budget.share(0.5)), nodes=_COMPLETION_NODES)).values


def _reporter(budget: Budget, stages: str) -> Observer:
    due = 0.0

    def observe(objective: float | None, bound: float | None) -> None:
        nonlocal due
        if time.monotonic() >= due:
            due = time.monotonic() + _REPORT_SECONDS
            budget.report(Progress(stages, "integer program", objective, bound))

    return observe
