"""The sample of passengers by which the search judges its moves, and the routings that teach it journeys."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np

from lintegrate.day.passengers.demand import Group, even_sample
from lintegrate.day.passengers.network import Numbers
from lintegrate.day.passengers.router import Router
from lintegrate.day.passengers.scan import Travellers
from lintegrate.day.search.known_journeys import (
    COHORT,
    KnownJourneys,
    Notes,
    Records,
    Routing,
    learn_journeys,
    list_cohorts,
)
from lintegrate.day.series import Series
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

    `routers` has a router for each day, for each thread. A second of the mean journey on a day counts its `weight`.
    """

    def __init__(
        self,
        series: Series,
        routers: Sequence[Sequence[Router]],
        groups: Sequence[Sequence[Group]],
        weights: Sequence[float],
        size: int,
        random: np.random.Generator,
    ) -> None:
        self._series, self._routers, self._routings = series, routers, 0
        found: list[tuple[int, Travellers, Records]] = []
        for day, (router, own_groups) in enumerate(zip(routers[0], groups, strict=True)):
            own_groups, total = [group for group in own_groups if group.total], sum(group.total for group in own_groups)
            for group, travellers in zip(own_groups, router.sample(own_groups), strict=True):
                cohorts = _cohorts(group, travellers, max(1, round(size * group.total / total / len(groups))), random)
                cohorts["weight"] *= weights[day] / total / 60
                cohorts["longest"] = np.minimum(
                    travellers.egress[cohorts["origin"], cohorts["lane"]], router.network.longest
                )
                found.append((day, travellers, cohorts))
        sizes = [len(cohorts) for *_, cohorts in found]
        place = random.permutation(sum(sizes))
        self.known = KnownJourneys.of(np.concatenate([cohorts for *_, cohorts in found])[np.argsort(place)])
        places = np.split(place, np.cumsum(sizes)[:-1])
        self._parts = [_Part(day, travellers, own) for (day, travellers, _), own in zip(found, places, strict=True)]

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


def _cohorts(group: Group, travellers: Travellers, count: int, random: np.random.Generator) -> Records:
    """So many cohorts of a group in order of time, each weighted by the passengers that it stands for."""
    hours = np.flatnonzero(group.share_of_hour)
    passengers = group.share_of_hour[hours, None, None] * group.passengers[group.table_of_hour[hours]]
    chosen, weight = even_sample(passengers.ravel(), count, random)
    cohorts = np.zeros(len(chosen), COHORT)
    hour, origin, cohorts["lane"] = np.unravel_index(chosen, passengers.shape)
    cohorts["hour"], cohorts["origin"], cohorts["weight"] = hours[hour], group.origins[origin], weight
    return cohorts
