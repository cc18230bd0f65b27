"""Circulations: which run follows which in every period, and in how many periods each cycle of runs comes round."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.optimize import linear_sum_assignment

from lintegrate.transit.arrays import Floats, Ints
from lintegrate.transit.events import EventNetwork
from lintegrate.transit.instance import Instance
from lintegrate.transit.trips import Tours
from lintegrate.vehicles.costs import FleetCosts
from lintegrate.vehicles.trips import terminals_of

_SAME_COST = 1e-9


@dataclass(frozen=True, eq=False)
class Circulations:
    """The vehicles' cycles through the runs of a network. A timetable keeps them if none takes more periods in it.

    Attributes
    ----------
    following, needed
        For each run, the one that its vehicle makes next, and the least time between the two.
    cycles, periods
        The runs of each circulation, and the periods in which it comes round. That is also its number of vehicles.
    """

    network: EventNetwork
    following: Ints
    needed: Ints
    cycles: tuple[list[int], ...]
    periods: tuple[int, ...]

    @classmethod
    def cheapest(cls, instance: Instance, network: EventNetwork, timetable: Ints) -> Circulations | None:
        """Those that cost least in this timetable, without depot runs. It is `None` if some vehicle cannot go on."""
        costs, (origins, destinations) = FleetCosts(instance), terminals_of(network)
        links, (start, end) = costs.links(destinations, origins), _starts_and_ends(network, timetable)
        possible = np.isfinite(links.needed)
        least = np.array([network.activities.lower[run.activities].sum() for run in network.runs], dtype=np.int64)
        # A run with its turnaround takes some time, or a circulation could come round without a vehicle.
        needed = np.maximum(np.where(possible, links.needed, 0).astype(np.int64), 1 - least[:, None])
        times = needed + (start - end[:, None] - needed) % network.period
        periods = instance.fleet.periods
        prices = (costs.vehicle / network.period + periods * costs.gap_rate) * times + periods * links.cost
        try:
            following = linear_sum_assignment(prices)[1]
        except ValueError:
            return None
        _split_cycles(following, prices)
        runs, cycles = np.arange(len(following)), _cycles(following)
        taken = end - start + times[runs, following]
        counts = tuple(int(taken[cycle].sum()) // network.period for cycle in cycles)
        return cls(network, following, needed[runs, following], cycles, counts)

    def turnarounds(self, timetable: Ints) -> Ints:
        """The time from the end of each run to the start of the one that follows it."""
        start, end = _starts_and_ends(self.network, timetable)
        return self.needed + (start[self.following] - end - self.needed) % self.network.period

    def rides(self, cycle: list[int]) -> Ints:
        """The drives and dwells of a circulation."""
        return np.concatenate([self.network.runs[run].activities for run in cycle])

    def spare_times(self) -> list[int]:
        """For each circulation, the time that its periods leave over with everything at its lower bound."""
        lower, period = self.network.activities.lower, self.network.period
        least = (int(lower[self.rides(cycle)].sum() + self.needed[cycle].sum()) for cycle in self.cycles)
        return [count * period - time for count, time in zip(self.periods, least, strict=True)]

    def tours(self, timetable: Ints, periods: int) -> Tours:
        """The vehicles' trips over this many periods of operation, numbered as `roll_out` numbers them."""
        start, end = _starts_and_ends(self.network, timetable)
        later = ((end + self.turnarounds(timetable) - start[self.following]) // self.network.period).tolist()
        onward = {
            run * periods + period: following * periods + period + later[run]
            for run, following in enumerate(self.following.tolist())
            for period in range(periods - later[run])
        }
        tours = [[first] for first in sorted(set(range(len(start) * periods)) - set(onward.values()))]
        for tour in tours:
            while tour[-1] in onward:
                tour.append(onward[tour[-1]])
        return tuple(map(tuple, tours))


def _starts_and_ends(network: EventNetwork, timetable: Ints) -> tuple[Ints, Ints]:
    durations, runs = network.durations(timetable), network.runs
    start = np.array([(timetable[run.events[0]] + run.offset) % network.period for run in runs], dtype=np.int64)
    return start, start + np.array([durations[run.activities].sum() for run in runs], dtype=np.int64)


def _cycles(following: Ints) -> tuple[list[int], ...]:
    cycles, seen = [], set[int]()
    for first in range(len(following)):
        if first not in seen:
            cycles.append([first])
            while (run := int(following[cycles[-1][-1]])) != first:
                cycles[-1].append(run)
            seen.update(cycles[-1])
    return tuple(cycles)


def _split_cycles(following: Ints, prices: Floats) -> None:
    """The rule for ties: two runs of one circulation exchange their next runs if that is free, which cuts it in two."""
    waiting = list(_cycles(following))
    while waiting:
        cycle = waiting.pop()
        for (place, one), (later, other) in combinations(enumerate(cycle), 2):
            before = prices[one, following[one]] + prices[other, following[other]]
            if prices[one, following[other]] + prices[other, following[one]] <= before * (1 + _SAME_COST):
                following[[one, other]] = following[[other, one]]
                waiting += [cycle[place + 1 : later + 1], cycle[: place + 1] + cycle[later + 1 :]]
                break
