"""What passengers meet in a timetable when it matters to them when they set out, and what that costs."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from lintegrate.passengers.assignment import Assigner, Assignment, Choice
from lintegrate.passengers.departures import EvenArrivals, TimeSlices
from lintegrate.transit.arrays import Floats, Ints
from lintegrate.transit.demand import Demand
from lintegrate.transit.events import EventNetwork, Kind
from lintegrate.transit.instance import Instance
from lintegrate.transit.repetitions import with_all_repetitions

_LOAD_ROUNDING = 1e-6


class FullestDrive(NamedTuple):
    """The drive with the highest load factor. It leaves stop `origin` for stop `destination` at time `departure`."""

    line: int
    forward: bool
    origin: int
    destination: int
    departure: int
    load: float
    capacity: float


@dataclass(frozen=True, eq=False)
class JourneyFigures:
    """The whole journey, with the wait at the origin. Times are passenger time units per period.

    Attributes
    ----------
    origin_wait
        The sum of the waits at the origin, unweighted.
    f3_with_wait
        The perceived journeys and the weighted waits. The wait factor is 1 if the rules set none.
    excess_time
        The sum over the drives of their passengers above the capacity, times their duration.
    highest_load_factor, mean_load_factor
        The greatest load per capacity of a drive, and the passengers' time on all drives per time of all places.
    overfull_drives
        The number of drives in a period that carry more than their capacity.
    fullest
        The drive with the highest load factor, or `None` if nobody travels.
    loads
        The passengers on each activity.
    times, waits
        For each OD pair, one passenger's mean cost as in `f3_with_wait` and mean wait. Without a route both are
        infinite.
    """

    origin_wait: float
    f3_with_wait: float
    excess_time: float
    highest_load_factor: float
    mean_load_factor: float
    overfull_drives: int
    fullest: FullestDrive | None
    loads: Floats
    times: Floats
    waits: Floats


class PassengerCost(NamedTuple):
    """What replaces f3 in the objective where departure times count, and the loads that go with it."""

    cost: float
    loads: Floats


def journey_figures(instance: Instance, network: EventNetwork, timetable: Ints) -> JourneyFigures:
    """The figures of a timetable for passengers who reach their origin evenly over the period."""
    return _journey_figures(instance, network, timetable.astype(np.int64).tobytes())


def passenger_cost(instance: Instance, network: EventNetwork, timetable: Ints) -> PassengerCost:
    """The cost of a timetable under the instance's rules for passengers, by which departure times must count."""
    rules = instance.passenger_rules
    if rules.origin_wait:
        figures = journey_figures(instance, network, timetable)
        return PassengerCost(figures.f3_with_wait + rules.crowding * figures.excess_time, figures.loads)
    return _cost_by_slices(instance, network, timetable.astype(np.int64).tobytes())


def drive_capacities(instance: Instance, network: EventNetwork, drives: Ints) -> Floats:
    """The passengers that fit into the vehicle on each of these activities."""
    lines, line = np.unique(network.events.line[network.activities.tail[drives]], return_inverse=True)
    return np.array([instance.capacity_of(each) for each in lines.tolist()], dtype=float)[line]


# A plan is scored several times on its way out, and in a city each assignment takes seconds.
@lru_cache(maxsize=4)
def _journey_figures(instance: Instance, stored: EventNetwork, times: bytes) -> JourneyFigures:
    network, timetable, original = with_all_repetitions(stored, np.frombuffer(times, dtype=np.int64))
    choice = EvenArrivals(instance.passenger_rules.origin_wait or 1.0, network.period)
    (loads, costs, waits), demand = _assigned(instance, network, timetable, choice), instance.demand or Demand.of()

    drives = np.flatnonzero(network.activities.kind == Kind.DRIVE)
    aboard, capacity = loads[drives], drive_capacities(instance, network, drives)
    durations, fullest = network.durations(timetable)[drives], None
    if aboard.any():
        worst, events = int(np.argmax(aboard / capacity)), network.events
        tail, head = network.activities.tail[drives[worst]], network.activities.head[drives[worst]]
        where = (int(events.line[tail]), bool(events.forward[tail]), int(events.stop[tail]), int(events.stop[head]))
        fullest = FullestDrive(*where, int(timetable[tail]), float(aboard[worst]), float(capacity[worst]))
    excess = np.where(aboard > capacity + _LOAD_ROUNDING, aboard - capacity, 0.0)
    return JourneyFigures(
        origin_wait=demand.total_time(waits),
        f3_with_wait=demand.total_time(costs),
        excess_time=float(excess @ durations),
        highest_load_factor=fullest.load / fullest.capacity if fullest else 0.0,
        mean_load_factor=float(aboard @ durations) / (float(capacity @ durations) or 1.0),
        overfull_drives=int(np.count_nonzero(excess)),
        fullest=fullest,
        loads=np.bincount(original, loads, len(stored.activities)).astype(float),
        times=costs,
        waits=waits,
    )


@lru_cache(maxsize=4)
def _cost_by_slices(instance: Instance, stored: EventNetwork, times: bytes) -> PassengerCost:
    network, timetable, original = with_all_repetitions(stored, np.frombuffer(times, dtype=np.int64))
    rules, demand = instance.passenger_rules, instance.demand or Demand.of()
    choice = TimeSlices(rules.slice_penalty, network.period, rules.time_slices)
    loads, costs, _ = _assigned(instance, network, timetable, choice)
    return PassengerCost(demand.total_time(costs), np.bincount(original, loads, len(stored.activities)).astype(float))


def _assigned(instance: Instance, network: EventNetwork, timetable: Ints, choice: Choice) -> Assignment:
    lengths = network.perceived(network.durations(timetable), instance.perception)
    return _assigner(instance, network).assign(lengths, timetable % network.period, choice)


@lru_cache(maxsize=2)
def _assigner(instance: Instance, network: EventNetwork) -> Assigner:
    return Assigner(network, instance.demand or Demand.of(), instance.perception)
