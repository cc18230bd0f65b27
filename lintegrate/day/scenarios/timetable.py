"""The trips of a scenario, made from published ones or from the model of a new route, and the day they form."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lintegrate.day.pairing import carried_links, with_stops
from lintegrate.day.rules import MINUTE
from lintegrate.day.scenarios.file import Stretch
from lintegrate.day.trips import NO_TRIP, Day
from lintegrate.formats.gtfs.calls import Calls
from lintegrate.formats.gtfs.catalogue import Place, Route
from lintegrate.formats.gtfs.day import DayTrip, ServiceDay
from lintegrate.formats.gtfs.editing import NewIds
from lintegrate.formats.gtfs.revision import Retiming, Revision, Source
from lintegrate.formats.gtfs.times import short_time
from lintegrate.transit.arrays import Ints


class Trip(NamedTuple):
    """The trip with the number `source` in `Stock.service`, stretched and then moved by `shift` seconds.

    A copy runs in addition to its source, whether or not that still runs.
    """

    source: int
    shift: int = 0
    stretch: Stretch | None = None
    is_copy: bool = False


Run = tuple[Trip, ...]
"""Trips of one route that are through-runs of each other, and so are copied, moved and removed as one."""


class Model(NamedTuple):
    """One direction of a new route, with the seconds from its first stop to each."""

    route: str
    direction: str
    platforms: tuple[str, ...]
    times: Ints


class EditedDay(NamedTuple):
    """A scenario's day. `place` has the number in it of each trip that was given, one run after the other."""

    day: Day
    revision: Revision
    place: Ints
    formerly: Ints


@dataclass(frozen=True, eq=False)
class Stock:
    """What the trips of a scenario are made from.

    Attributes
    ----------
    today
        The published day, with the stops of the new routes too.
    service
        Its trips, and after them the models of the `new_routes`, which leave at midnight.
    """

    today: Day
    service: ServiceDay
    new_routes: Mapping[str, Route]

    @classmethod
    def of(cls, day: Day, routes: Mapping[str, Route], models: Sequence[Model], places: Mapping[str, Place]) -> Stock:
        """The stock of a published day and these new routes."""
        today = with_stops(day, {key: places[key] for model in models for key in model.platforms})
        service, rows, parts = today.service, [], [today.service.calls]
        for route, direction, platforms, times in models:
            headsign, count = places[platforms[-1]].name, len(platforms)
            rows.append(DayTrip(f"{route}-{direction}", route, "", direction, headsign, "", 0, platforms, 0, times[-1]))
            stops, yes, zero = np.searchsorted(service.platforms, platforms), np.ones(count, bool), np.zeros(count, int)
            parts.append(Calls(stops, times, times, yes, yes, zero, zero, zero * np.nan, np.arange(count), zero))
        calls = Calls(*(np.concatenate([getattr(part, own.name) for part in parts]) for own in fields(Calls)))
        return cls(today, replace(service, trips=(*service.trips, *rows), calls=calls), routes)

    def start(self, trip: Trip) -> int:
        """When a trip leaves."""
        return self.service.trips[trip.source].start + trip.shift

    def retiming(self, source: int, stretch: Stretch | None) -> Retiming:
        """The times of a stretched trip, which leaves as before. Times that are promised to the minute stay whole."""
        if stretch is None:
            return Retiming()
        if (source, stretch) not in self._retimings:
            calls, row = self.service.calls[self.service.calls_of(source)], self.service.trips[source]
            promised = np.r_[calls.arrival[calls.is_timepoint], calls.departure[calls.is_timepoint]]
            old = np.unique(np.r_[row.start, promised, row.end].clip(row.start, row.end))
            step, passed = 1 if (old % MINUTE).any() else MINUTE, old - row.start
            share = max(stretch.share + stretch.seconds / max(passed[-1], 1), -0.9)
            later = step * np.floor(passed * share / step + 0.5).astype(np.int64)
            self._retimings[source, stretch] = Retiming(tuple(old.tolist()), tuple(later.tolist()))
        return self._retimings[source, stretch]

    def edited_day(self, runs: Iterable[Run]) -> EditedDay:
        """The day on which these runs are all that runs. Its published links are today's, as far as they still hold."""
        runs = list(runs)
        trips = self._without_broken_templates([trip for run in runs for trip in run])
        rows = self._rows(trips)
        order = sorted(range(len(trips)), key=lambda number: (rows[number].start, rows[number].id))
        place, trips, rows = np.argsort(order), [trips[own] for own in order], [rows[own] for own in order]
        day = self._day(trips, rows)

        source = np.array([trip.source for trip in trips])
        is_copy = np.zeros(len(trips), dtype=bool)
        is_copy[place] = [trip.is_copy for run in runs for trip in run]
        formerly = np.where(is_copy, NO_TRIP, source)
        day = replace(day, is_planned=np.append(self.today.is_planned, True)[np.minimum(source, len(self.today))])
        published, through = carried_links(self.today, day, formerly)
        goes_on = np.flatnonzero([number + 1 < len(run) for run in runs for number in range(len(run))])
        through[place[goes_on]] = place[goes_on + 1]
        day = replace(day, published=published, through=through)
        return EditedDay(day, self._revision(trips, rows), place, formerly)

    @cached_property
    def _retimings(self) -> dict[tuple[int, Stretch], Retiming]:
        return {}

    def _without_broken_templates(self, trips: list[Trip]) -> list[Trip]:
        """If one departure of a row of frequencies.txt changes, all its departures become trips of their own."""
        rows = self.service.trips
        unchanged = Counter(rows[trip.source].id for trip in trips if trip == Trip(trip.source))
        departures = self.service.departures_of
        broken = {row.id for row in rows if row.is_repeated and unchanged[row.id] < len(departures[row.id])}
        return [trip._replace(is_copy=True) if rows[trip.source].id in broken else trip for trip in trips]

    def _rows(self, trips: list[Trip]) -> list[DayTrip]:
        ids, rows = NewIds(self.today.feed.files.lines["trips.txt"]), []
        for trip in trips:
            row = self.service.trips[trip.source]
            if trip != Trip(trip.source):
                longer = self.retiming(trip.source, trip.stretch).later[-1]
                row = row._replace(start=row.start + trip.shift, end=row.end + trip.shift + longer)
            if trip.is_copy:
                key = ids.like(f"{row.id}-{short_time(row.start).replace(':', '')}")
                row = row._replace(id=key, block="", is_repeated=False, is_exact=True)
            rows.append(row)
        return rows

    def _day(self, trips: list[Trip], rows: list[DayTrip]) -> Day:
        today, service = self.today, self.service.with_trips(rows, [trip.source for trip in trips])
        arrival, departure = service.calls.arrival.copy(), service.calls.departure.copy()
        for number, trip in enumerate(trips):
            if trip.stretch:
                retiming, calls = self.retiming(trip.source, trip.stretch), service.calls_of(number)
                for times in (arrival, departure):
                    times[calls] = retiming.applied_to(times[calls] - trip.shift) + trip.shift
        service = replace(service, calls=replace(service.calls, arrival=arrival, departure=departure))
        feed = replace(today.feed, routes={**today.feed.routes, **self.new_routes})
        stops = {key: today.service.places[key] for key in today.service.platforms}
        # No depot can name a new route, so any may serve it.
        depots = (
            own if own.routes is None else replace(own, routes=own.routes.union(self.new_routes))
            for own in today.depots
        )
        return replace(with_stops(Day.of(feed, service, today.rules), stops), depots=tuple(depots))

    def _revision(self, trips: list[Trip], rows: list[DayTrip]) -> Revision:
        feed, sources = self.today.feed, {}
        for trip, row in zip(trips, rows, strict=True):
            if trip != Trip(trip.source) and row.route not in self.new_routes:
                source, (old, later) = self.service.trips[trip.source], self.retiming(trip.source, trip.stretch)
                # The rows of a template have other times than its departures.
                ahead = source.is_repeated * (source.start - (feed.stop_times.start_of(feed.trips[source.id]) or 0))
                retiming = Retiming(
                    tuple(time - ahead for time in old), tuple(own + ahead + trip.shift for own in later)
                )
                sources[row.id] = Source(source.id, retiming)
        removed = {row.id for row in self.today.service.trips} - {row.id for row in rows}
        return Revision(frozenset(removed), sources, self.new_routes)
