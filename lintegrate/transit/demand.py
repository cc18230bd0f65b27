"""Who wants to travel where."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from lintegrate.transit.arrays import Flags, Floats, Ints, freeze_arrays


@dataclass(frozen=True, eq=False)
class Demand:
    """Passengers per period for OD pairs of distinct stops, sorted by origin and destination. Build it with `of`."""

    origin: Ints
    destination: Ints
    passengers: Floats

    def __post_init__(self) -> None:
        freeze_arrays(self)

    @classmethod
    def of(cls, origin: ArrayLike = (), destination: ArrayLike = (), passengers: ArrayLike = ()) -> Demand:
        """Sort the pairs, and drop those without passengers or with nowhere to go."""
        origins, destinations = np.asarray(origin, dtype=np.int64), np.asarray(destination, dtype=np.int64)
        counts = np.asarray(passengers, dtype=float)
        order = np.lexsort((destinations, origins))
        order = order[((counts > 0) & (origins != destinations))[order]]
        return cls(origins[order], destinations[order], counts[order])

    def __len__(self) -> int:
        return len(self.origin)

    @property
    def total(self) -> float:
        """The number of all passengers."""
        return float(self.passengers.sum())

    def total_time(self, times: Floats) -> float:
        """Passengers times each pair's travel time, over the pairs that have a route."""
        return float(self.passengers @ np.where(np.isfinite(times), times, 0))

    def where(self, chosen: Flags) -> Demand:
        """The demand of the chosen OD pairs alone."""
        return Demand(self.origin[chosen], self.destination[chosen], self.passengers[chosen])
