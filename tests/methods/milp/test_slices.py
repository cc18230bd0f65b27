"""Time slices in the integer program, against trying every timetable and every first departure."""

import logging
from dataclasses import replace

import numpy as np
import pytest

from lintegrate.blocks.block import Block
from lintegrate.blocks.evaluation import evaluate
from lintegrate.methods.choice import solve_block
from lintegrate.methods.milp import worth
from lintegrate.methods.milp.size import whole_model
from lintegrate.methods.milp.solve import solve_milp
from lintegrate.methods.options import BlockLimits, SolveOptions
from lintegrate.process.budget import Budget
from lintegrate.process.result import Status
from lintegrate.process.solvers.adapter import Solver, solve_program
from lintegrate.transit.plan import Plan
from lintegrate.transit.rules import PassengerRules, Weights
from tests import brute_force
from tests.instances import make_instance, random_mixed_instance, random_tiny_instance

RANGES = [(2, 3), (1, 3), (2, 4), (1, 4)]


def sliced_block(seed):
    rng = np.random.default_rng(seed)
    instance = (random_tiny_instance if seed // 4 % 2 else random_mixed_instance)(seed)
    rules = PassengerRules(time_slices=int(rng.choice([2, 2, 3, 5])), slice_penalty=float(rng.choice([0.5, 2, 9])))
    instance = replace(instance, passenger_rules=rules, fleet=replace(instance.fleet, periods=1 + seed % 8 // 7))
    first, last = RANGES[seed % 4]
    concepts = [concept for concept in brute_force.line_concepts(instance) if concept][:4]
    earlier = Plan(concepts[rng.integers(len(concepts))] if first > 1 else None)
    return Block(instance, first, last, Weights(1, float(rng.choice([0.5, 1, 3])), 1), earlier)


@pytest.mark.parametrize("solver", ["highs", "cbc", "gurobi"])
@pytest.mark.parametrize("seed", range(8, 12))
def test_the_program_equals_brute_force(seed, solver):
    if solver == "gurobi":
        pytest.importorskip("gurobipy")
    block, budget = sliced_block(seed), Budget(threads=1)
    optimum, result = brute_force.best_objective(block), solve_milp(block, None, budget, solver)
    if optimum is None:
        assert result.status is Status.INFEASIBLE
        return
    whole = solve_program(whole_model(block).problem, budget, Solver(solver))
    assert result.status is Status.OPTIMAL
    assert [whole.objective, result.objective, result.bound] == pytest.approx([optimum] * 3, abs=1e-3)
    assert evaluate(block.instance, result.solution).violations == ()


def shuttle_block(frequency):
    instance = make_instance([(1, 2, 10, 10)], [[1]], [(1, 2, 10)], passenger_rules=PassengerRules(time_slices=3))
    return Block(instance, 2, 3, Weights(), Plan({1: frequency}))


@pytest.mark.parametrize(("frequency", "groups_one_slice_off"), [(1, 2), (2, 1), (3, 0)])
def test_a_shuttle_leaves_in_the_slices_that_suit_most(frequency, groups_one_slice_off):
    """Ten passengers make three groups of 3⅓, and being one slice of 20 minutes off costs each of them 40."""
    result = solve_milp(shuttle_block(frequency), None, Budget(threads=1))
    assert result.objective == pytest.approx(100 + groups_one_slice_off * 10 / 3 * 40)
    assert result.status is Status.OPTIMAL


@pytest.mark.parametrize("fits", [True, False])
def test_auto_proves_a_small_case_and_says_when_the_search_is_alone(fits, monkeypatch, caplog):
    if not fits:
        monkeypatch.setattr(worth, "_SMALL_SIZE", 0)
    with caplog.at_level(logging.INFO):
        result = solve_block(shuttle_block(1), None, SolveOptions(), BlockLimits(), Budget(threads=1, iterations=200))
    assert result.method == ("search + milp" if fits else "search")
    assert caplog.text.count("the search works alone") == (not fits)
    assert not fits or result.status is Status.OPTIMAL
