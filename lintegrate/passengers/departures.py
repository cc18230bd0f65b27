"""The ways in which the passengers of an OD pair divide among the departures from their origin."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from lintegrate.passengers.assignment import CHANGE_BITS, Options
from lintegrate.passengers.backward import NO_ROUTE, choose_departures
from lintegrate.transit.arrays import Floats, Ints


@dataclass(frozen=True)
class EvenArrivals:
    """Passengers reach their origin evenly over the period, and each unit of their wait counts `rate`."""

    rate: float
    period: int

    def divide(self, options: Options, compiled: bool) -> tuple[Floats, Floats]:
        """Each takes the departure for which the weighted wait and the journey together are least."""
        share, wait = np.zeros((2, len(options.event)))
        known = (options.first, options.time, options.steps, _steps_of(self.rate, options), self.period)
        choose_departures(compiled)(*known, share, wait)
        return share, wait


@dataclass(frozen=True)
class TimeSlices:
    """An equal group wishes to leave in each of `count` slices. A time unit between two slices counts `rate`."""

    rate: float
    period: int
    count: int

    def divide(self, options: Options, compiled: bool) -> tuple[Floats, Floats]:
        """Each group takes the departure for which the penalty and the journey together are least."""
        share, delay = np.zeros((2, len(options.event)))
        width, slice_of_option = self.period / self.count, options.time * self.count // self.period
        for wished in range(self.count):
            distance = abs(slice_of_option - wished)
            steps = options.steps + distance * _steps_of(self.rate * width, options)
            order = np.lexsort((steps, options.pair))
            taken = order[options.first[:-1][np.diff(options.first) > 0]]
            taken = taken[steps[taken] < NO_ROUTE]
            share[taken] += 1 / self.count
            delay[taken] += distance[taken] * width / self.count
        return share, delay


@dataclass(frozen=True)
class IdealSpacing:
    """As `EvenArrivals`, if the departures could be spaced as best suits each OD pair. No timetable costs less.

    Each event stands for `copies[event]` departures, or for one if `copies` is `None`.
    """

    rate: float
    period: int
    copies: Ints | None = None

    def divide(self, options: Options, compiled: bool) -> tuple[Floats, Floats]:
        """The shares follow from the best gaps."""
        copies = np.ones(len(options.event)) if self.copies is None else self.copies[options.event].astype(float)
        gaps = ideal_gaps(options.pair, options.lengths / self.rate, copies, self.period)
        share = copies * gaps / self.period
        return share, share * gaps / 2


def ideal_gaps(pair: Ints, lengths: Floats, copies: Floats, period: int) -> Floats:
    """The gaps h before the departures that minimise Σ copies · h · (h / 2 + length) and fill the period, by pair.

    This is water-filling: gap plus length reaches one level for all departures that are used, and the others are
    longer than that level. Dropping those that lie above it only lowers the level, so a few rounds find it.
    """
    used = np.flatnonzero(np.isfinite(lengths))
    while True:
        counts = np.bincount(pair[used], copies[used])
        level = (period + np.bincount(pair[used], copies[used] * lengths[used])) / np.maximum(counts, 1e-9)
        gap = level[pair[used]] - lengths[used]
        if (gap > 0).all():
            gaps = np.zeros(len(lengths))
            gaps[used] = gap
            return gaps
        used = used[gap > 0]


def _steps_of(length: float, options: Options) -> int:
    return round(length * options.scale / 2**CHANGE_BITS) << CHANGE_BITS
