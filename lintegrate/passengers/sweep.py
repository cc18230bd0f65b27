"""Shortest routes for all OD pairs, many origins at a time.

Each place has one label per origin: a length in the high bits of an integer, and in the low bits how the present ride
was entered. Adding and taking minima then carry both along, in vector instructions. A sweep over the places extends
the routes by at least one more change, so a few sweeps settle them all.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lintegrate.jit import kernel
from lintegrate.transit.arrays import Floats, Ints

BOARD, ALIGHT, LINK_COUNT, LINKS = 0, 1, 2, 3
MAX_LINKS = 5
"""A route is stored as one row: where it boards and alights, its number of links, and the links.

The row is filled up with one more link, of no length, so that loops over it need no branch.
"""

ORIGINS_AT_ONCE = 32
LENGTH_UNIT = 2**25
"""One step of length in a label. Below it stands the link by which a ride was entered, or else its first place."""
_ROUNDING = 1e-11
MOST_STEPS = 2**32
_NO_ROUTE = MOST_STEPS * LENGTH_UNIT


class Legs(NamedTuple):
    """The passengers' view: events are numbered as places, so that a ride leads from one place to the next.

    `ride` is the activity that leaves a place, or −1. Every other passenger activity is a link, sorted by tail.
    An activity's perceived length is `least + rate·slack`.
    """

    ride: Ints
    link_activity: Ints
    link_tail: Ints
    link_head: Ints
    first_link: Ints
    least: Floats
    rate: Floats


class OdPairs(NamedTuple):
    """OD pairs by origin, and the places where each origin's passengers board and each destination's alight."""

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
    places, lanes, links = len(legs.ride), labels.shape[1], len(legs.link_activity)
    origins, lengths = len(pairs.first_pair) - 1, labels[places]
    for first_origin in range(0, origins, lanes):
        for place in range(places):
            seen[place] = _NO_ROUTE * lanes
            row = labels[place]
            for lane in range(lanes):
                row[lane] = _NO_ROUTE
        last_origin = min(first_origin + lanes, origins)
        for origin in range(first_origin, last_origin):
            for entry in range(pairs.first_departure[origin], pairs.first_departure[origin + 1]):
                labels[pairs.departures[entry], origin - first_origin] = links + pairs.departures[entry]

        unsettled = True
        while unsettled:
            unsettled = False
            for place in range(places):
                row = labels[place]
                if legs.first_link[place] < legs.first_link[place + 1]:
                    total = 0
                    for lane in range(lanes):
                        lengths[lane] = row[lane] & -LENGTH_UNIT
                        total += lengths[lane]
                    if total != seen[place]:
                        seen[place], unsettled = total, True
                        for link in range(legs.first_link[place], legs.first_link[place + 1]):
                            step, onward = steps[legs.link_activity[link]] + link, labels[legs.link_head[link]]
                            for lane in range(lanes):
                                onward[lane] = min(onward[lane], lengths[lane] + step)
                if legs.ride[place] >= 0:
                    step, onward = steps[legs.ride[place]], labels[place + 1]
                    for lane in range(lanes):
                        onward[lane] = min(onward[lane], row[lane] + step)

        for origin in range(first_origin, last_origin):
            lane = origin - first_origin
            for pair in range(pairs.first_pair[origin], pairs.first_pair[origin + 1]):
                destination, passengers = pairs.destination[pair], pairs.passengers[pair]
                label, place = _NO_ROUTE, -1
                for entry in range(pairs.first_arrival[destination], pairs.first_arrival[destination + 1]):
                    if labels[pairs.arrivals[entry], lane] < label:
                        place = pairs.arrivals[entry]
                        label = labels[place, lane]
                routes[pair, LINK_COUNT], routes[pair, ALIGHT] = -1, place
                if place < 0:
                    route_steps[pair] = -1
                    continue
                count = 0
                for column in range(LINKS, LINKS + MAX_LINKS):
                    routes[pair, column] = links
                while True:
                    boarding[place] -= passengers
                    entered = labels[place, lane] & (LENGTH_UNIT - 1)
                    if entered >= links:
                        break
                    boarding[legs.link_head[entered]] += passengers
                    loads[legs.link_activity[entered]] += passengers
                    if count < MAX_LINKS:
                        for column in range(LINKS + MAX_LINKS - 1, LINKS, -1):
                            routes[pair, column] = routes[pair, column - 1]
                        routes[pair, LINKS] = entered
                    place, count = legs.link_tail[entered], count + 1
                boarding[entered - links] += passengers
                route_steps[pair] = label // LENGTH_UNIT - count
                routes[pair, BOARD], routes[pair, LINK_COUNT] = entered - links, count if count <= MAX_LINKS else -1

    aboard = most_aboard = 0.0
    for place in range(places):
        aboard += boarding[place]
        most_aboard = max(most_aboard, aboard)
        boarding[place] = 0.0
        if legs.ride[place] >= 0:
            loads[legs.ride[place]] = aboard if aboard > _ROUNDING * most_aboard else 0.0
