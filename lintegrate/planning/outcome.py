"""A pipeline's plan with its figures and what is proved about it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from lintegrate.blocks.evaluation import Evaluation, evaluate
from lintegrate.process.result import BlockResult, Status
from lintegrate.transit.instance import Instance
from lintegrate.transit.plan import LINES, VEHICLES, Plan
from lintegrate.transit.rules import Weights

_FIGURES = ("f1", "f2", "f3", "f3_rerouted", "f4", "vehicles", "unserved", "weighted_slack")
_BLOCK_KEYS = ("stages", "method", "status", "objective", "bound", "gap", "seconds")


def pipeline_name(first: int, last: int) -> str:
    """The command that solves stages `first` to `last` at once and the others in turn."""
    if first == last:
        return "seq"
    return "full" if (first, last) == (LINES, VEHICLES) else f"int {first}-{last}"


@dataclass(frozen=True)
class Outcome:
    """`plan` and `evaluation` are `None` if no plan was found, and `reason` then says why."""

    pipeline: str
    status: Status
    weights: Weights
    plan: Plan | None = None
    evaluation: Evaluation | None = None
    blocks: tuple[BlockResult[Plan], ...] = ()
    reason: str = ""
    seconds: float = 0.0

    @classmethod
    def of_stored(cls, instance: Instance, plan: Plan, weights: Weights) -> Outcome:
        """Check and score a plan, whoever made it."""
        evaluation = evaluate(instance, plan)
        return cls("stored", Status.INFEASIBLE if evaluation.violations else Status.FEASIBLE, weights, plan, evaluation)

    @property
    def objective(self) -> float | None:
        """λ3·f3 + λ4·f4."""
        return self.evaluation.objective(self.weights) if self.evaluation else None

    def as_json(self) -> dict[str, Any]:
        """The keys that `--json` prints."""
        evaluation = self.evaluation or Evaluation()
        return {
            "status": self.status,
            "objective": self.objective,
            **{figure: getattr(evaluation, figure) for figure in _FIGURES},
            "blocks": [{key: getattr(block, key) for key in _BLOCK_KEYS} for block in self.blocks],
            "violations": [violation.text for violation in evaluation.violations],
            "seconds": self.seconds,
        } | ({"reason": self.reason} if self.reason else {})
