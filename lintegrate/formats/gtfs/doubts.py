"""Finds what a feed says clearly, but can hardly mean: copies of trips, impossible speeds and made-up positions."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np

from lintegrate.formats.gtfs.catalogue import Route
from lintegrate.formats.gtfs.day import DayTrip, ServiceDay
from lintegrate.formats.gtfs.files import FeedFiles
from lintegrate.formats.gtfs.geography import points_of
from lintegrate.formats.gtfs.times import short_time
from lintegrate.formats.gtfs.trips import Frequency
from lintegrate.formats.tables.text import shown
from lintegrate.transit.arrays import Floats

_ROUNDING_SECONDS = 60
"""A feed with whole minutes may show a drive as this much shorter than it is."""
_LEAST_KM_OF_A_TRIP = 0.3
_FAR_KM, _FAR_FACTOR = 20, 10
_FAR_SPEED_FACTOR = 2


def far_platforms(day: ServiceDay, routes: Mapping[str, Route]) -> dict[str, float]:
    """The platforms whose position must be a placeholder, each with its kilometres from the middle of the feed.

    Such a platform lies far from the others, and a trip that calls there would have to run at an impossible speed.
    """
    points = points_of(day.places[key] for key in day.platforms)
    if not (is_known := ~np.isnan(points[:, 0])).any():
        return {}
    away = np.linalg.norm(points - np.median(points[is_known], axis=0), axis=1)
    is_far = away > max(_FAR_KM, _FAR_FACTOR * np.median(away[is_known]))
    way = _way(day, points)
    km = way[day.first_call[1:] - 1] - way[day.first_call[:-1]]
    seconds = np.array([trip.end - trip.start for trip in day.trips])
    is_impossible = km > _FAR_SPEED_FACTOR * _top_speeds(day, routes) * (seconds + _ROUNDING_SECONDS)
    reached_in_time = day.calls.platform[~is_impossible[day.trip_of_calls]]
    is_far &= np.bincount(day.calls.platform, minlength=len(is_far)) > 0
    is_far[reached_in_time] = False
    return {day.platforms[number]: float(away[number]) for number in np.flatnonzero(is_far)}


def note_impossible_speeds(day: ServiceDay, routes: Mapping[str, Route], files: FeedFiles) -> None:
    """Name each trip that takes no time at all, or that covers a stretch faster than its mode can."""
    calls, trip_of_call = day.calls, day.trip_of_calls
    way, ends = _way(day, points_of(day.places[key] for key in day.platforms)), np.arange(len(calls))
    # A stretch leads to a call from the one before it, or from the first of all those that have the same time.
    is_first = ends == day.first_call[trip_of_call]
    takes_time = is_first | (calls.arrival > np.roll(calls.departure, 1))
    begins = np.where(takes_time, ends - 1 + is_first, np.maximum.accumulate(np.where(takes_time, ends, 0)))
    km, seconds = way - way[begins], np.maximum(0, calls.arrival - calls.departure[begins])
    most_km = _top_speeds(day, routes)[trip_of_call] * (seconds + _ROUNDING_SECONDS)
    most_km[np.array([trip.start == trip.end for trip in day.trips])[trip_of_call]] = _LEAST_KM_OF_A_TRIP
    too_fast = np.flatnonzero(km > most_km)
    too_fast = too_fast[np.argsort(km[too_fast], kind="stable")]
    for number, call in dict(zip(trip_of_call[too_fast].tolist(), too_fast.tolist(), strict=True)).items():
        first, last = (shown(day.platforms[calls.platform[each]]) for each in (begins[call], call))
        time = f"{seconds[call]:,} seconds" if seconds[call] else "no time"
        cause = f"trip {shown(day.trips[number].id)} runs {km[call]:,.1f} km from stop {first} to {last} in {time}"
        files.note(cause, "It is kept; check its times and the positions", "stop_times.txt", int(calls.line[call]))


def note_copies(day: ServiceDay, files: FeedFiles) -> None:
    """Name the trips that have the stops and the times of another one."""
    originals: dict[tuple[object, ...], DayTrip] = {}
    for trip in day.trips:
        original = originals.setdefault((trip.platforms, trip.start, trip.end), trip)
        if original is not trip:
            cause = f"trip {shown(trip.id)} has the same stops and times as trip {shown(original.id)} on {day.date}"
            files.note(cause, "Both count; remove one if it is a copy", "trips.txt", trip.line)


def note_overlaps(trip: str, rows: Sequence[Frequency], files: FeedFiles) -> None:
    """Name the rows of frequencies.txt that repeat a trip at the same time of day."""
    for earlier, later in pairwise(sorted(rows, key=lambda row: (row.starts.start, row.starts.stop))):
        if later.starts.start < earlier.starts.stop:
            since = short_time(later.starts.start)
            cause = f"from {since} this interval of trip {shown(trip)} overlaps the one in line {earlier.line}"
            files.note(cause, "The departures of both count", "frequencies.txt", later.line)


def _way(day: ServiceDay, points: Floats) -> Floats:
    """The straight kilometres up to each call. Only differences within a trip mean anything."""
    steps = np.linalg.norm(np.diff(points[day.calls.platform], axis=0), axis=1)
    return np.concatenate([[0], np.cumsum(np.nan_to_num(steps))])


def _top_speeds(day: ServiceDay, routes: Mapping[str, Route]) -> Floats:
    """The most kilometres that each trip can cover in a second."""
    return np.array([routes[trip.route].mode.top_speed for trip in day.trips]) / 3600
