"""Runs without passengers, as supplements to a feed in the Transit Operational Data Standard (TODS) 2.1.

A supplement has the columns of the GTFS file that it is named after, and its rows are added to that file. So no id in
it may be one of the feed's, or it would overwrite that row.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from enum import StrEnum
from typing import NamedTuple

from lintegrate.formats.gtfs.archive import table_bytes
from lintegrate.formats.gtfs.editing import NewIds
from lintegrate.formats.gtfs.feed import Feed
from lintegrate.formats.gtfs.patching import PatchedFeed
from lintegrate.formats.gtfs.times import time_text


class RunKind(StrEnum):
    """The values of TODS_trip_type. The standard leaves them free, and its examples use these."""

    EMPTY_RUN = "deadhead"
    PULL_OUT = "pull-out"
    PULL_BACK = "pull-back"


class DepotPlace(NamedTuple):
    """A depot, with its position in degrees. Its id gets a number after it if a stop has the same."""

    id: str
    name: str
    latitude: float
    longitude: float


class EmptyRun(NamedTuple):
    """A run without passengers.

    Attributes
    ----------
    block, service
        One of a `PatchedDay`'s `block_ids`, and its `service_id`.
    origin, destination
        A stop_id or a depot.
    departure, arrival
        Seconds since the start of the service day. GTFS has no earlier time, so a negative one is written as 00:00:00.
    route
        Any route of the block, which gives the agency and the route_type. The default is the feed's first.
    """

    block: str
    service: str
    kind: RunKind
    origin: str | DepotPlace
    destination: str | DepotPlace
    departure: int
    arrival: int
    route: str = ""


def supplement_files(feed: Feed, patched: PatchedFeed, runs: Sequence[EmptyRun]) -> dict[str, bytes]:
    """The files that go beside the patched feed, by name. A file that would have no rows is left out."""
    tables: dict[str, list[dict[str, str]]] = defaultdict(list)
    stop_ids = NewIds(feed.places)
    ends = dict.fromkeys(end for run in runs for end in (run.origin, run.destination))
    stops = {end: stop_ids.like(end.id) if isinstance(end, DepotPlace) else end for end in ends}
    tables["stops.txt"] = [_depot_row(end, key) for end, key in stops.items() if isinstance(end, DepotPlace)]
    route_ids, routes = NewIds(feed.files.lines["routes.txt"]), dict[tuple[str, int], str]()
    trip_ids = NewIds([*feed.files.lines["trips.txt"], *(key for day in patched.days for key in day.trip_ids)])
    for run in runs:
        served = feed.routes[run.route or next(iter(feed.routes))]
        if (fleet := (served.agency, served.route_type)) not in routes:
            routes[fleet] = route_ids.like("empty-runs")
            tables["routes.txt"].append(_route_row(routes[fleet], *fleet))
        trip = trip_ids.like(f"{run.block}-{run.kind}")
        ids = {"route_id": routes[fleet], "service_id": run.service, "trip_id": trip, "block_id": run.block}
        tables["trips.txt"].append(ids | {"TODS_trip_type": run.kind})
        tables["stop_times.txt"].append(_call_row(trip, 1, stops[run.origin], run.departure))
        tables["stop_times.txt"].append(_call_row(trip, 2, stops[run.destination], run.arrival))
    for service in sorted(patched.supplementary_services.keys() & {run.service for run in runs}):
        for name, rows in patched.supplementary_services[service].calendar_rows(service).items():
            tables[name] += rows
    return {
        name.replace(".txt", "_supplement.txt"): table_bytes([list(rows[0]), *(list(row.values()) for row in rows)])
        for name, rows in tables.items()
        if rows
    }


def _depot_row(depot: DepotPlace, key: str) -> dict[str, str]:
    position = {"stop_lat": f"{depot.latitude:.6f}", "stop_lon": f"{depot.longitude:.6f}"}
    return {"stop_id": key, "stop_name": depot.name or depot.id, **position, "TODS_location_type": "garage"}


def _route_row(key: str, agency: str, route_type: int) -> dict[str, str]:
    return {"route_id": key, "agency_id": agency, "route_long_name": "Empty runs", "route_type": str(route_type)}


def _call_row(trip: str, sequence: int, stop: str, seconds: int) -> dict[str, str]:
    """Nobody may board or alight."""
    times = dict.fromkeys(("arrival_time", "departure_time"), time_text(max(int(seconds), 0)))
    closed = dict.fromkeys(("pickup_type", "drop_off_type"), "1")
    return {"trip_id": trip, **times, "stop_id": stop, "stop_sequence": str(sequence), **closed}
