"""Rotating a timetable: adding the same time to every event, which changes the duration of no activity."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from lintegrate.timetables.windows import Windows
from lintegrate.transit.arrays import Ints
from lintegrate.transit.events import EventNetwork
from lintegrate.transit.instance import Instance


def may_rotate(instance: Instance, network: EventNetwork) -> bool:
    """Whether every rotation of a timetable keeps the same rules and costs the passengers the same.

    Fixed event times and time slices both refer to the clock, so they forbid it.
    Vehicles do notice a rotation, because it decides which trips are the first and the last of the operation.
    """
    return instance.passenger_rules.time_slices == 1 and not len(Windows.of_fixed_times(instance, network).head)


def rotations(instance: Instance, network: EventNetwork, timetable: Ints, most: int | None = None) -> Iterator[Ints]:
    """The rotations that differ for vehicles: those in which some run leaves at 0. There are none unless it may rotate.

    With `most`, only that many are given, spread evenly round the clock.
    """
    if not may_rotate(instance, network):
        return
    departures = np.unique([(timetable[run.events[0]] + run.offset) % network.period for run in network.runs])
    count = len(departures) if most is None else min(len(departures), most)
    for opening in departures[np.linspace(0, len(departures) - 1, count).round().astype(int)]:
        yield (timetable - opening) % network.period
