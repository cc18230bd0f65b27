"""A proved lower bound on the fleet of a day, over all the shifts that are allowed."""

from __future__ import annotations

from lintegrate.day.bound.drift import drifting_fleet
from lintegrate.day.series import Series
from lintegrate.day.trips import Day
from lintegrate.process.budget import Budget
from lintegrate.transit.arrays import Ints


def fleet_bound(day: Day, series: Series, of_trips: Ints, budget: Budget, known: int) -> int:
    """A number of vehicles below which no plan of this day can go. It is exact if nothing may move.

    `of_trips` is the day's entry of `series.of_trips`, and `known` is the fleet of some plan.
    """
    return drifting_fleet(day, series, of_trips)
