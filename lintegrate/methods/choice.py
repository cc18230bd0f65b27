"""Which method solves a block, and how `auto` combines the search with proofs and the integer program."""

from __future__ import annotations

import logging
import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from lintegrate.blocks.block import Block
from lintegrate.blocks.bounds import lower_bound
from lintegrate.blocks.completion import completed, with_routes, with_vehicles
from lintegrate.blocks.support import (
    CALL_RULES,
    NEW_LINES,
    OWN_DWELLS,
    PAPER_RULES,
    STOP_TURN_OVERS,
    TIME_SLICES,
    WAIT_AND_CROWDING,
    Support,
    rules_in_force,
)
from lintegrate.methods import milp, proof, search
from lintegrate.methods.flow import schedule_vehicles
from lintegrate.methods.milp.solve import solve_milp, try_milp
from lintegrate.methods.milp.worth import is_quick_timetable, is_small_program
from lintegrate.methods.options import BlockLimits, SolveOptions
from lintegrate.methods.proof.solve import ProofSize, proof_size, prove
from lintegrate.methods.screening import refuse_unwieldy_network
from lintegrate.process.budget import Budget, Progress
from lintegrate.process.result import PROOF_GAP, BlockResult, Status, checked_bound
from lintegrate.process.solvers.adapter import Solver
from lintegrate.transit.plan import LINES, ROUTES, TIMETABLE, VEHICLES, Plan

log = logging.getLogger(__name__)

Solve = Callable[[Block, BlockResult[Plan], Budget], BlockResult[Plan]]

ROUTING_SUPPORT = Support(
    "Routing on shortest paths",
    frozenset({(ROUTES, ROUTES)}),
    follows=PAPER_RULES | OWN_DWELLS | CALL_RULES | STOP_TURN_OVERS | TIME_SLICES | WAIT_AND_CROWDING | NEW_LINES,
)
"""Stage 2 by itself has its lines, and no departure times yet."""

_QUICK_PROOF_SECONDS = 10.0
_UNLIMITED_PROOF_SECONDS = 40.0
"""How long a proof of several stages is tried when the user set no time limit."""
_QUICK_PROGRAM_SECONDS = 3.0
_FIRST_PLAN_SHARE = 0.5
_COUNTED_NODES = 500
"""The limit of the integer program when work is counted instead of timed."""
_MOST_EVENTS_FOR_TIE_RULE = 600
_TOO_LARGE_FOR_SLICES = (
    "The integer program with time slices is too large here, so the search works alone. "
    "Its plans are scored by the slices, but they are not proved optimal."
)


def solve_block(
    block: Block, start: Plan | None, options: SolveOptions, limits: BlockLimits, budget: Budget
) -> BlockResult[Plan]:
    """The best plan that the chosen method finds, no worse than `start`, with a proved bound."""
    refuse_unwieldy_network(block, budget)
    result = _solve_by_method(block, start, options, limits, budget)
    if block.first == block.last == TIMETABLE:
        return _with_standard_timetable(block, start, result, budget)
    return result


def _solve_by_method(
    block: Block, start: Plan | None, options: SolveOptions, limits: BlockLimits, budget: Budget
) -> BlockResult[Plan]:
    if options.method == "milp" and block.first == VEHICLES:  # so that running out of time never loses the timetable
        start = start or with_vehicles(block.instance, block.earlier)
    if options.method == "milp" or block.last == LINES:
        return solve_milp(block, start, budget, options.solver, limits.solver, limits.lp_file)
    if block.last == block.first == ROUTES:
        ROUTING_SUPPORT.require(block)
        plan = with_routes(block, replace(block.earlier, network=block.network))
        return block.result("shortest paths", plan, block.objective(plan))
    if block.first == VEHICLES:
        return schedule_vehicles(block)

    search.SUPPORT.require(block)
    best = block.result("start", start, lower_bound(block, budget.share(0.1)), budget.gap)
    budget.report(Progress(block.stages, "bounding", best.objective, best.bound))
    if options.method == "search" or best.status is Status.OPTIMAL:
        return _improved(block, best, _search, budget)
    # `auto` chose the program, so a solver that cannot take it gives way to HiGHS and does not end the run.
    program = partial(_program, Solver.chosen(None, options.solver or limits.solver))
    is_capped = block.holds(VEHICLES) and block.instance.fleet.max_vehicles is not None
    if start is None and is_capped and block.departure_times_count and proof_size(block) is not ProofSize.LARGE:
        plain = partial(_without_departure_times, options, limits)
        best = _improved(block, best, plain, replace(budget.share(_FIRST_PLAN_SHARE), use_up=False))
    return _solve_by_auto(block, best, program, budget)


def _without_departure_times(
    options: SolveOptions, limits: BlockLimits, block: Block, best: BlockResult[Plan], budget: Budget
) -> BlockResult[Plan]:
    """A first plan from the paper's model, whose exact methods find one even under the tightest cap on the fleet.

    The wait at the origin, crowding and time slices are only costs, so both models allow the same plans.
    """
    plain = replace(block, instance=block.instance.without_departure_times())
    found = _solve_by_method(plain, None, options, limits, replace(budget, report=lambda progress: None))
    if found.status is Status.INFEASIBLE:
        return found
    return block.result(found.method, found.solution and completed(block, found.solution))


def _solve_by_auto(block: Block, best: BlockResult[Plan], program: Solve, budget: Budget) -> BlockResult[Plan]:
    """Try the exact methods that suit the block's size and rules. The search gets the time that is left."""
    exact: Solve | None = None
    if proof.SUPPORT.takes(block):
        size = proof_size(block)
        exact = None if size is ProofSize.LARGE else _prove
        if size is ProofSize.TINY:
            best = _improved(block, best, _prove, budget.share(0.5).paced(_QUICK_PROOF_SECONDS))
        if best.status is not Status.OPTIMAL and is_quick_timetable(block):
            best = _improved(block, best, program, budget.share(0.5).paced(_QUICK_PROGRAM_SECONDS))
    elif milp.SUPPORT.takes(block) and TIME_SLICES & rules_in_force(block):
        # The search's plan may rule out many frequencies, so a small block is judged only after the search has run.
        if proof_size(block) is not ProofSize.LARGE or is_small_program(block, best.objective, budget):
            exact = partial(_if_small, program)
        else:
            log.info(_TOO_LARGE_FOR_SLICES)
    if exact is not None:
        best = _improved(block, best, _search, replace(budget.share(0.2), use_up=False))
        seconds = _UNLIMITED_PROOF_SECONDS if block.first < block.last else _QUICK_PROOF_SECONDS
        best = _improved(block, best, exact, budget.share(0.9) if budget.use_up else budget.paced(seconds))
        if best.solution is not None and not budget.use_up:
            return best
    return _improved(block, best, _search, budget)


def _improved(block: Block, best: BlockResult[Plan], method: Solve, budget: Budget) -> BlockResult[Plan]:
    """The better plan and the better bound after one more method has run."""
    if best.status in (Status.OPTIMAL, Status.INFEASIBLE) or (budget.spent and best.solution is not None):
        return best
    found = method(block, best, budget)
    if found.status is Status.INFEASIBLE and best.solution is None:
        return found
    better = min((found, best), key=lambda result: math.inf if result.objective is None else result.objective)
    bounds = [best.bound, math.inf if found.status is Status.INFEASIBLE else found.bound]
    if better.objective is not None:  # One method's plan may refute the other's bound.
        bounds = [checked_bound(bound, better.objective, f"a method for block {block.stages}") for bound in bounds]
    methods = dict.fromkeys([*best.method.split(" + "), *found.method.split(" + ")])
    name = " + ".join(method for method in methods if method != "start")
    bound = max((bound for bound in bounds if bound is not None), default=None)
    return replace(better, method=name, bound=bound).judged(budget.gap)


def _with_standard_timetable(
    block: Block, start: Plan | None, result: BlockResult[Plan], budget: Budget
) -> BlockResult[Plan]:
    """The result of stage 3 under the tie rule, if it is proved optimal. A start that is optimal already is kept."""
    if result.objective is None or result.gap is None or result.gap > PROOF_GAP or budget.spent:
        return result
    if len(block.network.events) > _MOST_EVENTS_FOR_TIE_RULE or (start and block.objective(start) <= result.objective):
        return result
    from lintegrate.methods.proof.ties import standard_timetable  # This loads CP-SAT.

    plan = standard_timetable(block, result.objective, budget)
    standard = block.result(result.method, plan, result.bound, budget.gap)
    return standard if standard.status is Status.OPTIMAL else result


def _search(block: Block, best: BlockResult[Plan], budget: Budget) -> BlockResult[Plan]:
    from lintegrate.methods.search.solve import search_block  # This loads numba, which small blocks do without.

    return search_block(block, best.solution, budget, best.bound)


def _prove(block: Block, best: BlockResult[Plan], budget: Budget) -> BlockResult[Plan]:
    return prove(block, best.solution, budget)


def _if_small(program: Solve, block: Block, best: BlockResult[Plan], budget: Budget) -> BlockResult[Plan]:
    if is_small_program(block, best.objective, budget):
        return program(block, best, budget)
    log.info(_TOO_LARGE_FOR_SLICES)
    return best


def _program(solver: Solver, block: Block, best: BlockResult[Plan], budget: Budget) -> BlockResult[Plan]:
    return try_milp(block, best.solution, budget, solver, None if budget.iterations is None else _COUNTED_NODES)
