"""The one reader of tables: typed columns, with every faulty row named and left out."""

from __future__ import annotations

import logging
from collections.abc import Collection, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from lintegrate.formats.lintim.layouts import Column, Layout
from lintegrate.formats.tables.cells import Cells, Row
from lintegrate.formats.tables.faults import SHOWN_OF_A_KIND, Faults
from lintegrate.formats.tables.numbers import Marks, PaddedIds, id_fault, number_fault, parse_number
from lintegrate.formats.tables.square import square_batches
from lintegrate.formats.tables.text import read_lines, shown
from lintegrate.transit.arrays import Flags, Floats, Ints

logger = logging.getLogger(__name__)


class Table:
    """The sound rows of a file as one array per column, and `lines`, where they stand.

    `faulty` holds the ids, from the first column, of the rows that were left out, so that one slip does not show
    again as an unknown id in other files. A table that is not `readable` has no rows, and knows every id.
    """

    def __init__(self, path: Path, layout: Layout, faults: Faults) -> None:
        self.path, self.faults = path, faults
        self.readable = False
        self.faulty: set[int] = set()
        self.lines: Ints = np.zeros(0, dtype=np.int64)
        self.columns = {column.name: np.zeros(0, dtype=_dtype(column)) for column in layout.columns}

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, name: str) -> np.ndarray:
        return self.columns[name]

    @property
    def ids(self) -> Ints:
        """The first column."""
        return next(iter(self.columns.values()))

    @property
    def declared(self) -> set[int] | None:
        """The ids of all rows, sound or not; `None` if there is no telling."""
        return self.faulty.union(self.ids.tolist()) if self.readable else None

    def rows(self, *names: str) -> Iterator[tuple[Any, ...]]:
        """The values of these columns, or of all, row by row."""
        return zip(*(self.columns[name].tolist() for name in names or self.columns), strict=True)

    def keep(self, rows: Flags | Ints) -> None:
        """Keep only these rows, in this order."""
        self.lines = self.lines[rows]
        self.columns = {name: values[rows] for name, values in self.columns.items()}

    def reject(self, wrong: Flags, cause: str, remedy: str, **details: np.ndarray) -> None:
        """Leave out rows as faults. `cause` may name columns and `details` in braces."""
        rows = np.flatnonzero(wrong)
        for place, row in enumerate(rows[:SHOWN_OF_A_KIND], 1):
            text = cause.format_map({name: values[row] for name, values in (self.columns | details).items()})
            unnamed = len(rows) - place if place == SHOWN_OF_A_KIND else 0
            self.faults.add(text, remedy, self.path, int(self.lines[row]), unnamed)
        if len(rows):
            self.faulty.update(self.ids[rows].tolist())
            self.keep(~wrong)

    def sort(self, *names: str) -> None:
        """Sort the rows by these columns."""
        self.keep(np.lexsort([self[name] for name in reversed(names)]))

    def sort_unique(self, what: str, *names: str) -> None:
        """Sort the rows by these columns, or by id, and reject those that repeat an earlier one in them."""
        names = names or (next(iter(self.columns)),)
        self.sort(*names)
        repeated = np.zeros(len(self), dtype=bool)
        repeated[1:] = np.all([self[name][1:] == self[name][:-1] for name in names], axis=0)
        cause = what + " is already in line {earlier}"
        self.reject(repeated, cause, "Delete or renumber one of the two rows", earlier=np.roll(self.lines, 1))

    def refer(self, name: str, known: Collection[int] | None, where: str) -> None:
        """Reject the rows whose id in this column is not known."""
        if known is not None:
            unknown = ~np.isin(self[name], np.fromiter(known, np.int64, len(known)))
            self.reject(unknown, f"{name} {{{name}}} is unknown", f"Correct it, or add it to {where}")

    def order_bounds(self, lower: str = "lower-bound", upper: str = "upper-bound") -> None:
        """Reject the rows whose lower bound is above their upper bound."""
        cause = f"{lower} {{{lower}}} is above {upper} {{{upper}}}"
        self.reject(self[lower] > self[upper], cause, "Swap or correct the two")


def read_table(path: Path, layout: Layout, faults: Faults, encoding: str | None = None) -> Table:
    """Read a file as a table, and note in `faults` what is wrong with it. `encoding` is as in `read_lines`."""
    return parse_table(read_lines(path, faults, layout.if_missing, encoding), path, layout, faults)


def parse_table(lines: Sequence[str] | None, path: Path, layout: Layout, faults: Faults) -> Table:
    """As `read_table`, for the lines of a file. They are `None` if it could not be read."""
    table = Table(path, layout, faults)
    if lines is None:
        return table
    cells = Cells(lines, layout)
    if len(cells) > layout.max_rows:
        faults.add(f"the file has {len(cells):,} rows, and the limit is {layout.max_rows:,}", "Plan a part of it", path)
    elif cells.is_prose:
        faults.add("no line of the file starts with an id", f"{_expected(layout)}, with ids in digits", path)
    elif layout.may_be_square and len(cells) and (batches := square_batches(cells, path, faults)):
        _Parser(table, layout).fill(batches)
    elif cells.header and cells.header.fault:
        faults.add(*cells.header.fault, path, cells.header.line)
    else:
        if cells.header and cells.header.warning:
            logger.warning("%s:%d: %s.", path, cells.header.line, cells.header.warning)
        _Parser(table, layout).fill(cells.batches())
    return table


def _expected(layout: Layout) -> str:
    return f"Write rows of `{layout.names}`"


def _dtype(column: Column) -> Any:
    return {int: np.int64, float: np.float64, str: object}[column.kind]


class _Parser:
    """Converts cells to arrays a column at a time, and looks at single cells only where that fails."""

    def __init__(self, table: Table, layout: Layout) -> None:
        self.table, self.layout = table, layout
        self.marks, self.padded_ids = Marks(), PaddedIds()

    def fill(self, batches: Iterable[tuple[list[int], list[Row]]]) -> None:
        """Fill the table from batches of line numbers and rows."""
        table = self.table
        converted = [self._convert(*self._of_full_width(numbers, rows)) for numbers, rows in batches]
        if converted:
            table.lines, *columns = (np.concatenate(parts) for parts in zip(*converted, strict=True))
            table.columns = dict(zip(table.columns, columns, strict=True))
        table.readable = len(table) > 0 or not converted
        values = dict(zip(self.layout.columns, table.columns.values(), strict=True))
        for line, cause, remedy in (*self.marks.doubts(len(table)), *self.padded_ids.doubts(values)):
            if remedy:
                table.faults.add(cause, remedy, table.path, line)
            else:
                logger.warning("%s:%d: %s.", table.path, line, cause)

    def _of_full_width(self, numbers: list[int], rows: list[Row]) -> tuple[list[int], list[Row]]:
        width, required = len(self.layout.columns), self.layout.required
        if all(len(row) == width for row in rows):
            return numbers, rows
        for number, row in zip(numbers, rows, strict=True):
            if not required <= len(row) <= width:
                cause = f"the row has {len(row)} columns instead of {width if len(row) > width else required}"
                self.table.faults.add(cause, _expected(self.layout), self.table.path, number)
                self._note_faulty(row)
        kept = [place for place, row in enumerate(rows) if required <= len(row) <= width]
        return [numbers[place] for place in kept], [(rows[place] + [""] * width)[:width] for place in kept]

    def _note_faulty(self, row: Row) -> None:
        first = parse_number(row[0]) if row else None
        if first is not None and not number_fault(first, True, 0, self.layout.columns[0].most):
            self.table.faulty.add(int(first))

    def _convert(self, numbers: list[int], rows: list[Row]) -> list[np.ndarray]:
        sound = np.ones(len(rows), dtype=bool)
        arrays = [np.array(numbers, dtype=np.int64)]
        for place, column in enumerate(self.layout.columns):
            cells = [row[place] for row in rows]
            if column.kind is str:
                words = {cell: cell.strip() for cell in set(cells)}
                arrays.append(np.array([words[cell] for cell in cells], dtype=object))
            else:
                arrays.append(self._numbers(column, cells, numbers, sound).astype(_dtype(column)))
        for row in np.flatnonzero(~sound):
            self._note_faulty(rows[row])
        return [values[sound] for values in arrays]

    def _numbers(self, column: Column, cells: list[str], numbers: list[int], sound: Flags) -> Floats:
        joined = "".join(cells)
        try:
            values = np.array([cell.replace(",", ".") for cell in cells] if "," in joined else cells, dtype=float)
        except ValueError:
            values = np.array([parse_number(cell) for cell in cells], dtype=float)
        fine = (values >= column.least) & (values <= column.most)
        if column.kind is int:
            fine &= values == np.round(values)
        if column.id_of:
            self.padded_ids.note(column, cells, numbers)
            fine &= joined.isascii() and joined.replace(" ", "").isdigit()  # otherwise each spelling is checked
        for row in np.flatnonzero(~fine):
            if column.default is not None and not cells[row].strip():
                values[row] = float(column.default)
            elif fault := _cell_fault(column, cells[row]):
                cause = f"{column.name} {shown(cells[row])} {fault[0]}"
                self.table.faults.add(cause, fault[1], self.table.path, numbers[row])
                values[row], sound[row] = 0, False
        for mark in ".,":
            if mark in joined:
                self.marks.note(mark, column, cells, numbers)
        return values


def _cell_fault(column: Column, cell: str) -> tuple[str, str] | None:
    if column.id_of:
        return id_fault(cell, column.least, column.most)
    return number_fault(parse_number(cell), column.kind is int, column.least, column.most)
