"""What a user asks of a day: which dates and routes are planned, for which passengers, and within which fleet."""

from __future__ import annotations

import datetime
import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from lintegrate.day.passengers.demand import CountedDemand, DayDemand, EstimatedDemand
from lintegrate.day.rules import DayRules
from lintegrate.day.series import Series
from lintegrate.day.trips import Day, links_outside_blocks
from lintegrate.errors import Fault, InputError
from lintegrate.formats.gtfs.catalogue import chosen_routes
from lintegrate.formats.gtfs.demand import read_demand_table
from lintegrate.formats.gtfs.depots import read_depots
from lintegrate.formats.gtfs.feed import Feed
from lintegrate.formats.gtfs.kinds import KindsOfDay
from lintegrate.formats.gtfs.times import chosen_date
from lintegrate.formats.tables.text import shown
from lintegrate.transit.arrays import Floats
from lintegrate.words import counted

logger = logging.getLogger(__name__)

WEEKDAYS = "weekdays"
MOST_TRIPS, MOST_CALLS = 50_000, 2_500_000
"""The limits for all planned days together."""


@dataclass(frozen=True, eq=False)
class DayProblem:
    """Some kinds of day that are planned together.

    Attributes
    ----------
    demands, weights
        For each day, its passengers, and its share of the feed's dates of these kinds.
    max_vehicles
        A cap on the fleet of each day.
    value_of_time
        Money per passenger hour. Without it, a per cent of the minutes counts as much as a per cent of the cost.
    """

    days: tuple[Day, ...]
    series: Series
    demands: tuple[DayDemand, ...]
    weights: Floats
    max_vehicles: int | None = None
    value_of_time: float | None = None

    @property
    def feed(self) -> Feed:
        """The feed that the days are from."""
        return self.days[0].feed

    @property
    def rules(self) -> DayRules:
        """The rules, which all days share."""
        return self.days[0].rules

    @property
    def demand_is_estimate(self) -> bool:
        """Whether the passengers were not counted."""
        return isinstance(self.demands[0], EstimatedDemand)

    @property
    def demand_is_drawn(self) -> bool:
        """Whether results are scored on samples of an estimate. On a small day, the estimate has all pairs of stops."""
        return all(isinstance(demand, EstimatedDemand) and demand.is_drawn for demand in self.demands)


def day_problem(
    feed: Feed,
    rules: DayRules,
    dates: Sequence[datetime.date | str] = (),
    *,
    routes: Sequence[str] = (),
    modes: Sequence[str] = (),
    lock: Sequence[str] = (),
    demand: Path | None = None,
    depots: Path | None = None,
    max_vehicles: int | None = None,
    value_of_time: float | None = None,
) -> DayProblem:
    """The problem that these options describe. Raises an `InputError` if they do not fit the feed."""
    planned = chosen_routes(feed.routes, routes, modes)
    locked = chosen_routes(feed.routes, lock, ()) if lock else set()
    table = None if demand is None else read_demand_table(demand, feed.places)
    own_depots = () if depots is None else read_depots(depots, feed)
    kinds = KindsOfDay(feed)
    chosen = kinds.one_of_each(date for word in dates for date in _dates_meant(word, feed, kinds, planned))
    chosen = chosen or [feed.usual_weekday(planned)]
    _refuse_if_huge(feed, sum(len(feed.trips_on(date)) for date in chosen), 0)
    services = [feed.day(date) for date in chosen]
    _refuse_if_huge(feed, sum(len(own.trips) for own in services), sum(len(own.calls) for own in services))
    days = tuple(replace(Day.of(feed, service, rules, planned), depots=own_depots) for service in services)
    for day in days:
        if not day.is_planned.any():
            remedy = f"Choose other routes, or another --date, such as {feed.usual_weekday(planned)}"
            raise InputError(Fault(f"no trip of the chosen routes runs on {day.service.date}", remedy, feed.files.path))
    _warn_of_links_outside_blocks(days)
    demands = tuple(EstimatedDemand.of(day) if table is None else CountedDemand.of(day, table) for day in days)
    counts = np.array([len(kinds.dates_like(date)) for date in chosen])
    return DayProblem(
        days,
        Series.of(days, locked | (feed.routes.keys() - planned)),
        demands,
        counts / counts.sum(),
        max_vehicles,
        value_of_time,
    )


def _dates_meant(word: datetime.date | str, feed: Feed, kinds: KindsOfDay, routes: set[str]) -> list[datetime.date]:
    if isinstance(word, str) and word.strip().lower() == WEEKDAYS:
        return kinds.weekdays(feed.usual_weekday(routes))
    return [chosen_date(word, "--date")]


def _warn_of_links_outside_blocks(days: Sequence[Day]) -> None:
    if rows := sorted({row for day in days for row in links_outside_blocks(day.feed, day.service)}):
        logger.warning(
            "transfers.txt links %s of trips of which the second leaves too early, or on the next service day, "
            "such as %s and %s in line %d. They keep their times, but may get different blocks.",
            *(counted(len(rows), "pair"), shown(rows[0].from_trip), shown(rows[0].to_trip), rows[0].line),
        )


def _refuse_if_huge(feed: Feed, trips: int, calls: int) -> None:
    for count, limit, things in ((trips, MOST_TRIPS, "trips"), (calls, MOST_CALLS, "calls")):
        if count > limit:
            cause = f"the days to plan have {count:,} {things}, and the limit is {limit:,}"
            raise InputError(
                Fault(cause, "Plan fewer dates together, or cut one operator out of the feed", feed.files.path)
            )
