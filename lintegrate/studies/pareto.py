"""Travel time against operating cost: plans at several weights and fleet caps, each run starting from the last."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from math import isclose

from lintegrate.methods.options import SolveOptions
from lintegrate.planning.planner import Planner
from lintegrate.process.budget import Budget, Progress
from lintegrate.process.pipelines import Stages
from lintegrate.process.result import Status
from lintegrate.studies.comparison import FULL, SEQ
from lintegrate.studies.front import Front, Point
from lintegrate.studies.optimum import COST_ALONE, TRAVEL_TIME_ALONE, leaves_passengers_out
from lintegrate.transit.instance import Instance
from lintegrate.transit.plan import LINES, TIMETABLE
from lintegrate.transit.rules import Weights

_WITHOUT_VEHICLES = (LINES, TIMETABLE)
_TIE_BREAKS = (0.01, 100.0)
"""Factors on the weight of travel time at which it only breaks ties, and at which cost does."""
_LINE_COST_FACTORS = (1.0, 0.25)
_CLAIM_OF_SEQ = 0.3
_SAME_WEIGHT = 0.05
"""A weight within this share of one that was tried is not worth a run."""
_GREATEST_WEIGHT = 1e6
"""A steeper weight would cost the solvers their precision."""
_SHORTEST_RUN = 2.0
"""Time that is left in the end goes to one more weighted sum, unless it is fewer seconds than this."""


def pareto(
    instance: Instance,
    budget: Budget,
    options: SolveOptions | None = None,
    weights: Sequence[Weights] = (),
    caps: Sequence[int] = (),
    points: int = 3,
    tolerance: float = 0.0,
    on_point: Callable[[Point], object] = lambda point: None,
) -> Front:
    """Run `seq`, both ends of the front, weighted sums, and the fastest plans under fleet caps.

    Given `weights` run as `full`, and also as `int 1-3` if they count line cost. Without `weights`, or without
    `caps`, up to `points` of them are picked from the plans so far. Every run starts from all earlier plans.
    `tolerance` is the front's. `on_point` hears of each run as it ends; the time that it takes comes out of the budget.
    """
    Planner(instance, COST_ALONE, options).screen([FULL], budget)
    study = _Study(instance, options, budget, on_point, Front(tolerance=tolerance))
    given = [(FULL, each._replace(line_cost=0.0)) for each in weights]
    given += [(_WITHOUT_VEHICLES, each) for each in weights if each.line_cost]
    asked = list(dict.fromkeys([(FULL, COST_ALONE), (FULL, TRAVEL_TIME_ALONE), *given]))
    sums, line_costs = (0, ()) if weights else (points, _LINE_COST_FACTORS[:points])
    study.runs_left = _CLAIM_OF_SEQ + len(asked) + len(_TIE_BREAKS) + sums + len(line_costs) + (len(caps) or points)

    study.run(SEQ, Weights(), claim=_CLAIM_OF_SEQ)
    for stages, each in asked:
        study.run(stages, each)
    for factor in _TIE_BREAKS:  # An end that gives the other objective no weight may be needlessly bad in it.
        study.run(FULL, None if study.front.ideal_is_proved else study.balance(factor))
    for _ in range(sums):
        study.run(FULL, study.untried_balance())
    for factor in line_costs:
        study.run(_WITHOUT_VEHICLES, study.line_cost_weights(factor))
    chosen = sorted(set(caps)) or study.missing_caps(points)
    study.runs_left = len(chosen)
    for cap in chosen:
        study.run(FULL, study.balance(max(_TIE_BREAKS)), cap)
    unproved = [point.outcome for point in study.front.rivals if point.outcome.status is not Status.OPTIMAL]
    if budget.use_up and budget.seconds_left > _SHORTEST_RUN and any(each.pipeline == "full" for each in unproved):
        study.run(FULL, study.balance(1.0))
    return study.front


@dataclass
class _Study:
    """The runs so far, and the choice of the next one. `runs_left` are those that still share the budget."""

    instance: Instance
    options: SolveOptions | None
    budget: Budget
    on_point: Callable[[Point], object]
    front: Front
    runs_left: float = 0.0

    def run(self, stages: Stages, weights: Weights | None, cap: int | None = None, claim: float = 1.0) -> None:
        """One more run, with its share of the time. It is left out without weights, or with a plan and no time."""
        share = claim / max(claim, self.runs_left)
        self.runs_left -= claim
        if weights is None or (self.budget.spent and self.front.rivals):
            return
        instance, number = self.instance, len(self.front.points) + 1
        if cap is not None:
            cap = min(cap, instance.fleet.max_vehicles or cap)
            instance = replace(instance, fleet=replace(instance.fleet, max_vehicles=cap))
        self.budget.report(Progress("", f"plan {number}"))
        starts = [point.outcome.plan for point in self.front.efficient if point.outcome.plan]
        budget = self.budget.share(share)
        if self.front.rivals:  # A cap that no plan meets must not use up the time of the other runs.
            budget = replace(budget, last_deadline=budget.deadline)
        outcome = Planner(instance, weights, self.options, starts=starts).run(*stages, budget)
        outcome = replace(outcome, instance=instance)
        point = Point(number, outcome, cap, leaves_passengers_out(outcome))
        self.front = replace(self.front, points=(*self.front.points, point))
        self.on_point(point)

    @property
    def slope(self) -> float:
        """The cost of a unit of travel time between the ends of the front; with one plan, its f4 per unit of f3."""
        efficient = self.front.efficient
        if len(efficient) > 1:
            return _slope(efficient[0], efficient[-1])
        return next(((point.figure("f4") or 1) / (point.figure("f3") or 1) for point in efficient), 1.0)

    def balance(self, factor: float) -> Weights | None:
        """Weights at which travel time counts this multiple of the slope; `None` while there is no plan to go by."""
        return Weights(0.0, _rounded(factor * self.slope), 1.0) if self.front.rivals else None

    def untried_balance(self) -> Weights | None:
        """Weights at which two neighbours on the convex front tie, so that a better plan lies between them.

        This is the dichotomic search of Aneja and Nair. The pair that encloses the largest area comes first.
        """
        if not self.front.rivals or self.front.ideal_is_proved:
            return None
        hull: list[Point] = []  # The lower convex hull, by Andrew's monotone chain. Weighted sums reach only these.
        for point in self.front.efficient:
            while len(hull) > 1 and _slope(hull[-2], hull[-1]) <= _slope(hull[-1], point):
                hull.pop()
            hull.append(point)
        pairs = sorted(pairwise(hull), key=lambda pair: _slope(*pair) * _saving(*pair) ** 2, reverse=True)
        slopes = [_slope(*pair) for pair in pairs] or [self.slope]
        runs = [point.outcome for point in self.front.points if point.outcome.pipeline == "full"]
        tried = [run.weights.travel_time for run in runs if run.weights.operating_cost == 1]
        new = (slope for slope in slopes if not any(isclose(slope, other, rel_tol=_SAME_WEIGHT) for other in tried))
        return next((Weights(0.0, _rounded(slope), 1.0) for slope in new), None)

    def line_cost_weights(self, factor: float) -> Weights | None:
        """Weights for `int 1-3` at which line cost stands in for this multiple of the operating cost."""
        if not self.front.rivals:
            return None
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
    """The travel time that the faster plan saves."""
    return cheaper.figure("f3") - faster.figure("f3")


def _slope(faster: Point, cheaper: Point) -> float:
    """The operating cost that each unit of the saved travel time takes."""
    return (faster.figure("f4") - cheaper.figure("f4")) / _saving(faster, cheaper)


def _rounded(weight: float) -> float:
    """Three digits, so that the run can be typed again."""
    return min(float(f"{weight:.3g}"), _GREATEST_WEIGHT)


def _spread(values: Sequence[int], count: int) -> list[int]:
    """At most this many of the values: the middle one of each of `count` equal parts."""
    if len(values) <= count:
        return list(values)
    return [values[(2 * rank + 1) * len(values) // (2 * count)] for rank in range(count)]
