"""What a new timetable does to the passengers of each stop, hour and route, and to the vehicles of each minute."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array

from lintegrate.day.comparison import DayComparison, Side
from lintegrate.day.depot_runs import DepotVisits
from lintegrate.day.passengers.router import Router
from lintegrate.day.rules import LAST_HOUR, MINUTE
from lintegrate.day.trips import links_of
from lintegrate.report.day.routes import Routes
from lintegrate.transit.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Effects:
    """Each array has three rows: a share of all passengers, and what they add to the mean journey before and after.

    Passengers count for the stop and the hour in which they want to leave. Those of a stop are divided among the
    routes that leave there, by their departures on both sides together. So each array has the same sums.
    """

    by_stop: Floats
    by_hour: Floats
    by_route: Floats

    @classmethod
    def of(cls, comparison: DayComparison, routes: Routes) -> Effects:
        """The effects on the passengers on whom the two sides were scored."""
        sides, groups = (comparison.before, comparison.after), comparison.passengers
        shares = np.zeros((len(comparison.after.day.position), LAST_HOUR + 1))
        for group in groups:
            shares[group.origins] += group.passengers.sum(axis=2)[group.table_of_hour].T * group.share_of_hour

        def minutes(side: Side) -> Floats:
            if (kept := side.scored.score.minutes_by_start) is not None:
                return kept
            router = Router(side.day)
            return router.minutes_by_start(side.scored.plan.shifts, router.sample(groups))

        all_three = np.array([shares / (shares.sum() or 1), *map(minutes, sides)])
        by_stop = all_three.sum(axis=2)
        departures = _departures(comparison.before, routes) + _departures(comparison.after, routes)
        return cls(by_stop, all_three.sum(axis=1), by_stop / departures.sum(axis=1).clip(1e-9) @ departures)


def _departures(side: Side, routes: Routes) -> coo_array:
    """The departures at each stop (row) of each route (column). Arrivals decide only at a stop with no departure."""
    day = side.day
    weights = day.service.calls.may_board.astype(float)
    weights[day.service.first_call[1:] - 1] = 0
    places = day.service.calls.platform, routes.of_trips(day)[day.service.trip_of_calls]
    return coo_array((weights.clip(1e-6), places), shape=(len(day.position), len(routes)))


def vehicles_in_service(side: Side, minutes: int) -> Ints:
    """The vehicles in the middle of each minute from midnight on. A vehicle counts while its time is paid."""
    day, plan = side.day, side.scored.plan
    visits, (earlier, later) = DepotVisits.of(day, plan), links_of(plan.following)
    begins = side.starts - day.empty_seconds(visits.metres_out)
    after = day.empty_seconds(visits.metres_back)
    paid = day.paid_seconds(day.gaps(earlier, later, plan.shifts), visits.link_metres(day, earlier, later))
    after[earlier] = np.where(visits.goes_to_depot[earlier], after[earlier], paid)
    ends = day.end + MINUTE * plan.shifts + after
    moments = MINUTE * (np.arange(minutes) + 0.5)
    begun, ended = (np.sort(times[day.is_planned]).searchsorted(moments, "right") for times in (begins, ends))
    return begun - ended
