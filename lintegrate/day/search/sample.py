"""The sample of passengers by which the search judges its moves, and the routings that teach it journeys."""

from __future__ import annotations

import math
from collections.abc import Sequence
from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np

from lintegrate.day.passengers.demand import Group, even_sample
from lintegrate.day.passengers.network import Numbers
from lintegrate.day.passengers.router import Router
from lintegrate.day.passengers.scan import Travellers
from lintegrate.day.plan import DayPlan
from lintegrate.day.problem import DayProblem
from lintegrate.day.rules import MINUTE
from lintegrate.day.search.known_journeys import (
    COHORT,
    KnownJourneys,
    Notes,
    Records,
    Routing,
    learn_journeys,
    list_cohorts,
)
from lintegrate.transit.arrays import Ints


class Riders(NamedTuple):
    """For each series, the cohorts that know a journey on it, in ascending order."""

    first: Ints
    cohorts: Numbers


class _Part(NamedTuple):
    """The cohorts of one group of destinations on one day."""

    day: int
    travellers: Travellers
    cohorts: Ints


class Sample:
    """Cohorts that stand for the passengers of all planned days. All threads share it, and learn for it together.

    It has about `size` cohorts, whose destinations are in at most so many `groups` on each day.
    """

    def __init__(
        self,
        problem: DayProblem,
        routers: Sequence[Router],
        threads: int,
        groups: int,
        size: int,
        random: np.random.Generator,
    ) -> None:
        self._series, self._routings = problem.series, 0
        self._routers = [routers, *([own.for_another_thread() for own in routers] for _ in range(threads - 1))]
        found: list[tuple[int, Travellers, Records]] = []
        for day, (router, demand) in enumerate(zip(routers, problem.demands, strict=True)):
            own_groups = [group for group in demand.for_searching(groups, random) if group.total]
            total = sum(group.total for group in own_groups)
            for group, travellers in zip(own_groups, router.sample(own_groups), strict=True):
                cohorts = _cohorts(group, math.ceil(size * group.total / total / len(routers)), random)
                cohorts["weight"] *= problem.weights[day] / total / MINUTE
                on_foot = travellers.egress[cohorts["origin"], cohorts["lane"]]
                cohorts["longest"] = np.minimum(on_foot, router.network.longest)
                found.append((day, travellers, cohorts))
        sizes = [len(cohorts) for *_, cohorts in found]
        place = random.permutation(sum(sizes))
        all_cohorts = np.concatenate([np.zeros(0, COHORT), *(cohorts for *_, cohorts in found)], dtype=COHORT)
        self.known = KnownJourneys.of(all_cohorts[np.argsort(place)])
        places = np.split(place, np.cumsum(sizes, dtype=int))
        self._parts = [_Part(day, travellers, own) for (day, travellers, _), own in zip(found, places, strict=False)]

    def minutes(self, plans: Sequence[DayPlan], thread: int) -> list[float]:
        """Each day's mean journey, by routing all the passengers from whom the cohorts were drawn."""
        return [
            router.minutes(plan.shifts, [part.travellers for part in self._parts if part.day == day])
            for day, (router, plan) in enumerate(zip(self._routers[thread], plans, strict=True))
        ]

    def learn(self, all_shifts: Sequence[Ints], threads: Executor) -> None:
        """Route the cohorts at each of these shifts of the series."""

        def learn_share(thread: int) -> None:
            notes, share = Notes.empty(), self._parts[thread :: len(self._routers)]
            for number, shifts in enumerate(all_shifts, self._routings + 1):
                for day, (router, series) in enumerate(zip(self._routers[thread], self._series.of_trips, strict=True)):
                    parts = [part for part in share if part.day == day]
                    scanned = router.scanned(shifts[series], [part.travellers for part in parts])
                    for part, travellers in zip(parts, scanned, strict=False):
                        state = router.network, router.timetable, travellers.egress, router.labels
                        routing = Routing(*state, np.array(series), np.array(shifts), number % 2**16)
                        learn_journeys(self.known, part.cohorts, routing, notes)

        list(threads.map(learn_share, range(len(self._routers))))
        self._routings += len(all_shifts)

    def riders(self) -> Riders:
        """The cohorts of each series, by the journeys that they know now."""
        counts, last_cohort = (np.zeros(len(self._series), dtype=np.int64) for _ in range(2))
        list_cohorts(self.known, counts, last_cohort, np.zeros(0, np.int32))
        first = np.cumsum(np.r_[0, counts])
        cohorts = np.zeros(first[-1], np.int32)
        list_cohorts(self.known, first[:-1].copy(), last_cohort, cohorts)
        return Riders(first, cohorts)


def _cohorts(group: Group, count: int, random: np.random.Generator) -> Records:
    """So many cohorts of a group in order of time, each weighted by the passengers that it stands for."""
    hours = np.flatnonzero(group.share_of_hour)
    passengers = group.share_of_hour[hours, None, None] * group.passengers[group.table_of_hour[hours]]
    chosen, weight = even_sample(passengers.ravel(), count, random)
    cohorts = np.zeros(len(chosen), COHORT)
    hour, origin, cohorts["lane"] = np.unravel_index(chosen, passengers.shape)
    cohorts["hour"], cohorts["origin"], cohorts["weight"] = hours[hour], group.origins[origin], weight
    return cohorts
