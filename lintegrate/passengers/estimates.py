"""How long activities are taken to be while there is no timetable yet."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from lintegrate.passengers.graph import network_without_frequencies
from lintegrate.passengers.hub_graph import HubGraph
from lintegrate.passengers.routing import travel_times
from lintegrate.transit.arrays import Floats
from lintegrate.transit.demand import Demand
from lintegrate.transit.events import EventNetwork, Kind
from lintegrate.transit.instance import Instance
from lintegrate.transit.rules import RouteEstimates

_MOST_POOL_CHANGES = 300_000
"""The changes between all lines grow with the square of the pool. Above this many, they are not built."""


def least_lengths(instance: Instance, network: EventNetwork) -> Floats:
    """Perceived lengths at the lower bounds. No timetable makes a route shorter than these do."""
    return network.perceived(network.activities.lower, instance.perception)


def planning_lengths(instance: Instance, network: EventNetwork) -> Floats:
    """The lengths by which stage 2, solved alone, routes passengers."""
    estimates = instance.route_estimates
    if estimates is None:
        return least_lengths(instance, network)
    lower, upper, kind = network.activities.lower, network.activities.upper, network.activities.kind
    by_bounds: dict[str, np.ndarray] = {
        "MINIMAL": 1.0 * lower,
        "MAXIMAL": 1.0 * upper,
        "AVERAGE": (lower + upper) / 2,
        "ZERO": 0.0 * lower,
    }
    if estimates.drive == "EDGE_LENGTH":
        drive = _edge_lengths(instance, network) / estimates.km_per_length_unit
    else:
        drive = by_bounds[estimates.drive.split("_")[0]]
    wait = by_bounds[estimates.wait.split("_")[0]]
    change = _change_lengths(estimates, network, instance.perception.change_penalty)
    return np.select([kind == Kind.DRIVE, kind == Kind.WAIT], [drive, wait], change).astype(float)


def least_travel_times(instance: Instance, lines: Iterable[int], demand: Demand) -> Floats:
    """Each OD pair's least perceived time on these lines, at any frequencies. It is infinite without a route."""
    network = network_without_frequencies(instance, lines)
    return travel_times(network, demand, least_lengths(instance, network))


@lru_cache(maxsize=2)
def pool_travel_times(instance: Instance) -> Floats:
    """Each OD pair's least perceived time if every line ran that may. It is infinite if not even that serves it."""
    possible = [line for line in instance.pool.values() if instance.frequency_options(line)[-1] > 0]
    demand, calls = instance.demand or Demand.of(), Counter(stop for line in possible for stop in line.stops)
    changes = sum((len(instance.directions) * count) ** 2 for count in calls.values())
    if (
        changes <= _MOST_POOL_CHANGES or instance.timetabling.has_call_rules
    ):  # Only the network knows whom those strand.
        return least_travel_times(instance, (line.id for line in possible), demand)
    if instance.timetabling.change_stops is not None:
        return HubGraph(instance, possible).times(demand)
    from lintegrate.passengers.line_sweep import times_on_lines  # This loads numba.

    return times_on_lines(instance, possible, demand)


def servable_demand(instance: Instance) -> Demand:
    """The demand that a block with both lines and routes must serve."""
    return (instance.demand or Demand.of()).where(np.isfinite(pool_travel_times(instance)))


def _edge_lengths(instance: Instance, network: EventNetwork) -> Floats:
    km = np.zeros(len(network.activities))
    for run in network.runs:
        edges = instance.pool[run.line].edges[:: 1 if run.forward else -1]
        km[run.activities[::2]] = [instance.ptn.edges[edge].km for edge in edges]
    return km


def _change_lengths(estimates: RouteEstimates, network: EventNetwork, penalty: float) -> Floats:
    frequency_of = {run.line: run.repetition for run in sorted(network.runs, key=lambda run: run.repetition)}
    frequency = np.array([frequency_of.get(line, 1) for line in network.events.line.tolist()])
    feeder, onward = frequency[network.activities.tail], frequency[network.activities.head]
    return {
        "FORMULA_1": network.period / feeder + network.period / onward + penalty * network.is_transfer,
        "FORMULA_2": network.period / (2 * feeder * onward),
        "FORMULA_3": network.period / (2 * onward),
        "MINIMAL_CHANGING_TIME": network.activities.lower.astype(float),
    }[estimates.change]
