"""Vehicle scheduling with a cap on the whole fleet, beside the places of each depot."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from lintegrate.depots.network import DEPOT, Network, Schedule
from lintegrate.depots.obstacles import Names, least_vehicles
from lintegrate.depots.solve import schedule_vehicles
from lintegrate.process.budget import Budget
from lintegrate.process.result import BlockResult, Status
from lintegrate.transit.arrays import Ints
from lintegrate.words import counted

_SHARE_WITHOUT_CAP = 0.75
_MOST_GROWTH = 8
"""How many more vehicles than without the cap a depot may send out under it. Every spare place slows the dives."""


def schedule_at_most(
    vehicles: int | None, network: Network, budget: Budget, start: Schedule, names: Names
) -> BlockResult[Schedule]:
    """As `schedule_vehicles`, with at most this many vehicles. A cap seldom binds, so it is first left out."""
    if vehicles is None or network.places.sum() <= vehicles:
        return schedule_vehicles(network, budget, start, names)
    free = schedule_vehicles(network, budget.share(_SHARE_WITHOUT_CAP), start, names)
    if free.solution is None or len(free.solution) <= vehicles:
        return free
    failed = replace(free, status=Status.INFEASIBLE, solution=None, objective=None)
    if (needed := least_vehicles(network, np.ones(network.depots, dtype=bool)) or 0) > vehicles:
        return replace(
            failed, reason=f"The trips need at least {counted(needed, 'vehicle')}, and the cap is {vehicles:,}."
        )

    used = [np.bincount([tour.depot for tour in own], minlength=network.depots) for own in (free.solution, start)]
    room = np.minimum(network.places, vehicles)
    places = np.minimum(room, np.maximum(*used) + _MOST_GROWTH)
    capped = schedule_vehicles(_with_idle_vehicles(network, places, vehicles), budget, start)
    is_whole_problem, seconds = np.array_equal(places, room), free.seconds + capped.seconds
    if capped.solution is None:
        if is_whole_problem and capped.status is Status.INFEASIBLE:
            return replace(failed, reason=f"The depots cannot run the trips with {counted(vehicles, 'vehicle')}.")
        reason = f"No schedule with {counted(vehicles, 'vehicle')} was found, though there may be one."
        return replace(failed, status=Status.NO_SOLUTION, reason=reason, seconds=seconds)
    tours = tuple(tour for tour in capped.solution if tour.trips[0] < network.trips)
    bound = max(free.bound or 0.0, (capped.bound or 0.0) * is_whole_problem)
    return replace(capped, solution=tours, bound=bound, seconds=seconds).judged(budget.gap)


def _with_idle_vehicles(network: Network, places: Ints, vehicles: int) -> Network:
    """The network with a new trip for each place beyond the cap. It costs nothing, and takes a vehicle of any depot."""
    count = max(0, int(places.sum()) - vehicles)
    idle, depot = network.trips + np.arange(count), np.full(count, DEPOT)
    tail, head = (nodes + count * (nodes >= network.trips) for nodes in (network.tail, network.head))
    tail, head = np.concatenate([tail, depot, idle]), np.concatenate([head, idle, depot])
    cost = np.vstack([network.cost, np.zeros((2 * count, network.depots))])
    return Network(network.trips + count, network.nodes + count, tail, head, cost, places)
