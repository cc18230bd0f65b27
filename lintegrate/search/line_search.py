"""The search among line concepts: walks guided by the forecast propose them, and short annealing runs judge them."""

from __future__ import annotations

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lintegrate.exact.feasibility import first_timetable
from lintegrate.milp.line_concepts import cheapest_concept
from lintegrate.process.budget import Budget, Progress
from lintegrate.search.annealing import Cooling
from lintegrate.search.chain import P, Chain, Score
from lintegrate.search.concepts import ConceptSpace
from lintegrate.search.forecast import Forecast, Outlook
from lintegrate.search.landscape import Landscape
from lintegrate.transit.arrays import Ints
from lintegrate.transit.block import Block
from lintegrate.transit.construction import build_event_network
from lintegrate.transit.estimates import servable_demand
from lintegrate.transit.lines import Frequencies
from lintegrate.transit.plan import TIMETABLE, Plan

Concept = tuple[int, ...]

_WALKS, _TRIALS = 2, 6
"""Per generation."""
_STEPS_PER_LINE, _TRIAL_BATCHES = 12, 25
_WORTH_ANOTHER_GENERATION = 0.002
_MOVES_PER_GENERATION = 100_000
_LEAST_DRIVES, _MOST_GROWTH = 1500, 2.5
"""Concepts may have this many drives, or this many times those of the first one: more cannot be annealed well."""


class Trial(NamedTuple):
    """A concept's best score so far, with the plan up to the timetable that has it."""

    score: Score
    plan: Plan | None = None


class LineSearch:
    """`trials` holds every concept that was tried."""

    def __init__(self, block: Block, start: Frequencies, budget: Budget) -> None:
        self._block, self._space = block, ConceptSpace(block.instance)
        self._forecast = Forecast(block, self._space)
        self._seed, self._tasks = budget.seed, 0
        self._start = self._space.concept_of(start)
        self._drives = np.array([len(line.edges) * len(block.instance.directions) for line in self._space.lines])
        self._most_drives = max(_LEAST_DRIVES, _MOST_GROWTH * (self._start @ self._drives))
        self._unservable = (block.instance.demand.total if block.instance.demand else 0) - servable_demand(
            block.instance
        ).total
        self.trials: dict[Concept, Trial] = {}

    def leaders(self, count: int) -> list[Concept]:
        ranked = sorted(self.trials, key=lambda concept: self.trials[concept].score)
        return [concept for concept in ranked if self.trials[concept].plan is not None][:count]

    def explore(self, budget: Budget) -> None:
        """Propose and try concepts, generation by generation, until the budget ends or they stop improving."""
        generations = math.inf if budget.iterations is None else 1 + budget.iterations // _MOVES_PER_GENERATION
        span, generation, idle, best = budget.seconds_left, 0, 0, math.inf
        while generation < generations and not budget.spent and self._space.lines:
            origins = self._origins(generation, _timed(budget, 0.05 * span))
            walks = self._in_parallel(self._walk, origins, budget, 0.15 * span)
            proposals = [concept for rank in zip(*walks, strict=True) for concept in rank if concept is not None]
            fresh = list(dict.fromkeys(proposals))[:_TRIALS]
            self._try_all(fresh, _TRIAL_BATCHES, budget, 0.25 * span)
            cost = min((trial.score.cost for trial in self.trials.values()), default=math.inf)
            idle = 0 if cost < best * (1 - _WORTH_ANOTHER_GENERATION) else idle + 1
            generation, best = generation + 1, cost
            budget.report(Progress(self._block.stages, f"{len(self.trials)} line concepts tried"))
            if idle >= (2 if not budget.use_up else 4 if not fresh else math.inf):
                return

    def race(self, budget: Budget) -> None:
        """Give ever fewer of the leaders ever longer runs."""
        for rounds_left, count in ((3, 8), (2, 4), (1, 2)):
            batches = math.inf if budget.use_up and budget.iterations is None else _TRIAL_BATCHES * 8 / count
            if len(self.leaders(2)) > 1:
                self._try_all(self.leaders(count), batches, budget, budget.seconds_left / rounds_left)

    def _origins(self, generation: int, budget: Budget) -> list[Ints]:
        """Where the walks begin: at a leader, and at the stage-1 optimum for the lines' prices, later with noise."""
        rng = self._rng()
        leaders = self.leaders(4)
        origins = [np.array(leaders[rng.integers(len(leaders))]) if leaders else self._start for _ in range(_WALKS)]
        if generation % 2 == 0:
            prices = self._forecast.prices * rng.lognormal(0, 0.1 if generation else 0.0, len(self._space.lines))
            costs = dict.fromkeys(self._block.instance.pool, 0.0)
            costs |= {
                line.id: price for line, price in zip(self._space.lines, (prices / prices.max()).tolist(), strict=True)
            }
            cheapest = cheapest_concept(
                self._block.instance, costs, replace(budget, last_deadline=budget.deadline, gap=0.005)
            )
            if cheapest.solution is not None:
                origins[0] = self._space.concept_of(cheapest.solution)
        return origins

    def _walk(self, concept: Ints, budget: Budget, rng: np.random.Generator) -> list[Concept | None]:
        """Anneal on the forecast, and return the best untried concepts that it met, best first."""
        outlook, forecast = Outlook.drawn(rng), self._forecast
        met: dict[Concept, tuple[float, float, float]] = {}

        def value(candidate: Ints) -> tuple[float, float, float]:
            key = tuple(candidate.tolist())
            if key not in met:
                (excess, operating), (stranded, travel) = (
                    forecast.operating(candidate, outlook),
                    forecast.travel(candidate, outlook),
                )
                met[key] = (stranded, excess, operating + travel)
            return met[key]

        current, steps, span = value(concept), _STEPS_PER_LINE * len(concept), budget.seconds_left
        heat = P("WHEAT", 0.03) * current[2] / max(10, np.count_nonzero(concept))
        for step in range(steps):
            if budget.spent:
                break
            timed = budget.iterations is None and math.isfinite(span)
            left = min(1 - step / steps, budget.seconds_left / span if timed else 1.0)
            candidate = self._space.neighbour(concept, forecast.prices, rng)
            if candidate is None or candidate @ self._drives > self._most_drives:
                continue
            if value(candidate) <= (*current[:2], current[2] + heat * left**2 * rng.exponential()):
                concept, current = candidate, value(candidate)
        untried = sorted((key for key in met if key not in self.trials and not met[key][0]), key=lambda key: met[key])
        return [*untried, *[None] * _TRIALS][:_TRIALS]

    def _try_all(self, concepts: list[Concept], batches: float, budget: Budget, seconds: float) -> None:
        trials = self._in_parallel(lambda *task: self._try(*task, batches), concepts, budget, seconds)
        for concept, trial in zip(concepts, trials, strict=True):
            self.trials[concept] = min(trial, self.trials.get(concept, trial), key=lambda each: each.score)

    def _try(self, concept: Concept, budget: Budget, rng: np.random.Generator, batches: float) -> Trial:
        block, frequencies = self._block, self._space.frequencies_of(np.array(concept))
        if not block.holds(TIMETABLE):
            outlook, array = Outlook.drawn(rng), np.array(concept)
            cost = self._forecast.operating(array, outlook)[1] + self._forecast.travel(array, outlook)[1]
            return Trial(Score(0, cost), Plan(frequencies))
        plan = self.trials[concept].plan if concept in self.trials else None
        if budget.spent and self.leaders(1):
            return Trial(Score())
        if plan is None:
            network = build_event_network(block.instance, frequencies)
            plan = Plan(frequencies, network, timetable=first_timetable(block.instance, network, budget).timetable)
        if plan.timetable is None:
            return Trial(Score())
        landscape = Landscape(block, plan, plan.timetable)
        if landscape.router.stranded > self._unservable * (1 + 1e-9) + 1e-9:
            return Trial(Score())
        chain = Chain(landscape, (int(rng.integers(2**31)),))
        Cooling(budget, min(batches * landscape.batch_moves, budget.iterations or math.inf)).run(chain)
        return Trial(chain.best.score, replace(plan, timetable=chain.best.timetable))

    def _in_parallel(self, task, subjects: list, budget: Budget, seconds: float) -> list:
        """Run the task on each subject, all within the seconds, each with a generator of its own."""
        each = seconds / max(1, math.ceil(len(subjects) / budget.threads))
        rngs = [self._rng() for _ in subjects]
        with ThreadPoolExecutor(budget.threads) as threads:
            return list(threads.map(lambda subject, rng: task(subject, _timed(budget, each), rng), subjects, rngs))

    def _rng(self) -> np.random.Generator:
        self._tasks += 1
        return np.random.default_rng((self._seed, self._tasks))


def _timed(budget: Budget, seconds: float) -> Budget:
    return budget if budget.iterations is not None else budget.at_most(seconds)
