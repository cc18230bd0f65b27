"""Spells out the runs of a network in which frequency is an attribute of the lines."""

from __future__ import annotations

import numpy as np

from lintegrate.transit.arrays import Ints, matching_pairs
from lintegrate.transit.events import Activities, EventNetwork, Events, Kind
from lintegrate.transit.lines import departure_offset


def hides_repetitions(network: EventNetwork) -> bool:
    """Whether some event stands for several departures or arrivals in each period."""
    return any(frequency > 1 for frequency in network.attribute_frequencies.values())


def with_all_repetitions(network: EventNetwork, timetable: Ints) -> tuple[EventNetwork, Ints, Ints]:
    """The passengers' part of the network with events for every run, its timetable, and each activity's original.

    A change leads from every repetition of its arrival to every repetition of its departure.
    """
    events, activities, period = network.events, network.activities, network.period
    if not hides_repetitions(network):
        return network, timetable, np.arange(len(activities))
    copies = np.array([network.attribute_frequencies.get(line, 1) for line in events.line.tolist()], dtype=np.int64)
    first_copy, event = np.cumsum(copies) - copies, np.repeat(np.arange(len(events)), copies)
    copy = np.arange(len(event)) - first_copy[event]
    ids, stop, line = np.arange(1, len(event) + 1), events.stop[event], events.line[event]
    all_events = Events(ids, events.is_departure[event], stop, line, events.forward[event], copy + 1)

    usable = np.flatnonzero(activities.kind <= Kind.CHANGE)
    row, tail = matching_pairs(activities.tail[usable], event)
    pick, head = matching_pairs(activities.head[usable[row]], event)
    original, tail = usable[row[pick]], tail[pick]
    kept = (activities.kind[original] == Kind.CHANGE) | (copy[tail] == copy[head])
    original, tail, head = original[kept], tail[kept], head[kept]
    kind, lower, upper = (each[original] for each in (activities.kind, activities.lower, activities.upper))
    all_activities = Activities(np.arange(1, len(original) + 1), kind, tail, head, lower, upper)
    times = (timetable[event] + departure_offset(copy + 1, copies[event], period)) % period
    closed, through = np.flatnonzero(~network.is_open[event]), np.flatnonzero(np.isin(original, network.through_runs))
    whole = EventNetwork(period, all_events, all_activities, closed_events=closed, through_runs=through)
    return whole, times, original
