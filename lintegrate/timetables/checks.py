"""The rules that a timetable must keep. Each check yields one sentence per breach."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from lintegrate.transit.arrays import Ints
from lintegrate.transit.events import EventNetwork, Run
from lintegrate.transit.instance import Instance


def check_timetable(instance: Instance, network: EventNetwork, timetable: Ints) -> Iterator[str]:
    """Every time lies in the period, and keeps the bounds of the activities and the fixed times."""
    events, activities, period = network.events, network.activities, network.period
    for event in np.flatnonzero((timetable < 0) | (timetable >= period)):
        yield f"Event {events.id[event]} is at {timetable[event]}, outside 0 to {period - 1}."
    durations = network.durations(timetable)
    for activity in np.flatnonzero(durations > activities.upper).tolist():
        tail, head = events.id[[activities.tail[activity], activities.head[activity]]]
        yield (
            f"Activity {activities.id[activity]} ({activities.name(activity)} from event {tail} to {head}) lasts "
            f"{durations[activity]}, outside {activities.lower[activity]} to {activities.upper[activity]}."
        )
    for event_id, (earliest, latest) in instance.timetabling.fixed_times.items():
        position = network.position(event_id)
        if position is not None and (timetable[position] - earliest) % period > latest - earliest:
            yield f"Event {event_id} is at {timetable[position]}, but is fixed to {earliest} to {latest}."


def check_running_times(instance: Instance, network: EventNetwork, timetable: Ints) -> Iterator[str]:
    """Runs keep the dataset's own bounds and are evenly spaced, whatever their activities allow.

    Fixed lines are exempt: they are another operator's, with times of their own.
    """
    durations = network.durations(timetable)
    services: dict[tuple[int, bool], list[Run]] = {}
    for run in network.runs:
        if instance.pool[run.line].fixed_frequency is not None:
            continue
        services.setdefault((run.line, run.forward), []).append(run)
        edges = instance.pool[run.line].edges[:: 1 if run.forward else -1]
        stops = network.events.stop[run.events].tolist()
        dwells = instance.dwells(instance.pool[run.line], run.forward)
        for place, duration in enumerate(durations[run.activities].tolist()):
            edge = instance.ptn.edges[edges[place // 2]]
            lower, upper = dwells[place // 2] if place % 2 else (edge.lower, edge.upper)
            if not lower <= duration <= upper:
                where = f"at stop {stops[place]}" if place % 2 else f"on edge {edge.id}"
                yield f"{run.name} takes {duration} {where}, outside {lower} to {upper}."
    for runs in services.values():
        runs.sort(key=lambda run: run.repetition)
        departures = np.array([timetable[run.events[::2]] + run.offset for run in runs])
        for run, gaps in zip(runs[1:], np.diff(departures, axis=0) % network.period, strict=True):
            if np.ptp(gaps) or abs(gaps[0] - network.period / len(runs)) >= 1:
                yield f"{run.name} is not evenly spaced after the repetition before it."
