"""The links that are possible under any shifts, as one network over a copy of each trip for each of its shifts."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from lintegrate.day.rules import HOUR, MINUTE
from lintegrate.day.series import Series
from lintegrate.day.time_lines import LinkNetwork, Links
from lintegrate.day.trips import NO_TRIP, Day, groups_of
from lintegrate.transit.arrays import Flags, Ints

_FIRST_REACH = HOUR
"""A short window around the peak proves most of the bound in a small part of the time."""

_MOST_COPIES_TIMES_TERMINALS = 3_000_000
"""The network grows with this product. A larger day is cut down to the hours around its peak."""


@dataclass(frozen=True, eq=False)
class CopyNetwork:
    """A network in which a path leads from the end of each copy to the start of each copy that may follow it.

    Attributes
    ----------
    line
        The time line of each node. An arc leads from each node to the next on its line.
    tail, head
        All other arcs.
    is_allowed
        A row for each series and a column for each shift: whether the series may take it.
    balance
        A row for each entry of `is_allowed` and a column for each node: the vehicles that the series sets free there
        with that shift, less those that it needs there.
    """

    line: Ints
    tail: Ints
    head: Ints
    is_allowed: Flags
    balance: csr_array

    @classmethod
    def growing(cls, day: Day, series: Series, of_trips: Ints) -> Iterator[CopyNetwork]:
        """The networks of the planned trips in ever wider windows of time around the peak.

        The trips that a vehicle runs in a window follow one another, so its links between them are all in the network.
        """
        shifts = np.arange(series.earliest.min(), series.latest.max() + 1)
        is_allowed = (series.earliest[:, None] <= shifts) & (shifts <= series.latest[:, None])
        trip, column = np.nonzero(is_allowed[of_trips] & day.is_planned[:, None])
        distance = _distance_from_the_peak(day, trip, shifts[column])
        most = _MOST_COPIES_TIMES_TERMINALS // len(np.unique(day.origin[trip]))
        widest = np.sort(distance)[:most][-1]
        for reach in sorted({min(_FIRST_REACH, widest), widest}):
            yield cls._of(day, of_trips, shifts, is_allowed, trip[distance <= reach], column[distance <= reach])

    @classmethod
    def _of(cls, day: Day, of_trips: Ints, shifts: Ints, is_allowed: Flags, trip: Ints, column: Ints) -> CopyNetwork:
        """The network of these copies. Each is a trip, and the place of its shift in `shifts`."""
        copy = np.full((len(day) + 1, len(shifts)), NO_TRIP)  # The last row stands for `NO_TRIP`.
        copy[trip, column] = np.arange(len(trip))
        copies = _day_of_copies(day, trip, shifts[column], through=copy[day.through[trip], column])

        # A published link needs arcs of its own where it is tighter than the time lines allow. It cannot get tighter
        # than today, so its later trip moves as far as the earlier one, or some minutes more if the series differ.
        published, earlier = [], copies.open_ends
        for more in range(len(shifts)):
            earlier = earlier[column[earlier] + more < len(shifts)]
            later = copy[day.published[trip[earlier]], column[earlier] + more]
            is_open = np.isin(later, copies.open_starts)
            first, second = earlier[is_open], later[is_open]
            gaps = copies.start[second] - copies.end[first]
            is_tight = (day.needed_gaps(trip[first], trip[second]) <= gaps) & (gaps < copies.needed_gaps(first, second))
            is_tight &= (more == 0) | (of_trips[trip[first]] != of_trips[trip[second]])
            published.append(Links(first[is_tight], second[is_tight], np.zeros(is_tight.sum())))

        tight_links = Links(*map(np.concatenate, zip(*published, strict=True)))
        network = LinkNetwork.of(copies, np.zeros_like(trip), more=tight_links)
        node = _merged_nodes(network)
        tail, head = node[network.arcs.tail], node[network.arcs.head]
        begins_a_line = np.bincount(head[head == tail + 1], minlength=node.max() + 1) == 0
        is_other = (head != tail) & (head != tail + 1)

        own_series, row = np.unique(of_trips[trip], return_inverse=True)
        is_allowed, choice = is_allowed[own_series], row * len(shifts) + column
        ends, starts = copies.open_ends, copies.open_starts
        entries = np.r_[choice[ends], choice[starts]], np.r_[node[ends], node[len(copies) + starts]]
        vehicles = np.repeat([1.0, -1.0], [len(ends), len(starts)])
        balance = csr_array((vehicles, entries), shape=(is_allowed.size, len(begins_a_line)))
        return cls(np.cumsum(begins_a_line), tail[is_other], head[is_other], is_allowed, balance)


def _distance_from_the_peak(day: Day, trip: Ints, shift: Ints) -> Ints:
    """How long after the busiest moment each copy starts, or how long before it it ends."""
    start, end = day.start[trip] + MINUTE * shift, day.end[trip] + MINUTE * shift
    moments = np.sort(start)
    busy = np.arange(len(moments)) - np.searchsorted(np.sort(end + day.rest[trip]), moments)
    peak = moments[busy.argmax()]
    return np.maximum(start - peak, peak - end)


def _day_of_copies(day: Day, trip: Ints, shift: Ints, through: Ints) -> Day:
    """A day with the copies as its trips, without published links. It serves for the time lines only."""
    alike = "origin", "destination", "dwell_before", "dwell_after", "route", "fleet", "is_bus", "is_planned"
    return replace(
        day,
        rules=replace(day.rules, hour_cost=0, route_change_cost=0),
        start=day.start[trip] + MINUTE * shift,
        end=day.end[trip] + MINUTE * shift,
        published=np.full(len(trip), NO_TRIP),
        through=through,
        **{name: getattr(day, name)[trip] for name in alike},
    )


def _merged_nodes(network: LinkNetwork) -> Ints:
    """A new number for each node, in the old order. Nodes between which a vehicle has no choice get the same.

    Merging takes no path away, so it cannot make the bound wrong.
    """
    (tail, head, _), count = network.arcs, network.node_count
    is_only_way_out = np.bincount(tail)[tail] == 1
    is_only_way_in = np.bincount(head)[head] == 1
    is_merged = is_only_way_out | is_only_way_in
    group = groups_of(count, tail[is_merged], head[is_merged])
    last = np.zeros(group.max() + 1, dtype=np.int64)
    np.maximum.at(last, group, np.arange(count))
    has_arcs = np.bincount(np.r_[tail, head], minlength=count) > 0
    return np.unique(last[group] * has_arcs, return_inverse=True)[1]
