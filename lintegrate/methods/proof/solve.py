"""Proves plans optimal where blocks are small enough, and says in advance whether they are."""

from __future__ import annotations

from enum import Enum

from lintegrate.blocks.block import Block
from lintegrate.methods.proof import SUPPORT
from lintegrate.process.budget import Budget
from lintegrate.process.result import BlockResult
from lintegrate.transit.plan import LINES, ROUTES, VEHICLES, Plan


class ProofSize(Enum):
    """How large a block is for a proof, which says how much time a proof is worth."""

    TINY = "a proof takes a second or two, even without a start"
    SMALL = "a proof is worth most of the time"
    LARGE = "the time is better spent on the search"


_LIMITS = {ProofSize.TINY: (6, 48), ProofSize.SMALL: (12, 128)}
"""The most pool lines, and the most events, of a block of each size."""
_POOL_WITHOUT_TIMETABLE = {ProofSize.TINY: 10, ProofSize.SMALL: 24}


def proof_size(block: Block) -> ProofSize:
    """The size of the block, judged by its pool lines and its events alone."""
    instance, lines = block.instance, len(block.instance.pool) * block.holds(LINES)
    if block.last == ROUTES:
        return next((size for size, most in _POOL_WITHOUT_TIMETABLE.items() if lines <= most), ProofSize.LARGE)
    if block.holds(LINES):
        needed = sum(max(1, edge.min_frequency) for edge in instance.ptn.edges.values())
        pool = sum(len(line.edges) * max(1, line.fixed_frequency or 0) for line in instance.pool.values())
        events = 2 * len(instance.directions) * max(needed, pool)
    else:
        events = len(block.network.events)
    if block.holds(VEHICLES):
        events = max(events, events * instance.fleet.periods // 8)
    fitting = (size for size, (most_lines, most) in _LIMITS.items() if lines <= most_lines and events <= most)
    return next(fitting, ProofSize.LARGE)


def prove(block: Block, start: Plan | None, budget: Budget) -> BlockResult[Plan]:
    """The best plan, no worse than `start`, and the bound that is proved when the budget ends.

    The block holds the timetable, or is stages 1 to 2.
    """
    from lintegrate.methods.proof.tree import ProofTree

    SUPPORT.require(block)
    return ProofTree(block, start, budget).run()
