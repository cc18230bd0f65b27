"""An integer program under construction, whose variables and rows each belong to a stage."""

from __future__ import annotations

import time
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

import pulp

from lintegrate.process.budget import Budget
from lintegrate.process.solvers.adapter import Term

_CLOCK_INTERVAL = 2000


class OutOfTime(Exception):
    """The program could not be built with time left to solve it."""


class Program:
    """A PuLP problem. New variables and rows belong to `stage`, and are named by their family and a number.

    Building ends with `OutOfTime` once it has taken longer than the budget has left, since handing a program to a
    solver and freeing it take about as long again.
    """

    def __init__(self, budget: Budget | None = None) -> None:
        self.problem = pulp.LpProblem("lintegrate")
        self._objective = pulp.LpAffineExpression()
        self.stage = 1
        self.variables: dict[int, list[pulp.LpVariable]] = {}
        self.rows: dict[int, list[pulp.LpConstraint]] = {}
        self._budget, self._began = budget, time.monotonic()
        self._counts: Counter[str] = Counter()
        self._steps = 0

    def variable(
        self, family: str, lower: float = 0, upper: float | None = None, whole: bool = False
    ) -> pulp.LpVariable:
        """A new variable between these bounds, which takes whole values only if `whole`."""
        kind = pulp.LpInteger if whole else pulp.LpContinuous
        variable = self.problem.add_variable(self._name(family), lower, upper, kind)
        self._objective[variable] = 0  # makes it part of the problem, even if no row holds it
        self.variables.setdefault(self.stage, []).append(variable)
        return variable

    def binary(self, family: str) -> pulp.LpVariable:
        """A new variable that is 0 or 1."""
        return self.variable(family, 0, 1, whole=True)

    def require(self, family: str, row: pulp.LpConstraint) -> None:
        """Add a row."""
        self.problem.addConstraint(row, self._name(family))
        self.rows.setdefault(self.stage, []).append(row)

    def charge(self, cost: Term) -> None:
        """Add to the objective."""
        self._objective.addInPlace(cost)

    def finished(self) -> pulp.LpProblem:
        """The problem, with everything that was charged as its objective."""
        self.problem.setObjective(self._objective)
        return self.problem

    def _name(self, family: str) -> str:
        self._steps += 1
        if self._steps % _CLOCK_INTERVAL == 0:
            self.check_clock()
        self._counts[family] += 1
        return f"{family}_{self._counts[family]}"

    @property
    def age(self) -> float:
        """Seconds since building began."""
        return time.monotonic() - self._began

    def check_clock(self) -> None:
        """Raise `OutOfTime` if building has taken longer than the budget has left."""
        if self._budget is not None and self._budget.seconds_left < self.age:
            raise OutOfTime


def weighted_sum(terms: Iterable[tuple[float, Term]]) -> pulp.LpAffineExpression:
    """Σ factor·term. The factors may be NumPy numbers."""
    return pulp.lpSum(float(factor) * term for factor, term in terms)


class Ranged(NamedTuple):
    """A term with the least and the greatest value that it can take."""

    term: Term
    low: float
    high: float

    @classmethod
    def exactly(cls, value: float) -> Ranged:
        """A constant."""
        return cls(value, value, value)

    def plus(self, amount: float) -> Ranged:
        """The term with a constant added."""
        return Ranged(self.term + amount, self.low + amount, self.high + amount)

    def negated(self) -> Ranged:
        """The term with the opposite sign."""
        return Ranged(-self.term, -self.high, -self.low)


def product(program: Program, family: str, switch: Term, amount: Ranged) -> Term:
    """A linear term that is at least switch·amount for a binary switch, and equals it when minimised."""
    if amount.low == amount.high:
        return amount.low * switch
    above_low = program.variable(family)
    # This is McCormick's inequality. Its big M is the amount's range: with the switch off the right side is at most
    # 0, and with it on the right side is amount − low.
    program.require(family, above_low >= amount.term - amount.high + (amount.high - amount.low) * switch)
    return amount.low * switch + above_low
