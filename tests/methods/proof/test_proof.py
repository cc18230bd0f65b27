import threading
from dataclasses import replace

import numpy as np
import pytest

from lintegrate.blocks.block import Block
from lintegrate.blocks.bounds import lower_bound
from lintegrate.blocks.completion import with_routes
from lintegrate.blocks.evaluation import evaluate
from lintegrate.formats.dataset import read_dataset
from lintegrate.lines.construction import build_event_network
from lintegrate.methods.proof import cases
from lintegrate.methods.proof.solve import ProofSize, proof_size, prove
from lintegrate.process.budget import Budget
from lintegrate.process.result import Status
from lintegrate.transit.plan import Plan
from lintegrate.transit.rules import (
    Bounds,
    FleetRules,
    LineRules,
    Perception,
    Rate,
    RouteEstimates,
    TimetableRules,
    Weights,
)
from tests.brute_force import best_objective, line_concepts
from tests.instances import make_instance, random_tiny_instance

RANGES = [(1, 2), (1, 3), (1, 4), (2, 3), (2, 4), (3, 3), (3, 4)]


def block_of(instance, first, last, weights=(1, 1, 1), concept=None, network=None):
    """The block after the given concept, or else the feasible one with the fewest runs, and its routes."""
    weights, earlier = Weights(*weights), Plan()
    if first > 1:
        earlier = Plan(next(line_concepts(instance)) if concept is None else concept, network)
    if first > 2:
        earlier = with_routes(Block(instance, 2, 2, weights, earlier), earlier)
    return Block(instance, first, last, weights, earlier)


def assert_equals_brute_force(block, threads=1):
    best, result = best_objective(block), prove(block, None, Budget(threads=threads))
    if best is None:
        assert result.status is Status.INFEASIBLE
        assert result.reason.endswith(".")
        return
    assert result.status is Status.OPTIMAL
    assert result.objective == pytest.approx(best, rel=1e-6)
    assert result.bound <= best + 1e-9
    assert lower_bound(block, Budget(threads=1)) <= best + 1e-6
    assert evaluate(block.instance, result.solution).violations == ()


def with_odd_rules(instance, seed):
    """The instance with rates that are not whole, and some of the rules that make a shortcut of the proof invalid."""
    rng = np.random.default_rng(seed)

    def sometimes(odd, usual, chance=0.3):
        return odd if rng.random() < chance else usual

    period, headway = instance.period, sometimes(1, None, 0.2)
    edges = {id: replace(edge, headway=headway) for id, edge in instance.ptn.edges.items()}
    edges[2] = replace(edges[2], upper=edges[2].lower + sometimes(1, 0, 0.7))
    timetabling = replace(
        instance.timetabling,
        change=sometimes(Bounds(1, period - 1), instance.timetabling.change, 0.2),
        fixed_times=sometimes({1: Bounds(1, 1), 4: Bounds(period - 1, period + 1)}, {}),
    )
    fleet = replace(
        instance.fleet,
        periods=int(rng.integers(1, 5)),
        vehicle_cost=sometimes(rng.random(), instance.fleet.vehicle_cost),
        service=Rate(sometimes(0.0, rng.random()), 1 / 3),
        empty=Rate(sometimes(0.0, 2 * rng.random(), 0.1), rng.random()),
        empty_runs=sometimes(False, True),
        max_vehicles=sometimes(int(rng.integers(1, 4)), None),
    )
    return replace(
        instance,
        ptn=replace(instance.ptn, edges=edges),
        demand=replace(instance.demand, passengers=instance.demand.passengers * rng.random(len(instance.demand))),
        perception=sometimes(Perception(*(0.2 + 2 * rng.random(4))), instance.perception, 0.5),
        timetabling=timetabling,
        fleet=fleet,
    )


@pytest.mark.parametrize("stages", RANGES)
@pytest.mark.parametrize("seed", range(5))
def test_every_range_equals_brute_force(seed, stages):
    assert_equals_brute_force(block_of(random_tiny_instance(seed), *stages), threads=1 + seed % 2)


@pytest.mark.parametrize("seed", range(42))
def test_odd_rules_and_rates_equal_brute_force(seed):
    weights = [(1, 1, 1), (0.3, 2.7, 0.9), (0, 1, 0), (1, 0, 1), (0, 10, 1)][seed % 5]
    instance = with_odd_rules(random_tiny_instance(100 + seed), seed)
    first, last = RANGES[seed % len(RANGES)]
    if first == 1:  # Fixed times need fixed lines.
        instance = replace(instance, timetabling=replace(instance.timetabling, fixed_times={}))
    assert_equals_brute_force(block_of(instance, first, last, weights))


def shuttles(**rules):
    """Two lines that meet at stop 2, and one that runs through."""
    edges = [(1, 2, 2, 3, 1, 2), (2, 3, 1, 1, 1, 2)]
    rules = {"timetabling": TimetableRules(6, dwell=Bounds(0, 0), change=Bounds(1, 6)), **rules}
    rules.setdefault("fleet", FleetRules(periods=3, vehicle_cost=20))
    return make_instance(edges, [[1], [2], [1, 2]], [(1, 3, 5), (3, 1, 2), (2, 1, 1)], **rules)


def test_a_frequency_that_is_an_attribute_gives_trips_of_its_own():
    instance = shuttles()
    network = replace(build_event_network(instance, {1: 1, 2: 1}), attribute_frequencies={2: 2})
    block = block_of(instance, 2, 4, concept={1: 1, 2: 2}, network=network)
    result = prove(block, None, Budget(threads=1))
    assert len(result.solution.trips) == 6 * 3
    assert (result.status, result.objective) == (Status.OPTIMAL, pytest.approx(best_objective(block)))


def test_fixed_weights_score_slack():
    instance = shuttles(perception=Perception(), timetabling=TimetableRules(6, change=Bounds(2, 4)))
    network = replace(build_event_network(instance, {1: 2, 2: 1}), scores_slack=True)
    loads = np.arange(1.0, len(network.activities) + 1)
    instance = replace(instance, demand=None)
    assert_equals_brute_force(Block(instance, 3, 3, Weights(), Plan(None, network, loads)))


def test_paths_that_were_cut_off_are_listed_when_they_matter(monkeypatch):
    block = block_of(shuttles(perception=Perception()), 2, 4, concept={1: 2, 2: 1})
    monkeypatch.setattr(cases, "_FIRST_PATHS", 1)
    assert cases.examine(cases.Case(block, 0.0, None), np.inf, Budget(threads=1), np.inf).rest.refinements == 1
    assert_equals_brute_force(block)


def test_a_fleet_that_is_too_small_is_named():
    instance = shuttles(fleet=FleetRules(turn_over=2, max_vehicles=1))
    for first in (1, 3):
        result = prove(block_of(instance, first, 4), None, Budget(threads=1))
        assert result.status is Status.INFEASIBLE
        assert "with a fleet of 1" in result.reason


def test_edges_that_the_pool_cannot_serve_are_named():
    instance = make_instance([(1, 2, 1, 1, 2)], [[1]], [(1, 2, 1)], line_rules=LineRules(max_frequency=1))
    result = prove(block_of(instance, 1, 3), None, Budget(threads=1))
    assert result.status is Status.INFEASIBLE
    assert "edge 1 from stop 1 to 2 needs a frequency of 2" in result.reason


def test_an_interrupt_keeps_the_start_and_a_true_bound():
    block, interrupt = block_of(shuttles(), 1, 4), threading.Event()
    start = prove(block.with_lines({1: 1, 2: 1}), None, Budget(threads=1)).solution
    interrupt.set()
    assert prove(block, None, Budget(interrupt=interrupt)).status is Status.NO_SOLUTION
    result = prove(block, start, Budget(interrupt=interrupt))
    assert (result.status, result.solution) == (Status.FEASIBLE, start)
    assert 0 < result.bound <= best_objective(block)


def test_progress_reports_only_true_bounds_and_real_plans():
    block, news = block_of(shuttles(), 1, 4), []
    result = prove(block, None, Budget(threads=2, report=news.append))
    bounds = [progress.bound for progress in news if progress.bound is not None]
    assert bounds == sorted(bounds)
    assert bounds[-1] == pytest.approx(result.objective)
    assert [progress.solution for progress in news if progress.solution][-1] is result.solution


def test_an_allowed_gap_is_kept():
    block = block_of(shuttles(), 1, 4)
    result = prove(block, None, Budget(threads=1, gap=0.2))
    assert result.status is Status.OPTIMAL
    assert 0.8 * result.objective <= result.bound <= best_objective(block)


def test_counted_work_gives_the_same_plan_every_time():
    block = block_of(shuttles(), 1, 4)
    first, second = (prove(block, None, Budget(threads=2, iterations=10, seed=3)) for _ in range(2))
    assert (first.bound, first.solution.tours) == (second.bound, second.solution.tours)
    assert first.solution.timetable.tolist() == second.solution.timetable.tolist()


def test_prospects_fall_with_size():
    def chain(stops):
        edges = [(stop, stop + 1, 2, 3, 1) for stop in range(1, stops)]
        return proof_size(block_of(make_instance(edges, [[edge] for edge in range(1, stops)], [(1, 2, 1)]), 1, 4))

    assert [chain(4), chain(9), chain(60)] == [ProofSize.TINY, ProofSize.SMALL, ProofSize.LARGE]


@pytest.mark.parametrize(
    ("name", "stages", "weights", "concept", "optimum"),
    [
        ("small", (1, 4), (0, 1000, 1), None, 768_730),
        ("small", (2, 3), (1, 1, 1), {2: 1, 3: 1}, 596),
        ("toy-binary", (1, 4), (0, 1, 0), None, 17_434),
        ("toy-binary", (1, 4), (0, 0, 1), None, 201_301.53),
    ],
)
def test_reference_optima_are_proved(public_data, name, stages, weights, concept, optimum):
    instance = read_dataset(public_data / "lintim" / name, overrides={"lintegrate_max_frequency": "1"}).instance
    result = prove(block_of(instance, *stages, weights, concept), None, Budget(threads=1))
    assert (result.status, result.objective) == (Status.OPTIMAL, pytest.approx(optimum, abs=0.01))


def test_lines_and_routes_together_ignore_the_estimates_of_stage_2_alone():
    instance = make_instance([(1, 2, 5, 9, 1, 1)], [[1]], [(1, 2, 10)], route_estimates=RouteEstimates())
    result = prove(block_of(instance, 1, 2), None, Budget(threads=1))
    assert (result.status, result.objective) == (Status.OPTIMAL, 1 + 10 * 5)
