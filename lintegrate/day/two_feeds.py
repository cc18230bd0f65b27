"""Chooses the days of two feeds that `diff` compares, and checks that they can be compared."""

from __future__ import annotations

import datetime
import logging
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from lintegrate.day.pairing import paired, served_places, shared_demand
from lintegrate.day.problem import DayProblem, day_problem
from lintegrate.day.rules import DayRules
from lintegrate.day.trips import Day
from lintegrate.errors import Fault, InputError
from lintegrate.formats.gtfs.demand import read_demand_table
from lintegrate.formats.gtfs.feed import Feed
from lintegrate.formats.gtfs.geography import points_of
from lintegrate.formats.gtfs.kinds import KindsOfDay
from lintegrate.formats.tables.text import shown
from lintegrate.words import counted

logger = logging.getLogger(__name__)

_FAR_KM = 2
"""No stop is moved this far, and nobody walks it."""


def paired_problems(
    feeds: tuple[Feed, Feed],
    rules: DayRules,
    date: datetime.date | None,
    after_date: datetime.date | None,
    *,
    routes: Sequence[str],
    modes: Sequence[str],
    demand: Path | None,
    depots: Path | None,
) -> list[DayProblem]:
    """A problem for each feed, in which no trip may move. Both have the same stops and the same passengers."""
    table = None if demand is None else read_demand_table(demand, feeds[0].places.keys() | feeds[1].places)
    problems = [
        day_problem(
            feed,
            replace(rules, max_shift=0),
            [own],
            routes=_routes_for(feed, other, routes),
            modes=modes,
            depots=depots,
        )
        for feed, other, own in zip(feeds, feeds[::-1], _dates(*feeds, date, after_date), strict=True)
    ]
    before, after = paired(*(problem.days[0] for problem in problems))
    _check_stops(before, after)
    demands = (shared_demand(before, after, table),)
    return [replace(own, days=(day,), demands=demands) for own, day in zip(problems, (before, after), strict=True)]


def _dates(
    before: Feed, after: Feed, date: datetime.date | None, after_date: datetime.date | None
) -> tuple[datetime.date, datetime.date]:
    """Without a date it is a usual weekday of both feeds. If they share none, each has its own."""
    usual = before.usual_weekday(), after.usual_weekday()
    shared = [own for own in usual if all(_is_usual(feed, own) for feed in (before, after))]
    if date is None:
        return (shared[0], shared[0]) if shared and not after_date else (usual[0], after_date or usual[1])
    dates, choice = (date, after_date or date), f"--date {usual[0]} --after-date {usual[1]}"
    for feed, own in zip((before, after), dates, strict=True):
        if not feed.trips_on(own):
            remedy = f"Give each feed a date on which it runs, as in {f'--date {shared[0]}' if shared else choice}"
            raise InputError(Fault(f"no trip of this feed runs on {own}", remedy, feed.files.path))
    return dates


def _is_usual(feed: Feed, date: datetime.date) -> bool:
    kinds = KindsOfDay(feed)
    return kinds.of(date) == kinds.of(feed.usual_weekday())


def _routes_for(feed: Feed, other: Feed, names: Sequence[str]) -> Sequence[str]:
    """The names without those of routes that only the other feed has, since a route may be new or dropped."""
    own, others = ({*each.routes, *(route.short_name for route in each.routes.values())} for each in (feed, other))
    return [name for name in names if name in own or name not in others] or names


def _check_stops(before: Day, after: Day) -> None:
    old, new = served_places(before), served_places(after)
    if KDTree(points_of(old.values())).query(points_of(new.values()))[0].min() > _FAR_KM:
        cause = f"none of its stops lies near a stop of {before.feed.files.path}"
        raise InputError(Fault(cause, "Give two feeds of one region", after.feed.files.path))
    shared = sorted(old.keys() & new)
    if 2 * len(shared) < min(len(old), len(new)):
        logger.warning(
            "The feeds share only %s. Stops are matched by id, so passengers walk from the stops of one feed to those "
            "of the other, and the minutes are only a guide.",
            counted(len(shared), "stop id"),
        )
    apart = np.linalg.norm(points_of(old[key] for key in shared) - points_of(new[key] for key in shared), axis=1)
    if len(moved := np.flatnonzero(apart > _FAR_KM)):
        logger.warning(
            "The feeds put %s more than %d km apart, such as %s. Each still counts as one stop, with its passengers.",
            *(counted(len(moved), "stop id"), _FAR_KM, shown(shared[moved[0]])),
        )
