"""The trips of one service day, with all their calls."""

from __future__ import annotations

import datetime
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lintegrate.formats.gtfs.calls import Calls
from lintegrate.formats.gtfs.catalogue import Place
from lintegrate.transit.arrays import Ints

THROUGH_RUN_SECONDS = 60
"""Passengers stay on board if a block goes on from the same platform within this time."""


class DayTrip(NamedTuple):
    """One departure of a trip. The fields up to `line` are those of its row in trips.txt.

    Attributes
    ----------
    platforms
        The stop_id of each call.
    start, end
        The first departure and the last arrival.
    is_repeated
        Whether frequencies.txt gives the departure. Then `id` is that of the template, which its repetitions share.
    is_exact
        Whether the times are published. They are not for a row of frequencies.txt without exact_times.
    """

    id: str
    route: str
    service: str
    direction: str
    headsign: str
    block: str
    line: int
    platforms: tuple[str, ...]
    start: int
    end: int
    is_repeated: bool = False
    is_exact: bool = True


@dataclass(frozen=True, eq=False)
class ServiceDay:
    """The trips that run on a date, in the order of their starts and then of their ids.

    Attributes
    ----------
    calls
        The calls of all trips, one trip after the other. Every call has its times.
    platforms
        The stop_ids at which the trips call, sorted. `calls.platform` holds places in this list.
    places
        All rows of stops.txt by id. Each of the `platforms` has a position.
    guessed
        The platforms whose position is not the feed's, but lies between their neighbours.
    """

    date: datetime.date
    trips: tuple[DayTrip, ...]
    calls: Calls
    platforms: tuple[str, ...]
    places: Mapping[str, Place]
    guessed: frozenset[str]

    @cached_property
    def first_call(self) -> Ints:
        """Where the calls of each trip begin, and where those of the last one end."""
        return np.cumsum([0, *(len(trip.platforms) for trip in self.trips)])

    @cached_property
    def trip_of_calls(self) -> Ints:
        """The number of each call's trip."""
        return np.repeat(np.arange(len(self.trips)), np.diff(self.first_call))

    @cached_property
    def departures_of(self) -> dict[str, list[DayTrip]]:
        """The trips by id. Only the id of a template has several."""
        departures = defaultdict(list)
        for trip in self.trips:
            departures[trip.id].append(trip)
        return dict(departures)

    def next_departure(self, key: str, after: DayTrip) -> DayTrip | None:
        """The first departure of the trip with this id that does not start before another trip has ended."""
        departures = self.departures_of.get(key, ())
        return next((trip for trip in departures if trip.start >= after.end and trip != after), None)

    def calls_of(self, trip: int) -> slice:
        """Where the calls of the trip with this number lie in the arrays of `calls`."""
        return slice(int(self.first_call[trip]), int(self.first_call[trip + 1]))

    def with_trips(self, trips: Sequence[DayTrip], sources: Sequence[int]) -> ServiceDay:
        """The day with other trips. Each has the calls of the trip numbered in `sources`, moved to its start."""
        chosen = np.array(sources, dtype=np.int64)
        begins, counts = self.first_call[chosen], np.diff(self.first_call)[chosen]
        calls = self.calls[np.arange(counts.sum()) + np.repeat(begins - np.cumsum(counts) + counts, counts)]
        starts = np.array([trip.start for trip in trips], dtype=np.int64)
        shifts = np.repeat(starts - self.calls.departure[begins], counts)
        is_served = np.bincount(calls.platform, minlength=len(self.platforms)) > 0
        platform = (np.cumsum(is_served) - 1)[calls.platform]
        calls = replace(calls, platform=platform, arrival=calls.arrival + shifts, departure=calls.departure + shifts)
        platforms = tuple(self.platforms[number] for number in np.flatnonzero(is_served))
        return replace(self, trips=tuple(trips), calls=calls, platforms=platforms)

    def block_links(self) -> list[tuple[int, int]]:
        """The numbers of the trips that follow each other in a published block.

        The repetitions of a template all carry its block_id, which says nothing of their vehicles. They are left out.
        """
        blocks = defaultdict(list)
        for number, trip in enumerate(self.trips):
            if trip.block and not trip.is_repeated:
                blocks[trip.block].append(number)
        return [link for block in blocks.values() for link in pairwise(block)]
