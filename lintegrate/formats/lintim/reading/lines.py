"""The line pool with its costs, fixed lines, line concepts, and the frequency bounds of the edges."""

from __future__ import annotations

import logging
import math
from collections.abc import Mapping
from dataclasses import replace
from itertools import groupby, pairwise

import numpy as np

from lintegrate.formats.lintim import layouts
from lintegrate.formats.lintim.marks import ids_of_new_lines
from lintegrate.formats.lintim.reading.files import DatasetFiles
from lintegrate.formats.tables.table import Table
from lintegrate.formats.tables.text import listed
from lintegrate.transit.events import EventNetwork
from lintegrate.transit.lines import Line, trace_stops
from lintegrate.transit.ptn import Ptn

logger = logging.getLogger(__name__)


def read_pool(files: DatasetFiles, ptn: Ptn, needs_pool: bool) -> dict[int, Line]:
    """The lines with their costs, fixed ones included. The line concept stands in for a pool that is not needed."""
    if needs_pool or (ptn.edges and files.has("default_pool_file")):
        table = files.read("default_pool_file", layouts.POOL)
    elif ptn.edges and files.has("default_lines_file"):
        table = files.read("default_lines_file", layouts.LINE_CONCEPT)
    else:
        return read_fixed_lines(files, ptn, {}) if ptn.edges and files.settings.flag("lintegrate_new_lines") else {}
    if needs_pool and table.readable and not len(table) and not files.settings.flag("lintegrate_new_lines"):
        files.faults.add("the pool has no lines", "Add some, or delete it and run `lintegrate prepare`", table.path)
    pool = _lines_of(table, ptn, files.edges)
    fixed = read_fixed_lines(files, ptn, pool)
    costs: dict[int, float] = {}
    if needs_pool or files.has("default_pool_cost_file"):
        costs = _read_costs(files, table, fixed, needs_pool)
    elif files.has("default_lines_file") and not files.settings.flag("lintegrate_new_lines"):
        logger.info("%s is not there, so lines cost nothing.", files.settings.path("default_pool_cost_file"))
    new = ids_of_new_lines(table.path)
    return {
        number: replace(line, cost=costs.get(number, 0.0), is_new=any(number in ids for ids in new))
        for number, line in sorted((pool | fixed).items())
    }


def concept_of(table: Table) -> dict[int, tuple[tuple[int, ...], int]]:
    """The edges and the frequency of each operated line in a line concept."""
    _sort_by_line(table)
    _check_one_frequency(table)
    table.keep(table["frequency"] > 0)
    frequencies = dict(table.rows("line-id", "frequency"))
    by_line = groupby(table.rows("line-id", "edge-id"), key=lambda row: row[0])
    return {line: (tuple(edge for _, edge in rows), frequencies[line]) for line, rows in by_line}


def lines_of_runs(events: EventNetwork, ptn: Ptn) -> dict[int, Line]:
    """The lines that an event-activity network shows, where there is no pool. They take the fastest parallel edge."""
    between: dict[tuple[int, int], int] = {}
    for edge in sorted(ptn.edges.values(), key=lambda edge: -edge.lower):
        between[edge.left, edge.right] = edge.id
        if not ptn.directed:
            between[edge.right, edge.left] = edge.id
    lines = {}
    for run in events.runs:
        stops = events.events.stop[[run.events[0], *run.events[1::2]]].tolist()[:: 1 if run.forward else -1]
        edges = tuple(between[ends] for ends in pairwise(stops) if ends in between)
        lines[run.line] = Line(run.line, edges, tuple(stops))
    return dict(sorted(lines.items()))


def with_frequency_bounds(files: DatasetFiles, ptn: Ptn, pool: Mapping[int, Line]) -> Ptn:
    """The PTN with the bounds of Load.giv, which count all lines. An edge without a row has no bounds."""
    table = files.read("default_loads_file", layouts.LOADS)
    table.sort_unique("edge {edge-id}")
    table.refer("edge-id", files.edges, "the edges")
    _count_fixed_lines(files, table, pool)
    table.order_bounds("lower-frequency", "upper-frequency")
    edges = dict(ptn.edges)
    for edge, lower, upper in table.rows("edge-id", "lower-frequency", "upper-frequency"):
        if edge in edges:
            edges[edge] = replace(edges[edge], min_frequency=lower, max_frequency=upper)
    unbounded = sorted(edges.keys() - (table.declared or set()))
    if unbounded and not files.faults:
        logger.warning("%s has no frequency bounds for these edges: %s.", table.path, listed(unbounded))
    return replace(ptn, edges=edges)


def without_zero_capacities(pool: Mapping[int, Line]) -> dict[int, Line]:
    """The pool with the usual capacity in place of 0, which only keeps a line from counting in the frequency bounds."""
    if zero := [line.id for line in pool.values() if line.capacity == 0]:
        text = "Passengers still use these fixed lines with capacity 0, and find the usual number of places there: %s."
        logger.warning(text, listed(zero))
    return {**pool, **{line: replace(pool[line], capacity=None) for line in zero}}


def _sort_by_line(table: Table) -> None:
    table.sort_unique("edge-order {edge-order} of line {line-id}", "line-id", "edge-order")


def _check_one_frequency(table: Table) -> None:
    frequency = table["frequency"]
    first = frequency[np.searchsorted(table.ids, table.ids)]
    cause = "line {line-id} has frequency {frequency} here and {first} on its first edge"
    table.reject(frequency != first, cause, "Give all rows of a line the same frequency", first=first)


def _lines_of(table: Table, ptn: Ptn, known_edges: set[int] | None) -> dict[int, Line]:
    _sort_by_line(table)
    table.refer("edge-id", known_edges, "the edges")
    lines = {}
    for line, group in groupby(zip(table.rows("line-id", "edge-id"), table.lines, strict=True), lambda row: row[0][0]):
        ids, numbers = zip(*((edge, int(number)) for (_, edge), number in group), strict=True)
        if line in table.faulty or any(edge not in ptn.edges for edge in ids):
            continue
        stops = trace_stops([ptn.edges[edge] for edge in ids], ptn.directed)
        if len(stops) > len(ids):
            lines[line] = Line(line, ids, stops)
        else:
            edge = ptn.edges[ids[len(stops) - 1]]
            cause = (
                f"the edges of line {line} do not join: it has reached stop {stops[-1]}, "
                f"but edge {edge.id} leads from {edge.left} to {edge.right}"
            )
            table.faults.add(cause, "List a line's edges in travel order", table.path, numbers[len(stops) - 1])
    return lines


def _read_costs(files: DatasetFiles, pool: Table, fixed: Mapping[int, Line], needs_pool: bool) -> dict[int, float]:
    table = files.read("default_pool_cost_file", layouts.POOL_COSTS)
    table.sort_unique("line {line-id}")
    if needs_pool and pool.declared and table.declared is not None:
        table.refer("line-id", pool.declared | fixed.keys(), "the pool")
        lines, first_rows = np.unique(pool.ids, return_index=True)
        uncosted = np.zeros(len(pool), dtype=bool)
        uncosted[first_rows] = ~np.isin(lines, list(table.declared))
        remedy = f"Add a row to {table.path.name}, or delete that file and run `lintegrate prepare`"
        pool.reject(uncosted, "line {line-id} has no cost", remedy)
    return dict(table.rows("line-id", "cost"))


def read_fixed_lines(files: DatasetFiles, ptn: Ptn, pool: Mapping[int, Line]) -> dict[int, Line]:
    """The lines that must run, each with its frequency and with its own capacity if it has one."""
    table = files.read_if("lc_respect_fixed_lines", "filename_lc_fixed_lines", layouts.LINE_CONCEPT)
    lines = _lines_of(table, ptn, files.edges)
    _check_one_frequency(table)
    rows = dict(zip(table.ids.tolist()[::-1], table.lines.tolist()[::-1], strict=True))
    for line in lines.values():
        if line.id in pool and pool[line.id].edges not in (line.edges, line.edges[::-1]):
            cause = f"fixed line {line.id} has other edges than line {line.id} of the pool"
            files.faults.add(cause, "Give it the pool's edges or an id of its own", table.path, rows[line.id])
    frequencies = dict(table.rows("line-id", "frequency"))
    capacities = _read_capacities(files, {*pool, *lines}) if any(frequencies.values()) else {}
    return {
        number: replace(pool.get(number, line), fixed_frequency=frequencies[number], capacity=capacities.get(number))
        for number, line in lines.items()
    }


def _read_capacities(files: DatasetFiles, lines: set[int]) -> dict[int, float]:
    table = files.read_if("lc_respect_fixed_lines", "filename_lc_fixed_line_capacities", layouts.LINE_CAPACITIES)
    table.sort_unique("line {line-id}")
    table.refer("line-id", None if files.faults else lines, "the fixed lines")
    return dict(table.rows())


def _count_fixed_lines(files: DatasetFiles, loads: Table, pool: Mapping[int, Line]) -> None:
    """Turn each lower bound into the fixed lines' frequency plus the vehicles that their capacity leaves to do."""
    fixed = [line for line in pool.values() if line.fixed_frequency]
    if not fixed:
        return
    usual = files.settings.number("gen_passengers_per_vehicle")
    remaining = dict(loads.rows("edge-id", "lower-frequency"))
    served = dict.fromkeys(remaining, 0)
    for line in fixed:
        frequency = line.fixed_frequency or 0
        for edge in remaining.keys() & line.edges:
            vehicles = frequency * (usual if line.capacity is None else line.capacity) / usual
            remaining[edge] = max(0, math.floor(remaining[edge] - vehicles + 1e-9))
            served[edge] += frequency
    loads.columns["lower-frequency"] = np.array([remaining[edge] + served[edge] for edge in served], dtype=np.int64)
    by_fixed = np.array(list(served.values()), dtype=np.int64)
    cause = "fixed lines give edge {edge-id} frequency {fixed}, which is above its upper-frequency {upper-frequency}"
    loads.reject(by_fixed > loads["upper-frequency"], cause, "Raise the bound", fixed=by_fixed)
