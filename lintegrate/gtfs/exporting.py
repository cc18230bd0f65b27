"""`export_gtfs`: the timetable of a dataset as a feed, with the vehicle schedule as blocks."""

from __future__ import annotations

import csv
import datetime
import io
import logging
import math
import os
import tempfile
import zipfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import NamedTuple

import numpy as np

from lintegrate.blocks.evaluation import evaluate
from lintegrate.errors import Fault, InputError
from lintegrate.formats.dataset import Dataset, read_dataset
from lintegrate.formats.gtfs.catalogue import Agency
from lintegrate.formats.gtfs.files import REQUIRED_COLUMNS
from lintegrate.formats.gtfs.modes import route_types
from lintegrate.formats.gtfs.times import chosen_date, chosen_time, short_time, time_text
from lintegrate.formats.limits import MAX_TRIPS
from lintegrate.formats.lintim.writing.rollout import MAX_EXPANDED_EVENTS, Clock
from lintegrate.gtfs.description import describe, valid_agencies
from lintegrate.gtfs.labels import FeedLabels, Pattern
from lintegrate.gtfs.positions import Position
from lintegrate.process.budget import Progress
from lintegrate.transit.events import Run
from lintegrate.transit.instance import Instance
from lintegrate.transit.plan import TIMETABLE, VEHICLES, Plan
from lintegrate.transit.trips import Tours, Trip
from lintegrate.vehicles.flow import cheapest_tours
from lintegrate.vehicles.trips import roll_out

logger = logging.getLogger(__name__)

_SERVICE = "daily"
_DAYS_OF_SERVICE = 365
_MARK = b"Written by lintegrate"
"""The comment of the zip file, by which a later export knows that it may replace the file."""

Rows = Iterable[Sequence[object]]


@dataclass(frozen=True)
class Exported:
    """What an export has written. The trips start from `start` until before `end`, and each block is one vehicle."""

    feed: Path
    start: str
    end: str
    first_date: datetime.date
    last_date: datetime.date
    routes: int
    stops: int
    trips: int
    blocks: int


class _DayTrip(NamedTuple):
    """A trip of the export, with its run and the seconds after midnight of each of its events."""

    trip: Trip
    run: Run
    times: list[int]


def export_gtfs(
    dataset: Dataset | str | PathLike[str],
    feed: str | PathLike[str],
    *,
    plan: Plan | None = None,
    start: datetime.time | str | None = None,
    end: datetime.time | str | None = None,
    first_date: datetime.date | str | None = None,
    last_date: datetime.date | str | None = None,
    agency: str | None = None,
    agency_url: str | None = None,
    timezone: str | None = None,
    origin: Position | None = None,
    mode: str | None = None,
    force: bool = False,
    on_progress: Callable[[Progress], None] = lambda progress: None,
) -> Exported:
    """Write a timetable as a GTFS zip file, with a block for each vehicle. Raises an `InputError` for bad input.

    Parameters
    ----------
    plan
        The plan to export. The default is the one in the dataset's files.
    start, end
        The trips that start in this span, given as HH:MM. The default is the periods of operation.
    first_date, last_date
        The trips run on every day between these. The default is a year from the imported date, or else from today.
    agency, agency_url, timezone
        In place of those of the imported feed.
    origin
        The latitude and longitude around which stops without real positions are laid out.
    mode
        The mode of the lines that were not imported, such as "bus" or "metro". The default is the most common mode
        of the imported routes, or else bus.
    force
        Whether to replace a file that is not an earlier export.
    """
    target, route_type = Path(feed), None if mode is None else route_types(mode)[0]
    _check_target(target, force)
    if origin is not None and not (len(origin) == 2 and abs(origin[0]) <= 90 and abs(origin[1]) <= 180):
        raise InputError(Fault(f"--origin {origin} is no position", "Give a latitude and a longitude in degrees"))
    if not isinstance(dataset, Dataset):
        dataset = read_dataset(Path(dataset), needs_pool=False)
    plan = _checked_plan(dataset, plan)
    instance, clock = dataset.instance, Clock.of(dataset)
    begin = clock.start if start is None else chosen_time(start, "--start")
    operation = int(clock.seconds(instance.fleet.periods * instance.period))
    finish = begin + operation if end is None else chosen_time(end, "--end")
    trips = _trips_between(instance, plan, clock, begin, finish)
    services = dict.fromkeys((each.run.line, each.run.forward) for each in trips)
    labels, patterns = describe(dataset, services, route_type, origin)
    chosen = Agency(*(" ".join((text or "").split()) for text in (agency, agency_url, timezone)))
    labels = replace(labels, agencies=valid_agencies(labels.agencies, chosen))
    days = _days(first_date or labels.date or None, last_date)
    on_progress(Progress("", f"scheduling vehicles for {len(trips):,} trips"))
    tours = _tours(instance, plan, [each.trip for each in trips])
    on_progress(Progress("", "writing the feed"))
    routes = sorted({pattern.route for pattern in patterns.values()})
    platforms = {platform for pattern in patterns.values() for platform in pattern.platforms}
    calendar = [REQUIRED_COLUMNS["calendar.txt"], (_SERVICE, *(f"{day:%Y%m%d}" for day in days), *[1] * 7)]
    tables = {
        "agency.txt": _agency_rows(labels, routes),
        "stops.txt": _stop_rows(labels, platforms),
        "routes.txt": _route_rows(labels, routes),
        "calendar.txt": calendar,
        "trips.txt": _trip_rows(trips, patterns, tours),
        "stop_times.txt": _call_rows(trips, patterns),
    }
    _write_zip(target, tables)
    span = short_time(begin), short_time(finish)
    return Exported(target, *span, *days, len(routes), len(platforms), len(trips), len(tours))


def _checked_plan(dataset: Dataset, plan: Plan | None) -> Plan:
    """The plan, if its timetable keeps the rules. A vehicle schedule that does not is dropped."""
    if dataset.kind != "lintim":
        raise InputError(Fault("only a LinTim dataset can be exported", "Give the folder with basis/", dataset.path))
    plan = plan or dataset.read_plan(required=TIMETABLE)
    if plan.network is None or plan.timetable is None:
        raise InputError(Fault("the plan has no timetable", "Run `lintegrate timetable` first", dataset.path))
    violations = evaluate(replace(dataset.instance, demand=None), plan).violations  # A feed says nothing of passengers.
    if broken := [violation.text.rstrip(".") for violation in violations if violation.stage == TIMETABLE]:
        cause = f"the timetable breaks {len(broken)} rules. First: {broken[0]}"
        raise InputError(Fault(cause, "`lintegrate evaluate` lists them", dataset.path))
    if violations:
        logger.warning(
            "The plan breaks %d rules; `evaluate` lists them. First: %s", len(violations), violations[0].text
        )
    return plan.up_to(TIMETABLE) if any(violation.stage == VEHICLES for violation in violations) else plan


def _trips_between(instance: Instance, plan: Plan, clock: Clock, begin: int, finish: int) -> list[_DayTrip]:
    """The trips that start from `begin` until before `finish`, in the order of their departures."""
    network, timetable = plan.network, plan.timetable
    assert network is not None and timetable is not None
    span = f"from {short_time(begin)} to {short_time(finish)}"
    periods = range(
        math.floor(clock.time_units(begin) / network.period), math.ceil(clock.time_units(finish) / network.period)
    )
    calls = len(periods) * sum(len(run.events) for run in network.runs)
    if len(periods) * len(network.runs) > MAX_TRIPS or calls > MAX_EXPANDED_EVENTS:
        cause = f"The trips {span} are beyond the limits of {MAX_TRIPS:,} trips and {MAX_EXPANDED_EVENTS:,} events"
        raise InputError(Fault(cause, "Choose an earlier --end"))
    once = roll_out(replace(instance, fleet=replace(instance.fleet, periods=1)), network, timetable)
    durations, trips = network.durations(timetable), []
    for run, first in zip(network.runs, once, strict=True):
        elapsed = np.cumsum([0, *durations[run.activities]])
        for shift in (period * network.period for period in periods):
            trip = replace(first, start=first.start + shift, end=first.end + shift)
            times = clock.time_of_day(trip.start + elapsed).tolist()
            if begin <= times[0] < finish:
                trips.append(_DayTrip(trip, run, times))
    if not trips:
        raise InputError(Fault(f"No trip starts {span}", "Choose a later --end; after midnight, count on from 24:00"))
    return sorted(trips, key=lambda each: each.times[0])


def _tours(instance: Instance, plan: Plan, trips: list[Trip]) -> Tours:
    """The plan's own vehicle schedule if it is for exactly these trips, and else the cheapest one for them."""
    places = {trip: place for place, trip in enumerate(trips)}
    stored = [replace(trip, expanded_events=None) for trip in plan.trips or ()]
    if plan.tours is not None and len(stored) == len(trips) and set(stored) == places.keys():
        return tuple(tuple(places[stored[trip]] for trip in tour) for tour in plan.tours)
    if (tours := cheapest_tours(instance, trips)) is None:
        remedy = "Raise lintegrate_max_vehicles, or check that every terminal has a way to the depot"
        raise InputError(Fault("No vehicle schedule for these trips keeps the settings", remedy))
    return tours


def _days(
    first_date: datetime.date | str | None, last_date: datetime.date | str | None
) -> tuple[datetime.date, datetime.date]:
    first = datetime.date.today() if first_date is None else chosen_date(first_date, "--first-date")
    year_later = datetime.date.fromordinal(min(first.toordinal() + _DAYS_OF_SERVICE - 1, datetime.date.max.toordinal()))
    last = year_later if last_date is None else chosen_date(last_date, "--last-date")
    if last < first:
        raise InputError(
            Fault(f"The last date {last} is before the first date {first}", "Give an earlier --first-date")
        )
    return first, last


def _agency_rows(labels: FeedLabels, routes: list[str]) -> Iterator[Sequence[object]]:
    yield "agency_id", "agency_name", "agency_url", "agency_timezone"
    for key in dict.fromkeys(labels.routes[route].agency for route in routes):
        yield _agency_id(key), labels.agencies[key].name, labels.agencies[key].url, labels.agencies[key].timezone


def _agency_id(key: str) -> str:
    """A feed with one agency may leave its id empty."""
    return key or "agency"


def _stop_rows(labels: FeedLabels, platforms: set[str]) -> Iterator[Sequence[object]]:
    """GTFS lets no trip call at a station, so a parent at which trips call is written as a plain stop."""
    yield "stop_id", "stop_name", "stop_lat", "stop_lon", "location_type", "parent_station"
    stations = {labels.places[platform].station for platform in platforms} - platforms
    for key, place in labels.places.items():
        if key in platforms or key in stations:
            position = (np.format_float_positional(degrees, trim="0") for degrees in (place.latitude, place.longitude))
            yield key, place.name, *position, int(key in stations), place.station if place.station in stations else ""


def _route_rows(labels: FeedLabels, routes: list[str]) -> Iterator[Sequence[object]]:
    yield (
        "route_id",
        "agency_id",
        "route_short_name",
        "route_long_name",
        "route_type",
        "route_color",
        "route_text_color",
    )
    for key in routes:
        route = labels.routes[key]
        names = route.short_name, route.long_name
        yield key, _agency_id(route.agency), *names, route.route_type, route.colour, route.text_colour


def _trip_rows(
    trips: list[_DayTrip], patterns: Mapping[tuple[int, bool], Pattern], tours: Tours
) -> Iterator[Sequence[object]]:
    yield "trip_id", "route_id", "service_id", "trip_headsign", "direction_id", "block_id"
    vehicle_of = {trip: vehicle for vehicle, tour in enumerate(tours, 1) for trip in tour}
    for place, (_, run, _) in enumerate(trips):
        pattern = patterns[run.line, run.forward]
        yield place + 1, pattern.route, _SERVICE, pattern.headsign, pattern.direction, vehicle_of[place]


def _call_rows(trips: list[_DayTrip], patterns: Mapping[tuple[int, bool], Pattern]) -> Iterator[Sequence[object]]:
    yield "trip_id", "arrival_time", "departure_time", "stop_id", "stop_sequence", "pickup_type", "drop_off_type"
    for number, (_, run, times) in enumerate(trips, 1):
        pattern, texts = patterns[run.line, run.forward], [time_text(time) for time in (times[0], *times, times[-1])]
        calls = zip(texts[::2], texts[1::2], pattern.platforms, pattern.pickup, pattern.drop_off, strict=True)
        for sequence, (arrival, departure, platform, pickup, drop_off) in enumerate(calls, 1):
            yield number, arrival, departure, platform, sequence, pickup, drop_off


def _check_target(target: Path, force: bool) -> None:
    """The operator's own feed is easily named by mistake, and must not be lost."""
    if target.is_dir():
        raise InputError(Fault("this is a folder", "Name a zip file, such as feed.zip", target))
    if force or not target.exists():
        return
    with suppress(OSError, zipfile.BadZipFile), zipfile.ZipFile(target) as archive:
        if archive.comment == _MARK:
            return
    raise InputError(
        Fault("this file exists and is no export of lintegrate", "Name another file, or add --force", target)
    )


def _write_zip(target: Path, tables: Mapping[str, Rows]) -> None:
    """Write the whole file or nothing. Its entries carry no date, so the same plan gives the same bytes."""
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=target.parent, prefix=".lintegrate-export-") as folder:
            draft = Path(folder, "feed.zip")
            with draft.open("wb") as file:
                with zipfile.ZipFile(file, "w") as archive:
                    archive.comment = _MARK
                    for name, rows in tables.items():
                        text = io.StringIO()
                        csv.writer(text, lineterminator="\n").writerows(rows)
                        entry = zipfile.ZipInfo(name)
                        entry.external_attr = 0o644 << 16  # The permissions of the unpacked file, as zip stores them.
                        archive.writestr(entry, text.getvalue(), zipfile.ZIP_DEFLATED)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(target)
    except OSError as error:
        cause = f"cannot write here ({error.strerror or error}); no file was changed"
        raise InputError(Fault(cause, "Free some space, allow writing, or name another file", target)) from error
