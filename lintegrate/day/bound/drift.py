"""A quick bound on the fleet, in which each link may shift its two trips as suits it alone."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from ortools.graph.python.max_flow import SimpleMaxFlow

from lintegrate.day.rules import MINUTE
from lintegrate.day.series import Series
from lintegrate.day.trips import NO_TRIP, Day
from lintegrate.transit.arrays import Ints

_TRIED_AT_ONCE = 16


def drifting_fleet(day: Day, series: Series, of_trips: Ints) -> int:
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

    def add_arcs(tail: Ints, head: Ints) -> None:
        solver.add_arcs_with_capacity(tail, head, np.ones(len(tail), dtype=np.int64))

    def add_possible(earlier: Ints, later: Ints) -> Ints:
        drift = (latest[later] - earliest[earlier]) * (of_trips[earlier] != of_trips[later])
        is_possible = day.start[later] - day.end[earlier] + MINUTE * drift >= day.needed_gaps(earlier, later)
        solver.add_arcs_with_capacity(earlier[is_possible], count + later[is_possible], np.full(is_possible.sum(), 2))
        return earlier[is_possible]

    def add_across(earlier: Ints, later: Ints) -> Iterator[int]:
        """Add the first few links from each of the earlier trips, and yield how many they are."""
        later = later[np.argsort(leaves[later], kind="stable")]
        first = np.searchsorted(leaves[later], ready[earlier])
        while len(earlier):
            place = first[:, None] + np.arange(_TRIED_AT_ONCE)
            row, column = np.nonzero(place < len(later))
            linked = add_possible(earlier[row], later[place[row, column]])
            yield len(linked)
            goes_on = ~np.isin(earlier, linked) & (place[:, -1] < len(later))
            earlier, first = earlier[goes_on], first[goes_on] + _TRIED_AT_ONCE

    add_arcs(np.full(len(ends), source), ends)
    add_arcs(count + starts, np.full(len(starts), sink))
    in_blocks = ends[day.published[ends] != NO_TRIP]
    add_possible(in_blocks, day.published[in_blocks])  # These alone may cut the rest short or join two fleets.
    while True:
        status = solver.solve(source, sink)
        assert status == solver.OPTIMAL, status
        cut = np.array(solver.get_source_side_min_cut())
        earlier, later = np.intersect1d(ends, cut), np.setdiff1d(starts, cut - count)
        by_fleet = ((earlier[day.fleet[earlier] == own], later[day.fleet[later] == own]) for own in set(day.fleet))
        if not sum(sum(add_across(*trips)) for trips in by_fleet):
            return len(starts) - int(solver.optimal_flow())
