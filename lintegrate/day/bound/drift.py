"""A quick bound on the fleet, in which each link may shift its two trips as suits it alone."""

from __future__ import annotations

import numpy as np
from ortools.graph.python.max_flow import SimpleMaxFlow

from lintegrate.day.rules import MINUTE
from lintegrate.day.series import Series
from lintegrate.day.trips import IMPOSSIBLE, NO_TRIP, Day
from lintegrate.transit.arrays import Floats, Ints


def drift_bound(day: Day, series: Series, of_trips: Ints) -> int:
    """The fewest vehicles if any two series may drift apart as far as their limits allow, for each link anew.

    The links of any plan are a matching of such links, and each saves one vehicle. So no plan saves more than the
    largest matching. It is found without a list of all links: only a link that crosses the least cut of the flow
    can make the flow greater, so some of those are added until there is none.
    """
    count, ends, starts = len(day), day.open_ends, day.open_starts
    source, sink = 2 * count, 2 * count + 1
    earliest, latest = series.earliest[of_trips], series.latest[of_trips]
    ready, leaves = day.end + day.rest + MINUTE * earliest, day.start + MINUTE * latest
    solver = SimpleMaxFlow()

    def add_arcs(tail: Ints, head: Ints, capacity: int) -> None:
        solver.add_arcs_with_capacity(tail, head, np.full(len(tail), capacity))

    def add_if_possible(earlier: Ints, later: Ints) -> Ints:
        """Add those of these links that are possible, and return their earlier trips."""
        drift = (latest[later] - earliest[earlier]) * (of_trips[earlier] != of_trips[later])
        is_possible = day.start[later] - day.end[earlier] + MINUTE * drift >= day.needed_gaps(earlier, later)
        add_arcs(earlier[is_possible], count + later[is_possible], count + 1)
        return earlier[is_possible]

    def add_first_links(earlier: Ints, later: Ints) -> None:
        """Add a few links to the later trips from each of the earlier trips that has any."""
        width = 3
        while len(earlier) and width < 4 * len(later):
            tried, following = _likely_links(day, earlier, later, ready, leaves, width)
            earlier, width = np.setdiff1d(tried, add_if_possible(tried, following)), 4 * width

    add_arcs(np.full(len(ends), source), ends, 1)
    add_arcs(count + starts, np.full(len(starts), sink), 1)
    in_blocks = ends[day.published[ends] != NO_TRIP]
    add_if_possible(in_blocks, day.published[in_blocks])  # These alone may cut the rest short or join two fleets.
    arcs = 0
    while arcs < (arcs := solver.num_arcs()):
        status = solver.solve(source, sink)
        assert status == solver.OPTIMAL, status
        cut = np.array(solver.get_source_side_min_cut())
        earlier, later = ends[np.isin(ends, cut)], starts[~np.isin(count + starts, cut)]
        for fleet in np.unique(day.fleet[earlier]):
            add_first_links(earlier[day.fleet[earlier] == fleet], later[day.fleet[later] == fleet])
    return len(starts) - int(solver.optimal_flow())


def _likely_links(day: Day, earlier: Ints, later: Ints, ready: Floats, leaves: Ints, width: int) -> tuple[Ints, Ints]:
    """From each earlier trip, links to the first `width` later trips that it reaches, at each of `width` terminals.

    The terminals are the nearest at which it reaches any. With enough width, all possible links are among these.
    """
    later = later[np.lexsort((leaves[later], day.origin[later]))]
    terminals, terminal, sizes = np.unique(day.origin[later], return_inverse=True, return_counts=True)
    stop = np.cumsum(sizes)
    stops, own_stop = np.unique(day.destination[earlier], return_inverse=True)
    empty = day.empty_seconds(day.empty_metres(stops[:, None], terminals))
    if not day.is_bus[earlier].any():
        empty[empty > 0] = np.inf
    nearest = np.argsort(empty, axis=1, kind="stable")
    last_chance = np.take_along_axis(leaves[later[stop - 1]] - empty, nearest, axis=1) + 1

    has_a_chance = ready[earlier] <= last_chance.max(axis=1)[own_stop]
    earlier, own_stop = earlier[has_a_chance], own_stop[has_a_chance]
    is_in_time = ready[earlier, None] <= last_chance[own_stop]
    row, rank = np.nonzero(is_in_time & (is_in_time.cumsum(axis=1, dtype=np.int32) <= width))
    earlier, target = earlier[row], nearest[own_stop[row], rank]
    there = ready[earlier] + empty[own_stop[row], target] - 1
    first = np.searchsorted(terminal * IMPOSSIBLE + leaves[later], target * IMPOSSIBLE + there)
    count = np.minimum(width, stop[target] - first)
    place = np.arange(count.sum()) + np.repeat(first + count - count.cumsum(), count)
    return np.repeat(earlier, count), later[place]
