"""What a comparison finds: each plan with its price of sequentiality, and the figures that are weak."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from lintegrate.planning.outcome import Outcome
from lintegrate.process.prices import Interval
from lintegrate.process.result import PROOF_GAP, Status, relative_gap
from lintegrate.studies.advance_bounds import AdvanceBound
from lintegrate.studies.baseline import BASELINE
from lintegrate.studies.optimum import Optimum, had_no_time, has_price
from lintegrate.studies.ties import Ties
from lintegrate.transit.plan import LINES, VEHICLES
from lintegrate.transit.rules import Weights

FULL_ON_POOL = "full on the pool"
"""The name of the integrated plan without new lines, in a comparison that also designs them."""


class Gains(NamedTuple):
    """The least price of `seq` after rerouting, as the sum of two shares of the best objective."""

    integration: float
    new_lines: float


class PriceParts(NamedTuple):
    """The least price after rerouting, as the sum of two shares of the best objective. One of them may be negative."""

    travel_time: float
    operating_cost: float

    @classmethod
    def between(cls, outcome: Outcome, best: Outcome) -> PriceParts | None:
        """What each term of the objective adds to the price of `outcome` against `best`."""
        own, others = outcome.terms(rerouted=True), best.terms(rerouted=True)
        if own is None or others is None or sum(others) <= 0:
            return None
        return cls(*((mine - theirs) / sum(others) for mine, theirs in zip(own, others, strict=True)))


@dataclass(frozen=True)
class Entry:
    """One row of a comparison: a plan and its price of sequentiality.

    Attributes
    ----------
    gap
        That of the block of several stages, or for `seq` the greatest of its stages.
    price, rerouted_price
        The price on the planned routes, and after everyone has taken a shortest route in the timetable.
    no_worse_than_seq
        Whether the pipeline is guaranteed to be so.
    strands_passengers
        Whether its lines leave passengers unserved whom the pool can serve. It then has no price.
    parts
        Where the price after rerouting comes from.
    """

    outcome: Outcome
    gap: float | None
    price: Interval
    rerouted_price: Interval
    no_worse_than_seq: bool
    strands_passengers: bool
    parts: PriceParts | None = None

    def as_json(self) -> dict[str, Any]:
        """An entry of `pipelines` in the JSON of `compare`."""
        return {
            "pipeline": self.outcome.pipeline,
            **self.outcome.as_json(),
            "gap": self.gap,
            **_ends("pos", self.price),
            **_ends("pos_rerouted", self.rerouted_price),
            "no_worse_than_seq": self.no_worse_than_seq,
            "strands_passengers": self.strands_passengers,
            "objective_rerouted": self.outcome.rerouted_objective,
            **{f"pos_rerouted_{name}": getattr(self.parts, name, None) for name in PriceParts._fields},
        }


@dataclass(frozen=True)
class SingleObjective:
    """The price of `seq` if only travel time, or only operating cost, counted."""

    weighted: bool
    optimum: Optimum
    price: Interval


@dataclass(frozen=True)
class Comparison:
    """The result of `compare`.

    Attributes
    ----------
    entries
        The pipelines from narrow to wide with `seq` first, and then the baseline if there is one.
    optimum, rerouted_optimum
        The best objective found and a proved bound, on the planned routes and after rerouting.
    reference
        The best plan after rerouting, against which the parts of a price are measured.
    single_objectives
        The prices for "f3" alone and for "f4" alone. It is empty unless they were asked for.
    had_time_limit
        Whether a block that ended without a proof was stopped by the clock.
    own_plan
        The plan that is stored in the dataset, if it keeps the rules.
    """

    weights: Weights
    entries: tuple[Entry, ...]
    optimum: Optimum
    advance_bound: AdvanceBound
    single_objectives: Mapping[str, SingleObjective]
    ties: Ties
    rerouted_optimum: Optimum
    reference: Outcome | None
    had_time_limit: bool
    own_plan: Outcome | None = None

    def __repr__(self) -> str:
        prices = ((entry.outcome.pipeline, entry.rerouted_price[0]) for entry in self.entries)
        listed = ", ".join(f"{name} {'none' if price is None else format(price, '.1%')}" for name, price in prices)
        return f"<Comparison, least prices after rerouting: {listed}>"

    @property
    def baseline(self) -> Entry | None:
        """The row of the stored plan, if one was given."""
        return next((entry for entry in self.entries if entry.outcome.pipeline == BASELINE), None)

    @property
    def winner(self) -> Outcome | None:
        """The best plan that was made here: of equally good ones, that of the narrowest pipeline."""
        own = [entry.outcome for entry in self.entries if entry is not self.baseline]
        for outcome in filter(has_price, (*own, *self.ties.outcomes)):
            if relative_gap(outcome.objective or 0.0, self.optimum.best or 0.0) <= PROOF_GAP:
                return outcome
        return None

    @property
    def designs_after_pool(self) -> bool:
        """Whether the pipelines kept to the pool, and one more `full` designed new lines."""
        return any(entry.outcome.pipeline == FULL_ON_POOL for entry in self.entries)

    @property
    def gains(self) -> Gains | None:
        """What the best plan on the pool gains over `seq`, and what new lines gain over that plan."""
        own = (entry.outcome for entry in self.entries if entry is not self.baseline)
        priced = [outcome for outcome in (*own, *self.ties.outcomes) if has_price(outcome)]
        seq, best = self.entries[0].outcome, self.rerouted_optimum.best
        if not (self.designs_after_pool and best and has_price(seq)):
            return None
        on_pool = min(outcome.rerouted_objective or 0.0 for outcome in priced if not _has_designed(outcome))
        return Gains(((seq.rerouted_objective or 0.0) - on_pool) / best, (on_pool - best) / best)

    @property
    def single_objective_bound(self) -> float | None:
        """The price of `seq` is at most the greatest single-objective price among those with a weight."""
        uppers = [single.price[1] for single in self.single_objectives.values() if single.weighted]
        known = [upper for upper in uppers if upper is not None]
        return max(known) if known and len(known) == len(uppers) else None

    @property
    def luckiest_price(self) -> Interval:
        """The price after rerouting of the best sequential plan."""
        return self.rerouted_optimum.price(self.ties.as_json()["best"])

    def weak_figures(self) -> Iterator[str]:
        """A sentence for each reason why more time or other options could change a price."""
        ended = "ran out of time" if self.had_time_limit else "stopped improving"
        seq = self.entries[0].outcome
        for block in seq.blocks[self.designs_after_pool :]:  # A proof for the pool's lines is then not passed on.
            if block.status is Status.FEASIBLE:
                gap = "without a bound" if block.gap is None else f"with a gap of {block.gap:.1%}"
                yield f"Stage {block.stages} of seq {ended} {gap}, so a longer run may change its price."
        for outcome in (entry.outcome for entry in self.entries[1:]):
            if had_no_time(outcome):
                yield f"{outcome.pipeline} ran out of time before it could search, so it only kept an earlier plan."
        whole = [block for entry in self.entries for block in entry.outcome.blocks if block.first == LINES]
        whole = [block for block in whole if block.last == VEHICLES]
        if self.reference is not None and not self.rerouted_optimum.proved:
            cause = f"full {ended} without a proof" if whole else "full was not run"
            yield f"The true prices may be higher than those against the best plan found, because {cause}."
        own, best = self.own_plan.rerouted_objective if self.own_plan else None, self.rerouted_optimum.best
        if own is not None and best is not None and relative_gap(best, own) > PROOF_GAP:
            yield f"The dataset's own plan is better than all of these, at {own:,.0f}. Only full starts from it."
        if len(self.ties.outcomes) < self.ties.wanted and seq.plan is not None:
            yield f"The time was enough for only {len(self.ties.outcomes)} of the {self.ties.wanted} sequential plans."
        if len(self.ties.outcomes) > 1 and not self.ties.least_f2_is_proved:
            yield "Stage 1 may have an optimum with less f2 than those that were tried."

    def as_json(self) -> dict[str, Any]:
        """The keys that `compare --json` prints."""
        singles = {
            name: single.optimum._asdict() | _ends("pos", single.price)
            for name, single in self.single_objectives.items()
        }
        return {
            "pipelines": [entry.as_json() for entry in self.entries],
            **self.optimum._asdict(),
            "weights": list(self.weights),
            "advance_bound": self.advance_bound.price,
            "failed_assumptions": list(self.advance_bound.failed_assumptions),
            "single_objectives": singles or None,
            "single_objective_bound": self.single_objective_bound,
            "best_rerouted": self.rerouted_optimum.best,
            "value_of_time": self.entries[0].outcome.value_of_time,
            "seq_ties": self.ties.as_json() | _ends("pos_best", self.luckiest_price),
            "weak_figures": list(self.weak_figures()),
        } | {f"gain_from_{name}": getattr(self.gains, name, None) for name in Gains._fields if self.designs_after_pool}


def _has_designed(outcome: Outcome) -> bool:
    return bool(outcome.plan and outcome.plan.new_lines)


def _ends(name: str, interval: Interval) -> dict[str, float | None]:
    return {f"{name}_lower": interval[0], f"{name}_upper": interval[1]}
