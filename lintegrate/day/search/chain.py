"""One thread's state of the annealing, and how it is made from the days."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from lintegrate.day.rules import HOUR, MINUTE
from lintegrate.day.search.known_journeys import KnownJourneys, Records, sum_all_arrivals
from lintegrate.day.search.links import CANDIDATES, CHANGE, PRICES, TRIP, Vehicles, exchange_tails, find_candidates
from lintegrate.day.search.moves import MOST_MOVED, SETTINGS, Groups, Move, Passengers, shift_series
from lintegrate.day.search.sample import Riders
from lintegrate.day.series import Series
from lintegrate.day.trips import NO_TRIP, Day, links_of
from lintegrate.transit.arrays import Ints, group_starts

_CANDIDATE_GAP = 2 * HOUR


class Ground:
    """What all chains share and none changes. The trips of all days are numbered through, day after day."""

    def __init__(self, days: Sequence[Day], series: Series, weights: Sequence[float], limits: Sequence[int]) -> None:
        self.days, self.series, self.limits = days, series, limits
        self.first_trip = np.cumsum([0, *map(len, days)])
        each_day = zip(days, series.of_trips, weights, self.first_trip, strict=False)
        self.trips = np.concatenate([_trips(day, series, own, weight, first) for day, own, weight, first in each_day])
        self.trips["day"] = np.repeat(np.arange(len(days)), np.diff(self.first_trip))
        self.candidates = np.full((len(self.trips), 2, CANDIDATES), NO_TRIP, dtype=np.int32)
        self.least_cost = np.full(self.candidates.shape, np.inf)
        vehicles = self.vehicles()
        for first, stop in zip(self.first_trip[:-1], self.first_trip[1:], strict=False):
            find_candidates(vehicles, first, stop, _CANDIDATE_GAP)
        self.groups = _groups(series, self.trips)

    def vehicles(self) -> Vehicles:
        """Vehicles for one chain, with no shifts and no links."""
        rules, prices = self.days[0].rules, np.zeros(1, PRICES)
        for name, value in {
            "vehicle": rules.vehicle_cost,
            "second": rules.hour_cost / HOUR,
            "metre": rules.empty_km_cost / 1000,
            "route_change": rules.route_change_cost,
            "paid_wait": MINUTE * rules.paid_wait,
            "same_place": rules.same_place,
            "detour": rules.detour,
            "empty_speed": rules.empty_speed / 3.6,
            "late_after": MINUTE * rules.late_after,
        }.items():
            prices[name] = value
        shifts, log = np.zeros(len(self.series), dtype=np.int64), np.zeros(8 * len(self.trips) + 64, CHANGE)
        spare, logged = np.zeros(len(self.days), np.int64), np.zeros(1, np.int64)
        return Vehicles(self.trips.copy(), shifts, prices, spare, self.candidates, self.least_cost, log, logged)


class Chain:
    """Shifts and links that one thread anneals."""

    def __init__(self, ground: Ground, known: KnownJourneys, seed: Sequence[int]) -> None:
        self.ground, self.known, self.random = ground, known, np.random.default_rng(seed)
        self.vehicles, self.settings = ground.vehicles(), np.zeros(1, SETTINGS)
        moved = (np.zeros(MOST_MOVED, np.int64) for _ in range(3))
        cohorts, sums, self._sums = (np.zeros(len(known.cohorts), np.int32) for _ in range(3))
        self.move = Move(*moved, cohorts, sums, np.zeros(len(known.cohorts), np.int64), np.zeros(3, np.int64))

    @property
    def shifts(self) -> Ints:
        """The shift of each series now."""
        return self.vehicles.shifts.copy()

    def go_to(self, shifts: Ints, following: Sequence[Ints]) -> None:
        """Take these shifts of the series, and these next trips on each day."""
        trips = self.vehicles.trips
        self.vehicles.shifts[:], trips["following"], trips["preceding"], trips["saving"] = shifts, NO_TRIP, NO_TRIP, 0
        for number, (day, own) in enumerate(zip(self.ground.days, following, strict=True)):
            first = self.ground.first_trip[number]
            earlier, later = links_of(np.where(day.through == NO_TRIP, own, NO_TRIP))
            trips["following"][first + earlier], trips["preceding"][first + later] = first + later, first + earlier
            self.vehicles.spare[number] = self.ground.limits[number] - len(day.open_starts) + len(earlier)

    def following(self) -> list[Ints]:
        """The next trip of each trip on each day. Some of these links may be late."""
        own = np.split(self.vehicles.trips["following"].astype(np.int64), self.ground.first_trip[1:-1])
        each_day = zip(self.ground.days, own, self.ground.first_trip, strict=False)
        return [
            np.where(links == NO_TRIP, np.where(day.is_planned, day.through, NO_TRIP), links - first)
            for day, links, first in each_day
        ]

    def meet(self, riders: Riders) -> None:
        """Take up the sample again after it has learnt, or after `go_to`."""
        sum_all_arrivals(self.known, self.vehicles.shifts, self._sums)
        self._passengers = Passengers(self.known, riders, self._sums)

    def shift_series(self, moves: int) -> None:
        """Make so many moves of series under the current `settings` and prices."""
        shift_series(self.vehicles, self._passengers, self.ground.groups, self.move, self.settings, moves, self._seed())

    def exchange_tails(self, temperature: float, moves: int) -> None:
        """Make so many moves that change links alone."""
        exchange_tails(self.vehicles, float(temperature), moves, self._seed())

    def late_trips(self) -> Ints:
        """The trips after which the vehicle does not reach its next one in time."""
        late, ground = [], self.ground
        for day, series, own, first in zip(
            ground.days, ground.series.of_trips, self.following(), ground.first_trip, strict=False
        ):
            earlier, later = links_of(own)
            late.append(
                first
                + earlier[day.gaps(earlier, later, self.vehicles.shifts[series]) < day.needed_gaps(earlier, later)]
            )
        return np.concatenate(late)

    def _seed(self) -> int:
        return int(self.random.integers(2**31))


def _trips(day: Day, series: Series, own_series: Ints, weight: float, first: int) -> Records:
    trips = np.zeros(len(day), TRIP)
    for name in ("start", "end", "rest", "dwell_before", "dwell_after", "route", "is_bus"):
        trips[name] = getattr(day, name)
    trips["start_east"], trips["start_north"] = day.position[day.origin].T
    trips["end_east"], trips["end_north"] = day.position[day.destination].T
    trips["series"], trips["earliest"], trips["latest"] = (
        own_series,
        series.earliest[own_series],
        series.latest[own_series],
    )
    trips["fleet"], trips["weight"], trips["late_price"] = first + day.fleet, weight, 1
    trips["mean_delay"] = np.maximum(1, day.rules.mean_delay / 100 * (day.end - day.start))
    trips["has_open_start"][day.open_starts] = trips["has_open_end"][day.open_ends] = True
    trips["published"] = trips["following"] = trips["preceding"] = NO_TRIP
    earlier, later = links_of(day.published)
    trips["published"][earlier], trips["published_gap"][earlier] = first + later, day.needed_gaps(earlier, later)
    return trips


def _groups(series: Series, trips: Records) -> Groups:
    members = np.flatnonzero(trips["has_open_start"] | trips["has_open_end"])
    members = members[np.argsort(trips["series"][members], kind="stable")]
    none = np.zeros_like(series.spare)
    transfers = np.concatenate(
        [
            np.column_stack([series.feeder, series.connecting, -series.spare, none]),
            np.column_stack([series.connecting, series.feeder, none, series.spare]),
        ]
    )
    transfers = transfers[np.argsort(transfers[:, 0], kind="stable")]
    return Groups(
        series.earliest.copy(),
        series.latest.copy(),
        np.flatnonzero(series.earliest < series.latest),
        group_starts(trips["series"][members], len(series)),
        members,
        group_starts(transfers[:, 0], len(series)),
        transfers[:, 1:].copy(),
        np.bincount(trips["series"], trips["weight"], len(series)),
    )
