"""A plan as one spreadsheet workbook: its tables, and a timetable sheet for each line."""

from __future__ import annotations

import io
from collections.abc import Iterable, Mapping
from itertools import groupby

import numpy as np
import pandas as pd

from lintegrate.planning.outcome import Outcome
from lintegrate.report.parts.looks import Labels, LineLook
from lintegrate.report.parts.page import Page
from lintegrate.report.parts.workbook import Writer, writing_workbook
from lintegrate.report.plan.service import Service, Sheet
from lintegrate.report.plan.summary import figure_table
from lintegrate.report.plan.tables import stop_names
from lintegrate.transit.instance import Instance

_MINUTES_PER_DAY = 24 * 60


def plan_workbook(instance: Instance, outcome: Outcome, page: Page, labels: Labels) -> bytes:
    """The content of an .xlsx file with the plan's figures, the tables of its page, and a timetable for each line."""
    assert outcome.plan is not None
    figures = figure_table(instance, outcome, labels)
    figures["value"] = list(map(_number_or_text, figures["value"]))
    tables = {"figures": figures} | {name: _with_line_names(table, page.looks) for name, table in page.exports.items()}
    file = io.BytesIO()
    with writing_workbook(file) as writer:
        for name, table in tables.items():
            writer.add_table(name.capitalize(), table)
        if outcome.plan.timetable is not None and page.looks:
            service = Service(instance, outcome.plan)
            for line, sheets in groupby(service.sheets, lambda sheet: sheet.line):
                _add_timetable(writer, page.looks[line], service, sheets)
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


def _add_timetable(writer: Writer, look: LineLook, service: Service, sheets: Iterable[Sheet]) -> None:
    """A block for each direction, with a row per stop and a column per run of the first period of operation."""
    worksheet, row = writer.worksheet(f"Line {look.name}"), 3
    worksheet.set_tab_color(look.colour)
    writer.write_row(worksheet, 0, [f"Line {look.name}"], writer.heading)
    writer.write_row(worksheet, 1, [f"These times repeat every {service.period:g} minutes."])
    start = service.instance.fleet.start_of_operation / 60
    for sheet in sheets:
        times = start + np.column_stack([sheet.departures, sheet.arrivals[:, -1]])
        clock = writer.book.add_format({"num_format": "[hh]:mm:ss" if (times.round(6) % 1).any() else "[hh]:mm"})
        runs = [f"Run {number}" for number in range(1, len(times) + 1)]
        writer.write_row(worksheet, row, [f"To {sheet.towards[0]}", "", *runs], writer.heading)
        for call, name in enumerate(stop_names(service.instance, sheet.stops)):
            writer.write_row(worksheet, row + 1 + call, [name, "leaves" if call < len(sheet.stops) - 1 else "arrives"])
            worksheet.write_row(row + 1 + call, 2, (times[:, call] / _MINUTES_PER_DAY).tolist(), clock)
        row += len(sheet.stops) + 2
    worksheet.set_column(0, 0, 40)
    worksheet.freeze_panes(0, 1)
