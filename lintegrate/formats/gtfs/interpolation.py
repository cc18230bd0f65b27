"""Fills in what a feed leaves blank between two known values: the positions of stops, and the times of calls."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from lintegrate.formats.gtfs.calls import Calls
from lintegrate.formats.gtfs.catalogue import Place
from lintegrate.formats.gtfs.geography import degrees_of, points_of
from lintegrate.transit.arrays import Floats


def guessed_places(places: Mapping[str, Place], paths: Iterable[tuple[str, ...]]) -> dict[str, Place]:
    """The platforms without a position, each placed between its neighbours on a path that has some with one."""
    guessed: dict[str, Place] = {}
    for path in sorted(paths):
        along = [guessed.get(key) or places[key] for key in path]
        known = [number for number, place in enumerate(along) if not math.isnan(place.latitude)]
        if 0 < len(known) < len(path):
            axes = points_of(along[number] for number in known).T
            points = np.column_stack([np.interp(range(len(path)), known, axis) for axis in axes])
            for key, place, (north, east) in zip(path, along, degrees_of(points).round(6).tolist(), strict=True):
                if math.isnan(place.latitude):
                    guessed.setdefault(key, replace(place, latitude=north, longitude=east))
    return guessed


def with_all_times(calls: Calls, points: Floats) -> Calls:
    """The calls of some trips with their blank times filled in. `points` are the platforms' positions in space.

    The time between two timed calls is shared by the distance along the shape, or else straight, or else by count.
    """
    if calls.is_timed.all():
        return calls
    timed, blank = np.flatnonzero(calls.is_timed), np.flatnonzero(~calls.is_timed)
    gap = np.cumsum(calls.is_timed)[:-1] - 1  # For each step to the next call, the last timed call before it.
    steps = np.ones(len(gap))
    with np.errstate(invalid="ignore"):
        for lengths in (np.linalg.norm(np.diff(points[calls.platform], axis=0), axis=1), np.diff(calls.distance)):
            total = np.bincount(gap, np.where(lengths >= 0, lengths, np.nan))[gap]
            np.divide(lengths, total, out=steps, where=(total > 0) & (total < np.inf))
    way = np.concatenate([[0], np.cumsum(steps)])
    before, after = timed[gap[blank]], timed[gap[blank] + 1]
    share = (way[blank] - way[before]) / (way[after] - way[before])
    seconds = np.round(share * (calls.arrival[after] - calls.departure[before]), 3)  # Without the noise of the sum.
    arrival, departure = calls.arrival.copy(), calls.departure.copy()
    arrival[blank] = departure[blank] = calls.departure[before] + np.rint(seconds)
    return replace(calls, arrival=arrival, departure=departure)
