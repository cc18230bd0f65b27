"""Sequential plans that break ties differently. They show how much of the price of `seq` is luck.

Every stage of every run is solved for its own objective, as in `seq`. Only the choice among equally good solutions
differs. Ties in stage 4 are left alone, because equally cheap schedules give the same objective.
"""

from __future__ import annotations

import time
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from lintegrate.blocks.block import Block
from lintegrate.errors import InputError
from lintegrate.lines.cheapest import break_tie
from lintegrate.methods.options import SolveOptions
from lintegrate.passengers.routing import shortest_route_loads, spread_route_loads
from lintegrate.planning.outcome import Outcome, rerouted
from lintegrate.planning.planner import Planner
from lintegrate.process.budget import Budget, Progress
from lintegrate.process.pipelines import PipelineResult
from lintegrate.process.result import BlockResult, Status
from lintegrate.studies.least_f2 import least_f2_concept
from lintegrate.studies.optimum import has_price
from lintegrate.timetables.clock import may_rotate
from lintegrate.transit.instance import Instance
from lintegrate.transit.lines import Frequencies
from lintegrate.transit.plan import LINES, ROUTES, TIMETABLE, VEHICLES, Plan

_LEAST_F2_RUN = 1
_LEAST_F2_SHARE, _LEAST_F2_SECONDS = 0.6, 30.0
_ROUTE_TIE_BREAK = 2.0**-22
"""The most that is added to a length at random, as a share of the longest drive. It is too little to change f2."""
_GUIDED_TIE_BREAK = 2.0**-15
"""The same for a whole period of slack in the guiding timetable."""
_GUIDE_SHARE = 0.5


@dataclass(frozen=True)
class Ties:
    """The sequential runs of a comparison. The first is `seq` itself, and the second has the lines with the least f2.

    `wanted` is the number of runs that were asked for. There are fewer if the time ran out.
    """

    outcomes: tuple[Outcome, ...]
    wanted: int = 1
    least_f2_is_proved: bool = False

    @property
    def ranked(self) -> list[Outcome]:
        """The runs that have a price, from the luckiest to the unluckiest after rerouting."""
        return sorted(filter(has_price, self.outcomes), key=lambda outcome: outcome.rerouted_objective or 0.0)

    def as_json(self) -> dict[str, Any]:
        """The number of runs, and their objectives after rerouting."""
        objectives = [outcome.rerouted_objective for outcome in self.ranked] or [None]
        return {
            "runs": len(self.outcomes),
            "best": objectives[0],
            "worst": objectives[-1],
            "objectives": [outcome.rerouted_objective if has_price(outcome) else None for outcome in self.outcomes],
            "least_f2_proved": self.least_f2_is_proved,
        }


def run_ties(seq: Outcome, count: int, options: SolveOptions | None, budget: Budget) -> Ties:
    """Add sequential runs to `seq` until there are `count`. They share the budget evenly."""
    outcomes, proved, lines = [seq], False, seq.blocks[0]
    assert seq.instance is not None
    instance = seq.instance.on_pool()  # If `seq` has designed its lines, they are the pool of the other runs.
    stage_1 = instance.for_stage_1()
    for number in range(1, count):
        if budget.spent or lines.solution is None:
            break
        budget.report(Progress("", f"sequential plan {number + 1} of {count}"))
        rng, began = np.random.default_rng((budget.seed, number)), time.monotonic()
        share = replace(budget.share(1 / (count - number)), seed=int(rng.integers(2**31)))
        # A concept that has no timetable must not use up the time of the other runs.
        share = replace(share, last_deadline=min(share.last_deadline, share.deadline + share.seconds_left))
        concept = lines.solution.frequencies or {}
        if number == _LEAST_F2_RUN:
            concept, proved = least_f2_concept(stage_1, concept, share.share(_LEAST_F2_SHARE).paced(_LEAST_F2_SECONDS))
        else:
            concept = break_tie(stage_1, concept, share, {line: rng.uniform(-1, 1) for line in instance.pool})
        outcome = _run_on(instance, seq, concept, options, share, rng, is_guided=number % 2 == 0)
        new_lines = tuple(line for line in lines.solution.new_lines if line.id in concept)
        plan = outcome.plan and replace(outcome.plan, new_lines=new_lines)
        outcomes.append(replace(outcome, plan=plan, seconds=time.monotonic() - began, instance=seq.instance))
    return Ties(tuple(outcomes), count, proved)


def _run_on(
    instance: Instance,
    seq: Outcome,
    concept: Frequencies,
    options: SolveOptions | None,
    budget: Budget,
    rng: np.random.Generator,
    is_guided: bool,
) -> Outcome:
    """Stages 2 to 4 in turn, on a concept that is as cheap as that of `seq` and so shares its bound."""
    weights, lines = seq.weights, seq.blocks[0]
    lines = Block(instance, LINES, LINES, weights, Plan()).result(lines.method, Plan(concept), lines.bound, budget.gap)
    stage_2 = Block(instance, ROUTES, ROUTES, weights, Plan(concept))
    routes = _random_shortest_routes(stage_2, rng)
    if is_guided:
        routes = _guided_shortest_routes(stage_2, routes, options, budget.share(_GUIDE_SHARE))
    planner = Planner(instance, weights, options, routes.solution, TIMETABLE)
    outcome = planner.run(TIMETABLE, TIMETABLE, budget, until=TIMETABLE)
    blocks = (lines, routes, *outcome.blocks)
    if (timed := outcome.blocks[-1].solution) is not None and outcome.plan is not None:
        shifted = shift_unlinked_parts(instance, timed, rng)
        if instance.passenger_rules.departure_times_count:  # As in `seq`, the plan then holds the real loads.
            shifted = rerouted(instance, shifted)
        outcome = Planner(instance, weights, options, shifted, VEHICLES).run(VEHICLES, VEHICLES, budget)
        blocks += outcome.blocks
    if outcome.plan is None:
        return replace(outcome, blocks=blocks)
    if outcome.evaluation is not None and outcome.evaluation.violations:  # The planner only warns of given stages.
        reason = f"The evaluator refused the plan, so it was not kept: {outcome.evaluation.violations[0].text}"
        return Outcome("seq", Status.NO_SOLUTION, weights, blocks=blocks, reason=reason)
    return replace(outcome, blocks=blocks, status=PipelineResult(LINES, LINES, blocks).status)


def _random_shortest_routes(block: Block, rng: np.random.Generator) -> BlockResult[Plan]:
    """Stage 2, with a random choice among the runs of a line and among lines that are equally fast."""
    network, demand = block.network, block.instance.demand
    assert demand is not None
    lines, line = np.unique(network.events.line, return_inverse=True)
    reluctance = _ROUTE_TIE_BREAK * _longest_drive(block) * rng.random(len(lines))[line[network.activities.head]]
    lengths = block.route_lengths(network) + reluctance
    plan = Plan(block.earlier.frequencies, network, spread_route_loads(network, demand, lengths, rng))
    return block.result("shortest paths", plan, block.objective(plan))


def _guided_shortest_routes(
    block: Block, routes: BlockResult[Plan], options: SolveOptions | None, budget: Budget
) -> BlockResult[Plan]:
    """Stage 2, choosing among equally short routes those that suit a timetable with a cheap fleet.

    Random choices are seldom that lucky. The guiding timetable comes from block 3-4 on the given `routes`, and is then
    thrown away, so stage 3 still starts afresh and counts f3 alone. Without a guide, `routes` are kept.
    """
    instance, network = block.instance, block.network
    assert instance.demand is not None
    planner = Planner(instance, block.weights, options, routes.solution, TIMETABLE)
    try:
        guide = planner.run(TIMETABLE, VEHICLES, replace(budget, last_deadline=budget.deadline)).plan
    except InputError:  # The chosen method cannot take block 3-4, which the user has not asked for.
        return routes
    if guide is None or guide.timetable is None:
        return routes
    slack = (network.durations(guide.timetable) - network.activities.lower) / network.period
    lengths = block.route_lengths(network) + _GUIDED_TIE_BREAK * _longest_drive(block) * slack
    plan = Plan(block.earlier.frequencies, network, shortest_route_loads(network, instance.demand, lengths))
    guided = block.result(routes.method, plan, routes.bound)
    return guided if guided.status is Status.OPTIMAL else routes


def _longest_drive(block: Block) -> int:
    return max((edge.lower for edge in block.instance.ptn.edges.values()), default=1)


def shift_unlinked_parts(instance: Instance, plan: Plan, rng: np.random.Generator) -> Plan:
    """A timetable with the same f3, in which each part of the network is moved round the clock by a random time.

    An activity links its two events if it carries passengers or if its bounds forbid some duration. No other activity
    matters to stage 3, so the connected components of these links can move independently.
    """
    network, timetable = plan.network, plan.timetable
    assert network is not None and timetable is not None and plan.loads is not None
    if not may_rotate(instance, network) or not len(timetable):
        return plan
    activities, size = network.activities, len(timetable)
    links = (plan.loads > 0) | (activities.upper - activities.lower < network.period - 1)
    graph = coo_array((np.ones(links.sum()), (activities.tail[links], activities.head[links])), shape=(size, size))
    count, part = connected_components(graph, directed=False)
    shifted = (timetable + rng.integers(network.period, size=count)[part]) % network.period
    return replace(plan.up_to(ROUTES), timetable=shifted)
