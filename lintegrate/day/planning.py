"""Plans a day: scores today's timetable, searches for a better one, and checks the result."""

from __future__ import annotations

import logging
import math
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from lintegrate.day.bound import fleet_bound
from lintegrate.day.evaluation import violations
from lintegrate.day.goal import Goal, Score
from lintegrate.day.outcome import DayOutcome, PlannedDay, ScoredPlan
from lintegrate.day.passengers.router import Router
from lintegrate.day.plan import DayPlan, no_shifts, published_plan
from lintegrate.day.problem import DayProblem
from lintegrate.day.tours import cheapest_tours, least_fleet
from lintegrate.day.trips import Day
from lintegrate.process.budget import Budget, Progress

logger = logging.getLogger(__name__)

RECOVERY_FACTORS = (0.5, 1.0, 1.5)
_BOUND_SHARE = 0.1
_MOST_SCORED = 6
"""Of the search's results, so many are scored on the unseen passengers at most, in search of one that is no worse."""


def solve_day(problem: DayProblem, budget: Budget) -> DayOutcome:
    """The best plans that the budget finds. Without a deadline the search takes a time that suits the day's size."""
    began, days = time.monotonic(), problem.days
    budget.report(Progress("", "scoring today's timetable"))
    scorer = _Scorer(problem)
    today = [_cheapest_plan(day) for day in days]
    goal = Goal(problem, scorer.scores(today))
    # What follows the search takes about as long as all this did, and so does the writing.
    budget = budget.reserving(2.5 * (time.monotonic() - began))
    if math.isinf(budget.deadline) and budget.iterations is None:
        budget = budget.at_most(usual_seconds(problem))

    with ThreadPoolExecutor(1) as beside:
        bounds = beside.submit(_fleet_bounds, problem, goal, budget.share(_BOUND_SHARE))
        best, scores = _without_shifts(problem, goal, today)
        for plans in _searched(problem, goal, today, scorer.routers, budget):
            rank = goal.rank(own_scores := scorer.scores(plans))
            if rank < goal.rank(scores):
                best, scores = plans, own_scores
            if not rank.is_worse:
                break
    broken = violations(days, problem.series, today) + violations(days, problem.series, best)
    assert not broken, broken
    each_day = zip(days, today, goal.today, best, scores, bounds.result(), strict=True)
    planned = tuple(
        PlannedDay(day, _published(day, old_score), _scored(day, old, old_score), _scored(day, new, new_score), bound)
        for day, old, old_score, new, new_score, bound in each_day
    )
    return DayOutcome(problem, planned)


class _Scorer:
    """Scores plans on the passengers who count for the result. If they are drawn, the search never sees them."""

    def __init__(self, problem: DayProblem) -> None:
        self._days, self.routers = problem.days, [Router(day) for day in problem.days]
        self._samples = [
            router.sample(own.for_scoring()) for router, own in zip(self.routers, problem.demands, strict=True)
        ]

    def scores(self, plans: Sequence[DayPlan]) -> list[Score]:
        each_day = zip(self._days, plans, self.routers, self._samples, strict=True)
        return [
            Score.of_parts(day, plan, router.minutes_by_start(plan.shifts, sample))
            for day, plan, router, sample in each_day
        ]


def _without_shifts(
    problem: DayProblem, goal: Goal, today: Sequence[DayPlan]
) -> tuple[Sequence[DayPlan], Sequence[Score]]:
    """The best plans at today's times. They are today's, unless those break the cap on the fleet."""
    if not goal.rank(goal.today).vehicles_beyond_limit:
        return today, goal.today
    capped = list(map(_cheapest_plan, problem.days, goal.limits))
    return capped, list(map(Score.with_tours_of, goal.today, problem.days, capped))


def _searched(
    problem: DayProblem, goal: Goal, today: Sequence[DayPlan], routers: Sequence[Router], budget: Budget
) -> list[Sequence[DayPlan]]:
    """The search's best results. It does not run if nothing may move, or if a quick bound rules the cap out."""
    if not problem.series.can_move:
        return []
    if budget.spent:
        if not budget.interrupt.is_set():
            logger.warning("No time was left for the search, so no trip moves. Allow more with --time-limit.")
        return []
    if problem.max_vehicles and max(_fleet_bounds(problem, goal, budget.at_most(0))) > problem.max_vehicles:
        return []
    from lintegrate.day.search.annealing import search  # Only a run that searches loads these kernels.

    found = search(problem, today, routers, budget)
    budget.report(Progress("", "checking the result"))
    return [own.plans for own in found[:_MOST_SCORED]]


def _cheapest_plan(day: Day, limit: int | None = None) -> DayPlan:
    return DayPlan(no_shifts(day), cheapest_tours(day, no_shifts(day), limit))


def usual_seconds(problem: DayProblem) -> float:
    """A minute for a city, less for a town, and more only for the largest days."""
    trips = sum(map(len, problem.days))
    return float(max(np.clip(trips / 20, 2, 50), min(trips / 150, 150)))


def _fleet_bounds(problem: DayProblem, goal: Goal, budget: Budget) -> list[int]:
    each_day = list(zip(problem.days, problem.series.of_trips, goal.today, strict=True))
    return [
        fleet_bound(day, problem.series, series, budget.share(1 / (len(each_day) - done)), today.operation.vehicles)
        for done, (day, series, today) in enumerate(each_day)
    ]


def _scored(day: Day, plan: DayPlan, score: Score) -> ScoredPlan:
    others = (replace(day, recovery_factor=factor) for factor in RECOVERY_FACTORS)
    return ScoredPlan(plan, score, tuple(least_fleet(other, plan.shifts) for other in others))


def _published(day: Day, today: Score) -> ScoredPlan | None:
    plan = published_plan(day)
    return None if plan is None else ScoredPlan(plan, today.with_tours_of(day, plan))
