"""The planned days as the arrays that the moves read. All chains share them."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lintegrate.day.problem import DayProblem
from lintegrate.day.rules import HOUR, MINUTE
from lintegrate.day.search import tuning
from lintegrate.day.search.known_journeys import Records
from lintegrate.day.search.links import CHANGE, PRICES, TRIP, Vehicles, find_candidates
from lintegrate.day.search.moves import Groups
from lintegrate.day.series import Series
from lintegrate.day.trips import NO_TRIP, Day, links_of
from lintegrate.transit.arrays import Ints, group_starts


class Section(NamedTuple):
    """One day among all: the series of its trips, and where those trips lie in the search's arrays."""

    day: Day
    series: Ints
    trips: slice


class Ground:
    """The trips of all days, numbered through day after day, with their candidates for links and their series."""

    def __init__(self, problem: DayProblem) -> None:
        self.problem = problem
        bounds = pairwise(np.cumsum([0, *map(len, problem.days)]).tolist())
        each_day = zip(problem.days, problem.series.of_trips, bounds, strict=True)
        self.sections = [Section(day, series, slice(*own)) for day, series, own in each_day]
        self.trips = np.concatenate(list(self._trips()))
        self.groups = _groups(problem.series, self.trips)
        self.candidates = np.full((len(self.trips), 2, tuning.CANDIDATES), NO_TRIP)
        self._least_cost = np.full(self.candidates.shape, np.inf)
        for section in self.sections:
            find_candidates(self.vehicles(), section.trips.start, section.trips.stop, tuning.CANDIDATE_GAP)

    def vehicles(self) -> Vehicles:
        """Vehicles for one chain, with no shifts and no links, and with the prices that the rules give."""
        rules, prices = self.problem.rules, np.zeros(1, PRICES)
        prices["vehicle"], prices["route_change"] = rules.vehicle_cost, rules.route_change_cost
        prices["second"], prices["metre"] = rules.hour_cost / HOUR, rules.empty_km_cost / 1000
        prices["paid_wait"], prices["late_after"] = MINUTE * rules.paid_wait, MINUTE * rules.late_after
        prices["same_place"], prices["detour"] = rules.same_place, rules.detour
        prices["empty_speed"] = rules.empty_speed / 3.6
        shifts, spare, logged = (np.zeros(size, np.int64) for size in (len(self.problem.series), len(self.sections), 1))
        log = np.zeros(8 * len(self.trips) + 64, CHANGE)
        return Vehicles(self.trips.copy(), shifts, prices, spare, self.candidates, self._least_cost, log, logged)

    def _trips(self) -> Iterator[Records]:
        for number, (day, series, place) in enumerate(self.sections):
            trips, limits = np.zeros(len(day), TRIP), self.problem.series
            for name in ("start", "end", "rest", "dwell_before", "dwell_after", "route", "fleet", "is_bus"):
                trips[name] = getattr(day, name)
            trips["start_east"], trips["start_north"] = day.position[day.origin].T
            trips["end_east"], trips["end_north"] = day.position[day.destination].T
            trips["series"], trips["earliest"], trips["latest"] = series, limits.earliest[series], limits.latest[series]
            trips["day"], trips["weight"], trips["late_price"] = number, self.problem.weights[number], 1
            trips["mean_delay"] = np.maximum(1, day.rules.mean_delay / 100 * (day.end - day.start))
            trips["has_open_start"][day.open_starts] = trips["has_open_end"][day.open_ends] = True
            trips["published"] = trips["following"] = trips["preceding"] = NO_TRIP
            earlier, later = links_of(day.published)
            trips["published"][earlier] = place.start + later
            trips["published_gap"][earlier] = day.needed_gaps(earlier, later)
            yield trips


def _groups(series: Series, trips: Records) -> Groups:
    members = np.flatnonzero(trips["has_open_start"] | trips["has_open_end"])
    members = members[np.argsort(trips["series"][members], kind="stable")]
    zero = np.zeros_like(series.spare)
    from_feeder = np.column_stack([series.feeder, series.connecting, -series.spare, zero])
    from_connecting = np.column_stack([series.connecting, series.feeder, zero, series.spare])
    transfers = np.concatenate([from_feeder, from_connecting])
    transfers = transfers[np.argsort(transfers[:, 0], kind="stable")]
    return Groups(
        earliest=series.earliest.copy(),
        latest=series.latest.copy(),
        movable=np.flatnonzero(series.earliest < series.latest),
        first_member=group_starts(trips["series"][members], len(series)),
        members=members,
        first_transfer=group_starts(transfers[:, 0], len(series)),
        transfers=transfers[:, 1:].copy(),
        size=np.bincount(trips["series"], trips["weight"], len(series)).astype(float),
    )
