"""Where passengers can change between the trips of a day, and how long that takes."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.spatial import KDTree

from lintegrate.day.rules import MINUTE
from lintegrate.day.trips import Day, numbered
from lintegrate.formats.gtfs.day import DayTrip
from lintegrate.formats.gtfs.transfers import Transfer, TransferType
from lintegrate.transit.arrays import Ints, matching_pairs

_TIMED_WAITS_DIFFER = 2 * MINUTE
_AT_A_STOP, _BETWEEN_TRIPS = 1, 2


@dataclass(frozen=True, eq=False)
class Walks:
    """The pairs of stops that are within walking distance, in the order of the first. Each stop is 0 from itself."""

    from_stop: Ints
    to_stop: Ints
    seconds: Ints

    @classmethod
    def of(cls, day: Day) -> Walks:
        """The walks of a day, on the straight line."""
        near = KDTree(day.position).query_ball_point(day.position, day.rules.walk_distance, return_sorted=True)
        from_stop, to_stop = np.repeat(np.arange(len(near)), [len(stops) for stops in near]), np.concatenate(near)
        return cls(from_stop, to_stop, _walking_seconds(day, from_stop, to_stop))


@dataclass(frozen=True, eq=False)
class Changes:
    """The changes of a day, between *gates*.

    A gate is a stop, for those of its calls to which the same rows of transfers.txt apply. So most stops have one gate
    for arrivals and one for departures, and a route or a trip that a row names gets gates of its own.

    Attributes
    ----------
    arrival_gate, departure_gate
        The gates of each call.
    departure_stop
        The stop of each departure gate.
    from_gate, to_gate, seconds
        Each possible change with the time that it needs, in the order of `from_gate`.
    timed
        0, or how transfers.txt promises the change: by a row for the stop, or by one that names both trips.
    """

    arrival_gate: Ints
    departure_gate: Ints
    departure_stop: Ints
    from_gate: Ints
    to_gate: Ints
    seconds: Ints
    timed: Ints

    @classmethod
    def of(cls, day: Day, walks: Walks) -> Changes:
        """A change needs the usual time or the walk, unless transfers.txt says otherwise."""
        rows_at = _rows_by_stops(day)
        arrival_gate, arrival_stop, arriving = _gates(day, rows_at, side=0)
        departure_gate, departure_stop, leaving = _gates(day, rows_at, side=1)
        pairs = np.column_stack([walks.from_stop, walks.to_stop])
        pairs = np.unique(np.concatenate([pairs, np.array(list(rows_at), dtype=np.int64).reshape(-1, 2)]), axis=0)
        from_gate, pair = matching_pairs(arrival_stop, pairs[:, 0])
        change, to_gate = matching_pairs(pairs[pair, 1], departure_stop)
        from_gate, (from_stop, to_stop) = from_gate[change], pairs[pair[change]].T

        seconds = np.maximum(_walking_seconds(day, from_stop, to_stop), math.ceil(MINUTE * day.rules.change_time))
        count, platforms = len(day.position), day.service.platforms
        is_possible = np.isin(from_stop * count + to_stop, walks.from_stop * count + walks.to_stop)
        timed = np.zeros(len(seconds), dtype=np.int64)
        for place in np.flatnonzero(np.isin(from_stop * count + to_stop, [a * count + b for a, b in rows_at])):
            trips = arriving[from_gate[place]], leaving[to_gate[place]]
            row = day.feed.transfers.between(platforms[from_stop[place]], platforms[to_stop[place]], *trips)
            if row and not row.is_link:
                is_possible[place] = row.type != TransferType.FORBIDDEN
                if row.type == TransferType.TIMED:
                    timed[place] = _BETWEEN_TRIPS if row.from_trip and row.to_trip else _AT_A_STOP
                seconds[place] = seconds[place] if row.seconds is None else row.seconds
        kept = (values[is_possible] for values in (from_gate, to_gate, seconds, timed))
        return cls(arrival_gate, departure_gate, departure_stop, *kept)


def timed_transfers(day: Day) -> tuple[Ints, Ints, Ints]:
    """The arriving trip, the leaving trip and today's wait of each change that transfers.txt promises."""
    found = [np.zeros((0, 3), dtype=np.int64)]
    if any(row.type == TransferType.TIMED for row in day.feed.transfers.rows):
        found += _timed_transfers(day, Changes.of(day, Walks.of(day)))
    arriving, leaving, wait = np.concatenate(found).T
    return arriving, leaving, wait


def _timed_transfers(day: Day, changes: Changes) -> Iterator[Ints]:
    """A row that names no trips does not say which changes are timed, and many trips meet only by chance.

    We take the changes that wait hardly longer than a typical arrival at that stop waits for its first connection.
    """
    calls, first_call, trip = day.service.calls, day.service.first_call, day.service.trip_of_calls
    may_alight, may_board = calls.may_alight, calls.may_board
    may_alight[first_call[:-1]] = may_board[first_call[1:] - 1] = False
    for change in np.flatnonzero(changes.timed):
        arrival = np.flatnonzero(may_alight & (changes.arrival_gate == changes.from_gate[change]))[:, None]
        departure = np.flatnonzero(may_board & (changes.departure_gate == changes.to_gate[change]))
        wait = calls.departure[departure] - calls.arrival[arrival]
        is_meant = wait >= 0
        if changes.timed[change] == _AT_A_STOP:
            goes_back = calls.platform[departure + 1] == calls.platform[arrival - 1]
            is_meant &= (day.route[trip[departure]] != day.route[trip[arrival]]) & ~goes_back
            is_meant &= wait <= MINUTE * day.rules.timed_wait
            if is_meant.any():
                first_waits = np.where(is_meant, wait, np.inf).min(axis=1)[is_meant.any(axis=1)]
                is_meant &= wait <= np.median(first_waits) + _TIMED_WAITS_DIFFER
        row, column = np.nonzero(is_meant)
        yield np.column_stack([trip[arrival[row, 0]], trip[departure[column]], wait[row, column]])


def _walking_seconds(day: Day, from_stop: Ints, to_stop: Ints) -> Ints:
    metres = np.hypot(*(day.position[to_stop] - day.position[from_stop]).T)
    return np.ceil(metres / (day.rules.walk_speed / 3.6)).astype(np.int64)


def _rows_by_stops(day: Day) -> dict[tuple[int, int], list[Transfer]]:
    """The rows of transfers.txt for each pair of the day's stops that has some."""
    service, stops_of = day.service, defaultdict(list)
    for stop, key in enumerate(service.platforms):
        for name in {key, service.places[key].station} - {""}:
            stops_of[name].append(stop)
    stops_on: dict[str, list[int]] = defaultdict(list)
    for number, trip in enumerate(service.trips):
        stops_on[trip.id] = service.calls.platform[service.calls_of(number)].tolist()
    rows_at = defaultdict(list)
    for row in day.feed.transfers.rows:
        if not row.is_link:
            firsts = stops_of[row.from_stop] if row.from_stop else stops_on[row.from_trip]
            seconds = stops_of[row.to_stop] if row.to_stop else stops_on[row.to_trip]
            for pair in product(firsts, seconds):
                if (row.from_stop and row.to_stop) or pair[0] == pair[1]:
                    rows_at[pair].append(row)
    return rows_at


def _gates(day: Day, rows_at: dict[tuple[int, int], list[Transfer]], side: int) -> tuple[Ints, Ints, list[DayTrip]]:
    """The gate of each call, the stop of each gate, and a trip that uses it. Side 0 is arrivals, and 1 departures."""
    named: dict[int, set[tuple[str, str]]] = defaultdict(set)
    for stops, rows in rows_at.items():
        for row in rows:
            route, trip = (row.to_route, row.to_trip) if side else (row.from_route, row.from_trip)
            if route or trip:
                named[stops[side]].add(("trip", trip) if trip else ("route", route))

    def name_at(stop: int, trip: DayTrip) -> tuple[str, str] | None:
        return next((name for name in (("trip", trip.id), ("route", trip.route)) if name in named[stop]), None)

    stop, own_trip, trips = day.service.calls.platform, day.service.trip_of_calls, day.service.trips
    special = np.flatnonzero(np.isin(stop, list(named)))
    kind = np.zeros(len(stop), dtype=np.int64)
    kind[special] = 1 + numbered([name_at(stop[call], trips[own_trip[call]]) for call in special])
    _, sample, gate = np.unique(stop * (kind.max() + 1) + kind, return_index=True, return_inverse=True)
    return gate, stop[sample], [trips[number] for number in own_trip[sample]]
