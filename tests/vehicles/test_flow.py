from dataclasses import replace

import numpy as np
import pytest

from lintegrate.blocks.block import Block
from lintegrate.methods.flow import schedule_vehicles
from lintegrate.process.result import Status
from lintegrate.transit.plan import Plan
from lintegrate.transit.rules import FleetRules, Rate, Weights
from lintegrate.transit.trips import Trip
from lintegrate.vehicles.checks import check_tours
from lintegrate.vehicles.flow import cheapest_tours
from tests.brute_force import best_objective
from tests.instances import make_instance


def trip(origin, destination, start, end):
    return Trip(1, 1, 2, origin, destination, start, end, km=1.0)


def one_edge(lower=10, **fleet):
    return make_instance([(1, 2, lower, lower)], [[1]], [(1, 2, 1)], fleet=FleetRules(**fleet))


@pytest.mark.parametrize("seed", range(40))
def test_the_flow_costs_what_an_assignment_does(seed):
    rng = np.random.default_rng(seed)
    edges = [(stop, stop % 6 + 1, int(rng.integers(1, 9)), 9) for stop in range(1, 7)]
    fleet = FleetRules(
        vehicle_cost=float(rng.choice([0, 3.7, 1e5])),
        empty=Rate(float(rng.choice([0, 25 / 60])), rng.random()),
        turn_over=int(rng.integers(0, 3)),
        depot=[None, 2][rng.integers(2)],
        empty_runs=bool(rng.random() < 0.7),
        max_vehicles=[None, int(rng.integers(4, 14))][rng.integers(2)],
    )
    instance = make_instance(edges, [[1]], [(1, 2, 1)], directed=bool(seed % 2), fleet=fleet)
    starts = rng.integers(0, 200, size=30) / 2
    trips = tuple(trip(*rng.integers(1, 7, size=2).tolist(), start, start + rng.integers(1, 20)) for start in starts)
    block = Block(instance, 4, 4, Weights(), Plan(trips=trips))
    tours, best = cheapest_tours(instance, trips), best_objective(block)
    assert (tours is None) == (best is None)
    if tours is not None:
        assert list(check_tours(instance, trips, tours)) == []
        assert block.objective(replace(block.earlier, tours=tours)) == pytest.approx(best, abs=1e-4)


@pytest.mark.parametrize(("return_at", "vehicles"), [(189, 2), (190, 1)])
def test_the_turn_over_time_is_kept_to_the_unit(return_at, vehicles):
    trips = [trip(1, 2, 0, 100), trip(2, 1, return_at, return_at + 100)]
    assert len(cheapest_tours(one_edge(100, turn_over=90), trips)) == vehicles


def test_separate_parts_have_their_own_vehicles_and_may_be_out_of_the_depots_reach():
    instance = make_instance([(1, 2, 5, 5), (3, 4, 5, 5)], [[1], [2]], [(1, 2, 1)])
    trips = [trip(1, 2, 0, 5), trip(3, 4, 50, 55), trip(2, 1, 100, 105)]
    assert cheapest_tours(instance, trips) == ((0, 2), (1,))
    assert cheapest_tours(replace(instance, fleet=FleetRules(depot=1)), trips) is None


def test_trips_that_take_no_time_still_need_a_vehicle_and_run_in_the_best_order():
    trips = [trip(2, 1, 5, 5), trip(1, 2, 5, 5), trip(2, 1, 0, 1)]
    assert cheapest_tours(one_edge(0), trips[:1]) == ((0,),)
    assert cheapest_tours(one_edge(0, empty_runs=False), trips) == ((2, 1, 0),)


def scheduled(trips, **fleet):
    return schedule_vehicles(Block(one_edge(0, empty_runs=False, **fleet), 4, 4, Weights(), Plan(trips=tuple(trips))))


def test_the_flow_proves_its_schedule_and_names_a_cap_that_is_too_low():
    trips = [trip(1, 2, 0, 5), trip(1, 2, 0, 5)]
    assert scheduled(trips).status is Status.OPTIMAL
    capped = scheduled(trips, max_vehicles=1)
    assert (capped.status, capped.reason) == (Status.INFEASIBLE, "This timetable cannot be run with 1 vehicles.")


def test_nothing_is_proved_if_some_orders_of_instant_trips_are_not_tried(monkeypatch):
    """One vehicle can run them all, there and back in turn."""
    monkeypatch.setattr("lintegrate.vehicles.flow._TRIPS_IN_ALL_ORDERS", 60)
    trips = [trip(1, 2, 5, 5)] * 3 + [trip(2, 1, 5, 5)] * 3
    result = scheduled(trips)
    assert result.status is Status.FEASIBLE
    assert result.bound == pytest.approx(100_000 + 6 * 1.5)
    assert scheduled(trips, max_vehicles=1).status is Status.NO_SOLUTION


def test_no_trips_need_no_vehicles():
    assert cheapest_tours(one_edge(max_vehicles=0), []) == ()
