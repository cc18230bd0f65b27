"""The bounds that charge for the departures which shorten the wait, and for the edges that connect the stops."""

from dataclasses import replace

import numpy as np
import pytest

from lintegrate.blocks import joint_bound
from lintegrate.blocks.block import Block
from lintegrate.blocks.bounds import lower_bound, travel_time_floor
from lintegrate.blocks.new_lines import reachable_demand
from lintegrate.process.budget import Budget
from lintegrate.transit.plan import Plan
from lintegrate.transit.rules import Bounds, FleetRules, LineRules, PassengerRules, Rate, TimetableRules, Weights
from tests.brute_force import best_objective, servable_pairs
from tests.instances import make_instance, random_whole_instance, seeds

ONLY_VEHICLES = FleetRules(vehicle_cost=1000, service=Rate(), empty=Rate())


def bound(instance, last=4, budget=None):
    return lower_bound(Block(instance, 1, last, Weights(), Plan()), budget or Budget(threads=1, iterations=1))


def shuttle(passengers, **rules):
    """Each departure in the hour takes one more vehicle, or costs 1,000 as a line."""
    rules = {"fleet": ONLY_VEHICLES, "passenger_rules": PassengerRules(1), **rules}
    demand = [(1, 2, passengers), (2, 1, passengers / 2)]
    return make_instance([(1, 2, 30, 30, 0, 12)], [[1]], demand, costs=[1000], **rules)


def shuttle_optimum(passengers, most=12):
    return min(1.5 * passengers * (30 + 30 / frequency) + 1000 * frequency for frequency in range(1, most + 1))


@pytest.mark.parametrize(("last", "new_lines"), [(3, False), (4, False), (4, True)])
@pytest.mark.parametrize("passengers", [2, 150, 700, 9000])
def test_on_a_shuttle_the_bound_finds_the_best_frequency(passengers, last, new_lines):
    found = bound(shuttle(passengers, line_rules=LineRules(new_lines=new_lines)), last, Budget(threads=1))
    assert 0.99 * shuttle_optimum(passengers) <= found <= shuttle_optimum(passengers) + 1e-6


def test_a_cap_on_the_fleet_lengthens_the_wait():
    capped = shuttle(9000, fleet=replace(ONLY_VEHICLES, max_vehicles=2))
    assert bound(capped) == pytest.approx(shuttle_optimum(9000, most=2), rel=1e-3)


def test_each_vehicle_pays_its_depot_runs():
    fleet = replace(ONLY_VEHICLES, empty=Rate(per_km=10), depot=3)
    edges, rules = [(1, 2, 30, 30, 0, 1), (2, 3, 7, 7)], PassengerRules(1)
    instance = make_instance(edges, [[1]], [(1, 2, 10)], fleet=fleet, passenger_rules=rules)
    assert bound(instance) == pytest.approx(10 * (30 + 30) + 1000 + 2 * 70)


def test_destinations_that_do_not_fit_count_with_their_least_wait(monkeypatch):
    instance = shuttle(700)
    whole = bound(instance)
    monkeypatch.setattr(joint_bound, "_MOST_JOURNEYS", 2)
    expected = min(700 * (30 + 30 / frequency) + 1000 * frequency for frequency in range(1, 13)) + 350 * (30 + 2.5)
    assert 0.99 * expected <= bound(instance) <= expected + 1e-6 < whole


def test_without_time_there_is_still_a_bound():
    block = Block(shuttle(700), 1, 4, Weights(), Plan())
    assert lower_bound(block, Budget.of(0.0)) == travel_time_floor(block) > 0


@pytest.mark.parametrize(
    ("pairs", "lower_frequency", "km"),
    [([(1, 2), (3, 4)], 0, 1 + 3), ([(1, 2), (2, 3), (4, 1)], 0, 1 + 2 + 3), ([(1, 2), (2, 3), (4, 1)], 2, 18 + 1 + 2)],
)
def test_new_lines_must_connect_the_od_pairs(pairs, lower_frequency, km):
    edges = [(1, 2, 1, 1), (2, 3, 2, 2), (3, 4, 3, 3), (4, 1, 9, 9, lower_frequency), (4, 5, 4, 4)]
    instance = make_instance(
        edges,
        [],
        [(*pair, 1) for pair in pairs],
        line_rules=LineRules(new_lines=True),
        fleet=FleetRules(periods=1, vehicle_cost=0, service=Rate(per_km=1), empty=Rate()),
        timetabling=TimetableRules(dwell=Bounds(0, 0)),
    )
    assert lower_bound(Block(instance, 1, 4, Weights(0, 0, 1), Plan()), Budget()) == pytest.approx(2 * km)


@pytest.mark.parametrize("seed", seeds(16, 300))
def test_under_every_field_the_joint_bound_is_not_above_the_optimum(seed):
    rng, drawn = np.random.default_rng(seed), random_whole_instance(seed)
    rules = PassengerRules(float(rng.choice([0.5, 1, 4])), crowding=float(seed % 5 == 0), capacity=4)
    instance = replace(drawn.on_pool(), passenger_rules=rules, timetabling=replace(drawn.timetabling, fixed_times={}))
    block = Block(instance, 1, 3 + seed % 2, Weights(*rng.choice([0.2, 1, 3], size=3).tolist()), Plan())
    blocks = [block]
    if len(reachable_demand(instance)) == servable_pairs(instance).sum():  # New lines then serve the same passengers.
        blocks.append(replace(block, instance=replace(instance, line_rules=replace(drawn.line_rules, new_lines=True))))
    highest, optimum = max(lower_bound(each, Budget(threads=1)) for each in blocks), best_objective(block)
    assert optimum is None or highest <= optimum + 1e-6
