"""Which parts of `exercises.py` a run needs. This file does not import numba, so asking is quick."""

from __future__ import annotations

import threading
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from lintegrate.kernels.compiling import ensure_compiled
from lintegrate.process.budget import Budget, Progress

if TYPE_CHECKING:
    from lintegrate.transit.instance import Instance

PARTS = ("routes", "lines", "waiting", "design")


def parts_for(instance: Instance) -> tuple[str, ...]:
    """The parts that a run on this instance may need."""
    is_used = {"waiting": instance.passenger_rules.departure_times_count, "design": instance.line_rules.new_lines}
    return tuple(part for part in PARTS if is_used.get(part, True))


def compile_search(
    report: Callable[[Progress], None] | None = None,
    interrupt: threading.Event | None = None,
    parts: Sequence[str] = PARTS,
) -> float:
    """Compile these parts of the search unless they are in the cache, and return the seconds that this took."""
    return ensure_compiled("lintegrate.methods.search.exercises", parts, report, interrupt)


def await_kernels(instance: Instance, budget: Budget) -> bool:
    """Compile if the caller has not done so before it started the clock. Return whether any time is left."""
    if not budget.spent:
        compile_search(interrupt=budget.interrupt, parts=parts_for(instance))
    return not budget.spent
