from dataclasses import replace

import pytest

from lintegrate.blocks.block import Block
from lintegrate.process.budget import Budget
from lintegrate.studies.advance_bounds import advance_bound
from lintegrate.studies.comparison import compare
from lintegrate.studies.optimum import Optimum
from lintegrate.transit.plan import Plan
from lintegrate.transit.rules import (
    Bounds,
    FleetRules,
    LineRules,
    PassengerRules,
    Perception,
    Rate,
    RouteEstimates,
    TimetableRules,
    Weights,
)
from tests.brute_force import best_objective
from tests.instances import make_instance, random_tiny_instance


def by_name(comparison):
    return {entry.outcome.pipeline: entry for entry in comparison.entries}


def corridor(min_frequency=1, **rules):
    """Two short lines are cheapest, but the through line spares ten passengers a change."""
    edges = [(1, 2, 5, 5, 1, 2), (2, 3, 5, 5, min_frequency, 2)]
    rules.setdefault("line_rules", LineRules(max_frequency=1))
    return make_instance(edges, [[1], [2], [1, 2]], [(1, 3, 10), (1, 2, 1)], costs=[1, 1, 5], **rules)


@pytest.mark.parametrize("seed", [0, 3, 5])
def test_prices_are_exact_against_brute_force_and_keep_the_chain(seed):
    instance, weights = random_tiny_instance(seed), Weights(1, 2, 1)
    comparison = compare(instance, weights, Budget(threads=1))
    optimum = best_objective(Block(instance, 1, 4, weights, Plan()))
    assert comparison.optimum == pytest.approx((optimum, optimum))
    entries = by_name(comparison)
    assert list(entries) == ["seq", "int 2-3", "int 1-3", "int 3-4", "int 2-4", "full"]
    for entry in entries.values():
        if not entry.strands_passengers:
            assert entry.price == pytest.approx((entry.outcome.objective / optimum - 1,) * 2)
            assert entry.rerouted_price[0] <= entry.price[0] + 1e-9
    chain = [entries[name].outcome.objective for name in ("int 2-4", "int 3-4", "seq")]
    assert chain == sorted(chain)


def test_the_price_of_travel_time_by_hand_and_its_bounds():
    """In turn: 5 + 3 + 5 minutes with a change. At once: 5 + 1 + 5 on the through line."""
    comparison = compare(corridor(perception=Perception()), Weights(0, 1, 0), Budget(threads=1), single_objectives=True)
    price = (10 * 13 + 5) / (10 * 11 + 5) - 1
    assert comparison.entries[0].price == pytest.approx((price, price))
    assert comparison.advance_bound.price == 62
    assert comparison.single_objectives["f3"].price == pytest.approx((price, price))
    assert comparison.single_objective_bound == pytest.approx(price)
    assert all(entry.no_worse_than_seq for entry in comparison.entries)


def test_only_blocks_with_vehicles_are_guaranteed_when_cost_counts():
    comparison = compare(corridor(), Weights(1, 1, 1), Budget(threads=1), single_objectives=True)
    guaranteed = [name for name, entry in by_name(comparison).items() if entry.no_worse_than_seq]
    assert guaranteed == ["seq", "int 3-4", "int 2-4", "full"]
    assert 0 < comparison.entries[0].price[1] <= comparison.single_objective_bound


def test_without_full_the_price_is_an_interval_around_the_true_one():
    weights = Weights(0, 1, 0)
    exact = compare(corridor(), weights, Budget(threads=1), ranges=[(1, 4)]).entries[0].price[0]
    lower, upper = compare(corridor(), weights, Budget(threads=1), ranges=[(2, 3)]).entries[0].price
    assert lower == 0 < exact <= upper + 1e-9


def test_a_plan_that_leaves_passengers_unserved_has_no_price_and_is_not_the_best():
    comparison = compare(corridor(min_frequency=0), Weights(0, 1, 0), Budget(threads=1), ranges=[(1, 4)])
    seq, full = comparison.entries
    assert seq.strands_passengers and seq.price == seq.rerouted_price == (None, None)
    assert seq.outcome.objective < comparison.optimum.best == full.outcome.objective
    assert comparison.winner is full.outcome and not full.no_worse_than_seq


def test_demand_that_no_line_can_serve_costs_no_plan_its_price():
    instance = make_instance([(1, 2, 5, 5, 1, 1)], [[1]], [(1, 2, 3), (1, 9, 4)])
    seq = compare(instance, Weights(0, 1, 0), Budget(threads=1), ranges=[(1, 4)]).entries[0]
    assert (seq.outcome.evaluation.unserved, seq.price) == (4, (0, 0))


def test_without_any_weight_there_is_no_price():
    comparison = compare(corridor(), Weights(0, 0, 0), Budget(threads=1))
    assert {entry.price for entry in comparison.entries} == {(None, None)}


def test_bounds_in_advance_for_vehicles_and_for_both():
    instance = corridor(perception=Perception(), fleet=FleetRules(periods=20, service=Rate(), empty=Rate()))
    assert advance_bound(instance, Weights(0, 0, 1)).price == 3 * 2 * 20 - 1
    assert advance_bound(instance, Weights(0, 1, 1)).price == 119
    assert advance_bound(replace(instance, fleet=replace(instance.fleet, periods=2)), Weights(0, 1, 1)).price == 62


@pytest.mark.parametrize(
    ("changes", "weights", "assumption"),
    [
        ({"min_frequency": 0}, (0, 1, 0), "edge 2 need not be served"),
        ({"perception": Perception(change_penalty=5)}, (0, 1, 0), "changes carry a penalty"),
        ({"timetabling": TimetableRules(dwell=Bounds(0, 2))}, (0, 1, 0), "a dwell at stop 1 may take no time"),
        ({"timetabling": TimetableRules(period=30)}, (0, 1, 0), "a change at stop 1 may vary by a period or more"),
        ({"route_estimates": RouteEstimates()}, (0, 1, 0), "stage 2 routes by estimates and not at lower bounds"),
        (
            {"timetabling": TimetableRules(fixed_times={1: Bounds(0, 0)})},
            (0, 1, 0),
            "headways or fixed times restrict the timetable",
        ),
        ({"passenger_rules": PassengerRules(1)}, (0, 1, 0), "passengers count when their first vehicle leaves"),
        ({}, (0, 1, 1), "time and distance have a cost"),
    ],
)
def test_a_failed_assumption_is_named_in_place_of_a_bound(changes, weights, assumption):
    assert advance_bound(corridor(**{"perception": Perception()} | changes), Weights(*weights)) == (None, (assumption,))


def test_drives_that_take_no_time_can_lift_the_price_above_the_bound_in_advance():
    """The through line takes 1 minute. The cheaper short lines add two changes of at least 3, and T - 1 is 3."""
    edges = [(1, 2, 1, 1, 1, 1), (2, 3, 0, 0, 1, 1), (3, 4, 0, 0, 1, 1)]
    rules = {"perception": Perception(), "timetabling": TimetableRules(4, dwell=Bounds(0, 0), change=Bounds(3, 4))}
    instance = make_instance(edges, [[1], [2], [3], [1, 2, 3]], [(1, 4, 1)], costs=[1, 1, 1, 9], **rules)
    comparison = compare(instance, Weights(0, 1, 0), Budget(threads=1), ranges=[(1, 4)])
    assert comparison.entries[0].price == (6, 6)
    assert comparison.advance_bound == (None, ("a drive on edge 2 may take no time",))


def test_a_bound_that_a_plan_refutes_is_a_defect_and_proves_nothing(caplog):
    assert Optimum.among([100, None], [100.0001, None]) == (100, 100)
    assert not caplog.text
    assert Optimum.among([100, 130], [90, 120]) == (100, 90)
    assert "A defect" in caplog.text
