"""The four stages of public transport planning as a sequential process."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

from lintegrate.blocks.block import Block
from lintegrate.blocks.starts import best_start
from lintegrate.methods.choice import solve_block
from lintegrate.methods.design import solve_with_new_lines
from lintegrate.methods.options import BlockLimits, SolveOptions
from lintegrate.passengers.routing import routing_seconds
from lintegrate.process.budget import Budget, Progress
from lintegrate.process.pipelines import Stages
from lintegrate.process.result import BlockResult
from lintegrate.transit.instance import Instance
from lintegrate.transit.plan import LINES, ROUTES, TIMETABLE, VEHICLES, Plan
from lintegrate.transit.rules import Weights

_WRITING_SECONDS_PER_EVENT_AND_PERIOD = 3e-5
_WRITING_SECONDS_PER_ACTIVITY = 2e-6
_CLOSING_ROUTINGS = 7
"""Evaluating a plan and making its statistics take about as long as routing everyone this many times."""
_EXIT_SECONDS = 0.3


@dataclass(frozen=True)
class TransitProcess:
    """Implements `Process` for plans. `own_starts` need not fit any block. See `Planner` for `warm_block`.

    If the instance allows new lines, the blocks that hold stage 1 design them. But where stage 1 by itself is
    only the start of an integrated block, it keeps to the pool.
    """

    instance: Instance
    weights: Weights
    options: SolveOptions
    own_starts: tuple[Plan, ...] = ()
    warm_block: Stages | None = None
    stage_count: int = VEHICLES

    def is_weighted(self, first: int, last: int) -> bool:
        """Whether any term of the block's objective counts."""
        return any(Block(self.instance, first, last, self.weights, Plan()).rates)

    def effort(self, first: int, last: int) -> float:
        """Blocks with a timetable use all that they get. The others mostly give their time back."""
        if first < last:
            return 12.0 if last >= TIMETABLE else 2.0
        if first in (LINES, TIMETABLE):
            return 1.0
        return 0.3 if self.options.method == "milp" else 0.01

    def solve_block(
        self, first: int, last: int, earlier: Plan, starts: Sequence[Plan], budget: Budget
    ) -> BlockResult[Plan]:
        """Solve the block from the best start, within the dataset's own limits."""
        instance = self.instance.for_stage_1() if last == LINES else self.instance
        may_design = self.instance.line_rules.new_lines and first == LINES
        designs = may_design and not budget.is_for_a_start
        instance = instance if designs else instance.on_pool().including(earlier.new_lines)
        block = Block(instance, first, last, self.weights, earlier)
        if may_design and not designs and not (instance.pool and self.options.searches_pool):
            return block.result("start")
        limits = self.options.limits.get((first, last), BlockLimits())
        budget.report(Progress(block.stages, "starting"))
        if designs:
            budget = _within(limits, budget).reserving(self._closing_seconds(block, next(iter(starts), None)))
            result = solve_with_new_lines(block, starts, self.own_starts, self.options, limits, budget)
        else:
            own = [plan for plan in self.own_starts if first > LINES or not plan.new_lines]
            start = best_start(block, starts, own, is_expected=(first, last) == self.warm_block)
            budget = _within(limits, budget).reserving(self._closing_seconds(block, start))
            budget = replace(budget, report=partial(self._relay, block, budget.report))
            result = solve_block(block, start, self.options, limits, budget)
            result = replace(result, solution=_with_new_lines(result.solution, earlier))
        if (first, last) == (TIMETABLE, VEHICLES) and self.instance.passenger_rules.departure_times_count:
            result = _no_worse_overall(block, result, [start, *starts], budget.gap)
        budget.report(Progress(block.stages, result.status, result.objective, result.bound, result.solution))
        return result

    @staticmethod
    def _relay(block: Block, report: Callable[[Progress], None], progress: Progress) -> None:
        report(replace(progress, solution=_with_new_lines(progress.solution, block.earlier)))

    def _closing_seconds(self, block: Block, start: Plan | None) -> float:
        """The time to keep back for evaluating the plan and for writing it."""
        network = block.earlier.network or (start.network if start else None)
        if network is None or block.last <= ROUTES:
            return _EXIT_SECONDS
        writing = _WRITING_SECONDS_PER_EVENT_AND_PERIOD * len(network.events) * self.instance.fleet.periods
        writing += _WRITING_SECONDS_PER_ACTIVITY * len(network.activities)
        return _EXIT_SECONDS + writing + _CLOSING_ROUTINGS * routing_seconds(network, self.instance.demand)


def _with_new_lines(plan: Plan | None, earlier: Plan) -> Plan | None:
    """The methods take new lines for lines of the pool, so their plans must be told again which these are."""
    return replace(plan, new_lines=earlier.new_lines) if plan and plan.new_lines != earlier.new_lines else plan


def _no_worse_overall(
    block: Block, result: BlockResult[Plan], starts: Sequence[Plan | None], gap: float
) -> BlockResult[Plan]:
    """Block 3-4 plans for fixed routes and cannot see when passengers set out. A start that serves them better wins."""
    best = replace(block, first=ROUTES).best(result.solution, *starts)
    return result if best is result.solution else block.result(result.method, best, result.bound, gap)


def _within(limits: BlockLimits, budget: Budget) -> Budget:
    """The budget under a dataset's own settings. Its time limit counts only if the run has none."""
    if limits.seconds is not None and math.isinf(budget.last_deadline):
        budget = budget.at_most(limits.seconds)
        budget = replace(budget, last_deadline=budget.deadline)
    return replace(budget, gap=budget.gap or limits.gap or 0.0, threads=min(budget.threads, limits.threads or 2**31))
