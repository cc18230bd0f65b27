"""Shortest routes for all OD pairs, many origins at a time.

Each place has one label per origin: a length in the high bits of an integer, and in the low bits how the present ride
was entered. Adding and taking minima then carry both along, in vector instructions. A sweep over the places extends
the routes by at least one more change, so a few sweeps settle them all.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lintegrate.search.choices import ALIGHT, BOARD, LINK_COUNT, LINKS, MAX_LINKS, Legs
from lintegrate.search.jit import kernel
from lintegrate.transit.arrays import Floats, Ints

ORIGINS_AT_ONCE = 32
LENGTH_UNIT = 2**28
"""One step of length in a label. Below it stands the link by which a ride was entered, or else its first place."""
_NO_ROUTE = 2**29 * LENGTH_UNIT


class Journeys(NamedTuple):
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
    journeys: Journeys,
    steps: Ints,
    labels: Ints,
    seen: Ints,
    routes: NDArray[np.int32],
    loads: Floats,
    boarding: Floats,
) -> float:
    """Write each pair's shortest route and the activities' loads, and return the passengers without a route.

    `steps` holds the activities' lengths in whole `LENGTH_UNIT`s, positive on links. A pair with no route, or with
    more links than a row holds, gets a negative link count.
    """
    places, lanes, links = len(legs.ride), labels.shape[1], len(legs.link_activity)
    origins, lengths, stranded = len(journeys.first_pair) - 1, labels[places], 0.0
    for first_origin in range(0, origins, lanes):
        for place in range(places):
            seen[place] = _NO_ROUTE * lanes
            row = labels[place]
            for lane in range(lanes):
                row[lane] = _NO_ROUTE
        last_origin = min(first_origin + lanes, origins)
        for origin in range(first_origin, last_origin):
            for entry in range(journeys.first_departure[origin], journeys.first_departure[origin + 1]):
                labels[journeys.departures[entry], origin - first_origin] = links + journeys.departures[entry]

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
            for pair in range(journeys.first_pair[origin], journeys.first_pair[origin + 1]):
                destination, passengers = journeys.destination[pair], journeys.passengers[pair]
                label, place = _NO_ROUTE, -1
                for entry in range(journeys.first_arrival[destination], journeys.first_arrival[destination + 1]):
                    if labels[journeys.arrivals[entry], lane] < label:
                        place = journeys.arrivals[entry]
                        label = labels[place, lane]
                routes[pair, LINK_COUNT], routes[pair, ALIGHT] = -1, place
                if place < 0:
                    stranded += passengers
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
                routes[pair, BOARD], routes[pair, LINK_COUNT] = entered - links, count if count <= MAX_LINKS else -1

    aboard = 0.0
    for place in range(places):
        aboard += boarding[place]
        boarding[place] = 0.0
        if legs.ride[place] >= 0:
            loads[legs.ride[place]] = aboard
    return stranded
