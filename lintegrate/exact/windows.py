"""The rules that a timetable must keep, as windows for the time between two events."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import breadth_first_order, connected_components, minimum_spanning_tree

from lintegrate.transit.arrays import Flags, Ints
from lintegrate.transit.events import EventNetwork
from lintegrate.transit.instance import Instance


class Windows(NamedTuple):
    """Each `head` follows its `tail` by `lower` to `lower + span`, modulo the period.

    A fixed time is a window from `clock`, one more event that stands at time 0, and has −1 as its `activity`.
    """

    period: int
    clock: int
    activity: Ints
    tail: Ints
    head: Ints
    lower: Ints
    span: Ints

    @classmethod
    def of(cls, instance: Instance, network: EventNetwork) -> Windows:
        """The activities and fixed times that rule out some timetable."""
        activities, clock = network.activities, len(network.events)
        binding = np.flatnonzero(network.span < network.period - 1)
        columns = (activities.tail, activities.head, activities.lower, network.span)
        fixed = [
            (-1, clock, position, earliest, latest - earliest)
            for event, (earliest, latest) in instance.timetabling.fixed_times.items()
            if (position := network.position(event)) is not None and latest - earliest < network.period - 1
        ]
        rows = np.hstack([[binding, *(c[binding] for c in columns)], np.array(fixed, dtype=np.int64).reshape(-1, 5).T])
        return cls(network.period, clock, *rows)

    def slack(self, times: Ints) -> Ints:
        return (times[self.head] - times[self.tail] - self.lower) % self.period

    def on_cycles(self) -> Flags:
        """The windows that are left when loose ends are taken away, again and again. Only they can conflict."""
        kept = np.ones(len(self.tail), dtype=bool)
        while True:
            degree = np.bincount(np.concatenate([self.tail[kept], self.head[kept]]), minlength=self.clock + 1)
            loose = kept & (np.minimum(degree[self.tail], degree[self.head]) == 1)
            if not loose.any():
                return kept
            kept &= ~loose

    def propagate(self, slack: Ints | int = 0) -> Ints:
        """Times, the clock's last, that give this slack to a spanning forest of the narrowest windows."""
        size = self.clock + 2
        low, high = np.minimum(self.tail, self.head), np.maximum(self.tail, self.head)
        by_span = np.argsort(self.span, kind="stable")
        keys, narrowest = np.unique((low * size + high)[by_span], return_index=True)
        window = by_span[narrowest]
        forest = minimum_spanning_tree(csr_matrix((narrowest + 1.0, (low[window], high[window])), (size, size)))
        roots = np.unique(connected_components(forest, directed=False)[1], return_index=True)[1][:-1]
        forest += csr_matrix((np.ones(len(roots)), (roots, np.full(len(roots), size - 1))), (size, size))
        order, parent = breadth_first_order(forest, size - 1, directed=False)

        events = order[1:][parent[order[1:]] != size - 1].astype(np.int64)
        parents = parent[events].astype(np.int64)
        used = window[np.searchsorted(keys, np.minimum(events, parents) * size + np.maximum(events, parents))]
        steps = (self.lower + slack)[used] * np.where(self.head[used] == events, 1, -1)
        times = [0] * (self.clock + 1)
        for event, before, step in zip(events.tolist(), parents.tolist(), steps.tolist(), strict=True):
            times[event] = times[before] + step
        return (np.array(times, dtype=np.int64) - times[self.clock]) % self.period
