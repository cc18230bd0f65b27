"""What is decided for a day: how far each trip moves, and which vehicle runs it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from lintegrate.day.trips import NO_TRIP, Day
from lintegrate.transit.arrays import Ints, freeze_arrays


@dataclass(frozen=True, eq=False)
class DayPlan:
    """`shifts` has the minutes by which each trip moves, and `following` the next trip of its vehicle or `NO_TRIP`.

    If the day has depots, `depots` has that of each trip's vehicle, and −1 for a trip that is not planned.
    """

    shifts: Ints
    following: Ints
    depots: Ints | None = None

    def __post_init__(self) -> None:
        freeze_arrays(self)

    def tours(self, day: Day) -> list[list[int]]:
        """The trips of each vehicle. The vehicles are in the order in which they begin."""
        following, first = self.following.tolist(), np.setdiff1d(np.flatnonzero(day.is_planned), self.following)
        tours = [[trip] for trip in first[np.argsort((day.start + 60 * self.shifts)[first], kind="stable")].tolist()]
        for tour in tours:
            while following[tour[-1]] != NO_TRIP:
                tour.append(following[tour[-1]])
        return tours


def no_shifts(day: Day) -> Ints:
    """The shifts of the published timetable."""
    return np.zeros(len(day), dtype=np.int64)


def published_plan(day: Day) -> DayPlan | None:
    """The operator's own blocks. It is `None` unless every planned trip is in one."""
    trips = (day.service.trips[number] for number in np.flatnonzero(day.is_planned))
    if not all(trip.block and not trip.is_repeated for trip in trips):
        return None
    following = day.published.copy()
    for trip in np.flatnonzero(day.is_planned):  # A block may also hold trips of routes that are not planned.
        while following[trip] != NO_TRIP and not day.is_planned[following[trip]]:
            following[trip] = day.published[following[trip]]
    return DayPlan(no_shifts(day), np.where(day.is_planned, following, NO_TRIP))
