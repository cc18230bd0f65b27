"""The rules of a day know no tracks, so this finds the trains that a new timetable brings close together."""

from __future__ import annotations

import numpy as np

from lintegrate.day.rules import MINUTE
from lintegrate.day.trips import Day
from lintegrate.transit.arrays import Ints

CLOSE_MINUTES = 2
_MODES_WITH_SIGNALS = ("metro", "rail")


def trains_brought_close(day: Day, shifts: Ints) -> int:
    """The pairs of trains that now follow each other within `CLOSE_MINUTES`, and more closely than today."""
    service, calls, trip = day.service, day.service.calls, day.service.trip_of_calls
    is_train = np.array([day.feed.routes[own.route].mode.name in _MODES_WITH_SIGNALS for own in service.trips])
    call = np.flatnonzero((trip[:-1] == trip[1:]) & is_train[trip[:-1]])
    track = calls.platform[call] * len(service.platforms) + calls.platform[call + 1]
    leaves = calls.departure[call] + MINUTE * shifts[trip[call]]
    order = np.lexsort((leaves, track))
    call, headway = call[order], np.diff(leaves[order])
    todays_headway = np.abs(np.diff(calls.departure[call]))
    is_close = (np.diff(track[order]) == 0) & (headway < np.minimum(MINUTE * CLOSE_MINUTES, todays_headway))
    return len(np.unique(trip[call[:-1]][is_close] * len(day) + trip[call[1:]][is_close]))
