"""The rows of transfers.txt, and which of them holds for a change."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping
from enum import IntEnum
from itertools import product
from typing import NamedTuple

from lintegrate.formats.gtfs.catalogue import Place
from lintegrate.formats.gtfs.day import DayTrip
from lintegrate.formats.gtfs.files import FeedFiles
from lintegrate.formats.gtfs.tables import whole_number
from lintegrate.formats.gtfs.times import DAY
from lintegrate.formats.tables.text import shown

_FILE = "transfers.txt"
_REFERENCES = [f"{side}_{thing}_id" for thing in ("stop", "route", "trip") for side in ("from", "to")]
"""The columns with ids, in the order of the fields of `Transfer`."""


class TransferType(IntEnum):
    """The values of transfer_type. With the last two, one vehicle runs both trips."""

    RECOMMENDED = 0
    TIMED = 1
    MINIMUM_TIME = 2
    FORBIDDEN = 3
    STAY_ON_BOARD = 4
    BOARD_AGAIN = 5


class Transfer(NamedTuple):
    """A row of transfers.txt. An empty id stands for any, and a stop may be a station.

    `seconds` is the time that the change needs: min_transfer_time for type 2, 0 for the types 1 and 4, and else `None`.
    """

    from_stop: str
    to_stop: str
    from_route: str
    to_route: str
    from_trip: str
    to_trip: str
    type: TransferType
    seconds: int | None
    line: int

    @property
    def is_link(self) -> bool:
        """Whether the row says that the vehicle of the first trip goes on as the second."""
        return self.type >= TransferType.STAY_ON_BOARD


class Transfers:
    """The `rows` of transfers.txt. `links` has those of the types 4 and 5, by the ids of their two trips."""

    def __init__(self, rows: Iterable[Transfer], places: Mapping[str, Place]) -> None:
        self.rows = tuple(rows)
        self.links = {(row.from_trip, row.to_trip): row for row in sorted(self.rows) if row.is_link}
        self._places = places
        self._by_ids: dict[tuple[str, str], dict[tuple[str, str], list[Transfer]]] = defaultdict(dict)
        for row in self.rows:
            if not row.is_link:
                self._by_ids[row.from_stop, row.to_stop].setdefault((row.from_trip, row.to_trip), []).append(row)

    @property
    def set_change_times(self) -> bool:
        """Whether a row says how long a change between two vehicles takes."""
        return any(row.seconds is not None and not row.is_link for row in self.rows)

    def at(self, from_platform: str, to_platform: str) -> list[Transfer]:
        """The rows of the types 0 to 3 for two platforms or their stations, whatever routes and trips they name."""
        return [row for by_trips in self._at(from_platform, to_platform) for rows in by_trips.values() for row in rows]

    def between(
        self, from_platform: str, to_platform: str, from_trip: DayTrip | None = None, to_trip: DayTrip | None = None
    ) -> Transfer | None:
        """The row that holds for a change, if any. Without the trips, only rows that name no route or trip count.

        As GTFS says, the row that names the most trips wins, and then the one that names the most routes. Among those,
        a platform wins over its station, and at last the stricter row, so that the order of the rows does not matter.
        """
        if from_trip and to_trip:
            link = self.links.get((from_trip.id, to_trip.id))
            if link and (from_trip.platforms[-1], to_trip.platforms[0]) == (from_platform, to_platform):
                return link
        first, second = (("", trip.id) if trip else ("",) for trip in (from_trip, to_trip))
        from_routes, to_routes = (("", trip.route) if trip else ("",) for trip in (from_trip, to_trip))
        rows = (
            row
            for by_trips in self._at(from_platform, to_platform)
            for trips in product(first, second)
            for row in by_trips.get(trips, ())
            if (row.from_trip or row.from_route in from_routes) and (row.to_trip or row.to_route in to_routes)
        )

        def rank(row: Transfer) -> tuple[int, ...]:
            trips = bool(row.from_trip) + bool(row.to_trip)
            routes = bool(row.from_route and not row.from_trip) + bool(row.to_route and not row.to_trip)
            platforms = (row.from_stop == from_platform) + (row.to_stop == to_platform)
            return trips, routes, platforms, row.type, row.seconds or 0

        return max(rows, key=rank, default=None)

    def _at(self, from_platform: str, to_platform: str) -> list[dict[tuple[str, str], list[Transfer]]]:
        firsts, seconds = ({key, self._places[key].station, ""} for key in (from_platform, to_platform))
        return [self._by_ids[stops] for stops in product(sorted(firsts), sorted(seconds)) if stops in self._by_ids]


def read_transfers(files: FeedFiles, places: Mapping[str, Place]) -> Transfers:
    """The rows of transfers.txt that can be understood. Stops, routes and trips must have been read."""
    stations = {place.station for place in places.values()}  # A station counts even if it has no row of its own.
    rows = []
    for line, (*ids, kind, least) in files.rows(_FILE, *_REFERENCES, "transfer_type", "min_transfer_time"):
        named = zip(_REFERENCES, ids, strict=True)
        unknown = [
            files.why_unknown(column, key)
            for column, key in named
            if key and not ("stop" in column and key in stations)
        ]
        number, seconds = whole_number(kind or "0"), whole_number(least)
        if any(unknown):
            files.leave_out("row", next(filter(None, unknown)), _FILE, line)
        elif number is None or number > max(TransferType):
            files.leave_out("row", f"transfer_type {shown(kind)} is not one of 0 to 5", _FILE, line)
        elif number == TransferType.MINIMUM_TIME and (seconds is None or seconds > DAY):
            files.leave_out("row", f"min_transfer_time {shown(least)} is no number of seconds", _FILE, line)
        else:
            needed = {TransferType.TIMED: 0, TransferType.STAY_ON_BOARD: 0, TransferType.MINIMUM_TIME: seconds}
            row = Transfer._make([*ids, TransferType(number), needed.get(TransferType(number)), line])
            if (row.from_trip and row.to_trip) or (row.from_stop and row.to_stop and not row.is_link):
                rows.append(row)
            else:
                ends = "trips" if row.is_link else "stops"
                files.leave_out("row", f"a transfer of type {number} must name both {ends}", _FILE, line)
    return Transfers(rows, places)
