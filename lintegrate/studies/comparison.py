"""Several pipelines on one instance within one budget, and the price of sequentiality of each."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

from lintegrate.blocks.block import Block
from lintegrate.blocks.bounds import lower_bound
from lintegrate.blocks.starts import adopted, best_start
from lintegrate.errors import Fault, InputError
from lintegrate.methods.options import SolveOptions
from lintegrate.planning.orders import LINES_FIRST, USUAL_ORDER, VEHICLES_FIRST, Orders
from lintegrate.planning.outcome import Outcome
from lintegrate.planning.own_stage import OwnStage
from lintegrate.planning.pipeline import ORDERS, order_name, pipeline_name, stage_ranges
from lintegrate.planning.planner import Planner
from lintegrate.process.budget import Budget
from lintegrate.process.pipelines import Blocks, Stages, as_blocks
from lintegrate.process.result import Status
from lintegrate.studies.advance_bounds import advance_bound
from lintegrate.studies.baseline import BASELINE
from lintegrate.studies.optimum import Optimum, has_price, integrated_bound, leaves_passengers_out
from lintegrate.studies.own_stages import run_own_stage
from lintegrate.studies.pricing import FULL_ON_POOL, Comparison, Entry, PriceParts, SingleObjective
from lintegrate.studies.ties import Ties, run_ties
from lintegrate.transit.instance import Instance
from lintegrate.transit.plan import LINES, ROUTES, TIMETABLE, VEHICLES, Plan
from lintegrate.transit.rules import COST_ALONE, TRAVEL_TIME_ALONE, Weights

SEQ, FULL = (LINES, LINES), (LINES, VEHICLES)
USUAL_RANGES = (SEQ, (2, 3), (1, 3), (3, 4), (2, 4), FULL)
_SINGLE_OBJECTIVES = {"f3": TRAVEL_TIME_ALONE, "f4": COST_ALONE}
_SHARE_OF_PIPELINES = 0.7
"""The part of the time that the pipelines get if the single objectives need some too."""
_SHARES_OF_WIDEST = 2
_SHARE_OF_POOL = 0.6
"""The part of the time that the pipelines on the pool get if new lines are designed after them."""

Variant = Callable[[Mapping[str, Outcome], Budget], Outcome]
"""Plans in turn otherwise than `seq` does. It may build on `seq` and the variants before it, given by name."""


def compare(
    instance: Instance,
    weights: Weights,
    budget: Budget,
    options: SolveOptions | None = None,
    ranges: Iterable[Stages | Blocks] = USUAL_RANGES,
    single_objectives: bool = False,
    on_outcome: Callable[[Outcome], object] = lambda outcome: None,
    *,
    ties: int = 1,
    baseline: Outcome | None = None,
    start: Plan | None = None,
    orders: bool = False,
    own_stages: Sequence[OwnStage] = (),
) -> Comparison:
    """Run `seq` and these ranges from narrow to wide, so that each starts from the plans before it.

    Prices are measured against the optimum of all four stages, also if `full` is not among the ranges.
    If the instance allows new lines and has a pool, all pipelines keep to the pool, and one more `full` designs lines.
    That tells the gain of integration from that of new lines. Without a pool, every pipeline designs its own.

    Parameters
    ----------
    on_outcome
        Hears of each pipeline as it ends. The time that it takes comes out of the budget.
    ties
        The number of sequential plans, which break ties differently.
    baseline
        A stored plan to price. It is a start for `full`, but takes no other part in the optimum, because it may
        break the rules of the instance.
    start
        The dataset's own plan. If it keeps the rules, `full` starts from it.
    orders
        Whether to add the other orders of planning, and the inner circle of each order.
    own_stages
        Each adds a row, which runs right after `seq` and shares its earlier stages.
    """
    designs_last = instance.line_rules.new_lines and bool(instance.pool)
    ordered = _narrow_to_wide([*ranges, *[FULL] * designs_last])
    _require_own_names(own_stages)
    whole = Block(instance, *FULL, weights, Plan())
    bounds = [] if (FULL,) in ordered else [lower_bound(whole, budget.share(0.1))]
    own = _valid_outcome(whole, start) if start else None
    stored = [outcome for outcome in (baseline, own) if outcome]
    variants: list[Variant] = [partial(_own_stage, each, options) for each in own_stages]
    if orders:
        on_pool = instance.on_pool() if designs_last else instance
        Planner(on_pool, weights, options).screen([FULL], budget)  # The cheapest circulations are found by this block.
        variants += _order_variants(Orders(on_pool, weights, options or SolveOptions()))
    runs = _Runs(instance, weights, options, on_outcome, stored, variants)
    share = budget.share(_SHARE_OF_PIPELINES) if single_objectives else budget
    tied = runs.run_then_design(ordered, ties, share) if designs_last else runs.run(instance, ordered, ties, share)
    seq, priced = runs.outcomes[0], list(filter(has_price, (*runs.outcomes, *tied.outcomes[1:])))
    singles = _single_objectives(whole, seq, priced, options, budget) if single_objectives and priced else {}
    if singles:
        travel_time, cost = (single.optimum.bound or 0.0 for single in singles.values())
        bounds.append(weights.travel_time * travel_time + weights.operating_cost * cost)
    bounds += [bound for bound in map(integrated_bound, runs.outcomes) if bound is not None]
    optimum = Optimum.among((outcome.objective for outcome in priced), bounds)
    rerouted_optimum = Optimum.among((outcome.rerouted_objective for outcome in priced), bounds)
    reference = min(priced, key=lambda outcome: outcome.rerouted_objective or 0.0, default=None)

    def entry(outcome: Outcome, is_guaranteed: bool, counts: bool) -> Entry:
        if not counts:
            return Entry(outcome, _gap(outcome), (None, None), (None, None), is_guaranteed, outcome.plan is not None)
        price = optimum.price(outcome.objective, competes=outcome is not baseline)
        rerouted_price = rerouted_optimum.price(outcome.rerouted_objective, competes=outcome is not baseline)
        parts = PriceParts.between(outcome, reference) if reference else None
        return Entry(outcome, _gap(outcome), price, rerouted_price, is_guaranteed, False, parts)

    entries = [
        entry(outcome, _is_guaranteed(outcome, weights, seq_counts=has_price(seq)), has_price(outcome))
        for outcome in runs.outcomes
    ]
    if baseline is not None:  # Its own pool may be smaller, so its passengers are judged by that of the comparison.
        entries.append(entry(baseline, False, not leaves_passengers_out(replace(baseline, instance=instance))))
    in_advance = advance_bound(instance, weights)
    return Comparison(
        weights, tuple(entries), optimum, in_advance, singles, tied, rerouted_optimum, reference, budget.use_up, own
    )


def _narrow_to_wide(ranges: Iterable[Stages | Blocks]) -> list[Blocks]:
    """`seq`, and each other pipeline once, by the last of its blocks."""
    integrated = {blocks for blocks in map(as_blocks, ranges) if pipeline_name(blocks) != "seq"}
    return [(SEQ,), *sorted(integrated, key=lambda blocks: (blocks[-1][1], -blocks[-1][0], blocks[:-1]))]


def _own_stage(own: OwnStage, options: SolveOptions | None, done: Mapping[str, Outcome], budget: Budget) -> Outcome:
    return run_own_stage(own, done["seq"], options, budget)


def _order_variants(orders: Orders) -> list[Variant]:
    """Each order is followed by its inner circle. The one that begins with lines and routes takes those of `seq`."""

    def circle_of(name: str) -> Variant:
        return lambda done, budget: orders.iterated(done[name], budget)

    return [
        circle_of("seq"),
        lambda done, budget: orders.lines_first(budget, done["seq"].blocks[:ROUTES]),
        circle_of(LINES_FIRST),
        lambda done, budget: orders.vehicles_first(budget),
        circle_of(VEHICLES_FIRST),
    ]


def _require_own_names(own_stages: Sequence[OwnStage]) -> None:
    """Raise an `InputError` unless each name tells its row from all others."""
    names = [each.name for each in own_stages]
    taken = {"full", FULL_ON_POOL, BASELINE, *(order_name(order, each) for order in ORDERS for each in (False, True))}
    for name in names:
        if names.count(name) > 1 or name in taken or re.fullmatch(r"(seq|int) \d.*", name):
            raise InputError(Fault(f"Another row of the comparison is called {name!r}", "Give the stage another name"))


def _valid_outcome(whole: Block, plan: Plan) -> Outcome | None:
    """The plan's lines and timetable with their best routes and vehicles, if they keep the rules and serve everyone."""
    block = whole.including(plan)
    usable = adopted(block, plan)
    valid = usable and best_start(block, [usable], [])
    return Outcome.of_stored(whole.instance, valid, whole.weights) if valid else None


@dataclass
class _Runs:
    """Runs the pipelines of one comparison, and collects their `outcomes` in order. `full` starts from `stored`.

    The `variants` run right after `seq`.
    """

    instance: Instance
    weights: Weights
    options: SolveOptions | None
    on_outcome: Callable[[Outcome], object]
    stored: Sequence[Outcome]
    variants: Sequence[Variant]
    outcomes: list[Outcome] = field(default_factory=list)

    def run_then_design(self, ordered: Sequence[Blocks], ties: int, budget: Budget) -> Ties:
        """Run the pipelines on the pool, and then `full` with new lines from the best of their plans."""
        Planner(self.instance, self.weights, self.options).screen([FULL], budget)
        tied = self.run(self.instance.on_pool(), ordered, ties, budget.share(_SHARE_OF_POOL))
        plans = [outcome for outcome in (*self.outcomes, *tied.outcomes) if outcome.plan and outcome.evaluation]
        plans.sort(key=lambda outcome: (leaves_passengers_out(outcome), outcome.rerouted_objective))
        starts = [outcome.plan for outcome in plans[:1] if outcome.plan]
        options = replace(self.options or SolveOptions(), searches_pool=False)
        self._collect(Planner(self.instance, self.weights, options, starts=starts).run_all([FULL], budget))
        return tied

    def run(self, instance: Instance, ordered: Sequence[Blocks], ties: int, budget: Budget) -> Ties:
        """Share out the time, run everything, and return the sequential plans.

        Each sequential plan gets as much as a pipeline, since a poor one would inflate the price, but together they
        get at most half of the time. The widest pipeline gets two shares, since every price rests on it.
        """
        between, widest = ordered[1:-1], ordered[1:][-1:]
        others = len(self.variants) + len(between) + _SHARES_OF_WIDEST * len(widest)
        claim = min(ties, others) or ties
        planner = Planner(instance, self.weights, self.options)
        planner.screen(ordered, budget)
        in_turn = budget.share(claim / (claim + others))
        seq = next(planner.run_all([SEQ], in_turn.share(1 / ties)))
        self._collect([seq])
        tied = run_ties(self.outcomes[0], ties, self.options, in_turn)
        by_name = {seq.pipeline: seq}
        for done, variant in enumerate(self.variants):  # If one overruns its share, all later ones make up for it.
            outcome = variant(by_name, budget.share(1 / (others - done)))
            by_name[outcome.pipeline] = outcome
            self._collect([outcome])
        for done, blocks in enumerate(between, len(self.variants)):
            self._collect(planner.run_all([blocks], budget.share(1 / (others - done))))
        if widest == [(FULL,)] and (ties > 1 or self.stored or self.variants):  # The planner lacks these starts.
            priced = filter(has_price, (*self.outcomes, *tied.outcomes))
            best = min(priced, key=lambda outcome: outcome.rerouted_objective or 0.0, default=None)
            starts = [outcome.plan for outcome in (self.outcomes[0], best, *self.stored) if outcome and outcome.plan]
            planner = Planner(instance, self.weights, self.options, starts=starts)
        self._collect(planner.run_all(widest, budget))
        return tied

    def _collect(self, outcomes: Iterable[Outcome]) -> None:
        for outcome in outcomes:
            if self.instance.line_rules.new_lines and outcome.instance and not outcome.instance.line_rules.new_lines:
                outcome = _without_proofs_for_pool(replace(outcome, instance=self.instance))
            self.outcomes.append(outcome)
            self.on_outcome(outcome)


def _without_proofs_for_pool(outcome: Outcome) -> Outcome:
    """A pipeline that kept to the pool, in a comparison whose claims must hold for all possible lines."""
    first, *later = outcome.blocks
    status = Status.NO_SOLUTION if first.solution is None else Status.FEASIBLE
    blocks = (replace(first, status=status, bound=None), *later)
    name = FULL_ON_POOL if outcome.pipeline == "full" else outcome.pipeline
    return replace(
        outcome, pipeline=name, blocks=blocks, status=Status.FEASIBLE if outcome.plan else Status.NO_SOLUTION
    )


def _single_objectives(
    whole: Block, seq: Outcome, priced: Sequence[Outcome], options: SolveOptions | None, budget: Budget
) -> dict[str, SingleObjective]:
    """Minimise travel time alone, then operating cost alone, over all stages, starting from the pipelines' plans."""
    starts = [outcome.plan for outcome in priced if outcome.plan]
    weighted = whole.weights.travel_time > 0, whole.weights.operating_cost > 0
    singles = {}
    for (name, alone), counts, share in zip(_SINGLE_OBJECTIVES.items(), weighted, (0.5, 1.0), strict=True):
        found = Planner(whole.instance, alone, options, starts=starts).run(*FULL, budget.share(share))
        values = [replace(outcome, weights=alone).objective for outcome in (found, *priced)]
        optimum = Optimum.among(values, [integrated_bound(found)])
        price = optimum.price(replace(seq, weights=alone).objective if has_price(seq) else None)
        singles[name] = SingleObjective(counts, optimum, price)
    return singles


def _is_guaranteed(outcome: Outcome, weights: Weights, seq_counts: bool) -> bool:
    """Whether the block minimises all that is left of the objective, and may keep the sequential plan.

    One that chooses lines may not keep a sequential plan that leaves passengers unserved.
    """
    name = "int 1-4" if outcome.pipeline in ("full", FULL_ON_POOL) else outcome.pipeline
    blocks = stage_ranges(name.removeprefix("int ")) if name.startswith("int ") else None
    if blocks is None or len(blocks) > 1:
        return name in ("seq", order_name(USUAL_ORDER, True))
    first, last = blocks[0]
    if first == LINES and not seq_counts:
        return False
    counts_line_cost = first == LINES and weights.line_cost > 0
    return last == VEHICLES or (last == TIMETABLE and not weights.operating_cost and not counts_line_cost)


def _gap(outcome: Outcome) -> float | None:
    blocks = [block for block in outcome.blocks if block.first < block.last] or outcome.blocks
    gaps = [block.gap for block in blocks if block.gap is not None]
    return max(gaps) if gaps and len(gaps) == len(blocks) else None
