"""Gives the copies of trips and services their rows in the other files that name them.

Such files are known by their columns, so that extensions of GTFS are served as well as transfers.txt.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from itertools import product

from lintegrate.formats.gtfs.editing import EditedFeed, EditedTable, NewIds
from lintegrate.formats.gtfs.feed import Feed
from lintegrate.formats.gtfs.kinds import Kind
from lintegrate.formats.gtfs.versions import Versions

_DEFINING_FILES = ("trips.txt", "stop_times.txt", "frequencies.txt", "calendar.txt", "calendar_dates.txt")
_TRANSLATIONS = "translations.txt"

Choices = dict[str, Mapping[str, frozenset[Kind]]]
"""For some columns of a row, the ids that may stand there, each with its kinds of day. The published id is first."""


def services_used_as_calendars(files: EditedFeed) -> set[str]:
    """The services that must keep their dates, since a column such as prior_notice_service_id counts days by them."""
    return {
        row[column]
        for name, header in files.headers().items()
        for column in header
        if column.endswith("_service_id")
        for row in files.table(name).rows().values()
    }


def copy_references(feed: Feed, files: EditedFeed, versions: Versions, links: Collection[tuple[str, str]]) -> None:
    """Copy each row that names a trip or service with copies, and remove each that names a trip which is gone.

    `links` are the new ids of successive trips in blocks.
    """
    trip_ids = {key: [version.id for version in each] for key, each in versions.trips.items()}
    new_ids = {"trips": trip_ids, "stop_times": trip_ids}
    headers = files.headers()
    for name, header in headers.items():
        if name not in _DEFINING_FILES and any(_names_a_trip(column) or column == "service_id" for column in header):
            stem = name.removesuffix(".txt")
            new_ids[stem] = _copy_rows(feed, files.table(name), stem, versions, links)
    if {"table_name", "record_id"} <= set(headers.get(_TRANSLATIONS, ())):
        table = files.table(_TRANSLATIONS)
        for line, row in table.rows().items():
            keys = new_ids.get(row["table_name"], {}).get(row["record_id"], [row["record_id"]])
            if row["record_id"] not in keys:
                table.remove(line)
            for key in keys:
                if key != row["record_id"]:
                    table.append(table.cells_with(line, {"record_id": key}))


def _names_a_trip(column: str) -> bool:
    return column == "trip_id" or column.endswith("_trip_id")


def _copy_rows(
    feed: Feed, table: EditedTable, stem: str, versions: Versions, links: Collection[tuple[str, str]]
) -> dict[str, list[str]]:
    """Copy the rows of one file. If they have ids, such as attribution_id, return what has become of each."""
    rows, id_column = table.rows(), stem.removesuffix("s") + "_id"
    ids, new_ids = NewIds(row.get(id_column, "") for row in rows.values()), {}
    for line, row in rows.items():
        # A further departure has no part in the changes of the trip that it copies, but it has its links.
        takes_copies = not any(_trips_of(row)) or _trips_of(row) in feed.transfers.links
        choices: Choices = {
            column: {version.id: version.kinds for version in versions.of(key) if takes_copies or not version.edit.copy}
            for column, key in row.items()
            if _names_a_trip(column) and key in feed.trips
        }
        if row.get("service_id") in versions.services:
            choices["service_id"] = versions.services[row["service_id"]]
        others = _other_departures(_trips_of(row), versions) if _trips_of(row) in feed.transfers.links else set()
        if not others and all(list(keys) == [row[column]] for column, keys in choices.items()):
            continue
        # A link joins two departures. Of those that a template or a revision has made, it holds for one vehicle's.
        combinations = [
            each
            for each in _combinations(feed, row, choices)
            if _trips_of(each) in links or others.isdisjoint(_trips_of(each))
        ]
        is_kept = all(row[column] in keys for column, keys in choices.items())
        is_kept &= not others or _trips_of(row) in map(_trips_of, combinations)
        if not is_kept:
            table.remove(line)
        has_own_id = bool(row.get(id_column)) and id_column not in choices
        if has_own_id:
            new_ids[row[id_column]] = [row[id_column]] * is_kept
        for values in combinations:
            if new := {column: key for column, key in values.items() if key != row[column]}:
                if has_own_id:
                    new[id_column] = ids.like(row[id_column])
                    new_ids[row[id_column]].append(new[id_column])
                table.append(table.cells_with(line, new))
    return new_ids


def _trips_of(transfer: Mapping[str, str]) -> tuple[str, str]:
    return transfer.get("from_trip_id", ""), transfer.get("to_trip_id", "")


def _other_departures(trips: tuple[str, str], versions: Versions) -> set[str]:
    known = (key for key in trips if key in versions.trips)
    return {version.id for key in known for version in versions.trips[key] if version.edit.is_other_departure}


def _combinations(feed: Feed, row: Mapping[str, str], choices: Choices) -> Iterator[dict[str, str]]:
    """The ids that run on a common date. A transfer into the next service day needs every combination."""
    is_overnight = feed.is_overnight(*_trips_of(row))
    for keys in product(*choices.values()):
        values = dict(zip(choices, keys, strict=True))
        if is_overnight or frozenset.intersection(*(choices[column][key] for column, key in values.items())):
            yield values
