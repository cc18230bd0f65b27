"""Plans as feeds, and both commands as a user runs them."""

import json
import math
from collections import defaultdict
from dataclasses import replace
from itertools import pairwise

import pytest
from click.testing import CliRunner

import lintegrate
from lintegrate.cli import main
from lintegrate.formats.gtfs.catalogue import Place
from lintegrate.formats.gtfs.geography import points_of
from lintegrate.formats.gtfs.times import parse_time
from lintegrate.generate.examples import write_example
from lintegrate.gtfs.labels import read_line_labels
from tests.gtfs.feeds import DATE, feed_files, table, timetable, write_zip

TRIPS = ["1 A@10:00 B@10:05-10:06 C@10:12", "1 C@10:15 B@10:22 A@10:27", "2 E@10:02 B@10:08 D@10:14"]


def planned(name, folder):
    write_example(name, folder)
    dataset = lintegrate.load_dataset(folder)
    lintegrate.write_plan(dataset, lintegrate.solve(dataset, "seq", lintegrate.Effort(iterations=200, threads=1)))
    return dataset


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    return planned("town", tmp_path_factory.mktemp("town"))


def run(*arguments, exits=0):
    result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == exits, result.output
    return result


def test_town_has_its_trips_directions_and_vehicles(town, export, caplog):
    plan, done = town.read_plan(), export(town, origin=(52.5, 13.4))
    trips = table(done.feed, "trips.txt")
    assert (len(trips), len({trip["block_id"] for trip in trips})) == (len(plan.trips), len(plan.tours))
    assert sum(trip["direction_id"] == "1" for trip in trips) == len(trips) / 2
    assert "not real" in caplog.text
    places = {
        row["stop_id"]: Place("", float(row["stop_lat"]), float(row["stop_lon"]))
        for row in table(done.feed, "stops.txt")
    }
    assert math.dist(*points_of([places["1"], places["2"]])) == pytest.approx(1.3, rel=0.3)


def test_exporting_and_importing_again_gives_the_same_departures(town, export, round_trip):
    feed = export(town, start="10:00", end="11:00", first_date=DATE).feed
    assert round_trip(feed).trips == timetable(feed)


def test_another_span_gets_a_vehicle_schedule_of_its_own(town, export):
    done = export(town, start="05:30", end="25:30")
    assert done.trips == 20 * len(town.read_plan().network.runs)
    times, blocks = defaultdict(list), defaultdict(list)
    for call in table(done.feed, "stop_times.txt"):
        times[call["trip_id"]].append(parse_time(call["departure_time"]))
    for trip in table(done.feed, "trips.txt"):
        blocks[trip["block_id"]].append(times[trip["trip_id"]])
    layovers = [later[0] - earlier[-1] for block in blocks.values() for earlier, later in pairwise(sorted(block))]
    assert min(layovers) >= 60 * town.instance.fleet.turn_over


def test_an_export_goes_on_into_a_whole_day(town, export, tmp_path):
    done = export(town, start="06:00", end="09:00")
    reply = json.loads(run("day", done.feed, "--out", tmp_path / "day", "--max-shift", "0", "--json").stdout)
    assert (reply["trips"], reply["published"]["vehicles"]) == (done.trips, done.blocks)
    assert timetable(reply["feed"]) == timetable(done.feed)


def test_athens_counts_in_six_seconds(public_data, export, round_trip):
    feed = export(public_data / "lintim-results/athens", start="10:00", end="11:00", first_date=DATE).feed
    assert round_trip(feed).trips == timetable(feed)


def test_real_positions_and_line_names_are_used_and_copied(tmp_path, export, caplog):
    dataset = planned("tiny", tmp_path / "tiny")
    geo = tmp_path / "tiny/basis/Stop.giv.geo"
    geo.write_text("".join(f"{stop}; 48.{stop}; 9.5\n" for stop in dataset.instance.ptn.stops))
    line = min(dataset.read_plan().frequencies)
    (tmp_path / "tiny/line-planning/Line-Names.lin").write_text(f"# line-id; name\n{line}; 007\n")
    run("vehicles", tmp_path / "tiny", "--out", tmp_path / "copy")
    feed = export(tmp_path / "copy", agency="Ours", timezone="Europe/Berlin", mode="tram").feed
    assert table(feed, "stops.txt")[0]["stop_lat"] == "48.1"
    assert [table(feed, "routes.txt")[0][key] for key in ("route_short_name", "route_type")] == ["007", "0"]
    assert table(feed, "agency.txt")[0]["agency_timezone"] == "Europe/Berlin"
    assert "not real" not in caplog.text
    geo.write_text("1; 48; 9\n2; 91; 9\n")
    with pytest.raises(lintegrate.InputError, match=r"(?s)no position: 3.*geo:2: latitude"):
        export(dataset)


def test_stops_without_coordinates_are_laid_out(tmp_path, export):
    planned("tiny", tmp_path)
    (tmp_path / "basis/Stop.giv").unlink()
    stops = table(export(tmp_path).feed, "stops.txt")
    assert len({(stop["stop_lat"], stop["stop_lon"]) for stop in stops}) == len(stops)


def test_a_line_that_changed_after_the_import_becomes_a_route_of_its_own(round_trip, export):
    dataset = round_trip(feed_files(*TRIPS)).dataset
    record = json.loads((dataset.path / "basis/Feed.json").read_text())
    record["patterns"]["1"]["platforms"].reverse()
    (dataset.path / "basis/Feed.json").write_text(json.dumps(record))
    assert timetable(export(dataset, end="11:00").feed) == [*TRIPS[1:], f"new-{TRIPS[0]}"]
    assert [label.name for label in read_line_labels(dataset).values()] == ["1", "1 to Abbey", "2 to Dock"]
    for text, cause in (("{", "damaged"), ('{"version": 2}', "a later version")):
        (dataset.path / "basis/Feed.json").write_text(text)
        with pytest.raises(lintegrate.InputError, match=cause):
            export(dataset)


def test_a_timetable_that_breaks_a_rule_is_not_exported(town, export):
    plan = town.read_plan()
    wrong = plan.timetable.copy()
    wrong[0] = (wrong[0] + 30) % 60
    with pytest.raises(lintegrate.InputError, match="the timetable breaks"):
        export(town, plan=replace(plan, timetable=wrong))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"start": "12:00", "end": "11:00"}, "No trip starts"),
        ({"end": "noon"}, "is no time"),
        ({"first_date": "2026-02-30"}, "is no date"),
        ({"first_date": "2026-02-02", "last_date": "2026-02-01"}, "before the first date"),
        ({"days": "workdays"}, "names no weekdays"),
        ({"days": "sun", "first_date": "2026-02-02", "last_date": "2026-02-06"}, "No date from"),
        ({"timezone": "Berlin"}, "no time zone"),
        ({"agency_url": "ours"}, "no web address"),
        ({"origin": (0, 0)}, "near 0,0"),
        ({"origin": (100, 0)}, "is no position"),
        ({"mode": "rocket"}, "no mode"),
    ],
)
def test_bad_options_are_refused(town, tmp_path, options, cause):
    with pytest.raises(lintegrate.InputError, match=cause):
        lintegrate.export_gtfs(town, tmp_path / "feed.zip", **options)
    assert list(tmp_path.iterdir()) == []


def test_the_commands_lead_from_a_feed_to_a_feed_and_spare_the_original(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    original = write_zip(tmp_path / "feed.zip", feed_files(*TRIPS)).read_bytes()
    reply = json.loads(run("import-gtfs", "feed.zip", "today", "--routes", "1,2", "--json").stdout)
    assert [reply[key] for key in ("start", "trips", "trip_minutes", "demand_is_estimate")] == ["10:00", 3, 36, True]
    assert "a period, an estimate" in run("vehicles", "today", "--out", "copy").stdout
    for command in (("import-gtfs", "feed.zip", "again"), ("export-gtfs", "again", "again.zip")):
        assert max(map(len, run(*command).stdout.splitlines())) <= 80
    advice = [line.split()[1:] for line in run("import-gtfs", "feed.zip", "better").stdout.splitlines()[-2:]]
    assert advice[0][-2:] == ["--out", "improved"] and advice[1][:3] == ["diff", "better", "improved"]
    run("report", "copy")
    assert "estimated demand" in next((tmp_path / "copy/report").glob("*.html")).read_text(encoding="utf-8")
    assert "--force" not in run("export-gtfs", "copy", "feed.zip", exits=2).stderr
    (tmp_path / "notes.zip").write_text("no feed")
    assert "--force" in run("export-gtfs", "copy", "notes.zip", exits=2).stderr
    run("export-gtfs", "copy", "notes.zip", "--force")
    assert "anew" not in run("export-gtfs", "copy", "new.zip").stdout
    assert "scheduled anew" in run("export-gtfs", "copy", "new.zip", "--start", "05:00", "--end", "23:00").stdout
    assert (tmp_path / "feed.zip").read_bytes() == original
    for _ in range(2):
        assert json.loads(run("export-gtfs", "copy", "new.zip", "--end", "11:00", "--json").stdout)["trips"] == 3
    assert timetable("new.zip") == TRIPS
    assert table("new.zip", "agency.txt")[0]["agency_name"] == "Valley Buses"
