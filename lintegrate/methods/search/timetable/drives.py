"""Describes a network for the scan of `scan.py`."""

from __future__ import annotations

import numpy as np

from lintegrate.methods.search.timetable.graph import ShiftGraph
from lintegrate.methods.search.timetable.scan import CHANGE_BITS, NO_ROUTE, Drives
from lintegrate.passengers.figures import drive_capacities
from lintegrate.passengers.graph import PassengerGraph
from lintegrate.passengers.legs import number_vertices
from lintegrate.transit.arrays import Flags, Ints, group_starts, matching_pairs
from lintegrate.transit.demand import Demand
from lintegrate.transit.events import EventNetwork, Kind
from lintegrate.transit.instance import Instance

_VECTOR, _MOST_LANES = 32, 96
"""The lanes come in whole vectors, and in batches that are small enough for the processor's cache."""
_LONGEST_ROUTE = 64
"""In units of the longest activity."""


def describe_drives(
    instance: Instance, network: EventNetwork, graph: ShiftGraph, served: Demand, wait_factor: float
) -> Drives:
    """The drives of a network, with the demand that has a route in it."""
    activities, perception, passenger_graph = network.activities, instance.perception, PassengerGraph(network)
    ride = number_vertices(passenger_graph, perception)[1].ride
    vertices = np.flatnonzero((ride >= 0) & (activities.kind[ride] == Kind.DRIVE))
    drive, wait = ride[vertices], ride[vertices + 1]
    ends = np.column_stack([activities.tail[drive], activities.head[drive]])
    stops, stop = np.unique(network.events.stop[ends], return_inverse=True)
    stop, is_open = stop.reshape(-1, 2), network.is_open[ends]

    changes = np.flatnonzero(passenger_graph.is_change)
    leaving, arriving = np.full((2, len(network.events)), -1)
    leaving[ends[:, 0]] = arriving[ends[:, 1]] = np.arange(len(drive))
    feeder, onward = arriving[activities.tail[changes]], leaving[activities.head[changes]]
    order = np.flatnonzero((feeder >= 0) & (onward >= 0))
    order = order[np.argsort(feeder[order], kind="stable")]
    feeder, onward, change_lower = feeder[order], onward[order], activities.lower[changes[order]]
    common_lower = _common_lower_bounds(network, ends, stop, feeder, onward, change_lower)
    is_transfer, line = network.is_transfer[changes[order]], network.events.line[ends[:, 0]]
    common_lower[feeder[~is_transfer]] = -1
    near_closed_calls = stop[np.isin(line, line[~is_open.all(axis=1)])]
    common_lower[np.isin(stop[:, 1], near_closed_calls)] = -1  # Passengers would turn back to get round those.
    stop[~is_open[:, 0], 0] = len(stops)
    prefers_riding = max(perception.change, wait_factor) > min(perception.drive, perception.wait)
    if prefers_riding or instance.timetabling.change_stops is not None:
        common_lower[:] = -1  # Here passengers would turn back if they could.
    is_single: Flags = common_lower[feeder] < 0
    goes_on = (wait >= 0) & np.append(np.diff(vertices) == 2, False)

    destinations, lane = np.unique(served.destination, return_inverse=True)
    vectors = max(1, -(-len(destinations) // _VECTOR))
    batches = -(-vectors * _VECTOR // _MOST_LANES)
    lanes = -(-vectors // batches) * _VECTOR
    demand = np.zeros((batches, len(stops) + 1, lanes), dtype=np.float32)
    demand[lane // lanes, np.searchsorted(stops, served.origin), lane % lanes] = served.passengers
    destination = np.full(len(stops), -1)
    destination[np.searchsorted(stops, destinations)] = np.arange(len(destinations))

    rates = np.array([perception.drive, perception.wait, perception.change, wait_factor, perception.change_penalty])
    longest = rates[:4].max() * (network.period + activities.lower[passenger_graph.is_usable].max(initial=0)) + rates[4]
    scale = 10.0 ** np.floor(np.log10((NO_ROUTE >> CHANGE_BITS) / (_LONGEST_ROUTE * longest)))
    steps = np.rint(rates * scale).astype(np.int64) << CHANGE_BITS
    steps[4] += 1
    return Drives(
        period=network.period,
        node=graph.node[ends],
        offset=graph.offset[ends],
        lower=np.column_stack([activities.lower[drive], np.where(goes_on, activities.lower[wait], -1), common_lower]),
        stop=stop,
        destination=np.where(is_open[:, 1], destination[stop[:, 1]], -1),
        capacity=drive_capacities(instance, network, drive),
        first_change=group_starts(feeder[is_single], len(drive)),
        change_drive=onward[is_single],
        change_lower=change_lower[is_single],
        change_penalty=np.where(is_transfer, steps[4], 1)[is_single],
        first_departure=group_starts(np.sort(stop[:, 0]), len(stops) + 1),
        demand=demand,
        steps=steps,
        scale=float(scale),
    )


def _common_lower_bounds(
    network: EventNetwork, ends: Ints, stop: Ints, feeder: Ints, onward: Ints, lower: Ints
) -> Ints:
    """For each drive, the one lower bound with which passengers can change to all departures at its end; else −1.

    Changes that turn back or stay on the same line may be missing. While riding costs as much as standing, they hardly
    ever shorten a journey, so the scan may offer them. The evaluator, which does not, scores the plan in the end.
    """
    count, line = len(stop), network.events.line[ends[:, 0]]
    least, greatest = np.full(count, np.iinfo(np.int64).max), np.full(count, -1)
    np.minimum.at(least, feeder, lower)
    np.maximum.at(greatest, feeder, lower)
    greatest[feeder[stop[feeder, 1] != stop[onward, 0]]] = -1  # These passengers walk to another stop.
    arriving, leaving = matching_pairs(stop[:, 1], stop[:, 0])
    is_needed = (line[arriving] != line[leaving]) & (stop[arriving, 0] != stop[leaving, 1])
    is_missing = is_needed & ~np.isin(arriving * count + leaving, feeder * count + onward)
    greatest[arriving[is_missing]] = -1
    return np.where(least == greatest, greatest, -1)
