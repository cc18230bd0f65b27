"""Trips, the ways a vehicle can get from one to the next, and what operating them costs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lintegrate.transit.arrays import Floats, Ints
from lintegrate.transit.events import EventNetwork
from lintegrate.transit.instance import Instance

TIME_TOLERANCE = 1e-6
"""Trips read from files are in seconds, so their times in time units need not be whole."""

Tours = tuple[tuple[int, ...], ...]
"""A vehicle schedule: for each vehicle the positions of its trips, in order."""


@dataclass(frozen=True)
class Trip:
    """One journey of a vehicle in service. Times are time units since the start of operation.

    `first_event` and `last_event` are ids of periodic events. `expanded_events` holds the ids of the first and
    last rolled-out event, for a trip that came from a file.
    """

    line: int
    first_event: int
    last_event: int
    origin: int
    destination: int
    start: float
    end: float
    km: float
    expanded_events: tuple[int, int] | None = None


class OperatingCost(NamedTuple):
    """The five parts of f4."""

    service_time: float
    service_km: float
    empty_time: float
    empty_km: float
    vehicles: float


class Mileage(NamedTuple):
    """What a schedule uses. Empty time is the gaps between trips, idle or not, and the depot runs."""

    service_time: float
    service_km: float
    empty_time: float
    empty_km: float
    vehicles: int

    def cost(self, instance: Instance) -> OperatingCost:
        fleet = instance.fleet
        return OperatingCost(
            fleet.service.per_time_unit * self.service_time,
            fleet.service.per_km * self.service_km,
            fleet.empty.per_time_unit * self.empty_time,
            fleet.empty.per_km * self.empty_km,
            fleet.vehicle_cost * self.vehicles,
        )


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


def link_runs(instance: Instance, ends: Sequence[int], starts: Sequence[int]) -> tuple[Floats, Floats]:
    """Time and kilometres of the empty run between two trips, as end stops × start stops; infinite if barred."""
    time, km = instance.network.empty_runs(ends, starts)
    if instance.fleet.empty_runs:
        return time, km
    barred = np.not_equal.outer(ends, starts)
    return np.where(barred, np.inf, time), np.where(barred, np.inf, km)


def depot_runs(instance: Instance, stops: Sequence[int], outward: bool) -> tuple[Floats, Floats]:
    """Time and kilometres from the depot to each stop, or back; 0 without a depot, infinite without a path."""
    depot = instance.fleet.depot
    if depot is None:
        return np.zeros(len(stops)), np.zeros(len(stops))
    time, km = instance.network.empty_runs([depot], stops) if outward else instance.network.empty_runs(stops, [depot])
    return time.ravel(), km.ravel()


def links_of(tours: Tours) -> list[tuple[int, int]]:
    """The pairs of trips that one vehicle runs in a row."""
    return [link for tour in tours for link in pairwise(tour)]


def linking_runs(instance: Instance, trips: Sequence[Trip], tours: Tours) -> tuple[Floats, Floats]:
    """Time and kilometres of the empty run in each of `links_of(tours)`."""
    links = links_of(tours)
    ends, row = np.unique([trips[earlier].destination for earlier, _ in links], return_inverse=True)
    starts, column = np.unique([trips[later].origin for _, later in links], return_inverse=True)
    time, km = link_runs(instance, ends.tolist(), starts.tolist())
    return time[row, column], km[row, column]


def mileage(instance: Instance, trips: Sequence[Trip], tours: Tours) -> Mileage:
    out_time, out_km = depot_runs(instance, [trips[tour[0]].origin for tour in tours], outward=True)
    in_time, in_km = depot_runs(instance, [trips[tour[-1]].destination for tour in tours], outward=False)
    gaps = sum(trips[later].start - trips[earlier].end for earlier, later in links_of(tours))
    return Mileage(
        service_time=sum(trip.end - trip.start for trip in trips),
        service_km=sum(trip.km for trip in trips),
        empty_time=float(gaps + out_time.sum() + in_time.sum()),
        empty_km=float(linking_runs(instance, trips, tours)[1].sum() + out_km.sum() + in_km.sum()),
        vehicles=len(tours),
    )
