"""One run on an `.inp` file, which holds the vehicles' stage alone."""

from __future__ import annotations

import logging
from collections.abc import Callable
from dataclasses import replace
from typing import cast

from lintegrate.blocks.evaluation import Evaluation, Violation
from lintegrate.depots.matrix import CostMatrix
from lintegrate.depots.network import Schedule, plan_of, schedule_of
from lintegrate.errors import Fault, InputError
from lintegrate.planning.outcome import Outcome
from lintegrate.process.budget import Budget, Progress
from lintegrate.process.result import BlockResult, Status
from lintegrate.transit.plan import VEHICLES, Plan
from lintegrate.transit.rules import Weights

logger = logging.getLogger(__name__)

_COST_ALONE = Weights(0.0, 0.0, 1.0)


class DepotOutcome(Outcome):
    """The outcome on an `.inp` file. It has no passengers, so its objective is the operating cost."""

    @property
    def objective(self) -> float | None:
        """The sum of the matrix's entries that the schedule uses."""
        return self.evaluation.f4 if self.evaluation else None


def evaluate_tours(matrix: CostMatrix, plan: Plan) -> Outcome:
    """Check and score the tours of a plan, without any solver."""
    schedule = schedule_of(plan)
    if not all(0 <= depot < matrix.depots and all(0 <= t < matrix.trips for t in trips) for depot, trips in schedule):
        raise InputError(Fault("The plan has depots or trips that the file lacks", "Give a plan for this file"))
    violations = tuple(Violation(VEHICLES, text) for text in matrix.violations(schedule))
    evaluation = Evaluation(f4=matrix.total(schedule), vehicles=len(schedule), violations=violations)
    return DepotOutcome("stored", Status.INFEASIBLE if violations else Status.FEASIBLE, _COST_ALONE, plan, evaluation)


def plan_tours(
    matrix: CostMatrix, budget: Budget, solver: str | None, start: Plan | None, save: Callable[[Outcome], object] | None
) -> Outcome:
    """Schedule the vehicles. `save` gets each better plan on the way. Every plan has passed the evaluator."""
    from lintegrate.depots.solve import schedule_vehicles
    from lintegrate.process.solvers.adapter import Solver

    def report(progress: Progress) -> None:
        if save is not None and progress.solution is not None:
            found = BlockResult(
                VEHICLES, VEHICLES, "unfinished", Status.FEASIBLE, progress.solution, progress.objective
            )
            try:
                save(_checked(matrix, found))
            except (InputError, OSError) as error:
                logger.warning("The best plan so far could not be saved, and the run goes on: %s", error)
        budget.report(replace(progress, solution=progress.solution and plan_of(progress.solution)))

    if start is not None and evaluate_tours(matrix, start).status is Status.INFEASIBLE:
        logger.warning("The start breaks a rule, so the run starts from nothing.")
        start = None
    tours = schedule_of(start) if start else ()
    result = schedule_vehicles(matrix.network(), replace(budget, report=report), tours, solver=Solver.chosen(solver))
    return _checked(matrix, result)


def _checked(matrix: CostMatrix, result: BlockResult[Schedule]) -> Outcome:
    plan = None if result.solution is None else plan_of(result.solution)
    evaluation = None if plan is None else evaluate_tours(matrix, plan).evaluation
    assert evaluation is None or not evaluation.violations, evaluation.violations
    block = replace(cast(BlockResult[Plan], result), solution=plan)
    return DepotOutcome(
        "vehicles", result.status, _COST_ALONE, plan, evaluation, (block,), result.reason, result.seconds
    )
