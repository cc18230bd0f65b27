"""The search for one block."""

from __future__ import annotations

from dataclasses import replace

from lintegrate.exact.completion import plan_of_timetable
from lintegrate.exact.feasibility import first_timetable
from lintegrate.process.budget import Budget
from lintegrate.process.result import BlockResult
from lintegrate.transit.block import Block
from lintegrate.transit.plan import LINES, Plan


def search(block: Block, start: Plan | None, budget: Budget, bound: float | None = None) -> BlockResult[Plan]:
    """The best plan found, no worse than `start`. It stops early on reaching `bound`."""
    if start is None and not block.holds(LINES):
        first = first_timetable(block.instance, block.network, budget.extended())
        if first.conflict:
            return block.infeasible("search", first.conflict)
        if first.timetable is not None:
            start = plan_of_timetable(block, replace(block.earlier, network=block.network), first.timetable)
    return block.result("search", start, bound, budget.gap)
