"""Every range's integer program finds the optimum that trying all plans finds."""

from dataclasses import replace

import numpy as np
import pytest

from lintegrate.blocks.block import Block
from lintegrate.blocks.evaluation import evaluate
from lintegrate.blocks.starts import best_start
from lintegrate.errors import InputError
from lintegrate.methods.milp.size import whole_model
from lintegrate.methods.milp.solve import solve_milp
from lintegrate.process.budget import Budget
from lintegrate.process.result import Status
from lintegrate.process.solvers.adapter import solve_program
from lintegrate.transit.plan import Plan
from lintegrate.transit.rules import Bounds, LineRules, Perception, RouteEstimates, Weights
from tests.brute_force import best_objective
from tests.instances import random_tiny_instance, seeds

EVEN_WEIGHTS = Weights()
RANGES = [(first, last) for first in range(1, 5) for last in range(first, 5)]


def check_block(block, start=None, solver="highs"):
    """The whole program, and the one that is reduced by a start, both have the true optimum."""
    expected, budget = best_objective(block), Budget(threads=1)
    whole = solve_program(whole_model(block).problem, budget)
    result = solve_milp(block, start, budget, solver)
    if expected is None:
        assert whole.status is result.status is Status.INFEASIBLE
        assert result.reason
        return None
    assert whole.status is result.status is Status.OPTIMAL
    assert [whole.objective, result.objective, result.bound] == pytest.approx([expected] * 3, abs=1e-3)
    assert evaluate(block.instance, result.solution).violations == ()
    return result.solution


def check_all_ranges(instance, weights=EVEN_WEIGHTS, solver="highs"):
    plans = [Plan()]
    while len(plans) < 5 and plans[-1] is not None:
        plans.append(check_block(Block(instance, len(plans), len(plans), weights, plans[-1]), solver=solver))
    for first, last in RANGES:
        if first < min(last, len(plans)):
            block = Block(instance, first, last, weights, plans[first - 1])
            if instance.timetabling.fixed_times and first == 1 and last >= 3:
                with pytest.raises(InputError, match="the ids change when the lines do"):
                    solve_milp(block, None, Budget(threads=1), solver)
            else:
                check_block(block, best_start(block, [plan for plan in plans[last : last + 1] if plan], []), solver)


def with_edges(instance, **changes):
    edges = {number: replace(edge, **changes) for number, edge in instance.ptn.edges.items()}
    return replace(instance, ptn=replace(instance.ptn, edges=edges))


def with_timetabling(instance, **changes):
    return replace(instance, timetabling=replace(instance.timetabling, **changes))


def with_fleet(instance, **changes):
    return replace(instance, fleet=replace(instance.fleet, **changes))


VARIANTS = {
    "headways": lambda instance: with_edges(instance, headway=2),
    "impossible headways": lambda instance: with_edges(instance, headway=3, min_frequency=1),
    "restrictive changes": lambda instance: with_timetabling(instance, change=Bounds(1, 2)),
    "one change stop": lambda instance: with_timetabling(instance, change_stops=frozenset({2})),
    "fixed times": lambda instance: with_timetabling(
        instance, fixed_times={1: Bounds(3, 5), 4: Bounds(2, 2), 7: Bounds(0, 1)}
    ),
    "perception": lambda instance: replace(instance, perception=Perception(1.5, drive=0.5, wait=2, change=3)),
    "route estimates": lambda instance: replace(instance, route_estimates=RouteEstimates()),
    "frequency step": lambda instance: replace(instance, line_rules=LineRules(2, frequency_step=2)),
    "fixed line": lambda instance: replace(
        instance, pool={**instance.pool, 1: replace(instance.pool[1], fixed_frequency=2)}
    ),
    "no empty runs": lambda instance: with_fleet(instance, empty_runs=False),
    "two vehicles": lambda instance: with_fleet(instance, max_vehicles=2),
    "long runs": lambda instance: with_fleet(with_edges(instance, lower=6, upper=6), periods=2),
    "own dwells": lambda instance: with_timetabling(
        instance, dwell=Bounds(1, 1), dwell_by_line={(1, 1): Bounds(2, 2), (3, 1): Bounds(0, 0)}
    ),
}


@pytest.mark.parametrize("seed", seeds(5, 10))
def test_all_ranges(seed):
    weights = np.random.default_rng(seed).choice([0, 0.5, 1, 3], size=3).tolist()
    check_all_ranges(random_tiny_instance(seed), Weights(*weights))


@pytest.mark.parametrize(("seed", "variant"), list(enumerate(VARIANTS, 10)))
def test_all_ranges_under_each_rule(seed, variant):
    check_all_ranges(VARIANTS[variant](random_tiny_instance(seed)))


@pytest.mark.parametrize("solver", ["cbc", "gurobi"])
def test_all_ranges_on_the_other_solvers(solver):
    if solver == "gurobi":
        pytest.importorskip("gurobipy")
    check_all_ranges(random_tiny_instance(3), solver=solver)
