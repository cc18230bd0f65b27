"""The rows of trips.txt and of frequencies.txt."""

from __future__ import annotations

from collections.abc import Collection
from typing import NamedTuple

from lintegrate.formats.gtfs.files import FeedFiles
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


def read_trip_rows(files: FeedFiles, routes: Collection[str], services: Collection[str]) -> dict[str, TripRow]:
    """The rows of trips.txt by id, without those that refer to nothing."""
    rows = {}
    for line, cells in files.unique_rows("trips.txt", "direction_id", "trip_headsign", "block_id"):
        key, route, service, direction, headsign, block = cells
        if route not in routes:
            files.leave_out("trip", f"route_id {shown(route)} is unknown", "trips.txt", line)
        elif service not in services:
            files.leave_out("trip", f"service_id {shown(service)} is in no calendar", "trips.txt", line)
        else:
            direction = {0: "0", 1: "1", None: ""}.get(whole_number(direction), "")
            rows[key] = TripRow(key, route, service, direction, plain_name(headsign), block, line)
    return rows


def read_frequencies(files: FeedFiles) -> dict[str, list[Frequency]]:
    """The rows of frequencies.txt by the id of their template trip. The end of an interval is not a departure."""
    frequencies: dict[str, list[Frequency]] = {}
    name = "frequencies.txt"
    for line, (key, *cells, exact) in files.rows(name, "exact_times"):
        if key not in files.lines["trips.txt"]:
            files.leave_out("row", f"trip_id {shown(key)} is unknown", name, line)
            continue
        rows = frequencies.setdefault(key, [])  # Even with a faulty row, the template does not run by itself.
        first, end, headway = parse_time(cells[0]), parse_time(cells[1]), whole_number(cells[2])
        if first is None or end is None or not headway or end < first:
            cause = "{} to {} every {} seconds is no interval with a headway".format(*map(shown, cells))
            files.leave_out("row", cause, name, line)
        else:
            rows.append(Frequency(range(first, max(end, first + 1), headway), whole_number(exact) == 1, line))
    return frequencies
