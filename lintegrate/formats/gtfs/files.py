"""The tables of a feed as rows and columns, and the record of their flaws."""

from __future__ import annotations

import logging
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lintegrate.errors import InputError
from lintegrate.formats.gtfs.ids import Ids, respelling
from lintegrate.formats.gtfs.members import REQUIRED_FILES, find_members, meant_name
from lintegrate.formats.gtfs.tables import Table
from lintegrate.formats.tables.faults import Faults
from lintegrate.transit.arrays import Ints

logger = logging.getLogger(__name__)

REQUIRED_COLUMNS = {
    "agency.txt": (),
    "stops.txt": ("stop_id", "stop_lat", "stop_lon"),
    "routes.txt": ("route_id",),
    "trips.txt": ("trip_id", "route_id", "service_id"),
    "stop_times.txt": ("trip_id", "stop_id", "stop_sequence", "arrival_time", "departure_time"),
    "calendar.txt": (
        *("service_id", "start_date", "end_date"),
        *("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"),
    ),
    "calendar_dates.txt": ("service_id", "date", "exception_type"),
    "frequencies.txt": ("trip_id", "start_time", "end_time", "headway_secs"),
    "transfers.txt": (),
    "feed_info.txt": (),
}
"""The files that are read, each with the columns without which it cannot be understood."""

ON_DEMAND = "runs on demand, by the areas or time windows of GTFS-Flex"
FLEX_REMEDY = "Give a feed with fixed stops and times"
_CALENDARS = {"calendar.txt", "calendar_dates.txt"}
FLEX_COLUMNS = {"location_id", "location_group_id", "start_pickup_drop_off_window"}

Part = Literal["trip", "call", "row"]


class Column(NamedTuple):
    """The cells of a column: each distinct text once, and for each row the place of its text."""

    texts: list[str]
    codes: NDArray[np.int32]

    def parsed(self, parse: Callable[[str], Any], dtype: type = np.int64) -> NDArray[Any]:
        """The value of each row. Every distinct text is parsed once."""
        return np.fromiter(map(parse, self.texts), dtype, len(self.texts))[self.codes]

    def text(self, row: int) -> str:
        """The cell of a row."""
        return self.texts[self.codes[row]]


class FeedFiles:
    """A zip file or a folder. Opening it raises an `InputError` with every file and column that is missing.

    Real feeds have faulty rows. The readers take what they can understand, and tell this object what they pass over.

    Attributes
    ----------
    members
        All files of the feed, by name.
    left_out
        How many trips, calls at stops and other rows could not be understood.
    lines
        By file and id, the line of each row that `unique_rows` has given.
    repeated
        By file, the ids that it defines more than once.
    ids
        The ids that are defined so far, by the name of their column. References to them are matched as they are read.
    """

    def __init__(self, path: Path, report: Callable[[str], None] = lambda activity: None) -> None:
        self.path, self.report = path, report
        self.members = find_members(path)
        self.left_out: Counter[str] = Counter()
        self.lines: dict[str, dict[str, int]] = defaultdict(dict)
        self.repeated: dict[str, set[str]] = defaultdict(set)
        self.ids: dict[str, Ids] = {}
        self._noted: set[tuple[str, str, int | None]] = set()
        self._flaws, faults = Faults(), Faults()
        self._note_missing_files(faults)
        read = (name for name in self.members if name in REQUIRED_COLUMNS)
        self._tables = {name: table for name in read if (table := self._open(name, faults))}
        faults.raise_any()

    def file(self, name: str) -> Path:
        """The path by which messages name one of the feed's files."""
        return self.members[name].path if name in self.members else self.path / name

    def columns(self, name: str, *optional: str) -> tuple[Ints, list[Column]]:
        """Each row's line number, the required columns, and then these. A file can be read only once."""
        names = (*REQUIRED_COLUMNS[name], *optional)
        table = self._tables.pop(name, None) or Table("")
        present = [column for column in names if column in table.header]
        numbers: dict[str, dict[str, int]] = {column: defaultdict(count(1).__next__, {"": 0}) for column in names}
        if "departure_time" in numbers:  # It mostly repeats the arrival, so one list of texts serves both.
            numbers["departure_time"] = numbers["arrival_time"]
        parts: dict[str, list[NDArray[np.int32]]] = defaultdict(list)
        line_parts, read = [np.zeros(0, np.int64)], 0
        for batch in table.batches([table.header.index(column) for column in present]):
            self.report(f"reading {name}" + (f", row {read:,}" if read else ""))
            for line, cells in batch.too_long:
                self.leave_out("row", f"the row has {cells} cells, and the header has {len(table.header)}", name, line)
            by_name = dict(zip(present, batch.columns, strict=True))
            for column, texts in by_name.items():
                repeats_arrival = column == "departure_time" and texts == by_name["arrival_time"]
                parts[column].append(parts["arrival_time"][-1] if repeats_arrival else _codes(texts, numbers[column]))
            line_parts.append(np.array(batch.lines, np.int64))
            read += len(batch.lines)
        columns = [
            Column(self._meant(name, each, numbers[each]), np.concatenate(parts[each] or [np.zeros(read, np.int32)]))
            for each in names
        ]
        is_filled = np.logical_or.reduce([column.parsed(bool, bool) for column in columns])
        return np.concatenate(line_parts)[is_filled], [Column(texts, codes[is_filled]) for texts, codes in columns]

    def rows(self, name: str, *optional: str) -> Iterator[tuple[int, list[str]]]:
        """As `columns`, but the line number and the cells of one row after the other."""
        lines, columns = self.columns(name, *optional)
        for line, *cells in zip(lines.tolist(), *(column.parsed(str, object) for column in columns), strict=True):
            yield line, cells

    def unique_rows(self, name: str, *optional: str) -> Iterator[tuple[int, list[str]]]:
        """As `rows`, for a file that defines ids in its first column. Of rows with the same id the first counts."""
        seen, column = self.lines[name], REQUIRED_COLUMNS[name][0]
        for line, cells in self.rows(name, *optional):
            if not cells[0]:
                self.leave_out("row", f"{column} is empty", name, line)
            elif seen.setdefault(cells[0], line) != line:
                self.repeated[name].add(cells[0])
                self.leave_out("row", f"{column} {cells[0]!r} is already in line {seen[cells[0]]}", name, line)
            else:
                yield line, cells
        self.ids[column] = Ids(seen)

    def why_unknown(self, column: str, text: str) -> str:
        """What is wrong with a cell that refers to an id. It is empty if the id is defined."""
        ids = self.ids[_defining_column(column)]
        return "" if text in ids else ids.why_unknown(column, text)

    def meant_by(self, column: str, texts: Iterable[str]) -> dict[str, str]:
        """The ids that are meant by those cells of a column that spell them in another way."""
        ids = self.ids.get(_defining_column(column))
        return ids.meant_by(set(texts)) if ids else {}

    def is_left_out(self, name: str, line: int) -> bool:
        """Whether the reader could not understand a row."""
        return (_left_out("row"), name, line) in self._noted

    def leave_out(self, part: Part, cause: str, name: str, line: int) -> None:
        """Count a part of the feed that cannot be understood, and keep the reason for a warning."""
        self.left_out[part + "s"] += self.note(cause, _left_out(part), name, line)

    def note(self, cause: str, consequence: str, name: str, line: int | None = None) -> bool:
        """Keep a flaw, and what is done about it, for a warning. Says whether it is new: several days may share it."""
        flaw = (consequence if line else cause, name, line)
        if is_new := flaw not in self._noted:
            self._noted.add(flaw)
            self._flaws.add(cause, consequence, self.file(name), line)
        return is_new

    @contextmanager
    def warning_of_flaws(self) -> Iterator[None]:
        """At its end, also after an error, name the first few new flaws of each kind and count the others."""
        try:
            yield
        finally:
            flaws, self._flaws = self._flaws, Faults()
            try:
                flaws.raise_any()
            except InputError as error:
                for flaw in error.faults:
                    logger.warning("%s", flaw)

    def _meant(self, name: str, column: str, cells: Iterable[str]) -> list[str]:
        """The different cells of a column without spaces around them, and with ids as they are defined."""
        texts = [cell.strip() for cell in cells]
        if not (meant := self.meant_by(column, texts)):
            return texts
        self.note(*respelling(column, meant), name)
        return [meant.get(text, text) for text in texts]

    def _note_missing_files(self, faults: Faults) -> None:
        misnamed = {meant_name(name): member for name, member in self.members.items()}
        has_no_calendar = not self.members.keys() & _CALENDARS
        for name in REQUIRED_COLUMNS:
            if name in self.members:
                continue
            if name in misnamed and (name in REQUIRED_FILES or (name in _CALENDARS and has_no_calendar)):
                faults.add(f"GTFS wants the name {name}", "Save it as CSV under that name", misnamed[name].path)
            elif name in misnamed:
                self.note(f"the file is missing, but there is {misnamed[name].place}", "That one is not read", name)
            elif name == "stops.txt" and "locations.geojson" in self.members:
                faults.add(f"the service {ON_DEMAND}", FLEX_REMEDY, self.path)
            elif name in REQUIRED_FILES:
                faults.add("the file is missing", "Every GTFS feed needs it", self.path / name)
        if not misnamed.keys() & _CALENDARS:
            faults.add("the feed has neither calendar.txt nor calendar_dates.txt", "Add one of them", self.path)

    def _open(self, name: str, faults: Faults) -> Table | None:
        self.report(f"opening {name}")
        try:
            table = Table.of(self.members[name])
        except InputError as error:
            faults.add(error.faults[0].cause, error.faults[0].remedy, self.file(name))
            return None
        if not table.header and name not in REQUIRED_FILES:
            return None
        if name == "transfers.txt" and "transfer_type" not in table.header:
            self.note("the header lacks transfer_type", "No row has an effect", name, 1)
        missing = [column for column in REQUIRED_COLUMNS[name] if column not in table.header]
        if missing and name == "stop_times.txt" and not FLEX_COLUMNS.isdisjoint(table.header):
            faults.add(f"the service {ON_DEMAND}", FLEX_REMEDY, self.file(name), 1)
        elif missing:
            faults.add(f"the header lacks {', '.join(missing)}", "Name the columns as GTFS does", self.file(name), 1)
        return table


def _left_out(part: Part) -> str:
    return f"The {part} is left out"


def _codes(texts: Sequence[str], numbers: Mapping[str, int]) -> NDArray[np.int32]:
    """The number of each text. Many columns hold the same text in row after row, which needs only one look-up."""
    if texts and texts[0] == texts[-1] and texts.count(texts[0]) == len(texts):
        return np.full(len(texts), numbers[texts[0]], np.int32)
    return np.fromiter(map(numbers.__getitem__, texts), np.int32, len(texts))


def _defining_column(column: str) -> str:
    return column.removeprefix("from_").removeprefix("to_")
