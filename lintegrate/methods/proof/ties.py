"""One rule for choosing among the optimal timetables of stage 3, whichever method proved the optimum."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from ortools.sat.python import cp_model

from lintegrate.blocks.block import Block
from lintegrate.methods.proof.dominance import forbid_slow_drives
from lintegrate.methods.proof.objective import Objective
from lintegrate.methods.proof.passengers import charge_given_routes
from lintegrate.methods.proof.times import Times
from lintegrate.process.budget import Budget
from lintegrate.process.solvers.cpsat import run_cp_sat
from lintegrate.transit.plan import Plan

_WORK = 1.0
"""In CP-SAT's deterministic seconds, so that the rule gives the same timetable on a slow machine."""
_ROUNDING = 1e-9


def standard_timetable(block: Block, optimum: float, budget: Budget) -> Plan | None:
    """The first timetable with the optimal objective that CP-SAT finds, or `None` if that takes too much work.

    Equally good timetables can need different fleets. CP-SAT is told the optimum but not the timetable that reached
    it, and it has one thread, so its choice depends on the block and the seed alone. A seed other than 0 suggests
    random departures to it, so that different seeds sample different ties.
    """
    model, objective = cp_model.CpModel(), Objective(0.0)
    times = Times(model, block.instance, block.network)
    charge_given_routes(block, times, objective)
    forbid_slow_drives(block, times, linked=False)
    objective.minimise(model, optimum + _ROUNDING * max(1.0, optimum))
    if budget.seed:
        times.suggest_departures(np.random.default_rng(budget.seed))
    # Presolving would settle the ties itself, and so overrule the suggestions.
    settings = {"max_deterministic_time": _WORK, "stop_after_first_solution": True, "cp_model_presolve": False}
    status, solver = run_cp_sat(model, budget, **settings)
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return None
    return replace(block.earlier, network=block.network, timetable=times.read(solver))
