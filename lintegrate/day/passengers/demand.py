"""Who wants to travel on a day, from where to where and when: as counted, or as an estimate."""

from __future__ import annotations

import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from lintegrate.day.rules import LAST_HOUR, DayRules
from lintegrate.day.trips import Day
from lintegrate.errors import Fault, InputError
from lintegrate.formats.tables.table import Table
from lintegrate.transit.arrays import Floats, Ints
from lintegrate.words import passenger_count

logger = logging.getLogger(__name__)

ANY_HOUR = -1
GROUP_SIZE = 64
"""The destinations that are routed together. It is the number of lanes of a vector in `kernels/lanes.py`."""

_ENDS = ("from_stop_id", "to_stop_id")
_ZONES = 256
_WALKED_METRES, _DETERRING_METRES = 800, 6000
"""In the estimate nobody rides a shorter way than the first, and demand falls by the factor e with each second."""


class Group(NamedTuple):
    """The passengers to a few destinations.

    Attributes
    ----------
    passengers
        Tables by origin and destination. There is one for the whole day, or one for each hour.
    table_of_hour, share_of_hour
        Which table holds in each hour from midnight on, and what share of it wants to leave in that hour.
    """

    origins: Ints
    destinations: Ints
    passengers: Floats
    table_of_hour: Ints
    share_of_hour: Floats

    @property
    def total(self) -> float:
        """The number of passengers."""
        return float(self.passengers.sum(axis=(1, 2))[self.table_of_hour] @ self.share_of_hour)


@dataclass(frozen=True, eq=False)
class CountedDemand:
    """The rows of a demand file, between the stops of one day. `hour` may be `ANY_HOUR`."""

    rules: DayRules
    origin: Ints
    destination: Ints
    hour: Ints
    passengers: Floats

    @classmethod
    def of(cls, day: Day, table: Table, others: Sequence[Day] = ()) -> CountedDemand:
        """The rows of `formats.gtfs.demand.read_demand_table`. A station stands for its busiest platform.

        The `others` are days with the same stops, which are to have the same passengers.
        """
        service, stop_of = day.service, {}
        for stop in np.argsort(_mean_calls([day, *others]), kind="stable").tolist():
            stop_of[service.places[service.platforms[stop]].station or None] = stop
        stop_of |= {key: stop for stop, key in enumerate(service.platforms)}
        origin, destination = (np.array([stop_of.get(key, -1) for key in table[end]], dtype=np.int64) for end in _ENDS)
        passengers, is_unserved = table["passengers"], (origin < 0) | (destination < 0)
        for is_left_out, why in (
            (is_unserved, f"no trip of {service.date} serves their stop"),
            (~is_unserved & (origin == destination), "they end where they start"),
        ):
            if count := passengers[is_left_out].sum():
                logger.warning("%s: %s passengers are left out, as %s.", table.path, passenger_count(count), why)
        kept = ~is_unserved & (origin != destination) & (passengers > 0)
        if not kept.any():
            cause = f"no passenger travels between two stops that are served on {service.date}"
            raise InputError(Fault(cause, "Write rows of from_stop_id, to_stop_id and passengers", table.path))
        hour = table.columns.get("hour", np.full(len(table), ANY_HOUR))
        return cls(day.rules, origin[kept], destination[kept], hour[kept], passengers[kept])

    @property
    def total(self) -> float:
        """The passengers of the day."""
        return float(self.passengers.sum())

    def for_scoring(self) -> list[Group]:
        """All passengers."""
        destinations = np.unique(self.destination)
        return [self._group(chosen) for chosen in _in_groups(destinations)]

    def for_searching(self, groups: int, random: np.random.Generator) -> list[Group]:
        """The passengers to at most so many groups of destinations, which stand for all."""
        arriving = np.bincount(self.destination, self.passengers).astype(float)
        destinations, weight = even_sample(arriving, groups * GROUP_SIZE, random)
        sample = zip(_in_groups(destinations), _in_groups(weight / arriving[destinations]), strict=True)
        return [(own := self._group(chosen))._replace(passengers=own.passengers * factor) for chosen, factor in sample]

    def _group(self, destinations: Ints) -> Group:
        rows = np.flatnonzero(np.isin(self.destination, destinations))
        origins, origin = np.unique(self.origin[rows], return_inverse=True)
        hours, table = np.unique(np.r_[ANY_HOUR, self.hour[rows]], return_inverse=True)
        tables = np.zeros((len(hours), len(origins), len(destinations)))
        np.add.at(tables, (table[1:], origin, destinations.searchsorted(self.destination[rows])), self.passengers[rows])
        table_of_hour, share = np.zeros(LAST_HOUR + 1, dtype=np.int64), _hourly_shares(self.rules) * tables[0].any()
        # An hour with rows of its own gets its share of the others too.
        tables[1:] += share[hours[1:], None, None] * tables[0]
        table_of_hour[hours[1:]], share[hours[1:]] = np.arange(1, len(hours)), 1
        return Group(origins, destinations, tables, table_of_hour, share)


@dataclass(frozen=True, eq=False)
class EstimatedDemand:
    """A gravity estimate: passengers travel between some stops, drawn in proportion to their calls.

    It knows nothing of today's connections, so it does not favour them. `calls` has the number for each stop.
    The `total` of passengers matters only where their time is weighed in money.
    """

    rules: DayRules
    position: Floats
    calls: Floats
    total: float

    @classmethod
    def of(cls, day: Day, others: Sequence[Day] = ()) -> EstimatedDemand:
        """The estimate for a day. With `others` that have the same stops, it rests on all of them alike."""
        days = [day, *others]
        position, trips = np.mean([own.position for own in days], axis=0), sum(map(len, days)) / len(days)
        return cls(day.rules, position, _mean_calls(days), day.rules.passengers_per_trip * trips)

    @property
    def is_drawn(self) -> bool:
        """Whether there are too many stops to take them all."""
        return len(self.calls) > _ZONES

    def for_scoring(self, draws: int = 4) -> list[Group]:
        """The passengers of a few draws, which are always the same. The search makes draws of its own."""
        groups = []
        for draw in range(draws if self.is_drawn else 1):
            count, chances = min(_ZONES, len(self.calls)), self.calls / self.calls.sum()
            stops = np.random.default_rng([_ZONES, draw]).choice(len(self.calls), count, replace=False, p=chances)
            groups += [self._group(stops, chosen, 1.0) for chosen in _in_groups(stops)]
        return groups

    def for_searching(self, groups: int, random: np.random.Generator) -> list[Group]:
        """A sample of the mean of all possible draws, so that a gain on it carries over to any of them."""
        chance = self._chance_to_be_drawn()
        along_the_map = KDTree(self.position, leafsize=1).indices
        chosen, weight = even_sample(chance[along_the_map], groups * GROUP_SIZE, random)
        found = []
        for destinations, own_weight in zip(_in_groups(along_the_map[chosen]), _in_groups(weight), strict=True):
            origins, origin_weight = even_sample(chance[along_the_map], 2 * _ZONES, random)
            found.append(self._group(along_the_map[origins], destinations, np.outer(origin_weight, own_weight)))
        return found

    def _chance_to_be_drawn(self) -> Floats:
        """Each stop's chance to be in a draw, nearly."""
        if not self.is_drawn:
            return np.ones(len(self.calls))
        rate = brentq(lambda rate: -np.expm1(-rate * self.calls).sum() - _ZONES, 0, 50)
        return -np.expm1(-rate * self.calls)

    def _group(self, origins: Ints, destinations: Ints, weight: Floats | float) -> Group:
        metres = cdist(self.position[origins], self.position[destinations])
        is_far = metres > _WALKED_METRES
        rides = is_far if is_far.any() else origins[:, None] != destinations
        table = weight * rides * np.exp(-metres / _DETERRING_METRES)
        return Group(origins, destinations, table[None], np.zeros(LAST_HOUR + 1, np.int64), _hourly_shares(self.rules))


DayDemand = CountedDemand | EstimatedDemand


def _mean_calls(days: Sequence[Day]) -> Floats:
    return np.mean([np.bincount(day.service.calls.platform, minlength=len(day.position)) for day in days], axis=0)


def _hourly_shares(rules: DayRules) -> Floats:
    shares = np.pad(np.array(rules.hourly_profile, dtype=float), (0, LAST_HOUR + 1 - len(rules.hourly_profile)))
    return shares / shares.sum()


def _in_groups(values: np.ndarray) -> Iterator[np.ndarray]:
    return (values[first : first + GROUP_SIZE] for first in range(0, len(values), GROUP_SIZE))


def even_sample(sizes: Floats, count: int, random: np.random.Generator) -> tuple[Ints, Floats]:
    """At most `count` places of `sizes` in ascending order, and the size that each stands for.

    Large ones are certain. The others are taken at even steps through their summed sizes.
    """
    if np.count_nonzero(sizes) <= count:
        return np.flatnonzero(sizes), sizes[sizes > 0]
    step = brentq(lambda step: np.minimum(1, sizes / step).sum() - count, sizes[sizes > 0].min() / 2, sizes.sum())
    marks = np.floor(np.r_[0, np.cumsum(np.minimum(1, sizes / step))] + random.random())
    chosen = np.flatnonzero(np.diff(marks))[:count]
    return chosen, np.maximum(sizes[chosen], step)
