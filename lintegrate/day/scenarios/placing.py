"""Places the edited trips of a route where they serve best, while all other trips stay.

It uses no random numbers, so a scenario has one answer.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np
from scipy.optimize import linear_sum_assignment

from lintegrate.day.changes import timed_transfers
from lintegrate.day.goal import Goal, Score
from lintegrate.day.pairing import least_carried_gaps
from lintegrate.day.passengers.router import Router
from lintegrate.day.plan import DayPlan, no_shifts
from lintegrate.day.problem import DayProblem
from lintegrate.day.rules import HOUR, MINUTE
from lintegrate.day.scenarios.edits import Choice
from lintegrate.day.scenarios.timetable import EditedDay, Run, Stock
from lintegrate.day.tours import cheapest_tours
from lintegrate.day.trips import NO_TRIP, Day, links_of
from lintegrate.process.budget import Budget
from lintegrate.transit.arrays import Floats, Ints

_MOVING_SHARE = 0.01
"""A published trip that moves counts as this share of a mean trip's cost, so that none moves for next to nothing."""
_LONG_GAP = 30 * MINUTE
_DESTINATION_GROUPS = 2
_ROUTED_HOPS, _LEAST_ROUTINGS = 1_000_000, 6
"""The routings of one choice scan about so many hops in all. On a large day, only some of its options are routed."""
_EXHAUSTIVE_CELLS = 10_000_000
"""All combinations are tried if their assignments have no more cells than this together."""

_Picks = tuple[int, ...]
"""For each choice, the place of one option in its list."""


def best_options(
    problem: DayProblem, stock: Stock, others: list[Run], choices: Sequence[Choice], budget: Budget
) -> list[int]:
    """The key of the best option of each choice. `problem` has the passengers, and `others` are all other runs."""
    keys = [_keeping_promises(stock, choice) for choice in choices]
    if all(len(own) == 1 for own in keys) or budget.spent:
        return [own[0] for own in keys]
    options = [[choice.runs(key) for key in own] for choice, own in zip(choices, keys, strict=True)]
    first = stock.edited_day([*others, *(run for own in options for run in own[0])])
    plan = DayPlan(no_shifts(first.day), cheapest_tours(first.day, no_shifts(first.day)))
    vehicles = _Vehicles(stock, others, options, first, plan, is_capped=problem.max_vehicles is not None)

    offsets = [
        np.array([choice.options[key][0].time - choice.options[own[0]][0].time for key in own]) // MINUTE
        for choice, own in zip(choices, keys, strict=True)
    ]
    trips = np.split(first.place, np.cumsum([sum(map(len, runs)) for runs in (others, *(own[0] for own in options))]))
    now, minutes = _minutes(problem, first.day, trips[1:-1], offsets, budget)
    score = Score.of(first.day, plan, now)
    minute_price = Goal(replace(problem, demands=problem.demands[:1], weights=np.ones(1)), [score]).minute_price
    moving_price = _MOVING_SHARE * score.operation.cost / len(first.day)
    costs = [
        minute_price * (own_minutes - now) + moving_price * np.array([_moved(runs) for runs in own])
        for own, own_minutes in zip(options, minutes, strict=True)
    ]

    @cache
    def value(picks: _Picks) -> float:
        return round(vehicles.cost(picks) + sum(own[pick] for own, pick in zip(costs, picks, strict=True)), 6)

    is_small = math.prod(map(len, keys)) * vehicles.size**2 <= _EXHAUSTIVE_CELLS
    picks = (
        min(product(*(range(len(own)) for own in keys)), key=value) if is_small else _descent(value, offsets, budget)
    )
    return [own[pick] for own, pick in zip(keys, picks, strict=True)]


def _keeping_promises(stock: Stock, choice: Choice) -> list[int]:
    """The keys of the options in which the most trips stay that have a timed transfer or a through-run.

    Only those with another route count, since the route's own trips move along.
    """
    today, (earlier, later) = stock.today, links_of(stock.today.through)
    earlier, later = np.c_[[earlier, later], timed_transfers(today)[:2]]
    is_with_another = today.route[earlier] != today.route[later]
    promised = {*earlier[is_with_another].tolist(), *later[is_with_another].tolist()}
    kept = {
        key: sum(
            trip.source in promised and not (trip.shift or trip.is_copy) for run in choice.runs(key) for trip in run
        )
        for key in choice.options
    }
    return [key for key, count in kept.items() if count == max(kept.values())]


def _moved(runs: list[Run]) -> int:
    return sum(bool(trip.shift) and not trip.is_copy for run in runs for trip in run)


def _descent(value: Callable[[_Picks], float], offsets: Sequence[Ints], budget: Budget) -> _Picks:
    """Improve one choice at a time, and move all along together, which keeps the turns between the directions."""
    in_order = [np.argsort(own).tolist() for own in offsets]

    def neighbours(picks: _Picks, choice: int) -> Iterator[_Picks]:
        yield picks
        if choice < len(picks):
            yield from ((*picks[:choice], pick, *picks[choice + 1 :]) for pick in in_order[choice])
            return
        for step in range(1, max(map(len, in_order))):
            yield tuple(own[(own.index(pick) + step) % len(own)] for own, pick in zip(in_order, picks, strict=True))

    best, before = (0,) * len(offsets), None
    while best != before:
        before = best
        for choice in range(len(offsets) + 1):
            best = best if budget.spent else min(neighbours(best, choice), key=value)
    return best


def _minutes(
    problem: DayProblem, day: Day, trips: Sequence[Ints], offsets: Sequence[Ints], budget: Budget
) -> tuple[float, list[Floats]]:
    """The mean journey now, and after moving the `trips` of each choice by each of its `offsets` alone."""
    router = Router(day)
    sample = router.sample(problem.demands[0].for_searching(_DESTINATION_GROUPS, np.random.default_rng(0)))
    now, most = router.minutes(no_shifts(day), sample), max(_LEAST_ROUTINGS, _ROUTED_HOPS // len(router.network.trip))
    earliest = -((day.start - day.dwell_before) // MINUTE)

    def of_choice(moving: Ints, own: Ints) -> Floats:
        own_router, is_moving = router.for_another_thread(), np.isin(np.arange(len(day)), moving)
        routed = np.union1d(np.sort(own)[np.linspace(0, len(own) - 1, min(most, len(own))).round().astype(int)], [0])
        found = [
            own_router.minutes(np.maximum(offset * is_moving, earliest), sample) if offset and not budget.spent else now
            for offset in routed
        ]
        return np.interp(own, routed, found)

    with ThreadPoolExecutor(budget.threads) as threads:
        return now, list(threads.map(of_choice, trips, offsets))


class _Vehicles:
    """What the vehicles cost with any options, but for a constant.

    The other routes keep the links of `plan`, except for long gaps and for those with the edited trips. All else is
    linked anew, as an assignment. So the true cost is never higher, and it is the same for the first options.
    """

    def __init__(
        self,
        stock: Stock,
        others: list[Run],
        options: list[list[list[Run]]],
        first: EditedDay,
        plan: DayPlan,
        is_capped: bool,
    ) -> None:
        # One day holds the trips of all options at once. A part of it is the others, or one option.
        parts = [others, *(runs for own in options for runs in own)]
        whole = stock.edited_day(run for runs in parts for run in runs)
        self._today, self._formerly = stock.today, whole.formerly
        self._day = replace(
            whole.day, published=np.full(len(whole.day), NO_TRIP), through=np.full(len(whole.day), NO_TRIP)
        )
        self._vehicle_cost = self._day.rules.vehicle_cost + is_capped * 1e6
        self._first_part = np.cumsum([1, *map(len, options)]).tolist()
        self._savings = cache(self._savings_between)

        lengths = np.array([len(run) for runs in parts for run in runs])
        bounds = np.cumsum([len(runs) for runs in parts])[:-1]
        self._starts = np.split(whole.place[np.cumsum(lengths) - lengths], bounds)
        self._ends = np.split(whole.place[np.cumsum(lengths) - 1], bounds)
        self._hours = [
            (whole.day.end[ends] - whole.day.start[starts]).sum() / HOUR
            for starts, ends in zip(self._starts, self._ends, strict=True)
        ]

        count = sum(map(len, others))
        in_whole = np.full(len(first.day), NO_TRIP)
        in_whole[first.place[:count]] = whole.place[:count]
        earlier, later = links_of(plan.following)
        stays = (first.day.gaps(earlier, later, plan.shifts) < _LONG_GAP) | (first.day.through[earlier] == later)
        stays &= (in_whole[earlier] != NO_TRIP) & (in_whole[later] != NO_TRIP)
        planned = np.setdiff1d(in_whole[first.day.is_planned], NO_TRIP)
        self._ends[0] = np.setdiff1d(planned, in_whole[earlier[stays]])
        self._starts[0] = np.setdiff1d(planned, in_whole[later[stays]])
        self.size = sum(len(self._ends[part]) for part in (0, *self._first_part[:-1]))

    def cost(self, picks: _Picks) -> float:
        parts = [0, *(first + pick for first, pick in zip(self._first_part, picks, strict=False))]
        savings = np.block([[self._savings(one, other) for other in parts] for one in parts])
        hours = sum(self._hours[part] for part in parts[1:])
        return self._day.rules.hour_cost * hours - float(savings[linear_sum_assignment(savings, maximize=True)].sum())

    def _savings_between(self, one: int, other: int) -> Floats:
        """What each link from an end in one part to a start in the other saves against a further vehicle."""
        day, today, shifts = self._day, self._today, no_shifts(self._day)
        earlier, later = (own.ravel() for own in np.meshgrid(self._ends[one], self._starts[other], indexing="ij"))
        gaps, was_earlier, was_later = day.gaps(earlier, later, shifts), self._formerly[earlier], self._formerly[later]
        is_published = (today.published[was_earlier] == was_later) | (today.through[was_earlier] == was_later)
        is_published &= (was_earlier != NO_TRIP) & (was_later != NO_TRIP)
        old_gaps = np.maximum(0, today.start[was_later] - today.end[was_earlier])
        is_published &= gaps >= least_carried_gaps(day, earlier, later, old_gaps)
        is_possible = is_published | (gaps >= day.needed_gaps(earlier, later))
        savings = is_possible * (self._vehicle_cost - day.link_costs(earlier, later, shifts)).clip(0)
        return savings.reshape(len(self._ends[one]), len(self._starts[other]))
