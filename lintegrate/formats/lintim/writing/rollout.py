"""Rolls a periodic timetable out over the day: for the periods of operation, or for LinTim's clock window."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lintegrate.errors import Fault, InputError
from lintegrate.formats.dataset import Dataset
from lintegrate.transit.arrays import Flags, Ints, matching_pairs
from lintegrate.transit.events import EventNetwork, Kind
from lintegrate.transit.instance import Instance
from lintegrate.transit.plan import Plan
from lintegrate.transit.trips import Trip

MAX_EXPANDED_EVENTS = 20_000_000


class Clock(NamedTuple):
    """Turns time units into the seconds of files, where operation starts at `start`."""

    start: int
    units_per_minute: float

    @classmethod
    def of(cls, dataset: Dataset) -> Clock:
        return cls(dataset.settings.integer("DM_earliest_time"), dataset.instance.timetabling.units_per_minute)

    def seconds(self, time: ArrayLike) -> Ints:
        return np.rint(np.asarray(time) * 60 / self.units_per_minute).astype(np.int64)

    def time_of_day(self, time: ArrayLike) -> Ints:
        return self.start + self.seconds(time)

    def time_units(self, time_of_day: int) -> float:
        return (time_of_day - self.start) * self.units_per_minute / 60


class Arcs(NamedTuple):
    """Copies of activities: positions of the periodic activity and of the rolled-out events, and bounds."""

    activity: Ints
    tail: Ints
    head: Ints
    lower: Ints
    upper: Ints


@dataclass(frozen=True, eq=False)
class Rollout:
    """Copies of periodic events, ordered by periodic event and then by time. A copy's id is its position plus 1.

    `event` holds positions of periodic events. `time` is in time units, of which 0 falls on `zero` seconds after
    midnight. Copies on the same trip share a `trip` number. `usable` flags the activities that are rolled out.
    """

    network: EventNetwork
    usable: Flags
    clock: Clock
    zero: int
    event: Ints
    time: Ints
    trip: Ints

    @cached_property
    def time_of_day(self) -> Ints:
        return self.zero + self.clock.seconds(self.time)

    @cached_property
    def arcs(self) -> Arcs:
        """The rolled-out activities, ordered by periodic activity."""
        columns = np.hstack([self._connections(), self._headways()])
        return Arcs(*columns[:, np.argsort(columns[0], kind="stable")])

    def trips(self, instance: Instance) -> tuple[Trip, ...]:
        """The trips in the order of their first events. As in LinTim, a cut trip counts its whole line's length."""
        events, trips = self.network.events, []
        km = {line.id: instance.line_km(line) for line in instance.pool.values()}
        for first, last in self._trip_ends():
            ends = self.event[[first, last]]
            (first_event, last_event), (origin, destination) = events.id[ends].tolist(), events.stop[ends].tolist()
            start, end = map(self.clock.time_units, self.time_of_day[[first, last]].tolist())
            line, ids = int(events.line[ends[0]]), (first + 1, last + 1)
            trips.append(Trip(line, first_event, last_event, origin, destination, start, end, km.get(line, 0.0), ids))
        return tuple(trips)

    def final_arrivals(self) -> Ints:
        """Positions of the copies of each run's last event."""
        return np.flatnonzero(np.isin(self.event, [run.events[-1] for run in self.network.runs]))

    def only(self, chosen: Flags) -> Rollout:
        copies = self.event[chosen], self.time[chosen], self.trip[chosen]
        return Rollout(self.network, self.usable, self.clock, self.zero, *copies)

    def _trip_ends(self) -> list[tuple[int, int]]:
        place = np.zeros(len(self.network.events), dtype=np.int64)
        for run in self.network.runs:
            place[run.events] = np.arange(len(run.events))
        order = np.lexsort((place[self.event], self.trip))
        _, begin, count = np.unique(self.trip[order], return_index=True, return_counts=True)
        return sorted(zip(order[begin].tolist(), order[begin + count - 1].tolist(), strict=True))

    def _connections(self) -> Ints:
        """From each copy of the tail to the next on its trip, or else to the head's first copy that can be reached."""
        activities = self.network.activities
        wanted = np.flatnonzero(self.usable & (activities.kind != Kind.HEADWAY))
        position, tail = matching_pairs(activities.tail[wanted], self.event)
        activity = wanted[position]
        target, lower = activities.head[activity], activities.lower[activity]
        rides = activities.kind[activity] <= Kind.WAIT
        by_time = self._first_copies(target, self.time, self.time[tail] + lower)
        head = np.where(rides, self._first_copies(target, self.trip, self.trip[tail]), by_time)
        slack = self.time[head] - self.time[tail] - lower
        found = np.where(rides, self.trip[head] == self.trip[tail], (slack >= 0) & (slack < self.network.period))
        found &= self.event[head] == target
        return np.vstack([activity, tail, head, lower, activities.upper[activity]])[:, found]

    def _first_copies(self, events: Ints, values: Ints, least: Ints) -> Ints:
        """For each event its copy with the smallest value not below `least`; some other copy if there is none."""
        width = 2 * max(np.abs(values).max(initial=0), np.abs(least).max(initial=0)) + 1
        keys = self.event * width + values
        order = np.argsort(keys, kind="stable")
        return order[np.searchsorted(keys[order], events * width + least).clip(max=len(order) - 1)]

    def _headways(self) -> Ints:
        """A pair of opposite activities between any two copies; an aperiodic timetable keeps one of them."""
        activities, period = self.network.activities, self.network.period
        wanted = np.flatnonzero(activities.kind == Kind.HEADWAY)
        position, tail = matching_pairs(activities.tail[wanted], self.event)
        pair, head = matching_pairs(activities.head[wanted[position]], self.event)
        activity, tail = wanted[position[pair]], tail[pair]
        lower, upper = activities.lower[activity], activities.upper[activity]
        there, back = [activity, tail, head, lower, upper], [activity, head, tail, period - upper, period - lower]
        return np.stack([there, back], axis=2).reshape(len(Arcs._fields), -1)


def period_rollout(dataset: Dataset, plan: Plan, periods: int) -> Rollout:
    """Whole runs that start in the periods of operation. Its trips are those of `transit.trips.roll_out`."""
    return _roll_out(dataset, plan, Clock.of(dataset).start, range(periods))


def window_rollout(dataset: Dataset, plan: Plan) -> Rollout:
    """The events from `DM_earliest_time` to `DM_latest_time`, with periods counted from midnight.

    Runs that cross a border are left out under `rollout_whole_trips`, and cut there otherwise.
    """
    assert plan.network is not None and plan.timetable is not None
    clock, latest = Clock.of(dataset), dataset.settings.integer("DM_latest_time")
    period, durations = plan.network.period, plan.network.durations(plan.timetable)
    longest = max((int(durations[run.activities].sum()) for run in plan.network.runs), default=0)
    begin, end = (int(seconds * clock.units_per_minute / 60) for seconds in (clock.start, latest))
    rollout = _roll_out(dataset, plan, 0, range((begin - longest) // period - 1, end // period + 2))
    inside = (rollout.time_of_day >= clock.start) & (rollout.time_of_day <= latest)
    if dataset.settings.flag("rollout_whole_trips"):
        return rollout.only(~np.isin(rollout.trip, rollout.trip[~inside]))
    rollout = rollout.only(inside)
    return rollout.only(np.isin(np.arange(len(rollout.event)), [rollout.arcs.tail, rollout.arcs.head]))


def window_trips(dataset: Dataset, plan: Plan) -> tuple[Trip, ...]:
    """The trips that LinTim's ro-rollout and ro-trips make of the plan's timetable."""
    return window_rollout(dataset, plan).trips(dataset.instance)


def _roll_out(dataset: Dataset, plan: Plan, zero: int, periods: range) -> Rollout:
    network, timetable = plan.network, plan.timetable
    assert network is not None and timetable is not None
    size = len(periods) * sum(len(run.events) for run in network.runs)
    if size > MAX_EXPANDED_EVENTS:
        cause = f"the rollout needs {size:,} events, and the limit is {MAX_EXPANDED_EVENTS:,}"
        raise InputError(Fault(cause, "Lower int_number_of_periods or DM_latest_time"))
    durations, count = network.durations(timetable), len(periods)
    copies = [np.zeros((3, 0), dtype=np.int64)]
    for number, run in enumerate(network.runs):
        departure = (timetable[run.events[0]] + run.offset) % network.period
        times = np.cumsum([departure, *durations[run.activities].tolist()])
        rolled = np.add.outer(network.period * np.array(periods, dtype=np.int64), times).ravel()
        trips = np.repeat(number * count + np.arange(count), len(times))
        copies.append(np.vstack([np.tile(run.events, count), rolled, trips]))
    table = np.hstack(copies)
    usable = network.activities.kind != Kind.SYNC
    if plan.loads is not None and dataset.settings.flag("rollout_discard_unused_change_edges"):
        usable &= (network.activities.kind != Kind.CHANGE) | (plan.loads > 0)
    return Rollout(network, usable, Clock.of(dataset), zero, *table[:, np.lexsort((table[1], table[0]))])
