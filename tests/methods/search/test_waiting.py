"""The search under the wait at the origin, crowding and time slices."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from lintegrate.blocks.block import Block
from lintegrate.blocks.bounds import lower_bound
from lintegrate.blocks.evaluation import evaluate
from lintegrate.lines.construction import build_event_network
from lintegrate.methods.options import SolveOptions
from lintegrate.methods.search.solve import search_block
from lintegrate.methods.search.timetable.annealing import cool, new_chain
from lintegrate.methods.search.timetable.problem import TimetableProblem
from lintegrate.passengers.figures import journey_figures, passenger_cost
from lintegrate.planning.planner import Planner
from lintegrate.process.budget import Budget
from lintegrate.timetables.feasibility import first_timetable
from lintegrate.transit.events import Activities, Kind
from lintegrate.transit.plan import Plan
from lintegrate.transit.rules import FleetRules, LineRules, PassengerRules, Perception, Rate, Weights
from tests.brute_force import best_objective, line_concepts
from tests.instances import (
    CROSSING_FREQUENCIES,
    crossing_lines,
    make_instance,
    random_mixed_instance,
    seeds,
    with_exceptions,
)

RULES = [
    PassengerRules(1),
    PassengerRules(0.5, 1, capacity=3),
    PassengerRules(2, 3, capacity=5),
    PassengerRules(1.5),
    PassengerRules(time_slices=2, slice_penalty=1),
]


def counted(iterations=1500):
    return Budget(threads=1, iterations=iterations)


def tiny_block(seed):
    rng, (first, last) = np.random.default_rng(seed), [(2, 3), (1, 3), (2, 4), (1, 4)][seed % 4]
    instance = replace(random_mixed_instance(seed), passenger_rules=RULES[seed % len(RULES)])
    concepts = [concept for concept in line_concepts(instance) if concept][:4]
    earlier = Plan(concepts[rng.integers(len(concepts))]) if first > 1 else Plan()
    return Block(instance, first, last, Weights(*rng.choice([1, 1, 3], size=3).tolist()), earlier)


def problem_on(instance, network):
    plan = Plan(CROSSING_FREQUENCIES, network, timetable=first_timetable(instance, network, counted()).timetable)
    return TimetableProblem(Block(instance, 2, 3, Weights(), plan.up_to(1)), plan)


@pytest.mark.whole_polishing
@pytest.mark.parametrize("seed", seeds(4, 20))
def test_the_search_reaches_the_optimum_and_no_bound_exceeds_it(seed):
    block = tiny_block(seed)
    optimum, found = best_objective(block), search_block(block, None, counted())
    if optimum is None:
        assert found.solution is None
        return
    assert found.objective == pytest.approx(optimum, abs=1e-3)
    assert lower_bound(block, counted()) <= optimum + 1e-6
    assert evaluate(block.instance, found.solution).violations == ()


@pytest.mark.parametrize("drops_changes", [False, True])
@pytest.mark.parametrize(("period", "factor"), [(60, 1), (60, 0.5), (60, 2), (600, 1)])
def test_the_scan_gives_the_evaluators_cost(period, factor, drops_changes):
    rules = {"passenger_rules": PassengerRules(factor, 2, capacity=40), "perception": Perception(5, 1.5, 1.2, 1)}
    instance = crossing_lines(period, period, **rules)
    network = build_event_network(instance, CROSSING_FREQUENCIES)
    if drops_changes:  # A stored network need not offer every change.
        old = network.activities
        kept = (old.kind != Kind.CHANGE) | (old.id % 3 > 0)
        columns = (old.id, old.kind, old.tail, old.head, old.lower, old.upper)
        network = replace(network, activities=Activities(*(column[kept] for column in columns)))
    chain = new_chain(problem_on(instance, network), (0,))
    cool(chain, counted(), 300)
    timetable = chain.best.plan.timetable
    assert journey_figures(instance, network, timetable).excess_time > 0
    assert chain.best.score.cost == pytest.approx(passenger_cost(instance, network, timetable).cost, rel=1e-5)


@pytest.mark.parametrize("seed", range(4))
def test_the_scan_follows_the_rules_for_single_calls(seed):
    instance = with_exceptions(crossing_lines(seed, passenger_rules=PassengerRules(1)), seed)
    network = build_event_network(instance, CROSSING_FREQUENCIES)
    assert len(network.closed_events) and len(network.through_runs)
    chain = new_chain(problem_on(instance, network), (0,))
    cool(chain, counted(), 300)
    exact = passenger_cost(instance, network, chain.best.plan.timetable).cost
    assert chain.best.score.cost == pytest.approx(exact, rel=1e-5)


@pytest.mark.parametrize("checks", [False, True])
def test_lines_on_one_corridor_spread_their_departures(checks):
    edges = [(1, 2, 5, 5), (2, 3, 5, 5)]
    instance = make_instance(edges, [[1, 2]] * 3, [(1, 3, 60)], passenger_rules=PassengerRules(1))
    network = build_event_network(instance, {1: 1, 2: 1, 3: 1})
    plan = Plan({1: 1, 2: 1, 3: 1}, network, timetable=first_timetable(instance, network, counted()).timetable)
    chain = new_chain(TimetableProblem(Block(instance, 2, 3, Weights(), plan.up_to(1)), plan), (0,))
    cool(chain, counted(), 3000, checks=checks)
    assert journey_figures(instance, network, chain.best.plan.timetable).origin_wait == pytest.approx(60 * 10)


@pytest.mark.parametrize(
    ("rules", "frequency"), [(PassengerRules(), 1), (PassengerRules(1), 3), (PassengerRules(1, 50, capacity=20), 5)]
)
def test_frequencies_rise_where_they_pay_and_where_places_are_needed(rules, frequency):
    """At frequency f the 100 passengers wait 3,000 / f minutes, and the line costs 330 · f."""
    instance = make_instance([(1, 2, 10, 10, 1, 6)], [[1]], [(1, 2, 100)], costs=[330], passenger_rules=rules)
    assert search_block(Block(instance, 1, 3, Weights(), Plan()), None, counted()).solution.frequencies == {
        1: frequency
    }


def test_the_bound_on_fixed_lines_includes_the_wait():
    instance = make_instance([(1, 2, 10, 10, 1, 4)], [[1]], [(1, 2, 6)], costs=[0], passenger_rules=PassengerRules(2))
    assert lower_bound(Block(instance, 2, 3, Weights(), Plan({1: 3})), counted()) == pytest.approx(6 * (10 + 2 * 10))
    assert lower_bound(Block(instance, 1, 3, Weights(), Plan()), counted()) == pytest.approx(6 * (10 + 2 * 7.5))


@pytest.mark.parametrize("seed", range(3))
def test_the_chain_of_pipelines_holds_and_the_loads_are_the_shares(seed):
    rules = {"line_rules": LineRules(2), "fleet": FleetRules(2, 300, Rate(1, 1), Rate(1, 1))}
    instance = crossing_lines(seed, passenger_rules=PassengerRules(1, 1, capacity=60), **rules)
    edges = {number: replace(edge, min_frequency=1) for number, edge in instance.ptn.edges.items()}
    instance = replace(instance, ptn=replace(instance.ptn, edges=edges))
    outcomes = list(
        Planner(instance, Weights(), SolveOptions("search")).run_all([(1, 1), (3, 4), (2, 4), (1, 4)], counted(400))
    )
    objectives = [outcome.objective for outcome in outcomes]
    assert all(later <= earlier + 1e-6 for earlier, later in itertools.pairwise(objectives))
    assert objectives[-1] < objectives[0]
    for outcome in outcomes:
        figures = outcome.evaluation.journeys
        assert outcome.plan.loads == pytest.approx(figures.loads)
        assert outcome.objective == pytest.approx(figures.f3_with_wait + figures.excess_time + outcome.evaluation.f4)
