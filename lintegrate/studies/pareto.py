"""Travel time against operating cost: plans at several weights and fleet caps, each run starting from the last."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from math import inf, isclose, log, prod, sqrt

from lintegrate.blocks.block import Block
from lintegrate.blocks.new_lines import balanced_weight
from lintegrate.methods.options import SolveOptions
from lintegrate.methods.proof.solve import ProofSize, proof_size
from lintegrate.planning.planner import Planner
from lintegrate.process.budget import Budget, Progress
from lintegrate.process.pipelines import Stages
from lintegrate.process.result import Status
from lintegrate.studies.comparison import FULL, SEQ
from lintegrate.studies.front import Front, Point
from lintegrate.studies.optimum import COST_ALONE, TRAVEL_TIME_ALONE, leaves_passengers_out
from lintegrate.transit.instance import Instance
from lintegrate.transit.plan import LINES, TIMETABLE, Plan
from lintegrate.transit.rules import Weights

_WITHOUT_VEHICLES = (LINES, TIMETABLE)
_TIE_BREAKS = (0.01, 100.0)
"""Factors on the weight of travel time at which it only breaks ties, and at which cost does."""
_LINE_COST_FACTORS = (1.0, 0.25)
_CLAIM_OF_SEQ, _CLAIM_OF_END = 0.3, 0.4
"""The time of these runs, beside 1 for a run in the middle of the front."""
_USUAL_POINTS, _MOST_DESIGNS, _SECONDS_PER_DESIGN = 3, 20, 20.0
_SPREAD = (1.0, 0.25, 4.0, 0.03, 16.0, 100.0)
"""Factors on the weight of travel time in the first runs with new lines."""
_STARTS_OF_DESIGN = 3
_SAME_WEIGHT, _NEAR_WEIGHT = 0.05, 0.25
"""A weight within this share of one that was tried is not worth a run: on the pool, and with new lines."""
_SLOPES_UNDER_CAP = 5.0
"""Under a cap, travel time counts this many times the slope of the gap, so that the plan uses the fleet that it may."""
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
    points: int | None = None,
    tolerance: float = 0.0,
    on_point: Callable[[Point], object] = lambda point: None,
) -> Front:
    """Run `seq`, both ends of the front, weighted sums, and the fastest plans under fleet caps.

    Given `weights` run as `full`, and also as `int 1-3` if they count line cost. Without `weights`, or without
    `caps`, up to `points` of them are picked from the plans so far. The default is 3, and with new lines as many
    weights as the time allows. Every run starts from the earlier plans.
    `tolerance` is the front's. `on_point` hears of each run as it ends; the time that it takes comes out of the budget.
    """
    Planner(instance, COST_ALONE, options).screen([FULL], budget)
    study = _Study(instance, options or SolveOptions(), budget, on_point, Front(tolerance=tolerance))
    given = [(FULL, each._replace(line_cost=0.0)) for each in weights]
    given += [(_WITHOUT_VEHICLES, each) for each in weights if each.line_cost]
    if instance.line_rules.new_lines:
        _run_with_new_lines(study, given, caps, points)
    else:
        _run_on_pool(study, given, caps, _USUAL_POINTS if points is None else points)
    unproved = [point.outcome for point in study.front.rivals if point.outcome.status is not Status.OPTIMAL]
    if budget.use_up and budget.seconds_left > _SHORTEST_RUN and any(each.pipeline == "full" for each in unproved):
        study.run(FULL, study.balance(1.0))
    return study.front


def _run_on_pool(study: _Study, given: list[tuple[Stages, Weights]], caps: Sequence[int], points: int) -> None:
    """The ends of the front are of little use to a planner, so they get less time unless they may be proved."""
    ends, middle = [(FULL, COST_ALONE), (FULL, TRAVEL_TIME_ALONE)], list(dict.fromkeys(given))
    middle = [run for run in middle if run not in ends]
    is_large = proof_size(Block(study.instance, *FULL, COST_ALONE, Plan())) is ProofSize.LARGE
    end_claim = _CLAIM_OF_END if is_large else 1.0
    sums, line_costs = (0, ()) if given else (points, _LINE_COST_FACTORS[:points])
    study.runs_left = _CLAIM_OF_SEQ + end_claim * (len(ends) + len(_TIE_BREAKS) + len(line_costs))
    study.runs_left += len(middle) + sums + (len(caps) or points)

    study.run(SEQ, Weights(), claim=_CLAIM_OF_SEQ)
    for stages, each in (*ends, *middle):
        study.run(stages, each, claim=end_claim if (stages, each) in ends else 1.0)
    for factor in _TIE_BREAKS:  # An end that gives the other objective no weight may be needlessly bad in it.
        study.run(FULL, None if study.front.ideal_is_proved else study.balance(factor), claim=end_claim)
    for _ in range(sums):
        study.run(FULL, study.untried_balance())
    for factor in line_costs:
        study.run(_WITHOUT_VEHICLES, study.line_cost_weights(factor), claim=end_claim)
    study.run_under_caps(sorted(set(caps)) or study.missing_caps(points))


def _run_with_new_lines(
    study: _Study, given: list[tuple[Stages, Weights]], caps: Sequence[int], points: int | None
) -> None:
    """Begin in the middle and work outwards, since each run takes over the lines of its neighbours.

    Nothing can be proved about the very ends, where one objective does not count at all, so they are left out.
    """
    if points is None:
        fitting = study.budget.seconds_left / _SECONDS_PER_DESIGN if study.budget.use_up else 0
        points = int(min(max(fitting - len(_SPREAD), _USUAL_POINTS), _MOST_DESIGNS))
    middle = balanced_weight(study.instance)
    runs = list(dict.fromkeys(given)) or [(FULL, _at_slope(factor * middle)) for factor in _SPREAD]
    sums = 0 if given else points
    study.runs_left = len(runs) + sums + len(caps) + _CLAIM_OF_SEQ * bool(study.instance.pool)
    if study.instance.pool:
        study.run(SEQ, Weights(), claim=_CLAIM_OF_SEQ)
    for stages, each in runs:
        study.run(stages, each)
    for _ in range(sums):
        study.run(FULL, *study.aim_at_widest_gap())
    study.run_under_caps(sorted(set(caps)))


@dataclass
class _Study:
    """The runs so far, and the choice of the next one. `runs_left` are those that still share the budget."""

    instance: Instance
    options: SolveOptions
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
        earlier, options, budget = self.front.efficient, self.options, self.budget.share(share)
        if instance.line_rules.new_lines:
            budget = replace(budget, seed=budget.seed + number)  # Otherwise all runs would make the same guesses.
            earlier.sort(key=lambda point: (point.figure("vehicles") > (cap or inf), point.value_at(weights)))
            has_designed = any(point.outcome.plan and point.outcome.plan.new_lines for point in earlier)
            earlier, options = earlier[:_STARTS_OF_DESIGN], replace(options, searches_pool=not has_designed)
        starts = [point.outcome.plan for point in earlier if point.outcome.plan]
        if self.front.rivals:  # A cap that no plan meets must not use up the time of the other runs.
            budget = replace(budget, last_deadline=budget.deadline)
        outcome = Planner(instance, weights, options, starts=starts).run(*stages, budget)
        point = Point(number, outcome, cap, leaves_passengers_out(outcome))
        self.front = replace(self.front, points=(*self.front.points, point))
        self.on_point(point)

    def run_under_caps(self, caps: Sequence[int]) -> None:
        """The last runs: the fastest plan with at most so many vehicles."""
        self.runs_left = len(caps)
        for cap in caps:
            self.run(FULL, self.balance(max(_TIE_BREAKS)), cap)

    @property
    def slope(self) -> float:
        """The cost of a unit of travel time between the ends of the front; with one plan, its f4 per unit of f3."""
        efficient = self.front.efficient
        if len(efficient) > 1:
            return _slope(efficient[0], efficient[-1])
        return next(((point.figure("f4") or 1) / (point.figure("f3") or 1) for point in efficient), 1.0)

    def balance(self, factor: float) -> Weights | None:
        """Weights at which travel time counts this multiple of the slope; `None` while there is no plan to go by."""
        return _at_slope(factor * self.slope) if self.front.rivals else None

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
        pairs = sorted(pairwise(hull), key=lambda pair: _area(*pair), reverse=True)
        slopes = [_slope(*pair) for pair in pairs] or [self.slope]
        return next((_at_slope(slope) for slope in slopes if not self._has_tried(slope, _SAME_WEIGHT)), None)

    def aim_at_widest_gap(self) -> tuple[Weights | None, int | None]:
        """The weights and the cap for a run between the two neighbours that leave the most room.

        The front may bend inwards there, where weighted sums jump from one side to the other. So a cap halves the gap
        if a fleet size lies in it. A cap that has brought nothing faster than the cheaper plan shortens the gap.
        """
        caps, aims = {point.max_vehicles or 0 for point in self.front.points}, list[tuple[float, float, int | None]]()
        for pair in pairwise(self.front.efficient):
            most, least = (max(1, point.figure("vehicles")) for point in pair)
            tried = max([least, *(cap for cap in caps if cap < most)])
            if tried < (cap := round(sqrt(tried * most))) < most:
                untried_share = log(most / tried) / log(most / least)
                aims.append((untried_share * _area(*pair), _SLOPES_UNDER_CAP * _slope(*pair), cap))
            elif tried == least and not self._has_tried(_slope(*pair), _NEAR_WEIGHT):
                aims.append((_area(*pair), _slope(*pair), None))
        if not aims:
            return self.untried_balance(), None
        _, slope, chosen_cap = max(aims, key=lambda aim: aim[0])
        return _at_slope(slope), chosen_cap

    def _has_tried(self, slope: float, tolerance: float) -> bool:
        runs = (point.outcome for point in self.front.points if point.max_vehicles is None)
        tried = (run.weights.travel_time for run in runs if run.pipeline == "full" and run.weights.operating_cost == 1)
        return any(isclose(slope, other, rel_tol=tolerance) for other in tried)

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


def _at_slope(slope: float) -> Weights:
    return Weights(0.0, _rounded(slope), 1.0)


def _saving(faster: Point, cheaper: Point) -> float:
    """The travel time that the faster plan saves."""
    return cheaper.figure("f3") - faster.figure("f3")


def _slope(faster: Point, cheaper: Point) -> float:
    """The operating cost that each unit of the saved travel time takes."""
    return (faster.figure("f4") - cheaper.figure("f4")) / _saving(faster, cheaper)


def _area(faster: Point, cheaper: Point) -> float:
    """The room between two plans, in per cent of each figure. Absolute amounts would favour the front's far ends."""
    return abs(prod(log((1 + faster.figure(name)) / (1 + cheaper.figure(name))) for name in ("f3", "f4")))


def _rounded(weight: float) -> float:
    """Three digits, so that the run can be typed again."""
    return min(float(f"{weight:.3g}"), _GREATEST_WEIGHT)


def _spread(values: Sequence[int], count: int) -> list[int]:
    """At most this many of the values: the middle one of each of `count` equal parts."""
    if len(values) <= count:
        return list(values)
    return [values[(2 * rank + 1) * len(values) // (2 * count)] for rank in range(count)]
