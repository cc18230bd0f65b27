"""A better timetable for the same lines and circulations.

A circulation limits the sum of its drives, dwells and turnarounds. CP-SAT takes that as it is. The search knows only
bounds on single activities, so it works in rounds on bounds that imply the limit.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from lintegrate.blocks.block import Block
from lintegrate.blocks.bounds import travel_time_floor
from lintegrate.blocks.completion import with_routes
from lintegrate.blocks.support import (
    CALL_RULES,
    NEW_LINES,
    OWN_DWELLS,
    PAPER_RULES,
    STOP_TURN_OVERS,
    TIME_SLICES,
    WAIT_AND_CROWDING,
    Support,
)
from lintegrate.methods.options import MethodName
from lintegrate.methods.proof.solve import ProofSize, proof_size
from lintegrate.process.budget import Budget, Progress
from lintegrate.process.result import BlockResult, Status
from lintegrate.transit.arrays import Ints
from lintegrate.transit.events import EventNetwork, Kind
from lintegrate.transit.plan import ROUTES, TIMETABLE, VEHICLES, Plan
from lintegrate.vehicles.circulations import Circulations

SUPPORT = Support(
    "Timetabling for given circulations",
    frozenset({(ROUTES, VEHICLES)}),
    follows=PAPER_RULES | OWN_DWELLS | CALL_RULES | STOP_TURN_OVERS | TIME_SLICES | WAIT_AND_CROWDING | NEW_LINES,
)
"""The circulations bring in the rules of stage 4, so those of all three stages bear on it."""

_ROUNDS = 6
_PROOF_SECONDS, _PROOF_WORK = 10.0, 5.0


def retime(
    block: Block, start: Plan, circulations: Circulations, method: MethodName, budget: Budget
) -> BlockResult[Plan]:
    """The best plan found for block 3 or block 2-3 that keeps the circulations, as the timetable of `start` does."""
    SUPPORT.require(replace(block, first=ROUTES, last=VEHICLES))
    best, bound, methods = with_routes(block, start), travel_time_floor(block), []
    if method != "search" and proof_size(block) is not ProofSize.LARGE:
        timetable, least_f3 = _least_f3(block, best, circulations, budget.share(0.5))
        if timetable is not None:
            best = block.best(best, with_routes(block, replace(best, timetable=timetable))) or best
        bound = max(bound, least_f3) if block.first == TIMETABLE else bound  # Other routes may be shorter.
        budget, methods = replace(budget, use_up=False), ["proof"]
    for done in range(_ROUNDS):
        if budget.spent or block.result("", best, bound, budget.gap).status is Status.OPTIMAL:
            break
        share = replace(budget.share(1 / (_ROUNDS - done)), seed=budget.seed + done)
        best = block.best(best, _searched(block, best, circulations, done % 2 == 1, share)) or best
        budget.report(Progress(block.stages, "keeping the circulations", block.objective(best), bound))
        methods.append("search")
    return block.result(" + ".join(dict.fromkeys(methods)) or "start", best, bound, budget.gap)


def _least_f3(block: Block, plan: Plan, circulations: Circulations, budget: Budget) -> tuple[Ints | None, float]:
    """CP-SAT's best timetable for the plan's loads, if it finds one, and its bound on their f3."""
    from ortools.sat.python import cp_model

    from lintegrate.methods.proof.objective import Objective
    from lintegrate.methods.proof.times import Times
    from lintegrate.process.solvers.cpsat import run_cp_sat

    assert plan.loads is not None
    network, perception, model = circulations.network, block.instance.perception, cp_model.CpModel()
    times = Times(model, block.instance, _with_turnarounds(circulations))
    objective = Objective(float(plan.loads @ network.perceived(network.activities.lower, perception)))
    for activity, rate in enumerate((plan.loads * network.rates(perception)).tolist()):
        if rate > 0:
            objective.charge(rate, times.slack(activity), times.span[activity])
    for cycle, spare in zip(circulations.cycles, circulations.spare_times(), strict=True):
        activities = [*circulations.rides(cycle).tolist(), *(len(network.activities) + run for run in cycle)]
        model.add(sum(map(times.slack, activities)) <= spare)
    objective.minimise(model, math.inf)
    work = {} if budget.iterations is None else {"max_deterministic_time": _PROOF_WORK}
    status, solver = run_cp_sat(model, budget if budget.use_up else budget.paced(_PROOF_SECONDS), **work)
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return None, 0.0
    return times.read(solver), objective.value(solver.best_objective_bound)


def _searched(block: Block, plan: Plan, circulations: Circulations, stretches: bool, budget: Budget) -> Plan:
    """The search's best plan within bounds around this one."""
    from lintegrate.methods.search.solve import search_block  # This loads numba.

    assert plan.timetable is not None and plan.loads is not None
    network = _with_turnarounds(circulations)
    upper = _narrowed(circulations, network, plan.timetable, stretches, np.random.default_rng(budget.seed))
    network = replace(network, activities=replace(network.activities, upper=upper))
    start = Plan(plan.frequencies, network, np.append(plan.loads, np.zeros(len(network.runs))), plan.timetable)
    narrow = replace(block, earlier=start.up_to(block.first - 1))
    found = search_block(narrow, start, replace(budget, report=lambda progress: None)).solution or start
    return with_routes(block, replace(plan, timetable=found.timetable))


def _with_turnarounds(circulations: Circulations) -> EventNetwork:
    """The network with one more activity for each run, which leads to the next run and allows any time."""
    network, old, needed = circulations.network, circulations.network.activities, circulations.needed
    first, last = (np.array([run.events[end] for run in network.runs], dtype=np.int64) for end in (0, -1))
    ids, kind = old.id.max(initial=0) + 1 + np.arange(len(last)), np.full(len(last), Kind.TURNAROUND)
    added = (ids, kind, last, first[circulations.following], needed, needed + network.period - 1)
    names = ("id", "kind", "tail", "head", "lower", "upper")
    columns: dict[str, Any] = {name: np.append(getattr(old, name), new) for name, new in zip(names, added, strict=True)}
    return replace(network, activities=replace(old, **columns))


def _narrowed(
    circulations: Circulations, network: EventNetwork, timetable: Ints, stretches: bool, rng: np.random.Generator
) -> Ints:
    """Upper bounds for the network with turnarounds that allow this timetable, and only such as keep the circulations.

    The activities of a circulation may grow by less than a period in all. Its time is a whole number of periods, so
    it then cannot grow. The turnarounds get that allowance first, or half of it if the round `stretches` the runs.
    """
    activities, events, durations = network.activities, network.events, network.durations(timetable)
    upper, stops = activities.upper.copy(), events.stop[activities.tail]
    # The repetitions of a line keep their distance, so the same dwells must be allowed to grow in all of them.
    calls = np.unique(np.column_stack([events.line[activities.tail], stops]), axis=0, return_inverse=True)[1].ravel()
    rank = rng.random(len(calls))[calls] + (activities.kind == Kind.DRIVE)
    for cycle, spare in zip(circulations.cycles, circulations.spare_times(), strict=True):
        rides, turns = circulations.rides(cycle), len(circulations.network.activities) + rng.permutation(cycle)
        most, left = np.minimum(activities.upper, activities.lower + spare), network.period - 1
        upper[rides], upper[turns] = durations[rides], durations[turns]
        left -= _widen_evenly(upper, most, turns, left // 2 if stretches else left)
        for ride in rides[np.argsort(rank[rides], kind="stable")]:
            step = min(left, int(most[ride] - upper[ride]))
            upper[ride], left = upper[ride] + step, left - step
        _widen_evenly(upper, most, turns, left)
    return upper


def _widen_evenly(upper: Ints, most: Ints, chosen: Ints, allowance: int) -> int:
    """Raise the chosen bounds towards `most` by equal parts of the allowance, and return how much of it was used."""
    left = allowance
    for done, activity in enumerate(chosen[np.argsort((most - upper)[chosen], kind="stable")]):
        step = min(int(most[activity] - upper[activity]), left // (len(chosen) - done))
        upper[activity], left = upper[activity] + step, left - step
    return allowance - left
