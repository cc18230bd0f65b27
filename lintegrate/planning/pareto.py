"""Travel time against operating cost: plans at several weights and fleet caps, and which of them are dominated."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

from lintegrate.planning.comparison import FULL, SEQ
from lintegrate.planning.optimum import COST_ALONE, TRAVEL_TIME_ALONE, Optimum, integrated_bound, strands_passengers
from lintegrate.planning.options import SolveOptions
from lintegrate.planning.outcome import Outcome
from lintegrate.planning.planner import Planner
from lintegrate.process.budget import Budget, Progress
from lintegrate.process.pipelines import Stages
from lintegrate.process.result import Status
from lintegrate.transit.instance import Instance
from lintegrate.transit.plan import LINES, TIMETABLE
from lintegrate.transit.rules import Weights

_WITHOUT_VEHICLES = (LINES, TIMETABLE)
_SAME = 1e-9
"""The relative difference below which two figures are equal."""
_TIE_BREAK = 0.01
"""Under a fleet cap, cost counts this share of what it does along the front: enough to waste no money."""
_LINE_COST_FACTORS = (1.0, 0.25)
_SHORTEST_RUN = 2.0
"""Time that is left in the end goes to one more weighted sum, unless it is fewer seconds than this."""


@dataclass(frozen=True)
class Point:
    """One run of a study. `max_vehicles` is the cap that this run added."""

    number: int
    outcome: Outcome
    max_vehicles: int | None
    strands_passengers: bool

    @property
    def name(self) -> str:
        return f"plan-{self.number:02d}"

    @property
    def competes(self) -> bool:
        return self.outcome.plan is not None and not self.strands_passengers

    def figure(self, name: str) -> float:
        """A figure of the plan's evaluation, such as "f3"."""
        return getattr(self.outcome.evaluation, name)

    def is_no_worse_than(self, other: Point) -> bool:
        return all(self.figure(name) <= other.figure(name) * (1 + _SAME) for name in ("f3", "f4"))


@dataclass(frozen=True)
class Front:
    """Every run in order. Plans that strand passengers are kept, but take no part in any ranking."""

    points: tuple[Point, ...] = ()

    @property
    def rivals(self) -> list[Point]:
        return [point for point in self.points if point.competes]

    def is_dominated(self, point: Point) -> bool:
        """Whether another plan is better in f3 or f4, and worse in neither."""
        return point.competes and any(
            other.is_no_worse_than(point) and not point.is_no_worse_than(other) for other in self.rivals
        )

    @property
    def efficient(self) -> list[Point]:
        """The plans that are not dominated, fastest first; of equal ones the earliest."""
        kept: list[Point] = []
        for point in self.rivals:
            if not self.is_dominated(point) and not any(other.is_no_worse_than(point) for other in kept):
                kept.append(point)
        return sorted(kept, key=lambda point: point.figure("f3"))

    @property
    def ideal(self) -> Point | None:
        """The plan that is best in f3 and in f4 among all that were found, if there is one."""
        efficient = self.efficient
        return efficient[0] if len(efficient) == 1 else None

    @property
    def ideal_is_proved(self) -> bool:
        """Whether no plan at all is better than the ideal one in f3 or in f4."""
        return self.ideal is not None and all(optimum.proved for optimum in self.optima.values())

    @property
    def optima(self) -> dict[str, Optimum]:
        """What is known of the least f3 and of the least f4."""
        free = [point.outcome for point in self.points if point.max_vehicles is None]
        return {
            name: Optimum.among(
                (point.figure(name) for point in self.rivals),
                (integrated_bound(outcome) for outcome in free if outcome.weights == alone),
            )
            for name, alone in (("f3", TRAVEL_TIME_ALONE), ("f4", COST_ALONE))
        }

    def best_at(self, weights: Weights) -> Point | None:
        """The efficient plan with the least λ3·f3 + λ4·f4."""
        return min(
            self.efficient,
            key=lambda point: weights.travel_time * point.figure("f3") + weights.operating_cost * point.figure("f4"),
            default=None,
        )

    def as_json(self) -> dict[str, Any]:
        ideal = self.ideal
        plans = [
            {
                "name": point.name,
                "pipeline": point.outcome.pipeline,
                "weights": list(point.outcome.weights),
                "max_vehicles": point.max_vehicles,
                **point.outcome.as_json(),
                "dominated": self.is_dominated(point),
                "ideal": ideal is not None and point.competes and point.is_no_worse_than(ideal),
                "strands_passengers": point.strands_passengers,
            }
            for point in self.points
        ]
        optima = {f"least_{name}": optimum._asdict() for name, optimum in self.optima.items()}
        return {"plans": plans, "ideal": ideal and ideal.name, "ideal_proved": self.ideal_is_proved, **optima}


def pareto(
    instance: Instance,
    budget: Budget,
    options: SolveOptions | None = None,
    weights: Sequence[Weights] = (),
    caps: Sequence[int] = (),
    points: int = 3,
    on_point: Callable[[Point], object] = lambda point: None,
) -> Front:
    """Run `seq`, both ends of the front, weighted sums, and the fastest plans under fleet caps.

    Given `weights` run as `full`, and also as `int 1-3` if they count line cost. Without `weights`, or without
    `caps`, up to `points` of them are picked from the plans so far. Every run starts from all earlier plans.
    `on_point` hears of each run as it ends; the time that it takes comes out of the budget.
    """
    study = _Study(instance, options, budget, on_point)
    given = [(FULL, each._replace(line_cost=0.0)) for each in weights]
    given += [(_WITHOUT_VEHICLES, each) for each in weights if each.line_cost]
    asked = list(dict.fromkeys([(FULL, COST_ALONE), (FULL, TRAVEL_TIME_ALONE), *given]))
    sums, line_costs = (0, ()) if weights else (points, _LINE_COST_FACTORS[:points])
    capped = len(caps) or points

    study.run(SEQ, Weights(), runs_left=3 * (len(asked) + sums + len(line_costs) + capped))
    for done, (stages, each) in enumerate(asked):
        study.run(stages, each, len(asked) - done + sums + len(line_costs) + capped)
    for done in range(sums):
        if balance := study.untried_balance():
            study.run(FULL, balance, sums - done + len(line_costs) + capped)
    if study.front.rivals:
        for done, factor in enumerate(line_costs):
            study.run(_WITHOUT_VEHICLES, study.line_cost_weights(factor), len(line_costs) - done + capped)
    chosen = sorted(set(caps)) or study.missing_caps(points)
    for done, cap in enumerate(chosen):
        study.run(FULL, Weights(0.0, _rounded(study.slope / _TIE_BREAK), 1.0), len(chosen) - done, cap)
    unproved = [point.outcome for point in study.front.rivals if point.outcome.status is not Status.OPTIMAL]
    if budget.use_up and budget.seconds_left > _SHORTEST_RUN and any(each.pipeline == "full" for each in unproved):
        study.run(FULL, Weights(0.0, _rounded(study.slope), 1.0), runs_left=1)
    return study.front


class _Study:
    """The runs so far, and the choice of the next one."""

    def __init__(
        self, instance: Instance, options: SolveOptions | None, budget: Budget, on_point: Callable[[Point], object]
    ) -> None:
        self._instance, self._options, self._budget, self._on_point = instance, options, budget, on_point
        self.front = Front()

    def run(self, stages: Stages, weights: Weights, runs_left: int, cap: int | None = None) -> None:
        """One more run, with an equal share of the time. None begins once there is a plan and no time."""
        if self._budget.spent and self.front.rivals:
            return
        instance, number = self._instance, len(self.front.points) + 1
        if cap is not None:
            cap = min(cap, instance.fleet.max_vehicles or cap)
            instance = replace(instance, fleet=replace(instance.fleet, max_vehicles=cap))
        self._budget.report(Progress("", f"plan {number}"))
        starts = [point.outcome.plan for point in self.front.efficient if point.outcome.plan]
        budget = self._budget.share(1 / runs_left)
        if self.front.rivals:  # a cap that no plan meets must not use up the time of the other runs
            budget = replace(budget, last_deadline=budget.deadline)
        outcome = Planner(instance, weights, self._options, starts=starts).run(*stages, budget)
        point = Point(number, outcome, cap, strands_passengers(self._instance, outcome))
        self.front = Front((*self.front.points, point))
        self._on_point(point)

    @property
    def slope(self) -> float:
        """The cost of a unit of travel time between the ends of the front; with one plan, its f4 per unit of f3."""
        efficient = self.front.efficient
        if len(efficient) > 1:
            return _slope(efficient[0], efficient[-1])
        return next(((point.figure("f4") or 1) / (point.figure("f3") or 1) for point in efficient), 1.0)

    def untried_balance(self) -> Weights | None:
        """Weights at which two neighbours on the convex front tie, so that a better plan lies between them.

        The pair that encloses the largest area comes first.
        """
        hull: list[Point] = []
        for point in self.front.efficient:
            while len(hull) > 1 and _slope(hull[-2], hull[-1]) <= _slope(hull[-1], point):
                hull.pop()
            hull.append(point)
        pairs = sorted(pairwise(hull), key=lambda pair: _slope(*pair) * _saving(*pair) ** 2, reverse=True)
        slopes = [_slope(*pair) for pair in pairs] or [self.slope] * (bool(hull) and not self.front.ideal_is_proved)
        tried = {point.outcome.weights for point in self.front.points if point.outcome.pipeline == "full"}
        return next((each for slope in slopes if (each := Weights(0.0, _rounded(slope), 1.0)) not in tried), None)

    def line_cost_weights(self, factor: float) -> Weights:
        """Weights for `int 1-3` at which line cost stands in for this multiple of the operating cost."""
        cheapest = self.front.efficient[-1]
        cost_per_line_cost = (cheapest.figure("f4") or 1) / (cheapest.figure("f1") or 1)
        return Weights(_rounded(factor * cost_per_line_cost), _rounded(self.slope), 1.0)

    def missing_caps(self, count: int) -> list[int]:
        """Up to this many fleet sizes below that of the fastest plan, evenly spread; first those without a plan."""
        fleets = [int(point.figure("vehicles")) for point in self.front.efficient]
        sizes = range(min(fleets), fleets[0]) if fleets else range(0)
        missing = _spread([size for size in sizes if size not in fleets], count)
        return sorted(missing + _spread([size for size in sizes if size in fleets], count - len(missing)))


def _saving(faster: Point, cheaper: Point) -> float:
    return cheaper.figure("f3") - faster.figure("f3")


def _slope(faster: Point, cheaper: Point) -> float:
    return (faster.figure("f4") - cheaper.figure("f4")) / _saving(faster, cheaper)


def _rounded(weight: float) -> float:
    """Three digits, so that the run can be typed again."""
    return float(f"{weight:.3g}")


def _spread(values: Sequence[int], count: int) -> list[int]:
    if len(values) <= count:
        return list(values)
    return [values[(2 * rank + 1) * len(values) // (2 * count)] for rank in range(count)]
