"""Chooses the service day and the period, and finds the trips that start in it."""

from __future__ import annotations

import datetime
import logging
from collections import Counter, defaultdict
from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

from lintegrate.errors import Fault, InputError
from lintegrate.formats.tables.text import shown
from lintegrate.gtfs.days import Calendar
from lintegrate.gtfs.tables import Feed
from lintegrate.gtfs.times import DAY, short_time
from lintegrate.gtfs.trips import FeedTrip, read_trip_rows, read_trips

logger = logging.getLogger(__name__)

_HOUR = 3600
_LEAST_SHARE_OF_TWINS = 0.5
_MOST_NAMED_ROUTES = 5


@dataclass(frozen=True, eq=False)
class Period:
    """The `seconds` from `start` on a service day. `day_trips` are the trips of the whole day."""

    date: datetime.date
    start: int
    seconds: int
    day_trips: list[FeedTrip]

    @cached_property
    def trips(self) -> list[FeedTrip]:
        """The trips that start in the period."""
        return [trip for trip in self.day_trips if self.holds(trip)]

    def holds(self, trip: FeedTrip) -> bool:
        """Whether a trip starts in the period."""
        return self.start <= trip.start < self.start + self.seconds

    @cached_property
    def twins(self) -> int:
        """How many of the period's trips have a twin: a trip of the same route and stops that leaves a period later."""
        return len(self.trips) - self.twinless_by_route.total()

    @cached_property
    def twinless_by_route(self) -> Counter[str]:
        """How many of the period's trips have no twin, for each route that has such trips."""
        following = replace(self, start=self.start + self.seconds).trips
        later = Counter(_identity(trip, earlier_by=self.seconds) for trip in following)
        return Counter(route for route, _, _ in (Counter(map(_identity, self.trips)) - later).elements())

    def shortest_layover(self) -> int | None:
        """The fewest seconds that a vehicle rests after a trip of the period, if the feed's block_id tells."""
        blocks = defaultdict(list)
        for trip in sorted(self.day_trips, key=lambda trip: trip.start):
            if trip.row.block:
                blocks[trip.row.block].append(trip)
        links = (link for block in blocks.values() for link in pairwise(block))
        layovers = (later.start - earlier.end for earlier, later in links if self.holds(earlier))
        return min((layover for layover in layovers if layover >= 0), default=None)


def read_period(
    feed: Feed,
    routes: Collection[str],
    chosen_routes: Collection[str],
    platforms: Collection[str],
    date: datetime.date | None,
    start: int | None,
    seconds: int,
) -> Period:
    """The period with the trips of the chosen routes. Raises an `InputError` if it has none.

    The default date is a busy weekday. The default start is the full hour at which most trips have a twin.
    """
    calendar = Calendar(feed)
    all_rows = read_trip_rows(feed, routes, calendar.services)
    rows = {key: row for key, row in all_rows.items() if row and row.route in chosen_routes}
    trips_by_service = Counter(row.service for row in rows.values())
    if date and (idle := sorted(calendar.services_on(date) - {row.service for row in all_rows.values() if row})):
        logger.info("%d services of %s have no trips in trips.txt, such as %s.", len(idle), date, shown(idle[0]))
    if date is None or not calendar.services_on(date) & trips_by_service.keys():
        busy = calendar.busy_weekday(trips_by_service)
        if busy is None:
            raise InputError(Fault("no trip runs on any day", "Check the calendar and the chosen routes", feed.path))
        if date is not None:
            raise InputError(Fault(f"no trip runs on {date}", f"Choose another --date, such as {busy}", feed.path))
        date = busy
    services = calendar.services_on(date)
    trips = read_trips(feed, {key: row for key, row in rows.items() if row.service in services}, all_rows, platforms)
    if not trips:
        raise InputError(Fault(f"no trip of {date} can be understood", "Correct the rows in the warnings", feed.path))
    period = _most_regular(date, seconds, trips) if start is None else Period(date, start, seconds, trips)
    if not period.trips:
        cause = f"no trip starts from {short_time(period.start)} to {short_time(period.start + seconds)} on {date}"
        first, last = (short_time(end(trip.start for trip in trips)) for end in (min, max))
        raise InputError(
            Fault(cause, f"Choose another --start: that day's trips start from {first} to {last}", feed.path)
        )
    _warn_if_untypical(period)
    return period


def _identity(trip: FeedTrip, earlier_by: int = 0) -> tuple[str, int, tuple[str, ...]]:
    return trip.row.route, trip.start - earlier_by, tuple(call.platform for call in trip.calls)


def _most_regular(date: datetime.date, seconds: int, trips: list[FeedTrip]) -> Period:
    """The earliest period with the most twins, and then the most trips. A long one starts at a full hour."""
    step = min(_HOUR, seconds)
    periods = (Period(date, start, seconds, trips) for start in sorted({trip.start // step * step for trip in trips}))
    return max(periods, key=lambda period: (period.twins, len(period.trips)))


def _warn_if_untypical(period: Period) -> None:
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
    if any(0 <= trip.start - DAY - period.start < period.seconds for trip in period.day_trips):
        text = "The feed counts trips at this time of night to the day before. To take those, give --start %s."
        logger.warning(text, short_time(period.start + DAY))
