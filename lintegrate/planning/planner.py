"""Runs pipelines on an instance, and lets no plan out that the evaluator has not passed."""

from __future__ import annotations

import logging
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain

from lintegrate.blocks.block import Block
from lintegrate.blocks.evaluation import evaluate
from lintegrate.methods.options import SolveOptions
from lintegrate.methods.screening import needs_screening, require_support, screen
from lintegrate.planning.outcome import Outcome, rerouted
from lintegrate.planning.pipeline import pipeline_name
from lintegrate.planning.process import TransitProcess
from lintegrate.process.budget import Budget
from lintegrate.process.pipelines import Blocks, PipelineResult, Pipelines, Stages, as_blocks
from lintegrate.process.result import BlockResult, Status
from lintegrate.transit.instance import Instance
from lintegrate.transit.plan import LINES, ROUTES, VEHICLES, Plan
from lintegrate.transit.repetitions import hides_repetitions
from lintegrate.transit.rules import Weights

log = logging.getLogger(__name__)

_EARLIER_STAGES_SHARE = 0.1


class Planner:
    """Pipelines on one instance at one set of weights. They share their earlier stages and their plans.

    Parameters
    ----------
    given
        The stages before `first_open`, which are kept as they are.
    starts
        Plans to start from. Each block takes from them what fits its earlier stages.
    warm_block
        The block for which the user gave these starts. A warning says so if it cannot use them.
    """

    def __init__(
        self,
        instance: Instance,
        weights: Weights,
        options: SolveOptions | None = None,
        given: Plan | None = None,
        first_open: int = LINES,
        starts: Sequence[Plan] = (),
        warm_block: Stages | None = None,
    ) -> None:
        self._instance, self._weights, self._first_open = instance, weights, first_open
        self._options, self._given = options or SolveOptions(), self._for_new_routes(given or Plan())
        process = TransitProcess(instance, weights, self._options, tuple(starts), warm_block)
        self._pipelines = Pipelines(process, self._given, first_open)
        self._refusals: dict[Blocks, PipelineResult[Plan] | None] = {}

    def run(self, first: int, last: int, budget: Budget, until: int = VEHICLES) -> Outcome:
        """Solve stages `first` to `last` at once, and the other open stages up to `until` in turn."""
        return next(self.run_all([(first, last)], budget, until))

    def run_all(self, ranges: Sequence[Stages | Blocks], budget: Budget, until: int = VEHICLES) -> Iterator[Outcome]:
        """Run these pipelines within one budget. Order them from narrow to wide, so that each starts from the rest."""
        began, pipelines = time.monotonic(), list(map(as_blocks, ranges))
        refusals = self.screen(pipelines, budget)
        possible = [blocks for blocks, refusal in zip(pipelines, refusals, strict=True) if refusal is None]
        results = self._pipelines.run_all(possible, budget, until)
        for blocks, refusal in zip(pipelines, refusals, strict=True):
            result = refusal or next(results)
            yield replace(self._checked(pipeline_name(blocks), result), seconds=time.monotonic() - began)
            began = time.monotonic()

    def screen(self, ranges: Sequence[Stages | Blocks], budget: Budget) -> list[PipelineResult[Plan] | None]:
        """For each pipeline its result if it plainly has no plan. Raises an `InputError` if the method declines one.

        Running a pipeline does this first. A study does it for all its pipelines before it spends time on any.
        """
        pipelines = list(map(as_blocks, ranges))
        for stages in chain(*pipelines):
            require_support(self._block(stages), self._options)
        for blocks in pipelines:
            if blocks not in self._refusals:
                self._refusals[blocks] = self._screened(blocks, budget)
        return [self._refusals[blocks] for blocks in pipelines]

    def complete(self, plan: Plan, until: int = VEHICLES) -> Outcome:
        """Add the missing stages to a plan as quickly as possible."""
        stage = plan.last_stage + 1
        if stage > until:
            return self._passed(Outcome("seq", Status.FEASIBLE, self._weights), plan)
        process = TransitProcess(self._instance, self._weights, SolveOptions())
        at_once = replace(Budget(threads=1), deadline=time.monotonic())
        return self._checked("seq", Pipelines(process, plan, stage).run(stage, stage, at_once, until))

    def _for_new_routes(self, given: Plan) -> Plan:
        """Passengers who choose their departure need an event for each, so a network without them is built anew."""
        if self._first_open != ROUTES or not self._instance.passenger_rules.departure_times_count:
            return given
        return Plan(given.frequencies) if given.network and hides_repetitions(given.network) else given

    def _with_real_loads(self, plan: Plan) -> Plan:
        """Where departure times count, routes that this run chose give way to those that passengers really take."""
        instance = self._instance.including(plan.new_lines)
        if self._first_open > ROUTES or not instance.passenger_rules.departure_times_count or instance.demand is None:
            return plan
        if plan.network is None or plan.timetable is None:
            return plan
        return rerouted(instance, plan)

    def _block(self, stages: Stages) -> Block:
        return Block(self._instance, *stages, self._weights, self._given)

    def _screened(self, blocks: Blocks, budget: Budget) -> PipelineResult[Plan] | None:
        """The result of a pipeline whose last block plainly has no plan, found before its stages are solved in turn."""
        block = self._block(blocks[-1])
        if not needs_screening(block, self._options):
            return None
        before: tuple[BlockResult[Plan], ...] = ()
        if block.first > self._first_open:  # The pipeline needs these stages in any case, and they are solved once.
            stage, share = block.first - 1, budget.share(_EARLIER_STAGES_SHARE)
            earlier = next(self._pipelines.run_all([blocks[:-1] or (stage, stage)], share, until=stage))
            if earlier.solution is None:
                return None
            block, before = replace(block.including(earlier.solution), earlier=earlier.solution), earlier.blocks
        refusal = screen(block, self._options, budget)
        return None if refusal is None else PipelineResult(block.first, block.last, (*before, refusal))

    def _checked(self, name: str, result: PipelineResult[Plan]) -> Outcome:
        outcome = Outcome(name, result.status, self._weights, blocks=result.blocks, instance=self._instance)
        if result.solution is None:
            failed = result.blocks[-1]
            has_limit = failed.first == LINES and self._instance.line_rules.max_lines is not None
            late = f"No plan was found in time for stage {failed.stages}." + " --max-lines may be too low." * has_limit
            return replace(outcome, reason=failed.reason or late)
        return self._passed(outcome, result.solution)

    def _passed(self, outcome: Outcome, plan: Plan) -> Outcome:
        """The outcome with its plan evaluated. What is wrong with a kept stage is the user's to judge."""
        plan, instance = self._with_real_loads(plan), self._instance.including(plan.new_lines)
        evaluation = evaluate(instance, plan)
        own = [violation.text for violation in evaluation.violations if violation.stage >= self._first_open]
        if own:
            reason = f"The evaluator refused the plan, so it was not kept: {own[0]}"
            return replace(outcome, status=Status.NO_SOLUTION, reason=reason)
        if evaluation.violations:
            count, example = len(evaluation.violations), evaluation.violations[0].text
            log.warning("The stages that were kept break %d rules; `evaluate` lists them. First: %s", count, example)
        return replace(outcome, plan=plan, evaluation=evaluation, instance=instance)
