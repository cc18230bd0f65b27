"""Writes the user's own feed again, with new times and blocks on some kinds of day and all else as it was."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from pathlib import Path

from lintegrate.formats.gtfs.archive import zip_bytes
from lintegrate.formats.gtfs.dates import Dates
from lintegrate.formats.gtfs.editing import EditedFeed, EditedTable, NewIds, written_like
from lintegrate.formats.gtfs.feed import Feed
from lintegrate.formats.gtfs.kinds import KindsOfDay
from lintegrate.formats.gtfs.new_routes import add_new_routes
from lintegrate.formats.gtfs.references import copy_references, services_used_as_calendars
from lintegrate.formats.gtfs.revision import Retiming
from lintegrate.formats.gtfs.times import DAY, parse_time, time_text
from lintegrate.formats.gtfs.versions import DayChange, Versions
from lintegrate.formats.tables.text import decode

__all__ = ["DayChange", "PatchedDay", "PatchedFeed", "patched_feed"]

_HOUR = 3600
_TIME_COLUMNS = ("arrival_time", "departure_time", "start_pickup_drop_off_window", "end_pickup_drop_off_window")


@dataclass(frozen=True)
class PatchedDay:
    """Where a change stands in the new feed.

    Attributes
    ----------
    dates
        The dates on which it holds.
    block_ids
        The block_id of each of its blocks.
    trip_ids, service_ids
        The ids that each trip of the day has on these dates.
    service_id
        A service with exactly these dates, for the runs without passengers.
    """

    dates: Dates
    block_ids: tuple[str, ...]
    trip_ids: tuple[str, ...]
    service_ids: tuple[str, ...]
    service_id: str


@dataclass(frozen=True)
class PatchedFeed:
    """The `content` of the new zip file, and one of the `days` for each change.

    `supplementary_services` has the dates of each day's `service_id` that the feed itself does not define.
    """

    content: bytes
    days: tuple[PatchedDay, ...]
    supplementary_services: Mapping[str, Dates]


def patched_feed(feed: Feed, changes: Sequence[DayChange]) -> PatchedFeed:
    """The feed with these changes, each for another kind of day. The same input gives the same bytes.

    The first day keeps its trip ids. A later one keeps those of the trips that run there alone or in the same way.
    Raises an `InputError` if the feed's files can no longer be read as they were.
    """
    files, kinds = EditedFeed(feed.files), KindsOfDay(feed)
    versions = Versions(feed, changes, kinds, services_used_as_calendars(files))
    days, supplementary = _patched_days(changes, kinds, versions, feed)
    links = {
        (day.trip_ids[earlier], day.trip_ids[later])
        for change, day in zip(changes, days, strict=True)
        for block in change.blocks
        for earlier, later in pairwise(block)
    }
    add_new_routes(files, changes, versions)
    _write_trips(feed, files.table("trips.txt"), versions)
    _write_calls(feed, files.table("stop_times.txt"), versions)
    if versions.trips.keys() & feed.frequencies.keys():
        _write_frequencies(feed, files.table("frequencies.txt"), versions)
    _write_services(feed, files, {key: kinds.dates_of(part) for key, part in versions.changed_services().items()})
    copy_references(feed, files, versions, links)
    return PatchedFeed(zip_bytes(files.files()), days, supplementary)


def _patched_days(
    changes: Sequence[DayChange], kinds: KindsOfDay, versions: Versions, feed: Feed
) -> tuple[tuple[PatchedDay, ...], dict[str, Dates]]:
    services = {key: part for parts in versions.services.values() for key, part in parts.items()}
    days, supplementary, new_ids = [], {}, NewIds([*feed.calendar.services, *services])
    for number, change in enumerate(changes):
        kind, trips = kinds.of(change.day.date), versions.on_day(number)
        service = next((trip.service for trip in trips if trip.kinds == {kind}), None)
        if service is None:
            service = new_ids.like(f"like-{change.day.date}")
            supplementary[service] = kinds.dates[kind]
        ids = tuple(trip.id for trip in trips), tuple(trip.service for trip in trips)
        days.append(PatchedDay(kinds.dates[kind], tuple(versions.block_ids[number]), *ids, service))
    return tuple(days), supplementary


def _write_trips(feed: Feed, table: EditedTable, versions: Versions) -> None:
    if "block_id" not in table.header and any(each.edit.block for trip in versions.trips.values() for each in trip):
        table.add_column("block_id")
    for key, trip in versions.trips.items():
        row = feed.trips[key]
        if versions.is_gone(key):
            table.remove(row.line)
        for version in trip:
            block = row.block if version.edit.block is None else version.edit.block
            cells = {
                "trip_id": (key, version.id),
                "service_id": (row.service, version.service),
                "block_id": (row.block, block),
            }
            values = {column: new for column, (old, new) in cells.items() if new != old}
            if version.edit.copy and "trip_short_name" in table.header:
                values["trip_short_name"] = ""  # A train's number names one trip of the day.
            if version.id != key:
                table.append(table.cells_with(row.line, values))
            elif values:
                table.replace(row.line, table.cells_with(row.line, values))


def _write_calls(feed: Feed, table: EditedTable, versions: Versions) -> None:
    """Move and copy all rows of a trip, also those that the reader could not use."""
    id_place = table.header.index("trip_id")
    time_places = [table.header.index(column) for column in _TIME_COLUMNS if column in table.header]
    mover = cache(_mover)
    for key, trip in versions.trips.items():
        if len(trip) == 1 and not trip[0].edit.shift and not trip[0].edit.is_other_departure:
            continue
        lines = feed.stop_times.lines_of(feed.trips[key])
        rows = [table.cells(line) for line in lines]
        start = feed.stop_times.start_of(feed.trips[key]) or 0
        for line in lines if versions.is_gone(key) else ():
            table.remove(line)
        for version in trip:
            shift = version.edit.shift + (0 if version.edit.repetition is None else version.edit.repetition - start)
            is_moved = shift or version.edit.retiming
            moved = mover(shift, start // _HOUR, version.edit.retiming)
            new_id = written_like(rows[0][id_place], version.id)
            for line, row in zip(lines, rows, strict=True):
                cells = row.copy()
                for place in time_places if is_moved else ():
                    cells[place] = moved(row[place])
                if version.id != key:
                    cells[id_place] = new_id
                    table.append(cells)
                elif is_moved:
                    table.replace(line, cells)


def _mover(shift: int, first_hour: int, retiming: Retiming | None) -> Callable[[bytes], bytes]:
    """A function that moves the times of trips that start in this hour. Cells without a time stay as they are."""

    @cache
    def moved(cell: bytes) -> bytes:
        if (seconds := parse_time(decode(cell, Path(), None).strip(' \t"'))) is None:
            return cell
        # Where the feed's clock starts again at midnight, a moved time is written as after 24:00.
        seconds += DAY * (seconds < _HOUR * first_hour - DAY // 2)
        seconds = shift + (int(retiming.applied_to(seconds)) if retiming else seconds)
        return written_like(cell, time_text(max(seconds, 0)))

    return moved


def _write_frequencies(feed: Feed, table: EditedTable, versions: Versions) -> None:
    """Each version that is still a template gets the rows that have not become trips."""
    exact_lines = {row.line for rows in feed.frequencies.values() for row in rows if row.is_exact}
    for line, row in table.rows().items():
        if versions.is_gone(row["trip_id"]):
            table.remove(line)
        for version in versions.trips.get(row["trip_id"], ()):
            edit = version.edit
            has_row = not edit.is_other_departure and not (edit.is_expanded and line in exact_lines)
            if version.id == row["trip_id"] and not has_row:
                table.remove(line)
            elif version.id != row["trip_id"] and has_row:
                table.append(table.cells_with(line, {"trip_id": version.id}))


def _write_services(feed: Feed, files: EditedFeed, services: Mapping[str, Dates]) -> None:
    """Write these services anew. Rows that still hold stay, and a feed without calendar.txt does not get one."""
    headers, encoding = files.headers(), files.encoding()
    rows = {key: dates.calendar_rows(key, by_week="calendar.txt" in headers) for key, dates in services.items()}
    for name, key_columns in (("calendar.txt", ["service_id"]), ("calendar_dates.txt", ["service_id", "date"])):
        missing = {tuple(map(row.get, key_columns)): row for each in rows.values() for row in each[name]}
        if not missing and name not in headers:
            continue
        table = files.table(name, next(iter(missing.values()), ()))
        for line, row in table.rows().items():
            if row["service_id"] not in services or feed.files.is_left_out(name, line):
                continue
            if (new := missing.pop(tuple(map(row.get, key_columns)), None)) is None:
                table.remove(line)
            elif values := {column: value for column, value in new.items() if value != row[column]}:
                table.replace(line, table.cells_with(line, values))
        for row in missing.values():
            table.append_values(row, encoding)
