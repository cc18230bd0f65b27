"""The cheapest tours for given times, and the smallest fleet. Both are exact, as flows along the time lines."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from ortools.graph.python.max_flow import SimpleMaxFlow
from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

from lintegrate.day.time_lines import LinkNetwork, Links
from lintegrate.day.trips import NO_TRIP, Day
from lintegrate.transit.arrays import Ints

_COST_STEPS = 10**7
"""The solver takes whole costs, so the dearest arc is divided into this many steps."""


def cheapest_tours(day: Day, shifts: Ints, limit: int | None = None, more: Links | None = None) -> Ints:
    """The next trip of each trip in the cheapest tours with at most `limit` vehicles, or with as few as possible.

    Of two equally cheap answers, it is the one with fewer vehicles. The search may offer `more` links.
    """
    # Without a limit no link is of use that costs more than a vehicle, and mostly the limit then holds anyway.
    following = _cheapest_flow(day, LinkNetwork.of(day, shifts, day.rules.vehicle_cost, more), len(day))
    if limit is not None and day.is_planned.sum() - np.count_nonzero(following != NO_TRIP) > limit:
        network = LinkNetwork.of(day, shifts, more=more)
        following = _cheapest_flow(day, network, max(limit, _fewest_vehicles(day, network)))
    return following


def _cheapest_flow(day: Day, network: LinkNetwork, available: int) -> Ints:
    count, ends, starts, vehicle_cost = len(day), day.open_ends, day.open_starts, day.rules.vehicle_cost
    tail, head, cost = network.arcs
    night, morning = network.node_count, network.node_count + 1
    step = max(vehicle_cost, cost.max(initial=0), 1e-9) / _COST_STEPS

    # Each end supplies a vehicle and each start takes one. A vehicle that is not linked goes through the night.
    solver = SimpleMinCostFlow()
    arcs = solver.add_arcs_with_capacity_and_unit_cost(
        np.r_[tail, ends, np.full(len(starts), morning)],
        np.r_[head, np.full(len(ends), night), count + starts],
        np.full(len(tail) + len(ends) + len(starts), count),
        np.r_[np.rint(cost / step).astype(np.int64), np.zeros(len(ends) + len(starts), dtype=np.int64)],
    )
    solver.add_arc_with_capacity_and_unit_cost(night, morning, available, round(vehicle_cost / step) + 1)
    solver.set_nodes_supplies(np.r_[ends, count + starts], np.repeat([1, -1], len(ends)))
    status = solver.solve()
    assert status == solver.OPTIMAL, status
    following = np.where(day.is_planned, day.through, NO_TRIP)
    earlier, later = network.links_in(solver.flows(arcs[: len(tail)]))
    following[earlier] = later
    return following


def least_fleet(day: Day, shifts: Ints) -> int:
    """The fewest vehicles that can run the day at these times, whatever that costs."""
    free_of_charge = replace(day, rules=replace(day.rules, hour_cost=0, route_change_cost=0))
    return _fewest_vehicles(day, LinkNetwork.of(free_of_charge, shifts))


def _fewest_vehicles(day: Day, network: LinkNetwork) -> int:
    ends, starts, (tail, head, _) = day.open_ends, day.open_starts, network.arcs
    source, sink = network.node_count, network.node_count + 1
    solver = SimpleMaxFlow()
    solver.add_arcs_with_capacity(
        np.r_[tail, np.full(len(ends), source), len(day) + starts],
        np.r_[head, ends, np.full(len(starts), sink)],
        np.repeat([len(day), 1], [len(tail), len(ends) + len(starts)]),
    )
    status = solver.solve(source, sink)
    assert status == solver.OPTIMAL, status
    return len(starts) - int(solver.optimal_flow())
