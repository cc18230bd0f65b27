"""A plan as one spreadsheet workbook: its tables, and a timetable sheet for each line."""

from __future__ import annotations

import io
import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from itertools import groupby
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xlsxwriter

from lintegrate.planning.outcome import Outcome
from lintegrate.report.parts.looks import Labels, LineLook
from lintegrate.report.parts.page import Page
from lintegrate.report.plan.service import Service, Sheet
from lintegrate.report.plan.summary import figure_table
from lintegrate.report.plan.tables import stop_names
from lintegrate.transit.instance import Instance

WORKBOOK = Path("report.xlsx")
_LONGEST_TITLE, _MOST_ROWS = 31, 1_048_576
"""Excel's limits for a worksheet."""
_MINUTES_PER_DAY = 24 * 60


def plan_workbook(instance: Instance, outcome: Outcome, page: Page, labels: Labels) -> bytes:
    """The content of an .xlsx file with the plan's figures, the tables of its page, and a timetable for each line."""
    assert outcome.plan is not None
    figures = figure_table(instance, outcome, labels)
    figures["value"] = list(map(_number_or_text, figures["value"]))
    tables = {"figures": figures} | {name: _with_line_names(table, page.looks) for name, table in page.exports.items()}
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        book.set_properties({"created": datetime(2000, 1, 1)})  # The same plan gives the same bytes.
        writer = _Writer(book)
        for name, table in tables.items():
            for first in range(0, len(table) or 1, _MOST_ROWS - 1):
                writer.add_table(name.capitalize(), table.iloc[first : first + _MOST_ROWS - 1])
        if outcome.plan.timetable is not None and page.looks:
            service = Service(instance, outcome.plan)
            for line, sheets in groupby(service.sheets, lambda sheet: sheet.line):
                writer.add_timetable(page.looks[line], service, sheets)
    return file.getvalue()


def _number_or_text(figure: str) -> float | str:
    try:
        return float(figure.replace(",", ""))
    except ValueError:
        return figure


def _with_line_names(table: pd.DataFrame, looks: Mapping[int, LineLook]) -> pd.DataFrame:
    """The table with the line's name beside each column of line ids."""
    table, names = table.copy(), {line: look.name for line, look in looks.items()}
    for key in (key for key in ("line", "from_line", "to_line") if key in table):
        table = table.drop(columns=f"{key}_name", errors="ignore")
        table.insert(list(table.columns).index(key) + 1, f"{key}_name", table[key].map(names))
    return table


class _Writer:
    """Writes every text as a string cell, so that no name becomes a formula, a link, a number or a date."""

    def __init__(self, book: xlsxwriter.Workbook) -> None:
        self._book, self._titles = book, set[str]()
        self._text = book.add_format({"num_format": "@"})
        self._heading = book.add_format({"num_format": "@", "bold": True, "bottom": 1})
        self._decimal = book.add_format({"num_format": "#,##0.00"})
        self._clocks = [book.add_format({"num_format": form}) for form in ("[hh]:mm", "[hh]:mm:ss")]

    def add_table(self, title: str, table: pd.DataFrame) -> None:
        worksheet = self._worksheet(title)
        self._write_row(worksheet, 0, list(table.columns), self._heading)
        for row, cells in enumerate(table.itertuples(index=False), 1):
            self._write_row(worksheet, row, cells)
        for column, name in enumerate(table.columns):
            longest = max((len(cell) for cell in table[name] if isinstance(cell, str)), default=10)
            worksheet.set_column(column, column, min(50, max(longest, len(name)) + 4))
        worksheet.freeze_panes(1, 0)
        worksheet.autofilter(0, 0, len(table), len(table.columns) - 1)

    def add_timetable(self, look: LineLook, service: Service, sheets: Iterable[Sheet]) -> None:
        """A block for each direction, with a row per stop and a column per run of the first period of operation."""
        worksheet, row = self._worksheet(f"Line {look.name}"), 3
        worksheet.set_tab_color(look.colour)
        self._write_row(worksheet, 0, [f"Line {look.name}"], self._heading)
        self._write_row(worksheet, 1, [f"These times repeat every {service.period:g} minutes."])
        start = service.instance.fleet.start_of_operation / 60
        for sheet in sheets:
            times = start + np.column_stack([sheet.departures, sheet.arrivals[:, -1]])
            clock = self._clocks[bool((times.round(6) % 1).any())]
            runs = [f"Run {number}" for number in range(1, len(times) + 1)]
            self._write_row(worksheet, row, [f"To {sheet.towards[0]}", "", *runs], self._heading)
            for call, name in enumerate(stop_names(service.instance, sheet.stops)):
                self._write_row(
                    worksheet, row + 1 + call, [name, "leaves" if call < len(sheet.stops) - 1 else "arrives"]
                )
                worksheet.write_row(row + 1 + call, 2, (times[:, call] / _MINUTES_PER_DAY).tolist(), clock)
            row += len(sheet.stops) + 2
        worksheet.set_column(0, 0, 40)
        worksheet.freeze_panes(0, 1)

    def _write_row(self, worksheet: Any, row: int, cells: Sequence[Any], style: Any = None) -> None:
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

    def _worksheet(self, wish: str) -> Any:
        """Excel wants short titles that differ in more than case, and refuses some characters in them."""
        wish = "".join(letter for letter in wish if letter.isprintable() and ord(letter) < 0x10000)
        wish = re.sub(r"[\[\]:*?/\\']", " ", wish)
        title, copies = wish[:_LONGEST_TITLE].strip(), 1
        while title.lower() in self._titles:
            copies += 1
            title = f"{wish[: _LONGEST_TITLE - len(str(copies)) - 3]} ({copies})"
        self._titles.add(title.lower())
        return self._book.add_worksheet(title)
