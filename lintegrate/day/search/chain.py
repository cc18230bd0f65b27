"""The shifts and links that one thread anneals, and the ways in which they can change."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from lintegrate.day.plan import DayPlan
from lintegrate.day.rules import MINUTE
from lintegrate.day.search.ground import Ground
from lintegrate.day.search.known_journeys import sum_all_arrivals
from lintegrate.day.search.links import exchange_tails
from lintegrate.day.search.moves import Move, Passengers, shift_series
from lintegrate.day.search.sample import Riders, Sample
from lintegrate.day.time_lines import Links
from lintegrate.day.tours import cheapest_tours
from lintegrate.day.trips import NO_TRIP, Day, links_of
from lintegrate.transit.arrays import Floats, Ints


class Chain:
    """A state of the annealing. Its links may be late. `limits` has the most vehicles for each day."""

    def __init__(self, ground: Ground, sample: Sample, limits: Sequence[int], seed: Sequence[int]) -> None:
        self.ground, self._limits, self._random = ground, limits, np.random.default_rng(seed)
        self.vehicles, self._move = ground.vehicles(), Move.empty(len(sample.known.cohorts))
        self._sample, self._sums = sample, np.zeros(len(sample.known.cohorts), np.int32)

    @property
    def shifts(self) -> Ints:
        """The shift of each series."""
        return self.vehicles.shifts.copy()

    @property
    def minutes(self) -> Floats:
        """The mean journey in each view of the sample, up to a constant."""
        return self._sample.known_minutes(self._sums)

    def plans(self) -> list[DayPlan]:
        """The state as a plan for each day."""
        plans = []
        for day, series, place in self.ground.sections:
            own, fixed = self.vehicles.trips["following"][place], np.where(day.is_planned, day.through, NO_TRIP)
            plans.append(DayPlan(self.vehicles.shifts[series], np.where(own == NO_TRIP, fixed, own - place.start)))
        return plans

    def go_to(self, plans: Sequence[DayPlan]) -> None:
        """Take the shifts and links of these plans. If the shifts differ, `meet` must follow before a series moves."""
        trips = self.vehicles.trips
        trips["following"], trips["preceding"], trips["saving"] = NO_TRIP, NO_TRIP, 0
        for number, ((day, series, place), plan) in enumerate(zip(self.ground.sections, plans, strict=True)):
            self.vehicles.shifts[series] = plan.shifts
            earlier, later = place.start + np.array(links_of(np.where(day.through == NO_TRIP, plan.following, NO_TRIP)))
            trips["following"][earlier], trips["preceding"][later] = later, earlier
            self.vehicles.spare[number] = self._limits[number] - (len(day.open_starts) - len(earlier))

    def meet(self, riders: Riders) -> None:
        """Take up the sample, with the journeys that it knows now."""
        sum_all_arrivals(self._sample.known, self.vehicles.shifts, self._sums)
        self._passengers = Passengers(self._sample.known, riders, self._sums)

    def shift_series(self, temperature: float, minute_price: float, moving_price: float, moves: int) -> None:
        """Make moves of series. The prices are for a minute of the mean journey, and of one trip's shift."""
        state = self.vehicles, self._passengers, self.ground.groups, self._move
        shift_series(*state, float(temperature), minute_price / MINUTE, float(moving_price), moves, self._seed())

    def exchange_tails(self, temperature: float, moves: int) -> None:
        """Make moves that change links alone."""
        exchange_tails(self.vehicles, float(temperature), moves, self._seed())

    def late_trips(self) -> Ints:
        """The trips after which the vehicle does not reach its next one in time."""
        found = []
        for (day, _, place), plan in zip(self.ground.sections, self.plans(), strict=True):
            earlier, later = links_of(plan.following)
            found.append(place.start + earlier[_minutes_late(day, earlier, later, plan.shifts) > 0])
        return np.concatenate(found)

    def cheapest_plans(self, may_be_late: bool) -> list[DayPlan]:
        """The cheapest tours at the chain's shifts, within the limits if possible.

        Exchanges of tails seldom find the long chain of changes that frees a vehicle. The flow does, and with late
        links it also shows where a few minutes would free one.
        """
        plans = []
        for number, (day, series, _) in enumerate(self.ground.sections):
            shifts, more = self.vehicles.shifts[series], self._late_links(number) if may_be_late else None
            plans.append(DayPlan(shifts, cheapest_tours(day, shifts, self._limits[number], more)))
        return plans

    def _late_links(self, number: int) -> Links:
        """Those of a day's candidates and links that are late, at what they cost the chain."""
        day, series, place = self.ground.sections[number]
        trips, shifts = self.vehicles.trips[place], self.vehicles.shifts[series]
        partners = np.column_stack([self.ground.candidates[place, 0], trips["following"]])
        earlier, column = np.nonzero(partners != NO_TRIP)
        later = partners[earlier, column] - place.start
        late = _minutes_late(day, earlier, later, shifts)
        earlier, later, late = earlier[late > 0], later[late > 0], late[late > 0]
        price = day.rules.hour_cost / MINUTE + self.vehicles.prices["late_minute"] * trips["late_price"][earlier]
        return Links(earlier, later, day.link_costs(earlier, later, shifts) + late * price)

    def _seed(self) -> int:
        return int(self._random.integers(2**31))


def _minutes_late(day: Day, earlier: Ints, later: Ints, shifts: Ints) -> Ints:
    return -((day.gaps(earlier, later, shifts) - day.needed_gaps(earlier, later)) // MINUTE)
