"""The result of a scenario: the comparison of two timetables, and how the later one came about."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from lintegrate.day.comparison import DayComparison, Side
from lintegrate.day.depot_runs import vehicles_by_depot
from lintegrate.day.difference import DayDifference
from lintegrate.day.outcome import DayOutcome
from lintegrate.formats.gtfs.patching import PatchedFeed
from lintegrate.formats.gtfs.revision import Revision
from lintegrate.formats.gtfs.times import time_text

_TITLE = "Scenario"


class Placing(NamedTuple):
    """Where an even headway has come to lie: the `first` and the `last` departure from a stop, in seconds."""

    route: str
    stop: str
    first: int
    last: int
    headway: int


@dataclass(frozen=True, eq=False, kw_only=True)
class ScenarioOutcome(DayDifference):
    """What `plan_day` returns for a scenario. If the depots cannot hold the fleet there are no days.

    Attributes
    ----------
    planned
        The outcome of planning the edited days. For that, "today" is the scenario before any further shift.
    revisions
        How each edited day differs from the feed.
    placings
        Those of the first day.
    """

    planned: DayOutcome
    revisions: Sequence[Revision]
    placings: Sequence[Placing]

    @classmethod
    def of(
        cls, today: DayOutcome, planned: DayOutcome, revisions: Sequence[Revision], placings: Sequence[Placing]
    ) -> ScenarioOutcome:
        """`today` is the outcome of the published days, for the same passengers."""
        days = []
        for old, new, demand in zip(today.days, planned.days, planned.problem.demands, strict=False):
            dates = today.kinds.dates_like(old.day.service.date)
            before = Side.unwritten("Today", old.day, old.today, old.published, dates)
            days.append(DayComparison(before, Side.unwritten(_TITLE, new.day, new.new, None, dates), demand))
        return cls(tuple(days), planned=planned, revisions=revisions, placings=placings)

    @property
    def has_plan(self) -> bool:
        """Whether the scenario keeps to the cap on the fleet and to the depots. If not, nothing is written."""
        return self.planned.has_plan

    def named_as_in(self, patched: PatchedFeed) -> ScenarioOutcome:
        """The same, with the names that the blocks and trips have in the feed that goes back."""
        each_day = zip(self.days, self.planned.days, patched.days, strict=True)
        days = (replace(own, after=Side.written(_TITLE, planned, written)) for own, planned, written in each_day)
        return replace(self, days=tuple(days))

    def as_json(self) -> dict[str, Any]:
        """The keys of `diff` and those of `day`, in which `today` is `before` and `new` is `after`."""
        planned = replace(self.planned, files=self.files).as_json()
        if not self.days:
            return planned
        placings = [
            own._asdict() | {"first": time_text(own.first), "last": time_text(own.last), "headway": own.headway / 60}
            for own in self.placings
        ]
        shared = {key: planned[key] for key in ("status", "weekdays_left", "feed")}
        return super().as_json() | shared | {"placings": placings}

    def _day_as_json(self, number: int) -> dict[str, Any]:
        compared, planned = super()._day_as_json(number), self.planned.days[number].as_json()
        planned.pop("published", None)
        for depot, count in zip(planned.get("depots", ()), self._todays_vehicles_by_depot(number), strict=False):
            depot["today"] = count
        published = {"published": compared["before"]["published"]} if self.days[number].before.published else {}
        return planned | compared | published | {"today": compared["before"], "new": compared["after"]}

    def _todays_vehicles_by_depot(self, number: int) -> list[int]:
        before = self.days[number].before
        return vehicles_by_depot(before.day, before.scored.plan).tolist() if before.day.depots else []
