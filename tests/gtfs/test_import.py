"""The published timetable arrives in the dataset as it is, and no plan can gain by breaking it."""

import datetime
import logging
from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st

import lintegrate
from lintegrate.gtfs import importing
from lintegrate.gtfs.lines import _evenly_spaced
from lintegrate.lines.construction import build_event_network
from lintegrate.transit.lines import departure_offset
from tests.gtfs.feeds import DATE, STOPS, feed_files, shifted, table, write_zip

OUT, BACK = "1 A@10:00 B@10:05 C@10:12", "1 C@10:15 B@10:22 A@10:27"
CROSSING = "2 E@10:02 B@10:08 D@10:14"


def test_the_trips_that_start_in_the_period_are_its_runs(round_trip, caplog):
    inside = [OUT, "1 A@10:30 B@10:35 C@10:42", "1 A@10:59 B@11:04 C@11:11", BACK]
    got = round_trip(feed_files(*inside, shifted(OUT, -1), shifted(OUT, 60)))
    assert got.trips == sorted(inside)
    assert (got.done.trips, got.done.trip_minutes, got.done.twins) == (4, 48, 1)
    assert sorted(got.dataset.read_plan().frequencies.values()) == [1, 1, 2]
    assert {message[:25] for message in caplog.messages} == {"The timetable is hardly p", "The demand is an estimate"}


def test_a_route_whose_headway_does_not_divide_the_period_is_named(round_trip, caplog):
    regular = [shifted(OUT, minutes) for minutes in range(0, 150, 15)]
    feed = feed_files(*regular, *(shifted(CROSSING, minutes) for minutes in range(0, 150, 25)))
    with caplog.at_level(logging.INFO, "lintegrate"):
        assert round_trip(feed).done.twins == 4
    assert "Some trips have no twin, on route_id '2'. " in caplog.text


@given(st.lists(st.integers(0, 11), min_size=1, max_size=15))
def test_every_departure_is_in_one_evenly_spaced_group(starts):
    groups = list(_evenly_spaced(starts, 12))
    assert Counter(start for group in groups for start in group) == Counter(starts)
    for group in groups:
        offsets = [departure_offset(place + 1, len(group), 12) for place in range(len(group))]
        assert [(start - group[0]) % 12 for start in group] == offsets


def test_no_line_can_take_the_faster_times_of_another(round_trip):
    got = round_trip(feed_files("1 A@10:00 B@10:09-10:15 C@10:25", "2 A@10:20 B@10:23 C@10:26"), extra_dwell=1)
    network = build_event_network(got.dataset.instance, {1: 1, 2: 1})
    lower, upper = (
        [bounds[run.activities].tolist() for run in network.runs]
        for bounds in (network.activities.lower, network.activities.upper)
    )
    assert (lower, upper) == ([[9, 6, 10], [3, 0, 3]], [[9, 7, 10], [3, 1, 3]])


def test_new_lines_cannot_drop_trips(round_trip):
    got = round_trip(feed_files(OUT, shifted(OUT, 30), BACK, CROSSING))
    assert lintegrate.solve(got.dataset, "lines").evaluation.f1 == got.done.trip_minutes


def test_a_search_from_the_published_plan_mends_a_missed_connection(round_trip, tmp_path):
    """At first the only passengers wait 57 minutes at Bridge. A change needs 2, and counts 5 more."""
    (tmp_path / "demand.csv").write_text("from_stop_id,to_stop_id,passengers\nE,C,1000\n")
    settings = {"lintegrate_origin_wait_factor": 0}
    got = round_trip(feed_files(OUT, CROSSING), demand=tmp_path / "demand.csv", demand_factor=0.1, settings=settings)
    assert got.done.evaluation.f3_rerouted == 100 * (6 + 57 + 5 + 7)
    effort = lintegrate.Effort(iterations=2000, threads=1, method="search")
    better = lintegrate.solve(got.dataset, "int 2-4", effort, keep=True, start=got.dataset.read_plan())
    assert better.evaluation.f3_rerouted == 100 * (6 + 2 + 5 + 7)


def test_seconds_are_kept_in_the_coarsest_unit_that_fits(round_trip):
    trip = "1 A@10:00:20 B@10:05-10:05:40 C@10:12"
    got = round_trip(feed_files(trip))
    assert (got.trips, got.done.time_units_per_minute, got.dataset.instance.period) == ([trip], 3, 180)


def test_loops_and_stops_that_are_served_twice(round_trip):
    trips = [
        "1 A@10:00 B@10:04 D@10:09 C@10:14 B@10:18 A@10:22",
        "1 A@10:30 B@10:34 C@10:38 D@10:43 B@10:48 A@10:52",
        "2 E@10:00 B@10:05 B@10:07 E@10:12",
    ]
    got = round_trip(feed_files(*trips))
    assert got.trips == trips
    assert got.done.evaluation.unserved == 0


def test_frequencies_repeat_a_template_until_before_their_end(round_trip):
    rows = "trip_id,start_time,end_time,headway_secs\nt1,09:00:00,10:20:00,1200\nt1,10:30:00,12:00:00,900\n"
    got = round_trip(feed_files("1 A@0:00 B@0:05", frequencies=rows))
    assert got.trips == ["1 A@10:00 B@10:05", "1 A@10:30 B@10:35", "1 A@10:45 B@10:50"]


def test_times_past_midnight_and_a_trip_longer_than_the_period(round_trip, caplog):
    got = round_trip(feed_files("1 A@24:10 B@25:45 C@26:00", "2 A@23:50 B@00:05"), start="23:45", period=30)
    assert got.trips == ["1 A@24:10 B@25:45 C@26:00", "2 A@23:50 B@24:05"]
    assert "stop_times.txt:6: the clock of trip 't2' starts again at midnight" in caplog.text


def test_blank_times_are_interpolated_by_distance(round_trip):
    stops = STOPS + "F,Farm,50.04,8.00\n"
    assert round_trip(feed_files("1 A@10:00 B@ C@ F@10:08", stops=stops)).trips == ["1 A@10:00 B@10:02 C@10:04 F@10:08"]
    calls = "trip_id,arrival_time,departure_time,stop_id,stop_sequence,shape_dist_traveled\n"
    calls += "t1,10:00:00,,A,1,0\nt1,,,B,2,9\nt1,,10:10:00,C,3,10\n"
    assert round_trip(feed_files(OUT, stop_times=calls)).trips == ["1 A@10:00 B@10:09 C@10:10"]


def test_calendar_dates_alone_and_the_default_date_and_start(round_trip):
    dates = "service_id,date,exception_type\nweek,20260314,1\nweek,20260316,1\nweek,20260318,1\n"
    files = feed_files(shifted(BACK, -120), OUT, shifted(OUT, 60), calendar=None, calendar_dates=dates)
    done = round_trip(files, date=None, start=None).done
    assert (done.date, done.start) == (datetime.date(2026, 3, 18), "10:00")


def test_a_day_without_service_is_refused_with_one_that_has_some(round_trip):
    files = feed_files(OUT, calendar_dates="service_id,date,exception_type\nweek,20260317,2\n")
    with pytest.raises(lintegrate.InputError, match=f"no trip runs on {DATE}.*such as 2026-01-01"):
        round_trip(files)
    with pytest.raises(lintegrate.InputError, match=r"no trip starts from 07:00 to 08:00.*from 10:00 to 10:00"):
        round_trip(feed_files(OUT), start="7:00")


def test_platforms_join_by_station_and_else_by_distance(round_trip):
    """P1 and P2 are 330 m apart in one station. A2 is 22 m from A. N1 to N3 follow each other at 55 m."""
    stops = """stop_id,stop_name,stop_lat,stop_lon,location_type,parent_station
    P,Central,50.1,8,1,
    P1,Central 1,50.1,8,0,P
    P2,Central 2,50.103,8,0,P
    A,Abbey,50,8,,
    A2,Abbey,50.0002,8,,
    N1,North 1,50.2,8,,
    N2,North 2,50.2005,8,,
    N3,North 3,50.2010,8,,
    """
    files = feed_files("1 A@10:00 P1@10:10 N1@10:20 N2@10:21 N3@10:22", "1 P2@10:30 A2@10:40", stops=stops)
    got = round_trip(files)
    assert [stop.name for stop in got.dataset.instance.ptn.stops.values()] == [
        "Central",
        "Abbey",
        "North 1",
        "North 2",
        "North 3",
    ]
    assert {row["stop_id"]: row["parent_station"] for row in table(got.feed, "stops.txt")}["P2"] == "P"
    assert got.trips[1] == "1 P2@10:30 A2@10:40"
    assert round_trip(files, merge_distance=0).done.stops == 6


def test_directions_are_inferred_where_the_feed_has_none(round_trip):
    ring = ("2 A@10:01 D@10:05 C@10:10 E@10:15 A@10:20", "2 A@10:31 E@10:35 C@10:40 D@10:45 A@10:50")
    got = round_trip(feed_files(OUT, BACK, *ring))
    directions = [(row["route_id"], row["direction_id"]) for row in table(got.feed, "trips.txt")]
    assert directions == [("1", "0"), ("2", "0"), ("1", "1"), ("2", "1")]


def test_a_vehicle_returns_from_a_route_that_runs_one_way(round_trip):
    assert round_trip(feed_files(OUT)).done.evaluation.vehicles == 1


def test_the_turn_over_is_no_longer_than_in_the_operators_own_blocks(round_trip):
    """Otherwise today's plan would seem to need a second vehicle, and a search would seem to save it."""
    loop = "1 A@10:00 B@10:15 A@10:29"
    trips = "route_id,service_id,trip_id,block_id\n1,week,t1,bus\n1,week,t2,bus\n"
    got = round_trip(feed_files(loop, shifted(loop, 30), trips=trips))
    assert (got.dataset.instance.fleet.turn_over_by_stop, got.done.evaluation.vehicles) == ({1: 1}, 1)


def test_a_timed_transfer_stays_a_connection(round_trip, tmp_path):
    (tmp_path / "demand.csv").write_text("E,C,1\n")
    files = feed_files(OUT, "2 E@10:00 B@10:05", transfers="from_stop_id,to_stop_id,transfer_type\nB,B,1\n")
    assert round_trip(files, demand=tmp_path / "demand.csv").done.evaluation.f3_rerouted == 5 + 0 + 5 + 7


def test_restrictions_on_boarding_are_followed_and_exported(round_trip):
    calls = "trip_id,arrival_time,departure_time,stop_id,stop_sequence,pickup_type\n"
    calls += "t1,10:00:00,10:00:00,A,1,0\nt1,10:05:00,10:05:00,B,2,1\nt1,10:09:00,10:09:00,C,3,1\n"
    got = round_trip(feed_files(OUT, stop_times=calls))
    assert got.dataset.instance.timetabling.no_boarding == {(1, 1)}
    assert [row["pickup_type"] for row in table(got.feed, "stop_times.txt")] == ["", "1", "1"]


def test_routes_and_modes_select(round_trip, caplog):
    files = feed_files(OUT, CROSSING, routes="route_id,route_short_name,route_type\n1,X,3\n2,U,401\n")
    assert round_trip(files, modes=["metro"]).trips == [CROSSING]
    assert round_trip(files, routes=["X"]).trips == [OUT]
    assert "several modes" not in caplog.text
    assert round_trip(files).trips == [OUT, CROSSING]
    assert "several modes (bus, metro)" in caplog.text
    with pytest.raises(lintegrate.InputError, match=r"No route is of the mode ferry\. Choose among bus, metro"):
        round_trip(files, modes=["ferry"])
    with pytest.raises(lintegrate.InputError, match="no route '9'"):
        round_trip(files, routes=["9"])


def test_demand_is_scaled_and_those_who_cannot_travel_are_counted(round_trip, tmp_path, caplog):
    (tmp_path / "demand.csv").write_text("passengers;to_stop_id;from_stop_id\n10,5;C;A\n8;D;A\n")
    got = round_trip(feed_files(OUT), demand=tmp_path / "demand.csv", demand_factor=2)
    demand = got.dataset.instance.demand
    assert (demand.origin.tolist(), demand.destination.tolist(), demand.total) == ([1], [3], 21)
    assert "16 passengers a period are left out" in caplog.text
    assert "estimate" not in caplog.text


def test_all_faults_of_the_demand_are_named(round_trip, tmp_path):
    (tmp_path / "demand.csv").write_text("from,to,passengers\nA,B,many\nA,C,1\nA,Z,1\nA,C,2\nB,C,-1\n")
    with pytest.raises(lintegrate.InputError) as error:
        round_trip(feed_files(OUT), demand=tmp_path / "demand.csv")
    assert [fault.line for fault in error.value.faults] == [2, 4, 5, 6]


def test_settings_replace_the_plausible_values_but_not_the_facts(round_trip):
    assert round_trip(feed_files(OUT), settings={"vs_vehicle_costs": 7}).dataset.instance.fleet.vehicle_cost == 7
    with pytest.raises(lintegrate.InputError, match="The import sets period_length itself"):
        round_trip(feed_files(OUT), settings={"period_length": 30})


def test_a_period_beyond_the_limits_is_refused(round_trip, monkeypatch):
    monkeypatch.setattr(importing, "MAX_CALLS", 5)
    with pytest.raises(lintegrate.InputError, match=r"make 6 calls.*--modes"):
        round_trip(feed_files(OUT, BACK))


def test_a_folder_with_files_is_left_alone(tmp_path):
    feed = write_zip(tmp_path / "feed.zip", feed_files(OUT))
    with pytest.raises(lintegrate.InputError, match="not a new or empty folder"):
        lintegrate.import_gtfs(feed, tmp_path)
    assert list(tmp_path.iterdir()) == [feed]


@pytest.mark.parametrize(
    ("name", "date", "trips", "minutes"),
    [("bart", "2018-06-05", 60, 3108), ("cairns", "2014-05-27", 39, 1782), ("kuopio", "2016-10-26", 50, 1976)],
)
@pytest.mark.long
def test_public_feeds(round_trip, public_data, name, date, trips, minutes):
    got = round_trip(public_data / "gtfs" / f"{name}.zip", date=date)
    assert (got.done.trips, got.done.trip_minutes, len(got.trips)) == (trips, minutes, trips)
    assert round_trip(got.feed, date=date).trips == got.trips
