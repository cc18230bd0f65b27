from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from lintegrate.lines.construction import build_event_network
from lintegrate.passengers import routing
from lintegrate.passengers.checks import check_loads
from lintegrate.passengers.estimates import least_lengths, least_travel_times, pool_travel_times
from lintegrate.passengers.hub_graph import HubGraph
from lintegrate.passengers.line_sweep import times_on_lines
from lintegrate.passengers.router import Router
from lintegrate.passengers.routing import shortest_route_loads, spread_route_loads, travel_times
from lintegrate.transit.events import Kind
from lintegrate.transit.rules import Perception
from tests.instances import CROSSING_FREQUENCIES, crossing_lines, make_instance


@pytest.fixture(params=["dijkstra", "sweep"])
def engine(request, monkeypatch):
    if request.param == "sweep":
        monkeypatch.setattr(routing, "_MOST_WORK_FOR_DIJKSTRA", -1)
        monkeypatch.setattr(routing, "_MOST_WORK_IN_STAGE_2", -1)


@pytest.mark.parametrize("seed", range(8))
def test_the_sweep_finds_routes_as_short_as_dijkstra_does(seed):
    instance, rng = crossing_lines(seed), np.random.default_rng(seed)
    network = build_event_network(instance, CROSSING_FREQUENCIES)
    lengths = rng.integers(0, 30, len(network.activities)) * (1.0 if seed % 2 else 0.37)
    router, times = (
        Router(network, instance.demand, instance.perception),
        travel_times(network, instance.demand, lengths),
    )
    loads = router.route(lengths)
    assert router.times == pytest.approx(times, abs=0 if seed % 2 else 1e-4)
    assert loads @ lengths == pytest.approx(instance.demand.passengers @ times)
    assert not list(check_loads(instance, network, loads, instance.demand))


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("lines", [(1, 3), (1, 2, 3, 4, 5)])
def test_the_ways_for_large_pools_equal_routing_in_the_network_of_the_lines(lines, seed):
    instance = crossing_lines(seed, perception=Perception(2.5, 1, 1.2, 2))
    stations = [None, frozenset({2}), frozenset({3, 5}), frozenset()][seed]
    instance = replace(instance, timetabling=replace(instance.timetabling, change_stops=stations))
    chosen, expected = [instance.pool[line] for line in lines], least_travel_times(instance, lines, instance.demand)
    assert HubGraph(instance, chosen).times(instance.demand) == pytest.approx(expected)
    if not stations:
        assert times_on_lines(instance, chosen, instance.demand) == pytest.approx(expected)


def test_the_changes_of_a_huge_pool_are_never_built():
    edges, paths = [(1, 2, 5, 5), (2, 3, 7, 7), (4, 5, 1, 1)], [[1], [2]] * 4000
    instance = make_instance(edges, paths, [(1, 3, 2), (3, 2, 1), (1, 4, 1)])
    assert pool_travel_times(instance).tolist() == [5 + 3 + 5 + 7, np.inf, 7]


def test_ties_go_to_fewer_changes(engine):
    instance = make_instance([(1, 2, 5, 5), (2, 3, 5, 5), (3, 4, 5, 5)], [[1], [2], [1, 2], [3]], [(1, 4, 7)])
    network = build_event_network(instance, {1: 2, 2: 2, 3: 3, 4: 2})
    is_drive = network.activities.kind == Kind.DRIVE
    used = network.activities.tail[is_drive & (shortest_route_loads(network, instance.demand, 5.0 * is_drive) == 7)]
    assert network.events.line[used].tolist() == [3, 3, 4]


def test_spread_routes_are_shortest_and_use_every_repetition(engine):
    instance = crossing_lines(0)
    network = build_event_network(instance, CROSSING_FREQUENCIES)
    lengths = least_lengths(instance, network)
    loads = spread_route_loads(network, instance.demand, lengths)
    assert loads @ lengths == instance.demand.passengers @ travel_times(network, instance.demand, lengths)
    assert not list(check_loads(instance, network, loads, instance.demand))
    used = network.activities.head[loads > 0]
    assert set(network.events.repetition[used][network.events.line[used] == 3]) == {1, 2, 3}


def test_a_route_may_have_many_changes(engine):
    instance = make_instance([(k, k + 1, 2, 2) for k in range(1, 10)], [[k] for k in range(1, 10)], [(10, 1, 3)])
    network = build_event_network(instance, dict.fromkeys(instance.pool, 1))
    lengths = least_lengths(instance, network)
    assert travel_times(network, instance.demand, lengths).tolist() == [9 * 2 + 8 * (3 + 5)]
    assert shortest_route_loads(network, instance.demand, lengths) @ lengths == 3 * 82


def test_loading_the_sweeps_is_not_taken_for_the_time_of_routing(monkeypatch):
    instance, clock, route = crossing_lines(1), [0.0], Router.route

    def slow_at_first(router, lengths):
        clock[0] += 1 if clock[0] else 100
        return route(router, lengths)

    monkeypatch.setattr(routing, "_MOST_WORK_FOR_DIJKSTRA", -1)
    monkeypatch.setattr(routing, "time", SimpleNamespace(monotonic=lambda: clock[0]))
    monkeypatch.setattr(Router, "route", slow_at_first)
    assert routing.routing_seconds(build_event_network(instance, CROSSING_FREQUENCIES), instance.demand) == 1
