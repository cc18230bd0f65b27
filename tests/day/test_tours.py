"""The flow along the time lines finds the cheapest tours and the smallest fleet."""

import numpy as np
import pytest

from lintegrate.day.evaluation import operation, violations
from lintegrate.day.plan import DayPlan, no_shifts
from lintegrate.day.rules import DayRules
from lintegrate.day.series import Series
from lintegrate.day.tours import cheapest_tours, least_fleet
from tests.day.days import cost_by_fleet, day_of, random_day


def figures(day):
    return operation(day, DayPlan(no_shifts(day), cheapest_tours(day, no_shifts(day))))


@pytest.mark.parametrize("seed", range(120))
def test_the_flow_agrees_with_brute_force_for_every_cap_on_the_fleet(tmp_path, seed):
    day = random_day(tmp_path, seed, count=8)
    series = Series.of([day])
    shifts = np.random.default_rng(seed).integers(series.earliest, series.latest + 1)[series.of_trips[0]] * (seed % 2)
    costs = cost_by_fleet(day, shifts)
    assert least_fleet(day, shifts) == min(costs)
    for cap in (None, 0, *costs):
        plan = DayPlan(shifts, cheapest_tours(day, shifts, cap))
        assert violations([day], series, [plan]) == []
        least = min(cost for vehicles, cost in costs.items() if cap is None or vehicles <= max(cap, min(costs)))
        assert operation(day, plan).cost == pytest.approx(least, abs=1e-3)


def test_a_vehicle_rests_for_a_tenth_of_its_trip_and_at_least_three_minutes(tmp_path):
    for first, second, vehicles in (("7:10", "7:13", 1), ("7:11", "7:13", 2), ("8:00", "8:06", 1), ("8:00", "8:05", 2)):
        assert figures(day_of(tmp_path, f"1 A@7:00 C@{first}", f"1 C@{second} A@9:00")).vehicles == vehicles


def test_a_published_link_may_be_tighter_but_not_tighter_than_today(tmp_path):
    day = day_of(tmp_path, "1 A@7:00 C@8:00", "1 C@8:02 A@9:00", blocks="xx")
    assert [least_fleet(day, np.array([0, shift])) for shift in (-1, 0, 1)] == [2, 1, 1]


def test_two_trips_of_a_vehicle_do_not_overlap_in_their_dwells(tmp_path):
    assert figures(day_of(tmp_path, "1 A@7:00 C@7:20", "1 C@7:20-7:30 A@8:00")).vehicles == 1
    assert figures(day_of(tmp_path, "1 A@7:00 C@7:20", "1 C@7:19-7:30 A@8:00")).vehicles == 2


def test_a_long_gap_is_paid_for_the_empty_run_and_one_hour(tmp_path):
    found = figures(day_of(tmp_path, "1 A@7:00 C@7:30", "2 A@15:00 C@15:30"))
    km = 1.3 * 2.2239
    assert (found.vehicles, found.route_changes, found.empty_km) == (1, 1, pytest.approx(km, abs=1e-3))
    assert found.cost == pytest.approx(300 + 40 * (2 + km / 25) + km + 3, abs=0.01)


def test_routes_that_are_not_planned_get_no_vehicle_unless_a_through_run_needs_it(tmp_path):
    trips = "1 A@7:00 C@7:30", "2 C@7:30 D@7:50", "2 D@7:00 E@7:30"
    day = day_of(tmp_path, *trips, blocks="xx", planned={"1"}, rules=DayRules(hour_cost=0, route_change_cost=0))
    assert (day.is_planned.sum(), figures(day).cost) == (2, 300)
