"""One file of a feed as a header and records of text, however it was saved.

GTFS tables are not read like LinTim's: they name their columns, have no comments, and their ids are any text.
"""

from __future__ import annotations

import csv
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import islice, repeat
from typing import NamedTuple

from lintegrate.errors import Fault, InputError
from lintegrate.formats.gtfs.members import Member
from lintegrate.formats.tables.text import decode, shown

_SEPARATORS = ",;\t|"
_WHOLE = re.compile(r"\+?(\d{1,18})(?:[.,]0{1,2}|\.0+)?")
_SCIENTIFIC = re.compile(r"\d(\.\d+)?[eE]\+?0?\d")
_LINE = re.compile(r"[^\n]+")
_COLUMN_NAME = re.compile(r"\b(?:[a-z_]+_id|agency_name|feed_[a-z_]+)\b", re.IGNORECASE)
_MOST_TITLE_LINES = 10
_BATCH_CHARACTERS = 50_000
_SAMPLE_BYTES, _LEAST_DISTINCT_SHARE = 200_000, 0.05
_MOST_REPEATED_BYTES = 50_000_000
"""A spreadsheet may fill its million rows with commas. That stays below this limit."""


class Batch(NamedTuple):
    """Some records of a table, column by column. `too_long` has the line and cell count of each that is not there."""

    lines: Sequence[int]
    columns: list[Sequence[str]]
    too_long: list[tuple[int, int]]


class Table:
    """A table's `text`, its `separator`, and the names in its `header` in small letters. Titles are skipped."""

    def __init__(self, text: str) -> None:
        self.text = text
        top = list(islice((line for line in _LINE.finditer(text) if re.search(r"\w", line[0])), _MOST_TITLE_LINES))
        header = next((line for line in top if _COLUMN_NAME.search(line[0])), top[0] if top else None)
        names, self._begin = (header[0], header.end() + 1) if header else ("", len(text))
        self.separator = max(_SEPARATORS, key=names.count)
        mark = re.escape(self.separator)
        # A record ends at a line break outside a quoted cell. A quote counts only if it opens a cell and another one
        # closes that cell, so that a stray quote cannot swallow the rows after it.
        self._record = re.compile(
            rf'(?:[^"\n]++|(?<![^{mark}\n ])"(?:[^"]++|"")*+"(?= *(?:[{mark}\n]|\Z))|")*+(?:\n|\Z)'
        )
        self._needless_quotes = re.compile(rf'(?:[^"]++|(?<![^{mark}\n])"[^"{mark}\n]*+"(?![^{mark}\n]))*+')
        self._cell = re.compile(rf'(?:^|{mark})(?: *"((?:[^"]|"[^"]*+")*?)" *(?={mark}|$)|([^{mark}]*))')
        self.header = [cell.strip().lower() for cell in next(self._readings(names))] if names else []

    @classmethod
    def of(cls, member: Member) -> Table:
        """The table in a file of a feed. Raises an `InputError` if the file is none."""
        try:
            return cls(decode(_content(member), member.path))
        except UnicodeError:
            raise InputError(Fault("this is not a text file", "Save it as CSV, in UTF-8", member.path)) from None

    def records(self) -> Iterator[tuple[int, list[str]]]:
        """The line number and the cells of each record that is not blank. Cells keep the spaces around them."""
        line = self.text.count("\n", 0, self._begin) + 1
        for match in self._record.finditer(self.text, self._begin):
            if cells := self._cells(match[0]):
                yield line, cells
            line += match[0].count("\n")

    @property
    def header_line(self) -> int:
        """The number of the header's line."""
        return self.text.count("\n", 0, self._begin - 1) + 1

    def record_at(self, line: int) -> tuple[list[str], int]:
        """The cells of the record that begins in this line, and the number of lines that it has."""
        match = self._record.match(self.text, self._line_begins[line - 1])
        assert match is not None
        return self._cells(match[0]), match[0].rstrip("\n").count("\n") + 1

    @cached_property
    def _line_begins(self) -> list[int]:
        return [0, *(match.end() for match in re.finditer("\n", self.text))]

    def batches(self, places: Sequence[int]) -> Iterator[Batch]:
        """The cells at these places of all records. This is the quick way through a large table.

        A batch of lines that all have the header's width and need no quotes is split at once, with its blank records.
        """
        text, width, begin = self.text, len(self.header), self._begin
        line = text.count("\n", 0, begin) + 1
        while begin < len(text):
            end = text.find("\n", begin + _BATCH_CHARACTERS) + 1 or len(text)
            part = text[begin:end].rstrip("\n")
            widths = set(map(str.count, part.split("\n"), repeat(self.separator)))
            if widths == {width - 1} and self._needless_quotes.fullmatch(part):
                cells = part.replace('"', "").replace("\n", self.separator).split(self.separator)
                yield Batch(range(line, line + len(cells) // width), [cells[place::width] for place in places], [])
            else:
                batch, end = self._irregular_batch(begin, end, line, places)
                yield batch
            begin, line = end, line + text.count("\n", begin, end)

    def _irregular_batch(self, begin: int, end: int, line: int, places: Sequence[int]) -> tuple[Batch, int]:
        """The records that start before `end`, and where the last of them ends."""
        lines, rows, too_long, width = [], [], [], len(self.header)
        for match in self._record.finditer(self.text, begin):
            cells = self._cells(match[0])
            if "".join(cells[width:]).strip():
                too_long.append((line, len(cells)))
            elif cells:
                lines.append(line)
                rows.append(cells)
            line += match[0].count("\n")
            if match.end() >= end:
                break
        columns: list[Sequence[str]] = [[row[place] if place < len(row) else "" for row in rows] for place in places]
        return Batch(lines, columns, too_long), match.end()

    def _cells(self, record: str) -> list[str]:
        """The first reading that has the header's width, or else the likeliest. A blank record has no cells."""
        if not record.strip(self.separator + ' \t\n"'):
            return []
        row = record.strip("\n").replace("\n", " ")
        if '"' not in row:
            return row.split(self.separator)
        with suppress(csv.Error):
            if len(cells := self._strict_reading(row)) <= len(self.header):
                return cells  # A row may end early, and a comma in quotes does not make up for that.
        fitting = (cells for cells in self._readings(row) if len(cells) == len(self.header))
        return next(fitting, None) or next(self._readings(row))

    def _strict_reading(self, row: str) -> list[str]:
        return next(csv.reader([row], delimiter=self.separator, skipinitialspace=True, strict=True))

    def _readings(self, row: str) -> Iterator[list[str]]:
        """The ways to split a row, the likeliest first. Some programs do not double the quotes inside a cell."""
        with suppress(csv.Error):
            yield self._strict_reading(row)
        yield [plain or quoted.replace('""', '"') for quoted, plain in self._cell.findall(row)]
        if row.startswith('"') and row.endswith('"'):
            yield row[1:-1].split(f'"{self.separator}"')
        with suppress(csv.Error):
            yield next(csv.reader([row], delimiter=self.separator, skipinitialspace=True))
        yield row.split(self.separator)


def whole_number(text: str) -> int | None:
    """The value of a cell such as 3, 3.0 or 3e+02, or `None` if it is no whole number from 0 up."""
    if match := _WHOLE.fullmatch(text):
        return int(match[1])
    return int(float(text)) if _SCIENTIFIC.fullmatch(text) and float(text).is_integer() else None


def plain_name(text: str) -> str:
    """A name without control characters, which a terminal would obey."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text).strip()


def _content(member: Member) -> bytes:
    """The bytes of a table. One that keeps repeating its rows is refused before it fills the memory."""
    pieces, repeated = [], 0
    for piece in member.pieces():
        pieces.append(piece)
        sample = piece[:_SAMPLE_BYTES]
        rows = sample.splitlines()[1:-1]
        if sum(map(len, set(rows))) < _LEAST_DISTINCT_SHARE * len(sample):
            repeated += len(piece)
        if repeated > _MOST_REPEATED_BYTES:
            example = shown((rows or [sample])[-1].decode(errors="replace"))
            cause = f"over {_MOST_REPEATED_BYTES:,} bytes of the file only repeat the same rows, such as {example}"
            raise InputError(Fault(cause, "Write the feed again, with each row once", member.path))
    return b"".join(pieces)
