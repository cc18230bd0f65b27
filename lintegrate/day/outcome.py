"""The result of planning a day, with its figures as plain data."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from lintegrate.day.depot_runs import vehicles_by_depot
from lintegrate.day.goal import Goal, Score
from lintegrate.day.plan import DayPlan
from lintegrate.day.problem import DayProblem
from lintegrate.day.trips import Day
from lintegrate.formats.gtfs.kinds import KindsOfDay
from lintegrate.process.result import relative_gap

FEED_FILE = "feed.zip"


@dataclass(frozen=True, eq=False)
class ScoredPlan:
    """A plan with its figures. `fleet_by_recovery` is the least fleet with half, all and 1.5 times the recovery.

    With depots, no tours at the plan's times cost less than `cost_bound`.
    """

    plan: DayPlan
    score: Score
    fleet_by_recovery: tuple[int, ...] | None = None
    cost_bound: float | None = None

    @property
    def gap(self) -> float | None:
        """The share of the cost that `cost_bound` leaves open."""
        return None if self.cost_bound is None else relative_gap(self.score.operation.cost, self.cost_bound)

    def as_json(self) -> dict[str, Any]:
        """The figures by name."""
        figures = asdict(self.score)
        del figures["minutes_by_start"]
        proved = {} if self.cost_bound is None else {"cost_bound": self.cost_bound, "gap": self.gap}
        return figures.pop("operation") | figures | {"fleet_by_recovery": self.fleet_by_recovery} | proved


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

    @property
    def depots(self) -> list[dict[str, Any]]:
        """Each depot with its places, and the vehicles that it sends out today and in the new plan."""
        today, new = (vehicles_by_depot(self.day, own.plan).tolist() for own in (self.today, self.new))
        return [
            {"depot_id": depot.id, "name": depot.place.name, "places": depot.places, "today": before, "new": after}
            for depot, before, after in zip(self.day.depots, today, new, strict=True)
        ]

    def as_json(self) -> dict[str, Any]:
        """The figures by name."""
        plans = {"published": self.published, "today": self.today, "new": self.new}
        counts = {"trips": self.trips, "trips_moved": self.trips_moved, "vehicles_bound": self.vehicles_bound}
        figures = {name: own.as_json() for name, own in plans.items() if own}
        depots = {"depots": self.depots} if self.day.depots else {}
        return {"date": str(self.day.service.date)} | counts | figures | depots


@dataclass(frozen=True, eq=False)
class DayOutcome:
    """What `plan_day` returns: one of the `days` for each kind of day, and the `files` that were written.

    If the depots cannot hold the fleet there are no days, and `refusal` says why.
    """

    problem: DayProblem
    days: tuple[PlannedDay, ...]
    files: tuple[Path, ...] = ()
    refusal: str = ""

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
        return not self.refusal and not self.goal.rank([own.new.score for own in self.days]).vehicles_beyond_limit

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
        if self.refusal:
            return {"status": "no plan", "reason": self.refusal, "days": [], "feed": None, "files": []}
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
