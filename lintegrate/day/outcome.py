"""The result of planning a day, with its figures as plain data."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from lintegrate.day.goal import Goal, Score
from lintegrate.day.plan import DayPlan
from lintegrate.day.problem import DayProblem
from lintegrate.day.trips import Day
from lintegrate.formats.gtfs.kinds import KindsOfDay

FEED_FILE = "feed.zip"


@dataclass(frozen=True, eq=False)
class ScoredPlan:
    """A plan with its figures. `fleet_by_recovery` is the least fleet with half, all and 1.5 times the recovery."""

    plan: DayPlan
    score: Score
    fleet_by_recovery: tuple[int, ...] | None = None

    def as_json(self) -> dict[str, Any]:
        """The figures by name."""
        figures = asdict(self.score)
        return figures.pop("operation") | figures | {"fleet_by_recovery": self.fleet_by_recovery}


@dataclass(frozen=True, eq=False)
class PlannedDay:
    """One kind of day: the operator's own blocks, today's times with their cheapest blocks, and the new plan.

    No plan under the rules has fewer vehicles than `vehicles_bound`.
    """

    day: Day
    published: ScoredPlan | None
    today: ScoredPlan
    new: ScoredPlan
    vehicles_bound: int

    @property
    def trips(self) -> int:
        """The number of trips that were planned."""
        return int(self.day.is_planned.sum())

    @property
    def trips_moved(self) -> int:
        """The number of trips with new times."""
        return int(np.count_nonzero(self.new.plan.shifts))

    def as_json(self) -> dict[str, Any]:
        """The figures by name."""
        plans = {"published": self.published, "today": self.today, "new": self.new}
        counts = {"trips": self.trips, "trips_moved": self.trips_moved, "vehicles_bound": self.vehicles_bound}
        return (
            {"date": str(self.day.service.date)} | counts | {name: own.as_json() for name, own in plans.items() if own}
        )


@dataclass(frozen=True, eq=False)
class DayOutcome:
    """What `plan_day` returns: one of the `days` for each kind of day, and the `files` that were written."""

    problem: DayProblem
    days: tuple[PlannedDay, ...]
    files: tuple[Path, ...] = ()

    @cached_property
    def goal(self) -> Goal:
        """The objective and the limits, by today's scores."""
        return Goal(self.problem, [own.today.score for own in self.days])

    @cached_property
    def kinds(self) -> KindsOfDay:
        """The feed's kinds of day."""
        return KindsOfDay(self.problem.feed)

    @property
    def has_plan(self) -> bool:
        """Whether the new plans keep to the cap on the fleet. If not, they are the nearest, and nothing is written."""
        return not self.goal.rank([own.new.score for own in self.days]).vehicles_beyond_limit

    @property
    def price(self) -> float:
        """The price of sequentiality, as a share: how far today's objective lies above the new one.

        Today's times with their cheapest blocks are planned in turn. The best plan may be better than ours, so the true
        price is at least this.
        """
        new = self.goal.objective([own.new.score for own in self.days])
        return self.goal.objective(self.goal.today) / new - 1 if new else 0.0

    @property
    def weekdays_left(self) -> list[str]:
        """The days from Monday to Friday that stay as they were, because other trips run on them."""
        return self.kinds.weekdays_left([day.service.date for day in self.problem.days])

    def as_json(self) -> dict[str, Any]:
        """What `--json` prints. The figures of the first day are on top, and `days` has those of all."""
        days = [own.as_json() | {"dates": len(self.kinds.dates_like(own.day.service.date))} for own in self.days]
        return days[0] | {
            "status": "feasible" if self.has_plan else "no plan",
            "days": days,
            "weekdays_left": self.weekdays_left,
            "price": self.price,
            "demand_is_estimate": self.problem.demand_is_estimate,
            "rules": asdict(self.problem.rules),
            "feed": next((str(file) for file in self.files if file.name == FEED_FILE), None),
            "files": list(map(str, self.files)),
        }
