"""Writes a workbook that Excel opens, whatever the names in it are."""

from __future__ import annotations

import io
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xlsxwriter

WORKBOOK = Path("report.xlsx")
_LONGEST_TITLE, _MOST_ROWS = 31, 1_048_576
"""Excel's limits for a worksheet."""


@contextmanager
def writing_workbook(file: io.BytesIO) -> Iterator[Writer]:
    """A writer whose workbook is in the file when the `with` block ends."""
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        book.set_properties({"created": datetime(2000, 1, 1)})  # The same plan gives the same bytes.
        yield Writer(book)


class Writer:
    """Writes every text as a string cell, so that no name becomes a formula, a link, a number or a date."""

    def __init__(self, book: xlsxwriter.Workbook) -> None:
        self.book, self._titles = book, set[str]()
        self._text = book.add_format({"num_format": "@"})
        self.heading = book.add_format({"num_format": "@", "bold": True, "bottom": 1})
        self._decimal = book.add_format({"num_format": "#,##0.00"})

    def add_table(self, title: str, table: pd.DataFrame) -> None:
        """A worksheet for the table, or several if it has more rows than Excel allows."""
        for first in range(0, len(table) or 1, _MOST_ROWS - 1):
            self._add_rows(title, table.iloc[first : first + _MOST_ROWS - 1])

    def _add_rows(self, title: str, table: pd.DataFrame) -> None:
        worksheet = self.worksheet(title)
        self.write_row(worksheet, 0, list(table.columns), self.heading)
        for row, cells in enumerate(table.itertuples(index=False), 1):
            self.write_row(worksheet, row, cells)
        for column, name in enumerate(table.columns):
            longest = max((len(cell) for cell in table[name] if isinstance(cell, str)), default=10)
            worksheet.set_column(column, column, min(50, max(longest, len(name)) + 4))
        worksheet.freeze_panes(1, 0)
        worksheet.autofilter(0, 0, len(table), len(table.columns) - 1)

    def write_row(self, worksheet: Any, row: int, cells: Sequence[Any], style: Any = None) -> None:
        """Write texts, truth values and numbers from the first column on. `style` is for the texts."""
        for column, cell in enumerate(cells):
            if isinstance(cell, str):
                # XlsxWriter copies a string of this shape into the file as XML. As rich text it is escaped.
                if cell.startswith("<r>") and cell.endswith("</r>"):
                    worksheet.write_rich_string(row, column, cell[0], cell[1], cell[2:], style or self._text)
                else:
                    worksheet.write_string(row, column, cell, style or self._text)
            elif isinstance(cell, bool | np.bool_):
                worksheet.write_boolean(row, column, bool(cell))
            elif isinstance(cell, Real) and np.isfinite(number := float(cell)):
                worksheet.write_number(row, column, number, self._decimal if number % 1 else None)

    def worksheet(self, wish: str) -> Any:
        """Excel wants short titles that differ in more than case, and refuses some characters in them."""
        wish = "".join(letter for letter in wish if letter.isprintable() and ord(letter) < 0x10000)
        wish = re.sub(r"[\[\]:*?/\\']", " ", wish)
        title, copies = wish[:_LONGEST_TITLE].strip(), 1
        while title.lower() in self._titles:
            copies += 1
            title = f"{wish[: _LONGEST_TITLE - len(str(copies)) - 3]} ({copies})"
        self._titles.add(title.lower())
        return self.book.add_worksheet(title)
