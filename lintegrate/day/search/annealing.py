"""Runs the annealing: a chain on each thread, in rounds between which the sample learns more journeys.

A *pass* cools the chains once. A small day has time for several, each of which starts from the best result so far.
"""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial

import numpy as np

from lintegrate.day.goal import Goal, Rank, Score
from lintegrate.day.passengers.router import Router
from lintegrate.day.plan import DayPlan
from lintegrate.day.problem import DayProblem
from lintegrate.day.search import tuning
from lintegrate.day.search.chain import Chain
from lintegrate.day.search.ground import Ground
from lintegrate.day.search.sample import Riders, Sample
from lintegrate.day.search.steering import Steering
from lintegrate.process.budget import Budget, Progress
from lintegrate.transit.arrays import Ints


@dataclass(frozen=True, eq=False)
class Found:
    """Plans without late links, with their scores and their rank on the search's own passengers."""

    plans: Sequence[DayPlan]
    scores: Sequence[Score]
    rank: Rank


def search(problem: DayProblem, today: Sequence[DayPlan], routers: Sequence[Router], budget: Budget) -> list[Found]:
    """The results that the search has met, from the best one down. The budget has a deadline or iterations."""
    with ThreadPoolExecutor(budget.threads) as threads:
        return _Search(problem, today, routers, budget, threads).run()


class _Search:
    """The sample, and a steered chain with routers for each thread."""

    def __init__(
        self, problem: DayProblem, today: Sequence[DayPlan], routers: Sequence[Router], budget: Budget, threads: Executor
    ) -> None:
        self._problem, self._budget, self._threads = problem, budget, threads
        self._random = np.random.default_rng([budget.seed, 1])
        self._routers = [routers, *([own.for_another_thread() for own in routers] for _ in range(budget.threads - 1))]

        # The sample, the passes and the rounds are sized by the moves that there is time for.
        moves = budget.iterations or budget.seconds_left * tuning.MOVES_PER_SECOND
        movable, trips = int((problem.series.earliest < problem.series.latest).sum()), sum(map(len, problem.days))
        hops = sum(len(router.network.trip) for router in routers)
        group_count = tuning.G or int(np.clip(2 * moves / hops, 1, 8))
        cohorts = tuning.N or int(np.clip(min(moves / 10, 3000 * math.sqrt(len(problem.series))), 2000, 200_000))
        groups = [demand.for_searching(group_count, self._random) for demand in problem.demands]
        self._travellers = [router.sample(own) for router, own in zip(routers, groups, strict=True)]
        self._sample = Sample(problem.series, self._routers, groups, problem.weights, cohorts, self._random)

        scores = self._scores(today, 0)
        self._goal = Goal(problem, scores)
        self._found = [Found(today, scores, self._goal.rank(scores))]

    def run(self) -> list[Found]:
        """Anneal until the budget is spent."""
        budget, today = self._budget, np.zeros(len(self._problem.series), dtype=np.int64)
        early = budget.share(0.25)
        for _ in range(tuning.FIRST_ROUTINGS):
            if not early.spent:
                self._sample.learn([self._varied(today, 1.0)], self._threads)
        self._sample.learn([today], self._threads)
        riders, ground, steerings = self._sample.riders(), Ground(self._problem), []
        for thread in range(budget.threads):
            chain = Chain(ground, self._sample.known, self._goal.limits, [budget.seed, 2, thread])
            chain.go_to(self._found[0].plans)
            chain.meet(riders)
            steerings.append(Steering(chain, self._goal))
        number, rate = 0, float(tuning.MOVES_PER_SECOND)
        moves_left = budget.iterations or budget.seconds_left * rate
        while moves_left >= 1 and not budget.spent:
            passes = max(1, round(moves_left / (tuning.PASS_SWEEPS * max(len(ground.groups.movable), 20))))
            schedule = _Schedule(budget.share(1 / passes), moves_left / passes)
            self._rounds = int(np.clip(moves_left / passes / (tuning.RM * len(ground.trips)), *tuning.ROUNDS))
            for steering in steerings:
                steering.begin_pass(self._best.plans, number)
            began, made = time.monotonic(), steerings[0].moves
            self._make_pass(steerings, schedule)
            number, rate = number + 1, (steerings[0].moves - made) / (time.monotonic() - began)
            moves_left = (passes > 1) * (moves_left * (1 - 1 / passes) if budget.iterations else budget.seconds_left * rate)
        return sorted(self._found, key=lambda found: found.rank)

    def _make_pass(self, steerings: Sequence[Steering], schedule: _Schedule) -> None:
        progress = 0.0
        while progress < 1:
            until = min(1.0, progress + 1 / self._rounds + 1e-9)
            one_round = partial(self._make_round, steerings, self._sample.riders(), schedule, progress, until)
            self._found += filter(None, self._threads.map(one_round, range(len(steerings))))
            self._report()
            progress = max(until, schedule.progress(0))
            if progress < 1:
                states = [steering.chain.shifts for steering in steerings]
                varied = self._varied(states[self._random.integers(len(states))], tuning.VARIED_SHARE)
                self._sample.learn([varied, *states], self._threads)

    def _make_round(
        self, steerings: Sequence[Steering], riders: Riders, schedule: _Schedule, start: float, until: float, thread: int
    ) -> Found | None:
        """Anneal one chain from one share of the pass to another. Early on, a flow with late links comes first."""
        steering, chain = steerings[thread], steerings[thread].chain
        steering.cool_to(start)
        if start < tuning.LATE_FLOWS_UNTIL or (chain.vehicles.spare < 0).any():
            chain.go_to(chain.cheapest_plans(may_be_late=True))
        chain.meet(riders)
        moves = schedule.moves_until(start)
        while True:
            moves += steering.step()
            if (progress := schedule.progress(moves)) >= until:
                break
            steering.cool_to(progress)
        if tuning.V:
            from lintegrate.day.evaluation import operation
            print(round(start, 2), chain.vehicles.spare, len(chain.late_trips()), round(100 * (operation(self._problem.days[0], chain.plans()[0]).cost / self._goal.cost(self._goal.today) - 1), 2), round(100 * (chain.minutes - steering._most_minutes) / self._goal.minutes(self._goal.today), 2), chain.vehicles.prices["fragility"].round(), round(steering._minute_factor, 2), chain._move.number, round(time.process_time(), 1), len(self._sample.known.cohorts), self._sample.known.cohorts["known"].mean().round(1))
        return self._settled(steering, thread) if progress > tuning.LATE_FLOWS_UNTIL + 1 / self._rounds else None

    def _settled(self, steering: Steering, thread: int) -> Found:
        """The best plans at the chain's shifts. The chain takes their links if they are cheaper than its own."""
        chain, goal = steering.chain, self._goal
        cheapest = chain.cheapest_plans(may_be_late=False)
        routed = self._scores(cheapest, thread)

        def found(plans: Sequence[DayPlan]) -> Found:
            scores = [Score.of(*own, old.minutes) for *own, old in zip(self._problem.days, plans, routed, strict=True)]
            return Found(plans, scores, goal.rank(scores, tuning.LATE_MARGIN))

        best, own = Found(cheapest, routed, goal.rank(routed, tuning.LATE_MARGIN)), found(chain.plans())
        if (best.rank.vehicles_beyond_limit, best.rank.objective) < (own.rank.vehicles_beyond_limit, own.rank.objective):
            chain.go_to(cheapest)
        for attempt in range(tuning.STURDIER_ATTEMPTS):
            if best.rank.is_fragile:
                best = min(best, found(steering.sturdier(cheapest, attempt)), key=lambda each: each.rank)
        if tuning.V:
            print("   ", best.scores[0].operation.vehicles, np.round(np.array(goal.changes(best.scores)) * [100, 100, 1], 2), best.rank[:3])
        return best

    @property
    def _best(self) -> Found:
        return min(self._found, key=lambda found: found.rank)

    def _report(self) -> None:
        scores = self._best.scores
        (cost, minutes, _), vehicles = self._goal.changes(scores), max(own.operation.vehicles for own in scores)
        self._budget.report(Progress("", f"{vehicles} vehicles, cost {cost:+.1%}, minutes {minutes:+.1%}"))

    def _scores(self, plans: Sequence[DayPlan], thread: int) -> list[Score]:
        each_day = zip(self._problem.days, plans, self._routers[thread], self._travellers, strict=True)
        return [Score.of(day, plan, router.minutes(plan.shifts, sample)) for day, plan, router, sample in each_day]

    def _varied(self, shifts: Ints, share: float) -> Ints:
        """These shifts with a share of them drawn anew. Routing there shows journeys that a move could make possible."""
        series, random = self._problem.series, self._random
        return np.where(random.random(len(series)) < share, random.integers(series.earliest, series.latest + 1), shifts)


class _Schedule:
    """How far a pass has come: by its time, or by its part of the moves if those are counted."""

    def __init__(self, budget: Budget, moves: float) -> None:
        self._budget, self._seconds = budget, budget.seconds_left
        self._moves = budget.iterations and moves

    def moves_until(self, progress: float) -> float:
        return progress * (self._moves or 0)

    def progress(self, moves: float) -> float:
        if self._budget.spent:
            return 1.0
        return moves / self._moves if self._moves else 1 - self._budget.seconds_left / self._seconds
