"""Whether the integer program of a block is worth its time, when the user has left the choice of method to us."""

from __future__ import annotations

import math

import numpy as np

from lintegrate.blocks.block import Block
from lintegrate.methods.milp.reduction import reduce
from lintegrate.methods.milp.scope import Scope
from lintegrate.methods.milp.size import estimated_total
from lintegrate.process.budget import Budget
from lintegrate.transit.events import Kind
from lintegrate.transit.plan import LINES, ROUTES, TIMETABLE

_MOST_EVENTS = 2000
_MOST_POOL_LINES = 24
_MOST_CYCLES = 50
_QUICK_SIZE, _SMALL_SIZE = 3000, 30_000
"""In variables and rows together."""


def is_quick_timetable(block: Block) -> bool:
    """Whether this is a timetable for fixed lines that the program has a fair chance to prove within seconds."""
    if block.holds(LINES) or block.last != TIMETABLE or len(block.network.events) > _MOST_EVENTS:
        return False
    if block.holds(ROUTES):
        return estimated_total(Scope(block)) <= _QUICK_SIZE
    return cycle_count(block) <= _MOST_CYCLES


def cycle_count(block: Block) -> int:
    """About how many independent cycles the activities form that bind or carry passengers: the cyclomatic number.

    Each cycle needs a whole number of periods, and those numbers are what makes periodic timetabling hard. The
    cycles that the repetitions of one line form among themselves are easy, and are not counted.
    """
    network = block.network
    assert block.earlier.loads is not None
    matters = (Scope(block).restrictive | (block.earlier.loads != 0)) & (network.activities.kind != Kind.SYNC)
    if network.runs:  # Each direction of a line is one node, and the activities along it are no arcs.
        matters &= network.activities.kind > Kind.WAIT
    nodes = len({(run.line, run.forward) for run in network.runs}) or len(network.events)
    return int(np.count_nonzero(matters)) - nodes + 1


def is_small_program(block: Block, known: float | None, budget: Budget) -> bool:
    """Whether the program is small enough to get most of the time, given the objective of a known plan if any."""
    if len(block.instance.pool) > _MOST_POOL_LINES if block.holds(LINES) else len(block.network.events) > _MOST_EVENTS:
        return False
    return estimated_total(Scope(block, reduce(block, math.inf if known is None else known, budget))) <= _SMALL_SIZE
