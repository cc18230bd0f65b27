"""Bounds on the fleet of some runs in any timetable, from the cycles that vehicles make in endless operation.

There each run is followed by one run, and the fleet is the time of all runs and turnarounds over the period.
docs/proofs.md shows when the periods of operation need no fewer vehicles than that.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from lintegrate.transit.arrays import Floats, Ints
from lintegrate.transit.events import EventNetwork
from lintegrate.transit.instance import Instance
from lintegrate.vehicles.costs import FleetCosts
from lintegrate.vehicles.trips import terminals_of

_MOST_TERMINALS, _MOST_RUNS = 250, 600
_MOST_MATCHING_WORK = 2_000_000
"""The number of runs squared, summed over the matchings that look for forced waits. It takes about 0.1 s."""


class PeriodicFleet:
    """Runs as vehicles see them: each with its first stop, its last stop and its least duration.

    The bounds hold only if `applies` is true. It is also false if there are too many terminals to find out quickly.
    """

    def __init__(
        self, instance: Instance, origins: Sequence[int], destinations: Sequence[int], durations: Sequence[int]
    ) -> None:
        self._instance, self._durations = instance, np.array(durations)
        terminals, places = np.unique([*origins, *destinations], return_inverse=True)
        self._origins, self._destinations = places[: len(origins)], places[len(origins) :]
        self.applies = 0 < len(terminals) <= _MOST_TERMINALS
        if self.applies:
            self._between_terminals = _least_turnarounds(instance, terminals.tolist())
            self.applies = self._needs_endless_fleet()

    def _needs_endless_fleet(self) -> bool:
        """Whether a vehicle could run empty in place of any trip, and each trip is in time for those far later."""
        needed, instance = self._between_terminals, self._instance
        possible = np.isfinite(needed)
        empty_times = needed[self._origins, self._destinations] - needed[self._origins, self._origins]
        return bool(
            (possible == possible.T).all()
            and (empty_times <= self._durations).all()
            and self._durations.max() + needed[possible].max() <= (instance.fleet.periods - 1) * instance.period
        )

    def time_by_groups(self) -> float:
        """A bound on the vehicle time in a period. Runs that share terminals form a group.

        A group either keeps its vehicles, which are then a whole number, or it exchanges some by empty runs.
        """
        period, needed, total = self._instance.period, self._needed(), 0.0
        joined = coo_matrix((np.ones(len(needed)), (self._origins, self._destinations)), self._between_terminals.shape)
        groups = connected_components(joined, directed=False)[1][self._origins]
        for inside in (groups == group for group in np.unique(groups)):
            # A turnaround between two groups counts half for each. As many leave a group as enter it, so a way out
            # and a way in together take the place of one turnaround within the group.
            leaving = needed[inside][:, ~inside].min(axis=1, initial=np.inf)
            entering = needed[~inside][:, inside].min(axis=0, initial=np.inf)
            across = np.add.outer(leaving, entering) / 2 + (0 if self._instance.fleet.empty_runs else np.inf)
            times = np.minimum(needed[inside][:, inside], across)
            driving, turning = self._durations[inside].sum(), _least_matching(times)
            by_itself = period * math.ceil((driving + turning) / period)
            with_others = driving + max(turning, across.min() + (len(times) - 1) * times.min())
            total += min(by_itself, with_others)
        return total

    def time_with_forced_waits(self, anchors: Ints, offsets: Ints) -> float:
        """A bound on the vehicle time in a period, if runs with one anchor leave at these offsets from one another.

        It is the best over all pairs of opposite services. Only turnarounds within the pair count their waiting time.
        """
        period, needed, best = self._instance.period, self._needed(), 0.0
        matchings_left = _MOST_MATCHING_WORK // needed.size
        for there, back in self._opposite_services(anchors):
            pair, moved = np.r_[there, back], np.r_[np.zeros(len(there)), np.ones(len(back))]
            among, direction = np.ix_(pair, pair), moved - moved[:, None]
            waits = offsets[pair] - (offsets + self._durations)[pair, None] - needed[among]
            # The waits are linear in the shift of one service until one is 0, so such a shift is among the best.
            shifts = np.unique((-waits * direction)[direction != 0] % period)
            if len(shifts) <= matchings_left:
                matchings_left -= len(shifts)
                times, least = needed.copy(), math.inf
                for shift in shifts:
                    times[among] = needed[among] + (waits + shift * direction) % period
                    least = min(least, _least_matching(times))
                best = max(best, least)
        return float(self._durations.sum() + best)

    def _needed(self) -> Floats:
        """The least turnaround from each run (the rows) to each run (the columns)."""
        return self._between_terminals[np.ix_(self._destinations, self._origins)]

    def _opposite_services(self, anchors: Ints) -> Iterator[tuple[Ints, Ints]]:
        """The runs of two anchors that each begin where the other ends, if they are repeated within the period."""
        ways = np.column_stack([anchors, self._origins, self._destinations])
        services, of_run, counts = np.unique(ways, axis=0, return_inverse=True, return_counts=True)
        ends = services[:, 1:].tolist()
        for there, back in combinations(np.flatnonzero(counts > 1).tolist(), 2):
            if ends[there] == ends[back][::-1]:
                yield np.flatnonzero(of_run == there), np.flatnonzero(of_run == back)


def least_fleet_of_network(instance: Instance, network: EventNetwork) -> int:
    """A bound on the vehicles for any timetable of the network. It is 0 where none is proved."""
    if len(network.runs) > _MOST_RUNS:
        return 0
    durations = [int(network.activities.lower[run.activities].sum()) for run in network.runs]
    fleet = PeriodicFleet(instance, *terminals_of(network), durations)
    if not fleet.applies:
        return 0
    return math.ceil(max(fleet.time_by_groups(), fleet.time_with_forced_waits(*_anchors(network))) / instance.period)


def _anchors(network: EventNetwork) -> tuple[Ints, Ints]:
    """For each run, an event that it follows by a fixed time, and that time. Activities without span tie them."""
    activities, firsts = network.activities, [int(run.events[0]) for run in network.runs]
    rigid = np.flatnonzero(activities.lower == activities.upper)
    rigid = rigid[np.isin(activities.tail[rigid], firsts) & np.isin(activities.head[rigid], firsts)]
    tied = {event: (event, 0) for event in firsts}
    for activity in rigid.tolist():
        anchor, offset = tied[int(activities.tail[activity])]
        tied[int(activities.head[activity])] = anchor, offset + int(activities.lower[activity])
    anchors, offsets = np.array([tied[event] for event in firsts]).T
    return anchors, offsets + np.array([run.offset for run in network.runs])


def _least_turnarounds(instance: Instance, terminals: list[int]) -> Floats:
    """Between all terminals, if vehicles may run empty at full speed. Allowing that can only save vehicles."""
    ptn = replace(instance.ptn, empty_slowness=0.0) if instance.ptn.empty_slowness else instance.ptn
    relaxed = replace(instance, ptn=ptn, fleet=replace(instance.fleet, empty_runs=True))
    return FleetCosts(relaxed).links(terminals, terminals).needed


def _least_matching(times: Floats) -> float:
    from scipy.optimize import linear_sum_assignment  # This takes a moment to load, and many commands do without.

    return float(times[linear_sum_assignment(times)].sum())
