"""The GTFS feed of Aldermouth, an invented town with six bus routes that meet at Market Square.

Its timetable has grown route by route, as real ones do. Route 3 turns too tightly at its far end to use the next
departure, and some changes at the hub are missed by a minute.
"""

from __future__ import annotations

import datetime
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from lintegrate.formats.gtfs.archive import table_bytes
from lintegrate.formats.gtfs.files import REQUIRED_COLUMNS
from lintegrate.formats.gtfs.times import time_text

_CENTRE = 53.62, -0.21
_KM_PER_DEGREE = 111.2
_YEARS = range(2026, 2041)
_HOLIDAYS = ((1, 1), (12, 25))
_SERVICES = {"weekday": "1111100", "mon-thu": "1111000", "friday": "0000100", "weekend": "0000011"}
_LAYOVER = 3
"""The least minutes between two trips of a published block."""

# fmt: off
_STOPS = {
    "Market Square": (0, 0), "Town Hall": (-0.6, 0.2), "Railway Station": (-1.3, 0.3), "Tannery Lane": (-2.1, 0.6),
    "Westgate": (-3.0, 0.7), "Beech Avenue": (-3.8, 1.1), "General Hospital": (-4.7, 1.2),
    "Corn Exchange": (0.6, -0.2), "Alder Bridge": (1.4, -0.3), "Ropewalk": (2.2, -0.7), "Fish Market": (3.1, -0.8),
    "Harbour": (4.0, -1.2),
    "Library": (-0.2, 0.7), "Castle Gardens": (-0.6, 1.5), "Observatory Road": (-0.8, 2.4),
    "Student Village": (-1.4, 3.1), "University": (-1.7, 4.0),
    "Foundry Street": (0.9, -1.1), "Gasworks": (1.1, -2.2), "Retail Park": (1.7, -3.4), "Saltings": (1.9, -4.7),
    "Marsh Farm": (2.6, -5.9), "Cargo Road": (2.9, -7.2), "Airfield Business Park": (3.6, -8.3),
    "St Anne's Church": (0.6, 1.3), "Windmill Hill": (1.4, 1.9), "Health Centre": (2.0, 2.7),
    "Larch Close": (2.9, 3.2), "Northfield": (3.4, 4.1),
    "Cattle Market": (-1.7, -0.7), "Cemetery": (-2.5, -1.7), "Garden Centre": (-3.6, -2.6), "Mill Ford": (-4.9, -3.3),
    "Thornby Green": (-6.0, -4.5), "Thornby Church": (-6.8, -5.0),
    "Swimming Baths": (-0.3, -0.8), "Orchard Way": (-0.5, -1.7), "Playing Fields": (-1.0, -2.5),
    "Aldermouth Academy": (-1.1, -3.4),
}
"""Kilometres east and north of the centre."""
# fmt: on


class _Route(NamedTuple):
    """Each of the `calls` is a stop and its minute after the start. A stop without a minute has no published time."""

    colour: str
    calls: str


_ROUTES = {
    "1": _Route(
        "C62828",
        "General Hospital 0, Beech Avenue 3, Westgate 5, Tannery Lane 8, Railway Station 11, Town Hall 14, "
        "Market Square 16, Corn Exchange 19, Alder Bridge 22, Ropewalk 25, Fish Market 28, Harbour 32",
    ),
    "2": _Route(
        "1565C0", "Market Square 0, Library 3, Castle Gardens 6, Observatory Road 9, Student Village 12, University 15"
    ),
    "3": _Route(
        "2E7D32",
        "Market Square 0, Corn Exchange 3, Foundry Street 6, Gasworks 9, Retail Park 13, Saltings, Marsh Farm 19, "
        "Cargo Road 22, Airfield Business Park 25",
    ),
    "4": _Route(
        "6A1B9A",
        "Market Square 0, Library 3, St Anne's Church 6, Windmill Hill 9, Health Centre 13, Larch Close 16, "
        "Northfield 19",
    ),
    "5": _Route(
        "4E342E",
        "Market Square 0, Town Hall 2, Railway Station 5, Cattle Market 8, Cemetery, Garden Centre, Mill Ford 18, "
        "Thornby Green, Thornby Church 24",
    ),
    "6": _Route("00695C", "Market Square 0, Swimming Baths 3, Orchard Way 6, Playing Fields 9, Aldermouth Academy 12"),
}


class _Departures(NamedTuple):
    """Trips every `headway` minutes. `out` and `back` are the spans of their starts. `block` is for special trips."""

    service: str
    route: str
    out: str
    back: str
    headway: int = 60
    block: str = ""


_TIMETABLE = (
    _Departures("weekday", "1", "06:00-22:00", "06:07-22:07", 30),
    _Departures("weekday", "1", "06:45-08:45 15:45-17:45", "06:50-08:50 15:50-17:50", 30),
    _Departures("weekday", "2", "06:35-19:15", "06:54-19:34", 20),
    _Departures("weekday", "2", "19:45-22:45", "20:04-23:04"),
    _Departures("weekday", "3", "05:51-19:21", "06:17-19:47", 30),
    _Departures("weekday", "4", "06:24-19:24 20:24 21:24 22:24", "06:18-19:48 20:48 21:48", 30),
    _Departures("weekday", "5", "06:20-22:20", "06:51-21:51"),
    _Departures("weekday", "4", "", "07:56", block="601"),  # This bus goes on to the school as route 6.
    _Departures("weekday", "6", "08:15", "", block="601"),
    _Departures("mon-thu", "6", "", "15:40", block="601"),
    _Departures("friday", "6", "", "13:10", block="601"),
    _Departures("friday", "2", "23:30 24:15", "23:50 24:35", block="701"),
    _Departures("weekend", "1", "08:00-21:00", "08:37-21:37"),
    _Departures("weekend", "2", "08:25-20:25", "08:44-20:44"),
    _Departures("weekend", "4", "08:24-20:24", "08:48-20:48"),
    _Departures("weekend", "5", "09:20-19:20", "09:51-19:51", 120),
)
_TIMED_TRANSFER = "weekday-1-out-2200", "weekday-5-out-2220"
"""The last bus to Thornby waits at Market Square for the last one from the hospital."""


class _Trip(NamedTuple):
    """`start` is in minutes after midnight."""

    start: int
    service: str
    route: str
    is_back: bool
    block: str

    @property
    def shape(self) -> str:
        return f"{self.route}-{'back' if self.is_back else 'out'}"

    @property
    def id(self) -> str:
        return f"{self.service}-{self.shape}-{self.start // 60:02}{self.start % 60:02}"

    @property
    def calls(self) -> list[tuple[str, int | None]]:
        """Each stop's name, and its minute after the start if that is published."""
        calls = [
            (call.rstrip("0123456789 "), call.rpartition(" ")[2]) for call in _ROUTES[self.route].calls.split(", ")
        ]
        turn = self.minutes if self.is_back else 0
        timed = [(name, abs(int(minute) - turn) if minute.isdigit() else None) for name, minute in calls]
        return timed[::-1] if self.is_back else timed

    @property
    def minutes(self) -> int:
        return int(_ROUTES[self.route].calls.rpartition(" ")[2])


def example_feed() -> dict[str, bytes]:
    """The files of the feed, by name."""
    trips, hub = _in_blocks(sorted(_trips())), _stop_id("Market Square")
    dates = f"{_YEARS[0]}0101", f"{_YEARS[-1]}1231"
    agency = "Aldermouth Buses", "https://example.org/aldermouth"
    tables: dict[str, list[Sequence[object]]] = {
        "agency.txt": [("agency_id", "agency_name", "agency_url", "agency_timezone"), ("AB", *agency, "Europe/London")],
        "feed_info.txt": [
            ("feed_publisher_name", "feed_publisher_url", "feed_lang", "feed_start_date", "feed_end_date"),
            (*agency, "en", *dates),
        ],
        "stops.txt": [
            ("stop_id", "stop_name", "stop_lat", "stop_lon"),
            *((_stop_id(name), name, *_position(name)) for name in _STOPS),
        ],
        "routes.txt": list(_route_rows()),
        "calendar.txt": [REQUIRED_COLUMNS["calendar.txt"], *((key, *dates, *days) for key, days in _SERVICES.items())],
        "calendar_dates.txt": list(_holiday_rows()),
        "trips.txt": list(_trip_rows(trips)),
        "stop_times.txt": list(_call_rows(trips)),
        "shapes.txt": list(_shape_rows(trips)),
        "transfers.txt": [
            ("from_stop_id", "to_stop_id", "from_trip_id", "to_trip_id", "transfer_type"),
            (hub, hub, *_TIMED_TRANSFER, 1),
        ],
    }
    return {name: table_bytes(rows) for name, rows in tables.items()}


def _trips() -> Iterator[_Trip]:
    for service, route, out, back, headway, block in _TIMETABLE:
        for is_back, spans in ((False, out), (True, back)):
            for span in spans.split():
                minutes = [60 * int(time[:2]) + int(time[3:]) for time in span.split("-")]
                for start in range(minutes[0], minutes[-1] + 1, headway):
                    yield _Trip(start, service, route, is_back, block)


def _in_blocks(trips: list[_Trip]) -> list[_Trip]:
    """Each route has its own buses, and a trip takes the one that came last among those that are ready at its stop."""
    last_trips: dict[tuple[str, str], list[_Trip]] = {}
    blocked = []
    for trip in trips:
        buses = last_trips.setdefault((trip.service, trip.route), [])
        if not trip.block:
            ready = [
                bus for bus in buses if bus.is_back != trip.is_back and bus.start + bus.minutes + _LAYOVER <= trip.start
            ]
            first_number = 100 * int(trip.route) + (51 if trip.service == "weekend" else 1)
            block = buses.pop(buses.index(ready[-1])).block if ready else str(first_number + len(buses))
            buses.append(trip := trip._replace(block=block))
        blocked.append(trip)
    return blocked


def _stop_id(name: str) -> int:
    return 101 + list(_STOPS).index(name)


def _position(name: str) -> tuple[str, str]:
    (east, north), (latitude, longitude) = _STOPS[name], _CENTRE
    longitude += east / _KM_PER_DEGREE / math.cos(math.radians(latitude))
    return f"{latitude + north / _KM_PER_DEGREE:.5f}", f"{longitude:.5f}"


def _route_rows() -> Iterator[Sequence[object]]:
    yield (
        "route_id",
        "agency_id",
        "route_short_name",
        "route_long_name",
        "route_type",
        "route_color",
        "route_text_color",
    )
    for key, route in _ROUTES.items():
        (first, _), *_, (last, _) = _Trip(0, "", key, False, "").calls
        yield key, "AB", key, f"{first} - {last}", 3, route.colour, "FFFFFF"


def _holiday_rows() -> Iterator[Sequence[object]]:
    """The weekend's timetable runs on a holiday."""
    yield REQUIRED_COLUMNS["calendar_dates.txt"]
    for date in (datetime.date(year, *day) for year in _YEARS for day in _HOLIDAYS):
        for service, days in _SERVICES.items():
            if (days[date.weekday()] == "1") != (service == "weekend"):
                yield service, f"{date:%Y%m%d}", 1 if service == "weekend" else 2


def _trip_rows(trips: list[_Trip]) -> Iterator[Sequence[object]]:
    yield "route_id", "service_id", "trip_id", "trip_headsign", "direction_id", "block_id", "shape_id"
    for trip in trips:
        yield trip.route, trip.service, trip.id, trip.calls[-1][0], int(trip.is_back), trip.block, trip.shape


def _call_rows(trips: list[_Trip]) -> Iterator[Sequence[object]]:
    yield "trip_id", "arrival_time", "departure_time", "stop_id", "stop_sequence", "timepoint"
    for trip in trips:
        for sequence, (name, minute) in enumerate(trip.calls, 1):
            time = "" if minute is None else time_text(60 * (trip.start + minute))
            yield trip.id, time, time, _stop_id(name), sequence, int(minute is not None)


def _shape_rows(trips: list[_Trip]) -> Iterator[Sequence[object]]:
    yield "shape_id", "shape_pt_lat", "shape_pt_lon", "shape_pt_sequence"
    for shape, trip in sorted({trip.shape: trip for trip in trips}.items()):
        for sequence, (name, _) in enumerate(trip.calls, 1):
            yield shape, *_position(name), sequence
