"""How a shift changes travel time, if passengers may switch among their known routes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lintegrate.jit import inner
from lintegrate.methods.search.timetable.state import Selection, Timing, slack_of
from lintegrate.passengers.legs import Legs
from lintegrate.passengers.sweep import ALIGHT, BOARD, LINK_COUNT, LINKS, MAX_LINKS
from lintegrate.transit.arrays import Floats, Ints

MAX_CUT_LINKS = 2048
_STEPS = 64
"""Per unit of length. Minima of whole numbers compile to much faster vector code than those of floats."""
_ROW_BITS = MAX_CUT_LINKS.bit_length()
_ROW_MASK = 2**_ROW_BITS - 1


class Choices(NamedTuple):
    """Groups of passengers with the same routes to choose from.

    Group g has the routes `first_route[g]` to `first_route[g + 1]`, takes `chosen[g]`, and counts `weight[g]` per
    unit of length. `groups[first_group[k]:first_group[k + 1]]` have link k in a route. The rest is working space.
    """

    routes: NDArray[np.int32]
    first_route: Ints
    chosen: Ints
    weight: Floats
    first_group: Ints
    groups: NDArray[np.int32]
    elapsed: Floats
    link_length: Floats
    link_row: Ints
    changes: NDArray[np.int32]
    gains: NDArray[np.float32]
    affected: Ints
    is_affected: NDArray[np.bool_]


@inner
def measure(timing: Timing, legs: Legs, choices: Choices) -> None:
    """Take the lengths by which `length_of` measures routes from the present timetable."""
    elapsed = 0.0
    for vertex in range(len(legs.ride)):
        choices.elapsed[vertex] = elapsed
        ride = legs.ride[vertex]
        if ride >= 0:
            elapsed += legs.least[ride] + legs.rate[ride] * slack_of(timing, ride)
    for link in range(len(legs.link_activity)):
        if choices.first_group[link] < choices.first_group[link + 1]:
            activity = legs.link_activity[link]
            skipped = choices.elapsed[legs.link_head[link]] - choices.elapsed[legs.link_tail[link]]
            choices.link_length[link] = (
                legs.least[activity] + legs.rate[activity] * slack_of(timing, activity) - skipped
            )


@inner
def length_of(routes: NDArray[np.int32], route: int, elapsed: Floats, link_length: Floats) -> float:
    """The route's length as one ride from its first vertex to its last, corrected by each of its links."""
    length = elapsed[np.uint32(routes[route, ALIGHT])] - elapsed[np.uint32(routes[route, BOARD])]
    for column in range(LINKS, LINKS + MAX_LINKS):
        length += link_length[np.uint32(routes[route, column])]
    return length


@inner
def add_rerouting_gains(
    timing: Timing, legs: Legs, choices: Choices, selection: Selection, shifts: Ints, count: int, costs: Floats
) -> int:
    """Add, for each shift of whole services, what rerouting would save. Return the number of affected groups.

    A link is *cut* if the shift moves only one of its ends. Each cut link gets a row of `changes`, which says how its
    length changes with each shift. A route changes by the sum of the rows of its cut links.
    """
    measure(timing, legs, choices)
    changes, routes, link_row = choices.changes, choices.routes, choices.link_row
    rows, affected = 1, 0
    for link in range(len(legs.link_activity)):
        link_row[link] = 0  # a row of zeros
        if choices.first_group[link] == choices.first_group[link + 1] or rows == MAX_CUT_LINKS:
            continue
        arc = legs.link_activity[link]
        sign = (selection.rank[timing.head[arc]] >= 0) - (selection.rank[timing.tail[arc]] >= 0)
        if sign:
            slack, period, rate, row = slack_of(timing, arc), timing.period, _STEPS * legs.rate[arc], changes[rows]
            for choice in range(count):
                shifted = slack + sign * shifts[choice]
                row[choice] = rate * (shifted + period * ((shifted < 0) - (shifted >= period)) - slack)
            link_row[link] = rows
            rows += 1
            for entry in range(choices.first_group[link], choices.first_group[link + 1]):
                choices.is_affected[np.uint32(choices.groups[entry])] = True

    gains, shortest, several = choices.gains, changes[MAX_CUT_LINKS + 1], changes[MAX_CUT_LINKS]
    lanes = (count + 31) // 32 * 32  # whole vectors are faster than a remainder
    for choice in range(lanes):
        gains[choice] = 0.0
    for group in range(len(choices.is_affected)):
        if not choices.is_affected[group]:
            continue
        choices.is_affected[group] = False
        choices.affected[affected] = group
        affected += 1
        weight, chosen = np.float32(choices.weight[group] / _STEPS), choices.chosen[group]
        first, last = choices.first_route[group], choices.first_route[group + 1]
        chosen_length = length_of(routes, chosen, choices.elapsed, choices.link_length)
        for rank in range(last - first):
            route = chosen + rank - (last - first) * (chosen + rank >= last)
            # `cut` is a stack of the rows of `changes` that apply to this route, packed into one integer so that it
            # stays in a register. A row is pushed by shifting left, and row 0, which changes nothing, is not pushed.
            cut = 0
            for column in range(LINKS, LINKS + MAX_LINKS):
                row_index = link_row[np.uint32(routes[route, column])]
                cut = cut << (_ROW_BITS * (row_index > 0)) | row_index
            while cut >> 2 * _ROW_BITS:  # While there are more than two rows, replace the top two by their sum.
                first_change, second_change = changes[cut & _ROW_MASK], changes[cut >> _ROW_BITS & _ROW_MASK]
                for choice in range(lanes):
                    several[choice] = first_change[choice] + second_change[choice]
                cut = cut >> 2 * _ROW_BITS << _ROW_BITS | MAX_CUT_LINKS
            first_change, second_change = changes[cut & _ROW_MASK], changes[cut >> _ROW_BITS]
            if rank == 0:  # The route that is taken comes first.
                for choice in range(lanes):
                    shortest[choice] = first_change[choice] + second_change[choice]
                    gains[choice] -= weight * np.float32(shortest[choice])
            else:
                detour = np.int32(
                    _STEPS * (length_of(routes, route, choices.elapsed, choices.link_length) - chosen_length)
                )
                for choice in range(lanes):
                    length = np.int32(detour + first_change[choice] + second_change[choice])
                    shortest[choice] = min(shortest[choice], length)
        for choice in range(lanes):
            gains[choice] += weight * np.float32(shortest[choice])
    for choice in range(count):
        costs[choice] += gains[choice]
    return affected


@inner
def reroute(timing: Timing, legs: Legs, choices: Choices, affected: int) -> None:
    """Move the affected groups to their shortest route, and their weight with them."""
    measure(timing, legs, choices)
    routes = choices.routes
    for index in range(affected):
        group = choices.affected[index]
        old = new = choices.chosen[group]
        least = length_of(routes, old, choices.elapsed, choices.link_length) - 1e-6
        for route in range(choices.first_route[group], choices.first_route[group + 1]):
            length = length_of(routes, route, choices.elapsed, choices.link_length)
            if length < least:
                least, new = length, route
        choices.chosen[group] = new
        for is_new in range(2 if new != old else 0):
            route, weight = (new, choices.weight[group]) if is_new else (old, -choices.weight[group])
            vertex, links = np.int64(routes[route, BOARD]), routes[route, LINK_COUNT]
            for leg in range(links + 1):
                link = routes[route, LINKS + min(leg, links - 1)]
                for ride_from in range(vertex, legs.link_tail[link] if leg < links else routes[route, ALIGHT]):
                    timing.weight[legs.ride[ride_from]] += weight * legs.rate[legs.ride[ride_from]]
                if leg < links:
                    arc, vertex = legs.link_activity[link], legs.link_head[link]
                    timing.weight[arc] += weight * legs.rate[arc]
                    if abs(timing.weight[arc]) < 1e-9:
                        timing.weight[arc] = 0.0
