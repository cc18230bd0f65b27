"""The year for which a day's cost is summed: the feed's own dates of that kind, within twelve months."""

from __future__ import annotations

import datetime
from collections.abc import Sequence
from dataclasses import dataclass

from lintegrate.formats.gtfs.dates import WEEK, Dates
from lintegrate.formats.gtfs.kinds import KindsOfDay
from lintegrate.words import counted

_YEAR = 365
_LEAST_WEEKS = 4
"""Dates in fewer weeks say too little about a year."""


@dataclass(frozen=True)
class Year:
    """At most 365 `days` of a feed's calendar.

    `counts` has the number of dates in them for each kind of day. `first` and `last` are the ends of all those dates.
    """

    days: int
    counts: tuple[int, ...]
    first: datetime.date
    last: datetime.date

    @classmethod
    def of(cls, kinds: KindsOfDay, date: datetime.date, each_kind: Sequence[Dates]) -> Year:
        """The year from the first kind's date on. It begins earlier if the calendar ends before that year does."""
        served = kinds.dates_of(filter(None, kinds.dates))
        last = min(served.last.toordinal(), date.toordinal() + _YEAR - 1)
        days = range(max(served.first.toordinal(), last - _YEAR + 1), last + 1)
        found = [[own for own in map(datetime.date.fromordinal, days) if own in dates] for dates in each_kind]
        every = sorted(own for dates in found for own in dates)
        return cls(len(days), tuple(map(len, found)), every[0], every[-1])

    @property
    def is_whole(self) -> bool:
        """Whether the calendar covers a year. It may lack a weekend or a holiday at either end."""
        return self.days > _YEAR - WEEK

    @property
    def weeks(self) -> int:
        """The weeks over which the dates are spread."""
        return (self.last - self.first).days // WEEK + 1

    @property
    def is_scaled(self) -> bool:
        """Whether the calendar is shorter than a year, but long enough for an estimate of one."""
        return not self.is_whole and self.weeks >= _LEAST_WEEKS

    def totals(self, costs: Sequence[float]) -> dict[str, float]:
        """A daily cost of each kind, summed over the dates and perhaps scaled up to a year. Each sum has a name."""
        total = sum(count * cost for count, cost in zip(self.counts, costs, strict=True))
        dates = counted(sum(self.counts), "date")
        totals = {f"Cost per year, on {dates}" if self.is_whole else f"Cost on the feed's {dates}": total}
        return totals | ({"Per year at that rate": total * _YEAR / WEEK / self.weeks} if self.is_scaled else {})

    @property
    def explanation(self) -> str:
        """Which dates count, in words."""
        dates = counted(sum(self.counts), "date")
        found = f"Only the feed's {dates} with exactly these trips, from {self.first} to {self.last}."
        if self.is_whole:
            return found
        rate = f"so a year is estimated from these {self.weeks} weeks" if self.is_scaled else "too few to tell a year"
        return f"{found} The feed covers {counted(self.days, 'day')}, {rate}."
