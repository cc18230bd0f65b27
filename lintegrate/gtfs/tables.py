"""The files of a feed, as rows of text.

GTFS tables are not read like LinTim's: they name their columns, have no comments, and their ids are any text.
"""

from __future__ import annotations

import csv
import logging
import re
import zipfile
import zlib
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice
from operator import itemgetter
from pathlib import Path, PurePosixPath
from typing import Literal

from lintegrate.errors import Fault, InputError
from lintegrate.formats.limits import MAX_FILE_BYTES
from lintegrate.formats.tables.faults import Faults
from lintegrate.formats.tables.text import decode, exists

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
}
"""The files that are read, each with the columns without which it cannot be understood."""

_REQUIRED_FILES = ("stops.txt", "routes.txt", "trips.txt", "stop_times.txt")
_SEPARATORS = ",;\t|"
_WHOLE = re.compile(r"\+?\d{1,18}(\.0+)?")
_MOST_TITLE_LINES = 10
_ROWS_PER_REPORT = 100_000
_UNREADABLE = (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error)

Part = Literal["trip", "call", "row"]


class Feed:
    """A zip file or a folder. Opening it raises an `InputError` with every file and column that is missing.

    Real feeds have faulty rows. The readers take what they can understand, and tell the feed what they pass over.

    Attributes
    ----------
    left_out
        How many trips, calls at stops and other rows could not be understood.
    lines
        By file and id, the line of each row that `unique_rows` has given.
    """

    def __init__(self, path: Path, report: Callable[[str], None] = lambda activity: None) -> None:
        self.path, self.report = path, report
        self.left_out: Counter[str] = Counter()
        self.lines: dict[str, dict[str, int]] = defaultdict(dict)
        self._flaws, faults = Faults(), Faults()
        self._members = _members(path)
        for name in _REQUIRED_FILES:
            if name not in self._members:
                faults.add("the file is missing", "Every GTFS feed needs it", path / name)
        if not self._members.keys() & {"calendar.txt", "calendar_dates.txt"}:
            faults.add("the feed has neither calendar.txt nor calendar_dates.txt", "Add one of them", path)
        self._tables = {name: table for name in self._members if (table := self._open(name, faults))}
        faults.raise_any()

    def file(self, name: str) -> Path:
        """The path by which messages name one of the feed's files."""
        return self.path / self._members[name][0] if name in self._members else self.path / name

    def rows(self, name: str, *optional: str) -> Iterator[tuple[int, list[str]]]:
        """Each row's line number and cells: the required columns, and then these. A file can be read only once."""
        if (table := self._tables.pop(name, None)) is None:
            return
        width, columns = len(table.header), (*REQUIRED_COLUMNS[name], *optional)
        pick = itemgetter(*(table.header.index(column) if column in table.header else width for column in columns))
        for count, (line, cells) in enumerate(table.records):
            if count % _ROWS_PER_REPORT == 0:
                self.report(f"reading {name}" + (f", row {count:,}" if count else ""))
            if len(cells) > width and "".join(cells[width:]).strip():
                self.leave_out("row", f"the row has {len(cells)} cells, and the header has {width}", name, line)
            else:
                cells += [""] * (width + 1 - len(cells))
                yield line, [cell.strip() for cell in pick(cells)]

    def unique_rows(self, name: str, *optional: str) -> Iterator[tuple[int, list[str]]]:
        """As `rows`, for a file whose first required column is an id. Of rows with the same id the first counts."""
        seen, column = self.lines[name], REQUIRED_COLUMNS[name][0]
        for line, cells in self.rows(name, *optional):
            if not cells[0]:
                self.leave_out("row", f"{column} is empty", name, line)
            elif seen.setdefault(cells[0], line) != line:
                self.leave_out("row", f"{column} {cells[0]!r} is already in line {seen[cells[0]]}", name, line)
            else:
                yield line, cells

    def leave_out(self, part: Part, cause: str, name: str, line: int) -> None:
        """Count a part of the feed that cannot be understood, and keep the reason for a warning."""
        self.left_out[part + "s"] += 1
        self.note(cause, f"The {part} is left out", name, line)

    def note(self, cause: str, consequence: str, name: str, line: int | None = None) -> None:
        """Keep a flaw of the feed, and what is done about it, for a warning."""
        self._flaws.add(cause, consequence, self.file(name), line)

    def warn_of_flaws(self) -> None:
        """Name the first few flaws of each kind with their rows, and count the others."""
        try:
            self._flaws.raise_any()
        except InputError as error:
            for flaw in error.faults:
                logger.warning("%s", flaw)
        self._flaws = Faults()

    def _open(self, name: str, faults: Faults) -> _Table | None:
        (member, size), file = self._members[name], self.file(name)
        if size > MAX_FILE_BYTES:
            faults.add(f"the file has {size:,} bytes, and the limit is {MAX_FILE_BYTES:,}", "Use a smaller feed", file)
            return None
        self.report(f"opening {name}")
        try:
            table = _Table(decode(self._bytes(member), file), REQUIRED_COLUMNS[name])
        except UnicodeError:
            faults.add("this is not a text file", "Save it as CSV, in UTF-8", file)
            return None
        except _UNREADABLE as error:
            faults.add(f"the file cannot be read ({error})", "Download the feed again, or unpack it", file)
            return None
        if not table.header and name not in _REQUIRED_FILES:
            return None
        if missing := [column for column in REQUIRED_COLUMNS[name] if column not in table.header]:
            faults.add(f"the header lacks {', '.join(missing)}", "Name the columns as GTFS does", file, 1)
        return table

    def _bytes(self, member: str) -> bytes:
        if self.path.is_dir():
            return (self.path / member).read_bytes()
        with zipfile.ZipFile(self.path) as archive, archive.open(member) as file:
            return file.read(MAX_FILE_BYTES)  # A bounded read, in case the zip states a false size.


def whole_number(text: str) -> int | None:
    """The value of a cell such as 3 or 3.0, or `None` if it is no whole number from 0 up."""
    return int(text.partition(".")[0]) if _WHOLE.fullmatch(text) else None


def plain_name(text: str) -> str:
    """A name without control characters, which a terminal would obey."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text).strip()


class _Table:
    """The names in the header, and the line number and the cells of each record below it."""

    def __init__(self, text: str, required: tuple[str, ...]) -> None:
        top = [match[0] for match in islice(re.finditer(r"[^\n]*\w[^\n]*", text), _MOST_TITLE_LINES)]
        names = (*required, "agency_name", "from_stop_id")
        header = next((line for line in top if any(name in line.lower() for name in names)), top[0] if top else "")
        self._separator = max(_SEPARATORS, key=header.count)
        self.header: list[str] = []
        self.header = [cell.strip().lower() for cell in self._cells(header)] if header else []
        begin = text.find(header) + len(header)
        self.records = self._records(text, begin, text.count("\n", 0, begin))

    def _records(self, text: str, begin: int, line: int) -> Iterator[tuple[int, list[str]]]:
        # A record ends at a line break outside a quoted cell. A quote counts only if it opens a cell and another one
        # closes that cell, so that a stray quote cannot swallow the rows after it.
        mark = re.escape(self._separator)
        record = re.compile(rf'(?:[^"\n]++|(?<![^{mark}\n ])"(?:[^"]++|"")*+"(?= *(?:[{mark}\n]|\Z))|")*+(?:\n|\Z)')
        no_content = self._separator + ' \t\n"'
        for match in record.finditer(text, begin):
            row = match[0]
            if row.strip(no_content):
                yield line + 1, self._cells(row)
            line += row.count("\n")

    def _cells(self, row: str) -> list[str]:
        plain = row.split(self._separator)
        if '"' not in row:
            return plain
        row = row.strip("\n").replace("\n", " ")
        with suppress(csv.Error):
            cells = next(csv.reader([row], delimiter=self._separator, skipinitialspace=True))
            if len(cells) == len(self.header) or row.count('"') % 2 == 0:
                return cells
        return plain


def _members(path: Path) -> dict[str, tuple[str, int]]:
    """The place and the size of each file that is read. They may lie in one folder inside the feed."""
    sizes = _sizes(path)
    places = {name: PurePosixPath(name.replace("\\", "/")) for name in sizes if "__MACOSX" not in name}
    known = {name: place for name, place in places.items() if place.name.lower() in REQUIRED_COLUMNS}
    folders = {place.parent for place in known.values() if place.name.lower() in _REQUIRED_FILES}
    if not folders:
        inner = [name for name in places if name.lower().endswith(".zip")]
        remedy = f"Give one of the zip files in it, such as {inner[0]}" if inner else "Give a GTFS zip or folder"
        raise InputError(Fault("this is no GTFS feed: it has no stops.txt and no stop_times.txt", remedy, path))
    folder = min(folders, key=lambda each: len(each.parts))
    if folder.parts and len(folders) > 1:
        cause = f"there are several feeds in it: {', '.join(sorted(map(str, folders)))}"
        raise InputError(Fault(cause, "Give the folder of one of them", path))
    return {place.name.lower(): (name, sizes[name]) for name, place in sorted(known.items()) if place.parent == folder}


def _sizes(path: Path) -> dict[str, int]:
    if not exists(path):
        raise InputError(Fault("there is no such file or folder", "Give a GTFS zip or folder", path))
    try:
        if path.is_dir():
            files = (file for pattern in ("*", "*/*") for file in path.glob(pattern) if file.is_file())
            return {file.relative_to(path).as_posix(): file.stat().st_size for file in files}
        with zipfile.ZipFile(path) as archive:
            return {entry.filename: entry.file_size for entry in archive.infolist() if not entry.is_dir()}
    except (*_UNREADABLE, UnicodeError) as error:
        raise InputError(
            Fault(f"the feed cannot be opened ({error})", "Give a whole GTFS zip or folder", path)
        ) from None
