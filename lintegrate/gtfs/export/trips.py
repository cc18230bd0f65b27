"""The trips of an export: a periodic timetable, rolled out over some hours of a day."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lintegrate.errors import Fault, InputError
from lintegrate.formats.gtfs.times import short_time
from lintegrate.formats.limits import MAX_TRIPS
from lintegrate.formats.lintim.writing.rollout import MAX_EXPANDED_EVENTS, Clock
from lintegrate.gtfs.labels import Pattern
from lintegrate.transit.events import Run
from lintegrate.transit.instance import Instance
from lintegrate.transit.plan import Plan
from lintegrate.transit.trips import Trip
from lintegrate.vehicles.trips import roll_out


class ExportTrip(NamedTuple):
    """A trip of the export, with its run, the seconds after midnight of each of its events, and its labels."""

    trip: Trip
    run: Run
    times: list[int]
    pattern: Pattern


def trips_between(
    instance: Instance, plan: Plan, clock: Clock, begin: int, finish: int, patterns: Mapping[tuple[int, bool], Pattern]
) -> list[ExportTrip]:
    """The trips that start from `begin` until before `finish`, in the order of their departures."""
    network, timetable = plan.network, plan.timetable
    assert network is not None and timetable is not None
    span = f"from {short_time(begin)} to {short_time(finish)}"
    periods = range(
        math.floor(clock.time_units(begin) / network.period), math.ceil(clock.time_units(finish) / network.period)
    )
    calls = len(periods) * sum(len(run.events) for run in network.runs)
    if len(periods) * len(network.runs) > MAX_TRIPS or calls > MAX_EXPANDED_EVENTS:
        cause = f"The trips {span} are beyond the limits of {MAX_TRIPS:,} trips and {MAX_EXPANDED_EVENTS:,} events"
        raise InputError(Fault(cause, "Choose an earlier --end"))
    once = roll_out(replace(instance, fleet=replace(instance.fleet, periods=1)), network, timetable)
    durations, trips = network.durations(timetable), []
    for run, first in zip(network.runs, once, strict=True):
        elapsed = np.cumsum([0, *durations[run.activities]])
        for shift in (period * network.period for period in periods):
            trip = replace(first, start=first.start + shift, end=first.end + shift)
            times = clock.time_of_day(trip.start + elapsed).tolist()
            if begin <= times[0] < finish:
                trips.append(ExportTrip(trip, run, times, patterns[run.line, run.forward]))
    if not trips:
        raise InputError(Fault(f"No trip starts {span}", "Choose a later --end; after midnight, count on from 24:00"))
    return sorted(trips, key=lambda each: each.times[0])
