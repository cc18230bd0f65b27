"""Which services of a feed run on which day."""

from __future__ import annotations

import datetime
from collections import Counter, defaultdict
from functools import partial
from statistics import median_low
from typing import NamedTuple

import numpy as np

from lintegrate.formats.gtfs.files import FeedFiles
from lintegrate.formats.gtfs.tables import whole_number
from lintegrate.formats.gtfs.times import is_month_first, parse_date
from lintegrate.formats.tables.text import shown
from lintegrate.transit.arrays import Flags

_ADDED, _REMOVED = 1, 2
_DAYS_TRIED = 366
_USUAL_DAYS = 20
"""A timetable that holds on this many working days is no special event."""

_NEARLY_AS_BUSY = 0.95
_SATURDAY = 5
_MIDWEEK = (1, 2, 3)


class _Week(NamedTuple):
    """A row of calendar.txt. `runs` has a flag for each day from Monday on."""

    first: datetime.date
    last: datetime.date
    runs: tuple[bool, ...]


class Calendar:
    """calendar.txt and calendar_dates.txt together. Either may be missing.

    Attributes
    ----------
    services
        Every id in the two files.
    valid_from, valid_until
        The days between which feed_info.txt says that the feed is complete, as far as it does.
    """

    def __init__(self, files: FeedFiles) -> None:
        self.services: set[str] = set()
        self._weeks: list[tuple[str, _Week]] = []
        self._exceptions: dict[datetime.date, dict[str, bool]] = defaultdict(dict)
        weeks, exceptions = list(files.rows("calendar.txt")), list(files.rows("calendar_dates.txt"))
        texts = {text for _, cells in weeks for text in cells[1:3]} | {cells[1] for _, cells in exceptions}
        date_of = partial(parse_date, month_first=is_month_first(texts))
        _, validity = next(files.rows("feed_info.txt", "feed_start_date", "feed_end_date"), (0, ["", ""]))
        self.valid_from = date_of(validity[0]) or datetime.date.min
        self.valid_until = date_of(validity[1]) or datetime.date.max
        for line, (service, start, end, *flags) in weeks:
            first, last = date_of(start), date_of(end)
            if first is None or last is None:
                cause = f"{shown(end if first else start)} is no date of the form YYYYMMDD"
                files.leave_out("row", cause, "calendar.txt", line)
            elif odd := [flag for flag in flags if flag and whole_number(flag) not in (0, 1)]:
                files.leave_out("row", f"a day is marked {shown(odd[0])} instead of 0 or 1", "calendar.txt", line)
            else:
                self.services.add(service)
                self._weeks.append((service, _Week(first, last, tuple(whole_number(flag) == 1 for flag in flags))))
        for line, (service, text, kind) in exceptions:
            if (day := date_of(text)) is None:
                files.leave_out("row", f"{shown(text)} is no date of the form YYYYMMDD", "calendar_dates.txt", line)
            elif whole_number(kind) not in (_ADDED, _REMOVED):
                files.leave_out("row", f"exception_type {shown(kind)} is not 1 or 2", "calendar_dates.txt", line)
            else:
                self.services.add(service)
                self._exceptions[day][service] = whole_number(kind) == _ADDED
        added = {service for on_day in self._exceptions.values() for service, is_added in on_day.items() if is_added}
        for service in sorted(self.services - added - {cells[0] for _, cells in weeks}):
            cause = f"service_id {shown(service)} is only removed here, and calendar.txt does not have it"
            files.note(cause, "Its trips never run", "calendar_dates.txt")

    def services_on(self, day: datetime.date) -> set[str]:
        """The ids of the services that run on a day."""
        weekday, exceptions = day.weekday(), self._exceptions.get(day, {})
        usual = {service for service, week in self._weeks if week.runs[weekday] and week.first <= day <= week.last}
        return {service for service in usual | exceptions.keys() if exceptions.get(service, True)}

    def turning_days(self) -> list[int]:
        """The ordinals of some dates, in order. From each until the next, all weeks have the same services."""
        spans = [(week.first, week.last) for _, week in self._weeks] + [(day, day) for day in self._exceptions]
        return sorted({day for first, last in spans for day in (first.toordinal(), last.toordinal() + 1)})

    def usual_weekday(self, trips: Counter[str]) -> datetime.date | None:
        """A usual working day, given the number of trips of each service. It is `None` if no trip ever runs.

        It has the fullest timetable that holds on many days, so neither a fair nor the holidays decide. Mondays and
        Fridays often differ a little, so a day between them wins if it is nearly as busy.
        """
        counts = self._trips_by_day(trips)
        counts = {day: count for day, count in counts.items() if self.valid_from <= day <= self.valid_until} or counts
        counts = {day: count for day, count in counts.items() if day.weekday() < _SATURDAY} or counts
        if not counts:
            return None
        weeks = defaultdict(list)
        for day, count in counts.items():
            weeks[day.isocalendar()[:2]].append(count)
        plain = {day: count for day, count in counts.items() if count <= median_low(weeks[day.isocalendar()[:2]])}
        fullest = sorted(plain.values(), reverse=True)[min(_USUAL_DAYS - 1, len(plain) // 2)]
        usual = [day for day, count in plain.items() if _NEARLY_AS_BUSY * fullest <= count <= fullest]
        return max(usual, key=lambda day: (day.weekday() in _MIDWEEK, counts[day]))

    def _trips_by_day(self, trips: Counter[str]) -> dict[datetime.date, int]:
        """The number of trips on the days that have some, in order. Only the first year of each row is looked at."""
        starts = ((first, week) for _, week in self._weeks for first in (week.first, max(week.first, self.valid_from)))
        spans = {(first.toordinal(), week.last.toordinal()) for first, week in starts}
        tried = {day for first, last in spans for day in range(first, min(first + _DAYS_TRIED, last + 1))}
        days = np.array(sorted(tried | {day.toordinal() for day in self._exceptions}), dtype=np.int64)
        runs: dict[str, Flags] = defaultdict(lambda: np.zeros(len(days), dtype=bool))
        for service, week in self._weeks:
            is_within = (week.first.toordinal() <= days) & (days <= week.last.toordinal())
            runs[service] |= is_within & np.array(week.runs)[(days - 1) % 7]
        for day, exceptions in self._exceptions.items():
            place = days.searchsorted(day.toordinal())
            for service, is_added in exceptions.items():
                runs[service][place] = is_added
        counts = sum((trips[service] * flags for service, flags in runs.items()), np.zeros_like(days))
        return {datetime.date.fromordinal(days[place]): int(counts[place]) for place in np.flatnonzero(counts)}
