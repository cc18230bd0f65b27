import pytest

from lintegrate.blocks.block import Block
from lintegrate.blocks.bounds import lower_bound
from lintegrate.process.budget import Budget
from lintegrate.transit.plan import Plan
from lintegrate.transit.rules import FleetRules, Rate, Weights
from tests.instances import make_instance


def shuttle(duration, **fleet):
    """One line that must run twice a period, with 3 passengers; only vehicles cost anything."""
    rules = FleetRules(**{"vehicle_cost": 1000, "service": Rate(), "empty": Rate(), **fleet})
    return make_instance([(1, 2, duration, duration + 5, 2)], [[1]], [(1, 2, 3)], costs=[7], fleet=rules)


def bound(instance, first, last, earlier=None):
    earlier = earlier or Plan({1: 2} if first > 1 else None)
    return lower_bound(Block(instance, first, last, Weights(), earlier), Budget(threads=1))


@pytest.mark.parametrize(("stages", "expected"), [((1, 1), 14), ((1, 3), 14 + 60), ((2, 2), 60), ((2, 3), 60)])
def test_lines_cost_their_least_and_passengers_ride_at_lower_bounds(stages, expected):
    assert bound(shuttle(20), *stages) == pytest.approx(expected)


@pytest.mark.parametrize("first", [1, 2])
@pytest.mark.parametrize(("turn_over", "vehicles"), [(10, 2), (11, 3)])
def test_runs_and_turn_overs_fill_whole_vehicles(first, turn_over, vehicles):
    assert bound(shuttle(20, turn_over=turn_over), first, 4) == pytest.approx(60 + 1000 * vehicles)


def test_long_runs_over_few_periods_need_no_more_vehicles_than_trips():
    assert 600 + 5000 <= bound(shuttle(200, periods=2), 2, 4) <= 600 + 8000


def test_a_vehicles_last_trip_pays_no_turn_over():
    instance = shuttle(20, turn_over=10, empty=Rate(per_time_unit=1))
    assert bound(instance, 2, 4) == pytest.approx(60 + 2000 + (16 - 2) * 10)
