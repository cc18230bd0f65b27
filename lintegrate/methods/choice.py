"""Which method solves a block, and how `auto` combines the search with proofs."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

from lintegrate.blocks.block import Block
from lintegrate.blocks.bounds import lower_bound
from lintegrate.blocks.completion import with_routes, with_vehicles
from lintegrate.methods import proof, search
from lintegrate.methods.flow import schedule_vehicles
from lintegrate.methods.milp.solve import solve_milp
from lintegrate.methods.options import BlockLimits, SolveOptions
from lintegrate.methods.proof.solve import ProofSize, proof_size, prove
from lintegrate.process.budget import Budget, Progress
from lintegrate.process.result import BlockResult, Status
from lintegrate.transit.plan import LINES, ROUTES, VEHICLES, Plan

Solve = Callable[[Block, BlockResult[Plan], Budget], BlockResult[Plan]]

_QUICK_PROOF_SECONDS = 10.0
_UNLIMITED_PROOF_SECONDS = 40.0
"""How long a proof of several stages is tried when the user set no time limit."""


def solve_block(
    block: Block, start: Plan | None, options: SolveOptions, limits: BlockLimits, budget: Budget
) -> BlockResult[Plan]:
    """The best plan that the chosen method finds, no worse than `start`, with a proved bound."""
    if options.method == "milp" and block.first == VEHICLES:  # so that running out of time never loses the timetable
        start = start or with_vehicles(block.instance, block.earlier)
    if options.method == "milp" or block.last == LINES:
        return solve_milp(block, start, budget, options.solver, limits.solver, limits.lp_file)
    if block.last == block.first == ROUTES:
        plan = with_routes(block, replace(block.earlier, network=block.network))
        return block.result("shortest paths", plan, block.objective(plan))
    if block.first == VEHICLES:
        return schedule_vehicles(block)

    search.SUPPORT.require(block)
    best = block.result("start", start, lower_bound(block, budget.share(0.1)), budget.gap)
    budget.report(Progress(block.stages, "bounding", best.objective, best.bound))
    size = proof_size(block) if options.method == "auto" and proof.SUPPORT.takes(block) else ProofSize.LARGE
    if size is ProofSize.TINY:
        best = _improved(block, best, _prove, budget.share(0.5).paced(_QUICK_PROOF_SECONDS))
    if size is not ProofSize.LARGE:
        best = _improved(block, best, _search, replace(budget.share(0.2), use_up=False))
        seconds = _UNLIMITED_PROOF_SECONDS if block.first < block.last else _QUICK_PROOF_SECONDS
        best = _improved(block, best, _prove, budget.share(0.9) if budget.use_up else budget.paced(seconds))
        if best.solution is not None and not budget.use_up:
            return best
    return _improved(block, best, _search, budget)


def _improved(block: Block, best: BlockResult[Plan], method: Solve, budget: Budget) -> BlockResult[Plan]:
    """The better plan and the better bound after one more method has had its turn."""
    if best.status in (Status.OPTIMAL, Status.INFEASIBLE) or (budget.spent and best.solution is not None):
        return best
    found = method(block, best, budget)
    if found.status is Status.INFEASIBLE and best.solution is None:
        return found
    plans = [result for result in (found, best) if result.objective is not None]
    better = min(plans, key=lambda result: result.objective or 0.0, default=found)
    bound = max((result.bound for result in (best, found) if result.bound not in (None, math.inf)), default=None)
    methods = dict.fromkeys([*best.method.split(" + "), found.method])
    name = " + ".join(method for method in methods if method != "start")
    return replace(better, method=name, bound=bound).judged(budget.gap)


def _search(block: Block, best: BlockResult[Plan], budget: Budget) -> BlockResult[Plan]:
    from lintegrate.methods.search.solve import search_block  # This loads numba, which small blocks do without.

    return search_block(block, best.solution, budget, best.bound)


def _prove(block: Block, best: BlockResult[Plan], budget: Budget) -> BlockResult[Plan]:
    return prove(block, best.solution, budget)
