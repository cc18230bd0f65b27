"""Runs the annealing: a chain on each thread, in rounds between which the sample learns more journeys.

A *pass* cools the chains once. A small day has time for several, each of which starts from the best result so far.
"""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from lintegrate.day.goal import TOLERANCE, Goal, Rank, Score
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
    """A plan for each day, with their scores and their rank on the search's own passengers."""

    plans: Sequence[DayPlan]
    scores: Sequence[Score]
    rank: Rank


def search(problem: DayProblem, today: Sequence[DayPlan], routers: Sequence[Router], budget: Budget) -> list[Found]:
    """The results that the search has met, from the best one down. The budget has a deadline or iterations."""
    budget = replace(budget, threads=min(budget.threads, tuning.MOST_CHAINS))
    with ThreadPoolExecutor(budget.threads) as threads:
        return _Search(problem, today, routers, budget, threads).run()


class _Schedule:
    """How far a pass of about so many moves has come: by its time, or by its moves if the budget counts those."""

    def __init__(self, budget: Budget, moves: float, trips: int) -> None:
        self.rounds = int(np.clip(moves / (tuning.ROUND_MOVES_PER_TRIP * trips), *tuning.ROUNDS))
        self._budget, self._seconds, self._moves = budget, budget.seconds_left, moves
        self._closing_seconds = 0.0

    def has_time_each_round(self, seconds: float) -> bool:
        """Whether a round lasts this long. With counted moves it does, so that the clock decides nothing."""
        return bool(self._budget.iterations) or seconds * self.rounds <= self._seconds

    def reserve(self, seconds: float) -> None:
        """End the moves early enough for a last result that takes this long."""
        self._closing_seconds = min(self._seconds / 2, max(self._closing_seconds, seconds))

    def progress(self, start: float, moves: int) -> float:
        """The share that is done, after a round that began at the share `start` has made these moves."""
        if self._budget.spent:
            return 1.0
        if self._budget.iterations:
            return start + moves / self._moves
        return (self._seconds - self._budget.seconds_left) / (self._seconds - self._closing_seconds)


class _Search:
    """The sample, which all threads share, and a steered chain for each of them."""

    def __init__(
        self,
        problem: DayProblem,
        today: Sequence[DayPlan],
        routers: Sequence[Router],
        budget: Budget,
        threads: Executor,
    ) -> None:
        self._problem, self._budget, self._threads = problem, budget, threads
        self._random = np.random.default_rng([budget.seed, 1])
        self._sample = self._first_sample(routers)
        self._today_minutes = self._sample.minutes(today, thread=0)
        scores = list(map(Score.of, problem.days, today, self._today_minutes))
        self._goal = Goal(problem, scores)
        self._found = [Found(today, scores, self._goal.rank(scores))]
        self._ground, riders = Ground(problem), self._sample.riders()
        self._steerings = []
        for thread in range(budget.threads):
            chain = Chain(self._ground, self._sample, self._goal.limits, [budget.seed, 2, thread])
            chain.go_to(today)
            chain.meet(riders)
            self._steerings.append(Steering(chain, self._goal))

    def run(self) -> list[Found]:
        """Make passes until the budget is spent. Each gets an equal share of what is left."""
        budget, first = self._budget, self._steerings[0]
        usual_moves = max(tuning.LEAST_PASS_MOVES, tuning.PASS_MOVES_PER_SERIES * len(self._ground.groups.movable))
        moves_left, number, passes = self._expected_moves(), 0, 2
        while passes > 1 and not budget.spent:
            began, made, passes = time.monotonic(), first.moves, max(1, round(moves_left / usual_moves))
            self._make_pass(number, _Schedule(budget.share(1 / passes), moves_left / passes, len(self._ground.trips)))
            rate = (first.moves - made) / max(time.monotonic() - began, 1e-3)
            moves_left = moves_left * (1 - 1 / passes) if budget.iterations else budget.seconds_left * rate
            number += 1
        return sorted(self._found, key=lambda found: found.rank)

    def _expected_moves(self) -> float:
        return self._budget.iterations or self._budget.seconds_left * tuning.MOVES_PER_SECOND

    def _first_sample(self, routers: Sequence[Router]) -> Sample:
        """A sample that suits the time, and knows the journeys of today and of some random timetables."""
        problem, moves, early = self._problem, self._expected_moves(), self._budget.share(tuning.FIRST_ROUTINGS_SHARE)
        hops = sum(len(router.network.trip) for router in routers)
        groups = int(np.clip(tuning.HOPS_PER_MOVE * moves / hops, *tuning.GROUPS))
        useful = tuning.COHORTS_PER_ROOT_OF_SERIES * math.sqrt(len(problem.series))
        cohorts = int(np.clip(min(tuning.COHORTS_PER_MOVE * moves, useful), *tuning.COHORTS))
        sample = Sample(problem, routers, self._budget.threads, groups, cohorts, self._random)
        today = np.zeros(len(problem.series), dtype=np.int64)
        for _ in range(tuning.FIRST_ROUTINGS):
            if not early.spent:
                sample.learn([self._varied(today, 1.0)], self._threads)
        sample.learn([today], self._threads)
        return sample

    def _make_pass(self, number: int, schedule: _Schedule) -> None:
        """Cool all chains once. If flows are slow, only one comes at the start and one at the end."""
        steerings, threads = self._steerings, range(len(self._steerings))
        for steering in steerings:
            steering.begin_pass(self._best.plans, self._best.rank, number)
        began, start = time.monotonic(), steerings[0].chain.cheapest_plans(may_be_late=True)
        has_flows = schedule.has_time_each_round((time.monotonic() - began) * len(steerings) / tuning.FLOW_SHARE)
        for steering in steerings:
            steering.chain.go_to(start)
        progress = 0.0
        while progress < 1:
            # A round that would leave less than half a round takes the rest too.
            until = progress + 1 / schedule.rounds if progress + 1.5 / schedule.rounds < 1 else 1.0
            one_round = partial(self._anneal, self._sample.riders(), schedule, progress, until, has_flows)
            is_last = max(self._threads.map(one_round, steerings)) >= 1
            if is_last or (has_flows and progress >= tuning.LATE_FLOWS_UNTIL):
                began, chosen = time.monotonic(), threads if has_flows else [min(threads, key=self._promise)]
                self._found += list(self._threads.map(partial(self._settled, is_last), chosen))
                schedule.reserve(tuning.CLOSING_MARGIN * (time.monotonic() - began))
            self._report()
            progress = 1.0 if is_last else min(schedule.progress(until, 0), tuning.FROZEN_FROM)
            if not is_last and not self._budget.spent:
                states = [steering.chain.shifts for steering in steerings]
                varied = self._varied(states[self._random.integers(len(states))], tuning.VARIED_SHARE)
                self._sample.learn([varied, *states], self._threads)

    def _anneal(
        self, riders: Riders, schedule: _Schedule, start: float, until: float, has_flows: bool, steering: Steering
    ) -> float:
        """Anneal one chain from one share of the pass to another, and return the share that it has reached."""
        chain, wants_late_links = steering.chain, 0 < start < tuning.LATE_FLOWS_UNTIL
        if has_flows and (wants_late_links or (chain.vehicles.spare < 0).any()) and not self._budget.spent:
            chain.go_to(chain.cheapest_plans(may_be_late=True))
        chain.meet(riders)
        made, progress = steering.moves, start
        while progress < until:
            steering.cool_to(progress)
            steering.step()
            progress = schedule.progress(start, steering.moves - made)
        return progress

    def _promise(self, thread: int) -> Rank:
        """The rank of a chain if none of its links were late."""
        plans = self._steerings[thread].chain.plans()
        return self._goal.rank(list(map(Score.of, self._problem.days, plans, self._sample.minutes(plans, thread))))

    def _settled(self, is_last: bool, thread: int) -> Found:
        """The best plans without late links at the chain's shifts. The chain takes their links if those are better."""
        steering, days = self._steerings[thread], self._problem.days
        chain = steering.chain
        if is_last:
            steering.end_pass()
        cheapest = chain.cheapest_plans(may_be_late=False)
        minutes = self._sample.minutes(cheapest, thread)
        is_slower = bool((minutes > self._today_minutes * (1 + TOLERANCE)).any())

        def found(plans: Sequence[DayPlan]) -> Found:
            scores = list(map(Score.of, days, plans, minutes))
            rank = self._goal.rank(scores, tuning.FRAGILITY_LIMIT)
            objective = rank.objective + steering.cost_of_moving()
            return Found(plans, scores, rank._replace(is_worse=rank.is_worse or is_slower, objective=objective))

        best, own = found(cheapest), found(chain.plans()).rank
        if (best.rank.vehicles_beyond_limit, best.rank.objective) < (own.vehicles_beyond_limit, own.objective):
            chain.go_to(cheapest)
        for attempt in range(tuning.STURDIER_ATTEMPTS):
            if best.rank.is_fragile:
                best = min(best, found(steering.sturdier(cheapest, attempt)), key=lambda each: each.rank)
        return best

    @property
    def _best(self) -> Found:
        return min(self._found, key=lambda found: found.rank)

    def _report(self) -> None:
        scores = self._best.scores
        (cost, minutes, _), vehicles = self._goal.changes(scores), max(own.operation.vehicles for own in scores)
        self._budget.report(Progress("", f"{vehicles} vehicles, cost {cost:+.1%}, minutes {minutes:+.1%}"))

    def _varied(self, shifts: Ints, share: float) -> Ints:
        """These shifts with a share of them drawn anew. Routing there shows journeys that a move could open."""
        series, random = self._problem.series, self._random
        return np.where(random.random(len(series)) < share, random.integers(series.earliest, series.latest + 1), shifts)
