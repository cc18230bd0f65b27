from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest

from lintegrate.blocks.block import Block
from lintegrate.blocks.completion import completed
from lintegrate.lines.construction import build_event_network
from lintegrate.methods.search.timetable.annealing import cool, new_chain
from lintegrate.methods.search.timetable.chain import Phase, Snapshot
from lintegrate.methods.search.timetable.circulation import Circulation
from lintegrate.methods.search.timetable.graph import contract
from lintegrate.methods.search.timetable.population import Population
from lintegrate.methods.search.timetable.problem import TimetableProblem
from lintegrate.methods.search.timetable.recombination import recombined
from lintegrate.passengers.estimates import least_lengths
from lintegrate.passengers.routing import shortest_route_loads
from lintegrate.process.budget import Budget
from lintegrate.timetables.checks import check_timetable
from lintegrate.timetables.feasibility import first_timetable
from lintegrate.transit.events import Kind
from lintegrate.transit.plan import Plan
from lintegrate.transit.rules import Bounds, FleetRules, Rate, Weights
from lintegrate.vehicles.costs import FleetCosts
from tests.instances import CROSSING_FREQUENCIES as FREQUENCIES
from tests.instances import crossing_lines


def problem_of(instance, first, last):
    network = build_event_network(instance, FREQUENCIES)
    loads = shortest_route_loads(network, instance.demand, least_lengths(instance, network))
    plan = Plan(FREQUENCIES, network, loads, first_timetable(instance, network, Budget(threads=1)).timetable)
    return TimetableProblem(Block(instance, first, last, Weights(), plan.up_to(first - 1)), plan)


@pytest.mark.parametrize("stages", [(3, 3), (2, 3), (3, 4), (2, 4)])
@pytest.mark.parametrize(("period", "headway"), [(60, None), (60, 3), (120, None), (150, 4), (3600, 120)])
def test_frozen_moves_keep_the_timetable_feasible_and_never_raise_its_cost(stages, period, headway):
    chain = new_chain(problem_of(crossing_lines(period, period, headway), *stages), (0,))
    problem, costs = chain.problem, []
    for _ in range(25):
        chain.refresh(1e-9, reroute=True)
        chain.move(20, 1e-9, Phase(1, 1e-9, 1e-9))
        chain.best = Snapshot()
        chain.score_now()
        costs.append(chain.best.score.cost)
        assert not list(check_timetable(problem.block.instance, problem.network, chain.best.plan.timetable))
    leeway = 1e-9 if stages == (3, 3) else 1e-3  # turnarounds are matched with a bias, and merged pairs share rides
    assert np.all(np.diff(costs) <= leeway * costs[0])
    assert costs[-1] < costs[0]


@pytest.mark.parametrize("stages", [(3, 3), (2, 3)])
def test_a_chain_scores_a_timetable_as_the_block_does(stages):
    chain = new_chain(problem_of(crossing_lines(1), *stages), (0,))
    cool(chain, Budget(iterations=2000), 2000)
    block = chain.problem.block
    assert chain.best.score.cost == pytest.approx(block.objective(completed(block, chain.best.plan)))


def test_the_periodic_fleet_is_that_of_the_schedule_when_the_day_is_long_enough():
    fleet = FleetRules(periods=5, vehicle_cost=1000, service=Rate(), empty=Rate(), turn_over=4)
    problem = problem_of(crossing_lines(2, fleet=fleet), 3, 4)
    chain = new_chain(problem, (0,))
    cool(chain, Budget(iterations=2000), 2000)
    assert chain.best.score.cost == pytest.approx(problem.block.objective(completed(problem.block, chain.best.plan)))


def test_turnarounds_are_matched_as_well_as_by_trying_every_pairing():
    instance = crossing_lines(3, fleet=FleetRules(turn_over=3))
    network = build_event_network(instance, {1: 2, 2: 1})
    timetable = first_timetable(instance, network, Budget(threads=1)).timetable
    graph, stop = contract(instance, network, timetable), network.events.stop
    times = (graph.start_times + np.random.default_rng(0).integers(60, size=len(graph.partner))[graph.service]) % 60
    first, last = ([run.events[end] for run in network.runs] for end in (0, -1))
    least = FleetCosts(instance).links(stop[last].tolist(), stop[first].tolist())[0] + 3
    turnaround = least + (graph.timetable(times)[first] - graph.timetable(times)[last][:, None] - least) % 60
    best = min(turnaround[range(6), order].sum() for order in permutations(range(6)))
    assert Circulation(instance, graph, network.runs, stop).match(times, 1.0, 0.0).time == best


def test_fixed_event_times_hold_while_the_rest_moves():
    instance = crossing_lines(4)
    windows = {1: Bounds(17, 17), 26: Bounds(58, 61)}
    instance = replace(instance, timetabling=replace(instance.timetabling, fixed_times=windows))
    chain = new_chain(problem_of(instance, 2, 3), (0,))
    cool(chain, Budget(iterations=2000), 2000)
    timetable = chain.best.plan.timetable
    assert timetable[0] == 17
    assert timetable[25] in (58, 59, 0, 1)
    assert not list(check_timetable(instance, chain.problem.network, timetable))


def test_a_rigid_phase_runs_every_service_at_its_least_times():
    chain = new_chain(problem_of(crossing_lines(5), 2, 4), (0,))
    network = chain.problem.network

    def slack_on_rides():
        chain.best = Snapshot()
        chain.score_now()
        slack = network.durations(chain.best.plan.timetable) - network.activities.lower
        return slack[network.activities.kind <= Kind.WAIT].sum()

    times = chain.best_times.copy()
    times[chain.problem.graph.node[network.runs[0].events[2:]]] += 1  # The first run dwells a minute longer.
    chain.restart(times % network.period)
    assert slack_on_rides() > 0
    chain.straighten()
    chain.refresh(1e6, reroute=True)
    chain.move(200, 1e6, Phase(1, 1e6, 1e6, is_rigid=True))
    assert slack_on_rides() == 0


@pytest.mark.parametrize("seed", range(3))
def test_straightening_stretches_only_what_nobody_rides_and_differently_each_time(seed):
    """Stage 2's plain tie rule puts everyone on one repetition of a line, whose others are then empty."""
    instance = crossing_lines(1)
    few = np.random.default_rng(seed).permutation(len(instance.demand)) < 8
    chain = new_chain(problem_of(replace(instance, demand=instance.demand.where(few)), 3, 3), (0,))
    loads, patterns = chain.problem.loads, set()
    is_ride = chain.problem.graph.is_tight[: len(loads)]
    for _ in range(12):
        chain.straighten()
        slack = chain._slack(chain._times)
        assert not slack[is_ride & (loads > 0)].any()
        patterns.add(tuple(slack[is_ride]))
    assert len(patterns) > 6


@pytest.mark.parametrize(("period", "headway"), [(60, None), (60, 3), (3600, 120)])
def test_an_exchange_takes_whole_services_from_the_donor_and_stays_feasible(period, headway):
    problem, rng = problem_of(crossing_lines(6, period, headway), 3, 3), np.random.default_rng(0)
    graph, chains = problem.graph, [new_chain(problem, (seed,)) for seed in range(2)]
    for chain in chains:
        cool(chain, Budget(iterations=100), 100)
    parent, donor = (chain.best_times for chain in chains)
    children = [recombined(graph, problem.loads, parent, donor, rng) for _ in range(20)]
    assert any((child != parent).any() for child in children)
    for child in children:
        assert not list(check_timetable(problem.block.instance, problem.network, graph.timetable(child)))
        is_taken = np.isin(graph.service, graph.service[child != parent])
        assert len(np.unique((child - donor)[is_taken] % period)) <= 1


@pytest.mark.parametrize("stages", [(3, 3), (2, 3)])
def test_a_population_ends_with_a_feasible_timetable_at_its_true_cost(stages):
    problem = problem_of(crossing_lines(7, headway=2), *stages)
    chain, population = new_chain(problem, (0,)), Population(problem, 0)
    start = chain.cost_at(problem.graph.start_times)
    population.breed(chain, Budget.of(1.0, threads=1), 0, -np.inf)
    best, block = population.best, problem.block
    assert not list(check_timetable(block.instance, problem.network, best.plan.timetable))
    assert best.score.cost == pytest.approx(block.objective(completed(block, best.plan)))
    assert best.score.cost <= start
