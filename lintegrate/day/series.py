"""Which trips move together, and how far they may move."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from lintegrate.day.changes import timed_transfers
from lintegrate.day.rules import HOUR, MINUTE
from lintegrate.day.trips import Day, groups_of, links_of, links_outside_blocks, numbered, promised_links
from lintegrate.transit.arrays import Ints, freeze_arrays


@dataclass(frozen=True, eq=False)
class Series:
    """The groups of trips that move together, on all the days that are planned together.

    Attributes
    ----------
    of_trips
        For each day, the series of each of its trips.
    earliest, latest
        The least and the greatest shift of each series.
    feeder, connecting, spare
        The timed transfers between two series. The connecting series may move earlier than the feeder by `spare`
        minutes at most, and never later.
    """

    of_trips: tuple[Ints, ...]
    earliest: Ints
    latest: Ints
    feeder: Ints
    connecting: Ints
    spare: Ints

    def __post_init__(self) -> None:
        freeze_arrays(self)

    def __len__(self) -> int:
        return len(self.earliest)

    @classmethod
    def of(cls, days: Sequence[Day], locked_routes: Collection[str] = ()) -> Series:
        """The series of these days. A trip that runs on several of them is in the same series on all."""
        trip = numbered([(own.id, own.start) for day in days for own in day.service.trips])
        trips_by_day = np.split(trip, np.cumsum([len(day) for day in days])[:-1])
        tied = np.concatenate([trips[_tied_pairs(day)] for day, trips in zip(days, trips_by_day, strict=True)])
        timed = []
        for day, trips in zip(days, trips_by_day, strict=True):
            arriving, leaving, wait = timed_transfers(day)
            timed.append(np.column_stack([trips[arriving], trips[leaving], wait // MINUTE]))
        transfers = np.concatenate(timed)
        tied = np.concatenate([tied, transfers[transfers[:, 2] == 0, :2]])
        series = groups_of(trip.max() + 1, *tied.T)

        limit = days[0].rules.max_shift
        earliest, latest = np.full(series.max() + 1, -limit), np.full(series.max() + 1, limit)
        for day, trips in zip(days, trips_by_day, strict=True):
            own_earliest, own_latest = shift_limits(day, locked_routes)
            np.maximum.at(earliest, series[trips], own_earliest)
            np.minimum.at(latest, series[trips], own_latest)
        transfers[:, :2] = series[transfers[:, :2]]
        transfers = np.unique(transfers[transfers[:, 0] != transfers[:, 1]], axis=0)
        return cls(tuple(series[trips] for trips in trips_by_day), earliest, latest, *transfers.T)

    @property
    def can_move(self) -> bool:
        """Whether any trip may move at all."""
        return bool((self.earliest < self.latest).any())


def shift_limits(day: Day, locked_routes: Collection[str]) -> tuple[Ints, Ints]:
    """The least and the greatest shift of each trip by itself."""
    trips = day.service.trips
    held = {key for row in links_outside_blocks(day.feed, day.service) for key in (row.from_trip, row.to_trip)}
    may_move = [trip.is_exact and trip.route not in locked_routes and trip.id not in held for trip in trips]
    is_free = day.is_planned & np.array(may_move)
    latest = day.rules.max_shift * is_free
    earliest = np.maximum(-latest, np.minimum(0, -((day.start - day.dwell_before) // MINUTE)))
    if day.rules.keep_span:
        # Each branch and each short working has its own span. A late short trip does not replace the last full one.
        branch = numbered([(trip.route, trip.direction, trip.platforms[0], trip.platforms[-1]) for trip in trips])
        first, last = np.unique(branch, return_index=True)[1], np.unique(branch[::-1], return_index=True)[1]
        latest[first] = earliest[len(trips) - 1 - last] = 0
    return earliest, latest


def _tied_pairs(day: Day) -> Ints:
    """A row for each pair of trips that must move together."""
    patterns = defaultdict(list)
    for number, trip in enumerate(day.service.trips):
        patterns[trip.route, trip.platforms].append(number)
    regular = (pair for trips in patterns.values() for pair in _regular_pairs(trips, day.start[trips].tolist()))
    pairs = [*zip(*links_of(day.through), strict=True), *promised_links(day.feed, day.service), *regular]
    return np.array(pairs, dtype=np.int64).reshape(-1, 2)


def _regular_pairs(trips: list[int], starts: list[int]) -> Iterator[tuple[int, int]]:
    """Among trips with the same stops: those that leave an hour apart, and three in a row at an even headway."""
    leaving_at = dict(zip(starts, trips, strict=True))
    for place, (trip, start) in enumerate(zip(trips, starts, strict=True)):
        yield trip, leaving_at[start]  # Twins stay twins, so that it does not matter which of them is in a series.
        if start + HOUR in leaving_at:
            yield trip, leaving_at[start + HOUR]
        if 0 < place < len(trips) - 1 and start - starts[place - 1] == starts[place + 1] - start <= HOUR:
            yield trip, trips[place - 1]
            yield trip, trips[place + 1]
