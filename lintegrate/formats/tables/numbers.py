"""Reads numbers and ids as people write them, and finds the spellings that can be misread."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from lintegrate.formats.lintim.layouts import Column
from lintegrate.formats.tables.text import shown

ID_REMEDY = "Ids are whole numbers in digits, so give each one a number of its own and use it in all files"

_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_WHOLE = re.compile(r"[+-]?[0-9]+([.,]0*)?")
_SCIENTIFIC = re.compile(r"-?[0-9][.,]?([0-9]*)[eE]\+([0-9]{2})")
_MOST_OMITTED_ZEROS = 5
_LEADING_ZERO = re.compile(r"^ *0[0-9]", re.MULTILINE)
_MARK_NAMES = {".": "point", ",": "comma"}
_CELLS_THAT_SHOW_A_FORMAT = 10


class Doubt(NamedTuple):
    """A number that may be misread, and its line. Without a remedy it is only worth a warning."""

    line: int
    cause: str
    remedy: str | None


def parse_number(text: str) -> float | None:
    """The value of a number with a decimal point or comma."""
    with suppress(ValueError):
        return float(text.replace(",", "."))
    return None


def may_be_thousands(text: str) -> bool:
    """Whether the one mark in a number, as in 1,200, could group its digits as well as start its decimals."""
    return _GROUPED.fullmatch(text.strip()) is not None


def number_fault(value: float | None, whole: bool, least: float, most: float) -> tuple[str, str] | None:
    """What is wrong with a value, to follow its name, and the remedy."""
    if value is None:
        return "is not a number", "Write a plain number, without a unit or thousands separators"
    if not math.isfinite(value):
        return "is not finite", "Write a finite number"
    if value < least:
        return ("is negative" if value < 0 <= least else "is too small"), f"Write at least {least:g}"
    if value > most:
        return f"is above the limit of {most:,.0f}", "Check the value and its unit"
    if whole and value != round(value):
        return "is not a whole number", "Round it; for finer times, raise time_units_per_minute"
    return None


def id_fault(text: str, least: float, most: float) -> tuple[str, str] | None:
    """As `number_fault`, for an id. A code such as 2E1 is no id, as it would fall together with 20.

    A program may write 100000 as 1e+05, which is accepted. A spreadsheet rounds a long id to 1.23457E+11, which is not.
    """
    if fault := number_fault(parse_number(text), True, least, most):
        return fault[0], ID_REMEDY
    scientific = _SCIENTIFIC.fullmatch(text.strip())
    if _WHOLE.fullmatch(text.strip()) or (
        scientific and int(scientific[2]) - len(scientific[1]) <= _MOST_OMITTED_ZEROS
    ):
        return None
    return "is not written in plain digits", ID_REMEDY


class Marks:
    """The points and commas in a table's numbers. They show whether 1.240 is above a thousand or below two."""

    def __init__(self) -> None:
        self._surely_decimal: set[str] = set()
        self._first_doubtful: dict[tuple[Column, str], tuple[str, int]] = {}
        self._marked: Counter[tuple[Column, str]] = Counter()

    def note(self, mark: str, column: Column, cells: Sequence[str], lines: Sequence[int]) -> None:
        """Look at cells of which some have this mark. It is surely decimal where no thousands separator can stand."""
        rows = [row for row, cell in enumerate(cells) if mark in cell]
        if not all(may_be_thousands(cells[row]) for row in rows):
            self._surely_decimal.add(mark)
        elif column.kind is float or len(rows) < len(cells):
            self._first_doubtful.setdefault((column, mark), (cells[rows[0]], lines[rows[0]]))
            self._marked[column, mark] += len(rows)

    def doubts(self, row_count: int) -> Iterator[Doubt]:
        """A number such as 1.240 is refused among whole numbers and beside the other decimal mark.

        Where nothing decides, it is read as 1.24 with a warning. Programs write decimal points, so there is no warning
        for a column that a program makes, or for a long one in which every number has three decimals.
        """
        for (column, mark), (cell, line) in self._first_doubtful.items():
            if column.kind is float and mark in self._surely_decimal:
                continue
            has_fixed_format = self._marked[column, mark] == row_count >= _CELLS_THAT_SHOW_A_FORMAT
            among_counts = column.counted and self._marked[column, mark] < row_count
            if column.kind is int or self._surely_decimal or (among_counts and (mark == "," or cell.endswith("0"))):
                cause = f"{column.name} {shown(cell)} is ambiguous: its mark may be decimal or group thousands"
                yield Doubt(line, cause, "Write numbers without thousands separators")
            elif mark == "," or not (column.computed or has_fixed_format):
                yield Doubt(line, decimal_reading(column.name, cell), None)


def decimal_reading(name: str, text: str) -> str:
    """Says how a number that `may_be_thousands` is read, and how to write the other meaning."""
    mark, grouped = _MARK_NAMES[text.strip()[-4]], re.sub("[.,]", "", text.strip())
    reading = f"is read with a decimal {mark}, as {parse_number(text):g}"
    return f"{name} {shown(text)} {reading}. If it means {grouped}, write that"


class PaddedIds:
    """The ids of a table that have zeros in front. Where 07 stands beside 7, they may be two different things."""

    def __init__(self) -> None:
        self._counts: Counter[tuple[str, str]] = Counter()
        self._lines: dict[tuple[str, str], int] = {}

    def note(self, column: Column, cells: Sequence[str], lines: Sequence[int]) -> None:
        """Look at some cells of a column of ids."""
        if _LEADING_ZERO.search("\n".join(cells)):
            for cell, line in zip(cells, lines, strict=True):
                if _LEADING_ZERO.match(cell) and not id_fault(cell, column.least, column.most):
                    self._counts[column.id_of, cell.strip()] += 1
                    self._lines.setdefault((column.id_of, cell.strip()), line)

    def doubts(self, values: Mapping[Column, np.ndarray]) -> Iterator[Doubt]:
        """The ids that occur more often in these columns than their padded spelling does."""
        uses: dict[str, Counter[float | None]] = {thing: Counter() for thing, _ in self._counts}
        for column, ids in values.items():
            if column.id_of in uses:
                uses[column.id_of].update(ids.tolist())
        for (thing, text), count in self._counts.items():
            if uses[thing][parse_number(text)] > count:
                cause = f"{thing} {shown(text)} is also written with another number of zeros in front"
                yield Doubt(
                    self._lines[thing, text], cause, f"Write it alike in all rows if it is one {thing}. {ID_REMEDY}"
                )
