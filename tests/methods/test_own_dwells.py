"""A line that dwells less or longer than its stops say is seen as such by every router, bound and forecast."""

from dataclasses import replace

import numpy as np
import pytest

from lintegrate.blocks.block import Block
from lintegrate.methods.options import SolveOptions
from lintegrate.methods.search.lines.forecast import Assumptions, Forecaster
from lintegrate.passengers.estimates import least_travel_times
from lintegrate.passengers.hub_graph import HubGraph
from lintegrate.passengers.line_sweep import times_on_lines
from lintegrate.planning.planner import Planner
from lintegrate.process.budget import Budget
from lintegrate.transit.plan import Plan
from lintegrate.transit.rules import Bounds, LineRules, PassengerRules, Perception, TimetableRules, Weights
from tests.instances import crossing_lines, make_instance


def with_one_express(lines, **rules):
    """Many lines on one street, of which one may run. The last costs 3 instead of 1, but skips both dwells of 4."""
    timetabling = TimetableRules(dwell=Bounds(4, 4), dwell_by_line={(lines, place): Bounds(0, 0) for place in (1, 2)})
    edges, costs = [(stop, stop + 1, 6, 6, 1, 1) for stop in (1, 2, 3)], [1] * (lines - 1) + [3]
    return make_instance(edges, [[1, 2, 3]] * lines, [(1, 4, 10)], costs=costs, timetabling=timetabling, **rules)


@pytest.mark.parametrize(("method", "lines"), [("search", 20), ("search", 150), ("auto", 150), ("milp", 20)])
def test_the_one_fast_line_of_a_pool_is_found_and_bounds_nothing_away(method, lines):
    planner = Planner(with_one_express(lines), Weights(), SolveOptions(method))
    [block] = planner.run(1, 3, Budget(threads=1, iterations=50), until=3).blocks
    assert (block.objective, block.solution.frequencies) == (3 + 10 * 18, {lines: 1})
    assert block.bound <= block.objective


def test_the_search_for_new_lines_keeps_a_pool_line_that_is_fast_only_by_its_dwell():
    edges = [(1, 2, 5, 5), (2, 4, 5, 5), (1, 3, 6, 6), (3, 4, 6, 6)]
    timetabling = TimetableRules(dwell=Bounds(4, 4), dwell_by_line={(1, 1): Bounds(0, 0)})
    rules = LineRules(1, max_lines=1, new_lines=True)
    instance = make_instance(edges, [[3, 4]], [(1, 4, 100)], timetabling=timetabling, line_rules=rules)
    planner = Planner(instance, Weights(0, 1, 0), SolveOptions(searches_pool=False))
    assert planner.run(1, 2, Budget(threads=1, iterations=2000), until=2).evaluation.f2 == 100 * 12


@pytest.mark.parametrize("rules", [PassengerRules(), PassengerRules(1, 1, capacity=4)])
def test_the_forecast_counts_what_it_saves(rules):
    instance = with_one_express(2, passenger_rules=rules)
    forecaster = Forecaster(Block(instance, 1, 3, Weights(0, 1, 0), Plan()), list(instance.pool.values()))
    slow, fast = (forecaster.forecast(concept, Assumptions()).cost for concept in np.eye(2, dtype=np.int64))
    assert slow - fast == pytest.approx(10 * 8, rel=1e-3)


@pytest.mark.parametrize("seed", range(4))
def test_the_routers_for_large_pools_equal_routing_in_the_network(seed):
    instance, rng = crossing_lines(seed, perception=Perception(2.5, 1, 1.2, 2)), np.random.default_rng(seed)
    lines = list(instance.pool.values())
    places = [(line.id, place) for line in lines[1:] for place in range(1, len(line.edges))]
    dwells = {place: Bounds(int(rng.integers(5)), 5) for place in places}
    instance = replace(instance, timetabling=replace(instance.timetabling, dwell_by_line=dwells))
    expected = least_travel_times(instance, instance.pool, instance.demand)
    assert times_on_lines(instance, lines, instance.demand) == pytest.approx(expected)
    assert HubGraph(instance, lines).times(instance.demand) == pytest.approx(expected)


def test_one_very_long_change_does_not_make_a_journey_impossible():
    rules = TimetableRules(period=4, change=Bounds(0, 3), change_by_stop={2: Bounds(5000, 5003)})
    instance = make_instance([(1, 2, 1, 1), (2, 3, 1, 1)], [[1], [2]], [(1, 3, 1)], timetabling=rules)
    assert times_on_lines(instance, list(instance.pool.values()), instance.demand) == pytest.approx([5007])
