"""The runs between a day's trips and its depots: what they cost, and when a vehicle goes back in a gap."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from lintegrate.day.plan import DayPlan
from lintegrate.day.rules import HOUR, MINUTE
from lintegrate.day.trips import Day, links_of
from lintegrate.formats.gtfs.geography import flat_map, points_of
from lintegrate.transit.arrays import Flags, Floats, Ints


@dataclass(frozen=True, eq=False)
class DepotRuns:
    """Each array has a row for each trip and a column for each depot.

    Attributes
    ----------
    metres_out, metres_back
        The empty runs from the depot to the trip's first stop, and from its last stop to the depot.
    serves
        Whether the depot may serve the trip's route.
    """

    day: Day
    metres_out: Floats
    metres_back: Floats
    serves: Flags

    @classmethod
    def of(cls, day: Day) -> DepotRuns:
        """The runs of a day that has depots."""
        stops = points_of(day.service.places[key] for key in day.service.platforms)
        depots = 1000 * flat_map(points_of(depot.place for depot in day.depots), around=stops)
        metres = day.metres_between(day.position[:, None], depots)
        serves = [[own.routes is None or trip.route in own.routes for own in day.depots] for trip in day.service.trips]
        return cls(day, metres[day.origin], metres[day.destination], np.array(serves))

    def cost(self, metres: Floats) -> Floats:
        """What runs of these lengths cost. They are paid by the hour and by the kilometre."""
        rules = self.day.rules
        return rules.hour_cost / HOUR * self.day.empty_seconds(metres) + rules.empty_km_cost / 1000 * metres

    def ready(self, shifts: Ints) -> Floats:
        """When a vehicle that goes back after each trip may leave the depot again.

        It rests, runs to the depot and stays there. Runs within one place take no time, so a way through the depot
        could be quicker than the straight run. The stay is at least long enough to rule that out.
        """
        day, rules = self.day, self.day.rules
        stay = max(MINUTE * rules.depot_stay, day.empty_seconds(np.array(2 * rules.detour * rules.same_place)) + 1)
        free = day.end + MINUTE * shifts + np.maximum(day.rest, day.dwell_after)
        return free[:, None] + day.empty_seconds(self.metres_back) + stay

    def due(self, shifts: Ints) -> Floats:
        """When a vehicle must leave the depot to be at each trip's first stop in time."""
        day = self.day
        return (day.start + MINUTE * shifts - day.dwell_before)[:, None] - day.empty_seconds(self.metres_out)

    def savings(self, earlier: Ints, later: Ints, shifts: Ints) -> Floats:
        """What the vehicle of each link saves by going back, for each depot. Only a bus may, if it has the time."""
        day = self.day
        straight = day.link_costs(earlier, later, shifts)
        straight -= day.rules.route_change_cost * (day.route[earlier] != day.route[later])
        saved = straight[:, None] - self.cost(self.metres_back[earlier] + self.metres_out[later])
        is_free = day.is_bus[earlier] & (day.through[earlier] != later)
        has_time = self.ready(shifts)[earlier] <= self.due(shifts)[later]
        return np.where(is_free[:, None] & has_time & (saved > 1e-9), saved, 0)


class DepotVisits(NamedTuple):
    """The runs of a plan from and to its depots. Each array has a value for each trip.

    Attributes
    ----------
    comes_from_depot, goes_to_depot
        Whether there is such a run before the trip, and after it. That is so at the ends of a tour, and at a return.
    metres_out, metres_back
        The lengths of those runs, or 0.
    """

    comes_from_depot: Flags
    goes_to_depot: Flags
    metres_out: Floats
    metres_back: Floats

    @classmethod
    @lru_cache(maxsize=2)  # A table of blocks asks once for each block.
    def of(cls, day: Day, plan: DayPlan) -> DepotVisits:
        """The visits of a plan. It has none if it has no depots."""
        if plan.depots is None:
            return cls(*np.zeros((2, len(day)), dtype=bool), *np.zeros((2, len(day))))
        runs, (earlier, later) = DepotRuns.of(day), links_of(plan.following)
        comes, goes = day.is_planned.copy(), day.is_planned.copy()
        saved = runs.savings(earlier, later, plan.shifts)[np.arange(len(earlier)), plan.depots[earlier]]
        comes[later] = goes[earlier] = saved > 0
        own = np.arange(len(day)), plan.depots
        return cls(comes, goes, comes * runs.metres_out[own], goes * runs.metres_back[own])

    def link_metres(self, day: Day, earlier: Ints, later: Ints) -> Floats:
        """How far the vehicle runs empty on each of the plan's links, straight or through its depot."""
        straight = day.empty_metres(day.destination[earlier], day.origin[later])
        return np.where(self.goes_to_depot[earlier], self.metres_back[earlier] + self.metres_out[later], straight)


def broken_by_depots(day: Day, plan: DayPlan) -> dict[str, Flags]:
    """For each rule of the depots, the trips that break it."""
    if not day.depots:
        return {}
    depots = np.full(len(day), -1) if plan.depots is None else plan.depots
    has_depot = (depots >= 0) & (depots < len(day.depots))
    if (lacks_depot := day.is_planned & ~has_depot).any():
        return {"has no depot": lacks_depot}
    trips, (earlier, later) = np.arange(len(day)), links_of(plan.following)
    is_first = day.is_planned & ~np.isin(trips, later)
    is_overfull = vehicles_by_depot(day, plan) > places_of(day)
    return {
        "is followed by a trip of another depot": np.isin(trips, earlier[depots[earlier] != depots[later]]),
        "is run from a depot that may not serve its route": day.is_planned & ~DepotRuns.of(day).serves[trips, depots],
        "begins a block at a depot that has too few places": is_first & is_overfull[depots],
    }


def vehicles_by_depot(day: Day, plan: DayPlan) -> Ints:
    """How many vehicles each depot sends out."""
    first_trips = np.setdiff1d(np.flatnonzero(day.is_planned), plan.following)
    return np.bincount([] if plan.depots is None else plan.depots[first_trips], minlength=len(day.depots))


def places_of(day: Day) -> Ints:
    """The places of each depot. One without a limit has a place for every trip."""
    return np.array([len(day) if depot.places is None else depot.places for depot in day.depots])
