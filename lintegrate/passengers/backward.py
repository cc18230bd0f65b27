"""The loops that find the best way on from every departure, for many destinations at a time.

They are plain Python that numba can compile, so that a tiny network is evaluated without waiting for numba.

Each vertex has one label per destination. A label is a whole number with three parts. From the high bits to the low
ones they are the remaining length, the number of changes, and the *exit* by which the present ride is left. So the
least label is the shortest way on, with the fewest changes among equals, and with the lowest exit among those.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache

from lintegrate.transit.arrays import Floats, Ints

NO_ROUTE = 2**61


def kernel_on_demand(loop: Callable[..., None]) -> Callable[[bool], Callable[..., None]]:
    """Turn a loop into a function that gives the compiled loop for `True`, and the loop as it is for `False`."""

    @cache
    def version(compiled: bool) -> Callable[..., None]:
        if not compiled:
            return loop
        from lintegrate.jit import kernel

        return kernel(loop)

    return version


@kernel_on_demand
def settle_labels(
    ride_steps: Ints, first_link: Ints, link_head: Ints, link_steps: Ints, exit_bits: int, labels: Ints
) -> None:
    """Lower the labels until each is that of the best way on. The destinations' arrivals must have theirs already.

    This is the algorithm of Bellman and Ford. One sweep follows every run back to its start, so it adds at least one
    change to the routes, and a few sweeps are enough. `ride_steps` is negative at the end of a run.
    """
    lanes, without_exit, before = labels.shape[1], -(1 << exit_bits), -1
    while True:
        total = 0
        for vertex in range(len(ride_steps) - 1, -1, -1):
            row = labels[vertex]
            if ride_steps[vertex] >= 0:
                step, onward = ride_steps[vertex], labels[vertex + 1]
                for lane in range(lanes):
                    row[lane] = min(row[lane], onward[lane] + step)
            for link in range(first_link[vertex], first_link[vertex + 1]):
                step, onward = link_steps[link], labels[link_head[link]]
                for lane in range(lanes):
                    row[lane] = min(row[lane], (onward[lane] & without_exit) + step)
            # Labels only fall, so their sum shows whether any has changed. Both halves are added to avoid an overflow.
            for lane in range(lanes):
                total += (row[lane] >> 32) + (row[lane] & 0xFFFFFFFF)
        if total == before:
            return
        before = total


@kernel_on_demand
def choose_departures(
    first_option: Ints, time: Ints, steps: Ints, wait_steps: int, period: int, share: Floats, wait: Floats
) -> None:
    """Divide each OD pair's passengers, who come evenly over the period, among the departures from their origin.

    Pair p has the options `first_option[p]` to `first_option[p + 1]`, in the order of their times. An option gets the
    `share` of the pair that takes it, and that share times its mean `wait`. Among equals the earlier one is taken.
    """
    for pair in range(len(first_option) - 1):
        first, end = first_option[pair], first_option[pair + 1]
        # Those who have missed the last departure of the period take the best one of the next period.
        taken, least = -1, NO_ROUTE
        for option in range(first, end):
            if steps[option] + wait_steps * time[option] < least:
                taken, least = option, steps[option] + wait_steps * time[option]
        if taken < 0:
            continue
        leaves, least = time[taken] + period, least + wait_steps * period
        for option in range(end - 1, first - 1, -1):
            if steps[option] + wait_steps * time[option] <= least:
                taken, leaves, least = option, time[option], steps[option] + wait_steps * time[option]
            gap = time[option] - (time[option - 1] if option > first else time[end - 1] - period)
            share[taken] += gap / period
            wait[taken] += gap / period * (gap / 2 + leaves - time[option])


@kernel_on_demand
def follow_routes(
    start: Ints,
    lane: Ints,
    passengers: Floats,
    labels: Ints,
    exit_bits: int,
    exit_tail: Ints,
    exit_head: Ints,
    exit_length: Floats,
    elapsed: Floats,
    exit_loads: Floats,
    boarding: Floats,
    lengths: Floats,
) -> None:
    """Follow groups of passengers from their first vertex to their destination, and write the length of each route.

    The passengers are added to each exit that they use, and to `boarding` where a ride begins. An exit without a head
    is the end of the journey. `elapsed` is the length of all rides before a vertex.
    """
    for group in range(len(start)):
        vertex, length = start[group], 0.0
        while vertex >= 0:
            used = labels[vertex, lane[group]] & ((1 << exit_bits) - 1)
            boarding[vertex] += passengers[group]
            exit_loads[used] += passengers[group]
            length += elapsed[exit_tail[used]] - elapsed[vertex] + exit_length[used]
            vertex = exit_head[used]
        lengths[group] = length
