"""The paper of some days as one workbook: the blocks, the departures of the stops, and a timetable for each route."""

from __future__ import annotations

import io
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from lintegrate.day.comparison import Side
from lintegrate.day.rules import HOUR, MINUTE
from lintegrate.day.tables import place_name
from lintegrate.formats.gtfs.times import DAY
from lintegrate.report.day.paper import (
    MARKS,
    RUN_NAMES,
    RouteTimetable,
    block_cards,
    call_marks,
    route_timetables,
    shown_times,
    towards,
    validity,
)
from lintegrate.report.day.routes import Routes, in_natural_order
from lintegrate.report.parts.page import Page, Table
from lintegrate.report.parts.workbook import Writer, writing_workbook

_HEADINGS = 2
"""The row of the headings. A title and the dates stand above it."""
_MOST_PAGE_BREAKS = 1023
"""Excel's limit for a worksheet."""


def day_workbook(sides: Sequence[Side], page: Page) -> bytes:
    """The content of an .xlsx file with the tables of the page, and the paper of each side."""
    file, routes = io.BytesIO(), Routes([side.day for side in sides])
    with writing_workbook(file) as writer:
        _add_figures(writer, page)
        for side in sides:
            paper = _Paper(writer, side, routes, f"{side.day.service.date:%a %m-%d} " if sides[1:] else "")
            paper.add_blocks()
            paper.add_stops()
            for timetable in route_timetables(side, routes.of_trips(side.day)):
                paper.add_timetable(timetable)
    return file.getvalue()


def _add_figures(writer: Writer, page: Page) -> None:
    worksheet = writer.worksheet("Figures")
    rows: list[tuple[Sequence[str], Any]] = [([page.title], writer.heading), ([page.lead], None)]
    rows += [(figure, None) for figure in page.key_figures]
    for table in (part for section in page.sections for part in section.parts if isinstance(part, Table)):
        headings = [table.title, *(column.heading for column in table.columns[1:])]
        rows += [([], None), (headings, writer.heading), *((cells, None) for cells in table.rows)]
    rows += [([text], None) for section in page.sections if not section.parts for text in ("", *section.text)]
    for row, (cells, style) in enumerate(rows):
        writer.write_row(worksheet, row, cells, style)
    worksheet.set_column(0, 0, 40)
    worksheet.set_column(1, 5, 18)


class _Paper:
    """Writes the worksheets of one kind of day. Their titles begin with `prefix`."""

    def __init__(self, writer: Writer, side: Side, routes: Routes, prefix: str) -> None:
        self._writer, self._side, self._routes, self._prefix = writer, side, routes, prefix
        self._route_names = [routes.looks[route].name for route in routes.of_trips(side.day)]
        self._times, self._marks = shown_times(side), call_marks(side.day)
        self._clocks = {
            (number, is_exact): writer.book.add_format(
                {"num_format": f'hh:mm"{mark}"' if mark else "hh:mm", "italic": not is_exact}
            )
            for number, (mark, _) in enumerate(MARKS)
            for is_exact in (True, False)
        }
        self._minutes = writer.book.add_format({"num_format": "@", "text_wrap": True, "valign": "top"})

    def add_blocks(self) -> None:
        """A row for each trip and each empty run. Each block is printed on a page of its own."""
        side, day = self._side, self._side.day
        widths = {"Block": 18, "Route": 15, "Trip": 14, "From": 36, "To": 36, "Empty km": 11, "Leaves": 9, "Arrives": 9}
        worksheet, row, ends = self._list("Blocks", widths), _HEADINGS + 1, []
        for name, card in block_cards(side):
            for own in card:
                what = (
                    [RUN_NAMES[own.kind], None] if own.kind else [self._route_names[own.trip], side.trip_ids[own.trip]]
                )
                places = (place_name(day, place) for place in (own.origin, own.destination))
                cells = [name, *what, *places, round(own.empty_km, 3) if own.kind else None]
                self._writer.write_row(worksheet, row, cells)
                worksheet.write_row(
                    row, len(cells), [_in_days(own.departure), _in_days(own.arrival)], self._clocks[0, True]
                )
                row += 1
            ends.append(row)
        worksheet.set_h_pagebreaks(ends[:-1][:_MOST_PAGE_BREAKS])
        worksheet.autofilter(_HEADINGS, 0, row - 1, len(widths) - 1)

    def add_stops(self) -> None:
        """A row for each stop, route and destination, with the minutes of its departures under each hour."""
        day, service, trips = self._side.day, self._side.day.service, self._side.day.service.trip_of_calls
        times = service.calls.departure + MINUTE * self._side.scored.plan.shifts[trips]
        calls = np.setdiff1d(np.flatnonzero(service.calls.may_board), service.first_call[1:] - 1)
        calls = calls[np.argsort(times[calls], kind="stable")]
        signs = [(route, towards(day, trip)) for trip, route in enumerate(self._routes.of_trips(day).tolist())]
        minutes: dict[tuple[int, int, str], dict[int, list[str]]] = defaultdict(lambda: defaultdict(list))
        for stop, trip, time in np.column_stack([service.calls.platform, trips, times])[calls].tolist():
            minutes[stop, *signs[trip]][time // HOUR].append(f"{time // MINUTE % 60:02}")
        hours = range(int(times.min()) // HOUR, int(times.max()) // HOUR + 1)
        widths = {"Stop": 34, "Stop id": 10, "Route": 8, "To": 28}
        widths |= {f"{hour % 24:02}{'⁺' * (hour // 24)}": 6 for hour in hours}
        worksheet, names = self._list("Stops", widths), [service.places[key].name for key in service.platforms]
        order = sorted(minutes, key=lambda key: (in_natural_order(names[key[0]]), key))
        for row, (stop, route, sign) in enumerate(order, _HEADINGS + 1):
            own = minutes[stop, route, sign]
            cells: list[str | None] = [names[stop], service.platforms[stop], self._routes.looks[route].name, sign]
            cells += [" ".join(own[hour]) if hour in own else None for hour in hours]
            self._writer.write_row(worksheet, row, cells, self._minutes)
        worksheet.autofilter(_HEADINGS, 0, _HEADINGS + len(order), 3)

    def add_timetable(self, timetable: RouteTimetable) -> None:
        """A row for each stop, and a column for each trip."""
        look, service, used = self._routes.looks[timetable.route], self._side.day.service, set()
        title = f"{self._routes.titles[timetable.route]} → {timetable.towards}"
        worksheet = self._worksheet(f"{look.name} → {timetable.towards}", title)
        worksheet.set_tab_color(look.colour)
        for row, key in enumerate(timetable.stops, _HEADINGS):
            self._writer.write_row(worksheet, row, [service.places[key].name])
        for column, (trip, rows) in enumerate(zip(timetable.trips, timetable.rows, strict=True), 1):
            marks, is_exact = self._marks[service.calls_of(trip)], service.trips[trip].is_exact
            for row, time, mark in zip(rows, self._times[trip].tolist(), marks.tolist(), strict=True):
                worksheet.write_number(_HEADINGS + row, column, _in_days(time), self._clocks[mark, is_exact])
                used.add(mark)
        notes = [" ".join(MARKS[mark]) for mark in sorted(used) if mark]
        if not all(service.trips[trip].is_exact for trip in timetable.trips):
            notes.append("Times in italics only show how often the route runs.")
        for row, note in enumerate(notes, _HEADINGS + len(timetable.stops) + 1):
            self._writer.write_row(worksheet, row, [note])
        worksheet.set_column(0, 0, 40)
        worksheet.set_column(1, len(timetable.trips), 7)
        worksheet.freeze_panes(_HEADINGS, 1)
        worksheet.repeat_columns(0)
        worksheet.repeat_rows(0, _HEADINGS - 1)

    def _worksheet(self, name: str, title: str) -> Any:
        worksheet = self._writer.worksheet(self._prefix + name)
        self._writer.write_row(worksheet, 0, [title], self._writer.heading)
        self._writer.write_row(worksheet, 1, [validity(self._side)])
        worksheet.set_landscape()
        return worksheet

    def _list(self, name: str, widths: dict[str, int]) -> Any:
        """A worksheet with these headings, which is printed one page wide."""
        worksheet = self._worksheet(name, name)
        self._writer.write_row(worksheet, _HEADINGS, list(widths), self._writer.heading)
        for column, width in enumerate(widths.values()):
            worksheet.set_column(column, column, width)
        worksheet.freeze_panes(_HEADINGS + 1, 0)
        worksheet.repeat_rows(1, _HEADINGS)
        worksheet.fit_to_pages(1, 0)
        return worksheet


def _in_days(seconds: int) -> float:
    """A time as Excel counts it. The seconds are cut off, as on the page."""
    return seconds // MINUTE * MINUTE / DAY
