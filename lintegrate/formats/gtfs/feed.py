"""A whole feed, from which any of its service days can be taken."""

from __future__ import annotations

import datetime
import logging
import math
from collections import Counter
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, fields, replace
from pathlib import Path

import numpy as np

from lintegrate.errors import Fault, InputError
from lintegrate.formats.gtfs import doubts
from lintegrate.formats.gtfs.calendar import Calendar
from lintegrate.formats.gtfs.calls import Calls
from lintegrate.formats.gtfs.catalogue import Agency, Place, Route, read_agencies, read_places, read_routes
from lintegrate.formats.gtfs.day import DayTrip, ServiceDay
from lintegrate.formats.gtfs.files import FeedFiles
from lintegrate.formats.gtfs.geography import points_of
from lintegrate.formats.gtfs.interpolation import guessed_places, with_all_times
from lintegrate.formats.gtfs.stop_times import StopTimes
from lintegrate.formats.gtfs.times import DAY
from lintegrate.formats.gtfs.transfers import Transfers, read_transfers
from lintegrate.formats.gtfs.trips import Frequency, TripRow, read_frequencies, read_trip_rows, trips_with_service
from lintegrate.formats.limits import MAX_DAY_CALLS, MAX_TRIPS
from lintegrate.formats.tables.text import shown

logger = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Feed:
    """What a feed says of all its days. The mappings are by the feed's ids, and `frequencies` by the template's.

    `files` has the feed's path and members, and counts what was left out.
    """

    files: FeedFiles
    agencies: Mapping[str, Agency]
    routes: Mapping[str, Route]
    places: Mapping[str, Place]
    calendar: Calendar
    trips: Mapping[str, TripRow]
    frequencies: Mapping[str, list[Frequency]]
    transfers: Transfers
    stop_times: StopTimes

    def trips_on(self, date: datetime.date, routes: Collection[str] | None = None) -> list[TripRow]:
        """The rows of trips.txt that run on a date. `routes` are the ids of the routes to take; the default is all."""
        services = self.calendar.services_on(date)
        return [row for row in self._trips_of(routes) if row.service in services]

    def usual_weekday(self, routes: Collection[str] | None = None) -> datetime.date:
        """The default date. Raises an `InputError` if no trip ever runs."""
        if date := self.calendar.usual_weekday(Counter(row.service for row in self._trips_of(routes))):
            return date
        raise InputError(Fault("no trip runs on any day", "Check the calendar and the chosen routes", self.files.path))

    def day(self, date: datetime.date | None = None, routes: Collection[str] | None = None) -> ServiceDay:
        """The trips of these routes on a date, or on a usual weekday. Raises an `InputError` if there are none."""
        date = date or self.usual_weekday(routes)
        if not (rows := self.trips_on(date, routes)):
            remedy = f"Choose another --date, such as {self.usual_weekday(routes)}"
            raise InputError(Fault(f"no trip runs on {date}", remedy, self.files.path))
        if idle := sorted(self.calendar.services_on(date) - {row.service for row in self.trips.values()}):
            logger.info("%d services of %s have no trips in trips.txt, such as %s.", len(idle), date, shown(idle[0]))
        self.files.report(f"reading the trips of {date}")
        with self.files.warning_of_flaws():
            self._note_if_not_valid(date)
            day = self._with_positions(self._written_day(date, rows))
            doubts.note_impossible_speeds(day, self.routes, self.files)
            day = self._with_repetitions(day)
            doubts.note_copies(day, self.files)
            return day

    def starts_on(self, date: datetime.date, routes: Collection[str] | None = None) -> list[int]:
        """When the trips of a date start. This is quick, and says nothing of their flaws."""
        starts: list[int] = []
        for row in self.trips_on(date, routes):
            if row.id in self.frequencies:
                starts += {start for each in self.frequencies[row.id] for start in each.starts}
            elif (start := self.stop_times.start_of(row)) is not None:
                starts.append(start)
        return starts

    def is_overnight(self, from_trip: str, to_trip: str) -> bool:
        """Whether a transfer between the trips with these ids leads into the next service day."""
        if from_trip not in self.trips or to_trip not in self.trips:
            return False
        first, second = (self.stop_times.start_of(self.trips[key]) or 0 for key in (from_trip, to_trip))
        return first - second > DAY / 2

    def _note_if_not_valid(self, date: datetime.date) -> None:
        first, last = self.calendar.valid_from, self.calendar.valid_until
        if not first <= date <= last:
            cause = (
                f"the feed ends on {last}, before {date}"
                if date > last
                else f"the feed begins on {first}, after {date}"
            )
            self.files.note(cause, "That day may lack trips; choose another --date", "feed_info.txt")

    def _trips_of(self, routes: Collection[str] | None) -> list[TripRow]:
        return [row for row in self.trips.values() if routes is None or row.route in routes]

    def _written_day(self, date: datetime.date, rows: list[TripRow]) -> ServiceDay:
        """The trips as stop_times.txt has them: with blank times, and each template once."""
        platforms, trips, parts = tuple(sorted(self.places)), [], []
        paths: dict[bytes, tuple[str, ...]] = {}
        for row in sorted(rows):
            if self.frequencies.get(row.id) != [] and (calls := self.stop_times.calls_of(row)):
                if (key := calls.platform.tobytes()) not in paths:
                    paths[key] = tuple(platforms[number] for number in calls.platform)
                trips.append(DayTrip(*row, paths[key], int(calls.departure[0]), int(calls.arrival[-1])))
                parts.append(calls)
        if not trips:
            cause = f"no trip of {date} has a timetable that can be understood"
            raise InputError(Fault(cause, "Correct the rows in the warnings", self.files.path))
        joined = Calls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(Calls)))
        return ServiceDay(date, tuple(trips), joined, platforms, self.places, frozenset())

    def _with_positions(self, day: ServiceDay) -> ServiceDay:
        """The day with a position for every platform, and a time for every call."""
        far = doubts.far_platforms(day, self.routes)
        places = {**day.places, **{key: replace(day.places[key], latitude=math.nan, longitude=math.nan) for key in far}}
        guessed = guessed_places(places, {trip.platforms for trip in day.trips})
        for key in guessed:
            flaw = f"lies {far[key]:,.0f} km away, too far for its trips" if key in far else "has no valid position"
            cause, line = f"stop {shown(key)} {flaw}", self.files.lines["stops.txt"][key]
            self.files.note(cause, "It is placed by its neighbours", "stops.txt", line)
        places, kept = {**day.places, **guessed}, []
        for number, trip in enumerate(day.trips):
            if any(math.isnan(places[key].latitude) for key in trip.platforms):
                self.files.leave_out("trip", f"no stop of trip {shown(trip.id)} has a position", "trips.txt", trip.line)
            else:
                kept.append(number)
        if not kept:
            cause = "no stop of the day's trips has a position"
            raise InputError(Fault(cause, "Give stop_lat and stop_lon in degrees", self.files.file("stops.txt")))
        calls = with_all_times(day.calls, points_of(places[key] for key in day.platforms))
        day = replace(day, calls=calls, places=places, guessed=frozenset(guessed))
        return day.with_trips([day.trips[number] for number in kept], kept)

    def _with_repetitions(self, day: ServiceDay) -> ServiceDay:
        """The day with each template as often as frequencies.txt says, and with its trips in order."""
        counts = [sum(len(row.starts) for row in self.frequencies.get(trip.id, ())) or 1 for trip in day.trips]
        if sum(counts) > MAX_TRIPS or np.diff(day.first_call) @ counts > MAX_DAY_CALLS:
            cause = f"the day has more than {MAX_TRIPS:,} trips or {MAX_DAY_CALLS:,} calls"
            raise InputError(Fault(cause, "Choose a part with --routes or --modes", self.files.path))
        runs = []
        for number, trip in enumerate(day.trips):
            rows = sorted(self.frequencies.get(trip.id, ()), key=lambda row: row.is_exact)
            doubts.note_overlaps(trip.id, rows, self.files)
            starts = {start: row.is_exact for row in rows for start in row.starts} or {trip.start: True}
            runs += [
                (DayTrip(*trip[:-4], start, start + trip.end - trip.start, bool(rows), is_exact), number)
                for start, is_exact in starts.items()
            ]
        runs.sort(key=lambda run: (run[0].start, run[0].id))
        return day.with_trips([trip for trip, _ in runs], [number for _, number in runs])


def read_feed(path: Path, report: Callable[[str], None] = lambda activity: None) -> Feed:
    """The feed in a zip file or a folder. `report` is told what is being read."""
    files = FeedFiles(path, report)
    with files.warning_of_flaws():
        agencies = read_agencies(files)
        routes, places, rows = read_routes(files, agencies), read_places(files), read_trip_rows(files)
        calendar = Calendar(files)
        trips = trips_with_service(files, rows, calendar.services)
        frequencies, transfers = read_frequencies(files), read_transfers(files, places)
        stop_times = StopTimes(files, sorted(places))
        return Feed(files, agencies, routes, places, calendar, trips, frequencies, transfers, stop_times)
