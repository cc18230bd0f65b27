"""Proves plans optimal where blocks are small enough, and says in advance whether they are."""

from __future__ import annotations

from enum import Enum

from lintegrate.process.budget import Budget
from lintegrate.process.result import BlockResult
from lintegrate.transit.block import Block
from lintegrate.transit.plan import LINES, ROUTES, VEHICLES, Plan


class Prospects(Enum):
    IMMEDIATE = "a proof takes a second or two, even without a start"
    LIKELY = "a proof is worth most of the time"
    HOPELESS = "the time is better spent on the search"


_LIMITS = {Prospects.IMMEDIATE: (6, 48), Prospects.LIKELY: (12, 128)}
"""The most pool lines, and the most events, for each prospect."""
_POOL_WITHOUT_TIMETABLE = {Prospects.IMMEDIATE: 10, Prospects.LIKELY: 24}


def prospects(block: Block) -> Prospects:
    """Judged by size alone."""
    instance, lines = block.instance, len(block.instance.pool) * block.holds(LINES)
    if block.last == ROUTES:
        return next((hope for hope, most in _POOL_WITHOUT_TIMETABLE.items() if lines <= most), Prospects.HOPELESS)
    if block.holds(LINES):
        needed = sum(max(1, edge.min_frequency) for edge in instance.network.edges.values())
        pool = sum(len(line.edges) * max(1, line.fixed_frequency or 0) for line in instance.pool.values())
        events = 2 * len(instance.directions) * max(needed, pool)
    else:
        events = len(block.network.events)
    if block.holds(VEHICLES):
        events = max(events, events * instance.fleet.periods // 8)
    fitting = (hope for hope, (most_lines, most) in _LIMITS.items() if lines <= most_lines and events <= most)
    return next(fitting, Prospects.HOPELESS)


def prove(block: Block, start: Plan | None, budget: Budget) -> BlockResult[Plan]:
    """The best plan, no worse than `start`, and the bound that is proved when the budget ends.

    The block holds the timetable, or is stages 1 to 2.
    """
    from lintegrate.exact.tree import ProofTree

    return ProofTree(block, start, budget).run()
