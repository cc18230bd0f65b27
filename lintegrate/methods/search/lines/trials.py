"""Line concepts on trial: each gets a short annealing pass for its timetable, and the best get longer ones."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from typing import Generic, TypeVar

import numpy as np
from numpy.random import Generator

from lintegrate.blocks.block import Block
from lintegrate.lines.construction import build_event_network
from lintegrate.methods.search.finishing import ProgressReporter
from lintegrate.methods.search.timetable.annealing import cool, new_chain, settle_fleet
from lintegrate.methods.search.timetable.chain import Snapshot
from lintegrate.methods.search.timetable.problem import TimetableProblem
from lintegrate.process.budget import Budget
from lintegrate.timetables.feasibility import first_timetable
from lintegrate.transit.plan import Plan
from lintegrate.vehicles.costs import FleetCosts

AnyConcept = TypeVar("AnyConcept", bound=Hashable)
Subject = TypeVar("Subject")
Found = TypeVar("Found")

TRIAL_BATCHES = 25
SECONDS_IF_UNLIMITED = 60.0
_FINALISTS, _HOPEFULS = (8, 4, 2), (32, 8, 4, 2)
_HOPEFULS_SHARE = 0.6
_LEAST_SAVING = 0.25
"""The share of a vehicle that a concept must save against the best one, if its vehicles may be late."""
_MOVES_PER_SERVICE_FOR_TRIALS = 100
_TRIAL_WORK_PER_SECOND = 8_000
"""Services times OD pairs, per second and thread, up to which a run has time for some fifty trials."""
_PASSENGER_ROUNDING = 1e-6


def can_afford_trials(block: Block, lines: int, budget: Budget) -> bool:
    """Whether many concepts of this many lines can be annealed. If not, trials are too rough to tell them apart."""
    services = lines * len(block.instance.directions)
    if budget.iterations is not None:
        return budget.iterations >= _MOVES_PER_SERVICE_FOR_TRIALS * services
    seconds = budget.seconds_left if budget.use_up else min(budget.seconds_left, SECONDS_IF_UNLIMITED)
    return services * len(block.instance.demand or ()) <= _TRIAL_WORK_PER_SECOND * seconds * budget.threads


class Trials(Generic[AnyConcept]):
    """The concepts that were tried, each with its best timetable in `results`.

    `lines_of` gives a concept's plan for stage 1. A concept fails if it leaves more passengers than `unservable`
    without a route.
    """

    def __init__(
        self,
        block: Block,
        lines_of: Callable[[AnyConcept], Plan],
        unservable: float,
        seed: int,
        report: ProgressReporter,
    ) -> None:
        self._block, self._lines_of, self._report = block, lines_of, report
        self._seed, self._generators = seed, 0
        self.unservable = unservable
        self.results: dict[AnyConcept, Snapshot] = {}

    @property
    def best(self) -> Snapshot:
        """The best trial so far."""
        return min(self.results.values(), key=lambda trial: trial.score, default=Snapshot())

    def leaders(self, count: int) -> list[AnyConcept]:
        """This many of the best concepts, best first."""
        feasible = (concept for concept, trial in self.results.items() if trial.plan is not None)
        return sorted(feasible, key=lambda concept: self.results[concept].score)[:count]

    def leading_plans(self, count: int) -> list[Plan]:
        """The plans of this many of the best concepts, best first."""
        return [plan for concept in self.leaders(count) if (plan := self.results[concept].plan)]

    def try_all(
        self, concepts: list[AnyConcept], batches: float, budget: Budget, seconds: float, fleet_only: bool = False
    ) -> None:
        """Anneal a timetable for each concept, with this many batches of moves and all within the seconds."""
        trials = self.in_parallel(partial(self._try, batches, fleet_only), concepts, budget, seconds)
        for concept, trial in zip(concepts, trials, strict=True):
            if trial is not None:
                both = (trial, self.results.get(concept, trial))
                hoped_vehicles = min(each.hoped_vehicles for each in both)
                self.results[concept] = min(both, key=lambda each: each.score)._replace(hoped_vehicles=hoped_vehicles)
        for concept in self.leaders(len(self.results))[2 * _FINALISTS[0] :]:
            self.results[concept] = self.results[concept]._replace(plan=None)  # only its score is still of use
        self._report(f"{len(self.results)} line concepts tried", self.best)

    def race(self, budget: Budget) -> None:
        """Give ever fewer of the leaders ever longer passes, and before them the concepts that may save a vehicle."""
        if self._hopefuls(1):
            self._narrow_down(self._hopefuls, _HOPEFULS, budget.share(_HOPEFULS_SHARE), fleet_only=True)
        if len(self.leaders(2)) > 1:
            self._narrow_down(self.leaders, _FINALISTS, budget, fleet_only=False)

    def _narrow_down(
        self, chosen: Callable[[int], list[AnyConcept]], counts: tuple[int, ...], budget: Budget, fleet_only: bool
    ) -> None:
        is_timed = budget.use_up and budget.iterations is None
        for rounds_done, count in enumerate(counts):
            batches = math.inf if is_timed else TRIAL_BATCHES * max(1, _FINALISTS[0] / count)
            self.try_all(chosen(count), batches, budget, budget.seconds_left / (len(counts) - rounds_done), fleet_only)

    def _hopefuls(self, count: int) -> list[AnyConcept]:
        """This many of the concepts that came closest to a vehicle fewer than the best trial has, closest first."""
        price, best = self._block.rates.operating_cost * FleetCosts(self._block.instance).vehicle, self.best
        hoped = {
            concept: trial.score.cost - price * (trial.vehicles - trial.hoped_vehicles)
            for concept, trial in self.results.items()
            if trial.hoped_vehicles < best.vehicles - _LEAST_SAVING
        }
        return sorted((concept for concept in hoped if hoped[concept] < best.score.cost), key=hoped.__getitem__)[:count]

    def in_parallel(
        self,
        work: Callable[[Subject, Budget, Generator], Found],
        subjects: Sequence[Subject],
        budget: Budget,
        seconds: float,
    ) -> list[Found]:
        """Do the work on each subject, all within the seconds, each with a generator of its own."""
        each = seconds / max(1, math.ceil(len(subjects) / budget.threads))
        rngs = [self.rng() for _ in subjects]
        with ThreadPoolExecutor(budget.threads) as threads:
            return list(threads.map(lambda subject, rng: work(subject, budget.paced(each), rng), subjects, rngs))

    def rng(self) -> Generator:
        """A new generator. They follow from the seed in a fixed order, so that a run can be repeated."""
        self._generators += 1
        return np.random.default_rng((self._seed, self._generators))

    def _try(
        self, batches: float, fleet_only: bool, concept: AnyConcept, budget: Budget, rng: Generator
    ) -> Snapshot | None:
        """The concept's best timetable in one annealing pass; `None` if there was no time to try."""
        if budget.spent and self.best.plan is not None:
            return None
        plan = self.results.get(concept, Snapshot()).plan or self._lines_of(concept)
        block = self._block.including(plan)
        if plan.timetable is None:
            network = build_event_network(block.instance, plan.frequencies or {})
            plan = replace(plan, network=network, timetable=first_timetable(block.instance, network, budget).timetable)
        if plan.timetable is None:
            return Snapshot()
        problem = TimetableProblem(block, plan)
        if problem.router.unserved > self.unservable + _PASSENGER_ROUNDING:
            return Snapshot()
        chain = new_chain(problem, (int(rng.integers(2**31)),))
        moves = min(batches * problem.batch_moves, budget.iterations or math.inf)
        if fleet_only:
            settle_fleet(chain, budget, moves)
        else:
            cool(chain, budget, moves, checks=batches > TRIAL_BATCHES)
        return chain.best
