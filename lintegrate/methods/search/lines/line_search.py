"""The search among line concepts: walks on the forecast propose them, and short annealing passes judge them."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from itertools import islice, zip_longest

import numpy as np

from lintegrate.blocks.block import Block
from lintegrate.lines.cheapest import cheapest_concept
from lintegrate.lines.construction import build_event_network
from lintegrate.methods.search.finishing import ProgressReporter
from lintegrate.methods.search.lines.concepts import ConceptSpace
from lintegrate.methods.search.lines.forecast import Assumptions, Forecast, Forecaster
from lintegrate.methods.search.lines.travel import Guesses
from lintegrate.methods.search.lines.trials import SECONDS_IF_UNLIMITED, TRIAL_BATCHES, Trials
from lintegrate.methods.search.lines.walks import Concept, walk
from lintegrate.methods.search.timetable.chain import Score, Snapshot
from lintegrate.passengers.estimates import servable_demand
from lintegrate.process.budget import Budget
from lintegrate.timetables.carrying import carried_over
from lintegrate.timetables.feasibility import first_timetable
from lintegrate.transit.arrays import Ints
from lintegrate.transit.demand import Demand
from lintegrate.transit.lines import Frequencies
from lintegrate.transit.plan import TIMETABLE, Plan

_WALKS, _TRIALS = 2, 6
"""Per generation."""
_WALKING_SHARE, _TRIAL_SHARE = 0.2, 0.25
"""The most that one generation may take of the time for exploring."""
_LONG_WALK = 4
"""The length of the walks if there is a time limit to use up."""
_WORTH_ANOTHER_GENERATION = 0.002
_MOVES_PER_GENERATION = 100_000
_IN_A_CITY = Assumptions(Guesses(slack=0.1), rounding=(1.15, 0.0, 0.0))
"""In a city passengers have many ways to change, and vehicles many runs to go on with, so that they stand little."""
_FIRST_TRIAL_SHARE = 0.3
_DOUBT = 0.03
"""The share by which a very short trial may misjudge a concept."""


class LineSearch:
    """Call `explore` or `challenge`, and then take the leaders from `trials`."""

    def __init__(self, block: Block, start: Frequencies, seed: int, report: ProgressReporter) -> None:
        self._block = block
        self._space = ConceptSpace(block.instance, start if block.holds(TIMETABLE) else None)
        self._forecaster = Forecaster(block, self._space.lines)
        self._start = self._serving_everyone(self._space.concept_of(start))
        self._prepared: dict[Concept, Plan] = {}
        unservable = (block.instance.demand or Demand.of()).total - servable_demand(block.instance).total
        self.trials = Trials(block, self._lines_of, unservable, seed, report)

    @property
    def size(self) -> int:
        """The number of lines that the search begins with."""
        return int(np.count_nonzero(self._start))

    def challenge(self, start: Plan, budget: Budget) -> int:
        """For a city: give the start's lines and the concept with the best forecast one very short trial each.

        Services keep the times that they have in `start`. Returns how many leaders are too close to call.
        """
        budget = budget if budget.use_up else budget.paced(SECONDS_IF_UNLIMITED / 4)
        span, trials = budget.seconds_left, self.trials
        walks = self._walks(0, [_IN_A_CITY] * _WALKS, 1, budget, (1 - _FIRST_TRIAL_SHARE) * span)
        own = tuple(self._start.tolist())
        finalists = sorted({own, *(concept for met in walks for concept in islice(met, 1))}, key=self._whole_forecast)
        concepts = list(dict.fromkeys([own, finalists[0]]))
        self._prepared = {concept: self._with_times_of(start, concept, budget.extended()) for concept in concepts}
        trials.try_all(concepts, TRIAL_BATCHES * (len(concepts) > 1), budget.extended(), _FIRST_TRIAL_SHARE * span)
        limit = trials.best.score._replace(cost=trials.best.score.cost * (1 + _DOUBT))
        return sum(trials.results[concept].score <= limit for concept in trials.leaders(len(concepts)))

    def explore(self, budget: Budget) -> None:
        """Propose and try concepts, generation by generation, until the budget ends or they stop improving."""
        generations = math.inf if budget.iterations is None else 1 + budget.iterations // _MOVES_PER_GENERATION
        span, generation, idle = budget.seconds_left, 0, 0
        patience = 2 if not budget.use_up else 5 if self._block.holds(TIMETABLE) else math.inf
        length = _LONG_WALK if budget.use_up and budget.iterations is None else 1
        while generation < generations and idle < patience and not budget.spent:
            before, tried = self.trials.best.score.cost, len(self.trials.results)
            assumed = [Assumptions.drawn(self.trials.rng()) for _ in range(_WALKS)]
            walks = self._walks(generation, assumed, length, budget, _WALKING_SHARE * span)
            if self._block.holds(TIMETABLE):
                self.trials.try_all(self._proposals(walks), TRIAL_BATCHES, budget, _TRIAL_SHARE * span)
            else:
                for concept, forecast in (entry for met in walks for entry in islice(met.items(), _TRIALS)):
                    self.trials.results[concept] = Snapshot(Score(0, forecast.cost), self._lines_of(concept))
            gained = self.trials.best.score.cost < before * (1 - _WORTH_ANOTHER_GENERATION)
            idle = 0 if gained or (budget.use_up and len(self.trials.results) > tried) else idle + 1
            generation += 1

    def _lines_of(self, concept: Concept) -> Plan:
        return self._prepared.get(concept) or Plan(self._space.frequencies_of(np.array(concept)))

    def _whole_forecast(self, concept: Concept) -> Forecast:
        return self._forecaster.forecast(np.array(concept), _IN_A_CITY, sampled=False)

    def _with_times_of(self, start: Plan, concept: Concept, budget: Budget) -> Plan:
        instance, plan = self._block.instance, self._lines_of(concept)
        network = build_event_network(instance, plan.frequencies or {})
        timetable = first_timetable(instance, network, budget).timetable
        if timetable is not None and start.network is not None and start.timetable is not None:
            timetable = carried_over(instance, start.network, start.timetable, network, timetable)
        return replace(plan, network=network, timetable=timetable)

    def _serving_everyone(self, concept: Ints) -> Ints:
        """The concept, with more lines if it leaves passengers unserved. The walks drop those that are not needed."""
        demand = servable_demand(self._block.instance)
        for stops in ({*demand.origin.tolist(), *demand.destination.tolist()}, None):
            if not self._forecaster.forecast(concept, Assumptions(), sampled=False).unserved:
                break
            concept = self._space.extended(concept, stops)
        return concept

    def _proposals(self, walks: list[dict[Concept, Forecast]]) -> list[Concept]:
        """The best untried concepts of each walk in turn, and once the concept that the search began with."""
        sources = [*walks, [tuple(self._start.tolist())]]
        untried = [
            islice((concept for concept in source if concept not in self.trials.results), _TRIALS) for source in sources
        ]
        in_turn = (concept for rank in zip_longest(*untried) for concept in rank if concept is not None)
        return list(dict.fromkeys(in_turn))[:_TRIALS]

    def _walks(
        self, generation: int, assumed: list[Assumptions], length: int, budget: Budget, seconds: float
    ) -> list[dict[Concept, Forecast]]:
        origins = list(zip(self._origins(generation, budget.paced(0.2 * seconds)), assumed, strict=True))
        one_walk = partial(walk, self._space, self._forecaster, length)
        return self.trials.in_parallel(one_walk, origins, budget, 0.8 * seconds)

    def _origins(self, generation: int, budget: Budget) -> list[Ints]:
        """Where the walks begin: at a leader, or at the stage-1 optimum for the lines' prices, later with noise."""
        rng, leaders, instance = self.trials.rng(), self.trials.leaders(4), self._block.instance
        origins = [np.array(leaders[rng.integers(len(leaders))]) if leaders else self._start for _ in range(_WALKS)]
        if generation % 2 == 0 and self._space.lines:
            prices = self._forecaster.prices * rng.lognormal(0, 0.1 if generation else 0.0, len(self._space.lines))
            costs = dict.fromkeys(instance.pool, 0.0)
            costs.update(zip((line.id for line in self._space.lines), (prices / prices.max()).tolist(), strict=True))
            cheapest = cheapest_concept(instance, costs, replace(budget, last_deadline=budget.deadline, gap=0.005))
            if cheapest.solution is not None:
                origins[0] = self._space.concept_of(cheapest.solution)
        return origins
