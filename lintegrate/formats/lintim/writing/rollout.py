"""Rolls a periodic timetable out over the day: for the periods of operation, or for LinTim's clock window."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lintegrate.errors import Fault, InputError
from lintegrate.formats.dataset import Dataset
from lintegrate.formats.tables.faults import Faults
from lintegrate.lines.construction import drive_edges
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
        """The clock of a dataset's settings."""
        return cls(dataset.settings.integer("DM_earliest_time"), dataset.instance.timetabling.units_per_minute)

    def seconds(self, time: ArrayLike) -> Ints:
        """A duration in whole seconds."""
        return np.rint(np.asarray(time) * 60 / self.units_per_minute).astype(np.int64)

    def time_of_day(self, time: ArrayLike) -> Ints:
        """A time since the start of operation, in seconds after midnight."""
        return self.start + self.seconds(time)

    def time_units(self, time_of_day: int) -> float:
        """A time of day, in time units since the start of operation."""
        return (time_of_day - self.start) * self.units_per_minute / 60


class Arcs(NamedTuple):
    """Copies of activities: positions of the periodic activity and of the rolled-out events, and bounds.

    A headway between two copies of one departure has no periodic activity. It has −1 − k in its place, where k counts
    the departures that have a headway.
    """

    activity: Ints
    tail: Ints
    head: Ints
    lower: Ints
    upper: Ints


@dataclass(frozen=True, eq=False)
class Rollout:
    """Copies of periodic events, ordered by periodic event. A copy's id is its position plus 1.

    `event` holds positions of periodic events. `time` is in time units, of which 0 falls on `zero` seconds after
    midnight. Copies on the same trip share a `trip` number. `usable` flags the activities that are rolled out.
    `headways` holds the headway of each periodic departure that has one, by the position of the event.
    """

    network: EventNetwork
    usable: Flags
    clock: Clock
    zero: int
    event: Ints
    time: Ints
    trip: Ints
    headways: Mapping[int, int]

    @cached_property
    def time_of_day(self) -> Ints:
        """The time of each copy, in seconds after midnight."""
        return self.zero + self.clock.seconds(self.time)

    @cached_property
    def arcs(self) -> Arcs:
        """The rolled-out activities, ordered by periodic activity. The headways within a run come last."""
        columns = np.hstack([self._connections(), self._headways()])
        return Arcs(*np.hstack([columns[:, np.argsort(columns[0], kind="stable")], self._own_headways()]))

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

    def only(self, chosen: Flags | Ints) -> Rollout:
        """The rollout with only these copies of events, in this order."""
        return replace(self, event=self.event[chosen], time=self.time[chosen], trip=self.trip[chosen])

    def _trip_ends(self) -> list[tuple[int, int]]:
        place = np.zeros(len(self.network.events), dtype=np.int64)
        for run in self.network.runs:
            place[run.events] = np.arange(len(run.events))
        order = np.lexsort((place[self.event], self.trip))
        _, begin, count = np.unique(self.trip[order], return_index=True, return_counts=True)
        return sorted(zip(order[begin].tolist(), order[begin + count - 1].tolist(), strict=True))

    def _copies(self, events: Ints) -> tuple[Ints, Ints]:
        """All copies of these periodic events, each event's by time: a position in `events`, and that of the copy."""
        by_time = np.argsort(self.time, kind="stable")
        position, place = matching_pairs(events, self.event[by_time])
        return position, by_time[place]

    def _connections(self) -> Ints:
        """From each copy of the tail to the next on its trip, or else to the head's first copy that can be reached."""
        activities = self.network.activities
        wanted = np.flatnonzero(self.usable & (activities.kind != Kind.HEADWAY))
        position, tail = self._copies(activities.tail[wanted])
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
        # One sorted key stands for the pair of event and value. The width keeps the keys of two events apart.
        width = 2 * max(np.abs(values).max(initial=0), np.abs(least).max(initial=0)) + 1
        keys = self.event * width + values
        order = np.argsort(keys, kind="stable")
        return order[np.searchsorted(keys[order], events * width + least).clip(max=len(order) - 1)]

    def _headways(self) -> Ints:
        """A pair of opposite activities between any two copies; an aperiodic timetable keeps one of them.

        If frequency is an attribute, LinTim lists a headway several times, shifted by the lines' intervals and even
        beyond the period. The copies take the place of these shifts, so only the least lower bound is kept.
        """
        activities, period = self.network.activities, self.network.period
        wanted = np.flatnonzero(activities.kind == Kind.HEADWAY)
        position, tail = self._copies(activities.tail[wanted])
        pair, head = self._copies(activities.head[wanted[position]])
        activity, tail = wanted[position[pair]], tail[pair]
        lower, upper = activities.lower[activity] % period, activities.upper[activity] % period
        upper[(upper == 0) & (activities.upper[activity] > 0)] = period  # a headway of 0 has the bounds 0 and T
        arcs = _both_ways(activity, tail, head, lower, upper, period)
        by_lower = np.argsort(Arcs(*arcs).lower, kind="stable")
        _, first = np.unique((Arcs(*arcs).tail * len(self.event) + Arcs(*arcs).head)[by_lower], return_index=True)
        return arcs[:, np.sort(by_lower[first])]

    def _own_headways(self) -> Ints:
        """The same pairs between the copies of one departure, so that a delayed trip holds up the next one."""
        departures, headway = np.array(sorted(self.headways.items()), dtype=np.int64).reshape(-1, 2).T
        number, tail = self._copies(departures)
        pair, head = self._copies(self.event[tail])
        in_order = self.time[tail[pair]] < self.time[head]
        number, tail, head = number[pair[in_order]], tail[pair[in_order]], head[in_order]
        period = self.network.period
        return _both_ways(-1 - number, tail, head, headway[number], period - headway[number], period)


def period_rollout(dataset: Dataset, plan: Plan, periods: int) -> Rollout:
    """Whole runs that start in the periods of operation. Its trips are those of `vehicles.trips.roll_out`.

    The copies of an event are in the order of their times.
    """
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
    # If frequency is an attribute, LinTim numbers an event's copies departure by departure, as the trips are numbered.
    rollout = rollout.only(np.lexsort((rollout.trip, rollout.event)))
    inside = (rollout.time_of_day >= clock.start) & (rollout.time_of_day <= latest)
    if dataset.settings.flag("rollout_whole_trips"):
        return rollout.only(~np.isin(rollout.trip, rollout.trip[~inside]))
    rollout = rollout.only(inside)
    return rollout.only(np.isin(np.arange(len(rollout.event)), [rollout.arcs.tail, rollout.arcs.head]))


def checked_window_rollout(dataset: Dataset, plan: Plan) -> Rollout:
    """As `window_rollout`, but a window in which none of the plan's lines has a trip raises an `InputError`."""
    settings, rollout, faults = dataset.settings, window_rollout(dataset, plan), Faults()
    earliest, latest = settings.integer("DM_earliest_time"), settings.integer("DM_latest_time")
    if latest < earliest or (rollout.network.runs and not len(rollout.event)):
        trip = "whole trip" if settings.flag("rollout_whole_trips") else "trip"
        flaw = "ends before it begins" if latest < earliest else f"holds no {trip}"
        key = "DM_latest_time" if settings.is_chosen("DM_latest_time") else "DM_earliest_time"
        cause = f"gives a clock window that {flaw}: from {earliest} to {latest} seconds after midnight"
        settings.blame(key, cause, "Set DM_latest_time well after DM_earliest_time", faults)
    faults.raise_any()
    return rollout


def window_trips(dataset: Dataset, plan: Plan) -> tuple[Trip, ...]:
    """The trips that LinTim's ro-rollout and ro-trips make of the plan's timetable."""
    return checked_window_rollout(dataset, plan).trips(dataset.instance)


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
    event, time, trip = table[:, np.lexsort((table[1], table[0]))]
    return Rollout(network, usable, Clock.of(dataset), zero, event, time, trip, _headways_of(dataset.instance, network))


def _headways_of(instance: Instance, network: EventNetwork) -> dict[int, int]:
    edges = drive_edges(instance, network)
    return {
        int(network.activities.tail[drive]): edge.headway for drive, edge in edges.items() if edge.headway is not None
    }


def _both_ways(activity: Ints, tail: Ints, head: Ints, lower: Ints, upper: Ints, period: int) -> Ints:
    """Each of these headways, followed by the one that holds if its two events swap their order."""
    there, back = [activity, tail, head, lower, upper], [activity, head, tail, period - upper, period - lower]
    return np.stack([there, back], axis=2).reshape(len(Arcs._fields), -1)
