"""Distances on the earth, and the conversion between degrees and a flat map in kilometres."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from lintegrate.formats.gtfs.catalogue import Place
from lintegrate.transit.arrays import Floats

_EARTH_RADIUS_KM = 6371.0
_KM_PER_DEGREE = _EARTH_RADIUS_KM * np.pi / 180


def points_of(places: Iterable[Place]) -> Floats:
    """Places as points in space, in kilometres. Between near places the straight line is as long as the arc."""
    north, east = np.radians([(place.latitude, place.longitude) for place in places]).reshape(-1, 2).T
    return _EARTH_RADIUS_KM * np.column_stack(
        [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
    )


def degrees_of(points: Floats) -> Floats:
    """The latitude and longitude of points in space, a row for each."""
    x, y, z = points.T
    return np.degrees(np.column_stack([np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)]))


def flat_map(points: Floats, around: Floats | None = None) -> Floats:
    """Kilometres east and north of the centre of the points `around`, which by default are the points themselves."""
    centre = degrees_of((points if around is None else around).mean(axis=0, keepdims=True))[0]
    north, east = (degrees_of(points) - centre).T
    return _KM_PER_DEGREE * np.column_stack([_wrapped(east) * np.cos(np.radians(centre[0])), north])


def degrees_around(origin: tuple[float, float], flat: Floats) -> Floats:
    """The latitude and longitude of points that lie these kilometres east and north of an origin."""
    east, north = flat.T / _KM_PER_DEGREE
    return np.column_stack([origin[0] + north, _wrapped(origin[1] + east / np.cos(np.radians(origin[0])))])


def _wrapped(longitude: Floats) -> Floats:
    return (longitude + 180) % 360 - 180
