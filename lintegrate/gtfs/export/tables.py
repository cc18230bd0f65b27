"""The files of an export."""

from __future__ import annotations

import hashlib
import zoneinfo
from collections.abc import Iterator, Sequence

import numpy as np

from lintegrate.formats.gtfs.archive import Rows, table_bytes
from lintegrate.formats.gtfs.dates import WEEK
from lintegrate.formats.gtfs.files import REQUIRED_COLUMNS
from lintegrate.formats.gtfs.times import time_text
from lintegrate.gtfs.export.blocks import Blocks
from lintegrate.gtfs.export.calendar import Service
from lintegrate.gtfs.export.trips import ExportTrip
from lintegrate.gtfs.labels import FeedLabels
from lintegrate.transit.trips import Tours

_UNKNOWN_LANGUAGE = "und"


def feed_files(trips: Sequence[ExportTrip], blocks: Blocks, service: Service, labels: FeedLabels) -> dict[str, bytes]:
    """The content of each file. Trips and blocks are numbered from 1."""
    routes = sorted({each.pattern.route for each in trips})
    dates = [date.isoformat().replace("-", "") for date in (service.first, service.last)]
    flags = (int(weekday in service.weekdays) for weekday in range(WEEK))
    tables: dict[str, Rows] = {
        "agency.txt": _agency_rows(labels, routes),
        "stops.txt": _stop_rows(labels, {platform for each in trips for platform in each.pattern.platforms}),
        "routes.txt": _route_rows(labels, routes),
        "calendar.txt": [REQUIRED_COLUMNS["calendar.txt"], (service.id, *dates, *flags)],
        "trips.txt": _trip_rows(trips, blocks.tours, service),
        "stop_times.txt": _call_rows(trips),
    }
    if blocks.links:
        tables["transfers.txt"] = _link_rows(trips, blocks)
    files = {name: table_bytes(rows) for name, rows in tables.items()}
    publisher = labels.agencies[labels.routes[routes[0]].agency]
    version = hashlib.sha256(b"".join(files.values())).hexdigest()[:12]
    information = [
        ("feed_publisher_name", "feed_publisher_url", "feed_lang", "feed_start_date", "feed_end_date", "feed_version"),
        (publisher.name, publisher.url, _UNKNOWN_LANGUAGE, *dates, version),
    ]
    return files | {"feed_info.txt": table_bytes(information)}


def _agency_rows(labels: FeedLabels, routes: list[str]) -> Iterator[Sequence[object]]:
    yield "agency_id", "agency_name", "agency_url", "agency_timezone"
    for key in dict.fromkeys(labels.routes[route].agency for route in routes):
        yield _agency_id(key), labels.agencies[key].name, labels.agencies[key].url, labels.agencies[key].timezone


def _agency_id(key: str) -> str:
    """A feed with one agency may leave its id empty."""
    return key or "agency"


def _stop_rows(labels: FeedLabels, platforms: set[str]) -> Iterator[Sequence[object]]:
    """GTFS lets no trip call at a station, so a parent at which trips call is written as a plain stop."""
    yield "stop_id", "stop_name", "stop_lat", "stop_lon", "location_type", "parent_station", "stop_timezone"
    zones = zoneinfo.available_timezones()
    stations = {labels.places[platform].station for platform in platforms} - platforms
    for key, place in labels.places.items():
        if key in platforms or key in stations:
            position = (np.format_float_positional(degrees, trim="0") for degrees in (place.latitude, place.longitude))
            parent = place.station if place.station in stations else ""
            yield (
                key,
                place.name,
                *position,
                int(key in stations),
                parent,
                place.timezone if place.timezone in zones else "",
            )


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


def _trip_rows(trips: Sequence[ExportTrip], tours: Tours, service: Service) -> Iterator[Sequence[object]]:
    yield "trip_id", "route_id", "service_id", "trip_headsign", "direction_id", "block_id"
    vehicle_of = {trip: vehicle for vehicle, tour in enumerate(tours, 1) for trip in tour}
    for place, (*_, pattern) in enumerate(trips):
        yield place + 1, pattern.route, service.id, pattern.headsign, pattern.direction, vehicle_of[place]


def _call_rows(trips: Sequence[ExportTrip]) -> Iterator[Sequence[object]]:
    yield (
        *("trip_id", "arrival_time", "departure_time", "stop_id", "stop_sequence"),
        *("pickup_type", "drop_off_type", "timepoint"),
    )
    for number, (_, _, times, pattern) in enumerate(trips, 1):
        texts, approximate = [time_text(time) for time in (times[0], *times, times[-1])], set(pattern.approximate)
        calls = zip(texts[::2], texts[1::2], pattern.platforms, pattern.pickup, pattern.drop_off, strict=True)
        for place, (arrival, departure, platform, pickup, drop_off) in enumerate(calls):
            yield number, arrival, departure, platform, place + 1, pickup, drop_off, int(place not in approximate)


def _link_rows(trips: Sequence[ExportTrip], blocks: Blocks) -> Iterator[Sequence[object]]:
    yield "from_stop_id", "to_stop_id", "from_trip_id", "to_trip_id", "transfer_type"
    for (first, second), kind in sorted(blocks.links.items()):
        yield trips[first].pattern.platforms[-1], trips[second].pattern.platforms[0], first + 1, second + 1, int(kind)
