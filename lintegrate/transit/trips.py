"""Trips, and the tours in which vehicles run them."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

TIME_TOLERANCE = 1e-6
"""Trips read from files are in seconds, so their times in time units need not be whole."""

Tours = tuple[tuple[int, ...], ...]
"""A vehicle schedule: for each vehicle the positions of its trips, in order."""


@dataclass(frozen=True)
class Trip:
    """One run in one period, as a vehicle makes it. Times are time units since the start of operation.

    `first_event` and `last_event` are ids of periodic events. `expanded_events` holds the ids of the first and
    last rolled-out event, for a trip that came from a file.
    """

    line: int
    first_event: int
    last_event: int
    origin: int
    destination: int
    start: float
    end: float
    km: float
    expanded_events: tuple[int, int] | None = None


def links_of(tours: Tours) -> list[tuple[int, int]]:
    """The pairs of trips that one vehicle runs in a row."""
    return [link for tour in tours for link in pairwise(tour)]
