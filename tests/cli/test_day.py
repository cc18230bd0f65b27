"""`lintegrate day`, as a planner runs it on the example feed."""

import csv
import datetime
import json
import signal
import subprocess
import sys
import zipfile
from pathlib import Path

import gtfs_guru
import numpy as np
import pytest

import lintegrate
from lintegrate.formats.gtfs.feed import read_feed
from tests.conftest import SHARED
from tests.day.days import feed_of

TUESDAY = "2026-03-17"
SEARCH = ("--iterations", 6000, "--threads", 2)


@pytest.fixture
def feed(run):
    run("example", "feed", "feed.zip")
    return Path("feed.zip")


def starts(path, date=TUESDAY):
    """The route and the start of each trip on a date, by its id."""
    return {
        trip.id: (trip.route, trip.start) for trip in read_feed(Path(path)).day(datetime.date.fromisoformat(date)).trips
    }


def moved_routes(date=TUESDAY):
    old, new = starts("feed.zip", date), starts("out/feed.zip", date)
    return {route for route, _ in set(old.values()) ^ set(new.values())}


def test_the_example_gets_cheaper_and_faster_and_its_feed_can_be_published(feed, ask):
    reply = ask("day", feed, "--out", "out", "--date", TUESDAY, *SEARCH)
    today, new = reply["today"], reply["new"]
    assert reply["vehicles_bound"] <= new["vehicles"] < today["vehicles"] <= reply["published"]["vehicles"]
    assert (new["cost"] < today["cost"], new["minutes"] < today["minutes"]) == (True, True)
    assert new["late_percent"] <= today["late_percent"] + 1
    assert (reply["demand_is_estimate"], reply["weekdays_left"], moved_routes("2026-03-20")) == (
        True,
        ["Friday"],
        set(),
    )
    assert gtfs_guru.validate(reply["feed"]).error_count == 0

    old, written = starts(feed), starts(reply["feed"])
    with Path("out/moved-trips.csv").open(encoding="utf-8-sig") as file:
        listed = {row["trip_id"]: 60 * int(row["shift_minutes"]) for row in csv.DictReader(file)}
    assert listed == {key: written[key][1] - start for key, (_, start) in old.items() if written[key][1] != start}
    assert len(listed) == reply["trips_moved"] > 0
    again = ask("day", reply["feed"], "--out", "again", "--date", TUESDAY, "--max-shift", 0)
    for name in ("vehicles", "cost", "minutes"):
        assert again["published"][name] == pytest.approx(new[name])


@pytest.mark.long
def test_the_independent_checker_agrees(feed, ask):
    if not (checker := SHARED / "tools/check_day.py").exists():
        pytest.skip("the checker is not in ../shared/tools")
    reply = ask("day", feed, "--out", "out", "--date", TUESDAY, *SEARCH)
    second = json.loads(subprocess.check_output([sys.executable, checker, feed, TUESDAY, reply["feed"]]))
    assert second["violations"] == []
    for plan in ("today", "new"):
        assert (reply[plan]["vehicles"], reply[plan]["cost"]) == (
            second[plan]["vehicles"],
            pytest.approx(second[plan]["cost"], abs=0.01),
        )
        assert reply[plan]["minutes"] == pytest.approx(second[plan]["minutes"], rel=0.03)


def test_the_same_seed_and_iterations_give_the_same_feed(feed):
    effort = lintegrate.Effort(iterations=2000, threads=2, seed=3)
    outcomes = [lintegrate.plan_day(feed, out, effort, date=TUESDAY) for out in ("one", "two")]
    assert outcomes[0].days[0].trips_moved > 0
    assert Path("one/feed.zip").read_bytes() == Path("two/feed.zip").read_bytes()


def test_weekdays_move_alike_and_none_gets_worse(feed, ask):
    reply = ask("day", feed, "--out", "out", "--date", "weekdays", *SEARCH)
    assert (len(reply["days"]), reply["weekdays_left"]) == (2, [])
    for day in reply["days"]:
        assert day["trips_moved"] > 0
        assert all(day["new"][name] <= day["today"][name] for name in ("vehicles", "cost", "minutes"))
    old, new = ([set(starts(path, day["date"]).values()) for day in reply["days"]] for path in (feed, reply["feed"]))
    assert len(new[0] & new[1]) == len(old[0] & old[1]) > 0
    assert (gtfs_guru.validate(reply["feed"]).error_count, moved_routes("2026-03-21")) == (0, set())


def test_locked_routes_and_those_not_chosen_stay(feed, ask):
    routes = sorted(read_feed(feed).routes)
    ask("day", feed, "--out", "out", "--date", TUESDAY, "--lock", ",".join(routes[:3]), *SEARCH)
    assert set() < moved_routes() <= set(routes[3:])
    reply = ask("day", feed, "--out", "out", "--date", TUESDAY, "--routes", routes[-1], *SEARCH)
    assert moved_routes() <= {routes[-1]}
    assert reply["trips"] < len(starts(feed))


def test_a_cap_below_the_bound_is_refused_and_nothing_is_written(feed, run):
    text = run("day", feed, "--out", "out", "--max-vehicles", 3, exits=1).stdout
    assert "No plan can keep to --max-vehicles 3" in text
    assert not Path("out").exists()


def test_counted_demand_is_used_and_a_high_value_of_time_favours_it(tmp_path, ask):
    feed = feed_of(tmp_path, "1 A@7:00 C@7:20", "1 C@7:40 A@8:00")
    Path("counts.csv").write_text("from_stop_id,to_stop_id,passengers,hour\nA,C,100,6\nA,E,5,6\n")
    options = ("day", feed, "--out", "out", "--demand", "counts.csv", "--iterations", 3000)
    cheap, fast = (ask(*options, "--value-of-time", value) for value in (0, 1000))
    assert (cheap["demand_is_estimate"], cheap["today"]["minutes"]) == (False, pytest.approx(50))
    assert "5 passengers are left out" in cheap["warnings"][0]
    assert cheap["new"]["cost"] <= fast["new"]["cost"] <= fast["today"]["cost"]
    assert fast["new"]["minutes"] <= cheap["new"]["minutes"] <= cheap["today"]["minutes"]


def test_trips_without_exact_times_need_vehicles_but_stay_as_they_are(tmp_path, ask):
    rows = "trip_id,start_time,end_time,headway_secs,exact_times\nt1,07:00:00,08:00:00,600,0\n"
    feed = feed_of(tmp_path, "1 A@7:00 C@7:20 A@7:40", frequencies=rows)
    reply = ask("day", feed, "--out", "out")
    assert (reply["trips"], reply["trips_moved"], reply["new"]["vehicles"], reply["vehicles_bound"]) == (6, 0, 5, 5)
    with zipfile.ZipFile(reply["feed"]) as written:
        assert written.read("frequencies.txt").decode() == rows


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--date", "1999-01-01"), "no trip runs on 1999-01-01"),
        (("--date", "soon"), "--date"),
        (("--max-shift", "31"), "max_shift cannot be 31"),
        (("--set", "vehicle_costs=1"), "Did you mean vehicle_cost?"),
        (("--set", "hour_cost=nan"), "hour_cost cannot be nan"),
        (("--set", "hourly_profile=0,0"), "hourly_profile cannot be used"),
        (("--set", "hourly_profile=1e308,1e308"), "hourly_profile cannot be used"),
        (("--value-of-time", "1e308"), "value of time cannot be"),
        (("--lock", "99"), "no route '99'"),
        (("--demand", "missing.csv"), "missing.csv"),
    ],
)
def test_bad_input_is_named_and_leaves_nothing(feed, run, options, message):
    assert message in run("day", feed, "--out", "out", *options, exits=2).stderr
    assert not Path("out").exists()


def test_the_feed_that_is_read_is_never_replaced(feed, run):
    run("day", feed, "--out", "out", "--max-shift", 0)
    assert "lies in the output folder" in run("day", "out/feed.zip", "--out", "out", exits=2).stderr


def test_a_day_that_is_too_large_is_refused(feed, run, monkeypatch):
    monkeypatch.setattr("lintegrate.day.problem.MOST_TRIPS", 100)
    assert "the limit is 100" in run("day", feed, "--out", "out", exits=2).stderr


def test_ctrl_c_writes_the_best_plan_so_far(feed):
    command = [sys.executable, "-m", "lintegrate", "day", feed, "--out", "out", "--iterations", "1000000000", "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        next(line for line in process.stderr if " vehicles, cost " in line)
        process.send_signal(signal.SIGINT)
        reply = json.loads(process.communicate()[0])
    assert (process.returncode, Path(reply["feed"]).is_file()) == (130, True)
    assert np.less_equal(
        *([reply[plan][name] for name in ("vehicles", "cost", "minutes")] for plan in ("new", "today"))
    ).all()


@pytest.mark.parametrize("second", ["2 C@0:12 D@0:30", "2 C@24:09 D@24:30"])
def test_linked_trips_that_no_block_can_hold_keep_their_times(tmp_path, ask, second):
    rows = "from_trip_id,to_trip_id,transfer_type\nt1,t2,4\n"
    feed = feed_of(tmp_path, "1 A@24:00 C@24:10", second, "1 C@23:49 A@23:59", transfers=rows)
    reply = ask("day", feed, "--out", "out", "--iterations", 100)
    assert "'t1' and 't2' in line 2. They keep their times" in reply["warnings"][0]
    assert {key for key, trip in starts(feed).items() if starts(reply["feed"])[key] != trip} == {"t3"}


def test_the_summary_names_overlapping_blocks_and_claims_no_search_that_did_not_run(tmp_path, run):
    feed = feed_of(tmp_path, "1 A@8:00 B@9:30", "1 B@8:10 A@8:20", blocks="xx")
    done = run("day", feed, "--out", "out", "--time-limit", 0.001)
    summary = " ".join(done.stdout.split())
    assert "1 trip leaving before the previous one arrives, such as 't2' in block 'x'" in summary
    assert "No time was left for the search" in done.stderr
    assert [words for words in ("price of sequentiality", "has not seen") if words in summary] == []
