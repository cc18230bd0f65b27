"""Carries a timetable over to another network or line concept."""

from __future__ import annotations

from operator import attrgetter

import numpy as np

from lintegrate.timetables.windows import Windows
from lintegrate.transit.arrays import Ints
from lintegrate.transit.events import EventNetwork
from lintegrate.transit.instance import Instance


def carried_over(
    instance: Instance, old_network: EventNetwork, old_timetable: Ints, network: EventNetwork, timetable: Ints
) -> Ints:
    """A feasible `timetable` of `network`, with the old times for the services that both networks have.

    Where a frequency has changed, the first run keeps its times and the others follow it as they do in `timetable`.
    If the result breaks a headway or another rule, `timetable` is returned as it is.
    """
    old_runs = {(run.line, run.forward, run.repetition): run.events for run in old_network.runs}
    first_runs = {(run.line, run.forward): run.events for run in network.runs if run.repetition == 1}
    carried = timetable.copy()
    for run in network.runs:
        old, first = old_runs.get((run.line, run.forward, 1)), first_runs.get((run.line, run.forward), run.events)
        if old is not None and len(old) == len(run.events):
            carried[run.events] = old_timetable[old] + timetable[run.events[0]] - timetable[first[0]]
    carried %= network.period
    windows = Windows.of(instance, network)
    return carried if (windows.slack(np.append(carried, 0)) <= windows.span).all() else timetable


def same_times(old_network: EventNetwork, old_timetable: Ints, network: EventNetwork) -> Ints | None:
    """The old timetable for a network that numbers the same runs differently. It is `None` if their runs differ."""
    in_order = attrgetter("line", "forward", "repetition")
    old_runs, runs = (sorted(each.runs, key=in_order) for each in (old_network, network))
    if len(old_runs) != len(runs):
        return None
    timetable = np.zeros(len(network.events), dtype=np.int64)
    for old, run in zip(old_runs, runs, strict=True):
        if not np.array_equal(old_network.events.stop[old.events], network.events.stop[run.events]):
            return None
        timetable[run.events] = (old_timetable[old.events] + old.offset) % network.period
    return timetable
