"""The dwell bounds that single lines have at single stops. LinTim has no such file."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from lintegrate.formats.limits import MAX_TIME
from lintegrate.formats.lintim.layouts import Column, Layout
from lintegrate.formats.lintim.reading.files import DatasetFiles
from lintegrate.formats.tables.table import read_table
from lintegrate.transit.instance import Instance
from lintegrate.transit.lines import Line
from lintegrate.transit.rules import Bounds

LINE_DWELLS_FILE = "basis/Line-Dwells.giv"
_BOUNDS = ("min-wait-time", "max-wait-time")
LINE_DWELLS = Layout(
    (*map(Column, ("line-id", "edge-order", "stop-id")), *(Column(name, most=MAX_TIME) for name in _BOUNDS)),
    "Add it, or set lintegrate_line_dwells to false",
)
"""A row bounds the dwell that follows a line's n-th edge. It names the stop, so that a changed pool is noticed."""


def with_line_dwells(instance: Instance, files: DatasetFiles, pool: Mapping[int, Line]) -> Instance:
    """The instance with the lines' own dwell bounds, if the settings ask for them."""
    if not files.settings.flag("lintegrate_line_dwells"):
        return instance
    files.paths.append(files.settings.file(LINE_DWELLS_FILE))
    pool_is_whole = bool(pool) and not files.faults
    table = read_table(files.paths[-1], LINE_DWELLS, files.faults)
    table.sort_unique("edge-order {edge-order} of line {line-id}", "line-id", "edge-order")
    table.order_bounds(*_BOUNDS)
    if pool_is_whole:
        dwells = {(line.id, place, stop) for line in pool.values() for place, stop in enumerate(line.stops[1:-1], 1)}
        unknown = np.array([row[:3] not in dwells for row in table.rows()], dtype=bool)
        cause = "line {line-id} does not dwell at stop {stop-id} after {edge-order} edges"
        table.reject(unknown, cause, "Correct the row, or set lintegrate_line_dwells to false for a new pool")
    bounds = {(line, place): Bounds(lower, upper) for line, place, _, lower, upper in table.rows()}
    return replace(instance, timetabling=replace(instance.timetabling, dwell_by_line=bounds))
