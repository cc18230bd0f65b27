"""The periodic fleet: each run's end is matched to a run's start, and the vehicles go round for ever.

Their number is the time of all runs and turnarounds over the period. So a time unit of either costs a share of a
vehicle, and the moves can treat vehicles as they treat passengers.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from lintegrate.methods.search.timetable.graph import ShiftGraph
from lintegrate.methods.search.timetable.state import MAX_CHOICES
from lintegrate.methods.search.timetable.terminals import Terminals
from lintegrate.methods.search.timetable.tight_fleet import Runs
from lintegrate.transit.arrays import Ints, group_starts
from lintegrate.transit.events import Run
from lintegrate.transit.instance import Instance
from lintegrate.vehicles.costs import FleetCosts

_NO_WAY = 1e15


class Matching(NamedTuple):
    """The turnarounds as `Terminals`, the nodes of their starts, and their time and the cost of their links in all.

    A run whose vehicle has no way to any other run is counted as taking all periods of operation. If a vehicle
    `is_late` for its next run, the time holds the charge for that, and the timetable needs more vehicles.
    """

    terminals: Terminals
    start_node: Ints
    time: float
    link_cost: float
    is_late: bool


class Circulation:
    """Matches the ends of the runs to their starts, for any times of the nodes."""

    def __init__(self, instance: Instance, graph: ShiftGraph, runs: tuple[Run, ...], stop_of_event: Ints) -> None:
        self._fleet, self._period, self._graph = instance.fleet, graph.period, graph
        runs = tuple(sorted(runs, key=lambda run: stop_of_event[run.events[0]]))
        first, last = (np.array([run.events[end] for run in runs], dtype=np.int64) for end in (0, -1))
        delay = np.array([run.offset for run in runs], dtype=np.int64)
        self._start_stop = stop_of_event[first]
        self._start_node, self._start_offset = graph.node[first], (graph.offset[first] + delay) % graph.period
        self._end_node, self._end_offset = graph.node[last], graph.offset[last] + delay
        links = FleetCosts(instance).links(stop_of_event[last].tolist(), self._start_stop.tolist())
        self._has_way = np.isfinite(links.needed)
        self._least = np.where(self._has_way, links.needed, 0).astype(np.int64)
        self._link_cost = np.where(self._has_way, links.cost, 0)

    def runs_at(self, times: Ints, grace: float) -> Runs:
        """The runs at these times of the nodes, for the moves of `tighten`. `grace` is that of `match`."""
        period, graph = self._period, self._graph
        ends, starts = self._ends_and_starts(times)
        least = np.where(self._has_way, self._least, self._fleet.periods * period)
        service, late_factor = graph.service[self._start_node], round(self._late_factor(grace))
        return Runs(period, service, graph.partner, starts, ends, least, least % period, late_factor)

    def _ends_and_starts(self, times: Ints) -> tuple[Ints, Ints]:
        return times[self._end_node] + self._end_offset, times[self._start_node] + self._start_offset

    def _late_factor(self, grace: float) -> float:
        return self._period / max(1.0, grace * self._period)

    def match(self, times: Ints, time_price: float, link_weight: float, grace: float = 0.0) -> Matching:
        """The cheapest turnarounds; among equals those that gather the idle time on few vehicles.

        With `grace`, a vehicle may be late for its next run. Being late by that share of the period costs as much as
        the vehicle that it saves.
        """
        period = self._period
        ends, starts = self._ends_and_starts(times)
        idle = (starts[None, :] - ends[:, None] - self._least) % period
        time, late_factor = self._least + idle, self._late_factor(grace)
        if late_factor < period:
            time = time - np.maximum(0, period - late_factor * (period - idle))
        costs = time_price * (time - idle * idle / (2 * period * max(1, len(idle)))) + link_weight * self._link_cost
        start, end = linear_sum_assignment(np.where(self._has_way, costs, _NO_WAY).T)
        has_way = self._has_way[end, start]
        start, end = start[has_way], end[has_way]
        stops, terminal = np.unique(self._start_stop[start], return_inverse=True)
        terminals = Terminals(
            first_arc=len(self._graph.tail),
            first=group_starts(terminal, len(stops)),
            of_start=terminal,
            start_offset=self._start_offset[start],
            end_node=self._end_node[end],
            ready_offset=(self._end_offset[end] + self._least[end, start]) % period,
            end_entry=np.zeros_like(start),
            late_factor=late_factor,
            is_touched=np.zeros(len(stops), dtype=np.int64),
            ready=np.zeros_like(start),
            leaves=np.zeros_like(start),
            shortage=np.zeros(MAX_CHOICES, dtype=np.int64),
            standing=np.zeros(MAX_CHOICES, dtype=np.int64),
            until_ready=np.zeros(MAX_CHOICES, dtype=np.int64),
            empty_for=np.zeros(MAX_CHOICES, dtype=np.int64),
        )
        total = time[end, start].sum() + (~has_way).sum() * self._fleet.periods * period
        link_cost, is_late = self._link_cost[end, start].sum(), late_factor * (period - idle[end, start]) < period
        return Matching(terminals, self._start_node[start], float(total), float(link_cost), bool(is_late.any()))
