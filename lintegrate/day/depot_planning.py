"""Plans a day that has depots. The search for shifts does without them, so they are solved before it and after it."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from lintegrate.day.bound import fleet_bound
from lintegrate.day.depot_runs import places_of
from lintegrate.day.depot_tours import tours_from_depots, with_cheapest_depots
from lintegrate.day.evaluation import violations
from lintegrate.day.goal import Goal
from lintegrate.day.outcome import DayOutcome, PlannedDay, ScoredPlan
from lintegrate.day.plan import DayPlan, no_shifts
from lintegrate.day.planning import solve_day, usual_seconds
from lintegrate.day.problem import DayProblem
from lintegrate.day.tours import least_fleet
from lintegrate.day.trips import Day
from lintegrate.process.budget import Budget
from lintegrate.process.result import BlockResult
from lintegrate.words import counted

_MORE_TIME = 1.6
"""Without a time limit, a day with depots takes this many times as long as one without."""
_WRITING_SECONDS_PER_TRIP = 5e-4
_BOUND_SHARE, _TODAY_SHARE, _SEARCH_SHARE = 0.05, 0.25, 0.65
"""What each step gets of the time that is left."""
_SHARE_WITHOUT_SEARCH = 0.8
_TODAYS_GAP = 1e-4
"""At this gap, the rest of the time for today's tours is of more use to the search."""


def solve_day_with_depots(problem: DayProblem, budget: Budget) -> DayOutcome:
    """As `solve_day`. If the places are too few for today's times, they cap the fleet, and today is scored without."""
    days, can_move = problem.days, problem.series.can_move
    budget = budget.reserving(_WRITING_SECONDS_PER_TRIP * sum(map(len, days)))
    if math.isinf(budget.deadline) and budget.iterations is None:
        budget = budget.at_most(_MORE_TIME * usual_seconds(problem))
        budget = replace(budget, last_deadline=budget.deadline)
    room = int(places_of(days[0]).sum())
    fleets = [least_fleet(day, no_shifts(day)) for day in days]
    if refusal := _too_few_places(problem, room, fleets, budget.share(_BOUND_SHARE)):
        return DayOutcome(problem, (), refusal=refusal)

    todays_days = [day if fleet <= room else _without_limits(day) for day, fleet in zip(days, fleets, strict=True)]
    has_one_step = not can_move and problem.max_vehicles is None
    time_for_today = budget.share(_SHARE_WITHOUT_SEARCH if has_one_step else _TODAY_SHARE)
    today, time_for_today = [], replace(time_for_today, gap=_TODAYS_GAP * can_move)
    for day, share in zip(todays_days, _shares(time_for_today, len(days)), strict=True):
        today.append(result := tours_from_depots(day, no_shifts(day), share))
        if result.solution is None:
            return DayOutcome(problem, (), refusal=f"With today's times on {day.service.date}: {result.reason}")
    broken = violations(todays_days, problem.series, _plans(today))
    assert not broken, broken

    most = max(len(plan.tours(day)) for day, plan in zip(days, _plans(today), strict=True))
    cap = min(most, room, problem.max_vehicles or most)
    bare_days = tuple(replace(day, depots=()) for day in days)
    bare = replace(problem, days=bare_days, max_vehicles=cap if cap < most else None)
    searched = solve_day(bare, _within(budget, _SEARCH_SHARE))
    planned = [_as_today(*each) for each in zip(days, searched.days, today, strict=True)]
    if searched.has_plan:
        planned = _best_of(problem, planned, searched.days, budget)
    if violations(days, problem.series, [own.new.plan for own in planned]):
        refusal = f"No plan was found that fits into the depots' {counted(room, 'place')}, though there may be one."
        return DayOutcome(
            problem, (), refusal=f"{refusal} Today's times need {max(fleets):,}. Allow more time or places."
        )
    return DayOutcome(problem, tuple(planned))


def _too_few_places(problem: DayProblem, room: int, fleets: Sequence[int], budget: Budget) -> str | None:
    for day, series, fleet in zip(problem.days, problem.series.of_trips, fleets, strict=True):
        if fleet > room and (bound := fleet_bound(day, problem.series, series, budget, room + 1)) > room:
            needed = f"{counted(bound, 'vehicle')}{', however they move' * problem.series.can_move}"
            return (
                f"The trips of {day.service.date} need at least {needed}, but the depots have only "
                f"{counted(room, 'place')}. Add places, or allow a greater --max-shift or less recovery."
            )
    return None


def _as_today(day: Day, searched: PlannedDay, today: BlockResult[DayPlan]) -> PlannedDay:
    """The day with depots, on which nothing has changed yet."""
    assert today.solution is not None
    scored, published = _rescored(day, searched.today, today.solution, today.bound), searched.published
    published = published and _rescored(day, published, with_cheapest_depots(day, published.plan))
    return replace(searched, day=day, published=published, today=scored, new=scored)


def _best_of(
    problem: DayProblem, planned: list[PlannedDay], searched: Sequence[PlannedDay], budget: Budget
) -> list[PlannedDay]:
    """The best of today's plan and two at the search's shifts: the cheapest tours, and the search's own with depots.

    The search has chosen its tours so that few trips are late, which the cheapest ones may undo.
    """
    goal = Goal(problem, [own.today.score for own in planned])
    cheapest, kept = [], []
    for own, found, limit, share in zip(planned, searched, goal.limits, _shares(budget, len(planned)), strict=True):
        day, plan = own.day, with_cheapest_depots(own.day, found.new.plan)
        if not plan.shifts.any() and own.today.score.operation.vehicles <= min(limit, places_of(day).sum()):
            cheapest.append(own.today)
            kept.append(own.today)
            continue
        result = tours_from_depots(day, plan.shifts, share, limit, plan)
        cheapest.append(_rescored(day, found.new, result.solution or plan, result.bound))
        kept.append(_rescored(day, found.new, plan, result.bound))

    def rank(choice: list[ScoredPlan]) -> tuple[object, ...]:
        is_broken = bool(violations(problem.days, problem.series, [own.plan for own in choice]))
        return is_broken, *goal.rank([own.score for own in choice])

    best = min([own.today for own in planned], cheapest, kept, key=rank)
    return [replace(own, new=new) for own, new in zip(planned, best, strict=True)]


def _rescored(day: Day, scored: ScoredPlan, plan: DayPlan, bound: float | None = None) -> ScoredPlan:
    """The figures of other tours at the same times."""
    return replace(scored, plan=plan, score=scored.score.with_tours_of(day, plan), cost_bound=bound)


def _without_limits(day: Day) -> Day:
    return replace(day, depots=tuple(replace(depot, places=None) for depot in day.depots))


def _plans(results: Sequence[BlockResult[DayPlan]]) -> list[DayPlan]:
    return [result.solution for result in results if result.solution is not None]


def _shares(budget: Budget, count: int) -> Iterator[Budget]:
    """Equal parts of the time that is left when each is asked for."""
    return (budget.share(1 / left) for left in range(count, 0, -1))


def _within(budget: Budget, share: float) -> Budget:
    """This part of the time, for a step that takes itself for the whole run and so keeps some in reserve."""
    part = budget.share(share)
    return replace(part, last_deadline=part.deadline)
