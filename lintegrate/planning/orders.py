"""Planning in turn with the vehicles before the timetable, and the inner circle that may follow any order.

The blocks of an outcome keep the numbers of their stages, and are listed in the order in which they were solved.
"""

from __future__ import annotations

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace

from lintegrate.blocks.block import Block
from lintegrate.blocks.completion import completed, with_routes
from lintegrate.errors import Fault, InputError
from lintegrate.methods.circulations import retime
from lintegrate.methods.options import SolveOptions
from lintegrate.planning.outcome import Outcome
from lintegrate.planning.pipeline import ORDERS, order_name
from lintegrate.planning.planner import Planner
from lintegrate.process.budget import Budget, Progress
from lintegrate.process.result import PROOF_GAP, BlockResult, Status, relative_gap
from lintegrate.transit.instance import Instance
from lintegrate.transit.plan import LINES, ROUTES, TIMETABLE, VEHICLES, Plan
from lintegrate.transit.rules import COST_ALONE, TRAVEL_TIME_ALONE, Weights
from lintegrate.vehicles.circulations import Circulations
from lintegrate.vehicles.trips import trips_of

USUAL_ORDER, LINES_FIRST, VEHICLES_FIRST = ORDERS
_EARLY_STAGES_SHARE, _VEHICLES_SHARE, _ORDER_SHARE, _ROUND_SHARE = 0.2, 0.5, 0.5, 0.4
_CLOSING_SECONDS = 0.5
_MOST_ROUNDS = 20
_NO_CIRCULATIONS = (
    "The runs cannot be joined into circulations, because from the end of some there is no way to the start of "
    "another. Allow empty runs, or plan in the usual order."
)

Steps = tuple[BlockResult[Plan], ...]


@dataclass(frozen=True)
class Orders:
    """The orders of planning on one instance. The `starts` are as in `Planner`."""

    instance: Instance
    weights: Weights
    options: SolveOptions
    starts: Sequence[Plan] = ()

    def __post_init__(self) -> None:
        if self.options.method == "milp":
            cause = "The integer program knows no circulations, which the other orders and the inner circle keep"
            raise InputError(Fault(cause, "Use --method auto"))

    def run(self, order: str, iterates: bool, budget: Budget) -> Outcome:
        """Plan in this order, and then go round the inner circle if it `iterates`."""
        share = budget.share(_ORDER_SHARE) if iterates else budget
        if order == USUAL_ORDER:
            outcome = self._planner().run(LINES, LINES, share)
        else:
            outcome = self.vehicles_first(share) if order == VEHICLES_FIRST else self.lines_first(share)
        return self.iterated(outcome, budget) if iterates else outcome

    def lines_first(self, budget: Budget, early: Steps = ()) -> Outcome:
        """Lines and routes, then the circulations, and then the timetable. `early` may hold the first two already."""
        began = time.monotonic()
        early = early or self._planner().run(1, 1, budget.share(_EARLY_STAGES_SHARE), until=ROUTES).blocks
        if (routed := early[-1].solution) is None:
            return self._outcome(LINES_FIRST, early, began)
        planner = self._cost_planner(routed, TIMETABLE)
        vehicles = _as_stage_4(planner.run(TIMETABLE, VEHICLES, budget.share(_VEHICLES_SHARE)))
        if vehicles.solution is None:
            return self._outcome(LINES_FIRST, (*early, vehicles), began)
        timetable = self._timetable(replace(routed, timetable=vehicles.solution.timetable), budget)
        return self._outcome(LINES_FIRST, (*early, vehicles, timetable), began)

    def vehicles_first(self, budget: Budget) -> Outcome:
        """The circulations, which fix the lines, then the routes, and then the timetable."""
        began = time.monotonic()
        vehicles = _as_stage_4(self._cost_planner(Plan(), LINES).run(LINES, VEHICLES, budget.share(_VEHICLES_SHARE)))
        if (cheapest := vehicles.solution) is None:
            return self._outcome(VEHICLES_FIRST, (vehicles,), began)
        instance, lines = self.instance.including(cheapest.new_lines), cheapest.up_to(LINES)
        first, second = (Block(instance, stage, stage, self.weights, lines) for stage in (LINES, ROUTES))
        routed = with_routes(second, lines)
        steps = (
            vehicles,
            first.result("circulations", lines, first.objective(lines)),
            second.result("shortest paths", routed, second.objective(routed)),
            self._timetable(replace(routed, timetable=cheapest.timetable), budget),
        )
        return self._outcome(VEHICLES_FIRST, steps, began)

    def iterated(self, outcome: Outcome, budget: Budget) -> Outcome:
        """New routes and times for the same circulations, and new circulations for those times, while that gains."""
        began, name = time.monotonic(), order_name(USUAL_ORDER if outcome.pipeline == "seq" else outcome.pipeline, True)
        if (best := outcome.plan) is None:
            return replace(outcome, pipeline=name, seconds=0.0)
        instance, budget = self.instance.including(best.new_lines), budget.reserving(_CLOSING_SECONDS)
        whole = Block(instance, ROUTES, VEHICLES, self.weights, best.up_to(LINES))
        passengers = replace(whole, last=TIMETABLE, weights=TRAVEL_TIME_ALONE)
        best = completed(whole, best) or best
        for done in range(_MOST_ROUNDS):
            assert best.timetable is not None
            if budget.spent or not (circulations := Circulations.cheapest(instance, whole.network, best.timetable)):
                break
            share = replace(budget.share(_ROUND_SHARE), seed=budget.seed + 100 * done)
            retimed = retime(passengers, best, circulations, self.options.method, share).solution
            found = retimed and completed(whole, retimed)
            if found is None or relative_gap(whole.objective(best), whole.objective(found)) <= PROOF_GAP:
                break
            best = found
            budget.report(Progress(whole.stages, "inner circle", whole.objective(best), solution=best))
        circle = replace(whole.result("inner circle", best), seconds=time.monotonic() - began)
        return self._outcome(name, (*outcome.blocks, circle), began)

    def _planner(self) -> Planner:
        return Planner(self.instance, self.weights, self.options, starts=self.starts)

    def _cost_planner(self, given: Plan, first_open: int) -> Planner:
        """Operating cost does not depend on when passengers set out. Without that rule, the proofs take the block."""
        plain = self.instance.without_departure_times()
        return Planner(plain, COST_ALONE, self.options, given, first_open, self.starts)

    def _timetable(self, plan: Plan, budget: Budget) -> BlockResult[Plan]:
        """The least f3 that keeps the circulations of this plan's timetable. The vehicles then follow those."""
        assert plan.timetable is not None
        began, instance = time.monotonic(), self.instance.including(plan.new_lines)
        block = Block(instance, TIMETABLE, TIMETABLE, self.weights, plan.up_to(ROUTES))
        circulations = Circulations.cheapest(instance, block.network, plan.timetable)
        if circulations is None:
            return replace(block.result("circulations"), reason=_NO_CIRCULATIONS)
        result = retime(block, plan, circulations, self.options.method, budget.reserving(_CLOSING_SECONDS))
        assert result.solution is not None and result.solution.timetable is not None
        tours = circulations.tours(result.solution.timetable, instance.fleet.periods)
        whole = replace(result.solution, trips=trips_of(instance, result.solution), tours=tours)
        return replace(result, solution=whole, seconds=time.monotonic() - began)

    def _outcome(self, name: str, steps: Steps, began: float) -> Outcome:
        """The plan of the last step, if there is one and the evaluator passes it."""
        last = steps[-1]
        if last.solution is None:
            reason = last.reason or f"No plan was found in time for stage {last.stages}."
            outcome = Outcome(name, last.status, self.weights, reason=reason, instance=self.instance)
        else:
            outcome = self._planner().complete(last.solution)
        if outcome.plan is not None and all(step.status is Status.OPTIMAL for step in steps):
            outcome = replace(outcome, status=Status.OPTIMAL)
        return replace(outcome, pipeline=name, blocks=steps, seconds=time.monotonic() - began)


def _as_stage_4(cheapest: Outcome) -> BlockResult[Plan]:
    """The last block of a run for operating cost alone. Of its plan, only what concerns the vehicles will stay."""
    return replace(cheapest.blocks[-1], first=VEHICLES, last=VEHICLES)
