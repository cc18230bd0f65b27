"""The search for one block: from a first feasible plan to the best one found, scored exactly."""

from __future__ import annotations

import math
from dataclasses import replace

from lintegrate.blocks.block import Block
from lintegrate.blocks.bounds import lower_bound
from lintegrate.blocks.completion import completed, serves_demand, with_routes
from lintegrate.lines.cheapest import cheapest_concept
from lintegrate.lines.program import line_costs
from lintegrate.methods.search import SUPPORT
from lintegrate.methods.search.compilation import await_kernels
from lintegrate.methods.search.finishing import ProgressReporter, completing_seconds, finished, rotating_seconds
from lintegrate.methods.search.lines.line_search import LineSearch
from lintegrate.methods.search.lines.trials import can_afford_trials
from lintegrate.methods.search.timetable.passes import anneal
from lintegrate.methods.search.timetable.polishing import is_worth_polishing, polished
from lintegrate.methods.search.timetable.problem import TimetableProblem
from lintegrate.process.budget import Budget, Progress
from lintegrate.process.result import PROOF_GAP, BlockResult, Status
from lintegrate.process.solvers.call import with_last_chance
from lintegrate.timetables.feasibility import first_timetable
from lintegrate.transit.plan import LINES, TIMETABLE, VEHICLES, Plan

METHOD = "search"

_EXPLORING_SHARE, _RACING_SHARE, _FORECASTING_SHARE = 0.5, 0.45, 0.06
"""Of the time that is left, for blocks that hold lines. The rest goes to the winner's timetable."""
_ROTATING_SHARE, _POLISHING_SHARE = 0.05, 0.2
_POLISHED_CONCEPTS = 6


def search_block(block: Block, start: Plan | None, budget: Budget, bound: float | None = None) -> BlockResult[Plan]:
    """The best plan found, no worse than `start`. It stops early on coming within the budget's gap of `bound`."""
    SUPPORT.require(block)
    origin = start
    if block.holds(LINES) and start is None:
        cheapest = cheapest_concept(block.instance, line_costs(block.instance), budget.share(0.1))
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

    found: list[Plan | None] = []
    if origin is not None and await_kernels(block, budget):
        report, leaders, undecided = ProgressReporter(block, budget), [origin], 1
        if block.holds(LINES):
            leaders, undecided = _best_lines(block, origin, budget, report)
            leaders = leaders or ([start] if start else [])
        if leaders and block.holds(TIMETABLE):
            found = best_plans(block, leaders, budget, bound, report, undecided)
        elif leaders:
            # The forecast rounds lengths, so the runners-up are routed too if there is time.
            found = [with_routes(block, plan) for plan in leaders if plan is leaders[0] or not budget.spent]
    feasible = [plan for plan in (start, *found) if plan is not None and serves_demand(block, plan)]
    return block.result(METHOD, block.best(*feasible), bound, budget.gap)


def _best_lines(block: Block, start: Plan, budget: Budget, report: ProgressReporter) -> tuple[list[Plan], int]:
    """The line concepts that did best, best first, and how many of them only a long pass can tell apart.

    Each has its timetable if the block holds one.
    """
    lines, undecided = LineSearch(block, start.frequencies or {}, budget.seed, report), 1
    if not block.holds(TIMETABLE):
        lines.explore(budget.share(0.9))
    elif can_afford_trials(block, lines.size, budget):
        lines.explore(budget.share(_EXPLORING_SHARE))
        lines.trials.race(budget.share(_RACING_SHARE))
    else:
        undecided = lines.challenge(start, budget.share(_FORECASTING_SHARE))
    return lines.trials.leading_plans(_POLISHED_CONCEPTS), undecided


def best_plans(
    block: Block, leaders: list[Plan], budget: Budget, bound: float | None, report: ProgressReporter, undecided: int = 1
) -> list[Plan | None]:
    """Anneal the timetables of the first `undecided` leaders side by side, as far as there are threads.

    On small networks, then polish the winner and the other leaders that might still win.
    """
    origins = leaders[: max(1, min(undecided, budget.threads))]
    if not any(plan.network and is_worth_polishing(block, plan.network) for plan in leaders):
        return [_best_timetable(block, origins, budget, bound, report)]
    annealed = _best_timetable(block, origins, budget.share(1 - _POLISHING_SHARE), bound, report)
    plans = [annealed]
    for plan in (annealed or leaders[0], *leaders[1:]):
        if plan.network and is_worth_polishing(block, plan.network) and _might_win(block, plan, plans, budget):
            plans.append(polished(block, plan, budget))
    return plans


def _might_win(block: Block, plan: Plan, rivals: list[Plan | None], budget: Budget) -> bool:
    """Whether the lower bound for the plan's lines is below the best of the rivals."""
    best, frequencies = block.best(*rivals), plan.frequencies or {}
    if best is None or not block.holds(LINES):
        return True
    return block.line_cost(frequencies) + lower_bound(block.with_lines(frequencies), budget) < block.objective(best)


def _best_timetable(
    block: Block, origins: list[Plan], budget: Budget, bound: float | None, report: ProgressReporter
) -> Plan | None:
    problems = [TimetableProblem(block, origin) for origin in origins]
    network = max((problem.network for problem in problems), key=lambda network: len(network.events))
    target = -math.inf
    has_slices = block.departure_times_count and not block.instance.passenger_rules.origin_wait
    if bound is not None and not block.holds(VEHICLES) and not has_slices:  # Else the chains' cost is only an estimate.
        target = bound / max(1e-9, 1 - max(budget.gap, PROOF_GAP))
    rotating = min(rotating_seconds(block, network), _ROTATING_SHARE * budget.seconds_left)
    cooling = replace(budget, deadline=budget.deadline - completing_seconds(block, network) - rotating)
    best = anneal(problems, cooling, target, report)
    return best.plan and finished(block, best.plan, budget)
