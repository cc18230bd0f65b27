"""The rules that a timetable must keep, as windows for the time between two events."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from lintegrate.transit.arrays import Flags, Ints
from lintegrate.transit.events import EventNetwork
from lintegrate.transit.graphs import spanning_forest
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
        activities, fixed = network.activities, cls.of_fixed_times(instance, network)
        binding = np.flatnonzero(network.span < network.period - 1)
        own = (
            binding,
            *(column[binding] for column in (activities.tail, activities.head, activities.lower, network.span)),
        )
        return cls(network.period, fixed.clock, *map(np.append, own, fixed[2:]))

    @classmethod
    def of_fixed_times(cls, instance: Instance, network: EventNetwork) -> Windows:
        """The fixed times alone. Those that name no event of the network, or allow every time, are left out."""
        clock = len(network.events)
        rows = [
            (-1, clock, position, earliest, latest - earliest)
            for event, (earliest, latest) in instance.timetabling.fixed_times.items()
            if (position := network.position(event)) is not None and latest - earliest < network.period - 1
        ]
        return cls(network.period, clock, *np.array(rows, dtype=np.int64).reshape(-1, 5).T)

    def slack(self, times: Ints) -> Ints:
        """How far each window is above its lower end, given the times of the events and then that of the clock."""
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
        _, events, parents, used = spanning_forest(self.tail, self.head, self.span, self.clock + 1)
        steps = (self.lower + slack)[used] * np.where(self.head[used] == events, 1, -1)
        times = [0] * (self.clock + 1)
        for event, before, step in zip(events.tolist(), parents.tolist(), steps.tolist(), strict=True):
            times[event] = times[before] + step
        return (np.array(times, dtype=np.int64) - times[self.clock]) % self.period
