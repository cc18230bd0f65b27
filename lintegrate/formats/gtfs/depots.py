"""Reads the depots of a feed's vehicles. GTFS has no such file, so this one is our own, written like a feed's."""

from __future__ import annotations

import logging
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from lintegrate.errors import Fault, InputError
from lintegrate.formats.gtfs.catalogue import Place, chosen_routes
from lintegrate.formats.gtfs.feed import Feed
from lintegrate.formats.gtfs.geography import points_of
from lintegrate.formats.gtfs.ids import Ids, respelling
from lintegrate.formats.gtfs.tables import Table
from lintegrate.formats.limits import MAX_DEPOTS, MAX_TRIPS
from lintegrate.formats.tables.faults import Faults
from lintegrate.formats.tables.numbers import may_be_thousands, number_fault, parse_number
from lintegrate.formats.tables.text import USUAL_ENCODING, read_lines, shown

logger = logging.getLogger(__name__)

_COLUMNS = ("depot_id", "name", "lat", "lon", "places", "routes")
_REQUIRED = ("depot_id", "lat", "lon")
_OTHER_NAMES = {"id": "depot_id", "latitude": "lat", "longitude": "lon", "lng": "lon", "capacity": "places"}
_HEADER = f"Begin the file with the line {','.join(_COLUMNS)}"
_FARTHEST_KM = 200


@dataclass(frozen=True)
class Depot:
    """A row of the file. Without `places` it has no limit, and without `routes` it serves all."""

    id: str
    place: Place
    places: int | None = None
    routes: frozenset[str] | None = None


def read_depots(path: Path, feed: Feed) -> tuple[Depot, ...]:
    """The depots in the order of their rows. Raises an `InputError` with all faults of the file."""
    faults = Faults()
    lines = read_lines(path, faults, "Correct the path of --depots", USUAL_ENCODING)
    faults.raise_any()
    table = Table("\n".join("" if line.startswith("#") and "_id" not in line else line for line in lines or ()))
    names, depots, first_lines = _column_names(table, path), [], dict[str, int]()
    for line, cells in table.records():
        row = _Row(dict(zip(names, map(str.strip, cells), strict=False)), feed, path, line, faults)
        if "".join(cells[len(names) :]).strip():
            cause = f"the row has {len(cells)} cells, but the header has {len(names)}"
            row.refuse(cause, "Put spaces between the routes, and quotation marks around a cell with a comma")
        elif (depot := row.depot()) is not None:
            if first_lines.setdefault(depot.id, line) != line:
                row.refuse(f"depot {shown(depot.id)} is already in line {first_lines[depot.id]}", "Give it another id")
            depots.append(depot)
    faults.raise_any()
    if not 1 <= len(depots) <= MAX_DEPOTS:
        raise InputError(Fault(f"the file has {len(depots):,} depots", f"Give from 1 to {MAX_DEPOTS}", path))
    return tuple(depots)


def _column_names(table: Table, path: Path) -> list[str]:
    """The usual name of each column of the header."""
    names = [re.sub(r"[\s-]+", "_", name.strip("# ")) for name in table.header]
    names = [name if name in _COLUMNS else re.sub("^depot_", "", name) for name in names]
    names = [_OTHER_NAMES.get(name, name) for name in names]
    line = table.header_line if names else None
    if missing := [name for name in _REQUIRED if name not in names]:
        raise InputError(Fault(f"there is no column {' or '.join(missing)}", _HEADER, path, line))
    if twice := [name for name in _COLUMNS if names.count(name) > 1]:
        raise InputError(Fault(f"there are two columns for {twice[0]}", "Remove one of them", path, line))
    if unknown := [shown(name) for name in names if name and name not in _COLUMNS]:
        logger.warning("%s: %s is not read. The columns are %s.", path, " and ".join(unknown), ", ".join(_COLUMNS))
    return names


@dataclass
class _Row:
    """The cells of one row by the names of their columns, and where its faults go."""

    cells: dict[str, str]
    feed: Feed
    path: Path
    line: int
    faults: Faults

    def refuse(self, cause: str, remedy: str) -> None:
        self.faults.add(cause, remedy, self.path, self.line)

    def depot(self) -> Depot | None:
        """The row's depot, or `None` if it has a fault."""
        known_faults, key = len(self.faults), self.cells.get("depot_id", "")
        if not key:
            self.refuse("depot_id is empty", "Give each depot an id")
        place = Place(self.cells.get("name") or key, self._degrees("lat", 90), self._degrees("lon", 180))
        depot = Depot(key, place, self._places(), self._routes())
        if len(self.faults) == known_faults:
            km = np.nanmin(np.linalg.norm(points_of(self.feed.places.values()) - points_of([place]), axis=1))
            if km > _FARTHEST_KM:
                self.refuse(f"the depot is over {km:,.0f} km from every stop", "Check that lat and lon are not swapped")
        return depot if len(self.faults) == known_faults else None

    def _degrees(self, name: str, most: int) -> float:
        text = self.cells.get(name, "")
        if (value := parse_number(text)) is not None and abs(value) <= most:
            return value
        self.refuse(f"{name} cannot be {shown(text)}", f"Write decimal degrees from -{most} to {most}")
        return 0.0

    def _places(self) -> int | None:
        if not (text := self.cells.get("places", "")):
            return None
        value = parse_number(text)
        if value is None or may_be_thousands(text) or number_fault(value, True, 0, MAX_TRIPS):
            self.refuse(f"places cannot be {shown(text)}", "Write a plain whole number, or nothing for no limit")
            return None
        return int(value)

    def _routes(self) -> frozenset[str] | None:
        """Names stand between commas, semicolons or bars. Spaces part them too, unless they are in a route's name."""
        routes, text = self.feed.routes, self.cells.get("routes", "")
        known = {*routes, *(route.short_name for route in routes.values())}
        parts = [text] if text in known else [part.strip() for part in re.split("[,;|]", text)]
        names = [name for part in parts for name in ([part] if part in known else part.split()) if name]
        if meant := Ids(known).meant_by(set(names)):
            logger.warning("%s:%d: %s. %s.", self.path, self.line, *respelling("route", meant))
        try:
            return frozenset(chosen_routes(routes, [meant.get(name, name) for name in names], ())) if names else None
        except InputError as error:
            for fault in error.faults:
                self.refuse(fault.cause[0].lower() + fault.cause[1:], fault.remedy)
            return None
