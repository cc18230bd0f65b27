"""What a scenario does to a timetable, as the feed that goes back shows it."""

import datetime
import itertools
import json

import gtfs_guru
import pandas as pd
import pytest
from click.testing import CliRunner

import lintegrate
from lintegrate.cli import main
from lintegrate.day.scenarios import placing
from lintegrate.formats.gtfs.feed import read_feed
from lintegrate.formats.gtfs.times import short_time
from lintegrate.report.day.difference import difference_summary
from tests.day.days import STOPS, feed_of
from tests.gtfs.feeds import DATE, feed_files, shifted, table, timetable, with_column, write_zip

OUT, BACK = "1 A@8:00 B@8:10 C@8:20", "1 C@8:30 B@8:40 A@8:50"
OTHER = "2 D@8:00 E@8:15"
FRIDAY, SATURDAY = "2026-03-20", "2026-03-21"
FOUR_CHANGES = (
    {"route": "3", "headway": 20, "from": "07:00", "to": "19:00"},
    {"route": "4", "remove": True},
    {"route": "2", "running_time": "+10%"},
    {
        "route": "Campus, “north”",
        "stops": ["117", "market square", "Harbour"],
        "headway": 30,
        "from": "7:00",
        "to": "9:00",
    },
)


def every(minutes, count, *trips):
    return [shifted(trip, minutes * number) for number in range(count) for trip in trips]


def scenario_file(folder, *changes):
    keys = ("".join(f"{key} = {json.dumps(value)}\n" for key, value in change.items()) for change in changes)
    (path := folder / "scenario.toml").write_text("version = 1\n" + "".join(f"[[change]]\n{own}" for own in keys))
    return path


@pytest.fixture
def what_if(tmp_path):
    """Plans these changes on a feed or on some trips. `diff` must find the same in the feed that goes back."""

    def plan(feed, *changes, date=DATE, **options):
        feed = feed_of(tmp_path, *feed) if isinstance(feed, list) else feed
        outcome = lintegrate.plan_day(
            feed, tmp_path / "out", date=date, scenario=scenario_file(tmp_path, *changes), **options
        )
        new, found = tmp_path / "out/feed.zip", outcome.as_json()
        again = lintegrate.diff(feed, new, date=found["date"]).as_json()
        for side, key in itertools.product(("before", "after"), ("vehicles", "cost", "minutes")):
            assert options.keys() - {"lock"} or again[side][key] == pytest.approx(found[side][key])
        assert errors(new) <= errors(feed)
        return outcome, new

    return plan


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    path = tmp_path_factory.mktemp("example") / "feed"
    assert CliRunner().invoke(main, ["example", "feed", str(path)]).exit_code == 0
    return path


def errors(feed):
    return {notice.code for notice in gtfs_guru.validate(str(feed)).errors()}


def trips_on(feed, date=DATE):
    """Each trip as its route, stops, times, headsign and block."""
    day = read_feed(feed).day(datetime.date.fromisoformat(date))
    times = (tuple(day.calls.departure[day.calls_of(number)].tolist()) for number in range(len(day.trips)))
    return sorted(
        (trip.route, trip.platforms, own, trip.headsign, trip.block) for trip, own in zip(day.trips, times, strict=True)
    )


def departures(feed, stop, route="1", date=DATE):
    found = (times[0] for own, stops, times, *_ in trips_on(feed, date) if (own, stops[0]) == (route, stop))
    return " ".join(map(short_time, sorted(found)))


def summary(outcome):
    return " ".join(difference_summary(outcome).split())


def test_the_four_changes_together_leave_all_else_as_it_was(what_if, example):
    outcome, new = what_if(example, *FOUR_CHANGES)

    def untouched(feed):
        return [trip[:-1] for trip in trips_on(feed) if trip[0] in "156"]

    assert untouched(new) == untouched(example) != []
    assert all(trips_on(new, date) == trips_on(example, date) for date in (FRIDAY, SATURDAY))
    assert {trip[0] for trip in trips_on(new)} == {*"12356", "Campus___north_"}
    for stop in {stops[0] for route, stops, *_ in trips_on(new) if route == "3"}:
        starts = [times[0] for route, stops, times, *_ in trips_on(new) if (route, stops[0]) == ("3", stop)]
        within = sorted(start for start in starts if 7 * 3600 <= start < 19 * 3600)
        assert [later - earlier for earlier, later in itertools.pairwise(within)] == [1200] * 35
    signs = {
        (row["trip_headsign"], row["direction_id"], row["shape_id"])
        for row in table(new, "trips.txt")
        if row["route_id"] == "3"
    }
    assert signs == {("Airfield Business Park", "0", "3-out"), ("Market Square", "1", "3-back")}
    assert table(new, "routes.txt")[-1]["route_long_name"] == "Campus, “north”"

    found = json.loads(new.with_name("day.json").read_text())
    assert (found["today"], found["new"]) == (found["before"], found["after"])
    blocks = pd.read_csv(new.with_name("blocks.csv")).query("kind == 'trip'")
    in_feed = {row["trip_id"]: row["block_id"] for row in table(new, "trips.txt")}
    assert len(blocks) == len(trips_on(new)) and blocks.block_id.nunique() == found["after"]["vehicles"]
    assert [in_feed[trip] for trip in blocks.trip_id] == list(blocks.block_id)
    changed = pd.read_csv(new.with_name("moved-trips.csv"))
    assert (changed.old_departure.isna().sum(), changed.new_departure.isna().sum()) == (
        found["trips_added"],
        found["trips_removed"],
    )
    assert "All other trips stay" in summary(outcome) and new.with_name("report.html").exists()


def test_the_seed_and_the_threads_do_not_count(example, tmp_path):
    path = scenario_file(tmp_path, *FOUR_CHANGES)
    efforts = (lintegrate.Effort(seed=1, threads=1), lintegrate.Effort(seed=2, threads=2))
    one, other = (lintegrate.plan_day(example, effort=effort, scenario=path).as_json() for effort in efforts)
    assert one == other


def test_all_weekdays_get_the_same_rhythm(what_if, example):
    outcome, new = what_if(example, *FOUR_CHANGES, date=[DATE, FRIDAY])

    def edited(date):
        return [
            trip[:3] for trip in trips_on(new, date) if trip[0] not in "1256" and 7 * 3600 <= trip[2][0] < 19 * 3600
        ]

    assert len(outcome.days) == 2 and edited(DATE) == edited(FRIDAY) != []
    assert trips_on(new, SATURDAY) == trips_on(example, SATURDAY)


def test_a_headway_copies_the_nearest_trip_and_lengthens_the_service(what_if):
    trips = ["1 A@08:00:00 B@ C@08:20:00", "1 A@09:00:00 B@ C@09:30:00"]
    _, new = what_if(trips, {"route": "1", "headway": 20, "from": "7:40", "to": "9:30"}, lock=["1"])
    times = [("07:40", "08:00"), ("08:00", "08:20"), ("08:20", "08:40"), ("08:40", "09:10"), ("09:20", "09:50")]
    assert timetable(new) == sorted([*(f"1 A@{start} B@ C@{end}" for start, end in times), "1 A@09:00 B@ C@09:30"])


def test_a_later_change_wins_in_its_hours(what_if):
    peak, gap = {"headway": 10, "from": "9:00", "to": "9:30"}, {"remove": True, "from": "10:15", "to": "10:45"}
    _, new = what_if(every(60, 4, OUT), *({"route": "1"} | own for own in ({"headway": 30}, peak, gap)), lock=["1"])
    assert departures(new, "A") == "08:00 08:30 09:00 09:10 09:20 09:30 10:00 11:00"


def test_hours_alone_cut_the_service_or_go_on_at_its_headway(what_if):
    _, new = what_if(every(60, 3, OUT, BACK), {"route": "1", "from": "8:45", "to": "12:15"})
    assert (departures(new, "A"), departures(new, "C")) == ("09:00 10:00 11:00 12:00", "09:30 10:30 11:30")


def test_no_trip_leaves_before_midnight(what_if):
    _, new = what_if(
        ["1 A@0:00-0:02 C@0:20", "1 A@0:58-1:00 C@1:18"], {"route": "1", "headway": 2, "to": "0:07"}, lock=["1"]
    )
    assert departures(new, "A") == "00:02 00:04 00:06 01:00"


@pytest.mark.parametrize(("change", "times"), [("+12%", "B@08:11 C@08:22"), ("-4 min", "B@08:08 C@08:16")])
def test_running_times_stay_on_whole_minutes_and_blank_ones_blank(what_if, change, times):
    trips = ["1 A@8:00 D@ B@8:10 C@8:20", "1 A@09:00:00 C@09:20:00"]
    _, new = what_if(trips, {"route": "1", "running_time": change, "to": "9:00"}, lock=["1"])
    assert timetable(new) == [f"1 A@08:00 D@ {times}", "1 A@09:00 C@09:20"]


def test_through_runs_of_one_route_are_copied_and_stretched_as_one(what_if, tmp_path):
    feed = feed_of(tmp_path, *every(60, 2, OUT, "1 C@8:20 A@8:40"), blocks="xxxx")
    outcome, new = what_if(feed, {"route": "1", "headway": 30, "running_time": "+25%"}, lock=["1"])
    assert (departures(new, "A"), departures(new, "C")) == ("08:00 08:30 09:00", "08:25 08:55 09:25")
    assert outcome.after.scored.score.operation.vehicles == 2 and "Through-runs" not in summary(outcome)


def test_trips_that_seldom_run_through_and_odd_ones_do_not_double_a_headway(what_if, tmp_path):
    trips = [OUT, "1 C@8:20 B@8:30 A@8:40", *every(60, 4, shifted(OUT, 60), shifted(BACK, 60)), "1 D@9:05 E@9:10"]
    _, new = what_if(
        feed_of(tmp_path, *trips, blocks="xx"), {"route": "1", "headway": 30, "from": "8:00", "to": "10:00"}
    )
    assert [sum(time < "10" for time in departures(new, stop).split()) for stop in "ACD"] == [4, 4, 1]


def test_a_published_link_may_not_get_tighter(what_if, tmp_path):
    feed = feed_of(tmp_path, OUT, "2 C@8:22 D@8:40", blocks="xx")
    outcome, _ = what_if(feed, {"route": "1", "running_time": "+1 min"}, lock=["1"])
    assert outcome.after.scored.score.operation.vehicles == 2
    outcome, new = what_if(feed, {"route": "1", "running_time": "+1 min"})
    assert outcome.after.scored.score.operation.vehicles == 1 and departures(new, "A") == "07:59"


def test_a_tram_keeps_its_published_way_between_two_terminals_while_there_is_time(what_if, tmp_path):
    routes = "route_id,route_short_name,route_type\n1,1,0\n"
    feed = feed_of(tmp_path, OUT, "1 B@8:40 A@8:50", blocks="xx", routes=routes)
    for change, vehicles in (("+10 min", 1), ("+15 min", 2)):
        outcome, _ = what_if(feed, {"route": "1", "running_time": change}, lock=["1"])
        assert outcome.after.scored.score.operation.vehicles == vehicles
        assert ("Only buses run empty" in summary(outcome)) == (vehicles == 2)


def test_a_rare_way_keeps_its_place_and_is_not_copied(what_if):
    school, short = "1 A@9:02 B@9:12 C@9:22 D@9:32", "1 B@7:10 C@7:20"
    trips = [short, OUT, school, *every(60, 5, shifted(OUT, 120))]
    _, new = what_if(trips, {"route": "1", "headway": 30, "to": "10:00"}, lock=["1"])
    ways = [(short_time(times[0]), "".join(stops)) for _, stops, times, *_ in trips_on(new) if times[0] < 36000]
    assert sorted(ways) == [
        ("07:10", "BC"),
        ("07:30", "ABC"),
        ("08:00", "ABC"),
        ("08:30", "ABC"),
        ("09:00", "ABCD"),
        ("09:30", "ABC"),
    ]


def test_a_new_route_takes_published_times_or_its_speed(what_if):
    """D lies 1.81 km from C, which with the detour takes 14 minutes at 10 km/h. Only A to C is published, not back."""
    shuttle = {"route": "S", "stops": ["Abbey", "C", "dock"], "headway": 60, "from": "7:00", "to": "7:01", "speed": 10}
    _, new = what_if([OUT, "2 A@8:00 C@8:45"], shuttle)
    assert timetable(new)[2:] == ["S A@07:00 C@07:20 D@07:34", "S D@07:00 C@07:14 A@07:34"]


def test_a_new_route_stops_on_the_right_side_of_the_street(what_if, tmp_path):
    feed = feed_of(tmp_path, OUT, "1 C@8:30 b@8:42 A@8:50", stops=STOPS + "b,Bridge,50.01,8.0002\n")
    _, new = what_if(feed, {"route": "S", "stops": ["Bridge", "Castle"], "headway": 60, "from": "7:00", "to": "7:01"})
    assert timetable(new)[2:] == ["S B@07:00 C@07:10", "S C@07:00 b@07:12"]


def test_a_new_route_serves_passengers_whom_no_trip_served(what_if, tmp_path):
    (demand := tmp_path / "demand.csv").write_text("from_stop_id,to_stop_id,passengers,hour\nD,E,1,8\n")
    outcome, _ = what_if(
        [OUT], {"route": "S", "stops": ["D", "E"], "headway": 10, "from": "7:00", "to": "10:00"}, demand=demand
    )
    assert (outcome.before.scored.score.minutes, outcome.after.scored.score.minutes) == pytest.approx((180, 5 + 11))


@pytest.mark.parametrize("cells", [0, 10**9], ids=["descent", "all combinations"])
def test_the_placing_needs_the_fewest_vehicles_of_all_rhythms(tmp_path, monkeypatch, cells):
    """With a rest of 3 minutes, two vehicles suffice only if the return trip leaves just 23 minutes after the other."""
    monkeypatch.setattr(placing, "_EXHAUSTIVE_CELLS", cells)
    path = scenario_file(tmp_path, {"route": "1", "headway": 23, "from": "8:00", "to": "11:50"})
    feed = feed_of(tmp_path, *every(60, 4, OUT, BACK))
    placed, locked = (lintegrate.plan_day(feed, scenario=path, lock=lock) for lock in ([], ["1"]))
    assert (placed.after.scored.score.operation.vehicles, locked.after.scored.score.operation.vehicles) == (2, 3)
    assert placed.placings[0].first == placed.placings[1].first


def test_the_placing_meets_a_connection(what_if, tmp_path):
    (demand := tmp_path / "demand.csv").write_text("from_stop_id,to_stop_id,passengers,hour\nA,D,1,8\n")
    shuttle = {"route": "S", "stops": ["C", "D"], "headway": 30, "from": "8:00", "to": "10:00"}
    _, new = what_if(every(30, 3, OUT), shuttle, demand=demand, value_of_time=10_000)
    assert departures(new, "C", "S") == "08:22 08:52 09:22 09:52"


def test_rows_that_name_a_removed_trip_go_and_a_copy_has_no_part_in_its_transfers(what_if, tmp_path):
    files = feed_files(OUT, "2 C@8:25 D@8:40", "3 D@8:45 E@8:55", "3 D@9:45 E@9:55")
    files = with_column(files, "trips.txt", "trip_short_name", "101 201 301 302")
    files["transfers.txt"] = "from_stop_id,to_stop_id,from_trip_id,to_trip_id,transfer_type\nC,C,t1,t2,1\nD,D,t2,t3,4\n"
    files["feed_info.txt"] = "feed_publisher_name,feed_publisher_url,feed_lang\nUs,https://example.org,en\n"
    files["translations.txt"] = "table_name,field_name,language,translation,record_id\ntrips,trip_headsign,de,Ulme,t3\n"
    feed = write_zip(tmp_path / "feed.zip", files)
    outcome, new = what_if(feed, {"route": "1", "headway": 30, "to": "9:00"}, {"route": "3", "remove": True})
    assert [row["to_trip_id"] for row in table(new, "transfers.txt")] == ["t2"] and table(new, "translations.txt") == []
    assert [row["trip_short_name"] for row in table(new, "trips.txt")] == ["101", "201", ""]
    assert departures(new, "A") == "08:00 08:30"
    assert "Through-runs that are cut, so that passengers cannot stay on board: 1." in summary(outcome)


def test_a_promised_through_run_that_cannot_hold_leaves_the_feed(what_if, tmp_path):
    transfers = "from_stop_id,to_stop_id,from_trip_id,to_trip_id,transfer_type\nC,C,t1,t2,4\n"
    _, new = what_if(
        feed_of(tmp_path, OUT, "2 C@8:20 D@8:40", transfers=transfers), {"route": "1", "running_time": "+50%"}
    )
    assert table(new, "transfers.txt") == []


@pytest.mark.parametrize("exact", [0, 1])
def test_frequencies_that_change_become_trips(what_if, tmp_path, exact):
    rows = f"trip_id,start_time,end_time,headway_secs,exact_times\nt1,9:00:00,11:00:00,1800,{exact}\n"
    feed = feed_of(tmp_path, OUT, OTHER, frequencies=rows + "t2,9:00:00,10:00:00,1800,0\n")
    outcome, new = what_if(feed, {"route": "1", "headway": 20, "from": "10:00", "running_time": "+10%"}, lock=["1"])
    assert departures(new, "A") == "09:00 09:30 10:00 10:20 10:40"
    assert [times[-1] - times[0] for route, _, times, *_ in trips_on(new) if route == "1"] == [1200] * 2 + [1320] * 3
    assert [row["trip_id"] for row in table(new, "frequencies.txt")] == ["t2"]
    assert "have become trips with exact times" in summary(outcome)


def test_other_trips_move_only_with_a_max_shift(what_if):
    trips, change = [OUT, "2 C@8:26 D@8:40", "3 D@8:41 E@8:55"], {"route": "1", "remove": True}
    assert what_if(trips, change)[0].after.scored.score.operation.vehicles == 2
    outcome, _ = what_if(trips, change, max_shift=2, effort=lintegrate.Effort(iterations=500, threads=1))
    assert outcome.after.scored.score.operation.vehicles == 1
    assert "Without --max-shift it has 2 vehicles" in summary(outcome)


def test_depots_serve_a_scenario_and_two_feeds(what_if, tmp_path):
    (depots := tmp_path / "depots.csv").write_text("depot_id,name,lat,lon,places,routes\nG,Garage,50.0,8.05,3,1\n")
    shuttle = {"route": "S", "stops": ["D", "E"], "headway": 60, "from": "8:00", "to": "8:01"}
    outcome, new = what_if([OUT], shuttle, depots=depots)
    found = outcome.as_json()
    assert [(own["today"], own["new"]) for own in found["depots"]] == [(1, 3)] and found["before"]["empty_km"] > 9
    depots.write_text("depot_id,name,lat,lon,places\nG,Garage,50.0,8.05,3\n")
    assert lintegrate.diff(tmp_path / "feed.zip", new, depots=depots).as_json()["after"]["cost"] == pytest.approx(
        found["after"]["cost"]
    )
    depots.write_text("depot_id,name,lat,lon,places\nG,Garage,50.0,8.05,2\n")
    with pytest.raises(lintegrate.InputError, match=r"does not fit the depots.*only 2 places"):
        lintegrate.diff(tmp_path / "feed.zip", new, depots=depots)


@pytest.mark.parametrize("limit", ["--max-vehicles", "--depots"])
def test_a_scenario_beyond_the_fleet_writes_nothing(tmp_path, limit):
    (depots := tmp_path / "depots.csv").write_text("depot_id,name,lat,lon,places\nG,Garage,50.0,8.05,1\n")
    path = scenario_file(tmp_path, {"route": "1", "headway": 10})
    arguments = [feed_of(tmp_path, OUT, shifted(OUT, 60)), "--scenario", path, "--out", tmp_path / "out", limit]
    arguments = ["day", *map(str, arguments), str(depots) if limit == "--depots" else "1"]
    result = CliRunner().invoke(main, arguments)
    assert result.exit_code == 1 and ("the depots have only 1" in result.stdout or "--max-vehicles 1" in result.stdout)
    assert json.loads(CliRunner().invoke(main, [*arguments, "--json"]).stdout)["status"] == "no plan"
    assert not (tmp_path / "out/feed.zip").exists()


def test_routes_that_are_not_planned_cannot_change_and_some_trip_must_be_left(tmp_path):
    feed, path = feed_of(tmp_path, OUT, OTHER), scenario_file(tmp_path, {"route": "1", "remove": True})
    for routes, words in ((["2"], "route '1' is not planned"), (["1"], "no trip is left to plan")):
        with pytest.raises(lintegrate.InputError, match=words):
            lintegrate.plan_day(feed, scenario=path, routes=routes)
