"""A day with depots: its file, its cheapest tours against brute force, and its evaluator."""

import functools
import math
import random
from collections import Counter
from dataclasses import replace
from itertools import combinations, pairwise

import numpy as np
import pytest

from lintegrate.day.depot_runs import DepotVisits
from lintegrate.day.depot_tours import tours_from_depots, with_cheapest_depots
from lintegrate.day.evaluation import operation, violations
from lintegrate.day.plan import DayPlan, no_shifts, published_plan
from lintegrate.day.series import Series
from lintegrate.errors import InputError
from lintegrate.formats.gtfs.depots import read_depots
from lintegrate.process.budget import Budget
from lintegrate.process.result import Status
from tests.day.days import day_of, plain_link_cost, random_day

HEADER = "depot_id,name,lat,lon,places,routes\n"
PLACES = {"A": (50.0, 8.0), "B": (50.01, 8.0), "C": (50.02, 8.0), "D": (50.01, 8.02), "E": (50.01, 7.98)}
KM_FROM_A_TO_C = 1.3 * 2.2239


def with_depots(day, folder, rows, header=HEADER):
    (folder / "depots.csv").write_text(header + rows, encoding="utf-8")
    return replace(day, depots=read_depots(folder / "depots.csv", day.feed))


def solved(day, **limits):
    return tours_from_depots(day, no_shifts(day), Budget(threads=1), **limits)


def plain_tour_cost(day, depot, trips, shifts):
    """The cost of a tour by the manual's rules, or infinity. Its depot lies at the stop that it is named after."""
    rules, calls, first_call = day.rules, day.service.calls, day.service.first_call
    home = day.position[list(day.service.platforms).index(depot.place.name)]

    def run(stop):
        straight = math.dist(home, day.position[stop])
        km = 0 if straight <= rules.same_place else rules.detour * straight / 1000
        return 3600 * km / rules.empty_speed, km * (rules.empty_km_cost + rules.hour_cost / rules.empty_speed)

    if depot.routes and any(day.service.trips[trip].route not in depot.routes for trip in trips):
        return math.inf
    if any(day.through[trip] not in (-1, later) for trip, later in pairwise([*trips, -1])):
        return math.inf
    cost = rules.vehicle_cost + run(day.origin[trips[0]])[1] + run(day.destination[trips[-1]])[1]
    for earlier, later in pairwise(trips):
        if (link := plain_link_cost(day, earlier, later, shifts)) is None:
            return math.inf
        (back, back_cost), (out, out_cost) = run(day.destination[earlier]), run(day.origin[later])
        free = max(day.end[earlier] + day.rest[earlier], calls.departure[first_call[earlier + 1] - 1])
        stay = calls.arrival[first_call[later]] - out - free - back + 60 * (shifts[later] - shifts[earlier])
        if day.is_bus[earlier] and stay >= 60 * rules.depot_stay:
            link = min(link, back_cost + out_cost + rules.route_change_cost * (day.route[earlier] != day.route[later]))
        cost += link
    return cost + rules.hour_cost * sum(day.end[trip] - day.start[trip] for trip in trips) / 3600


def least_cost(day, shifts, cap):
    tour_cost = functools.cache(lambda depot, trips: plain_tour_cost(day, day.depots[depot], trips, shifts))

    @functools.cache
    def rest(left, places, vehicles):
        costs = (
            cost
            + rest(tuple(t for t in left[1:] if t not in more), (*places[:k], room - 1, *places[k + 1 :]), vehicles - 1)
            for size in range(len(left) * (vehicles > 0))
            for more in combinations(left[1:], size)
            for k, room in enumerate(places)
            if room and (cost := tour_cost(k, (left[0], *more))) < math.inf
        )
        return min(costs, default=math.inf) if left else 0

    in_order = sorted(range(len(day)), key=lambda trip: (day.start[trip] + 60 * shifts[trip], day.end[trip]))
    return rest(tuple(in_order), tuple(9 if own.places is None else own.places for own in day.depots), cap)


def test_the_tours_agree_with_brute_force(tmp_path):
    seen = Counter()
    for seed in range(70):
        draw = random.Random(seed)
        day = random_day(tmp_path, seed, depot_stay=draw.choice([3, 10]))
        stops = [stop for stop in day.service.platforms if stop in PLACES]
        rows = (
            "{},{},{},{},{},{}\n".format(
                *(key, stop, *PLACES[stop]), draw.choice(["", 1, 2, 2, 3]), draw.choice(["", "", "", "1 2", "2 3"])
            )
            for key, stop in enumerate(draw.choices(stops, k=draw.randint(1, 3)))
        )
        day = with_depots(day, tmp_path, "".join(rows))
        series = Series.of([day])
        shifts = np.random.default_rng(seed).integers(series.earliest, series.latest + 1)[series.of_trips[0]]
        cap = None
        while True:
            result, least = tours_from_depots(day, shifts, Budget(threads=1), cap), least_cost(day, shifts, cap or 9)
            if math.isinf(least):
                assert result.status is Status.INFEASIBLE and result.reason, seed
                seen["impossible"] += cap is None
                break
            assert (result.status, result.objective) == (Status.OPTIMAL, pytest.approx(least)), seed
            assert violations([day], series, [result.solution]) == [], seed
            vehicles = len(result.solution.tours(day))
            seen.update(
                capped=cap is not None, returns=DepotVisits.of(day, result.solution).goes_to_depot.sum() > vehicles
            )
            if not (cap := vehicles - 1):
                break
    assert min(seen[kind] for kind in ("impossible", "capped", "returns")) >= 2, seen


def test_a_bus_goes_back_in_a_long_gap_only_if_that_is_cheaper(tmp_path):
    day, run = day_of(tmp_path, "1 A@7:00 C@7:30", "1 C@15:00 A@15:30"), KM_FROM_A_TO_C * (1 + 40 / 25)
    near, far = (with_depots(day, tmp_path, f"1,,{latitude},8,,\n") for latitude in (50, 49.92))
    assert solved(near).objective == pytest.approx(300 + 40 + 2 * run, abs=0.01)
    assert solved(far).objective == pytest.approx(300 + 40 + 40 + 8 * run, abs=0.01)
    assert operation(near, solved(near).solution).empty_km == pytest.approx(2 * KM_FROM_A_TO_C, abs=0.001)


def test_trips_that_are_not_planned_need_no_depot(tmp_path):
    day = with_depots(day_of(tmp_path, "1 A@7:00 A@7:30", "2 C@7:10 A@7:40", planned={"1"}), tmp_path, "1,,50,8,1,1\n")
    result = solved(day)
    assert (result.objective, result.solution.depots.tolist()) == (320, [0, -1])
    assert violations([day], Series.of([day]), [result.solution]) == []


@pytest.mark.parametrize(
    ("rows", "reason"),
    [
        ("N,,50,8,1,\nS,,50,8,1,\n", "The trips need at least 3 vehicles, but there is room for only 2."),
        ("N,,50,8,1,\nS,,50,8,,2\n", "only depot 'N' can serve need at least 2 vehicles, but there is room for only 1"),
        ("N,,50,8,,1\n", "No vehicle can get from a depot to trip 't3' and back."),
    ],
)
def test_too_few_places_are_refused_with_the_bound(tmp_path, rows, reason):
    day = day_of(tmp_path, "1 A@7:00 C@7:30", "1 A@7:10 C@7:40", "2 A@7:20 C@7:50")
    assert reason in solved(with_depots(day, tmp_path, rows)).reason


@pytest.mark.parametrize(
    ("depots", "rule"),
    [
        (None, "has no depot"),
        ([0, 1, 1], "is followed by a trip of another depot"),
        ([1, 0, 1], "may not serve its route"),
        ([0, 0, 0], "has too few places"),
    ],
)
def test_the_evaluator_finds_each_broken_rule(tmp_path, depots, rule):
    day = day_of(tmp_path, "1 A@7:00 C@7:30", "2 A@7:10 C@7:40", "1 C@8:00 A@8:30")
    day = with_depots(day, tmp_path, "N,,50,8,1,\nS,,50,8,,2\n")

    def found(depots):
        plan = DayPlan(no_shifts(day), np.array([2, -1, -1]), depots and np.array(depots))
        return " ".join(violations([day], Series.of([day]), [plan]))

    assert rule in found(depots) and not found([0, 1, 0])


def test_the_operators_blocks_get_the_nearest_depots_that_have_room(tmp_path):
    day = day_of(tmp_path, "1 A@7:00 A@7:30", "1 B@7:10 A@7:40", "1 C@7:20 C@7:50", blocks="xyz")
    for places, expected in ((("", ""), [0, 0, 1]), ((1, 2), [0, 1, 1]), ((1, 1), [0, 0, 1])):
        own = with_depots(day, tmp_path, "A,,50,8,{},\nC,,50.02,8,{},\n".format(*places))
        assert with_cheapest_depots(own, published_plan(own)).depots.tolist() == expected


def test_the_file_may_be_written_as_a_spreadsheet_saves_it(tmp_path):
    day = day_of(tmp_path, "1 A@7:00 C@7:30", "2 A@7:10 C@7:40")
    header = "\ufeffOur depots\r\nLongitude;Latitude;Depot_ID;Routes;Capacity\r\n"
    first, second = with_depots(day, tmp_path, "8,01;50,5;007;1, 2;12\r\n;;;;\r\n8;50;B\r\n", header).depots
    assert (first.id, first.place.latitude, first.places, first.routes) == ("007", 50.5, 12, {"1", "2"})
    assert (second.place.name, second.places, second.routes) == ("B", None, None)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "there is no column depot_id or lat or lon"),
        ("1,North,50,8,,\n", ":1: there is no column depot_id"),
        (HEADER, "the file has 0 depots"),
        (HEADER + "1,,50,8,,\n1,,50,8,,\n", ":3: depot '1' is already in line 2"),
        (HEADER + ",North,50,8,,\n", ":2: depot_id is empty"),
        (HEADER + "1,,nan,8,,\n", ":2: lat cannot be 'nan'"),
        (HEADER + "1,,8,50,,\n", "lat and lon are not swapped"),
        (HEADER + "1,,50,8,1.000,\n", ":2: places cannot be '1.000'"),
        (HEADER + "1,,50,8,-1,\n", ":2: places cannot be '-1'"),
        (HEADER + "1,,50,8,,1 99\n", ":2: the feed has no route '99'"),
        (HEADER + "1,,50,8,,1,2\n", ":2: the row has 7 cells"),
    ],
)
def test_a_bad_file_is_refused_with_its_line(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        with_depots(day_of(tmp_path, "1 A@7:00 C@7:30"), tmp_path, text, header="")
