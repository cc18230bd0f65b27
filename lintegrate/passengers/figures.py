"""What passengers meet in a timetable when they reach their origin evenly over the period."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from lintegrate.transit.arrays import Floats


class FullestDrive(NamedTuple):
    """The drive with the highest load factor. It leaves stop `origin` for stop `destination` at time `departure`."""

    line: int
    forward: bool
    origin: int
    destination: int
    departure: int
    load: float
    capacity: float


@dataclass(frozen=True, eq=False)
class JourneyFigures:
    """The whole journey, with the wait at the origin. Times are passenger time units per period.

    Attributes
    ----------
    origin_wait
        The sum of the waits at the origin, unweighted.
    f3_with_wait
        The perceived journeys and the weighted waits. The wait factor is 1 if the rules set none.
    excess_time
        The sum over the drives of their passengers above the capacity, times their duration.
    highest_load_factor, mean_load_factor
        The greatest load per capacity of a drive, and the passengers' time on all drives per time of all places.
    overfull_drives
        The number of drives in a period that carry more than their capacity.
    fullest
        The drive with the highest load factor, or `None` if nobody travels.
    loads
        The passengers on each activity.
    times, waits
        For each OD pair, one passenger's mean cost as in `f3_with_wait` and mean wait. Without a route both are
        infinite.
    """

    origin_wait: float
    f3_with_wait: float
    excess_time: float
    highest_load_factor: float
    mean_load_factor: float
    overfull_drives: int
    fullest: FullestDrive | None
    loads: Floats
    times: Floats
    waits: Floats
