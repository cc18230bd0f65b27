"""Turns the trips of a period into lines with their published times."""

from __future__ import annotations

import logging
import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lintegrate.formats.limits import MAX_FREQUENCY
from lintegrate.gtfs.geography import points_of
from lintegrate.gtfs.labels import Pattern
from lintegrate.gtfs.period import Period
from lintegrate.gtfs.stops import Stops
from lintegrate.gtfs.trips import Call
from lintegrate.transit.arrays import Floats, Ints
from lintegrate.transit.events import EventNetwork
from lintegrate.transit.lines import departure_offset

logger = logging.getLogger(__name__)

_FORBIDDEN = "1"


class PublishedLine(NamedTuple):
    """Runs with the same stops and times, evenly spaced over the period.

    Attributes
    ----------
    times
        The time units from the first departure to each event of a run: departure, arrival, departure and so on.
    starts
        When each run leaves, in time units from the start of the period.
    """

    pattern: Pattern
    times: tuple[int, ...]
    starts: tuple[int, ...]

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
    for trip in period.trips:
        first = trip.calls[0].departure or 0
        times = (time - first for call in trip.calls for time in (call.arrival, call.departure) if time is not None)
        unit = math.gcd(unit, trip.start, *times)
    return unit


def published_lines(period: Period, stops: Stops, unit: int) -> dict[int, PublishedLine]:
    """The lines by id. Every trip of the period is one run of one line."""
    starts: dict[tuple[Pattern, tuple[int, ...]], list[int]] = defaultdict(list)
    for trip in sorted(period.trips, key=lambda trip: (trip.row.route, trip.row.direction, trip.start)):
        platforms, pickup, drop_off = zip(
            *((call.platform, call.pickup, call.drop_off) for call in trip.calls), strict=True
        )
        pattern = Pattern(trip.row.route, trip.row.direction, trip.row.headsign, platforms, pickup, drop_off)
        starts[pattern, _event_times(trip.calls, stops, unit)].append((trip.start - period.start) // unit)
    lines = [
        PublishedLine(pattern, times, spaced)
        for (pattern, times), departures in starts.items()
        for spaced in _evenly_spaced(departures, period.seconds // unit)
    ]
    _warn_of_restrictions(lines)
    return dict(enumerate(_with_directions(lines, stops), 1))


def published_timetable(network: EventNetwork, lines: Mapping[int, PublishedLine]) -> Ints:
    """The time of each event of the lines' network."""
    timetable = np.zeros(len(network.events), dtype=np.int64)
    for run in network.runs:
        line = lines[run.line]
        timetable[run.events] = (line.starts[run.repetition - 1] + np.array(line.times)) % network.period
    return timetable


def _event_times(calls: Sequence[Call], stops: Stops, unit: int) -> tuple[int, ...]:
    """A blank time is interpolated by distance between the published times on both sides."""
    times = np.array([(call.arrival, call.departure) for call in calls], dtype=float)
    times = (times - times[0, 1]) / unit
    timed = np.flatnonzero(~np.isnan(times[:, 0])).tolist()
    for before, after in pairwise(timed):
        if after > before + 1:
            shares = _shares_of_the_way(calls[before : after + 1], stops)[1:-1, None]
            times[before + 1 : after] = np.rint(times[before, 1] + shares * (times[after, 0] - times[before, 1]))
    return tuple(times.ravel()[1:-1].astype(np.int64).tolist())


def _shares_of_the_way(calls: Sequence[Call], stops: Stops) -> Floats:
    """How far each call lies between the first and the last: along the shape, or else straight, or else by count."""
    along_shape = np.diff(np.array([call.distance for call in calls], dtype=float))
    straight = np.linalg.norm(np.diff(points_of(stops.places[call.platform] for call in calls), axis=0), axis=1)
    usable = (steps for steps in (along_shape, straight) if (steps >= 0).all() and 0 < steps.sum() < np.inf)
    way = np.cumsum([0, *next(usable, np.ones(len(straight)))])
    return way / way[-1]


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


def _warn_of_restrictions(lines: list[PublishedLine]) -> None:
    """Nobody boards at the last stop or alights at the first, so a restriction there changes nothing."""
    boarding = sum(len(line.starts) * line.pattern.pickup[:-1].count(_FORBIDDEN) for line in lines)
    alighting = sum(len(line.starts) * line.pattern.drop_off[1:].count(_FORBIDDEN) for line in lines)
    if boarding or alighting:
        logger.warning(
            "pickup_type forbids boarding at %d calls, and drop_off_type forbids alighting at %d. "
            "The model lets passengers board and alight there. An export keeps the restrictions.",
            boarding,
            alighting,
        )
