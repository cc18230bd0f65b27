"""Reads a file of passengers between the stops of a feed. GTFS has no such file, so this one is our own."""

from __future__ import annotations

import logging
import re
from collections.abc import Collection, Sequence
from pathlib import Path

import numpy as np

from lintegrate.formats.gtfs.ids import Ids, respelling
from lintegrate.formats.lintim.layouts import Column, Layout
from lintegrate.formats.tables.faults import Faults
from lintegrate.formats.tables.headers import plain_name
from lintegrate.formats.tables.numbers import parse_number
from lintegrate.formats.tables.table import Table, parse_table
from lintegrate.formats.tables.text import read_lines

logger = logging.getLogger(__name__)

_ENDS = (Column("from_stop_id", str, named_like="left-stop-id"), Column("to_stop_id", str, named_like="right-stop-id"))
_PASSENGERS = Column("passengers", float, named_like="customers", counted=True)
_HOUR = Column("hour", most=47)
_LIKE_HOUR = re.compile("hour|time|period")


def read_demand_table(path: Path, places: Collection[str]) -> Table:
    """The columns from_stop_id, to_stop_id and passengers, and hour if the header names it.

    `places` are the ids of stops.txt. Raises an `InputError` with all faults of the file.
    """
    faults, stops = Faults(), Ids(places)
    lines = read_lines(path, faults, "Correct the path of --demand")
    names = _names_above_the_rows(lines or [], stops, path, faults)
    table = parse_table(lines, path, Layout((*_ENDS, _PASSENGERS, *[_HOUR] * (_HOUR.name in names))), faults)
    for end in (column.name for column in _ENDS):
        if meant := stops.meant_by(set(table[end])):
            logger.warning("%s: %s. %s.", path, *respelling(end, meant))
            table.columns[end] = np.array([meant.get(key, key) for key in table[end]], dtype=object)
        causes = np.array(["" if key in stops else stops.why_unknown(end, key) for key in table[end]], dtype=object)
        table.reject(causes != "", "{why}", "Write the stop_id as stops.txt has it", why=causes)
    first_lines: dict[tuple[str, ...], int] = {}
    keys = table.rows(*(name for name in table.columns if name != _PASSENGERS.name))
    earlier = np.array([first_lines.setdefault(*row) for row in zip(keys, table.lines, strict=True)])
    cause = "the pair from {from_stop_id} to {to_stop_id} is already in line {earlier}"
    table.reject(earlier != table.lines, cause, "Add the two rows up", earlier=earlier)
    faults.raise_any()
    if _HOUR.name not in names and (timely := sorted(filter(_LIKE_HOUR.search, names))):
        logger.warning("%s: the column %r is not read. If it has the hour of departure, name it hour.", path, timely[0])
    return table


def _names_above_the_rows(lines: Sequence[str], stops: Ids, path: Path, faults: Faults) -> set[str]:
    """The cells of the titles and the header. A row without a number would pass for one of them, and is a fault."""
    names: set[str] = set()
    for number, line in enumerate(lines, 1):
        cells = [cell.strip(' "') for cell in re.split(r"[,;|\t]", line)]
        if any(parse_number(cell) is not None for cell in cells):
            return names
        if cells[0] in stops:
            faults.add("the row has no number of passengers", "Write a plain number", path, number)
        if len(cells) > len(_ENDS):
            names |= set(map(plain_name, cells))
    faults.raise_any()
    return names
