"""One case of a proof: fixed lines and a fleet size, as a CP-SAT model whose optimum no plan of the case beats."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from ortools.sat.python import cp_model

from lintegrate.blocks.block import Block
from lintegrate.blocks.completion import best_rotation, with_routes
from lintegrate.methods.proof.dominance import forbid_slow_drives
from lintegrate.methods.proof.fleet import Fleet
from lintegrate.methods.proof.objective import Objective
from lintegrate.methods.proof.passengers import charge_given_routes, charge_shortest_route
from lintegrate.methods.proof.paths import PathFinder
from lintegrate.methods.proof.times import Times
from lintegrate.process.budget import Budget
from lintegrate.process.solvers.cpsat import run_cp_sat
from lintegrate.transit.arrays import Ints
from lintegrate.transit.plan import ROUTES, Plan

_SOLVED = (cp_model.OPTIMAL, cp_model.FEASIBLE)
_FIRST_PATHS = 48
_MORE_PATHS = 4
_FIRST_WORK = 1.0
"""In CP-SAT's deterministic seconds. It grows fourfold whenever both strategies of `_strategy` have been tried."""


@dataclass(frozen=True)
class Case:
    """The plans of a block that have certain lines and certain fleet sizes, and how far their proof has come.

    Attributes
    ----------
    block
        The block with its lines fixed.
    line_cost
        What those lines add to the objective, which `block` itself leaves out.
    sizes
        The numbers of vehicles that the plans use. It is `None` if the fleet does not matter.
    refinements
        How often the lists of paths have been made longer.
    linked
        Whether the model holds the links between trips, which make it exact.
    floor
        The proved optimum of the model without those links.
    attempts
        How often the solver has run out of work on this model.
    """

    block: Block
    line_cost: float
    sizes: range | None
    refinements: int = 0
    linked: bool = False
    floor: float = 0.0
    attempts: int = 0


class CaseResult(NamedTuple):
    """What one run of the solver found out about a case.

    Attributes
    ----------
    bound
        No plan of the case has a lower objective.
    plan
        The best plan that was found, if any.
    rest
        The case as it should be tried next. It is `None` if nothing can raise the bound further.
    work
        The work that was done, in CP-SAT's deterministic seconds.
    """

    bound: float
    plan: Plan | None
    rest: Case | None
    work: float


def examine(case: Case, cutoff: float, budget: Budget, most_work: float) -> CaseResult:
    """Look for the case's best plan with an objective of at most `cutoff`."""
    block, model, objective = case.block, cp_model.CpModel(), Objective(case.line_cost)
    times = Times(model, block.instance, block.network)
    has_all_paths = _add_passengers(case, times, objective, budget)
    linked = _add_vehicles(case, times, objective)
    forbid_slow_drives(block, times, linked)
    if budget.spent:
        return CaseResult(-math.inf, None, case, 0.0)
    ruled_out = objective.minimise(model, cutoff)
    work = min(most_work, _FIRST_WORK * 4 ** (case.attempts // 2))
    status, solver = run_cp_sat(model, budget, max_deterministic_time=work, **_strategy(case, budget))

    bound = ruled_out if status == cp_model.INFEASIBLE else objective.value(solver.best_objective_bound)
    plan = _plan_of(block, times.read(solver)) if status in _SOLVED else None
    rest = None
    if status in (cp_model.FEASIBLE, cp_model.UNKNOWN):
        rest = replace(case, attempts=case.attempts + 1)
    elif status == cp_model.OPTIMAL:
        if not has_all_paths:
            rest = replace(case, refinements=case.refinements + 1, attempts=0)
        if case.sizes and not linked:
            rest = replace(rest or case, linked=True, floor=bound, attempts=0)
    return CaseResult(min(bound, ruled_out), plan, rest, solver.deterministic_time)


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
    """Learning from conflicts alone closes most cases soonest. Every other attempt uses the linear relaxation."""
    if budget.threads > 1:
        return {"num_workers": budget.threads, "num_full_subsolvers": 2, "subsolvers": ["no_lp", "max_lp"]}
    return {"linearization_level": 2 * (case.attempts % 2)}


def _plan_of(block: Block, timetable: Ints) -> Plan | None:
    """The best plan that the timetable gives. Every rotation is tried, since the model has fixed one arbitrarily."""
    plan = with_routes(block, replace(block.earlier, network=block.network, timetable=timetable))
    return best_rotation(block, plan, Budget())
