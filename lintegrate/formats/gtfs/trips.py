"""The rows of trips.txt and of frequencies.txt."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from typing import NamedTuple

from lintegrate.formats.gtfs.files import FeedFiles
from lintegrate.formats.gtfs.ids import Ids
from lintegrate.formats.gtfs.tables import plain_name, whole_number
from lintegrate.formats.gtfs.times import parse_time
from lintegrate.formats.tables.text import shown


class TripRow(NamedTuple):
    """A row of trips.txt, and the line of the file where it stands. `direction` is "0", "1" or empty."""

    id: str
    route: str
    service: str
    direction: str
    headsign: str
    block: str
    line: int


class Frequency(NamedTuple):
    """A row of frequencies.txt: the departures that it stands for, whether they are exact, and its line."""

    starts: range
    is_exact: bool
    line: int


def read_trip_rows(files: FeedFiles) -> list[TripRow]:
    """The rows of trips.txt, without those of unknown routes."""
    rows = []
    for line, cells in files.unique_rows("trips.txt", "direction_id", "trip_headsign", "block_id"):
        key, route, service, direction, headsign, block = cells
        if cause := files.why_unknown("route_id", route):
            files.leave_out("trip", cause, "trips.txt", line)
        else:
            direction = {0: "0", 1: "1", None: ""}.get(whole_number(direction), "")
            rows.append(TripRow(key, route, service, direction, plain_name(headsign), block, line))
    files.ids["service_id"] = Ids({row.service for row in rows})
    return rows


def trips_with_service(files: FeedFiles, rows: Iterable[TripRow], services: Collection[str]) -> dict[str, TripRow]:
    """The rows by id, without those whose service is in no calendar."""
    trips = {}
    for row in rows:
        if row.service in services:
            trips[row.id] = row
        else:
            files.leave_out("trip", f"service_id {shown(row.service)} is in no calendar", "trips.txt", row.line)
    return trips


def read_frequencies(files: FeedFiles) -> dict[str, list[Frequency]]:
    """The rows of frequencies.txt by the id of their template trip. The end of an interval is not a departure."""
    frequencies: dict[str, list[Frequency]] = {}
    name = "frequencies.txt"
    for line, (key, *cells, exact) in files.rows(name, "exact_times"):
        if unknown := files.why_unknown("trip_id", key):
            files.leave_out("row", unknown, name, line)
            continue
        rows = frequencies.setdefault(key, [])  # Even with a faulty row, the template does not run by itself.
        first, end, headway = parse_time(cells[0]), parse_time(cells[1]), whole_number(cells[2])
        if first is None or end is None or not headway or end < first:
            cause = "{} to {} every {} seconds is no interval with a headway".format(*map(shown, cells))
            files.leave_out("row", cause, name, line)
        else:
            rows.append(Frequency(range(first, max(end, first + 1), headway), whole_number(exact) == 1, line))
    return frequencies
