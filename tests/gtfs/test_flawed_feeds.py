"""Feeds as they really come: saved in odd ways, with faulty rows, or not usable at all."""

import zipfile

import pytest

import lintegrate
from lintegrate.formats.gtfs import members
from lintegrate.gtfs.labels import LineLabel, read_line_labels
from tests.gtfs.feeds import STOPS, feed_files, table, write_zip

TRIPS = ["1 A@10:00 B@10:05 C@10:12", "2 E@10:02 B@10:08 D@10:14"]


def upside_down(text):
    header, *rows = text.splitlines()
    return "\n".join([header, *reversed(rows)])


SAVED_FORMS = {
    "byte-order mark and CRLF": lambda text: "\ufeff" + text.replace("\n", "\r\n"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "spaces": lambda text: text.replace(",", " ,\t ").replace("\n", " \n\n"),
    "quotes": lambda text: "\n".join('"' + row.replace(",", '", "') + '"' for row in text.splitlines()),
    "semicolons": lambda text: text.replace(",", ";").replace("50.", "50,"),
    "a title and trailing commas": lambda text: "Our timetable\n" + text.replace("\n", ",,\n"),
    "unsorted rows": upside_down,
}


@pytest.mark.parametrize("form", SAVED_FORMS)
def test_saved_forms_give_the_same_trips(round_trip, form):
    got = round_trip({name: SAVED_FORMS[form](text) for name, text in feed_files(*TRIPS).items()})
    assert (got.trips, sum(got.done.left_out.values())) == (TRIPS, 0)


def test_a_folder_inside_the_zip_and_a_plain_folder(round_trip, tmp_path):
    feed = write_zip(tmp_path / "nested.zip", feed_files(*TRIPS), "My feed/")
    with zipfile.ZipFile(feed, "a") as archive:
        archive.writestr("__MACOSX/My feed/stops.txt", b"\0\1")
        archive.extractall(tmp_path / "unpacked")
    assert round_trip(feed).trips == round_trip(tmp_path / "unpacked").trips == TRIPS


def test_ids_and_names_stay_text(round_trip):
    names = {"007": "=1+1", "7": 'Mill; "Old" #2', "NA": "1,200", "1e3": "Töölö,\nnorth", "#N/A": "[x]"}
    rows = (
        f'{key},"{name.replace(chr(34), 2 * chr(34))}",50.0{place},8\n'
        for place, (key, name) in enumerate(names.items())
    )
    trip = "01 007@10:00 7@10:05 NA@10:09 1e3@10:12 #N/A@10:15"
    routes = "route_id,route_short_name,route_type,route_color\n01,+4; #a,3,001E10\n"
    got = round_trip(feed_files(trip, stops="stop_id,stop_name,stop_lat,stop_lon\n" + "".join(rows), routes=routes))
    names["1e3"] = "Töölö, north"
    assert got.trips == [trip]
    assert [stop.name for stop in got.dataset.instance.ptn.stops.values()] == list(names.values())
    assert {row["stop_id"]: row["stop_name"] for row in table(got.feed, "stops.txt")} == names
    assert read_line_labels(got.dataset) == {1: LineLabel("+4; #a to [x]", "#001E10", "01")}


def test_faulty_rows_are_named_and_counted_and_the_rest_is_taken(round_trip, caplog):
    files = feed_files("1 A@10:00 Z@10:02 B@soon C@10:12", TRIPS[1], "2 A@10:30 B@10:20", "2 A@10:40")
    files["stops.txt"] += "A,Second Abbey,51,8\nF,Farm, north,50,8\n"
    files["trips.txt"] += "9,week,t5\n1,never,t6\n1,week,t1\n"
    files["stop_times.txt"] += "t7,10:00,10:00,A,1\nt2,10:08,10:08,B,20\n"
    got = round_trip(files)
    assert got.trips == ["1 A@10:00 B@10:06 C@10:12", TRIPS[1]]
    assert got.done.left_out == {"trips": 4, "calls": 2, "rows": 4}
    for warning in (
        "stops.txt:7: stop_id 'A' is already in line 2",
        "stops.txt:8: the row has 5 cells",
        "trips.txt:5: trip 't4' has fewer than two calls",
        "trips.txt:6: route_id '9' is unknown",
        "trips.txt:7: service_id 'never' is in no calendar",
        "stop_times.txt:3: stop_id 'Z' is unknown",
        "stop_times.txt:4: 'soon' is no time",
        "stop_times.txt:10: trip 't3' goes back in time, from 10:30:00 to 10:20:00",
        "stop_times.txt:12: trip_id 't7' is unknown",
    ):
        assert warning in caplog.text


def test_a_stray_quote_swallows_no_row(round_trip):
    got = round_trip(feed_files(*TRIPS, stops=STOPS.replace("Abbey", '"Abbey').replace("Dock", '"Dock"')))
    assert (got.trips, got.done.stops) == (TRIPS, 5)


def test_a_feed_with_validator_errors_gives_an_export_without(round_trip):
    stops = """stop_id,stop_name,stop_lat,stop_lon,location_type,parent_station
    A,,50.00,8,0,gone
    B,Bridge,0,0,0,
    C,Castle,50.02,8,1,D
    D,Dock,50.02,8,0,C
    E,Elm Park,50.01,7.98,0,S
    S,Station,,,1,
    """
    routes = "route_id,route_type,route_color\n1,bus,red\n2,3,#00ff00\n"
    got = round_trip(feed_files(*TRIPS, stops=stops, routes=routes, agency="agency_name,agency_url\nOurs,ours\n"))
    assert got.trips == TRIPS
    assert {row["stop_id"]: row["stop_lat"] for row in table(got.feed, "stops.txt")}["B"] == "50.01"


def test_everything_that_is_missing_is_named_at_once(round_trip):
    with pytest.raises(lintegrate.InputError) as error:
        round_trip(feed_files(*TRIPS, routes=None, calendar=None, stops="stop_id\nA\n", trips=b"\xff\xfe\0"))
    assert [fault.file.name for fault in error.value.faults] == ["routes.txt", "feed.zip", "stops.txt", "trips.txt"]


def test_what_is_no_feed_is_refused_and_nothing_is_written(tmp_path, monkeypatch):
    whole = write_zip(tmp_path / "whole.zip", feed_files(*TRIPS))
    (tmp_path / "cut.zip").write_bytes(whole.read_bytes()[:300])
    (tmp_path / "damaged.zip").write_bytes(whole.read_bytes().replace(b"Abbey", b"Abbez"))
    write_zip(tmp_path / "outer.zip", {"bus.zip": whole.read_bytes()})
    write_zip(tmp_path / "two.zip", {"bus/stops.txt": STOPS, "rail/stops.txt": STOPS})
    causes = {"cut": "cannot be opened", "damaged": "cannot be read", "outer": "such as bus.zip", "two": "bus, rail"}
    for name, cause in (causes | {"absent": "no such file"}).items():
        with pytest.raises(lintegrate.InputError, match=cause):
            lintegrate.import_gtfs(tmp_path / f"{name}.zip", tmp_path / "out")
    monkeypatch.setattr(members, "MAX_FILE_BYTES", 100)
    with pytest.raises(lintegrate.InputError, match=r"stops.txt: the file has \d+ bytes, and the limit is 100"):
        lintegrate.import_gtfs(whole, tmp_path / "out")
    assert not (tmp_path / "out").exists()
