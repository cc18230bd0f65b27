"""The demand of an imported dataset: from a table of the feed's stops, or else an estimate."""

from __future__ import annotations

import logging
import re
from collections import defaultdict
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from lintegrate.errors import Fault, InputError
from lintegrate.formats.lintim.layouts import Column, Layout
from lintegrate.formats.tables.faults import Faults
from lintegrate.formats.tables.numbers import parse_number
from lintegrate.formats.tables.table import Table, parse_table
from lintegrate.formats.tables.text import read_lines
from lintegrate.generate.gravity import gravity_demand
from lintegrate.gtfs.stops import Stops
from lintegrate.lines.construction import build_event_network
from lintegrate.passengers.routing import travel_times
from lintegrate.transit.arrays import Floats, Ints
from lintegrate.transit.demand import Demand
from lintegrate.transit.instance import Instance
from lintegrate.transit.rules import Bounds, TimetableRules

logger = logging.getLogger(__name__)

_ENDS = ("left-stop-id", "right-stop-id")  # Under these names a header may also say from and to, or origin.
_LAYOUT = Layout((*(Column(name, str) for name in _ENDS), Column("customers", float)), "Correct the path of --demand")

_MOST_ZONES, _MOST_PAIRS = 150, 15_000
_FIRST_ZONE_KM, _ZONE_GROWTH = 0.1, 1.2
_WALKING_KM, _CHANGE_MINUTES = 0.5, 10
_DETERRING_MINUTES = 20
"""With each such time that a journey takes, its passengers fall by the factor e."""


def read_demand_table(path: Path, places: Collection[str]) -> Table:
    """The rows of a demand file. Raises an `InputError` with all its faults."""
    faults = Faults()
    lines = read_lines(path, faults, _LAYOUT.if_missing)
    for number, line in enumerate(lines or [], 1):  # Rows without a number would pass for titles at the top.
        cells = [cell.strip(' "') for cell in re.split(r"[,;|\t]", line)]
        if any(parse_number(cell) is not None for cell in cells):
            break
        if cells[0] in places:
            faults.add("the row has no number of passengers", "Write a plain number", path, number)
    else:
        faults.raise_any()
    table = parse_table(lines, path, _LAYOUT, faults)
    for end in _ENDS:
        unknown = np.array([key not in places for key in table[end]], dtype=bool)
        table.reject(unknown, f"stop {{{end}!r:.40}} is not in stops.txt", "Write the stop_id as the feed has it")
    first_lines: dict[tuple[str, ...], int] = {}
    earlier = np.array([first_lines.setdefault(*row) for row in zip(table.rows(*_ENDS), table.lines, strict=True)])
    cause = "the pair from {left-stop-id} to {right-stop-id} is already in line {earlier}"
    table.reject(earlier != table.lines, cause, "Add the two rows up", earlier=earlier)
    faults.raise_any()
    return table


def given_demand(table: Table, stops: Stops, factor: float) -> Demand:
    """The passengers of a demand file between the stops of the dataset. Those who cannot travel are counted."""
    pairs: dict[tuple[int, int], float] = defaultdict(float)
    unserved = within_a_stop = 0.0
    for first, second, passengers in table.rows():
        origin, destination = stops.stop_of.get(first), stops.stop_of.get(second)
        if origin is None or destination is None:
            unserved += factor * passengers
        elif origin == destination:
            within_a_stop += factor * passengers
        else:
            pairs[origin, destination] += factor * passengers
    for count, why in ((unserved, "no imported trip serves their stop"), (within_a_stop, "they end where they start")):
        if count:
            logger.warning("%s: %s passengers a period are left out, as %s.", table.path, f"{count:,.6g}", why)
    if not any(pairs.values()):
        cause = "no passenger travels between two stops of the imported trips"
        raise InputError(Fault(cause, "Write rows of from_stop_id, to_stop_id and passengers", table.path))
    origins, destinations = zip(*pairs, strict=True)
    return Demand.of(origins, destinations, [float(f"{passengers:.10g}") for passengers in pairs.values()])


def estimated_demand(instance: Instance, stops: Stops, unit: int, total: float) -> Demand:
    """A gravity estimate: a zone is as large as its number of calls, and long journeys deter.

    Every change counts the same time, so the estimate does not favour today's connections. `unit` is in seconds.
    """
    rules = TimetableRules(dwell=Bounds(0, 0), change=Bounds(*[60 * _CHANGE_MINUTES // unit] * 2))
    network = build_event_network(replace(instance, timetabling=rules), _one_line_per_path(instance))
    calls = np.zeros(len(stops.points))
    for edge in instance.ptn.edges.values():
        calls[[edge.left - 1, edge.right - 1]] += edge.min_frequency
    zones = _zone_centres(stops.points, calls)
    size = np.bincount(KDTree(stops.points[zones]).query(stops.points)[1], calls, len(zones)).astype(float)
    origin, destination = np.nonzero(~np.eye(len(zones), dtype=bool))
    pairs = Demand.of(zones[origin] + 1, zones[destination] + 1, np.ones(len(origin)))
    minutes = np.full((len(zones), len(zones)), np.inf)
    minutes[origin, destination] = travel_times(network, pairs, network.activities.lower * unit / 60)
    without_walks = np.where(cdist(stops.points[zones], stops.points[zones]) < _WALKING_KM, np.inf, minutes)
    minutes = without_walks if np.isfinite(without_walks).any() else minutes
    return gravity_demand(zones + 1, size, minutes / _DETERRING_MINUTES, _MOST_PAIRS, total)


def _one_line_per_path(instance: Instance) -> dict[int, int]:
    """A line concept with one run on each path of edges. More runs would give no other journeys."""
    return dict.fromkeys({line.edges: line.id for line in instance.pool.values()}.values(), 1)


def _zone_centres(points: Floats, calls: Floats) -> Ints:
    """The positions of the stops that stand for zones, in ascending order.

    A small network has a zone for each stop. In a large one, the busiest stops each take the stops around them, within
    the least radius that leaves few enough zones.
    """
    centres, km, tree = list(range(len(points))), _FIRST_ZONE_KM, KDTree(points)
    while len(centres) > _MOST_ZONES:
        centres, is_taken = [], np.zeros(len(points), dtype=bool)
        for stop in np.argsort(-calls, kind="stable").tolist():
            if not is_taken[stop]:
                centres.append(stop)
                is_taken[tree.query_ball_point(points[stop], km)] = True
        km *= _ZONE_GROWTH
    return np.array(sorted(centres))
