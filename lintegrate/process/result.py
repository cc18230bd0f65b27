"""What solving a block of stages gives, whichever method solved it."""

from __future__ import annotations

import logging
import math
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Generic, TypeVar

log = logging.getLogger(__name__)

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
        """Return a copy whose status follows from its objective and its checked bound, given the allowed gap."""
        if self.objective is None:
            return self
        bound = checked_bound(self.bound, self.objective, f"block {self.stages} ({self.method})")
        proved = bound is not None and relative_gap(self.objective, bound) <= max(gap, PROOF_GAP)
        return replace(self, status=Status.OPTIMAL if proved else Status.FEASIBLE, bound=bound)


def checked_bound(bound: float | None, objective: float, source: str) -> float | None:
    """The lower bound, checked against the objective of a feasible solution.

    A bound that is above the objective by rounding alone is lowered to it. One that is further above was never
    proved: that is reported as a defect of `source`, and there is no bound. A claim that there is no solution at all
    is an infinite bound.
    """
    if bound is None:
        return None
    if bound <= objective + _SOLVER_TOLERANCE * max(1.0, abs(objective)):
        return min(bound, objective)
    claim = "that there is no solution" if math.isinf(bound) else f"a lower bound of {bound:,.10g}"
    log.warning(
        "A defect in lintegrate or its solver: %s claimed %s, but a solution has the value %s. The solution is kept "
        "and the claim is not. Please report this with the dataset and the command.",
        *(source, claim, f"{objective:,.10g}"),
    )
    return None


def relative_gap(objective: float, bound: float) -> float:
    """The share of the objective that the bound leaves open; 0 if they differ by rounding alone."""
    if objective - bound <= 1e-9:
        return 0.0
    return (objective - bound) / (abs(objective) or abs(bound))
