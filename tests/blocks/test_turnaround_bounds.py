"""The bounds that count turnarounds never exceed the least fleet, and often exceed the bound of the workload."""

from dataclasses import replace

import numpy as np
import pytest

from lintegrate.blocks.block import Block
from lintegrate.blocks.bounds import lower_bound
from lintegrate.process.budget import Budget
from lintegrate.transit.plan import Plan
from lintegrate.transit.rules import Bounds, FleetRules, LineRules, Rate, TimetableRules, Weights
from lintegrate.vehicles.workload import Workload
from tests.brute_force import best_objective, line_concepts
from tests.instances import make_instance

SEEDS = range(120)
ONLY_VEHICLES = {"vehicle_cost": 1, "service": Rate(), "empty": Rate()}


def fleet_block(instance, frequencies=None):
    """A block whose objective is the number of vehicles."""
    return Block(instance, 2 if frequencies else 1, 4, Weights(0, 0, 1), Plan(frequencies))


def bound(instance, frequencies=None, seconds=None):
    return lower_bound(fleet_block(instance, frequencies), Budget.of(seconds, threads=1))


def on_edges(edges, lines, directed=False, line_rules=None, **fleet):
    rules = {"fleet": FleetRules(**ONLY_VEHICLES, **fleet), "line_rules": line_rules or LineRules()}
    return make_instance(edges, lines, [(1, 2, 1)], directed=directed, **rules)


@pytest.mark.parametrize(("apart", "empty_runs", "vehicles"), [(10, True, 1), (11, True, 2), (1, False, 2)])
def test_two_shuttles_share_a_vehicle_only_if_it_gets_across_in_time(apart, empty_runs, vehicles):
    instance = on_edges([(1, 2, 10, 10), (2, 3, apart, apart), (3, 4, 10, 10)], [[1], [3]], empty_runs=empty_runs)
    assert bound(instance, {1: 1, 2: 1}) == vehicles


def test_even_spacing_forces_waits():
    # The lines take 144 + 36 minutes. But two vehicles of line 1 turn at both ends, and each then waits 12 minutes.
    instance = on_edges([(1, 2, 24, 24), (2, 3, 18, 18)], [[1], [2]])
    assert bound(instance, {1: 3, 2: 1}) == 4


def one_way(**rules):
    """A line of 20 minutes that must run three times, and a way back of 30 minutes that no line takes."""
    return on_edges([(1, 2, 20, 20, 3), (2, 1, 30, 30)], [[1]], directed=True, **rules)


@pytest.mark.parametrize("frequencies", [None, {1: 3}])
def test_vehicles_of_a_one_way_line_must_run_back(frequencies):
    assert bound(one_way(), frequencies) == 3


@pytest.mark.parametrize("frequencies", [None, {1: 3}])
def test_a_short_time_limit_gets_the_bound_of_the_workload(frequencies):
    assert bound(one_way(), frequencies, seconds=0.25) <= 1


def test_a_short_operation_needs_fewer_vehicles_than_an_endless_one():
    instance = on_edges([(1, 2, 20, 20, 1), (2, 1, 160, 160)], [[1]], directed=True, periods=2)
    assert bound(instance) <= 2 and bound(instance, {1: 1}) <= 2


def test_new_lines_get_no_bound_that_rests_on_the_pool():
    assert bound(one_way(line_rules=LineRules(new_lines=True))) == 1


def random_instance(seed):
    """Two lines on a ring of four stops, with a number of periods on either side of what the proof needs."""
    rng = np.random.default_rng((2, seed))

    def one_of(*options):
        return options[rng.integers(len(options))]

    period, directed = one_of(4, 5, 6), bool(seed % 2)
    lines = one_of([[1], [3]], [[1], [2]], [[1, 2], [3]] if directed else [[1], [1]])
    edges = [(stop, stop % 4 + 1, lower, lower) for stop, lower in enumerate(rng.integers(1, 5, size=4).tolist(), 1)]
    edges[3] = (4, 1, edges[3][2], edges[3][2] + one_of(0, 2))
    served = {edge for line in lines for edge in line}
    edges = [(*edge, one_of(1, 1, 2) * (number in served), 3) for number, edge in enumerate(edges, 1)]
    fleet = FleetRules(
        **ONLY_VEHICLES,
        periods=one_of(1, 2, 3, 4, 4),
        turn_over=one_of(0, 0, 1),
        depot=one_of(None, 1),
        empty_runs=one_of(True, True, True, False),
    )
    instance = make_instance(
        edges,
        lines,
        [(1, 2, 1)],
        directed=directed,
        line_rules=LineRules(max_frequency=one_of(2, 3), max_lines=one_of(None, 2)),
        timetabling=TimetableRules(period, dwell=Bounds(one_of(0, 1), 1), change=Bounds(1, period)),
        fleet=fleet,
    )
    return replace(instance, ptn=replace(instance.ptn, empty_slowness=one_of(0.0, 0.5)))


def fleets(seed):
    """The bound of the workload, the whole bound and the least fleet. One seed in four has open, directed lines."""
    instance = random_instance(seed)
    concepts = list(line_concepts(instance))
    chosen = None if seed % 4 == 1 else concepts[seed % min(3, len(concepts))]
    networks = [fleet_block(instance, concept).network for concept in ([chosen] if chosen else concepts)]
    workload = min(Workload.of_network(instance, network).least_fleet(instance) for network in networks)
    return workload, bound(instance, chosen), best_objective(fleet_block(instance, chosen))


@pytest.mark.parametrize("kind", range(4))
def test_the_bound_lies_between_the_workload_and_the_least_fleet(kind):
    found = {seed: fleets(seed) for seed in SEEDS[kind::4]}
    assert [seed for seed, (workload, proved, least) in found.items() if not workload <= proved <= least] == []
    assert sum(proved > workload for workload, proved, _ in found.values()) >= 2
