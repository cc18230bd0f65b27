import numpy as np
import pytest

from lintegrate.lines.construction import build_event_network
from lintegrate.passengers import routing
from lintegrate.passengers.checks import check_loads
from lintegrate.passengers.estimates import least_lengths
from lintegrate.passengers.router import Router
from lintegrate.passengers.routing import shortest_route_loads, spread_route_loads, travel_times
from lintegrate.transit.events import Kind
from tests.instances import CROSSING_FREQUENCIES, crossing_lines, make_instance


@pytest.fixture(params=["dijkstra", "sweep"])
def engine(request, monkeypatch):
    if request.param == "sweep":
        monkeypatch.setattr(routing, "_MOST_WORK_FOR_DIJKSTRA", -1)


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


def test_a_router_over_some_lines_equals_one_on_their_own_network():
    instance = crossing_lines(0)
    whole, part = (build_event_network(instance, dict.fromkeys(lines, 1)) for lines in (instance.pool, (1, 3)))
    router = Router(whole, instance.demand, instance.perception).restricted(np.isin(whole.events.line, (1, 3)))
    router.route(router.legs.least)
    times = travel_times(part, instance.demand, least_lengths(instance, part))
    assert np.array_equal(router.times, times)
    assert router.unserved == instance.demand.where(np.isinf(times)).total > 0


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
