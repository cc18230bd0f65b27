"""One case of a proof: fixed lines and a fleet size, as a CP-SAT model whose optimum no plan of the case beats."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from ortools.sat.python import cp_model

from lintegrate.exact.completion import plan_of_timetable
from lintegrate.exact.cpsat import run_cp_sat
from lintegrate.exact.dominance import forbid_slow_drives
from lintegrate.exact.fleet import Fleet
from lintegrate.exact.objective import Objective
from lintegrate.exact.passengers import charge_given_routes, charge_shortest_route
from lintegrate.exact.paths import PathFinder
from lintegrate.exact.times import Times
from lintegrate.process.budget import Budget
from lintegrate.transit.arrays import Ints
from lintegrate.transit.block import Block
from lintegrate.transit.plan import ROUTES, VEHICLES, Plan

_SOLVED = (cp_model.OPTIMAL, cp_model.FEASIBLE)
_FIRST_PATHS = 48
_MORE_PATHS = 4
_FIRST_WORK = 1.0
"""In CP-SAT's deterministic seconds. It grows fourfold whenever both ways of searching have had their turn."""


@dataclass(frozen=True)
class Case:
    """The plans of a block with fixed lines that use one of `sizes` vehicles; any number if that is `None`.

    `line_cost` is what the block's objective lacks. The model lists more paths with each of its `refinements`.
    It has the links between trips if it is `linked`, and without them its optimum is at least `floor`.
    The solver has run out of work on it `attempts` times.
    """

    block: Block
    line_cost: float
    sizes: range | None
    refinements: int = 0
    linked: bool = False
    floor: float = 0.0
    attempts: int = 0


class Finding(NamedTuple):
    """A bound for the case, the best plan found, and what is left to try; `None` if nothing can raise the bound."""

    bound: float
    plan: Plan | None
    rest: Case | None
    work: float


def examine(case: Case, cutoff: float, budget: Budget, most_work: float) -> Finding:
    """Look for the case's best plan with an objective of at most `cutoff`."""
    block, model, objective = case.block, cp_model.CpModel(), Objective(case.line_cost)
    times = Times(model, block.instance, block.network)
    has_all_paths = _add_passengers(case, times, objective, budget)
    linked = _add_vehicles(case, times, objective)
    forbid_slow_drives(block, times, linked)
    if budget.spent:
        return Finding(-math.inf, None, case, 0.0)
    ruled_out = objective.minimise(model, cutoff)
    work = min(most_work, _FIRST_WORK * 4 ** (case.attempts // 2))
    status, solver = run_cp_sat(model, budget, max_deterministic_time=work, **_strategy(case, budget))

    bound = ruled_out if status == cp_model.INFEASIBLE else objective.value(solver.best_objective_bound)
    plan = _best_turn(block, times.read(solver), times.may_turn) if status in _SOLVED else None
    rest = None
    if status in (cp_model.FEASIBLE, cp_model.UNKNOWN):
        rest = replace(case, attempts=case.attempts + 1)
    elif status == cp_model.OPTIMAL:
        if not has_all_paths:
            rest = replace(case, refinements=case.refinements + 1, attempts=0)
        if case.sizes and not linked:
            rest = replace(rest or case, linked=True, floor=bound, attempts=0)
    return Finding(min(bound, ruled_out), plan, rest, solver.deterministic_time)


def _add_passengers(case: Case, times: Times, objective: Objective, budget: Budget) -> bool:
    """Charge the travel time, and return whether no path was cut off."""
    block, demand = case.block, case.block.instance.demand
    if not block.rates.travel_time:
        return True
    if not block.holds(ROUTES) or demand is None:
        charge_given_routes(block, times, objective)
        return True
    complete, limit = True, _FIRST_PATHS * _MORE_PATHS**case.refinements
    for choice in PathFinder(block.network, block.instance.perception).choices(demand, limit):
        if budget.spent:
            break
        charge_shortest_route(block, choice, times, objective)
        complete &= math.isinf(choice.others)
    return complete


def _add_vehicles(case: Case, times: Times, objective: Objective) -> bool:
    """Charge the operating cost, and return whether the links between trips are part of it."""
    if case.sizes is None:
        return False
    fleet = Fleet(case.block, times, objective, case.sizes)
    if fleet.circulates:
        fleet.add_circulation()
        if not case.linked:
            objective.charge(*fleet.slow_trips())
            return False
        objective.require_at_least(times.model, case.floor, fleet.slow_trips())
    fleet.add_links()
    return True


def _strategy(case: Case, budget: Budget) -> dict[str, Any]:
    """Learning from conflicts alone closes most cases soonest. The linear relaxation takes every other turn."""
    if budget.threads > 1:
        return {"num_workers": budget.threads, "num_full_subsolvers": 2, "subsolvers": ["no_lp", "max_lp"]}
    return {"linearization_level": 2 * (case.attempts % 2)}


def _best_turn(block: Block, timetable: Ints, may_turn: bool) -> Plan | None:
    """The best plan that the timetable gives. Turning it matters only in which run is the first to leave."""
    network, turns = block.network, [0]
    if may_turn and block.last == VEHICLES and network.runs:
        turns = sorted({(int(timetable[run.events[0]]) + run.offset) % network.period for run in network.runs})
    lines = replace(block.earlier, network=network)
    plans = (plan_of_timetable(block, lines, (timetable - turn) % network.period) for turn in turns)
    return min(filter(None, plans), key=block.objective, default=None)
