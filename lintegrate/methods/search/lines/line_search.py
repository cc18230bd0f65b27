"""The search among line concepts: walks on the forecast propose them, and short annealing runs judge them."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from itertools import islice, zip_longest
from typing import TypeVar

import numpy as np
from numpy.random import Generator

from lintegrate.blocks.block import Block
from lintegrate.lines.cheapest import cheapest_concept
from lintegrate.lines.construction import build_event_network
from lintegrate.methods.search.finishing import ProgressReporter
from lintegrate.methods.search.lines.concepts import ConceptSpace
from lintegrate.methods.search.lines.forecast import Assumptions, Forecast, Forecaster
from lintegrate.methods.search.lines.walks import Concept, walk
from lintegrate.methods.search.timetable.annealing import cool, new_chain
from lintegrate.methods.search.timetable.chain import Score, Snapshot
from lintegrate.methods.search.timetable.problem import TimetableProblem
from lintegrate.passengers.estimates import servable_demand
from lintegrate.process.budget import Budget
from lintegrate.timetables.feasibility import first_timetable
from lintegrate.transit.arrays import Ints
from lintegrate.transit.demand import Demand
from lintegrate.transit.lines import Frequencies
from lintegrate.transit.plan import TIMETABLE, Plan

Subject = TypeVar("Subject")
Found = TypeVar("Found")

_WALKS, _TRIALS = 2, 6
"""Per generation."""
_TRIAL_BATCHES = 25
_FINALISTS = (8, 4, 2)
_WORTH_ANOTHER_GENERATION = 0.002
_MOVES_PER_GENERATION = 100_000
_MOVES_PER_SERVICE_FOR_TRIALS = 100
_TRIAL_WORK_PER_SECOND = 8_000
"""Services times OD pairs, per second and thread, up to which a run has time for some fifty trials."""
_SECONDS_IF_UNLIMITED = 60.0
_PASSENGER_ROUNDING = 1e-6


class LineSearch:
    """Call `explore` and then `race`, or `trust_forecast`; then take `leading_plans`."""

    def __init__(self, block: Block, start: Frequencies, seed: int, report: ProgressReporter) -> None:
        self._block, self._report = block, report
        self._space = ConceptSpace(block.instance, start if block.holds(TIMETABLE) else None)
        self._forecaster = Forecaster(block, self._space.lines)
        self._start = self._serving_everyone(self._space.concept_of(start))
        self._seed, self._generators = seed, 0
        self._unservable = (block.instance.demand or Demand.of()).total - servable_demand(block.instance).total
        self._trials: dict[Concept, Snapshot] = {}

    @property
    def best(self) -> Snapshot:
        """The best trial so far."""
        return min(self._trials.values(), key=lambda trial: trial.score, default=Snapshot())

    def leading_plans(self, count: int) -> list[Plan]:
        """The plans of this many of the best concepts that were tried, best first."""
        return [plan for concept in self._leaders(count) if (plan := self._trials[concept].plan)]

    def can_afford_trials(self, budget: Budget) -> bool:
        """Whether many concepts can be annealed. If not, trials are too rough to tell them apart."""
        instance = self._block.instance
        services = int(np.count_nonzero(self._start)) * len(instance.directions)
        if budget.iterations is not None:
            return budget.iterations >= _MOVES_PER_SERVICE_FOR_TRIALS * services
        seconds = budget.seconds_left if budget.use_up else min(budget.seconds_left, _SECONDS_IF_UNLIMITED)
        return services * len(instance.demand or ()) <= _TRIAL_WORK_PER_SECOND * seconds * budget.threads

    def trust_forecast(self, budget: Budget) -> None:
        """Take the concept with the best forecast that has a timetable and serves everyone."""
        budget = budget if budget.use_up else budget.paced(_SECONDS_IF_UNLIMITED / 4)
        walks = self._walks(0, [Assumptions()] * _WALKS, budget, budget.seconds_left)
        finalists = [tuple(self._start.tolist()), *(concept for met in walks for concept in islice(met, 1))]
        finalists.sort(key=lambda concept: self._forecaster.forecast(np.array(concept), Assumptions(), sampled=False))
        for concept in finalists:
            if self.best.plan is None and not budget.extended().spent:
                self._try_all([concept], 0, budget.extended(), math.inf)

    def explore(self, budget: Budget) -> None:
        """Propose and try concepts, generation by generation, until the budget ends or they stop improving."""
        generations = math.inf if budget.iterations is None else 1 + budget.iterations // _MOVES_PER_GENERATION
        span, generation, idle = budget.seconds_left, 0, 0
        patience = 2 if not budget.use_up else 5 if self._block.holds(TIMETABLE) else math.inf
        while generation < generations and idle < patience and not budget.spent:
            before, tried = self.best.score.cost, len(self._trials)
            walks = self._walks(
                generation, [Assumptions.drawn(self._rng()) for _ in range(_WALKS)], budget, 0.25 * span
            )
            if self._block.holds(TIMETABLE):
                self._try_all(self._proposals(walks), _TRIAL_BATCHES, budget, 0.25 * span)
            else:
                for concept, forecast in (entry for met in walks for entry in islice(met.items(), _TRIALS)):
                    plan = Plan(self._space.frequencies_of(np.array(concept)))
                    self._trials[concept] = Snapshot(Score(0, forecast.cost), plan)
            gained = self.best.score.cost < before * (1 - _WORTH_ANOTHER_GENERATION)
            idle = 0 if gained or (budget.use_up and len(self._trials) > tried) else idle + 1
            generation += 1

    def race(self, budget: Budget) -> None:
        """Give ever fewer of the leaders ever longer runs."""
        is_timed = budget.use_up and budget.iterations is None
        for rounds_done, count in enumerate(_FINALISTS if len(self._leaders(2)) > 1 else ()):
            batches = math.inf if is_timed else _TRIAL_BATCHES * _FINALISTS[0] / count
            self._try_all(self._leaders(count), batches, budget, budget.seconds_left / (len(_FINALISTS) - rounds_done))

    def _serving_everyone(self, concept: Ints) -> Ints:
        """The concept, with more lines if it leaves passengers unserved. The walks drop those that are not needed."""
        demand = servable_demand(self._block.instance)
        for stops in ({*demand.origin.tolist(), *demand.destination.tolist()}, None):
            if not self._forecaster.forecast(concept, Assumptions(), sampled=False).unserved:
                break
            concept = self._space.extended(concept, stops)
        return concept

    def _leaders(self, count: int) -> list[Concept]:
        feasible = (concept for concept, trial in self._trials.items() if trial.plan is not None)
        return sorted(feasible, key=lambda concept: self._trials[concept].score)[:count]

    def _proposals(self, walks: list[dict[Concept, Forecast]]) -> list[Concept]:
        """The best untried concepts of each walk in turn, and once the concept that the search began with."""
        sources = [*walks, [tuple(self._start.tolist())]]
        untried = [
            islice((concept for concept in source if concept not in self._trials), _TRIALS) for source in sources
        ]
        in_turn = (concept for rank in zip_longest(*untried) for concept in rank if concept is not None)
        return list(dict.fromkeys(in_turn))[:_TRIALS]

    def _walks(
        self, generation: int, assumed: list[Assumptions], budget: Budget, seconds: float
    ) -> list[dict[Concept, Forecast]]:
        origins = list(zip(self._origins(generation, budget.paced(0.2 * seconds)), assumed, strict=True))
        return self._in_parallel(partial(walk, self._space, self._forecaster), origins, budget, 0.8 * seconds)

    def _origins(self, generation: int, budget: Budget) -> list[Ints]:
        """Where the walks begin: at a leader, or at the stage-1 optimum for the lines' prices, later with noise."""
        rng, leaders, instance = self._rng(), self._leaders(4), self._block.instance
        origins = [np.array(leaders[rng.integers(len(leaders))]) if leaders else self._start for _ in range(_WALKS)]
        if generation % 2 == 0 and self._space.lines:
            prices = self._forecaster.prices * rng.lognormal(0, 0.1 if generation else 0.0, len(self._space.lines))
            costs = dict.fromkeys(instance.pool, 0.0)
            costs.update(zip((line.id for line in self._space.lines), (prices / prices.max()).tolist(), strict=True))
            cheapest = cheapest_concept(instance, costs, replace(budget, last_deadline=budget.deadline, gap=0.005))
            if cheapest.solution is not None:
                origins[0] = self._space.concept_of(cheapest.solution)
        return origins

    def _try_all(self, concepts: list[Concept], batches: float, budget: Budget, seconds: float) -> None:
        trials = self._in_parallel(partial(self._try, batches), concepts, budget, seconds)
        for concept, trial in zip(concepts, trials, strict=True):
            if trial is not None:
                self._trials[concept] = min(trial, self._trials.get(concept, trial), key=lambda each: each.score)
        for concept in self._leaders(len(self._trials))[2 * _FINALISTS[0] :]:
            self._trials[concept] = self._trials[concept]._replace(plan=None)  # only its score is still of use
        self._report(f"{len(self._trials)} line concepts tried", self.best)

    def _try(self, batches: float, concept: Concept, budget: Budget, rng: Generator) -> Snapshot | None:
        """The concept's best timetable in one annealing pass; `None` if there was no time to try."""
        if budget.spent and self.best.plan is not None:
            return None
        instance, plan = self._block.instance, self._trials.get(concept, Snapshot()).plan
        if plan is None:
            frequencies = self._space.frequencies_of(np.array(concept))
            network = build_event_network(instance, frequencies)
            plan = Plan(frequencies, network, timetable=first_timetable(instance, network, budget).timetable)
        if plan.timetable is None:
            return Snapshot()
        problem = TimetableProblem(self._block, plan)
        if problem.router.unserved > self._unservable + _PASSENGER_ROUNDING:
            return Snapshot()
        chain = new_chain(problem, (int(rng.integers(2**31)),))
        cool(
            chain,
            budget,
            min(batches * problem.batch_moves, budget.iterations or math.inf),
            checks=batches > _TRIAL_BATCHES,
        )
        return chain.best

    def _in_parallel(
        self,
        work: Callable[[Subject, Budget, Generator], Found],
        subjects: Sequence[Subject],
        budget: Budget,
        seconds: float,
    ) -> list[Found]:
        """Do the work on each subject, all within the seconds, each with a generator of its own."""
        each = seconds / max(1, math.ceil(len(subjects) / budget.threads))
        rngs = [self._rng() for _ in subjects]
        with ThreadPoolExecutor(budget.threads) as threads:
            return list(threads.map(lambda subject, rng: work(subject, budget.paced(each), rng), subjects, rngs))

    def _rng(self) -> Generator:
        self._generators += 1
        return np.random.default_rng((self._seed, self._generators))
