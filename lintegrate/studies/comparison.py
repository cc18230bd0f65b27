"""Several pipelines on one instance within one budget, and the price of sequentiality of each."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from lintegrate.blocks.block import Block
from lintegrate.blocks.bounds import lower_bound
from lintegrate.methods.options import SolveOptions
from lintegrate.methods.proof.solve import ProofSize, proof_size
from lintegrate.methods.search.compilation import await_kernels
from lintegrate.planning.outcome import Outcome
from lintegrate.planning.planner import Planner
from lintegrate.process.budget import Budget
from lintegrate.process.pipelines import Stages
from lintegrate.process.prices import Interval
from lintegrate.process.result import PROOF_GAP, relative_gap
from lintegrate.studies.advance_bounds import AdvanceBound, advance_bound
from lintegrate.studies.optimum import COST_ALONE, TRAVEL_TIME_ALONE, Optimum, integrated_bound, strands_passengers
from lintegrate.transit.instance import Instance
from lintegrate.transit.plan import LINES, TIMETABLE, VEHICLES, Plan
from lintegrate.transit.rules import Weights

SEQ, FULL = (LINES, LINES), (LINES, VEHICLES)
USUAL_RANGES = (SEQ, (2, 3), (1, 3), (3, 4), (2, 4), FULL)
_SINGLE_OBJECTIVES = {"f3": TRAVEL_TIME_ALONE, "f4": COST_ALONE}
_SHARE_OF_PIPELINES = 0.7
"""Of the time, if the single objectives need some too."""


@dataclass(frozen=True)
class Entry:
    """One pipeline's outcome, and its price on the planned routes and after everyone has rerouted.

    `gap` is that of the block of several stages, or for `seq` the greatest of its stages.
    """

    outcome: Outcome
    gap: float | None
    price: Interval
    rerouted_price: Interval
    no_worse_than_seq: bool
    strands_passengers: bool

    def as_json(self) -> dict[str, Any]:
        return {
            "pipeline": self.outcome.pipeline,
            **self.outcome.as_json(),
            "gap": self.gap,
            **_ends("pos", self.price),
            **_ends("pos_rerouted", self.rerouted_price),
            "no_worse_than_seq": self.no_worse_than_seq,
            "strands_passengers": self.strands_passengers,
        }


@dataclass(frozen=True)
class SingleObjective:
    """The price of `seq` if only f3, or only f4, counted."""

    weighted: bool
    optimum: Optimum
    price: Interval


@dataclass(frozen=True)
class Comparison:
    """The pipelines from narrow to wide, `seq` first. `single_objectives` is empty unless they were asked for."""

    weights: Weights
    entries: tuple[Entry, ...]
    optimum: Optimum
    advance_bound: AdvanceBound
    single_objectives: Mapping[str, SingleObjective]

    @property
    def winner(self) -> Outcome | None:
        """The narrowest pipeline that reaches the best objective."""
        for entry in self.entries:
            objective, best = entry.outcome.objective, self.optimum.best
            if objective is None or best is None or entry.strands_passengers:
                continue
            if relative_gap(objective, best) <= PROOF_GAP:
                return entry.outcome
        return None

    @property
    def single_objective_bound(self) -> float | None:
        """The price of `seq` is at most the greatest single-objective price among those with a weight."""
        uppers = [single.price[1] for single in self.single_objectives.values() if single.weighted]
        known = [upper for upper in uppers if upper is not None]
        return max(known) if known and len(known) == len(uppers) else None

    def as_json(self) -> dict[str, Any]:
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
        }


def compare(
    instance: Instance,
    weights: Weights,
    budget: Budget,
    options: SolveOptions | None = None,
    ranges: Iterable[Stages] = USUAL_RANGES,
    single_objectives: bool = False,
    on_outcome: Callable[[Outcome], object] = lambda outcome: None,
) -> Comparison:
    """Run `seq` and these ranges from narrow to wide, so that each starts from the plans before it.

    Prices are measured against the optimum of all four stages, also if `full` is not among the ranges.
    `on_outcome` hears of each pipeline as it ends; the time that it takes comes out of the budget.
    """
    ordered = sorted({SEQ} | {stages for stages in ranges if stages[0] < stages[1]}, key=lambda r: (r[1], -r[0]))
    whole = Block(instance, *FULL, weights, Plan())
    bounds = [] if FULL in ordered else [lower_bound(whole, budget.share(0.1))]
    await_search(instance, options, budget)
    share, outcomes = budget.share(_SHARE_OF_PIPELINES) if single_objectives else budget, []
    for outcome in _run_in_order(Planner(instance, weights, options), ordered, share):
        outcomes.append(outcome)
        on_outcome(outcome)
    seq = outcomes[0]
    priced = [outcome for outcome in outcomes if outcome.plan and not strands_passengers(instance, outcome)]
    singles = _single_objectives(whole, seq, priced, options, budget) if single_objectives and priced else {}
    if singles:
        travel_time, cost = (single.optimum.bound or 0.0 for single in singles.values())
        bounds.append(weights.travel_time * travel_time + weights.operating_cost * cost)
    optimum = Optimum.among((outcome.objective for outcome in priced), [*bounds, *map(integrated_bound, outcomes)])
    rerouted_optimum = Optimum.among(map(_rerouted, priced), [optimum.bound])
    entries = [
        Entry(
            outcome,
            _gap(outcome),
            optimum.price(outcome.objective if outcome in priced else None),
            rerouted_optimum.price(_rerouted(outcome) if outcome in priced else None),
            _is_guaranteed(stages, weights, seq_counts=seq in priced),
            outcome.plan is not None and outcome not in priced,
        )
        for stages, outcome in zip(ordered, outcomes, strict=True)
    ]
    return Comparison(weights, tuple(entries), optimum, advance_bound(instance, weights), singles)


def await_search(instance: Instance, options: SolveOptions | None, budget: Budget) -> None:
    """Let the search compile before a time limit is shared out, or the first runs would go without it."""
    method = (options or SolveOptions()).method
    if not budget.use_up or method == "milp":
        return
    if method == "search" or proof_size(Block(instance, *FULL, Weights(), Plan())) is not ProofSize.TINY:
        await_kernels(budget.share(0.6))


def _run_in_order(planner: Planner, ordered: Sequence[Stages], budget: Budget) -> Iterator[Outcome]:
    """`seq` gets an even share of the time, as a poor plan would inflate its price.

    The widest pipeline gets two shares, since every price rests on its plan and its bound.
    """
    between, widest = ordered[1:-1], ordered[1:][-1:]
    yield planner.run(*SEQ, budget.share(1 / (1 + len(between) + 2 * len(widest))))
    yield from planner.run_all(between, budget.share(len(between) / (len(between) + 2)))
    yield from planner.run_all(widest, budget)


def _single_objectives(
    whole: Block, seq: Outcome, priced: Sequence[Outcome], options: SolveOptions | None, budget: Budget
) -> dict[str, SingleObjective]:
    """Minimise f3 alone, then f4 alone, over all stages, starting from the pipelines' plans."""
    starts = [outcome.plan for outcome in priced if outcome.plan]
    weighted = whole.weights.travel_time > 0, whole.weights.operating_cost > 0
    singles = {}
    for (name, alone), counts, share in zip(_SINGLE_OBJECTIVES.items(), weighted, (0.5, 1.0), strict=True):
        found = Planner(whole.instance, alone, options, starts=starts).run(*FULL, budget.share(share))
        values = [getattr(outcome.evaluation, name, None) for outcome in (found, *priced)]
        optimum = Optimum.among(values, [integrated_bound(found)])
        price = optimum.price(getattr(seq.evaluation, name) if seq in priced else None)
        singles[name] = SingleObjective(counts, optimum, price)
    return singles


def _is_guaranteed(stages: Stages, weights: Weights, seq_counts: bool) -> bool:
    """Whether the block minimises all that is left of the objective, and may keep the sequential plan.

    One that chooses lines may not keep a sequential plan that strands passengers.
    """
    first, last = stages
    if first == last:
        return True
    if first == LINES and not seq_counts:
        return False
    counts_line_cost = first == LINES and weights.line_cost > 0
    return last == VEHICLES or (last == TIMETABLE and not weights.operating_cost and not counts_line_cost)


def _gap(outcome: Outcome) -> float | None:
    blocks = [block for block in outcome.blocks if block.first < block.last] or outcome.blocks
    gaps = [block.gap for block in blocks if block.gap is not None]
    return max(gaps) if gaps and len(gaps) == len(blocks) else None


def _rerouted(outcome: Outcome) -> float | None:
    return outcome.evaluation.objective(outcome.weights, rerouted=True) if outcome.evaluation else None


def _ends(name: str, interval: Interval) -> dict[str, float | None]:
    return {f"{name}_lower": interval[0], f"{name}_upper": interval[1]}
