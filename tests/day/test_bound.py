"""The bound on the fleet holds for all shifts."""

import pytest

from lintegrate.day.bound import fleet_bound
from lintegrate.day.series import Series
from lintegrate.day.tours import least_fleet
from lintegrate.process.budget import Budget
from tests.day.days import all_shifts, cost_by_fleet, random_day


def bound_of(day, budget=None):
    series = Series.of([day])
    return fleet_bound(day, series, series.of_trips[0], budget or Budget(), len(day))


@pytest.mark.parametrize("seed", range(30))
def test_the_bound_is_exact_if_nothing_may_move(tmp_path, seed):
    day = random_day(tmp_path, seed, count=40, max_shift=0)
    assert bound_of(day) == least_fleet(day, 0 * day.start)


@pytest.mark.parametrize("seed", range(20))
def test_no_shifts_need_fewer_vehicles_than_the_bound(tmp_path, seed):
    day = random_day(tmp_path, seed, count=5, max_shift=1)
    assert bound_of(day) <= min(min(cost_by_fleet(day, shifts)) for shifts in all_shifts(Series.of([day])))
