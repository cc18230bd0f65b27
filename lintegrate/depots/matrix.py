"""The problem as the literature states it, with a cost for every pair of depots and trips, and its evaluator."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from lintegrate.depots.network import DEPOT, Network, Schedule, Tour
from lintegrate.transit.arrays import Floats, Ints, freeze_arrays
from lintegrate.words import counted


@dataclass(frozen=True, eq=False)
class CostMatrix:
    """The places of each depot, and the cost of going from each row to each column, or infinity if that is forbidden.

    The rows and the columns are the depots and then the trips. No trips may be able to follow each other in a circle.
    """

    places: Ints
    cost: Floats

    def __post_init__(self) -> None:
        freeze_arrays(self)

    @property
    def depots(self) -> int:
        """The number of depots."""
        return len(self.places)

    @property
    def trips(self) -> int:
        """The number of trips."""
        return len(self.cost) - self.depots

    def network(self) -> Network:
        """The same problem as the solver takes it."""
        first, trips, depot = self.depots, np.arange(self.trips), np.full(self.trips, DEPOT)
        earlier, later = np.nonzero(np.isfinite(self.cost[first:, first:]))
        links = np.repeat(self.cost[first + earlier, first + later][:, None], self.depots, axis=1)
        tail, head = np.concatenate([depot, trips, earlier]), np.concatenate([trips, depot, later])
        cost = np.vstack([self.cost[:first, first:].T, self.cost[first:, :first], links])
        return Network(self.trips, self.trips, tail, head, cost, self.places)

    def total(self, schedule: Schedule) -> float | None:
        """What a schedule costs, or `None` if it makes a forbidden step."""
        total = math.fsum(self.cost[step] for tour in schedule for step in self._steps(tour))
        return total if math.isfinite(total) else None

    def violations(self, schedule: Schedule) -> Iterator[str]:
        """The rules that a schedule breaks. The sentences count vehicles, depots and trips from 1."""
        runs = Counter(trip for tour in schedule for trip in tour.trips)
        for trip in range(self.trips):
            if runs[trip] != 1:
                yield f"Trip {trip + 1} is {f'run {runs[trip]} times' if runs[trip] else 'not run'}."
        for depot, vehicles in sorted(Counter(tour.depot for tour in schedule).items()):
            if vehicles > (places := int(self.places[depot])):
                yield f"Depot {depot + 1} sends out {counted(vehicles, 'vehicle')}, but has {counted(places, 'place')}."
        for vehicle, tour in enumerate(schedule, 1):
            for row, column in self._steps(tour):
                if math.isinf(self.cost[row, column]):
                    yield f"Vehicle {vehicle} may not go from {self._name(row)} to {self._name(column)}."

    def _steps(self, tour: Tour) -> Iterator[tuple[int, int]]:
        return pairwise([tour.depot, *(self.depots + trip for trip in tour.trips), tour.depot])

    def _name(self, row: int) -> str:
        return f"depot {row + 1}" if row < self.depots else f"trip {row - self.depots + 1}"
