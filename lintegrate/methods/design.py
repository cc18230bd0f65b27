"""Solves a block that may design new lines: first on the pool alone, and then with the search for new lines."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from lintegrate.blocks.block import Block
from lintegrate.blocks.bounds import lower_bound
from lintegrate.blocks.completion import passengers_served
from lintegrate.blocks.new_lines import open_edges, reachable_demand
from lintegrate.blocks.starts import adopted, best_start
from lintegrate.lines.cheapest import edge_name, why_too_many_fixed_lines
from lintegrate.methods import milp, search
from lintegrate.methods.choice import solve_block
from lintegrate.methods.options import BlockLimits, SolveOptions
from lintegrate.process.budget import Budget, Progress
from lintegrate.process.result import BlockResult, Status
from lintegrate.process.solvers.call import strict, with_last_chance
from lintegrate.transit.plan import LINES, ROUTES, Plan

METHOD = "line design"

_NO_BOUNDS = (
    "No edge has a lower frequency, so stage 1 by itself would run no lines. Use `full`, or make the bounds with "
    "`lintegrate prepare --force --only loads`."
)
_POOL_SHARE = 0.25
_PASSENGER_ROUNDING = 1e-9


class _Rival(NamedTuple):
    """A plan with the figures by which it is ranked."""

    plan: Plan
    served: float
    objective: float


def solve_with_new_lines(
    block: Block,
    fitting: Sequence[Plan],
    foreign: Sequence[Plan],
    options: SolveOptions,
    limits: BlockLimits,
    budget: Budget,
) -> BlockResult[Plan]:
    """The best plan found, no worse than the pool's or any start, with a bound that holds for all possible lines.

    Plans are ranked by the passengers that they serve, and only then by the objective. `fitting` and `foreign` are
    starts, as in `best_start`.
    """
    from lintegrate.methods.search.design.designer import design_lines  # This loads numba.

    (milp.SUPPORT if options.method == "milp" else search.DESIGN_SUPPORT).require(block)
    if reason := _why_no_lines(block):
        return block.infeasible(METHOD, reason)
    if block.last == LINES and not any(edge.min_frequency for edge in block.instance.ptn.edges.values()):
        return replace(block.result(METHOD), reason=_NO_BOUNDS)
    bound = lower_bound(block, budget.share(0.1))
    budget.report(Progress(block.stages, "bounding", bound=bound))
    foreign = [_beside_pool(block, plan) for plan in foreign]
    starts = [*fitting, *filter(None, (adopted(block.including(plan), plan) for plan in foreign))]
    rivals = _rivals(block, (best_start(block.including(plan), [plan], []) for plan in starts))
    if options.searches_pool and block.instance.pool:
        start = next((rival.plan for rival in _ranked(rivals) if not rival.plan.new_lines), None)
        rivals += _rivals(block, [_best_of_pool(block, start, options, limits, budget.share(_POOL_SHARE))])
    ranked = _ranked(rivals)
    result = _result(block, ranked, bound, budget)
    if result.status is Status.OPTIMAL:
        return result
    if not ranked and (later := with_last_chance(strict(budget)).last_deadline) > budget.deadline:
        budget = replace(with_last_chance(budget), deadline=later, use_up=False)
    designed = _rivals(block, [design_lines(block, [rival.plan for rival in ranked], budget)])
    return _result(block, _ranked([*ranked, *designed]), bound, budget)


def _beside_pool(block: Block, plan: Plan) -> Plan:
    """A start may come from a run whose new lines have joined the pool since."""
    pool = block.instance.pool
    return replace(plan, new_lines=tuple(line for line in plan.new_lines if pool.get(line.id) != line))


def _best_of_pool(
    block: Block, start: Plan | None, options: SolveOptions, limits: BlockLimits, budget: Budget
) -> Plan | None:
    """What is proved on the way holds for the pool alone, so it is not passed on."""

    def report(progress: Progress) -> None:
        budget.report(replace(progress, bound=None))

    on_pool = replace(block, instance=block.instance.on_pool())
    return solve_block(on_pool, start, options, limits, replace(strict(budget), report=report)).solution


def _rivals(block: Block, plans: Iterable[Plan | None]) -> list[_Rival]:
    return [
        _Rival(plan, passengers_served(plan) if block.holds(ROUTES) else 0.0, block.including(plan).objective(plan))
        for plan in plans
        if plan is not None
    ]


def _ranked(rivals: Sequence[_Rival]) -> list[_Rival]:
    """Those that serve the most passengers, best first."""
    enough = max((rival.served for rival in rivals), default=0.0) * (1 - _PASSENGER_ROUNDING)
    return sorted((rival for rival in rivals if rival.served >= enough), key=lambda rival: rival.objective)


def _result(block: Block, ranked: Sequence[_Rival], bound: float, budget: Budget) -> BlockResult[Plan]:
    """The bound counts every passenger who could be served, so it says nothing about a plan that leaves some out."""
    instance, rules = block.instance, block.instance.line_rules
    if not ranked:
        limits = "--max-lines, --line-stops and --max-vehicles, the terminals and the edges' frequency bounds"
        reason = f"No lines were found that keep all rules. Give the run more time, or check {limits}."
        return replace(block.result(METHOD, None, bound), reason=reason)
    plan, served, _ = ranked[0]
    missed = reachable_demand(instance).total - served if block.holds(ROUTES) else 0.0
    if missed <= _PASSENGER_ROUNDING * served:
        return block.including(plan).result(METHOD, plan, bound, budget.gap)
    if len(plan.frequencies or ()) == rules.max_lines:
        reason = (
            f"No plan within --max-lines {rules.max_lines} was found that serves everyone: the best leaves "
            f"{missed:,.9g} passengers out. Allow more lines or longer ones, or give the run more time."
        )
        return replace(block.result(METHOD, None, bound), reason=reason)
    return block.including(plan).result(METHOD, plan)


def _why_no_lines(block: Block) -> str:
    """The first rule that no lines at all can keep, if there is one that shows at a glance."""
    instance, usable = block.instance, set(open_edges(block.instance))
    if reason := why_too_many_fixed_lines(instance):
        return reason
    for edge in instance.ptn.edges.values():
        lines = (instance.pool[line] for line in instance.lines_on_edge[edge.id])
        if edge.id not in usable and sum(instance.frequency_options(line)[-1] for line in lines) < edge.min_frequency:
            return (
                f"No lines can give {edge_name(instance, edge)} its frequency of {edge.min_frequency}, because it is "
                "forbidden, full, or leads to no terminal. Change its bounds in Load.giv, or the rules for lines."
            )
    return ""
