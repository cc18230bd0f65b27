"""The trips that a periodic timetable asks of the vehicles."""

from __future__ import annotations

from lintegrate.transit.arrays import Ints
from lintegrate.transit.events import EventNetwork
from lintegrate.transit.instance import Instance
from lintegrate.transit.plan import Plan
from lintegrate.transit.trips import Trip


def roll_out(instance: Instance, network: EventNetwork, timetable: Ints) -> tuple[Trip, ...]:
    """One trip of each run in each period of operation: trip `r·P + t` is run r in period t."""
    durations, events, trips = network.durations(timetable), network.events, []
    for run in network.runs:
        ends = run.events[[0, -1]]
        (first_event, last_event), (origin, destination) = events.id[ends].tolist(), events.stop[ends].tolist()
        departure = (int(timetable[ends[0]]) + run.offset) % network.period
        duration, km = int(durations[run.activities].sum()), instance.line_km(instance.pool[run.line])
        for period in range(instance.fleet.periods):
            start = period * network.period + departure
            trips.append(Trip(run.line, first_event, last_event, origin, destination, start, start + duration, km))
    return tuple(trips)


def trips_of(instance: Instance, plan: Plan) -> tuple[Trip, ...]:
    """The plan's given trips, or else those of its timetable."""
    if plan.trips is not None:
        return plan.trips
    assert plan.network is not None and plan.timetable is not None
    return roll_out(instance, plan.network, plan.timetable)


def terminals_of(network: EventNetwork) -> tuple[list[int], list[int]]:
    """The stop where each run starts, and the stop where each run ends."""
    stop = network.events.stop
    return [int(stop[run.events[0]]) for run in network.runs], [int(stop[run.events[-1]]) for run in network.runs]


def clock_time(instance: Instance, time: float) -> str:
    """A trip's time as the time of day, such as 08:05 or 08:05:30. After midnight the hours go on, as in 25:10."""
    total = round(instance.fleet.start_of_operation + time * 60 / instance.timetabling.units_per_minute)
    minutes, seconds = divmod(abs(total), 60)
    return f"{'-' * (total < 0)}{minutes // 60:02}:{minutes % 60:02}" + (f":{seconds:02}" if seconds else "")
