"""A proved lower bound on the fleet of a day, over all the shifts that are allowed.

Each fleet gets two bounds, and the greater counts. The one in `drift` comes at once. The one in `potentials` knows that
a series has only one shift, and rises step by step.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from lintegrate.day.bound.drift import drift_bound
from lintegrate.day.bound.potentials import rising_bounds
from lintegrate.day.series import Series
from lintegrate.day.trips import Day, groups_of, links_of
from lintegrate.process.budget import Budget
from lintegrate.transit.arrays import Ints


def fleet_bound(day: Day, series: Series, of_trips: Ints, budget: Budget, known: int) -> int:
    """A number of vehicles below which no plan of this day can go. It is exact if nothing may move.

    `of_trips` is the day's entry of `series.of_trips`, and `known` is the fleet of some plan. The work ends when the
    bound meets that, no longer rises, or the budget is spent. `budget.iterations` limits the steps for each fleet.
    """
    bounds: list[int] = []
    turns: deque[tuple[int, Iterator[int]]] = deque()
    for fleet, own in enumerate(_separate_fleets(day)):
        bounds.append(drift_bound(own, series, of_trips))
        if (series.earliest < series.latest)[of_trips[own.is_planned]].any():
            turns.append((fleet, rising_bounds(own, series, of_trips, bounds[fleet], budget.iterations)))
    while turns and sum(bounds) < known and not budget.spent:
        fleet, rising = turns.popleft()
        if (bound := next(rising, None)) is not None:
            bounds[fleet] = bound
            turns.append((fleet, rising))
    return sum(bounds)


def _separate_fleets(day: Day) -> Iterator[Day]:
    """The day with only one fleet planned, for each fleet. Fleets that the operator's own links join count as one."""
    earlier, later = np.hstack([links_of(day.published), links_of(day.through)])
    group = groups_of(day.fleet.max() + 1, day.fleet[earlier], day.fleet[later])[day.fleet]
    for own in np.unique(group[day.is_planned]):
        yield replace(day, is_planned=day.is_planned & (group == own))
