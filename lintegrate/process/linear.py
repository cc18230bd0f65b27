"""Sequential processes whose stages are stated with PuLP."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import pulp

from lintegrate.process.budget import Budget
from lintegrate.process.result import BlockResult, Status
from lintegrate.process.solvers.adapter import Solver, Term, solve_program
from lintegrate.process.solvers.call import Unbounded

Decisions = Mapping[str, float]
"""The value of each variable, by its name."""


@dataclass(frozen=True, eq=False)
class Stage:
    """Minimise `objective` subject to `constraints`. Both may use the variables of earlier stages.

    A variable belongs to the first stage that uses it. List it in `variables` if it is to be decided here although
    only later stages use it.
    """

    objective: Term
    constraints: Sequence[pulp.LpConstraint] = ()
    variables: Sequence[pulp.LpVariable] = ()
    _used: list[pulp.LpVariable] = field(init=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "constraints", tuple(self.constraints))
        if not all(isinstance(row, pulp.LpConstraint) for row in self.constraints):
            raise TypeError("each constraint must compare PuLP expressions, as in x + y <= 1")
        rows = [pulp.LpAffineExpression(self.objective), *self.constraints]
        object.__setattr__(self, "_used", [*self.variables, *(variable for row in rows for variable in row)])

    def value(self, decisions: Decisions) -> float:
        """The stage's own objective f_i."""
        objective = pulp.LpAffineExpression(self.objective)
        return objective.constant + sum(factor * decisions[variable.name] for variable, factor in objective.items())


class LinearProcess:
    """Stages and their weights λ, as a `Process`. A single stage minimises f_i, a block of several Σ λ_i·f_i.

    Among equally good solutions a block takes the one that the solver finds, which is the same on every run.
    """

    def __init__(self, stages: Iterable[Stage], weights: Sequence[float] | None = None, solver: str = "highs") -> None:
        self.stages = tuple(stages)
        self.weights = tuple([1.0] * len(self.stages) if weights is None else map(float, weights))
        self.solver = solver
        if not self.stages or len(self.weights) != len(self.stages):
            raise ValueError("a process needs at least one stage, and one weight for each")
        if not all(math.isfinite(weight) and weight >= 0 for weight in self.weights) or not any(self.weights):
            raise ValueError("weights must be finite and not negative, and at least one must be positive")
        named: dict[str, pulp.LpVariable] = {}
        for variable in (variable for stage in self.stages for variable in stage._used):
            if named.setdefault(variable.name, variable) is not variable:
                raise ValueError(f"two variables are named {variable.name}")

    @property
    def stage_count(self) -> int:
        """The number of stages."""
        return len(self.stages)

    def is_weighted(self, first: int, last: int) -> bool:
        """Whether any of these stages has a positive weight."""
        return any(self.weights[first - 1 : last])

    def effort(self, first: int, last: int) -> float:
        """The block's claim on the time, which grows with the square of its number of stages."""
        return (last - first + 1) ** 2

    def objective(self, decisions: Decisions) -> float:
        """f = Σ λ_i·f_i over all stages."""
        return sum(weight * stage.value(decisions) for weight, stage in zip(self.weights, self.stages, strict=True))

    def solve_block(
        self, first: int, last: int, earlier: Decisions, starts: Sequence[Decisions], budget: Budget
    ) -> BlockResult[Decisions]:
        """Solve these stages as one program, with the earlier decisions as constants and from the best start."""
        stages = self.stages[first - 1 : last]
        weighted = list(zip(self.weights[first - 1 : last] if first < last else [1.0], stages, strict=True))
        problem = pulp.LpProblem("block")
        own = {variable.name: variable for stage in stages for variable in stage._used if variable.name not in earlier}
        objective = _given(pulp.lpSum(weight * stage.objective for weight, stage in weighted), earlier)
        problem.setObjective(objective + pulp.LpAffineExpression(dict.fromkeys(own.values(), 0)))
        for row in (row for stage in stages for row in stage.constraints):
            problem.addConstraint(pulp.LpConstraint(_given(row, earlier), row.sense))
        best = min(
            starts, key=lambda start: sum(weight * stage.value(start) for weight, stage in weighted), default=None
        )
        start = None if best is None else {variable: best[name] for name, variable in own.items()}

        result: BlockResult[Decisions] = BlockResult(first, last, "milp", Status.NO_SOLUTION)
        try:
            solved = solve_program(problem, budget, Solver.chosen(self.solver), start, result.stages)
        except Unbounded:
            raise ValueError(f"the objective of block {result.stages} has no lower limit") from None
        decided = {**earlier, **{variable.name: value + 0.0 for variable, value in solved.values.items()}}
        reason = f"Block {result.stages} has no solution that fits the stages before it."
        return BlockResult(
            first,
            last,
            result.method,
            solved.status,
            None if solved.objective is None else decided,
            solved.objective,
            solved.bound,
            reason=reason if solved.status is Status.INFEASIBLE else solved.breakdown,
        )


def _given(row: pulp.LpAffineExpression | pulp.LpConstraint, earlier: Decisions) -> pulp.LpAffineExpression:
    """The expression with the earlier stages' values in place of their variables."""
    fixed = sum(factor * earlier[variable.name] for variable, factor in row.items() if variable.name in earlier)
    free = [(variable, factor) for variable, factor in row.items() if variable.name not in earlier]
    return pulp.LpAffineExpression(free, row.constant + fixed)
