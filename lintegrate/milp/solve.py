"""Solves any block as an integer program."""

from __future__ import annotations

from pathlib import Path

from lintegrate.milp.line_concepts import METHOD, break_tie, cheapest_concept
from lintegrate.process.budget import Budget
from lintegrate.process.result import BlockResult, Status
from lintegrate.process.solvers.adapter import Solver
from lintegrate.transit.block import Block
from lintegrate.transit.plan import LINES, Plan


def solve_milp(
    block: Block,
    start: Plan | None,
    budget: Budget,
    solver: str | None = None,
    preferred: str | None = None,
    lp_file: Path | None = None,
) -> BlockResult[Plan]:
    if block.last != LINES:
        raise NotImplementedError
    return _solve_lines(block, start, budget, Solver.chosen(solver, preferred))


def _solve_lines(block: Block, start: Plan | None, budget: Budget, solver: Solver) -> BlockResult[Plan]:
    instance = block.instance
    costs = {line.id: line.cost for line in instance.pool.values()}
    found = cheapest_concept(instance, costs, budget, solver, start and start.frequencies, block.stages)
    if found.status is Status.INFEASIBLE:
        return block.infeasible(METHOD, found.reason)
    plan = None if found.solution is None else Plan(break_tie(instance, found.solution, budget))
    return block.result(METHOD, plan, found.bound, budget.gap)
