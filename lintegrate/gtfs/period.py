"""Chooses the service day and the period, and finds the trips that start in it."""

from __future__ import annotations

import datetime
import logging
from bisect import bisect_left
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property

from lintegrate.errors import Fault, InputError
from lintegrate.formats.gtfs.calls import Calls
from lintegrate.formats.gtfs.day import DayTrip, ServiceDay
from lintegrate.formats.gtfs.feed import Feed
from lintegrate.formats.gtfs.times import DAY, short_time
from lintegrate.formats.tables.text import shown
from lintegrate.words import counted

logger = logging.getLogger(__name__)

_HOUR = 3600
_LEAST_SHARE_OF_TWINS = 0.5
_MOST_NAMED_ROUTES = 5


@dataclass(frozen=True, eq=False)
class Period:
    """The `seconds` from `start` on a service day."""

    day: ServiceDay
    start: int
    seconds: int

    @property
    def date(self) -> datetime.date:
        """The service day."""
        return self.day.date

    @cached_property
    def numbers(self) -> range:
        """The numbers of the day's trips that start in the period."""
        ends = (self.start, self.start + self.seconds)
        return range(*(bisect_left(self.day.trips, time, key=lambda trip: trip.start) for time in ends))

    @cached_property
    def trips(self) -> list[DayTrip]:
        """The trips that start in the period."""
        return [self.day.trips[number] for number in self.numbers]

    @cached_property
    def calls(self) -> list[Calls]:
        """The calls of each of those trips."""
        return [self.day.calls[self.day.calls_of(number)] for number in self.numbers]

    def holds(self, trip: DayTrip) -> bool:
        """Whether a trip starts in the period."""
        return self.start <= trip.start < self.start + self.seconds

    @cached_property
    def twins(self) -> int:
        """How many of the period's trips have a twin: a trip with the same stops that leaves a period later.

        Its route does not matter, as some feeds give every trip a route of its own.
        """
        return len(self.trips) - self.twinless_by_route.total()

    @cached_property
    def twinless_by_route(self) -> Counter[str]:
        """How many of the period's trips have no twin, for each route that has such trips."""
        following = replace(self, start=self.start + self.seconds).trips
        later = Counter(_identity(trip, earlier_by=self.seconds) for trip in following)
        twinless: Counter[str] = Counter()
        for trip in self.trips:
            later[_identity(trip)] -= 1
            twinless[trip.route] += later[_identity(trip)] < 0
        return +twinless

    def twin_of(self, trip: DayTrip) -> DayTrip | None:
        """The trip of the period that stands for a trip of the day, as the period is repeated. It may be that trip."""
        if self.holds(trip):
            return trip
        return self._by_identity.get(_identity(trip, (trip.start - self.start) // self.seconds * self.seconds))

    @cached_property
    def _by_identity(self) -> dict[tuple[int, tuple[str, ...]], DayTrip]:
        return {_identity(trip): trip for trip in self.trips}


def choose_period(feed: Feed, routes: Collection[str], day: ServiceDay, start: int | None, seconds: int) -> Period:
    """The period from `start`, or from the full hour with the most twins. Raises an `InputError` if it has no trip."""
    date, trips = day.date, day.trips
    period = _most_regular(day, seconds) if start is None else Period(day, start, seconds)
    _warn_of_other_days(feed, routes, period)
    if not period.trips:
        cause = f"no trip starts from {short_time(period.start)} to {short_time(period.start + seconds)} on {date}"
        first, last = (short_time(end(trip.start for trip in trips)) for end in (min, max))
        raise InputError(
            Fault(cause, f"Choose another --start: that day's trips start from {first} to {last}", feed.files.path)
        )
    return period


def _identity(trip: DayTrip, earlier_by: int = 0) -> tuple[int, tuple[str, ...]]:
    return trip.start - earlier_by, trip.platforms


def _most_regular(day: ServiceDay, seconds: int) -> Period:
    """The earliest period with the most twins, and then the most trips. A long one starts at a full hour."""
    step = min(_HOUR, seconds)
    periods = (Period(day, start, seconds) for start in sorted({trip.start // step * step for trip in day.trips}))
    return max(periods, key=lambda period: (period.twins, len(period.trips)))


def warn_if_untypical(period: Period) -> None:
    """Say so if the period is not like the one after it."""
    if period.twins < _LEAST_SHARE_OF_TWINS * len(period.trips):
        logger.warning(
            "The timetable is hardly periodic: only %d of %d trips have a twin one period later. "
            "The dataset repeats this one period all the same. Try another --start or a longer --period.",
            period.twins,
            len(period.trips),
        )
    elif period.twinless_by_route:
        names = [shown(route) for route, _ in period.twinless_by_route.most_common()]
        more = f" and {len(names) - _MOST_NAMED_ROUTES} more" * (len(names) > _MOST_NAMED_ROUTES)
        logger.info(
            "Some trips have no twin, on route_id %s. Repeating them can give gaps and vehicles that the real "
            "timetable does not have, so a part of a gain there may not be real.",
            ", ".join(names[:_MOST_NAMED_ROUTES]) + more,
        )


def _warn_of_other_days(feed: Feed, routes: Collection[str], period: Period) -> None:
    """At night the trips of two service days are on the street together, and the period has only those of one."""
    for days in (-1, 1):
        start, ordinal = period.start - days * DAY, period.date.toordinal() + days
        if start + period.seconds <= 0 or not 1 <= ordinal <= datetime.date.max.toordinal():
            continue
        date = datetime.date.fromordinal(ordinal)
        if count := sum(start <= each < start + period.seconds for each in feed.starts_on(date, routes)):
            logger.warning(
                "The period lacks %s that the feed counts to the service day %s, though they start in it. "
                "--date %s --start %s takes those instead of its own %d.",
                *(counted(count, "trip"), date, date, short_time(max(0, start)), len(period.trips)),
            )
