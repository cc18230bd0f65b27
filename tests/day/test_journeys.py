"""The connection scan gives the journeys that a plain router finds."""

import random

import numpy as np
import pytest

from lintegrate.day.passengers.demand import ANY_HOUR, EstimatedDemand, even_sample
from lintegrate.day.passengers.router import Router
from lintegrate.day.plan import no_shifts
from lintegrate.day.rules import DayRules
from tests.day.days import counted, day_of, random_day, random_rows
from tests.day.plain_journeys import plain_minutes

TRANSFERS = (
    "from_stop_id,to_stop_id,transfer_type,min_transfer_time,from_route_id,to_route_id,from_trip_id,to_trip_id\n"
)


def minutes(day, rows, shifts=None):
    router = Router(day)
    return router.minutes(no_shifts(day) if shifts is None else shifts, router.sample(counted(day, rows).for_scoring()))


def from_abbey_to(day, stop, hour=7):
    return [(day.service.platforms.index("A"), day.service.platforms.index(stop), hour, 1)]


def random_transfers(seed):
    draw, rows = random.Random(seed), {}
    for _ in range(seed % 3 * 8):
        stop = draw.choice("ABCDEF")
        routes = [draw.choice(["", "", "1", "2"]) for _ in range(2)]
        trips = [draw.choice(["", "", f"t{draw.randint(1, 9)}"]) for _ in range(2)]
        rows[stop, draw.choice([stop, stop, "B"]), *routes, *trips] = draw.choice(["0,", "1,", "2,20", "2,500", "3,"])
    return TRANSFERS + "".join(f"{key[0]},{key[1]},{rule},{','.join(key[2:])}\n" for key, rule in rows.items())


@pytest.mark.parametrize("seed", range(45))
def test_the_scan_agrees_with_a_plain_router(tmp_path, seed):
    day = random_day(tmp_path, seed, count=9, transfers=random_transfers(seed), longest_journey=[180, 45][seed % 2])
    shifts, rows = np.random.default_rng(seed).integers(-5, 6, len(day)), random_rows(day, seed)
    for earlier in np.flatnonzero(day.through >= 0):
        shifts[day.through[earlier]] = shifts[earlier]
    assert minutes(day, rows, shifts) == pytest.approx(plain_minutes(day, shifts, rows), rel=1e-5)


def test_a_journey_counts_the_wait_the_ride_and_five_minutes_for_a_change(tmp_path):
    day = day_of(tmp_path, "1 A@8:00 C@8:10", "2 C@8:12 D@8:20")
    assert minutes(day, from_abbey_to(day, "C")) == pytest.approx(30 + 10)
    assert minutes(day, from_abbey_to(day, "D")) == pytest.approx(30 + 20 + 5)
    assert minutes(day, from_abbey_to(day, "D"), np.array([0, -1])) == pytest.approx(180)


@pytest.mark.parametrize(("link", "expected"), [("", 50), (",,4,,,,t1,t2\n", 50), (",,5,,,,t1,t2\n", 180)])
def test_passengers_stay_on_board_of_a_through_run_unless_they_must_get_off(tmp_path, link, expected):
    day = day_of(tmp_path, "1 A@8:00 C@8:10", "2 C@8:11 D@8:20", blocks="xx", transfers=TRANSFERS + link)
    assert minutes(day, from_abbey_to(day, "D")) == pytest.approx(expected)


@pytest.mark.parametrize("closed", ["1,0,0,0", "0,0,0,1", "2,0,0,0"])
def test_nobody_boards_or_alights_where_that_is_not_allowed(tmp_path, closed):
    calls = f"t1,8:00:00,8:00:00,A,1,{closed[:3]}\nt1,8:10:00,8:10:00,C,2,{closed[4:]}\n"
    header = "trip_id,arrival_time,departure_time,stop_id,stop_sequence,pickup_type,drop_off_type\n"
    day = day_of(tmp_path, "1 A@8:00 C@8:10", stop_times=header + calls)
    assert minutes(day, from_abbey_to(day, "C")) == pytest.approx(180)


def test_passengers_without_an_hour_follow_the_profile(tmp_path):
    day = day_of(tmp_path, "1 A@8:00 C@8:10", rules=DayRules(hourly_profile=(0,) * 6 + (1, 3)))
    assert minutes(day, from_abbey_to(day, "C", ANY_HOUR)) == pytest.approx((100 + 3 * 40) / 4)
    both = from_abbey_to(day, "C", ANY_HOUR) + from_abbey_to(day, "C", 6)
    assert minutes(day, both) == pytest.approx((55 + 100) / 2)


def test_an_even_sample_stands_for_the_whole():
    random, sizes = np.random.default_rng(0), np.r_[500.0, 0, np.arange(40)]
    chosen, weight = even_sample(sizes, 10, random)
    assert (len(chosen), chosen[0], weight[0], weight.sum()) == (10, 0, 500, pytest.approx(sizes.sum()))


def test_the_samples_of_a_large_estimate_differ_but_weigh_the_same_passengers():
    random = np.random.default_rng(0)
    demand = EstimatedDemand(DayRules(), random.uniform(0, 20_000, (900, 2)), random.integers(1, 200, 900) * 1.0, 1.0)
    scored, searched = demand.for_scoring(), demand.for_searching(4, random)
    assert set(scored[0].origins) != set(searched[0].origins)
    assert sum(group.total for group in searched) == pytest.approx(sum(group.total for group in scored) / 4, rel=0.1)
