"""Adds the rows of new routes to a feed: the routes themselves, their trips and their calls."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

from lintegrate.formats.gtfs.editing import EditedFeed
from lintegrate.formats.gtfs.times import time_text
from lintegrate.formats.gtfs.versions import DayChange, Versions

_Row = dict[str, str]
_OPTIONAL = {"routes.txt": ("route_short_name", "route_long_name"), "trips.txt": ("block_id",)}
"""The columns that a feed may lack, though a new route cannot do without them."""


def add_new_routes(files: EditedFeed, changes: Sequence[DayChange], versions: Versions) -> None:
    """This must come before any other change to the files, since it may add columns."""
    if not (rows := list(_rows(changes, versions))):
        return
    for name, row in rows:
        for column in _OPTIONAL.get(name, ()):
            if row[column] and column not in files.table(name).header:
                files.table(name).add_column(column)
    encoding = files.encoding()
    for name, row in rows:
        files.table(name).append_values(row, encoding)


def _rows(changes: Sequence[DayChange], versions: Versions) -> Iterator[tuple[str, _Row]]:
    for key, route in {key: own for change in changes for key, own in change.revision.routes.items()}.items():
        names = {"route_short_name": route.short_name, "route_long_name": route.long_name}
        yield "routes.txt", {"route_id": key, "agency_id": route.agency, "route_type": str(route.route_type), **names}
    for change, added in zip(changes, versions.of_new_routes, strict=True):
        for number, version in added.items():
            trip, calls = change.day.trips[number], change.day.calls[change.day.calls_of(number)]
            ids = {"route_id": trip.route, "service_id": version.service, "trip_id": version.id}
            signs = {"trip_headsign": trip.headsign, "direction_id": trip.direction}
            yield "trips.txt", ids | signs | {"block_id": version.edit.block or ""}
            times = (calls.departure + version.edit.shift).tolist()
            yield from (("stop_times.txt", row) for row in _call_rows(version.id, trip.platforms, times))


def _call_rows(trip: str, stops: Iterable[str], times: Iterable[int]) -> Iterator[_Row]:
    for sequence, (stop, time) in enumerate(zip(stops, times, strict=True), 1):
        clock = dict.fromkeys(("arrival_time", "departure_time"), time_text(time))
        yield {"trip_id": trip, "stop_id": stop, "stop_sequence": str(sequence), "timepoint": "1", **clock}
