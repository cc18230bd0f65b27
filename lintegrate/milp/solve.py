"""Solves any block as an integer program."""

from __future__ import annotations

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from lintegrate.milp.files import write_program
from lintegrate.milp.line_concepts import METHOD, break_tie, cheapest_concept
from lintegrate.milp.model import Model, filled_in
from lintegrate.milp.program import OutOfTime
from lintegrate.milp.reduction import reduce
from lintegrate.milp.scope import Scope
from lintegrate.milp.size import refuse_if_too_large, whole_model
from lintegrate.process.budget import Budget, Progress
from lintegrate.process.result import BlockResult, Status
from lintegrate.process.solvers.adapter import Solver, believable, solve_program
from lintegrate.transit.block import Block
from lintegrate.transit.checks import check_lines
from lintegrate.transit.estimates import least_lengths, servable_demand
from lintegrate.transit.plan import LINES, ROUTES, TIMETABLE, VEHICLES, Plan
from lintegrate.transit.routing import travel_times

_WARM_UP_SHARE = 0.25


def solve_milp(
    block: Block,
    start: Plan | None,
    budget: Budget,
    solver: str | None = None,
    preferred: str | None = None,
    lp_file: Path | None = None,
) -> BlockResult[Plan]:
    """The block's best plan within the budget, which is no worse than `start` if that is a plan of the block.

    `solver` is insisted on, while `preferred` gives way to HiGHS if it cannot be used. The program is written to
    `lp_file` before it is solved. One that would not fit in memory is refused with an `InputError`.
    """
    chosen, start = Solver.chosen(solver, preferred), _as_plan_of(block, start)
    if block.last == LINES:
        return _solve_lines(block, start, budget, chosen, lp_file)
    if block.first == block.last == ROUTES:
        start = filled_in(block, block.earlier)  # shortest routes meet the floor, which proves them
    if block.holds(LINES) and block.holds(TIMETABLE):
        start = _warmed_up(block, start, budget, chosen)
    return _solve(block, start, budget, chosen, lp_file, block.stages)


def _solve_lines(
    block: Block, start: Plan | None, budget: Budget, solver: Solver, lp_file: Path | None
) -> BlockResult[Plan]:
    instance = block.instance
    if lp_file is not None:
        write_program(whole_model(block).problem, lp_file)
    costs = {line.id: line.cost for line in instance.pool.values()}
    found = cheapest_concept(instance, costs, budget, solver, start and start.frequencies, block.stages)
    if found.status is Status.INFEASIBLE:
        return block.infeasible(METHOD, found.reason)
    plan = None if found.solution is None else Plan(break_tie(instance, found.solution, budget))
    return block.result(METHOD, plan, found.bound, budget.gap)


def _solve(
    block: Block,
    start: Plan | None,
    budget: Budget,
    solver: Solver,
    lp_file: Path | None = None,
    stages: str | None = None,
) -> BlockResult[Plan]:
    scope = _scope(block, start, budget)
    known = block.result(METHOD, start, scope.reduction.floor, budget.gap)
    if known.status is Status.OPTIMAL and lp_file is None:
        return known
    refuse_if_too_large(scope)
    if stages is not None:
        budget.report(Progress(stages, "building the integer program", known.objective, known.bound, start))
    try:
        model = Model(scope, budget if start else budget.extended())
    except OutOfTime:
        return known
    if lp_file is not None:
        write_program(model.problem, lp_file)
    budget = budget.reserving(model.program.age / 4)  # for reading the answer and freeing the program
    if start is not None:
        budget = replace(budget, last_deadline=budget.deadline)
    answer = solve_program(model.problem, budget, solver, start and model.start(start), stages)
    if answer.status is Status.INFEASIBLE and start is None:
        return block.infeasible(METHOD, _why_infeasible(block, budget))
    plans = [plan for plan in (start, None if answer.objective is None else model.read(answer)) if plan is not None]
    best = min(plans, key=block.objective, default=None)
    bound = answer.bound if best is None else believable(answer.bound, block.objective(best))
    return block.result(METHOD, best, max(scope.reduction.floor, -math.inf if bound is None else bound), budget.gap)


def _scope(block: Block, start: Plan | None, budget: Budget) -> Scope:
    return Scope(block, reduce(block, math.inf if start is None else block.objective(start), budget))


def _warmed_up(block: Block, start: Plan | None, budget: Budget, solver: Solver) -> Plan | None:
    """The best plan for the start's lines, or for those of block 1-2. The better it is, the smaller the program."""
    side = budget.share(_WARM_UP_SHARE)
    side = replace(side, last_deadline=side.deadline)
    if start is None:
        lines = _solve(replace(block, last=ROUTES), None, side.share(0.5), solver).solution
    else:
        scope = _scope(block, start, side)
        if block.result(METHOD, start, scope.reduction.floor, budget.gap).status is Status.OPTIMAL:
            return start
        refuse_if_too_large(scope)
        lines = start
    if lines is None or lines.frequencies is None:
        return None
    rest = block.with_lines(lines.frequencies)
    return _solve(rest, start, side, solver).solution


def _as_plan_of(block: Block, start: Plan | None) -> Plan | None:
    """The start up to the block's last stage, on shortest routes; `None` if it breaks a rule of the block."""
    if start is None or start.last_stage < block.last:
        return None
    instance, plan = block.instance, filled_in(block, start.up_to(block.last))
    if block.holds(LINES) and any(check_lines(instance, plan.frequencies or {})):
        return None
    if block.holds(LINES) and block.holds(ROUTES):
        assert plan.network is not None
        times = travel_times(plan.network, servable_demand(instance), least_lengths(instance, plan.network))
        if np.isinf(times).any():
            return None
    cap = instance.fleet.max_vehicles
    return None if block.holds(VEHICLES) and cap is not None and len(plan.tours or ()) > cap else plan


def _why_infeasible(block: Block, budget: Budget) -> str:
    """The edges that no line concept can serve, or else the rules that cannot all be kept."""
    instance, fleet = block.instance, block.instance.fleet
    if block.holds(LINES) and (reason := cheapest_concept(instance, dict.fromkeys(instance.pool, 0), budget).reason):
        return reason
    rules = {
        "the frequency bounds of the edges": block.holds(LINES),
        "a route for everyone whom the pool can serve": block.holds(LINES) and block.holds(ROUTES),
        "the bounds of all activities": block.holds(TIMETABLE),
        "the fixed event times": block.holds(TIMETABLE) and instance.timetabling.fixed_times,
        "a way from and to the depot for each vehicle": block.holds(VEHICLES) and fleet.depot is not None,
        f"a fleet of at most {fleet.max_vehicles}": block.holds(VEHICLES) and fleet.max_vehicles is not None,
    }
    return f"No plan keeps all of: {'; '.join(rule for rule, applies in rules.items() if applies)}."
