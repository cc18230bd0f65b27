"""The kinds of day of a feed. Two dates are of one kind if exactly the same trips run on them."""

from __future__ import annotations

import datetime
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from itertools import pairwise

from lintegrate.formats.gtfs.dates import WEEK, WEEKDAYS, Dates
from lintegrate.formats.gtfs.feed import Feed

Kind = frozenset[str]
"""A kind of day is known by its services, without those that have no trips."""

_WORKING_DAYS = 5
_NEAR_WEEKS = (0, 1, -1, 2, -2, 3, -3)


class KindsOfDay:
    """`dates` has the dates of each kind. A service that has no trips does not set a date apart."""

    def __init__(self, feed: Feed) -> None:
        self._calendar, self._with_trips = feed.calendar, {row.service for row in feed.trips.values()}
        weekly = defaultdict(list)
        for begin, end in pairwise(feed.calendar.turning_days()):
            for day in range(begin, min(begin + WEEK, end)):
                weekly[self.of(datetime.date.fromordinal(day))].append(range(day, end, WEEK))
        self.dates = {kind: Dates(tuple(ranges)) for kind, ranges in weekly.items()}

    def of(self, date: datetime.date) -> Kind:
        """The kind of a date. It is empty if no trip runs."""
        return frozenset(self._calendar.services_on(date) & self._with_trips)

    def dates_of(self, kinds: Iterable[Kind]) -> Dates:
        """All dates of these kinds."""
        ranges = (days for kind in kinds for days in self.dates[kind].weekly)
        return Dates(tuple(sorted(ranges, key=lambda days: days[0])))

    def dates_like(self, date: datetime.date) -> Dates:
        """The dates that have exactly the trips of this date, on which some trip must run."""
        return self.dates[self.of(date)]

    def one_of_each(self, dates: Iterable[datetime.date]) -> list[datetime.date]:
        """The dates without those that are of the same kind as an earlier one."""
        firsts: dict[Kind, datetime.date] = {}
        for date in dates:
            firsts.setdefault(self.of(date), date)
        return list(firsts.values())

    def weekdays(self, usual: datetime.date) -> list[datetime.date]:
        """This date, and one date for each other kind of day from Monday to Friday in its week."""
        return self.one_of_each([usual, *self._working_week(usual)])

    def weekdays_left(self, planned: Sequence[datetime.date]) -> list[str]:
        """The names of the days from Monday to Friday, in the week of the first date, that are of no planned kind."""
        kinds = set(map(self.of, planned))
        return [WEEKDAYS[date.weekday()] for date in self._working_week(planned[0]) if self.of(date) not in kinds]

    def _working_week(self, usual: datetime.date) -> list[datetime.date]:
        """The dates with trips from Monday to Friday in the week of a date.

        A holiday must not stand for its weekday. So the weeks nearby that have the same timetable are asked too, and
        each weekday gets the nearest date of the kind that it has most often.
        """
        ordinals = range(1, datetime.date.max.toordinal() + 1)
        near = (usual.toordinal() + WEEK * weeks for weeks in _NEAR_WEEKS)
        alike = [day for day in near if day in ordinals and self.of(datetime.date.fromordinal(day)) == self.of(usual)]
        week = []
        for weekday in range(_WORKING_DAYS):
            days = (day - usual.weekday() + weekday for day in alike)
            kinds = {
                date: self.of(date) for date in map(datetime.date.fromordinal, filter(ordinals.__contains__, days))
            }
            counts = Counter(kind for kind in kinds.values() if kind)
            if counts:
                week.append(max(kinds, key=lambda date: counts[kinds[date]]))
        return week
