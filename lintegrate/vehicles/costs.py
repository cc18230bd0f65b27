"""What a fleet costs. This is the one table from which every method takes the prices and times of vehicles.

The operating cost f4 is the cost of the trips, of the links between them, of the depot runs and of the vehicles.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lintegrate.transit.arrays import Floats
from lintegrate.transit.instance import Instance
from lintegrate.transit.rules import Amount
from lintegrate.transit.trips import TIME_TOLERANCE, Tours, Trip, links_of


class OperatingCost(NamedTuple):
    """The five parts of f4, in money."""

    service_time: float
    service_km: float
    empty_time: float
    empty_km: float
    vehicles: float


class Mileage(NamedTuple):
    """What a schedule uses. Empty time is the gaps between trips, idle or not, and the depot runs."""

    service_time: float
    service_km: float
    empty_time: float
    empty_km: float
    vehicles: int


class Links(NamedTuple):
    """Ways from the end of a trip to the start of the next. Where there is none, every entry is infinite.

    Attributes
    ----------
    time, km
        Those of the empty run.
    needed
        The least gap between the two trips: the empty run and the turn-over. Timetables have whole times, so it is
        rounded up.
    cost
        The cost of the kilometres. The whole gap, driven or not, is charged at `FleetCosts.gap_rate` on top.
    """

    time: Floats
    km: Floats
    needed: Floats
    cost: Floats


class DepotRuns(NamedTuple):
    """Empty runs from the depot or back to it. Entries are 0 without a depot, and infinite without a path."""

    time: Floats
    km: Floats
    cost: Floats


class FleetCosts:
    """The costs and times of an instance's vehicles.

    Attributes
    ----------
    vehicle
        The cost of one vehicle, γ5.
    trip_rate
        The cost of a time unit on a trip, γ1.
    gap_rate
        The cost of a time unit between two trips of a vehicle, γ3.
    """

    def __init__(self, instance: Instance) -> None:
        self._ptn, self._rules, self._period = instance.ptn, instance.fleet, instance.period
        self._least_turn_over = instance.fleet.least_turn_over
        self.vehicle = instance.fleet.vehicle_cost
        self.trip_rate, self.gap_rate = instance.fleet.service.per_time_unit, instance.fleet.empty.per_time_unit

    def trip(self, duration: Amount, km: Amount) -> Amount:
        """The cost of one trip. It is linear, so the totals of several trips give the cost of them all."""
        return self._rules.service.cost(duration, km)

    def run(self, duration: Amount, km: Amount) -> Amount:
        """The cost of a run's trips in all periods of operation."""
        return self._rules.periods * self.trip(duration, km)

    def busy_time(self, duration: Amount) -> Amount:
        """How long a trip keeps its vehicle from starting another one, at least."""
        return duration + self._least_turn_over

    def periodic_vehicles(self, duration: float) -> float:
        """The share of a vehicle that a run takes up if it is made in every period."""
        return self.busy_time(duration) / self._period

    def links(self, ends: Sequence[int], starts: Sequence[int]) -> Links:
        """The links from each of these end stops (the rows) to each of these start stops (the columns)."""
        time, km = self._ptn.empty_runs(ends, starts)
        if not self._rules.empty_runs:
            barred = np.not_equal.outer(ends, starts)
            time, km = np.where(barred, np.inf, time), np.where(barred, np.inf, km)
        usual = self._rules.turn_over - self._rules.turn_over_rounding
        turn_overs = np.array([min(usual, self._rules.turn_over_by_stop.get(stop, usual)) for stop in ends])
        needed = np.ceil(time + turn_overs[:, None] - TIME_TOLERANCE) + 0.0
        return Links(time, km, needed, _priced(km, self._rules.empty.per_km))

    def depot_runs(self, stops: Sequence[int], outward: bool) -> DepotRuns:
        """The runs from the depot to each of these stops, or from each of them back."""
        depot, rate = self._rules.depot, self._rules.empty
        if depot is None:
            return DepotRuns(*np.zeros((3, len(stops))))
        time, km = self._ptn.empty_runs([depot], stops) if outward else self._ptn.empty_runs(stops, [depot])
        time, km = time.ravel(), km.ravel()
        return DepotRuns(time, km, _priced(time, rate.per_time_unit) + _priced(km, rate.per_km))

    def empty_runs_of(self, trips: Sequence[Trip], tours: Tours) -> tuple[Links, DepotRuns, DepotRuns]:
        """A schedule's links, in the order of `links_of`, and each vehicle's run from the depot and back to it."""
        pairs = links_of(tours)
        ends, row = np.unique([trips[earlier].destination for earlier, _ in pairs], return_inverse=True)
        starts, column = np.unique([trips[later].origin for _, later in pairs], return_inverse=True)
        return (
            Links(*(table[row, column] for table in self.links(ends.tolist(), starts.tolist()))),
            self.depot_runs([trips[tour[0]].origin for tour in tours], outward=True),
            self.depot_runs([trips[tour[-1]].destination for tour in tours], outward=False),
        )

    def mileage(self, trips: Sequence[Trip], tours: Tours) -> Mileage:
        """The time, the kilometres and the vehicles that a schedule uses."""
        links, pull_out, pull_in = self.empty_runs_of(trips, tours)
        gaps = sum(trips[later].start - trips[earlier].end for earlier, later in links_of(tours))
        return Mileage(
            service_time=sum(trip.end - trip.start for trip in trips),
            service_km=sum(trip.km for trip in trips),
            empty_time=float(gaps + pull_out.time.sum() + pull_in.time.sum()),
            empty_km=float(links.km.sum() + pull_out.km.sum() + pull_in.km.sum()),
            vehicles=len(tours),
        )

    def parts(self, used: Mileage) -> OperatingCost:
        """What each part of a mileage costs."""
        return OperatingCost(
            self.trip_rate * used.service_time,
            self._rules.service.per_km * used.service_km,
            self.gap_rate * used.empty_time,
            self._rules.empty.per_km * used.empty_km,
            self.vehicle * used.vehicles,
        )

    def total(self, trips: Sequence[Trip], tours: Tours) -> float:
        """The operating cost f4 of a schedule."""
        return sum(self.parts(self.mileage(trips, tours)))


def _priced(amounts: Floats, rate: float) -> Floats:
    """The amounts times the rate. A way that does not exist stays infinitely dear, also at a rate of 0."""
    possible = np.isfinite(amounts)
    return np.where(possible, rate * np.where(possible, amounts, 0), np.inf)
