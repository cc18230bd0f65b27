"""How good a plan is: its figures, the objective, and the promise that it is no worse than today."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lintegrate.day.evaluation import Operation, late_percent, operation
from lintegrate.day.plan import DayPlan
from lintegrate.day.problem import DayProblem
from lintegrate.day.trips import Day
from lintegrate.transit.arrays import Floats

TOLERANCE = 1e-6
"""The share by which a figure may exceed today's through rounding."""


@dataclass(frozen=True)
class Score:
    """The figures of a plan on one day. `minutes` is the mean perceived journey.

    `minutes_by_start` has its parts, as `Router` gives them. A result keeps them for its page.
    """

    operation: Operation
    minutes: float
    late_percent: float
    minutes_by_start: Floats | None = field(default=None, compare=False, repr=False)

    @classmethod
    def of(cls, day: Day, plan: DayPlan, minutes: float) -> Score:
        """The score of a plan whose passengers have been routed."""
        return cls(operation(day, plan), minutes, late_percent(day, plan))

    @classmethod
    def of_parts(cls, day: Day, plan: DayPlan, minutes_by_start: Floats) -> Score:
        """The same score, which keeps the parts of its minutes."""
        return replace(cls.of(day, plan, float(minutes_by_start.sum())), minutes_by_start=minutes_by_start)

    def with_tours_of(self, day: Day, plan: DayPlan) -> Score:
        """The score of another plan with the same times."""
        return replace(self, operation=operation(day, plan), late_percent=late_percent(day, plan))


class Rank(NamedTuple):
    """What decides between two results, in order. The lower one is better."""

    vehicles_beyond_limit: int
    is_fragile: bool
    is_worse: bool
    objective: float


@dataclass(frozen=True, eq=False)
class Goal:
    """Compares results with `today`. A result has a score for each day, on the same passengers as today's."""

    problem: DayProblem
    today: Sequence[Score]

    @cached_property
    def limits(self) -> list[int]:
        """The most vehicles on each day."""
        cap = self.problem.max_vehicles
        return [min(own.operation.vehicles, cap or own.operation.vehicles) for own in self.today]

    @cached_property
    def minute_price(self) -> float:
        """What a minute of the mean journey counts, in money."""
        if self.problem.value_of_time is None:
            return (
                self.cost(self.today) / self.minutes(self.today)
                if self.cost(self.today) and self.minutes(self.today)
                else 1.0
            )
        return self.problem.value_of_time / 60 * self._mean([demand.total for demand in self.problem.demands])

    def cost(self, scores: Sequence[Score]) -> float:
        """The cost of a mean day."""
        return self._mean([own.operation.cost for own in scores])

    def minutes(self, scores: Sequence[Score]) -> float:
        """The mean perceived journey of a mean day."""
        return self._mean([own.minutes for own in scores])

    def objective(self, scores: Sequence[Score]) -> float:
        """The cost and the passengers' time together, in money."""
        return self.cost(scores) + self.minute_price * self.minutes(scores)

    def changes(self, scores: Sequence[Score]) -> tuple[float, float, float]:
        """The worst day's change from today: in cost and in minutes as shares, and in late trips in points."""
        pairs = list(zip(scores, self.today, strict=True))
        return (
            max((new.operation.cost - old.operation.cost) / (old.operation.cost or 1) for new, old in pairs),
            max((new.minutes - old.minutes) / (old.minutes or 1) for new, old in pairs),
            max(new.late_percent - old.late_percent for new, old in pairs),
        )

    def rank(self, scores: Sequence[Score], late_share: float = 1.0) -> Rank:
        """The place of a result among others. The search uses only `late_share` of the allowed rise in late trips."""
        beyond = sum(max(0, own.operation.vehicles - most) for own, most in zip(scores, self.limits, strict=True))
        cost, minutes, late = self.changes(scores)
        is_fragile = late > late_share * self.problem.rules.more_late
        return Rank(beyond, is_fragile, max(cost, minutes) > TOLERANCE, self.objective(scores))

    def _mean(self, values: Sequence[float]) -> float:
        return float(np.dot(self.problem.weights, values))
