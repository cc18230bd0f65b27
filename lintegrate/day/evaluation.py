"""Checks a day's plan against every rule, and says what its vehicles cost. No solver takes part."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lintegrate.day.depot_runs import DepotVisits, broken_by_depots
from lintegrate.day.plan import DayPlan
from lintegrate.day.rules import HOUR, MINUTE
from lintegrate.day.series import Series
from lintegrate.day.trips import NO_TRIP, Day, links_of
from lintegrate.transit.arrays import Flags, Ints


@dataclass(frozen=True)
class Operation:
    """What the vehicles of a plan do on one day.

    Attributes
    ----------
    at_once
        The most tours that are under way together. An operator's own blocks may be parts of a vehicle's day.
    hours
        The paid hours, with the trips themselves.
    least_layover, median_layover
        The minutes between two trips without the empty run. Through-runs do not count.
    """

    vehicles: int
    at_once: int
    cost: float
    hours: float
    empty_km: float
    route_changes: int
    least_layover: float | None
    median_layover: float | None


def operation(day: Day, plan: DayPlan) -> Operation:
    """The figures of the plan's tours."""
    rules, (earlier, later) = day.rules, links_of(plan.following)
    gaps = day.gaps(earlier, later, plan.shifts)
    visits, planned = DepotVisits.of(day, plan), np.flatnonzero(day.is_planned)
    metres, stays_out = visits.link_metres(day, earlier, later), ~visits.goes_to_depot[earlier]
    depot_metres = visits.metres_out + visits.metres_back
    paid = day.paid_seconds(gaps, metres)[stays_out].sum() + day.empty_seconds(depot_metres).sum()
    hours = float((day.end - day.start)[planned].sum() + paid) / HOUR
    vehicles, km = len(planned) - len(earlier), float(metres[stays_out].sum() + depot_metres.sum()) / 1000
    route_changes = int((day.route[earlier] != day.route[later]).sum())
    cost = rules.vehicle_cost * vehicles + rules.hour_cost * hours + rules.empty_km_cost * km
    cost += rules.route_change_cost * route_changes
    layovers = (gaps - day.empty_seconds(metres)).clip(0)[day.through[earlier] != later] / MINUTE
    least, median = (float(figure(layovers)) if len(layovers) else None for figure in (np.min, np.median))
    begins = np.sort((day.start + MINUTE * plan.shifts)[np.setdiff1d(planned, later)])
    ends = np.sort((day.end + MINUTE * plan.shifts)[np.setdiff1d(planned, earlier)])
    at_once = int((np.searchsorted(begins, begins, "right") - np.searchsorted(ends, begins, "right")).max(initial=1))
    return Operation(vehicles, at_once, cost, hours, km, route_changes, least, median)


def late_percent(day: Day, plan: DayPlan, simulated_days: int = 500) -> float:
    """The share of trips that leave late when each trip loses a random time, and layovers make up for what they can.

    Every plan of a day meets the same random delays. This is a yardstick for comparing plans, and not a forecast.
    """
    rules, random, visits = day.rules, np.random.default_rng(0), DepotVisits.of(day, plan)
    mean = rules.mean_delay / 100 * (day.end - day.start)
    lost = random.standard_exponential((len(day), simulated_days), dtype=np.float32) * mean[:, None].astype(np.float32)
    trips = np.setdiff1d(np.flatnonzero(day.is_planned), plan.following)
    delay, late = np.zeros((len(trips), simulated_days), dtype=np.float32), 0
    while (goes_on := plan.following[trips] != NO_TRIP).any():  # All vehicles run their next trip at once.
        earlier = trips[goes_on]
        trips = plan.following[earlier]
        empty = day.empty_seconds(visits.link_metres(day, earlier, trips))
        layover = (day.gaps(earlier, trips, plan.shifts) - empty).clip(0).astype(np.float32)
        delay = (delay[goes_on] + lost[earlier] - layover[:, None]).clip(0)
        late += int((delay > MINUTE * rules.late_after).sum())
    return 100 * late / (simulated_days * int(day.is_planned.sum()))


def violations(days: Sequence[Day], series: Series, plans: Sequence[DayPlan]) -> list[str]:
    """The rules that these plans break, each with a trip at which that happens. There is a plan for each day."""
    shift = np.zeros(len(series), dtype=np.int64)
    for own_series, plan in zip(series.of_trips, plans, strict=True):
        shift[own_series] = plan.shifts
    relative = shift[series.connecting] - shift[series.feeder]
    lose_a_transfer = series.feeder[(relative > 0) | (relative < -series.spare)]
    found = []
    for day, own_series, plan in zip(days, series.of_trips, plans, strict=True):
        broken = {
            "moves too far": (plan.shifts < series.earliest[own_series]) | (plan.shifts > series.latest[own_series]),
            "does not move with its series": plan.shifts != shift[own_series],
            "is in a series whose timed transfer is lost or gets longer": np.isin(own_series, lose_a_transfer),
        }
        broken |= _broken_by_tours(day, plan) | broken_by_depots(day, plan)
        for rule, is_broken in broken.items():
            if is_broken.any():
                trip = day.service.trips[int(is_broken.argmax())]
                found.append(f"On {day.service.date}, trip {trip.id!r} {rule} ({is_broken.sum():,} in all).")
    return found


def _broken_by_tours(day: Day, plan: DayPlan) -> dict[str, Flags]:
    """For each rule of the tours, the trips that break it. Tours cannot be loops, since every link leads forward."""
    earlier, later = links_of(plan.following)

    def among(trips: Ints) -> Flags:
        return np.bincount(trips, minlength=len(day)) > 0

    is_too_tight = day.gaps(earlier, later, plan.shifts) < day.needed_gaps(earlier, later)
    return {
        "is run by two vehicles": np.bincount(later, minlength=len(day)) > 1,
        "is in a block though its route is not planned": (among(earlier) | among(later)) & ~day.is_planned,
        "is cut off from its through-run": day.is_planned & (day.through != NO_TRIP) & (plan.following != day.through),
        "is followed by a trip that its vehicle cannot reach or run": among(earlier[is_too_tight]),
    }
