"""Solves any block as an integer program."""

from __future__ import annotations

import contextlib
import math
from dataclasses import replace
from pathlib import Path

from lintegrate.blocks.block import Block
from lintegrate.blocks.completion import with_routes
from lintegrate.blocks.infeasibility import why_no_plan
from lintegrate.lines.cheapest import METHOD, TIE_NODES, break_tie, cheapest_concept, tie_budget
from lintegrate.lines.program import line_costs
from lintegrate.methods.milp import SUPPORT
from lintegrate.methods.milp.files import write_program
from lintegrate.methods.milp.model import Model
from lintegrate.methods.milp.reduction import reduce
from lintegrate.methods.milp.scope import Scope
from lintegrate.methods.milp.size import TooLarge, is_too_large, refuse_if_too_large, whole_model
from lintegrate.process.budget import Budget, Progress
from lintegrate.process.result import BlockResult, Status, checked_bound, relative_gap
from lintegrate.process.solvers.adapter import ProgramResult, Solver, solve_program
from lintegrate.process.solvers.call import strict, with_last_chance
from lintegrate.process.solvers.program import OutOfTime
from lintegrate.transit.plan import LINES, ROUTES, TIMETABLE, Plan

_WARM_UP_SHARE = 0.25
_WARM_UP_GAP = 0.005
_WARM_UP_SECONDS = 60.0
_WARM_UP_SECONDS_IF_TOO_LARGE = 5.0
_LUCKIEST_START_GAP = 0.03
_ROUNDING = 1e-12


def solve_milp(
    block: Block,
    start: Plan | None,
    budget: Budget,
    solver: str | None = None,
    preferred: str | None = None,
    lp_file: Path | None = None,
) -> BlockResult[Plan]:
    """The block's best plan within the budget, which is no worse than `start`.

    `solver` is insisted on, while `preferred` gives way to HiGHS if it cannot be used. The program is written to
    `lp_file` before it is solved. One that would not fit in memory is refused with an `InputError`.
    """
    SUPPORT.require(block)
    chosen = Solver.chosen(solver, preferred)
    if block.last == LINES:
        return _solve_lines(block, start, budget, chosen, lp_file)
    if block.first == block.last == ROUTES:
        start = with_routes(block, block.earlier)  # shortest routes meet the floor, which proves them
    if block.holds(LINES) and block.holds(TIMETABLE):
        start = _warmed_up(block, start, budget, chosen)
    return _solve(block, start, budget, chosen, lp_file, block.stages)


def try_milp(
    block: Block, start: Plan | None, budget: Budget, solver: Solver, nodes: int | None = None
) -> BlockResult[Plan]:
    """The program as one of several methods: it ends at its deadline, or after so many nodes, even without a plan."""
    SUPPORT.require(block)
    return _solve(block, start, strict(budget), solver, stages=block.stages, nodes=nodes)


def refuse_if_hopeless(block: Block, budget: Budget) -> None:
    """Raise `TooLarge` if the program would not fit in memory even with a start that is close to the floor."""
    floor = reduce(block, math.inf, budget).floor
    refuse_if_too_large(Scope(block, reduce(block, floor * (1 + _LUCKIEST_START_GAP), budget)))


def _solve_lines(
    block: Block, start: Plan | None, budget: Budget, solver: Solver, lp_file: Path | None
) -> BlockResult[Plan]:
    instance = block.instance
    if lp_file is not None:
        write_program(whole_model(block).problem, lp_file)
    known = start.frequencies if start else None
    found = cheapest_concept(instance, line_costs(instance), with_last_chance(budget), solver, known, block.stages)
    if found.status is Status.INFEASIBLE:
        return block.infeasible(METHOD, found.reason)
    plan = None if found.solution is None else Plan(break_tie(instance, found.solution, budget))
    return replace(block.result(METHOD, plan, found.bound, budget.gap), reason=found.reason)


def _solve(
    block: Block,
    start: Plan | None,
    budget: Budget,
    solver: Solver,
    lp_file: Path | None = None,
    stages: str | None = None,
    nodes: int | None = None,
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
    budget = budget.reserving(model.program.age / 4)  # for reading the solution and freeing the program
    if start is not None:
        budget = strict(budget)
    result = solve_program(model.problem, budget, solver, model.start(start) if start else None, stages, nodes)
    if result.status is Status.INFEASIBLE and start is None:
        return block.infeasible(METHOD, why_no_plan(block, budget))
    if result.objective is not None and block.holds(LINES) and block.last == ROUTES and not block.rates.line_cost:
        result = _with_cheap_lines(model, result, budget, solver)
    best = _better(block, start, None if result.objective is None else model.read(result))
    bound = math.inf if result.status is Status.INFEASIBLE else result.bound
    if best is not None:
        bound = checked_bound(bound, block.objective(best), f"the integer program of block {block.stages}")
    found = block.result(METHOD, best, max(scope.reduction.floor, -math.inf if bound is None else bound), budget.gap)
    return found if best else replace(found, reason=result.breakdown)


def _better(block: Block, start: Plan | None, found: Plan | None) -> Plan | None:
    """The start wins a tie, also one that rounding hides, so that later stages do not depend on the solver."""
    if start is None or found is None:
        return start or found
    return found if relative_gap(block.objective(start), block.objective(found)) > _ROUNDING else start


def _scope(block: Block, start: Plan | None, budget: Budget) -> Scope:
    return Scope(block, reduce(block, math.inf if start is None else block.objective(start), budget))


def _warmed_up(block: Block, start: Plan | None, budget: Budget, solver: Solver) -> Plan | None:
    """The best plan on the lines of block 1-2, or else on the start's. The better it is, the fewer frequencies remain.

    If the program is too large as it stands, only a quick gain can save it from being refused.
    """
    scope = _scope(block, start, budget)
    if block.result(METHOD, start, scope.reduction.floor, budget.gap).status is Status.OPTIMAL:
        return start
    seconds = _WARM_UP_SECONDS_IF_TOO_LARGE if is_too_large(scope) else _WARM_UP_SECONDS
    side = replace(budget.share(_WARM_UP_SHARE).at_most(seconds), gap=max(budget.gap, _WARM_UP_GAP))
    best = start
    with contextlib.suppress(TooLarge):
        routed = _solve(replace(block, last=ROUTES), None, strict(side.share(0.25)), solver).solution
        if routed is not None and (start is None or routed.frequencies != start.frequencies):
            rest = block.with_lines(routed.frequencies or {})
            best = block.best(best, _solve(rest, None, strict(side.share(0.5)), solver).solution)
        if start is not None and best is start and len(scope.candidates) > len(dict(scope.candidates)):
            best = block.best(best, _solve(block.with_lines(start.frequencies or {}), start, side, solver).solution)
    return best


def _with_cheap_lines(model: Model, result: ProgramResult, budget: Budget, solver: Solver) -> ProgramResult:
    """Block 1-2 without a weight on the line cost breaks its many ties by that cost."""
    assert result.objective is not None
    model.prefer_cheap_lines(result.objective)
    cheaper = solve_program(model.problem, tie_budget(budget), solver, result.values, nodes=TIE_NODES)
    return replace(result, values=cheaper.values or result.values)
