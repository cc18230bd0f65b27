"""Lines that the pool lacks: where they may run, whom they could serve, and what they cost."""

from __future__ import annotations

import math
from collections import Counter
from functools import lru_cache

import numpy as np

from lintegrate.passengers.line_lengths import change_lengths, drive_lengths, dwell_length_range
from lintegrate.transit.arrays import Floats, Ints
from lintegrate.transit.demand import Demand
from lintegrate.transit.instance import Instance
from lintegrate.transit.lines import Line
from lintegrate.transit.ptn import Edge
from lintegrate.vehicles.costs import FleetCosts


def fixed_departures(instance: Instance, edge: int) -> int:
    """The departures per period that the fixed lines give an edge."""
    return sum(instance.pool[line].fixed_frequency or 0 for line in instance.lines_on_edge[edge])


def open_edges(instance: Instance) -> list[int]:
    """The edges that a new line may use: they are not forbidden, and have room beside the fixed lines.

    A line visits no stop twice. That rules out an edge from a stop to itself, and a dead end without a terminal.
    """
    step, terminals = instance.line_rules.frequency_step, instance.design_rules.terminals
    edges = [
        edge
        for edge in instance.ptn.edges.values()
        if not edge.forbidden and fixed_departures(instance, edge.id) + step <= edge.max_frequency
        if edge.left != edge.right
    ]
    while terminals is not None:
        neighbours = Counter(stop for ends in {frozenset((edge.left, edge.right)) for edge in edges} for stop in ends)
        dead_ends = {stop for stop, count in neighbours.items() if count == 1} - terminals
        if not dead_ends:
            break
        edges = [edge for edge in edges if not dead_ends & {edge.left, edge.right}]
    return [edge.id for edge in edges]


def drivable_edges(instance: Instance) -> list[int]:
    """The edges on which a new line or a line of the pool may run."""
    possible = (line for line in instance.pool.values() if instance.frequency_options(line)[-1] > 0)
    return sorted({*open_edges(instance), *(edge for line in possible for edge in line.edges)})


class PtnJourneys:
    """Lower bounds on the perceived time of journeys on any lines at all, between nodes of the PTN.

    At every stop on the way, a passenger either stays on board or changes, whichever takes less.
    """

    def __init__(self, instance: Instance) -> None:
        self.arcs = arcs = instance.ptn.arcs(drivable_edges(instance))
        self._passing = np.minimum(dwell_length_range(instance)[0], change_lengths(instance))
        drives = arcs.values(dict(zip(instance.ptn.edges, drive_lengths(instance), strict=True)))
        self._lengths = drives + self._passing[arcs.head]

    def times_from_stops(self, destinations: Ints) -> Floats:
        """A row for each destination, with the time from each other stop."""
        return self.arcs.graph.distances_to(self._lengths, destinations) - self._passing[destinations, None]

    def times_from_arcs(self, destinations: Ints) -> Floats:
        """A row for each destination, with the time of a journey that begins with each arc."""
        return self._lengths + self.times_from_stops(destinations)[:, self.arcs.head]


@lru_cache(maxsize=2)
def ptn_travel_times(instance: Instance) -> Floats:
    """A lower bound on each OD pair's perceived time on any lines at all. It is infinite if none could serve it."""
    ptn, demand = instance.ptn, instance.demand
    if not demand:
        return np.zeros(0)
    destinations, row = np.unique(ptn.nodes(demand.destination), return_inverse=True)
    return PtnJourneys(instance).times_from_stops(destinations)[row, ptn.nodes(demand.origin)]


def reachable_demand(instance: Instance) -> Demand:
    """The demand for which the PTN has a way, whether or not the pool has lines along it."""
    return (instance.demand or Demand.of()).where(np.isfinite(ptn_travel_times(instance)))


def balanced_weight(instance: Instance) -> float:
    """The weight at which the least travel time counts as much as one line along every edge would cost."""
    costs, edges = FleetCosts(instance), instance.ptn.edges.values()
    runs = [len(instance.directions) * max(1, edge.min_frequency) for edge in edges]
    time = sum(count * edge.lower for count, edge in zip(runs, edges, strict=True))
    km = sum(count * edge.km for count, edge in zip(runs, edges, strict=True))
    travel_time = (instance.demand or Demand.of()).total_time(ptn_travel_times(instance))
    return (costs.run(time, km) + costs.vehicle * time / instance.period or 1.0) / (travel_time or 1.0)


def line_cost(instance: Instance, line: Line) -> float:
    """The cost of a line by LinTim's formula: a fixed part, and parts for its length, its edges and its vehicles."""
    costs = instance.design_rules.costs
    drives = sum(drive_estimate(instance, instance.ptn.edges[edge]) for edge in line.edges)
    duration = drives + (len(line.edges) - 1) * dwell_estimate(instance)
    return (
        costs.fixed
        + costs.per_km * instance.line_km(line)
        + costs.per_edge * len(line.edges)
        + costs.per_vehicle * math.ceil(FleetCosts(instance).periodic_vehicles(duration))
    )


def drive_estimate(instance: Instance, edge: Edge) -> float:
    """How long LinTim's formulas take a drive along this edge to be."""
    estimates = instance.design_rules.costs.estimates
    if estimates.drive == "EDGE_LENGTH":
        return edge.km / estimates.km_per_length_unit
    return _estimate(estimates.drive, edge.lower, edge.upper)


def dwell_estimate(instance: Instance) -> float:
    """How long LinTim's formulas take a dwell to be."""
    return _estimate(instance.design_rules.costs.estimates.wait, *instance.timetabling.dwell)


def _estimate(model: str, lower: float, upper: float) -> float:
    return {"MINIMAL": lower, "MAXIMAL": upper, "AVERAGE": (lower + upper) / 2, "ZERO": 0}[model.split("_")[0]]
