"""How a shift changes travel time, if passengers may switch among their known routes.

Such shifts come in a row: first `measure_routes`, then `draw_with_rerouting` and `measure_cut_links` for each shift,
and last `switch_routes`. They move whole services, so only the slack on links changes in between. The arcs keep the
weights of the routes that were taken at first, and the gains are counted against those routes.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lintegrate.jit import ZERO, inlined, inner
from lintegrate.kernels.lanes import (
    LANES,
    lesser,
    load,
    minus,
    plus,
    plus_weighted,
    prefetch,
    repeated,
    store,
)
from lintegrate.methods.search.timetable.state import UNREACHABLE, Selection, Services, Timing, draw_with, slack_of
from lintegrate.passengers.legs import Legs
from lintegrate.passengers.sweep import ALIGHT, BOARD, LINK_COUNT, LINKS, MAX_LINKS
from lintegrate.transit.arrays import Flags, Floats, Ints

MOST_SLACK_STEPS = (2**15 - 1) // (2 * MAX_LINKS + 1)
"""Of one link. Lengths are counted in whole steps, so that a route's slack and its detour together fit into 16 bits."""
_MOST_DETOUR_STEPS = (MAX_LINKS + 1) * MOST_SLACK_STEPS
"""A route with such a detour is never the shortest."""
_STEPS, _ROW = 0, 1
_TRUSTED = 2.0
"""The sample's estimate of what rerouting saves is taken as it is up to this many times the temperature."""
LOOK_AHEAD = 12
"""The places that `Choices.affected` needs beyond the last group."""
_PREFETCHED_ROUTES = 10


class Choices(NamedTuple):
    """Groups of passengers with the same routes to choose from.

    Attributes
    ----------
    routes, first_route, weight
        Group g has the routes `first_route[g]` to `first_route[g + 1]` and takes the first of them. A unit of their
        length costs `weight[g]`.
    sample_weight, has_sample
        The weights with which a sample of the groups stands for all, and whether there are enough groups for one.
    groups, first_group
        A shift of service s may change the choice of `groups[first_group[2 * s]:first_group[2 * s + 2]]`. Those in
        the sample come first, and end at `first_group[2 * s + 1]`.
    links, first_link
        The links of all routes that begin or end at service s are `links[first_link[s]:first_link[s + 1]]`.
    scale
        The steps in a unit of length.
    detour
        The steps by which each route is longer than the shortest of its group, if no link has slack.
    slack, shifted_slack
        The slack of link k takes `slack[k, 0]` steps, plus for each shift those in row `slack[k, 1]` of
        `shifted_slack`. Row 0 is all zeros. Only a link that is *cut*, with one end shifted, has another row.
    elapsed, link_length
        What `length_of` takes.
    lengths, shifted_by, gains, totals, cut_links, affected, is_affected
        Working space. `cut_links` ends with −1.
    """

    routes: NDArray[np.int32]
    first_route: Ints
    weight: Floats
    sample_weight: Floats
    has_sample: bool
    groups: NDArray[np.int32]
    first_group: Ints
    links: Ints
    first_link: Ints
    scale: float
    detour: NDArray[np.int16]
    slack: NDArray[np.uint32]
    shifted_slack: NDArray[np.int16]
    elapsed: Floats
    link_length: Floats
    lengths: Floats
    shifted_by: NDArray[np.float32]
    gains: NDArray[np.float32]
    totals: Floats
    cut_links: Ints
    affected: NDArray[np.uint32]
    is_affected: Flags


@inner
def length_of(routes: NDArray[np.int32], route: int, elapsed: Floats, link_length: Floats) -> float:
    """The route's length as one ride from its first vertex to its last, corrected by each of its links."""
    length = elapsed[np.uint32(routes[route, ALIGHT])] - elapsed[np.uint32(routes[route, BOARD])]
    for column in range(LINKS, LINKS + MAX_LINKS):
        length += link_length[np.uint32(routes[route, column])]
    return length


@inner
def measure_routes(timing: Timing, legs: Legs, choices: Choices) -> None:
    """Take the routes' detours and the links' slack from the present timetable."""
    elapsed = 0.0
    for vertex in range(len(legs.ride)):
        choices.elapsed[vertex] = elapsed
        ride = legs.ride[vertex]
        if ride >= 0:
            elapsed += legs.least[ride] + legs.rate[ride] * slack_of(timing, ride)
    for link in choices.links:
        skipped = choices.elapsed[legs.link_head[link]] - choices.elapsed[legs.link_tail[link]]
        choices.link_length[link] = legs.least[legs.link_activity[link]] - skipped
        _measure_link(timing, legs, choices, link)
    for group in range(len(choices.weight)):
        first, last = choices.first_route[group], choices.first_route[group + 1]
        least = UNREACHABLE
        for route in range(first, last):
            length = length_of(choices.routes, route, choices.elapsed, choices.link_length)
            choices.lengths[route - first], least = length, min(least, length)
        for route in range(first, last):
            detour = choices.scale * (choices.lengths[route - first] - least)
            choices.detour[route] = min(detour + 0.5, _MOST_DETOUR_STEPS)


@inner
def _measure_link(timing: Timing, legs: Legs, choices: Choices, link: int) -> None:
    arc = legs.link_activity[link]
    choices.slack[link, _STEPS] = choices.scale * legs.rate[arc] * slack_of(timing, arc) + 0.5
    choices.slack[link, _ROW] = 0


@inner
def draw_with_rerouting(
    timing: Timing,
    services: Services,
    legs: Legs,
    choices: Choices,
    selection: Selection,
    size: int,
    shifts: Ints,
    count: int,
    costs: Floats,
    temperature: float,
) -> int:
    """Draw the index of a shift of the selected services, by its cost on fixed routes less what rerouting saves.

    The sample screens the shifts. Mostly it finds that nothing should move, or that rerouting matters little for the
    shift that it draws. Only otherwise are all groups weighed, and the shift is drawn again with the same luck.
    """
    luck, gains, totals = np.random.random(), choices.gains, choices.totals
    for is_exact in range(not choices.has_sample, 2):
        _weigh_groups(timing, services, legs, choices, selection, size, shifts, count, is_exact)
        for choice in range(count):
            totals[choice] = costs[choice] + gains[choice // LANES, choice % LANES] / choices.scale
        drawn = draw_with(luck, totals, count, temperature)
        if abs(gains[drawn // LANES, drawn % LANES] - gains[0, 0]) <= _TRUSTED * temperature * choices.scale:
            break
    return drawn


@inner
def _weigh_groups(
    timing: Timing,
    services: Services,
    legs: Legs,
    choices: Choices,
    selection: Selection,
    size: int,
    shifts: Ints,
    count: int,
    is_exact: int,
) -> None:
    """Write into `gains` what each shift changes by rerouting: for all groups, or as the sample estimates it."""
    cut = affected = rank = ZERO
    while rank < size:  # The selection lists one service after another.
        service = services.of_node[selection.nodes[rank]]
        rank += services.first_node[service + 1] - services.first_node[service]
        for link in choices.links[choices.first_link[service] : choices.first_link[service + 1]]:
            arc = legs.link_activity[link]
            choices.cut_links[cut] = link
            cut += (selection.rank[timing.head[arc]] >= 0) != (selection.rank[timing.tail[arc]] >= 0)
        for group in choices.groups[choices.first_group[2 * service] : choices.first_group[2 * service + 1 + is_exact]]:
            choices.affected[affected] = group
            affected += not choices.is_affected[np.uint32(group)]
            choices.is_affected[np.uint32(group)] = True
    choices.cut_links[cut] = -1

    weight = choices.weight if is_exact else choices.sample_weight
    for first_shift in range(0, count, LANES):
        _shift_cut_links(timing, legs, choices, selection, cut, shifts[first_shift:])
        gains = repeated(np.float32(0))
        for index in range(affected):
            _prefetch_groups(choices, weight, index)
            group = choices.affected[index]
            choices.is_affected[group] = False
            first = np.uint32(choices.first_route[group])
            taken = shortest = _steps_by_shift(choices, first)
            for route in range(first + 1, choices.first_route[group + 1]):
                shortest = lesser(shortest, _steps_by_shift(choices, np.uint32(route)))
            gains = plus_weighted(gains, weight[group], minus(shortest, taken))
        store(choices.gains, first_shift // LANES, gains)


@inlined
def _prefetch_groups(choices: Choices, weight: Floats, index: int) -> None:
    """The groups lie scattered in memory, so ask early for those that come after this place in `affected`."""
    later, soon = choices.affected[index + LOOK_AHEAD], choices.affected[index + LOOK_AHEAD // 2]
    prefetch(choices.first_route, later)
    prefetch(weight, later)
    first = choices.first_route[soon]
    prefetch(choices.detour, first)
    for route in range(0, _PREFETCHED_ROUTES, 2):  # Two routes fill a cache line.
        prefetch(choices.routes, (first + route) * (LINKS + MAX_LINKS))


@inner
def _shift_cut_links(
    timing: Timing, legs: Legs, choices: Choices, selection: Selection, cut: int, shifts: Ints
) -> None:
    """Give each cut link a row with the steps of its slack after each of the first `LANES` shifts."""
    period, shifted_by = np.float32(timing.period), choices.shifted_by
    for lane in range(LANES):
        shifted_by[lane] = shifts[lane] % timing.period
    for index in range(cut):
        link, row = choices.cut_links[index], choices.shifted_slack[index + 1]
        arc = legs.link_activity[link]
        choices.slack[link, _STEPS], choices.slack[link, _ROW] = 0, index + 1
        sign = np.float32(1 if selection.rank[timing.head[arc]] >= 0 else -1)
        slack, rate = np.float32(slack_of(timing, arc)), np.float32(choices.scale * legs.rate[arc])
        for lane in range(LANES):
            shifted = slack + sign * shifted_by[lane]
            shifted = shifted + period if shifted < 0 else shifted - period if shifted >= period else shifted
            row[lane] = np.int32(rate * shifted + np.float32(0.5))


@inlined
def _steps_by_shift(choices: Choices, route: np.uint32) -> Any:
    """The route's detour and slack after each shift, as a vector."""
    steps, by_shift = np.int64(choices.detour[route]), repeated(np.int16(0))
    for column in range(LINKS, LINKS + MAX_LINKS):
        link = np.uint32(choices.routes[route, column])
        steps += choices.slack[link, _STEPS]
        by_shift = plus(by_shift, load(choices.shifted_slack, choices.slack[link, _ROW]))
    return plus(by_shift, repeated(np.int16(steps)))


@inner
def measure_cut_links(timing: Timing, legs: Legs, choices: Choices) -> None:
    """Take the slack of the cut links from the timetable, after the shift was made."""
    for link in choices.cut_links:
        if link < 0:
            break
        _measure_link(timing, legs, choices, link)


@inner
def switch_routes(timing: Timing, legs: Legs, choices: Choices) -> None:
    """Move each group to its shortest route, and its weight with it."""
    routes = choices.routes
    for group in range(len(choices.weight)):
        first = best = choices.first_route[group]
        least = np.int64(2**31)
        for route in range(first, choices.first_route[group + 1]):
            steps = np.int64(choices.detour[route])
            for column in range(LINKS, LINKS + MAX_LINKS):
                steps += choices.slack[np.uint32(routes[route, column]), _STEPS]
            best, least = route if steps < least else best, min(steps, least)
        if best != first:
            _add_weight(timing, legs, routes[first], -choices.weight[group])
            _add_weight(timing, legs, routes[best], choices.weight[group])
            swap_routes(routes, first, best)


@inner
def swap_routes(routes: NDArray[np.int32], one: int, other: int) -> None:
    """Exchange two rows."""
    for column in range(LINKS + MAX_LINKS):
        routes[one, column], routes[other, column] = routes[other, column], routes[one, column]


@inner
def _add_weight(timing: Timing, legs: Legs, route: NDArray[np.int32], weight: float) -> None:
    vertex = np.int64(route[BOARD])
    for leg in range(route[LINK_COUNT] + 1):
        is_last = leg == route[LINK_COUNT]
        for ride_from in range(vertex, route[ALIGHT] if is_last else legs.link_tail[route[LINKS + leg]]):
            timing.weight[legs.ride[ride_from]] += weight * legs.rate[legs.ride[ride_from]]
        if not is_last:
            arc, vertex = legs.link_activity[route[LINKS + leg]], legs.link_head[route[LINKS + leg]]
            timing.weight[arc] += weight * legs.rate[arc]
            if abs(timing.weight[arc]) < 1e-9:
                timing.weight[arc] = 0.0
