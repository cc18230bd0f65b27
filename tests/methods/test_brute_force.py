"""Every method reaches the optimum that trying all plans finds, on instances that mix the awkward features."""

import numpy as np
import pytest

from lintegrate.blocks.block import Block
from lintegrate.blocks.bounds import lower_bound
from lintegrate.blocks.completion import with_routes
from lintegrate.blocks.evaluation import evaluate
from lintegrate.methods.milp.solve import solve_milp
from lintegrate.methods.proof.solve import prove
from lintegrate.methods.search.solve import search_block
from lintegrate.process.budget import Budget
from lintegrate.process.result import Status
from lintegrate.transit.plan import Plan
from lintegrate.transit.rules import Weights
from tests.brute_force import best_objective, line_concepts
from tests.instances import random_mixed_instance

RANGES = [(1, 2), (1, 3), (1, 4), (2, 3), (2, 4), (3, 3), (3, 4)]
SEEDS = range(42)


def mixed_block(seed):
    """A block with random weights. If its lines are fixed, they are one of the smallest concepts that run a line."""
    rng, instance = np.random.default_rng(seed), random_mixed_instance(seed)
    first, last = RANGES[seed % len(RANGES)]
    weights, earlier = Weights(*rng.choice([0, 1, 1, 3], size=3).tolist()), Plan()
    if first > 1:
        concepts = [concept for concept in line_concepts(instance) if concept][:4]
        earlier = Plan(concepts[rng.integers(len(concepts))])
    if first > 2:
        earlier = with_routes(Block(instance, 2, 2, weights, earlier), earlier)
    return Block(instance, first, last, weights, earlier)


def test_the_instances_hold_every_awkward_feature():
    instances = [random_mixed_instance(seed) for seed in SEEDS]
    lines = [line for instance in instances for line in instance.pool.values()]
    assert any(line.stops[0] == line.stops[-1] for line in lines)
    assert any(len(set(line.edges)) < len(line.edges) for line in lines)
    assert any(edge.headway for instance in instances for edge in instance.ptn.edges.values())
    assert any(instance.fleet.depot and not instance.perception.change for instance in instances)
    assert any(2 in (mixed_block(seed).earlier.frequencies or {}).values() for seed in SEEDS)


@pytest.mark.parametrize("seed", SEEDS)
def test_every_method_reaches_the_optimum(seed):
    block = mixed_block(seed)
    optimum = best_objective(block)
    exact = [prove(block, None, Budget(threads=1)), solve_milp(block, None, Budget(threads=1))]
    searched = search_block(block, None, Budget(threads=1, iterations=1500))
    if optimum is None:
        assert [result.status for result in exact] == [Status.INFEASIBLE] * 2
        assert searched.solution is None
        return
    assert [result.status for result in exact] == [Status.OPTIMAL] * 2
    assert lower_bound(block, Budget(threads=1)) <= optimum + 1e-6
    for result in (*exact, searched):
        assert result.objective == pytest.approx(optimum, abs=1e-3), result.method
        assert evaluate(block.instance, result.solution).violations == ()
