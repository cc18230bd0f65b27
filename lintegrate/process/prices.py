"""The price of sequentiality, and what can be said of it while the optimum is not proved."""

from __future__ import annotations

from lintegrate.process.result import PROOF_GAP, relative_gap

Interval = tuple[float | None, float | None]
"""The least and the greatest value that a price can have; `None` where nothing is known."""


def price_interval(value: float | None, best: float | None, bound: float | None, competes: bool = True) -> Interval:
    """Encloses (value − optimum) / optimum, given the best known objective and a proved bound on the optimum.

    The ends are equal if the optimum is proved. A price needs a positive optimum, so there is no upper end without
    a positive bound, and no end at all if the best objective is not positive. A value that `competes` is that of a
    feasible solution, so its price is at least 0. Any other value may lie below the optimum.
    """
    if value is None or best is None or min(best, value) <= 0:
        return None, None
    best = min(best, value) if competes else best
    lower = (value - best) / best
    if bound is None or bound <= 0:
        return lower, None
    return lower, lower if relative_gap(best, bound) <= PROOF_GAP else (value - bound) / bound
