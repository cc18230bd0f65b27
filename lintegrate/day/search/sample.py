"""The sample of passengers by which the search judges its moves, and the routings that teach it journeys."""

from __future__ import annotations

import math
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace
from itertools import product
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
from lintegrate.formats.gtfs.transfers import Transfers
from lintegrate.transit.arrays import Floats, Ints


class Riders(NamedTuple):
    """For each series, the cohorts that know a journey on it, in ascending order."""

    first: Ints
    cohorts: Numbers


class _Part(NamedTuple):
    """The cohorts of one group of destinations in one view."""

    view: int
    travellers: Travellers
    cohorts: Ints


class Sample:
    """Cohorts that stand for the passengers of all planned days. All threads share it, and learn for it together.

    A *view* is a day as some passengers see it, and the first views are the days themselves. If transfers.txt sets
    change times, each day gets a second view without them. A plan is to be no worse in any view, so that it does not
    pay for its savings with changes that only work to the second.

    There are about `size` cohorts, and their destinations are in at most so many `groups` in each view.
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
        if problem.feed.transfers.set_change_times:
            plain = replace(problem.feed, transfers=Transfers((), problem.feed.places))
            routers = [*routers, *(Router(replace(day, feed=plain)) for day in problem.days)]
        self._day_of = [view % len(problem.days) for view in range(len(routers))]
        self._routers = [routers, *([own.for_another_thread() for own in routers] for _ in range(threads - 1))]
        self._series, self._routings = problem.series, 0
        self.weights = problem.weights[self._day_of] * len(problem.days) / len(routers)

        found: list[tuple[int, Travellers, Records]] = []
        for view, router in enumerate(routers):
            own_groups = [own for own in problem.demands[self._day_of[view]].for_searching(groups, random) if own.total]
            total = sum(group.total for group in own_groups)
            for group, travellers in zip(own_groups, router.sample(own_groups), strict=True):
                cohorts = _cohorts(group, math.ceil(size * group.total / total / len(problem.days)), random)
                on_foot = travellers.egress[cohorts["origin"], cohorts["lane"]]
                cohorts["view"], cohorts["longest"] = view, np.minimum(on_foot, router.network.longest)
                cohorts["weight"] *= self.weights[view] / total / MINUTE
                found.append((view, travellers, cohorts))
        sizes = [len(cohorts) for *_, cohorts in found]
        place = random.permutation(sum(sizes))
        all_cohorts = np.concatenate([np.zeros(0, COHORT), *(cohorts for *_, cohorts in found)], dtype=COHORT)
        self.known = KnownJourneys.of(all_cohorts[np.argsort(place)])
        places = np.split(place, np.cumsum(sizes, dtype=int))
        self._parts = [_Part(view, travellers, own) for (view, travellers, _), own in zip(found, places, strict=False)]

    def minutes(self, plans: Sequence[DayPlan], thread: int) -> Floats:
        """The mean journey in each view, by routing all the passengers from whom the cohorts were drawn."""
        return np.array(
            [
                router.minutes(
                    plans[self._day_of[view]].shifts, [own.travellers for own in self._parts if own.view == view]
                )
                for view, router in enumerate(self._routers[thread])
            ]
        )

    def known_minutes(self, sums: Numbers) -> Floats:
        """The mean journey in each view up to a constant, from the `summed_arrivals` of all cohorts."""
        cohorts = self.known.cohorts
        return np.bincount(cohorts["view"], cohorts["weight"] * sums, len(self.weights)) / self.weights / MINUTE

    def learn(self, all_shifts: Sequence[Ints], threads: Executor) -> None:
        """Route the cohorts at each of these shifts of the series. Each thread takes some of the parts."""

        def learn_share(thread: int) -> None:
            notes, share = Notes.empty(), self._parts[thread :: len(self._routers)]
            for (number, shifts), (view, router) in product(enumerate(all_shifts), enumerate(self._routers[thread])):
                parts, series = [own for own in share if own.view == view], self._series.of_trips[self._day_of[view]]
                scanned = router.scanned(shifts[series], [part.travellers for part in parts])
                for part, travellers in zip(parts, scanned, strict=False):
                    state = router.network, router.timetable, travellers.egress, router.labels
                    routing = Routing(*state, np.array(series), shifts, (self._routings + number) % 2**16)
                    learn_journeys(self.known, part.cohorts, routing, notes)

        list(threads.map(learn_share, range(len(self._routers))))
        self._routings += len(all_shifts)

    def riders(self) -> Riders:
        """The cohorts of each series, by the journeys that they know now."""
        counts, last_cohort = np.zeros((2, len(self._series)), dtype=np.int64)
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
