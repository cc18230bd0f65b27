"""Which parts of `exercises.py` a run needs. This file does not import numba, so asking is quick."""

from __future__ import annotations

import threading
from collections.abc import Callable, Collection
from typing import TYPE_CHECKING

from lintegrate.kernels.compiling import ensure_compiled
from lintegrate.process.budget import Budget, Progress

if TYPE_CHECKING:
    from lintegrate.blocks.block import Block
    from lintegrate.transit.instance import Instance

PARTS = ("design", "waiting", "timetable", "lines", "rerouting", "fleet", "assignment")
"""Those that take longest to compile come first."""


def parts_for(instance: Instance, first: int, last: int) -> set[str]:
    """The parts that the search uses for the block of these stages."""
    from lintegrate.transit.plan import LINES, ROUTES, TIMETABLE, VEHICLES

    holds_timetable, waits = first <= TIMETABLE <= last, instance.passenger_rules.departure_times_count
    reroutes = holds_timetable and first <= ROUTES
    is_used = {
        "design": first == LINES and instance.line_rules.new_lines,
        "waiting": reroutes and waits,
        "timetable": holds_timetable and not (reroutes and waits),
        "lines": first == LINES < last and instance.pool,
        "rerouting": reroutes and not waits,
        "fleet": holds_timetable and last == VEHICLES,
        "assignment": holds_timetable and waits,
    }
    return {part for part in PARTS if is_used[part]}


def compile_search(
    parts: Collection[str] = PARTS,
    report: Callable[[Progress], None] | None = None,
    interrupt: threading.Event | None = None,
) -> float:
    """Compile these parts of the search unless they are in the cache, and return the seconds that this took."""
    return ensure_compiled("lintegrate.methods.search.exercises", sorted(parts, key=PARTS.index), report, interrupt)


def await_kernels(block: Block, budget: Budget) -> bool:
    """Compile if the caller has not done so before it started the clock. Return whether any time is left."""
    if not budget.spent:
        compile_search(parts_for(block.instance, block.first, block.last), interrupt=budget.interrupt)
    return not budget.spent
