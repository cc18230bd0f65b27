"""What a study knows about the integrated optimum, against which it measures its plans."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from lintegrate.blocks.new_lines import reachable_demand
from lintegrate.passengers.estimates import servable_demand
from lintegrate.planning.outcome import Outcome
from lintegrate.process.prices import Interval, price_interval
from lintegrate.process.result import PROOF_GAP, Status, checked_bound, relative_gap
from lintegrate.transit.plan import LINES, VEHICLES


class Optimum(NamedTuple):
    """The best value that a plan reaches, and a proved lower bound on the best that any plan could."""

    best: float | None
    bound: float | None

    @classmethod
    def among(cls, values: Iterable[float | None], bounds: Iterable[float | None]) -> Optimum:
        """The least of the values, and the greatest of the bounds that it does not refute. `None` is passed over."""
        best = min((value for value in values if value is not None), default=None)
        if best is not None:
            bounds = [checked_bound(bound, best, "a run of this study") for bound in bounds]
        return cls(best, max((bound for bound in bounds if bound is not None), default=None))

    @property
    def proved(self) -> bool:
        """Whether the bound shows that no plan is better than the best one."""
        return self.best is not None and self.bound is not None and relative_gap(self.best, self.bound) <= PROOF_GAP

    def price(self, value: float | None, competes: bool = True) -> Interval:
        """How far the value lies above the optimum. See `price_interval`."""
        return price_interval(value, self.best, self.bound, competes)


def integrated_bound(outcome: Outcome) -> float | None:
    """The lower bound on the objective over all plans, if the outcome solved all four stages at once."""
    return next((block.bound for block in outcome.blocks if (block.first, block.last) == (LINES, VEHICLES)), None)


def leaves_passengers_out(outcome: Outcome) -> bool:
    """Whether the plan leaves passengers unserved whom other lines could serve. Its travel time then lacks theirs."""
    instance, evaluation = outcome.instance, outcome.evaluation
    if evaluation is None or not evaluation.unserved or instance is None or instance.demand is None:
        return False
    servable = reachable_demand(instance) if instance.line_rules.new_lines else servable_demand(instance)
    return len(evaluation.unserved_pairs) > len(instance.demand) - len(servable)


def has_price(outcome: Outcome) -> bool:
    """Whether the outcome has a whole plan that can be compared with others."""
    return outcome.objective is not None and not leaves_passengers_out(outcome)


def had_no_time(outcome: Outcome) -> bool:
    """Whether a block ran out of time before any method began, so that it only kept the plan it started from."""
    return any(block.method == "start" and block.status is Status.FEASIBLE for block in outcome.blocks)
