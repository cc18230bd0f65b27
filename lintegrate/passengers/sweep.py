"""Shortest routes for all OD pairs, many origins at a time.

Each vertex has one label per origin: a length in the high bits of an integer, and in the low bits how the present ride
was entered. Adding and taking minima then carry both along, in vector instructions. A sweep over the vertices extends
the routes by at least one more change, so a few sweeps settle them all.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lintegrate.jit import kernel
from lintegrate.passengers.legs import Legs
from lintegrate.transit.arrays import Floats, Ints

BOARD, ALIGHT, LINK_COUNT, LINKS = 0, 1, 2, 3
MAX_LINKS = 5
"""A route is stored as one row: where it boards and alights, its number of links, and the links.

The row is filled up with one more link, of no length, so that loops over it need no branch.
"""

ORIGINS_AT_ONCE = 32
LENGTH_UNIT = 2**25
"""One step of length in a label. Below it stands the link by which a ride was entered, or else its first vertex."""
_ROUNDING = 1e-11
MOST_STEPS = 2**32
_NO_ROUTE = MOST_STEPS * LENGTH_UNIT


class OdPairs(NamedTuple):
    """OD pairs by origin, and the vertices where each origin's passengers board and each destination's alight."""

    first_pair: Ints
    first_departure: Ints
    departures: Ints
    destination: Ints
    first_arrival: Ints
    arrivals: Ints
    passengers: Floats


@kernel
def find_routes(
    legs: Legs,
    pairs: OdPairs,
    steps: Ints,
    labels: Ints,
    seen: Ints,
    routes: NDArray[np.int32],
    route_steps: Floats,
    loads: Floats,
    boarding: Floats,
) -> None:
    """Write each pair's shortest route, its length in steps, and the activities' loads.

    `steps` holds the activities' lengths in whole `LENGTH_UNIT`s, with one more on each link, which the routes'
    lengths leave out. A pair with no route, or with more links than a row holds, gets a negative link count.
    """
    vertices, lanes, links = len(legs.ride), labels.shape[1], len(legs.link_activity)
    origins, lengths = len(pairs.first_pair) - 1, labels[vertices]
    for first_origin in range(0, origins, lanes):
        for vertex in range(vertices):
            seen[vertex] = _NO_ROUTE * lanes
            row = labels[vertex]
            for lane in range(lanes):
                row[lane] = _NO_ROUTE
        last_origin = min(first_origin + lanes, origins)
        for origin in range(first_origin, last_origin):
            for entry in range(pairs.first_departure[origin], pairs.first_departure[origin + 1]):
                labels[pairs.departures[entry], origin - first_origin] = links + pairs.departures[entry]

        unsettled = True
        while unsettled:
            unsettled = False
            for vertex in range(vertices):
                row = labels[vertex]
                if legs.first_link[vertex] < legs.first_link[vertex + 1]:
                    # `& -LENGTH_UNIT` clears a label's low bits. Lengths only fall, so their sum shows any change.
                    total = 0
                    for lane in range(lanes):
                        lengths[lane] = row[lane] & -LENGTH_UNIT
                        total += lengths[lane]
                    if total != seen[vertex]:
                        seen[vertex], unsettled = total, True
                        for link in range(legs.first_link[vertex], legs.first_link[vertex + 1]):
                            step, onward = steps[legs.link_activity[link]] + link, labels[legs.link_head[link]]
                            for lane in range(lanes):
                                onward[lane] = min(onward[lane], lengths[lane] + step)
                if legs.ride[vertex] >= 0:
                    step, onward = steps[legs.ride[vertex]], labels[vertex + 1]
                    for lane in range(lanes):
                        onward[lane] = min(onward[lane], row[lane] + step)

        for origin in range(first_origin, last_origin):
            lane = origin - first_origin
            for pair in range(pairs.first_pair[origin], pairs.first_pair[origin + 1]):
                destination, passengers = pairs.destination[pair], pairs.passengers[pair]
                label, vertex = _NO_ROUTE, -1
                for entry in range(pairs.first_arrival[destination], pairs.first_arrival[destination + 1]):
                    if labels[pairs.arrivals[entry], lane] < label:
                        vertex = pairs.arrivals[entry]
                        label = labels[vertex, lane]
                routes[pair, LINK_COUNT], routes[pair, ALIGHT] = -1, vertex
                if vertex < 0:
                    route_steps[pair] = -1
                    continue
                count = 0
                for column in range(LINKS, LINKS + MAX_LINKS):
                    routes[pair, column] = links
                while True:
                    boarding[vertex] -= passengers
                    entered = labels[vertex, lane] & (LENGTH_UNIT - 1)
                    if entered >= links:
                        break
                    boarding[legs.link_head[entered]] += passengers
                    loads[legs.link_activity[entered]] += passengers
                    if count < MAX_LINKS:
                        for column in range(LINKS + MAX_LINKS - 1, LINKS, -1):
                            routes[pair, column] = routes[pair, column - 1]
                        routes[pair, LINKS] = entered
                    vertex, count = legs.link_tail[entered], count + 1
                boarding[entered - links] += passengers
                route_steps[pair] = label // LENGTH_UNIT - count
                routes[pair, BOARD], routes[pair, LINK_COUNT] = entered - links, count if count <= MAX_LINKS else -1

    # The load of a ride is the sum of all who boarded before it, less all who alighted.
    aboard = most_aboard = 0.0
    for vertex in range(vertices):
        aboard += boarding[vertex]
        most_aboard = max(most_aboard, aboard)
        boarding[vertex] = 0.0
        if legs.ride[vertex] >= 0:
            loads[legs.ride[vertex]] = aboard if aboard > _ROUNDING * most_aboard else 0.0
