"""The one reader of tables: typed columns, with every faulty row named and left out."""

from __future__ import annotations

import logging
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from lintegrate.formats.lintim.layouts import Column, Layout
from lintegrate.formats.tables.cells import Cells, Row
from lintegrate.formats.tables.faults import SHOWN_OF_A_KIND, Faults
from lintegrate.formats.tables.text import may_be_thousands, number_fault, parse_number, read_lines, shown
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
        return next(iter(self.columns.values()))

    @property
    def declared(self) -> set[int] | None:
        """The ids of all rows, sound or not; `None` if there is no telling."""
        return self.faulty.union(self.ids.tolist()) if self.readable else None

    def rows(self, *names: str) -> Iterator[tuple[Any, ...]]:
        """The values of these columns, or of all, row by row."""
        return zip(*(self.columns[name].tolist() for name in names or self.columns), strict=True)

    def keep(self, rows: Flags | Ints) -> None:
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
        cause = f"{lower} {{{lower}}} is above {upper} {{{upper}}}"
        self.reject(self[lower] > self[upper], cause, "Swap or correct the two")


def read_table(path: Path, layout: Layout, faults: Faults) -> Table:
    return parse_table(read_lines(path, faults, layout.if_missing), path, layout, faults)


def parse_table(lines: Sequence[str] | None, path: Path, layout: Layout, faults: Faults) -> Table:
    table = Table(path, layout, faults)
    if lines is None:
        return table
    cells = Cells(lines, layout)
    if len(cells) > layout.max_rows:
        faults.add(f"the file has {len(cells):,} rows, and the limit is {layout.max_rows:,}", "Plan a part of it", path)
    elif cells.is_prose:
        faults.add("no line of the file starts with an id", _expected(layout), path)
    else:
        _Parser(table, layout).fill(cells)
    return table


def _expected(layout: Layout) -> str:
    return f"Write rows of `{'; '.join(column.name for column in layout.columns)}`"


def _dtype(column: Column) -> Any:
    return {int: np.int64, float: np.float64, str: object}[column.kind]


class _Parser:
    """Converts cells to arrays a column at a time, and looks at single cells only where that fails."""

    def __init__(self, table: Table, layout: Layout) -> None:
        self.table, self.layout = table, layout
        self.decimal_marks: set[str] = set()
        self.doubtful: dict[Column, tuple[str, int]] = {}

    def fill(self, cells: Cells) -> None:
        table = self.table
        batches = [self._convert(*self._of_full_width(numbers, rows)) for numbers, rows in cells.batches()]
        if batches:
            table.lines, *columns = (np.concatenate(parts) for parts in zip(*batches, strict=True))
            table.columns = dict(zip(table.columns, columns, strict=True))
        table.readable = len(table) > 0 or len(cells) == 0
        self._judge_doubtful()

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
        for row in np.flatnonzero(~fine):
            if column.default is not None and not cells[row].strip():
                values[row] = float(column.default)
            elif fault := number_fault(parse_number(cells[row]), column.kind is int, column.least, column.most):
                cause = f"{column.name} {shown(cells[row])} {fault[0]}"
                self.table.faults.add(cause, fault[1], self.table.path, numbers[row])
                values[row], sound[row] = 0, False
        for mark in ".,":
            if mark in joined:
                self._watch_mark(mark, column, cells, numbers)
        return values

    def _watch_mark(self, mark: str, column: Column, cells: list[str], numbers: list[int]) -> None:
        """A mark is surely decimal if some number has it where no thousands separator can stand."""
        if not all(may_be_thousands(cell) for cell in cells if mark in cell):
            self.decimal_marks.add(mark)
        elif column.kind is float and mark == ".":
            return
        elif column.kind is float or not all(mark in cell for cell in cells):
            row = next(row for row, cell in enumerate(cells) if mark in cell)
            self.doubtful.setdefault(column, (cells[row], numbers[row]))

    def _judge_doubtful(self) -> None:
        """1,200 is refused among whole numbers and beside decimal points, and otherwise read as 1.2 with a warning."""
        for column, (cell, number) in self.doubtful.items():
            if column.kind is float and "," in self.decimal_marks:
                continue
            if column.kind is int or "." in self.decimal_marks:
                cause = f"{column.name} {shown(cell)} is ambiguous: its mark may be decimal or group thousands"
                self.table.faults.add(cause, "Write numbers without thousands separators", self.table.path, number)
            else:
                logger.warning("%s:%d: %s is read with a decimal comma.", self.table.path, number, shown(cell))
