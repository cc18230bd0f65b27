"""The search for one block: from a first feasible plan to the best one found, scored exactly."""

from __future__ import annotations

import math
from dataclasses import replace

from lintegrate.exact.completion import plan_of_lines, serves_demand
from lintegrate.exact.feasibility import first_timetable
from lintegrate.milp.line_concepts import cheapest_concept
from lintegrate.process.budget import Budget, Progress
from lintegrate.process.result import PROOF_GAP, BlockResult, Status
from lintegrate.process.solvers.job import with_last_chance
from lintegrate.search.annealing import anneal
from lintegrate.search.compilation import await_kernels
from lintegrate.search.finishing import Watch, best_turn, completed, completing_seconds, turning_seconds
from lintegrate.search.landscape import Landscape
from lintegrate.search.line_search import LineSearch
from lintegrate.transit.block import Block
from lintegrate.transit.lines import Frequencies
from lintegrate.transit.plan import LINES, TIMETABLE, VEHICLES, Plan

METHOD = "search"

_EXPLORING_SHARE, _RACING_SHARE, _FORECASTING_SHARE = 0.5, 0.45, 0.15
"""Of the time that is left, for blocks that hold lines. The rest goes to the winner's timetable."""
_TURNING_SHARE = 0.05


def search(block: Block, start: Plan | None, budget: Budget, bound: float | None = None) -> BlockResult[Plan]:
    """The best plan found, no worse than `start`. It stops early on coming within the budget's gap of `bound`."""
    origin = start
    if block.holds(LINES) and start is None:
        costs = {line.id: line.cost for line in block.instance.pool.values()}
        cheapest = cheapest_concept(block.instance, costs, budget.share(0.1))
        if cheapest.status is Status.INFEASIBLE:
            return block.infeasible(METHOD, cheapest.reason)
        origin = None if cheapest.solution is None else Plan(cheapest.solution)
    elif start is None:
        first = first_timetable(block.instance, block.network, with_last_chance(budget).extended())
        if first.conflict:
            return block.infeasible(METHOD, first.conflict)
        if first.timetable is not None:
            origin = replace(block.earlier, network=block.network, timetable=first.timetable)
            start = completed(block, origin)
        if start is not None:
            budget.report(Progress(block.stages, "first timetable", block.objective(start), solution=start))

    found = None
    if origin is not None and await_kernels(budget):
        watch = Watch(block, budget)
        if block.holds(LINES):
            origin = _best_lines(block, origin.frequencies or {}, budget, watch) or start
        if origin is not None and block.holds(TIMETABLE):
            found = _best_timetable(block, origin, budget, bound, watch)
        elif origin is not None:
            found = plan_of_lines(block, origin)
    feasible = [plan for plan in (start, found) if plan is not None and serves_demand(block, plan)]
    return block.result(METHOD, min(feasible, key=block.objective, default=None), bound, budget.gap)


def _best_lines(block: Block, start: Frequencies, budget: Budget, watch: Watch) -> Plan | None:
    lines = LineSearch(block, start, budget.seed, watch)
    if not block.holds(TIMETABLE):
        lines.explore(budget.share(0.9))
    elif lines.can_afford_trials(budget):
        lines.explore(budget.share(_EXPLORING_SHARE))
        lines.race(budget.share(_RACING_SHARE))
    else:
        lines.trust_forecast(budget.share(_FORECASTING_SHARE))
    return lines.best.plan


def _best_timetable(block: Block, origin: Plan, budget: Budget, bound: float | None, watch: Watch) -> Plan | None:
    assert origin.network is not None and origin.timetable is not None
    target = -math.inf
    if bound is not None and not block.holds(VEHICLES):  # with vehicles the chains know their cost only roughly
        target = bound / max(1e-9, 1 - max(budget.gap, PROOF_GAP))
    turning = min(turning_seconds(block, origin.network), _TURNING_SHARE * budget.seconds_left)
    cooling = replace(budget, deadline=budget.deadline - completing_seconds(block, origin.network) - turning)
    best = anneal(Landscape(block, origin), cooling, target, watch)
    plan = best.plan and completed(block, best.plan)
    return plan and best_turn(block, plan, budget)
