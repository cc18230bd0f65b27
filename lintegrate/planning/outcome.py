"""A pipeline's plan with its figures and what is proved about it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

from lintegrate.blocks.evaluation import Evaluation, evaluate
from lintegrate.passengers.figures import passenger_cost
from lintegrate.passengers.routing import shortest_route_loads
from lintegrate.process.result import BlockResult, Status
from lintegrate.transit.instance import Instance
from lintegrate.transit.lines import Line
from lintegrate.transit.plan import Plan
from lintegrate.transit.rules import Weights

_FIGURES = ("f1", "f2", "f3", "f3_rerouted", "f4", "vehicles", "unserved", "weighted_slack")
JOURNEY_FIGURES = ("origin_wait", "f3_with_wait", "excess_time", "highest_load_factor")
_BLOCK_KEYS = ("stages", "method", "status", "objective", "bound", "gap", "seconds")


def rerouted(instance: Instance, plan: Plan) -> Plan:
    """The plan with everyone on a shortest route in its timetable, from their best departure if that counts."""
    assert plan.network is not None and plan.timetable is not None and instance.demand is not None
    if instance.passenger_rules.departure_times_count:
        return replace(plan, loads=passenger_cost(instance, plan.network, plan.timetable).loads)
    lengths = plan.network.perceived(plan.network.durations(plan.timetable), instance.perception)
    return replace(plan, loads=shortest_route_loads(plan.network, instance.demand, lengths))


@dataclass(frozen=True)
class Outcome:
    """What a pipeline found: its plan, the plan's figures, and what is proved about each block of stages.

    `plan` and `evaluation` are `None` if no plan was found, and `reason` then says why. `instance` is the problem
    that the plan was scored on.
    """

    pipeline: str
    status: Status
    weights: Weights
    plan: Plan | None = None
    evaluation: Evaluation | None = None
    blocks: tuple[BlockResult[Plan], ...] = ()
    reason: str = ""
    seconds: float = 0.0
    instance: Instance | None = None

    def __repr__(self) -> str:
        figures = {"objective": self.objective, "vehicles": self.evaluation and self.evaluation.vehicles}
        known = "".join(f", {name} {value:,.10g}" for name, value in figures.items() if value is not None)
        return f"<Outcome of {self.pipeline}: {self.status}{known}>"

    @classmethod
    def of_stored(cls, instance: Instance, plan: Plan, weights: Weights) -> Outcome:
        """Check and score a plan, whoever made it."""
        instance = instance.including(plan.new_lines)
        evaluation = evaluate(instance, plan)
        status = Status.INFEASIBLE if evaluation.violations else Status.FEASIBLE
        return cls("stored", status, weights, plan, evaluation, instance=instance)

    @property
    def objective(self) -> float | None:
        """λ3·f3 + λ4·f4. Where departure times count, the passengers' whole cost takes the place of f3."""
        return self.evaluation.objective(self.weights) if self.evaluation else None

    @property
    def rerouted_objective(self) -> float | None:
        """The objective once everyone has taken a shortest route in the timetable."""
        return self.evaluation.objective(self.weights, rerouted=True) if self.evaluation else None

    def terms(self, rerouted: bool = False) -> tuple[float, float] | None:
        """The weighted travel time and the weighted operating cost, which add up to the objective."""
        figures = self.evaluation or Evaluation()
        if (travel_time := figures.travel_time(rerouted)) is None or figures.f4 is None:
            return None
        return self.weights.travel_time * travel_time, self.weights.operating_cost * figures.f4

    @property
    def value_of_time(self) -> float | None:
        """The money per passenger hour that the weights imply. It is `None` if operating cost has no weight.

        Travel time is summed over one period and operating cost over all P, so the value is divided by P.
        """
        if self.instance is None or not self.weights.operating_cost:
            return None
        units_per_hour = 60 * self.instance.timetabling.units_per_minute
        return self.weights.travel_time / self.weights.operating_cost * units_per_hour / self.instance.fleet.periods

    @property
    def new_lines(self) -> list[Line]:
        """The operated lines that were designed here: in this run, or in the one that wrote the dataset's pool."""
        pool, operated = self.instance.pool if self.instance else {}, self.plan and self.plan.frequencies
        return [pool[line] for line in operated or () if line in pool and pool[line].is_new]

    def as_json(self) -> dict[str, Any]:
        """The keys that `--json` prints."""
        evaluation = self.evaluation or Evaluation()
        has_slices = self.instance is not None and self.instance.passenger_rules.time_slices > 1
        has_new_lines = self.new_lines or (self.instance is not None and self.instance.line_rules.new_lines)
        return {
            "status": self.status,
            "objective": self.objective,
            **{figure: getattr(evaluation, figure) for figure in _FIGURES},
            "blocks": [{key: getattr(block, key) for key in _BLOCK_KEYS} for block in self.blocks],
            "violations": [violation.text for violation in evaluation.violations],
            "seconds": self.seconds,
            **{figure: getattr(evaluation.journeys, figure, None) for figure in JOURNEY_FIGURES},
            **({"f3_with_slices": evaluation.passenger_cost} if has_slices else {}),
            "passenger_cost": evaluation.passenger_cost,
            "value_of_time": self.value_of_time,
            **({"new_lines": [line.id for line in self.new_lines]} if has_new_lines else {}),
        } | ({"reason": self.reason} if self.reason else {})
