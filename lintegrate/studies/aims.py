"""Where the next run of a Pareto study should look: its weights, and its cap on the fleet."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from math import isclose, log, prod, sqrt
from typing import NamedTuple

from lintegrate.studies.front import Front, Point
from lintegrate.transit.rules import Weights

TIE_BREAKS = (0.01, 100.0)
"""Factors on the weight of travel time at which it only breaks ties, and at which cost does."""
_SAME_WEIGHT, _NEAR_WEIGHT = 0.05, 0.25
"""A weight within this share of one that was tried is not worth a run: on the pool, and with new lines."""
_SLOPES_UNDER_CAP = 5.0
"""Under a cap, travel time counts this many times the slope of the gap, so that the plan uses the fleet that it may."""
_GREATEST_WEIGHT = 1e6
"""A steeper weight would cost the solvers their precision."""


class Aim(NamedTuple):
    """The weights and the cap of a run. Without weights there is nothing to look for."""

    weights: Weights | None
    cap: int | None = None


def _overall_slope(front: Front) -> float:
    """The cost of a unit of travel time between the ends of the front; with one plan, its f4 per unit of f3."""
    efficient = front.efficient
    if len(efficient) > 1:
        return _slope(efficient[0], efficient[-1])
    return next(((point.figure("f4") or 1) / (point.figure("f3") or 1) for point in efficient), 1.0)


def balance(front: Front, factor: float) -> Weights | None:
    """Weights at which travel time counts this multiple of the slope; `None` while there is no plan to go by."""
    return weights_at(factor * _overall_slope(front)) if front.rivals else None


def aim_under_cap(front: Front, cap: int) -> Aim:
    """The fastest plan with at most so many vehicles. Cost only breaks ties."""
    return Aim(balance(front, max(TIE_BREAKS)), cap)


def aim_at_missing_cap(front: Front, count: int) -> Aim:
    """The first of `missing_caps` that no run has had, if there is one."""
    tried = {point.max_vehicles for point in front.points}
    return next((aim_under_cap(front, cap) for cap in missing_caps(front, count) if cap not in tried), Aim(None))


def aim_at_slope(front: Front, factor: float) -> Aim:
    """Like `balance`, but it makes a guess while there is no plan to go by."""
    return Aim(weights_at(factor * _overall_slope(front)))


def aim_at_untried_balance(front: Front) -> Aim:
    """Weights at which two neighbours on the convex front tie, so that a better plan lies between them.

    This is the dichotomic search of Aneja and Nair. The pair that encloses the largest area comes first.
    """
    if not front.rivals or front.ideal_is_proved:
        return Aim(None)
    hull: list[Point] = []  # The lower convex hull, by Andrew's monotone chain. Weighted sums reach only these.
    for point in front.efficient:
        while len(hull) > 1 and _slope(hull[-2], hull[-1]) <= _slope(hull[-1], point):
            hull.pop()
        hull.append(point)
    pairs = sorted(pairwise(hull), key=lambda pair: _area(*pair), reverse=True)
    slopes = [_slope(*pair) for pair in pairs] or [_overall_slope(front)]
    untried = (slope for slope in slopes if not _has_tried(front, slope, _SAME_WEIGHT))
    return Aim(next(map(weights_at, untried), None))


def aim_at_widest_gap(front: Front) -> Aim:
    """The weights and the cap for a run between the two neighbours that leave the most room.

    The front may bend inwards there, where weighted sums jump from one side to the other. So a cap halves the gap
    if a fleet size lies in it. A cap that has brought nothing faster than the cheaper plan shortens the gap.
    """
    caps, aims = {point.max_vehicles or 0 for point in front.points}, list[tuple[float, float, int | None]]()
    for pair in pairwise(front.efficient):
        most, least = (max(1, point.figure("vehicles")) for point in pair)
        tried = max([least, *(cap for cap in caps if cap < most)])
        if tried < (cap := round(sqrt(tried * most))) < most:
            untried_share = log(most / tried) / log(most / least)
            aims.append((untried_share * _area(*pair), _SLOPES_UNDER_CAP * _slope(*pair), cap))
        elif tried == least and not _has_tried(front, _slope(*pair), _NEAR_WEIGHT):
            aims.append((_area(*pair), _slope(*pair), None))
    if not aims:
        return aim_at_untried_balance(front)
    _, slope, chosen_cap = max(aims, key=lambda aim: aim[0])
    return Aim(weights_at(slope), chosen_cap)


def _has_tried(front: Front, slope: float, tolerance: float) -> bool:
    runs = (point.outcome for point in front.points if point.max_vehicles is None)
    tried = (run.weights.travel_time for run in runs if run.pipeline == "full" and run.weights.operating_cost == 1)
    return any(isclose(slope, other, rel_tol=tolerance) for other in tried)


def line_cost_weights(front: Front, factor: float) -> Weights | None:
    """Weights for `int 1-3` at which line cost stands in for this multiple of the operating cost."""
    if not front.rivals:
        return None
    cheapest = front.efficient[-1]
    cost_per_line_cost = (cheapest.figure("f4") or 1) / (cheapest.figure("f1") or 1)
    return Weights(_rounded(factor * cost_per_line_cost), _rounded(_overall_slope(front)), 1.0)


def missing_caps(front: Front, count: int) -> list[int]:
    """Up to this many fleet sizes below that of the fastest plan, evenly spread; first those without a plan."""
    fleets = [int(point.figure("vehicles")) for point in front.efficient]
    sizes = range(min(fleets), fleets[0]) if fleets else range(0)
    missing = _spread([size for size in sizes if size not in fleets], count)
    return sorted(missing + _spread([size for size in sizes if size in fleets], count - len(missing)))


def weights_at(slope: float) -> Weights:
    """Weights at which a unit of travel time is worth this much operating cost."""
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
