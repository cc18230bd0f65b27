"""What solving a block of stages gives, whichever method solved it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Generic, TypeVar

Solution = TypeVar("Solution")

PROOF_GAP = 1e-6
"""The relative gap at which a solution counts as optimal, unless the user allows more."""
_SOLVER_TOLERANCE = 1e-5


class Status(StrEnum):
    """`OPTIMAL` and `INFEASIBLE` are proved; running out of time gives one of the other two."""

    OPTIMAL = "optimal"
    FEASIBLE = "feasible"
    INFEASIBLE = "infeasible"
    NO_SOLUTION = "no_solution"


@dataclass(frozen=True)
class BlockResult(Generic[Solution]):
    """The best solution of stages `first` to `last`, and what is proved about it.

    `solution` includes the earlier stages. `bound` is a proved lower bound on the block's objective.
    `reason` says in the user's words why there is no solution.
    """

    first: int
    last: int
    method: str
    status: Status
    solution: Solution | None = None
    objective: float | None = None
    bound: float | None = None
    seconds: float = 0.0
    reason: str = ""

    @property
    def stages(self) -> str:
        """The range as the command line writes it: "3" or "2-3"."""
        return str(self.first) if self.first == self.last else f"{self.first}-{self.last}"

    @property
    def gap(self) -> float | None:
        """(objective − bound) / objective."""
        if self.objective is None or self.bound is None:
            return None
        return relative_gap(self.objective, self.bound)

    def judged(self, gap: float) -> BlockResult[Solution]:
        """Return a copy whose status follows from its objective and bound, given the allowed gap.

        A bound that the solution beats by more than a solver's tolerance was never proved, and is dropped.
        """
        if self.objective is None:
            return self
        if self.bound is not None and self.bound > self.objective + _SOLVER_TOLERANCE * max(1.0, abs(self.objective)):
            return replace(self, status=Status.FEASIBLE, bound=None)
        proved = self.gap is not None and self.gap <= max(gap, PROOF_GAP)
        bound = None if self.bound is None else min(self.bound, self.objective)
        return replace(self, status=Status.OPTIMAL if proved else Status.FEASIBLE, bound=bound)


def relative_gap(objective: float, bound: float) -> float:
    """The share of the objective that the bound leaves open; 0 if they differ by rounding alone."""
    if objective - bound <= 1e-9:
        return 0.0
    return (objective - bound) / (abs(objective) or abs(bound))
