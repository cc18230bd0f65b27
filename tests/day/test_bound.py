"""The bound on the fleet holds for all shifts, and is never weaker than letting each link shift its own trips."""

import itertools
import random

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from lintegrate.day.bound import copies, fleet_bound, potentials
from lintegrate.day.rules import DayRules
from lintegrate.day.series import Series
from lintegrate.day.tours import least_fleet
from lintegrate.process.budget import Budget
from tests.day.days import all_shifts, cost_by_fleet, day_of, plain_link_cost, random_day

EACH_TWO_MINUTES_TOO_EARLY = "1 A@7:00 C@7:20", "2 C@7:21 D@7:41", "1 D@7:42 E@8:02"


def bound_of(day, budget=None, known=1000):
    series = Series.of([day])
    return fleet_bound(day, series, series.of_trips[0], budget or Budget(), known)


def tight_day(folder, seed):
    """Trips that often just miss each other, with through-runs, tight published links and a second fleet."""
    draw, trips, blocks = random.Random(seed), [], []
    for block, length in zip("xy", draw.choice([(3, 2), (4, 1)]), strict=True):
        stop, minute = draw.choice("AB"), draw.randint(0, 12)
        for _ in range(length):
            end, arrival = draw.choice([other for other in "ABF" if other != stop]), minute + draw.choice([0, 4, 9])
            trips.append(f"{draw.choice('11223')} {stop}@7:{minute:02} {end}@7:{arrival:02}")
            blocks.append(draw.choice([block, block, ""]))
            stop, minute = end, arrival + draw.randint(0, 3)
    routes = f"route_id,route_short_name,route_type\n1,1,3\n2,2,3\n3,3,{draw.choice([0, 3, 3])}\n"
    rules = DayRules(max_shift=1, keep_span=seed % 5 == 0)
    return day_of(folder, *trips, rules=rules, blocks=blocks, routes=routes)


def plain_drift_bound(day):
    """The largest matching in a table of all pairs of trips."""
    series = Series.of([day])
    own, is_possible = series.of_trips[0], np.zeros((len(day), len(day)))
    for earlier, later in itertools.product(day.open_ends, day.open_starts):
        apart = {earlier: series.earliest[own[earlier]], later: series.latest[own[later]]}
        shifts = dict.fromkeys(apart, 0) if own[earlier] == own[later] else apart
        is_possible[earlier, later] = plain_link_cost(day, earlier, later, shifts) is not None
    return len(day.open_starts) - is_possible[linear_sum_assignment(is_possible, maximize=True)].sum()


@pytest.mark.parametrize("seed", range(20))
def test_the_bound_is_exact_if_nothing_may_move(tmp_path, seed):
    day = random_day(tmp_path, seed, count=40, max_shift=0)
    assert bound_of(day) == least_fleet(day, 0 * day.start)


@pytest.mark.parametrize("seed", range(20))
def test_a_spent_budget_gives_the_largest_matching_of_drifting_links(tmp_path, seed):
    day = random_day(tmp_path, seed, count=50)
    assert bound_of(day, Budget.of(0)) == plain_drift_bound(day)


@pytest.mark.parametrize("seed", range(40))
def test_no_shifts_need_fewer_vehicles_than_the_bound(tmp_path, monkeypatch, seed):
    day = tight_day(tmp_path, seed) if seed % 4 else random_day(tmp_path, seed, count=5, max_shift=1)
    monkeypatch.setattr(copies, "_FIRST_REACH", 60 * (seed % 12))  # The first window must cut through the tours.
    least = min(min(cost_by_fleet(day, shifts)) for shifts in all_shifts(Series.of([day])))
    assert plain_drift_bound(day) <= bound_of(day) <= least


def test_a_trip_cannot_move_later_for_one_link_and_earlier_for_the_next(tmp_path):
    day = day_of(tmp_path, *EACH_TWO_MINUTES_TOO_EARLY, rules=DayRules(max_shift=1))
    assert (bound_of(day, Budget.of(0)), bound_of(day)) == (1, 2)
    assert bound_of(day_of(tmp_path, *EACH_TWO_MINUTES_TOO_EARLY, rules=DayRules(max_shift=2))) == 1


def test_the_work_ends_on_an_interrupt_after_its_iterations_and_at_the_known_fleet(tmp_path):
    day, interrupted = day_of(tmp_path, *EACH_TWO_MINUTES_TOO_EARLY, rules=DayRules(max_shift=1)), Budget()
    interrupted.interrupt.set()
    assert [bound_of(day, interrupted), bound_of(day, Budget(iterations=1)), bound_of(day, known=1)] == [1, 1, 1]
    assert bound_of(day, Budget(iterations=500)) == 2


def test_potentials_that_fall_along_arcs_prove_no_more_than_is_true(tmp_path):
    day = day_of(tmp_path, "1 A@7:00 C@7:20", "2 C@7:30 D@7:41", "1 E@8:20 A@8:40", "2 D@9:00 C@9:40")
    series = Series.of([day])
    *_, network = copies.CopyNetwork.growing(day, series, series.of_trips[0])
    high_at_ends_and_low_at_starts = 5.0 * network.balance.sum(axis=0)
    assert potentials.least_gain(network, high_at_ends_and_low_at_starts) <= least_fleet(day, 0 * day.start) == 1


def test_routes_that_are_not_planned_do_not_count(tmp_path):
    assert bound_of(day_of(tmp_path, "1 A@7:00 C@7:30", "2 A@7:00 C@7:30", planned={"1"})) == 1
