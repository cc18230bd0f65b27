"""The exceptions that a published timetable makes to the general rules, for single calls and stops.

LinTim has no such files. A call is named by its line, and by the number of the line's edges before it. Each row also
names the stop, so that a changed pool is noticed.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lintegrate.formats.limits import MAX_TIME
from lintegrate.formats.lintim.layouts import Column, Layout
from lintegrate.formats.lintim.reading.files import DatasetFiles
from lintegrate.formats.tables.table import Table, parse_table
from lintegrate.formats.tables.text import read_lines
from lintegrate.transit.instance import Instance
from lintegrate.transit.lines import Line
from lintegrate.transit.rules import Call, ChangeRule

_VERSION = 1
VERSION_LINE = f"# version {_VERSION}\n"
_NONE = -1


class ExceptionsFile(NamedTuple):
    """A file of exceptions, the setting that switches it on, and its columns."""

    name: str
    key: str
    columns: tuple[Column, ...]

    @property
    def layout(self) -> Layout:
        """The file as a table."""
        return Layout(self.columns, f"Add it, or set {self.key} to false")


CHANGES = ExceptionsFile(
    "basis/Line-Changes.giv",
    "lintegrate_line_changes",
    (
        *map(Column, ("from-line-id", "from-edge-order", "to-line-id", "to-edge-order", "stop-id")),
        Column("min-change-time", least=_NONE, most=MAX_TIME),
        Column("stays-on-board", most=1),
        Column("promised-time", least=_NONE, most=MAX_TIME),
    ),
)
RESTRICTIONS = ExceptionsFile(
    "basis/Line-Restrictions.giv",
    "lintegrate_line_restrictions",
    (*map(Column, ("line-id", "edge-order", "stop-id")), Column("may-board", most=1), Column("may-alight", most=1)),
)
TURN_OVERS = ExceptionsFile(
    "basis/Turn-Overs.giv", "lintegrate_stop_turn_overs", (Column("stop-id"), Column("turn-over-time", most=MAX_TIME))
)


def change_rows(rules: Mapping[tuple[Call, Call], ChangeRule], pool: Mapping[int, Line]) -> Iterable[tuple[int, ...]]:
    """The rows of Line-Changes.giv."""
    for ((line, place), onward), rule in sorted(rules.items()):
        least, promised = (_NONE if time is None else time for time in (rule.least, rule.promised))
        yield line, place, *onward, pool[line].stops[place], least, int(rule.stays_on_board), promised


def with_exceptions(instance: Instance, files: DatasetFiles, pool: Mapping[int, Line]) -> Instance:
    """The instance with the exceptions that the settings ask for."""
    pool_is_whole = bool(pool) and not files.faults
    changes, restrictions, turn_overs = (_read(each, files) for each in (CHANGES, RESTRICTIONS, TURN_OVERS))
    changes.sort_unique("this change", *(column.name for column in CHANGES.columns[:4]))
    restrictions.sort_unique("edge-order {edge-order} of line {line-id}", "line-id", "edge-order")
    turn_overs.sort_unique("stop {stop-id}")
    turn_overs.refer("stop-id", files.stops, "the stops")
    is_contradictory = (changes["stays-on-board"] == 1) & (changes["min-change-time"] == _NONE)
    changes.reject(is_contradictory, "passengers stay on board in a change that is forbidden", "Correct one of the two")
    if pool_is_whole:
        for table, file, side in (
            (changes, CHANGES, "from-"),
            (changes, CHANGES, "to-"),
            (restrictions, RESTRICTIONS, ""),
        ):
            _reject_unknown_calls(table, file, side, pool)
    rules = replace(
        instance.timetabling,
        change_by_calls={
            ((first, leaves), (second, joins)): ChangeRule(_optional(least), bool(stays), _optional(promised))
            for first, leaves, second, joins, _, least, stays, promised in changes.rows()
        },
        no_boarding=frozenset((line, place) for line, place, _, boards, _ in restrictions.rows() if not boards),
        no_alighting=frozenset((line, place) for line, place, _, _, alights in restrictions.rows() if not alights),
    )
    return replace(
        instance, timetabling=rules, fleet=replace(instance.fleet, turn_over_by_stop=dict(turn_overs.rows()))
    )


def _read(file: ExceptionsFile, files: DatasetFiles) -> Table:
    path, lines = files.settings.file(file.name), None
    if files.settings.flag(file.key):
        files.paths.append(path)
        lines = read_lines(path, files.faults, file.layout.if_missing)
    if lines and (version := re.match(r"\W*version (\d{1,9})", lines[0])) and int(version[1]) > _VERSION:
        files.faults.add("a later version of lintegrate wrote this file", "Update lintegrate", path)
        lines = None
    return parse_table(lines, path, file.layout, files.faults)


def _reject_unknown_calls(table: Table, file: ExceptionsFile, side: str, pool: Mapping[int, Line]) -> None:
    calls = table.rows(f"{side}line-id", f"{side}edge-order", "stop-id")
    unknown = [line not in pool or pool[line].stops[place : place + 1] != (stop,) for line, place, stop in calls]
    cause = f"line {{{side}line-id}} is not at stop {{stop-id}} after {{{side}edge-order}} edges"
    table.reject(np.array(unknown, dtype=bool), cause, f"Correct the row, or set {file.key} to false for a new pool")


def _optional(time: int) -> int | None:
    return None if time == _NONE else time
