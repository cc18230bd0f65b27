"""Which trips move together and how far, and that the evaluator finds each broken rule."""

from dataclasses import replace

import numpy as np
import pytest

from lintegrate.day.evaluation import late_percent, violations
from lintegrate.day.plan import DayPlan, no_shifts
from lintegrate.day.rules import DayRules
from lintegrate.day.series import Series
from lintegrate.day.tracks import trains_brought_close
from lintegrate.day.trips import links_of
from tests.day.days import day_of
from tests.gtfs.feeds import shifted

TRIP = "1 A@7:00 C@7:10"
TRANSFERS = "from_stop_id,to_stop_id,transfer_type,from_trip_id,to_trip_id\n"


@pytest.mark.parametrize(
    ("starts", "series"),
    [
        ((0, 20, 60), [0, 1, 0]),
        ((0, 20, 40, 55), [0, 0, 0, 1]),
        ((0, 20, 45), [0, 1, 2]),
        ((0, 70, 140), [0, 1, 2]),
    ],
)
def test_a_clock_face_and_an_even_headway_make_a_series(tmp_path, starts, series):
    day = day_of(tmp_path, *(shifted(TRIP, start) for start in starts))
    assert Series.of([day]).of_trips[0].tolist() == series


def test_both_trips_of_a_through_run_move_together(tmp_path):
    trips = TRIP, "2 C@7:11 D@7:20", "3 D@7:22 E@7:30", "4 E@7:50 A@8:00"
    day = day_of(tmp_path, *trips, blocks="xxx", transfers=TRANSFERS + ",,5,t3,t4\n")
    assert (Series.of([day]).of_trips[0].tolist(), day.through.tolist()) == ([0, 0, 1, 1], [1, -1, 3, -1])


def test_no_trip_moves_to_before_midnight_and_locked_routes_stay(tmp_path):
    series = Series.of([day_of(tmp_path, "1 A@0:02-0:03 C@0:10", "2 A@7:00 C@7:10")], locked_routes={"2"})
    assert (series.earliest.tolist(), series.latest.tolist()) == ([-2, 0], [5, 0])


def test_the_span_of_a_route_can_be_kept(tmp_path):
    day = day_of(tmp_path, *(shifted(TRIP, start) for start in (0, 20, 45)), rules=DayRules(keep_span=True))
    series = Series.of([day])
    assert (series.earliest.tolist(), series.latest.tolist()) == ([-5, -5, 0], [0, 5, 5])


@pytest.mark.parametrize(("row", "promised"), [("C,C,1,,", [(0, 1, 3)]), ("C,C,1,t1,t3", [(0, 2, 9)]), ("C,C,0,,", [])])
def test_a_row_for_a_stop_promises_only_its_short_waits(tmp_path, row, promised):
    trips = TRIP, "2 C@7:13 D@7:20", "3 C@7:19 E@7:30"
    series = Series.of([day_of(tmp_path, *trips, transfers=f"{TRANSFERS}{row}\n")])
    assert list(zip(series.feeder, series.connecting, series.spare, strict=True)) == promised


@pytest.mark.parametrize(
    ("shifts", "following", "broken"),
    [
        ([0, 0, 0, 0, 0], [1, -1, 3, -1, -1], None),
        ([0, 0, -2, 0, 0], [1, -1, -1, -1, -1], "does not move with its series"),
        ([0, 0, 0, 6, 0], [1, -1, -1, -1, -1], "moves too far"),
        ([0, 0, 1, 0, 1], [1, -1, -1, -1, -1], "timed transfer is lost or gets longer"),
        ([0, 0, -4, 0, -4], [1, -1, -1, -1, -1], "timed transfer is lost or gets longer"),
        ([0, 0, 0, 0, 0], [-1, -1, -1, -1, -1], "cut off from its through-run"),
        ([0, 0, 0, -1, 0], [1, -1, 3, -1, -1], "cannot reach"),
        ([0, 0, 0, 0, 0], [1, 4, 4, -1, -1], "run by two vehicles"),
    ],
)
def test_the_evaluator_names_each_broken_rule(tmp_path, shifts, following, broken):
    trips = TRIP, "1 C@7:10 D@7:20", "2 C@7:13 E@7:30", "2 E@7:33 A@7:50", "2 C@8:13 E@8:30"
    day = day_of(tmp_path, *trips, blocks="xx", transfers=TRANSFERS + "C,C,1,t1,t3\n")
    found = violations([day], Series.of([day]), [DayPlan(np.array(shifts), np.array(following))])
    assert [broken in line for line in found] == [True] * (broken is not None)


def test_a_trip_is_late_as_often_as_the_delay_before_it_outlasts_the_layover(tmp_path):
    day = day_of(tmp_path, "1 A@7:00 C@8:40", "1 C@8:42 A@9:00", blocks="xx")
    late = late_percent(day, DayPlan(no_shifts(day), np.array([1, -1])), simulated_days=20_000)
    assert late == pytest.approx(100 * np.exp(-(2 + 3) / 5) / 2, rel=0.03)


@pytest.mark.parametrize(("route_type", "shift", "close"), [(1, -3, 1), (1, -5, 1), (1, -2, 0), (3, -3, 0)])
def test_trains_that_now_follow_each_other_closely_are_counted_once(tmp_path, route_type, shift, close):
    trips = "1 A@7:00 B@7:05 C@7:10", "1 A@7:04 B@7:09 C@7:14", "1 C@7:01 B@7:05 A@7:10"
    day = day_of(tmp_path, *trips, routes=f"route_id,route_short_name,route_type\n1,1,{route_type}\n")
    assert trains_brought_close(day, np.array([0, 0, shift])) == close


def test_a_short_working_does_not_stand_for_the_first_or_last_full_trip(tmp_path):
    trips = "1 A@6:50 B@6:55", TRIP, shifted(TRIP, 25), "1 A@7:45 B@7:50"
    series = Series.of([day_of(tmp_path, *trips, rules=DayRules(keep_span=True))])
    assert (series.earliest.tolist(), series.latest.tolist()) == ([-5, -5, 0, 0], [0, 0, 5, 5])


def test_a_link_between_templates_joins_the_departures_that_meet(tmp_path):
    rows = "trip_id,start_time,end_time,headway_secs,exact_times\n"
    rows += "t1,07:00:00,07:40:00,600,1\nt2,07:21:00,07:50:00,1200,1\n"
    day = day_of(tmp_path, TRIP, "2 C@7:21 D@7:30", frequencies=rows, transfers=TRANSFERS + ",,4,t1,t2\n")
    earlier, later = links_of(day.through)
    assert ((day.end[earlier] // 60).tolist(), (day.start[later] // 60).tolist()) == ([440, 460], [441, 461])
    assert len(Series.of([day])) == 1


def test_the_recovery_can_be_scaled_beyond_the_range_of_its_setting(tmp_path):
    day = day_of(tmp_path, TRIP, rules=DayRules(recovery=100))
    assert replace(day, recovery_factor=1.5).rest.tolist() == [900]
