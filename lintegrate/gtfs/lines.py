"""Turns the trips of a period into lines with their published times."""

from __future__ import annotations

import logging
import math
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lintegrate.formats.gtfs.calls import BY_PHONE, NOT_AT_ALL, Calls
from lintegrate.formats.gtfs.day import DayTrip
from lintegrate.formats.limits import MAX_FREQUENCY
from lintegrate.formats.tables.text import shown
from lintegrate.gtfs.labels import Pattern
from lintegrate.gtfs.period import Period
from lintegrate.gtfs.stops import Stops
from lintegrate.transit.arrays import Ints
from lintegrate.transit.events import EventNetwork
from lintegrate.transit.lines import departure_offset
from lintegrate.transit.rules import Call
from lintegrate.words import counted

logger = logging.getLogger(__name__)


class PublishedLine(NamedTuple):
    """Runs with the same stops and times, evenly spaced over the period.

    Attributes
    ----------
    times
        The time units from the first departure to each event of a run: departure, arrival, departure and so on.
    starts
        When each run leaves, in time units from the start of the period.
    trips
        The trip that each run stands for.
    """

    pattern: Pattern
    times: tuple[int, ...]
    starts: tuple[int, ...]
    trips: tuple[DayTrip, ...]

    @property
    def drives(self) -> list[int]:
        """The running time to each stop after the first."""
        return np.diff(self.times)[::2].tolist()

    @property
    def dwells(self) -> list[int]:
        """The dwell at each stop between the two ends."""
        return np.diff(self.times)[1::2].tolist()


def seconds_per_unit(period: Period) -> int:
    """The longest time unit, up to a minute, in which every published time is whole. So nothing is rounded."""
    unit = math.gcd(60, period.start)
    for calls in period.calls:
        times = np.column_stack([calls.arrival, calls.departure])[calls.is_timed].ravel()[1:-1]
        unit = math.gcd(unit, *times.tolist())
    return unit


def published_lines(
    period: Period, stops: Stops, unit: int, peculiarities: Mapping[DayTrip, Hashable]
) -> dict[int, PublishedLine]:
    """The lines by id. Every trip of the period is one run of one line, whose trips have the same `peculiarities`."""
    alike: dict[tuple[Pattern, tuple[int, ...], Hashable], dict[int, list[DayTrip]]] = defaultdict(dict)
    trips = zip(period.trips, period.calls, strict=True)
    for trip, calls in sorted(trips, key=lambda each: (each[0].route, each[0].direction)):
        pickup, drop_off = (tuple(str(kind or "") for kind in each.tolist()) for each in (calls.pickup, calls.drop_off))
        pattern = Pattern(trip.route, trip.direction, trip.headsign, trip.platforms, pickup, drop_off)
        by_start = alike[pattern, _event_times(calls, unit), peculiarities[trip]]
        by_start.setdefault((trip.start - period.start) // unit, []).append(trip)
    lines = [
        PublishedLine(pattern, times, starts, tuple(by_start[start].pop() for start in starts))
        for (pattern, times, _), by_start in alike.items()
        for starts in _evenly_spaced([start for start in by_start for _ in by_start[start]], period.seconds // unit)
    ]
    return dict(enumerate(_with_directions(lines, stops), 1))


def closed_calls(lines: Mapping[int, PublishedLine]) -> tuple[frozenset[Call], frozenset[Call]]:
    """The calls at which nobody may board, and those at which nobody may alight.

    A call that must be booked is closed too, unless all passengers must book. Nobody boards at the last stop or alights
    at the first, so a restriction there changes nothing.
    """
    pickup: dict[Call, int] = {}
    drop_off: dict[Call, int] = {}
    for number, line in lines.items():
        pickup |= {(number, place): int(kind or 0) for place, kind in enumerate(line.pattern.pickup[:-1])}
        drop_off |= {(number, place): int(kind or 0) for place, kind in enumerate(line.pattern.drop_off[1:], 1)}
    all_must_book = any({*kinds.values()} <= {NOT_AT_ALL, BY_PHONE} for kinds in (pickup, drop_off))
    if booked := {number for kinds in (pickup, drop_off) for (number, _), kind in kinds.items() if kind == BY_PHONE}:
        logger.warning(
            "Passengers must book ahead for some calls of %s, such as %s. %s.",
            counted(sum(len(lines[number].trips) for number in booked), "trip"),
            shown(lines[min(booked)].trips[0].id),
            "As there is no other way to travel, the model lets them"
            if all_must_book
            else "In the model nobody boards or alights there",
        )
    closed = {NOT_AT_ALL} if all_must_book else {NOT_AT_ALL, BY_PHONE}
    return _with_kinds(pickup, closed), _with_kinds(drop_off, closed)


def _with_kinds(kinds: Mapping[Call, int], wanted: set[int]) -> frozenset[Call]:
    return frozenset(call for call, kind in kinds.items() if kind in wanted)


def published_timetable(network: EventNetwork, lines: Mapping[int, PublishedLine]) -> Ints:
    """The time of each event of the lines' network."""
    timetable = np.zeros(len(network.events), dtype=np.int64)
    for run in network.runs:
        line = lines[run.line]
        timetable[run.events] = (line.starts[run.repetition - 1] + np.array(line.times)) % network.period
    return timetable


def _event_times(calls: Calls, unit: int) -> tuple[int, ...]:
    """The time units from the first departure to each event. Only interpolated times need rounding."""
    seconds = np.column_stack([calls.arrival, calls.departure]).ravel()[1:-1]
    return tuple(np.rint((seconds - seconds[0]) / unit).astype(np.int64).tolist())


def _evenly_spaced(starts: Sequence[int], period: int) -> Iterator[tuple[int, ...]]:
    """Divide departures into evenly spaced groups, the largest first. A departure that fits none is its own group."""
    left = Counter(starts)
    for frequency in range(min(len(left), MAX_FREQUENCY), 0, -1):
        offsets = [departure_offset(repetition + 1, frequency, period) for repetition in range(frequency)]
        for first in sorted(left):
            while all(left[(first + offset) % period] for offset in offsets):
                group = tuple((first + offset) % period for offset in offsets)
                left.subtract(group)
                yield group


def _with_directions(lines: list[PublishedLine], stops: Stops) -> Iterator[PublishedLine]:
    """A line without a direction_id gets one by comparison with the longest line of its route."""
    references: dict[str, Pattern] = {}
    for line in sorted(lines, key=lambda line: (not line.pattern.direction, -len(line.times))):
        references.setdefault(line.pattern.route, line.pattern)
    for line in lines:
        reference = references[line.pattern.route]
        inferred = int(reference.direction or 0) ^ _runs_against(line.pattern, reference, stops)
        yield line._replace(pattern=replace(line.pattern, direction=line.pattern.direction or str(inferred)))


def _runs_against(pattern: Pattern, reference: Pattern, stops: Stops) -> bool:
    """The steps that both make decide, which also works for loops. Without any, the direction from end to end does."""
    ours, theirs = ([stops.stop_of[platform] for platform in each.platforms] for each in (pattern, reference))
    along, against = (len(set(pairwise(path)) & set(pairwise(theirs))) for path in (ours, ours[::-1]))
    if along != against:
        return against > along
    first, second = (stops.points[path[-1] - 1] - stops.points[path[0] - 1] for path in (ours, theirs))
    return bool(first @ second < 0)
