"""A day before and a day after, for the same passengers. Planning, a scenario and `diff` all end in one of these."""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lintegrate.day.outcome import PlannedDay, ScoredPlan
from lintegrate.day.passengers.demand import DayDemand, EstimatedDemand, Group
from lintegrate.day.rules import MINUTE
from lintegrate.day.trips import NO_TRIP, Day
from lintegrate.formats.gtfs.dates import Dates
from lintegrate.formats.gtfs.day import DayTrip
from lintegrate.formats.gtfs.patching import PatchedDay
from lintegrate.transit.arrays import Ints

_FARTHEST_MOVE = 30 * MINUTE
"""Feeds give old ids to new trips, so a trip with the same id is only the same trip if it leaves about as before."""


@dataclass(frozen=True, eq=False)
class Side:
    """One of two timetables. Its times are those of `day`, moved by the shifts of `scored.plan`.

    Attributes
    ----------
    title
        What a reader calls it, such as "Today" or the name of a feed.
    scored, published
        The plan that is compared, and the feed's own blocks if they are to be shown beside it.
    block_names
        The name of each tour of `scored.plan`, in the order of `DayPlan.tours`.
    trip_ids
        The id of each trip in the feed that the user gave or gets back.
    dates
        The dates on which exactly these trips run.
    """

    title: str
    day: Day
    scored: ScoredPlan
    published: ScoredPlan | None
    block_names: tuple[str, ...]
    trip_ids: tuple[str, ...]
    dates: Dates

    @classmethod
    def unwritten(cls, title: str, day: Day, scored: ScoredPlan, published: ScoredPlan | None, dates: Dates) -> Side:
        """A side whose blocks are in no feed, and so are only numbered."""
        names = tuple(str(number + 1) for number in range(scored.score.operation.vehicles))
        return cls(title, day, scored, published, names, tuple(trip.id for trip in day.service.trips), dates)

    @classmethod
    def written(cls, title: str, planned: PlannedDay, written: PatchedDay) -> Side:
        """The new plan of a day, with the names that it has in the feed that goes back."""
        return cls(title, planned.day, planned.new, None, written.block_ids, written.trip_ids, written.dates)

    @property
    def starts(self) -> Ints:
        """When each trip leaves."""
        return self.day.start + MINUTE * self.scored.plan.shifts


@dataclass(frozen=True, eq=False)
class DayComparison:
    """Two timetables under the same rules.

    A stop has the same number on both sides, and they share one map. So a side may have stops at which none of its
    trips calls. The trips of the two sides need not be the same.
    """

    before: Side
    after: Side
    demand: DayDemand

    @classmethod
    def of(cls, planned: PlannedDay, demand: DayDemand, written: PatchedDay) -> DayComparison:
        """Today's timetable with its cheapest blocks, and the new one."""
        before = Side.unwritten("Today", planned.day, planned.today, planned.published, written.dates)
        return cls(before, Side.written("New", planned, written), demand)

    @cached_property
    def passengers(self) -> list[Group]:
        """The passengers on whom both sides are scored. `Router.sample` takes them, for the day of either side."""
        return self.demand.for_scoring()

    @property
    def demand_is_estimate(self) -> bool:
        """Whether the passengers were not counted."""
        return isinstance(self.demand, EstimatedDemand)

    @cached_property
    def formerly(self) -> Ints:
        """For each trip after, the same trip before, or `NO_TRIP` if it is new."""
        return same_trips(self.before.day, self.after.day)

    @property
    def added(self) -> Ints:
        """The trips after that did not run before."""
        return np.flatnonzero(self.formerly == NO_TRIP)

    @property
    def removed(self) -> Ints:
        """The trips before that do not run after."""
        return np.setdiff1d(np.arange(len(self.before.day)), self.formerly)

    @property
    def moved(self) -> Ints:
        """The trips after that leave at another time than before."""
        return np.flatnonzero((self.formerly != NO_TRIP) & (self.after.starts != self.before.starts[self.formerly]))


def same_trips(old: Day, new: Day) -> Ints:
    """For each trip of the new day, the same trip of the old one, or `NO_TRIP`.

    The same trip has the same route name and the same stops, and also the same id or the same departure.
    """
    if old is new:
        return np.arange(len(new))
    formerly = np.full(len(new), NO_TRIP)
    keys: tuple[Callable[[DayTrip], Hashable], ...] = (
        lambda trip: (trip.id, trip.start),
        lambda trip: trip.id,
        lambda trip: trip.start,
    )
    for key in keys:
        unmatched: dict[Hashable, deque[int]] = defaultdict(deque)
        for number in np.setdiff1d(np.arange(len(old)), formerly).tolist():
            unmatched[_pattern(old, number), key(old.service.trips[number])].append(number)
        for number in np.flatnonzero(formerly == NO_TRIP).tolist():
            alike = unmatched[_pattern(new, number), key(new.service.trips[number])]
            if alike and abs(old.start[alike[0]] - new.start[number]) <= _FARTHEST_MOVE:
                formerly[number] = alike.popleft()
    return formerly


def _pattern(day: Day, number: int) -> tuple[str, tuple[str, ...]]:
    trip = day.service.trips[number]
    route = day.feed.routes[trip.route]
    return route.short_name or route.long_name, trip.platforms
