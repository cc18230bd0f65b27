"""Which services of a feed run on which day."""

from __future__ import annotations

import datetime
from collections import Counter, defaultdict
from typing import NamedTuple

from lintegrate.formats.tables.text import shown
from lintegrate.gtfs.tables import Feed, whole_number
from lintegrate.gtfs.times import parse_date

_ADDED, _REMOVED = 1, 2
_DAYS_TRIED = 28
_NEARLY_AS_BUSY = 0.95
_SATURDAY = 5
_MIDWEEK = (1, 2, 3)


class _Week(NamedTuple):
    """A row of calendar.txt. `runs` has a flag for each day from Monday on."""

    first: datetime.date
    last: datetime.date
    runs: tuple[bool, ...]


class Calendar:
    """calendar.txt and calendar_dates.txt together. Either may be missing. `services` holds every id in them."""

    def __init__(self, feed: Feed) -> None:
        self.services: set[str] = set()
        self._weeks: list[tuple[str, _Week]] = []
        self._exceptions: dict[datetime.date, dict[str, bool]] = defaultdict(dict)
        for line, (service, start, end, *flags) in feed.rows("calendar.txt"):
            first, last = parse_date(start), parse_date(end)
            if first is None or last is None:
                cause = f"{shown(end if first else start)} is no date of the form YYYYMMDD"
                feed.leave_out("row", cause, "calendar.txt", line)
            elif odd := [flag for flag in flags if flag and whole_number(flag) not in (0, 1)]:
                feed.leave_out("row", f"a day is marked {shown(odd[0])} instead of 0 or 1", "calendar.txt", line)
            else:
                self.services.add(service)
                self._weeks.append((service, _Week(first, last, tuple(whole_number(flag) == 1 for flag in flags))))
        for line, (service, text, kind) in feed.rows("calendar_dates.txt"):
            if (day := parse_date(text)) is None:
                feed.leave_out("row", f"{shown(text)} is no date of the form YYYYMMDD", "calendar_dates.txt", line)
            elif whole_number(kind) not in (_ADDED, _REMOVED):
                feed.leave_out("row", f"exception_type {shown(kind)} is not 1 or 2", "calendar_dates.txt", line)
            else:
                self.services.add(service)
                self._exceptions[day][service] = whole_number(kind) == _ADDED

    def services_on(self, day: datetime.date) -> set[str]:
        """The ids of the services that run on a day."""
        weekday, exceptions = day.weekday(), self._exceptions.get(day, {})
        usual = {service for service, week in self._weeks if week.runs[weekday] and week.first <= day <= week.last}
        return {service for service in usual | exceptions.keys() if exceptions.get(service, True)}

    def busy_weekday(self, trips: Counter[str]) -> datetime.date | None:
        """A usual working day, given the number of trips of each service. It is `None` if no trip ever runs.

        Mondays and Fridays often have a few extra trips, so a day between them wins if it is nearly as busy.
        """
        spans = {(week.first.toordinal(), week.last.toordinal()) for _, week in self._weeks}
        tried = {day for first, last in spans for day in range(first, min(first + _DAYS_TRIED, last + 1))}
        days = sorted({*map(datetime.date.fromordinal, tried), *self._exceptions})
        counts = {day: count for day in days if (count := sum(trips[each] for each in self.services_on(day)))}
        counts = {day: count for day, count in counts.items() if day.weekday() < _SATURDAY} or counts
        enough = _NEARLY_AS_BUSY * max(counts.values(), default=0)
        busy = [day for day, count in counts.items() if count >= enough]
        return max(busy, key=lambda day: (day.weekday() in _MIDWEEK, counts[day]), default=None)
