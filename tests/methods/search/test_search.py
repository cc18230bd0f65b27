from dataclasses import replace

import numpy as np
import pytest

from lintegrate.blocks.block import Block
from lintegrate.blocks.evaluation import evaluate
from lintegrate.lines.checks import check_lines
from lintegrate.methods.options import SolveOptions
from lintegrate.methods.search import solve
from lintegrate.methods.search.finishing import ProgressReporter
from lintegrate.methods.search.lines import forecast, line_search
from lintegrate.methods.search.lines.concepts import ConceptSpace
from lintegrate.methods.search.solve import search_block
from lintegrate.planning.planner import Planner
from lintegrate.process.budget import Budget
from lintegrate.process.result import Status
from lintegrate.transit.plan import Plan
from lintegrate.transit.rules import FleetRules, LineRules, Rate, Weights
from tests.brute_force import best_objective, line_concepts
from tests.instances import make_instance, random_tiny_instance, seeds

SEARCHED = [(1, 2), (1, 3), (1, 4), (2, 3), (2, 4), (3, 3), (3, 4)]


def counted(iterations=1500, **limits):
    return Budget(iterations=iterations, threads=1, **limits)


@pytest.mark.whole_polishing
@pytest.mark.parametrize("stages", SEARCHED)
@pytest.mark.parametrize("seed", seeds(3, 6))
def test_the_search_reaches_the_optimum_of_brute_force(seed, stages):
    instance = random_tiny_instance(seed)
    earlier = Planner(instance, Weights()).run(1, 1, counted(), until=2).plan.up_to(stages[0] - 1)
    block = Block(instance, *stages, Weights(), earlier)
    found, optimum = search_block(block, None, counted()), best_objective(block)
    assert not evaluate(instance, found.solution).violations
    assert found.objective == pytest.approx(optimum)


@pytest.mark.parametrize("method", ["auto", "search", "milp"])
@pytest.mark.parametrize("seed", range(3))
def test_the_chain_holds_and_no_plan_beats_a_bound(seed, method):
    instance = random_tiny_instance(seed + 20)
    planner = Planner(instance, Weights(), SolveOptions(method))
    outcomes = list(planner.run_all([(1, 1), (3, 4), (2, 4), (1, 4)], counted()))
    complete = [
        outcome.objective for outcome in outcomes if outcome.evaluation.unserved == outcomes[-1].evaluation.unserved
    ]
    assert np.all(np.diff(complete) <= 1e-6)
    optimum = best_objective(Block(instance, 1, 4, Weights(), Plan()))
    assert outcomes[-1].blocks[0].bound - 1e-6 <= optimum <= outcomes[-1].objective + 1e-6


def test_neighbours_keep_every_rule_and_reach_most_concepts():
    edges = [(1, 2, 3, 3, 2, 4), (2, 3, 3, 3, 2, 6), (3, 4, 3, 3, 0, 2)]
    instance = make_instance(edges, [[1], [2], [1, 2], [2, 3]], line_rules=LineRules(4, frequency_step=2))
    space, rng = ConceptSpace(instance, None), np.random.default_rng(0)
    concept, met = space.concept_of({3: 2}), set()
    for _ in range(3000):
        neighbour = space.neighbour(concept, np.ones(4), rng)
        concept = concept if neighbour is None else neighbour
        assert not list(check_lines(instance, space.frequencies_of(concept)))
        met.add(frozenset(space.frequencies_of(concept).items()))
    assert len(met) >= 0.8 * len(list(line_concepts(instance)))


def test_the_search_opens_a_line_for_passengers_that_the_cheapest_concept_strands():
    instance = make_instance([(1, 2, 5, 5, 1, 4), (2, 3, 5, 5, 0, 4)], [[1], [2]], [(1, 3, 2)])
    planner = Planner(instance, Weights(), SolveOptions("search"))
    sequential, integrated = planner.run_all([(1, 1), (1, 4)], counted())
    assert (sequential.evaluation.unserved, integrated.evaluation.unserved) == (2, 0)


@pytest.mark.parametrize("iterations", [20, 3000], ids=["forecast", "trials"])
def test_lines_are_opened_for_everyone_although_the_walks_see_one_destination(monkeypatch, iterations):
    monkeypatch.setattr(forecast, "_sample_size", lambda stops: 1)
    edges = [(1, 2, 5, 5, 1, 4), (3, 4, 5, 5, 1, 4), (2, 3, 5, 5, 0, 4), (4, 5, 5, 5, 0, 4)]
    instance = make_instance(edges, [[1], [2], [3], [4]], [(1, 2, 1000), (5, 4, 1), (3, 1, 1)])
    found = search_block(Block(instance, 1, 4, Weights(), Plan()), None, counted(iterations))
    assert evaluate(instance, found.solution).unserved == 0


def test_a_cap_on_the_fleet_is_kept_although_more_vehicles_would_pay():
    fleet = FleetRules(vehicle_cost=1, empty=Rate())
    edges = [(1, 2, 14, 14, 1, 1), (2, 3, 14, 14, 1, 1)]
    instance = make_instance(edges, [[1], [2]], [(1, 3, 500), (3, 1, 500)], fleet=fleet)
    results = []
    for cap in (None, 1):
        capped = replace(instance, fleet=replace(fleet, max_vehicles=cap))
        results.append(Planner(capped, Weights(), SolveOptions("search")).run(2, 4, counted(5000)).evaluation)
    assert [result.vehicles for result in results] == [2, 1]
    assert results[0].f3 < results[1].f3


def test_an_interrupt_gives_a_checked_plan():
    budget = Budget(threads=1)

    def report(progress):
        if progress.stages == "2-4":
            budget.interrupt.set()

    outcome = Planner(random_tiny_instance(1), Weights(), SolveOptions("search")).run(
        2, 4, replace(budget, report=report)
    )
    assert outcome.status is Status.FEASIBLE
    assert outcome.evaluation.violations == ()


@pytest.mark.parametrize("threads", [1, 2])
def test_in_a_city_a_wrong_forecast_does_not_replace_the_lines_of_the_start(monkeypatch, threads):
    """The forecast is made to love vehicles, so it raises the frequency of a line that nobody changes to."""
    instance = make_instance([(1, 2, 25, 25, 1, 4)], [[1]], [(1, 2, 5)], fleet=FleetRules(vehicle_cost=1000))
    block = Block(instance, 1, 4, Weights(), Plan())
    start = Planner(instance, Weights()).run(1, 1, counted()).plan
    monkeypatch.setattr(solve, "can_afford_trials", lambda *arguments: False)
    monkeypatch.setattr(line_search, "_IN_A_CITY", forecast.Assumptions(rounding=(-5.0, 0.0, 0.0)))
    leaders = []
    anneal_all = solve.best_plans
    monkeypatch.setattr(solve, "best_plans", lambda *given: leaders.extend(given[1]) or anneal_all(*given))
    found = search_block(block, start, Budget(iterations=200, threads=threads))
    assert [plan.frequencies[1] > 1 for plan in leaders] == [False, True]
    assert found.solution.frequencies == {1: 1}


def test_lines_that_are_annealed_side_by_side_are_judged_by_their_timetables():
    instance = make_instance([(1, 2, 25, 25, 1, 4)], [[1]], [(1, 2, 5)], fleet=FleetRules(vehicle_cost=1000))
    block, budget = Block(instance, 1, 4, Weights(), Plan()), Budget(iterations=200, threads=2)
    leaders = [
        Planner(instance, Weights(), given=Plan({1: each}), first_open=2).run(2, 2, budget).plan for each in (3, 1)
    ]
    plans = solve.best_plans(block, leaders, budget, None, ProgressReporter(block, budget), undecided=2)
    assert plans[0].frequencies == {1: 1}
