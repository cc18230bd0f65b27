"""An export keeps what the imported feed said: its days, exact times, time zones, fleets, links and platforms."""

import datetime
import json
from dataclasses import replace

import pytest

from lintegrate.formats.gtfs.dates import WEEKDAYS
from lintegrate.formats.gtfs.feed import read_feed
from lintegrate.gtfs.export.platforms import PlatformChoice
from lintegrate.gtfs.labels import read_feed_labels
from tests.gtfs.feeds import DATE, feed_files, table

THERE_AND_BACK = "1 A@10:00 B@10:05 C@10:12", "1 C@10:20 B@10:27 A@10:32"


def column(feed, name, key):
    return [row[key] for row in table(feed, name)]


def test_times_that_were_not_exact_stay_so(round_trip):
    files = feed_files(
        "1 A@10:00 B@ C@10:12 D@10:20",
        "2 E@10:05 B@10:10",
        frequencies="trip_id,start_time,end_time,headway_secs,exact_times\nt2,10:05:00,11:00:00,3600,0\n",
    )
    files["stop_times.txt"] = (
        files["stop_times.txt"].replace("sequence", "sequence,timepoint").replace("C,30", "C,30,0")
    )
    assert column(round_trip(files).feed, "stop_times.txt", "timepoint") == ["1", "0", "0", "1", "0", "0"]


def test_stops_keep_their_time_zones(round_trip):
    files = feed_files(*THERE_AND_BACK)
    stops = files["stops.txt"].replace("stop_lon", "stop_lon,stop_timezone")
    files["stops.txt"] = stops.replace("50.02,8.00", "50.02,8.00,Europe/Zurich").replace(
        "50.00,8.00", "50.00,8.00,Mars"
    )
    assert column(round_trip(files).feed, "stops.txt", "stop_timezone") == ["", "", "Europe/Zurich"]


def test_a_tuesday_runs_on_the_weekdays_of_its_trips(round_trip, export):
    files = feed_files(*THERE_AND_BACK, calendar_dates="service_id,date,exception_type\nweek,20260316,2\n")
    files["calendar.txt"] = files["calendar.txt"].replace("1,0,0,", "0,0,0,")
    dataset = round_trip(files).dataset
    done = export(dataset)
    assert done.days == WEEKDAYS[:4]
    assert [table(done.feed, "calendar.txt")[0][day.lower()] for day in WEEKDAYS] == list("1111000")
    assert export(dataset, days="Sat-mon, wednesday").days == ("Monday", "Wednesday", "Saturday", "Sunday")
    assert export(dataset, days="daily").days == WEEKDAYS
    assert export(dataset, first_date="2026-03-21", last_date="2026-03-22").days == WEEKDAYS
    record = json.loads((dataset.path / "basis/Feed.json").read_text())
    del record["weekdays"]
    (dataset.path / "basis/Feed.json").write_text(json.dumps(record))
    assert export(dataset).days == WEEKDAYS[:5]


def test_the_default_dates_are_not_over_and_stand_in_feed_info(round_trip, export, caplog):
    files = feed_files(*THERE_AND_BACK)
    files["calendar.txt"] = files["calendar.txt"].replace("2026", "2015")
    dataset = round_trip(files, date="2015-03-17").dataset
    done = export(dataset)
    assert done.first_date == datetime.date(2015, 3, 17)
    assert done.last_date > datetime.date.today() + datetime.timedelta(360)
    (row,) = table(done.feed, "feed_info.txt")
    assert (row["feed_publisher_name"], row["feed_end_date"]) == ("Valley Buses", f"{done.last_date:%Y%m%d}")
    assert "is over" not in caplog.text
    export(dataset, last_date="2015-12-31")
    assert "2015-12-31 is over" in caplog.text


def test_a_span_of_over_a_day_does_not_double_trips(round_trip, export, caplog):
    dataset = round_trip(feed_files(*THERE_AND_BACK)).dataset
    assert export(dataset, start="04:00", end="30:00", first_date=DATE, last_date=DATE).trips == 2 * 26
    done = export(dataset, start="04:00", end="30:00")
    assert (done.trips, done.end, "would double" in caplog.text) == (2 * 24, "28:00", True)


def test_a_bus_and_a_train_share_no_block(round_trip, export):
    routes = "route_id,route_short_name,route_type\n1,1,3\n2,S2,2\n"
    got = round_trip(
        feed_files("1 A@10:00 B@10:05", "1 B@10:10 A@10:15", "2 A@10:30 C@10:35", "2 C@10:40 A@10:45", routes=routes)
    )
    assert column(got.feed, "trips.txt", "block_id") == ["1", "1", "2", "2"]
    done = export(got.dataset)
    assert (got.done.evaluation.vehicles, done.blocks, done.scheduled_anew) == (1, 2, True)


@pytest.mark.parametrize("kind", "45")
def test_linked_trips_get_one_vehicle_unless_the_plan_parts_them(round_trip, export, caplog, kind):
    trips = "1 A@10:00 B@10:10", "2 C@10:00 B@10:05", "2 B@10:15 C@10:25", "1 B@10:20 A@10:30"
    got = round_trip(feed_files(*trips, transfers=f"from_trip_id,to_trip_id,transfer_type\nt1,t3,{kind}\n"))
    feed = read_feed(export(got.dataset, end="12:00").feed)
    links = [(feed.trips[first], feed.trips[second], row.type) for (first, second), row in feed.transfers.links.items()]
    assert [(first.route, second.route, found) for first, second, found in links] == [("1", "2", int(kind))] * 2
    day = feed.day()
    assert {(day.trips[first].id, day.trips[second].id) for first, second in day.block_links()} >= set(
        feed.transfers.links
    )

    plan = got.dataset.read_plan()
    (run,) = (run for run in plan.network.runs if run.line == read_feed_labels(got.dataset).links[0].to_line)
    timetable = plan.timetable.copy()
    timetable[run.events] += 20
    parted = export(got.dataset, plan=replace(plan.up_to(3), timetable=timetable))
    assert (read_feed(parted.feed).transfers.links, "has parted the two" in caplog.text) == ({}, True)


def test_a_new_line_takes_the_platform_of_its_direction_and_else_that_of_the_name(round_trip):
    stops = (
        "stop_id,stop_name,stop_lat,stop_lon\nA,Abbey,50.00,8.00\nC,Castle,50.02,8.00\nX,Cinema,50.0101,8.0\n"
        "N,Bridge,50.01,8.0002\nS,Bridge,50.01,7.9998\nD,Dock,50.015,8.02\nE,Elm,50.005,7.98\nF,Farm,50.0,8.03\n"
        "G,Gate,50.02,7.97\n"
    )
    trips = "1 A@10:00 N@10:05 C@10:10", "1 C@10:20 S@10:25 A@10:30", "2 F@10:00 X@10:10 G@10:20", "3 D@10:00 E@10:10"
    dataset = round_trip(feed_files(*trips, stops=stops)).dataset
    labels = read_feed_labels(dataset)
    choice = PlatformChoice(labels, dataset.instance.ptn.stops)
    stop_of = {platform: stop for stop, platforms in labels.stops.items() for platform in platforms}
    for path in ("ANC", "CSA", "ESA", "FXD", "END", "DSE"):
        assert "".join(choice.along([stop_of[platform] for platform in path])) == path
