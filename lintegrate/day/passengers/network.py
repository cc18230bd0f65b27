"""A day's timetable as the arrays that the connection scan reads."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lintegrate.day.changes import Changes, Walks
from lintegrate.day.rules import MINUTE
from lintegrate.day.trips import NO_TRIP, Day, groups_of, links_of
from lintegrate.formats.gtfs.transfers import TransferType
from lintegrate.transit.arrays import Flags, Ints, group_starts, matching_pairs

Numbers = NDArray[np.int32]

NO_GATE = -1


class Network(NamedTuple):
    """The *hops* of a day: the rides from one call of a trip to its next, with their published times.

    Hops are in the order of their trips, and the trips of a through-run follow each other. Each `first_…` array says
    where the entries of each item begin in the arrays that follow it.

    Attributes
    ----------
    from_gate, to_gate
        Where passengers board and alight, or `NO_GATE` if they may not. `changes.py` explains gates.
    goes_on
        Whether passengers may stay on board for the next hop.
    first_change, change_gate, change_seconds
        For each arrival gate, the departure gates to which passengers can change.
    first_access, access_gate, access_seconds
        For each stop, the departure gates that can be reached on foot.
    first_place
        For each departure gate, where its departures begin in a list of all. An unused place follows each gate, and
        one comes before the first.
    first_onward
        For each hop, where its changes begin in a list of the changes of all hops.
    penalty, longest
        The seconds that a change counts in addition, and the most that a journey counts.
    """

    trip: Numbers
    leaves: Numbers
    arrives: Numbers
    from_gate: Numbers
    to_gate: Numbers
    to_stop: Numbers
    goes_on: Flags
    first_change: Numbers
    change_gate: Numbers
    change_seconds: Numbers
    first_access: Numbers
    access_gate: Numbers
    access_seconds: Numbers
    first_place: Numbers
    first_onward: Numbers
    penalty: int
    longest: int


def network_of(day: Day, walks: Walks) -> Network:
    """The network of a day's published timetable."""
    calls, changes, trip = day.service.calls, Changes.of(day, walks), day.service.trip_of_calls
    call = np.flatnonzero(trip[1:] == trip[:-1])
    call = call[np.argsort(groups_of(len(day), *links_of(day.through))[trip[call]], kind="stable")]
    from_gate = np.where(calls.may_board, changes.departure_gate, NO_GATE)[call]
    to_gate = np.where(calls.may_alight, changes.arrival_gate, NO_GATE)[call + 1]
    this, following = trip[call[:-1]], trip[call[1:]]
    goes_on = np.r_[(this == following) | (_staying_on_board(day)[this] == following), False]
    first_change = group_starts(changes.from_gate, changes.arrival_gate.max() + 1)
    walk, access_gate = matching_pairs(walks.to_stop, changes.departure_stop)
    departures = np.bincount(from_gate[from_gate != NO_GATE], minlength=len(changes.departure_stop))

    def numbers(*arrays: Ints) -> list[Numbers]:
        return [array.astype(np.int32) for array in arrays]

    return Network._make(
        [
            *numbers(trip[call], calls.departure[call], calls.arrival[call + 1]),
            *numbers(from_gate, to_gate, calls.platform[call + 1]),
            goes_on,
            *numbers(first_change, changes.to_gate, changes.seconds),
            *numbers(group_starts(walks.from_stop[walk], len(day.position)), access_gate, walks.seconds[walk]),
            *numbers(np.cumsum(np.r_[1, departures + 1])),
            *numbers(np.cumsum(np.r_[0, np.diff(first_change)[to_gate] * (to_gate != NO_GATE)])),
            math.ceil(MINUTE * day.rules.change_penalty),
            math.ceil(MINUTE * day.rules.longest_journey),
        ]
    )


def _staying_on_board(day: Day) -> Ints:
    """The through-runs without those on which transfers.txt makes everybody get off."""
    through, trips = day.through.copy(), day.service.trips
    for earlier, later in zip(*links_of(day.through), strict=True):
        row = day.feed.transfers.links.get((trips[earlier].id, trips[later].id))
        if row and row.type == TransferType.BOARD_AGAIN:
            through[earlier] = NO_TRIP
    return through
