"""Every method reaches the optimum that trying all plans finds, on instances that mix the awkward features."""

from dataclasses import replace

import numpy as np
import pytest

from lintegrate.blocks.block import Block
from lintegrate.blocks.bounds import lower_bound, travel_time_floor
from lintegrate.blocks.completion import with_routes
from lintegrate.blocks.evaluation import evaluate
from lintegrate.blocks.infeasibility import why_too_few_vehicles
from lintegrate.blocks.new_lines import ptn_travel_times, reachable_demand
from lintegrate.errors import InputError
from lintegrate.methods.milp.solve import solve_milp
from lintegrate.methods.proof.solve import prove
from lintegrate.methods.search.solve import search_block
from lintegrate.passengers import estimates
from lintegrate.process.budget import Budget
from lintegrate.process.result import Status
from lintegrate.transit.plan import Plan
from lintegrate.transit.rules import Weights
from tests.brute_force import best_objective, least_times, line_concepts, servable_pairs
from tests.instances import random_mixed_instance, random_whole_instance, seeds

RANGES = [(1, 2), (1, 3), (1, 4), (2, 3), (2, 4), (3, 3), (3, 4)]
SEEDS = range(42)


def mixed_block(seed, draw=random_mixed_instance):
    """A block with random weights. If its lines are fixed, they are one of the smallest concepts that run a line."""
    rng, instance = np.random.default_rng(seed), draw(seed)
    first, last = RANGES[seed % len(RANGES)]
    concepts = [concept for concept in line_concepts(instance) if concept][:4]
    first = first if concepts else 1
    if first == 1:  # Fixed times name events, so they need fixed lines.
        instance = replace(instance, timetabling=replace(instance.timetabling, fixed_times={}))
    weights, earlier = Weights(*rng.choice([0, 1, 1, 3], size=3).tolist()), Plan()
    if first > 1:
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


@pytest.mark.parametrize("seed", seeds(35, 350))
def test_under_every_field_no_bound_is_above_the_optimum_and_no_proof_beside_it(seed, monkeypatch):
    drawn, budget = mixed_block(seed, random_whole_instance), Budget(threads=1)
    block, rules = replace(drawn, instance=drawn.instance.on_pool()), drawn.instance.passenger_rules
    optimum = best_objective(block)

    declines = {prove: block.departure_times_count, solve_milp: block.departure_times_count and rules.origin_wait}
    for method, is_declined in declines.items():
        if is_declined:
            with pytest.raises(InputError, match="cannot follow"):
                method(block, None, budget)
        elif optimum is None:
            assert method(block, None, budget).status is Status.INFEASIBLE
        else:
            result = method(block, None, budget)
            assert result.status is Status.OPTIMAL
            assert [result.objective, result.bound] == pytest.approx([optimum] * 2, abs=1e-3), result.method
            assert evaluate(block.instance, result.solution).violations == ()

    searched = search_block(block, None, Budget(threads=1, iterations=300))
    if optimum is None:
        assert searched.solution is None
        return
    if searched.solution is not None:
        assert searched.objective >= optimum - 1e-3
        assert evaluate(block.instance, searched.solution).violations == ()
    assert why_too_few_vehicles(block, budget) == ""
    bounds = [lower_bound(block, budget), travel_time_floor(block)]
    if len(reachable_demand(drawn.instance)) == servable_pairs(block.instance).sum():
        bounds.append(lower_bound(drawn, budget))  # New lines can only lower the optimum for the same passengers.
    monkeypatch.setattr(estimates, "_MOST_POOL_CHANGES", 0)  # The routers for large pools take over.
    as_if_large = replace(block, instance=replace(block.instance))
    assert max(*bounds, lower_bound(as_if_large, budget)) <= optimum + 1e-6


@pytest.mark.parametrize("is_large", [False, True])
def test_under_every_field_no_router_on_lines_overestimates_a_journey(is_large, monkeypatch):
    if is_large:
        monkeypatch.setattr(estimates, "_MOST_POOL_CHANGES", 0)
    for seed in range(300):
        instance = random_whole_instance(seed)
        least, on_pool = least_times(instance), estimates.pool_travel_times(instance)
        assert np.array_equal(np.isfinite(on_pool), np.isfinite(least)), seed
        assert (np.maximum(on_pool, ptn_travel_times(instance)) <= least + 1e-6).all(), seed
