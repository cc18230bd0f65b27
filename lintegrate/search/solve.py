"""The search for one block: from a first feasible plan to the best one found, scored exactly."""

from __future__ import annotations

import math
import time
from dataclasses import replace

import numpy as np

from lintegrate.exact.completion import plan_of_lines, plan_of_timetable, serves_demand, with_vehicles
from lintegrate.exact.feasibility import first_timetable
from lintegrate.milp.line_concepts import cheapest_concept
from lintegrate.process.budget import Budget, Progress
from lintegrate.process.result import PROOF_GAP, BlockResult, Status
from lintegrate.search.annealing import anneal
from lintegrate.search.chain import P, Chain
from lintegrate.search.compilation import await_kernels
from lintegrate.search.landscape import Landscape
from lintegrate.search.line_search import LineSearch
from lintegrate.transit.block import Block
from lintegrate.transit.plan import LINES, TIMETABLE, VEHICLES, Plan
from lintegrate.transit.routing import routing_seconds

METHOD = "search"

_EXPLORING_SHARE, _RACING_SHARE = 0.5, 0.45
_SECONDS_BETWEEN_PLANS = 30.0
_TRIPS_SCHEDULED_FOR_TURNS = 12_000
_SCHEDULING_SECONDS_PER_TRIP = 5e-5


def search(block: Block, start: Plan | None, budget: Budget, bound: float | None = None) -> BlockResult[Plan]:
    """The best plan found, no worse than `start`. It stops early on coming within the budget's gap of `bound`."""
    target = -math.inf if bound is None else bound / max(1e-9, 1 - max(budget.gap, PROOF_GAP))
    if block.holds(LINES):
        return _search_lines(block, start, budget, bound, target)
    origin = start
    if origin is None:
        first = first_timetable(block.instance, block.network, budget.extended())
        if first.timetable is None:
            return block.infeasible(METHOD, first.conflict) if first.conflict else block.result(METHOD, None, bound)
        origin = replace(block.earlier, network=block.network, timetable=first.timetable)
        start = plan_of_timetable(block, origin, first.timetable)
        if start is not None:
            budget.report(Progress(block.stages, "first timetable", block.objective(start), solution=start))
    found = _improve_timetable(block, origin, budget, target) if await_kernels(budget) else []
    return _best_of(block, [start, *found], bound, budget)


def _search_lines(
    block: Block, start: Plan | None, budget: Budget, bound: float | None, target: float
) -> BlockResult[Plan]:
    frequencies = start.frequencies if start else None
    if frequencies is None:
        costs = {line.id: line.cost for line in block.instance.pool.values()}
        cheapest = cheapest_concept(block.instance, costs, budget.share(0.1))
        if cheapest.status is Status.INFEASIBLE:
            return block.infeasible(METHOD, cheapest.reason)
        frequencies = cheapest.solution
    if frequencies is None or not await_kernels(budget):
        return block.result(METHOD, start, bound, budget.gap)
    lines = LineSearch(block, frequencies, budget)
    if not block.holds(TIMETABLE):
        lines.explore(budget.share(0.9))
        found = [plan_of_lines(block, plan) for concept in lines.leaders(1) if (plan := lines.trials[concept].plan)]
        return _best_of(block, [start, *found], bound, budget)
    lines.explore(budget.share(P("EXPL", _EXPLORING_SHARE)))
    lines.race(budget.share(_RACING_SHARE))
    origin = next((lines.trials[concept].plan for concept in lines.leaders(1)), start)
    return _best_of(
        block, [start, *(_improve_timetable(block, origin, budget, target) if origin else [])], bound, budget
    )


def _improve_timetable(block: Block, origin: Plan, budget: Budget, target: float) -> list[Plan | None]:
    """Anneal on the lines of a plan that has a timetable, and complete the best timetable exactly."""
    assert origin.network is not None and origin.timetable is not None
    landscape = Landscape(block, origin, origin.timetable)
    completing = 1.5 * routing_seconds(origin.network, block.instance.demand) * landscape.reroutes
    trips = len(origin.network.runs) * block.instance.fleet.periods * block.holds(VEHICLES)
    if trips:
        completing += _SCHEDULING_SECONDS_PER_TRIP * (
            trips + min(trips * block.instance.period, _TRIPS_SCHEDULED_FOR_TURNS)
        )
    cooling = replace(budget, deadline=budget.deadline - completing)
    leader = anneal(landscape, cooling, -math.inf if trips else target, _Watch(block, budget, completing))[0]
    plan = plan_of_timetable(block, landscape.plan, leader.best.timetable)
    return [plan, *_turned(block, plan, budget)] if plan and trips and not landscape.graph.has_clock else [plan]


def _turned(block: Block, plan: Plan, budget: Budget) -> list[Plan | None]:
    """The timetable turned round the clock, so that other runs open the day. Only vehicles notice."""
    network, timetable = plan.network, plan.timetable
    assert network is not None and timetable is not None and plan.trips is not None
    departures = np.unique([trip.start % network.period for trip in plan.trips]).astype(np.int64)
    count = min(len(departures), _TRIPS_SCHEDULED_FOR_TURNS // len(plan.trips))
    turned: list[Plan | None] = []
    for departure in departures[np.linspace(0, len(departures) - 1, count).astype(int)]:
        if budget.interrupt.is_set() or time.monotonic() > budget.last_deadline:
            break
        candidate = replace(plan.up_to(2), timetable=(timetable - departure) % network.period)
        turned.append(with_vehicles(block.instance, candidate))
    return turned


def _best_of(block: Block, plans: list[Plan | None], bound: float | None, budget: Budget) -> BlockResult[Plan]:
    feasible = [plan for plan in plans if plan is not None and serves_demand(block, plan)]
    return block.result(METHOD, min(feasible, key=block.objective, default=None), bound, budget.gap)


class _Watch:
    """Reports the leading chain. Now and then it completes a plan, which can be saved and has an exact f4."""

    def __init__(self, block: Block, budget: Budget, completing_seconds: float) -> None:
        self._block, self._budget = block, budget
        self._pause = max(_SECONDS_BETWEEN_PLANS, 30 * completing_seconds)
        if block.holds(VEHICLES):
            self._pause = max(2.0, 30 * completing_seconds)
        self._next_plan = time.monotonic() + self._pause

    def __call__(self, leader: Chain) -> None:
        block, best, plan = self._block, leader.best, None
        objective = None if block.holds(VEHICLES) or math.isinf(best.score.cost) else best.score.cost
        if time.monotonic() > self._next_plan and self._budget.seconds_left > self._pause / 4:
            plan = plan_of_timetable(block, leader.landscape.plan, best.timetable)
            objective = None if plan is None else block.objective(plan)
            self._next_plan = time.monotonic() + self._pause
        self._budget.report(Progress(block.stages, "annealing", objective, solution=plan))
