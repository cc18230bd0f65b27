"""Carries a timetable over to another line concept."""

from __future__ import annotations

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
