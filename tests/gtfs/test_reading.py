"""The reader gives a whole service day as the feed means it, and names what it can hardly mean."""

import datetime

import pytest

import lintegrate
from lintegrate.formats.gtfs import tables
from lintegrate.formats.gtfs.feed import read_feed
from lintegrate.formats.gtfs.times import parse_date, parse_time, short_time
from tests.gtfs.feeds import DATE, STOPS, feed_files, with_column, write_zip

DAY = datetime.date.fromisoformat(DATE)
OUT, CROSSING = "1 A@10:00 B@10:05 C@10:12", "2 E@10:02 B@10:08 D@10:14"
WEEKS = "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date\n"
CALLS = "trip_id,arrival_time,departure_time,stop_id,stop_sequence\n"


@pytest.fixture
def read(tmp_path):
    return lambda files: read_feed(write_zip(tmp_path / "feed.zip", files))


def written(day):
    """The trips of a day in the form that `feed_files` takes."""

    def call(row):
        times = dict.fromkeys(short_time(int(each[row])) for each in (day.calls.arrival, day.calls.departure))
        return f"{day.platforms[day.calls.platform[row]]}@{'-'.join(times)}"

    rows = range(len(day.calls))
    return [" ".join([trip.route, *map(call, rows[day.calls_of(number)])]) for number, trip in enumerate(day.trips)]


def days_with_trips(feed):
    return [day for number in range(-100, 300) if feed.trips_on(day := DAY + datetime.timedelta(number))]


def test_a_day_keeps_ids_and_the_times_at_both_ends(read):
    files = with_column(feed_files(CROSSING, "1 A@9:58-10:00 B@ C@10:12-10:15"), "trips.txt", "block_id", "k -")
    day = read(with_column(files, "stop_times.txt", "pickup_type", "0 1 2 3 - 9")).day(DAY)
    assert written(day) == ["1 A@09:58-10:00 B@10:06 C@10:12-10:15", CROSSING]
    assert [(trip.id, trip.block, trip.start, trip.end) for trip in day.trips] == [
        ("t2", "", 36_000, 36_720),
        ("t1", "k", 36_120, 36_840),
    ]
    assert day.calls.is_timed.tolist() == [True, False, True, True, True, True]
    assert day.calls.may_board.tolist() == [True, True, True, True, False, False]
    assert day.calls.line.tolist() == [5, 6, 7, 2, 3, 4]


def test_repetitions_know_their_template_and_whether_they_are_exact(read, caplog):
    rows = "trip_id,start_time,end_time,headway_secs,exact_times\nt1,6:00,7:00,1800,1\nt1,7:00,7:10,600,\n"
    day = read(feed_files("1 A@0:00 B@0:05", frequencies=rows)).day(DAY)
    assert written(day) == ["1 A@06:00 B@06:05", "1 A@06:30 B@06:35", "1 A@07:00 B@07:05"]
    assert [(trip.id, trip.is_repeated, trip.is_exact) for trip in day.trips[1:]] == [
        ("t1", True, True),
        ("t1", True, False),
    ]
    assert caplog.messages == []


def test_a_flaw_is_named_once_for_all_days(read, caplog):
    feed = read(feed_files("1 A@10:00 Z@10:02 C@10:12"))
    assert written(feed.day(DAY)) == written(feed.day(DAY + datetime.timedelta(1))) == ["1 A@10:00 C@10:12"]
    assert (len(caplog.messages), feed.files.left_out["calls"]) == (1, 1)


def test_calendar_dates_add_and_remove_days(read):
    dates = "service_id,date,exception_type\nweek,20260317,2\nweek,20260321,1\n"
    feed = read(feed_files(OUT, calendar=WEEKS + "week,1,1,1,0,0,0,0,20260316,20260322\n", calendar_dates=dates))
    assert [day.day for day in days_with_trips(feed)] == [16, 18, 21]


@pytest.mark.parametrize(
    ("extra", "trips"),
    [
        ("1,1,1,1,1,1,1,20260310,20260310", 1),  # A fair.
        ("1,1,1,1,1,1,1,20260105,20260118", 1),  # Two weeks of festival.
        ("0,0,0,1,0,0,0,20260101,20261231", 1),  # A market on every Thursday.
        ("1,1,1,1,1,0,0,20260401,20260630", 2),  # A school term.
    ],
)
def test_the_default_date_is_a_usual_weekday(read, extra, trips):
    files = feed_files(OUT, CROSSING, trips="route_id,service_id,trip_id\n1,week,t1\n2,extra,t2\n")
    files["calendar.txt"] += f"extra,{extra}\n"
    day = read(files).day()
    assert (len(day.trips), day.date.weekday() in (1, 2, 3)) == (trips, True)


def test_a_day_outside_the_feeds_own_dates_is_named_and_is_no_default(read, caplog):
    feed = read(feed_files(OUT, feed_info="feed_lang,feed_start_date,feed_end_date\nen,20260601,20260630\n"))
    assert (feed.day().date, caplog.messages) == (datetime.date(2026, 6, 2), [])
    feed.day(DAY), feed.day(datetime.date(2026, 7, 1))
    assert f"the feed begins on 2026-06-01, after {DATE}" in caplog.text
    assert "feed_info.txt: the feed ends on 2026-06-30, before 2026-07-01" in caplog.text


FIRST = ["t1,10:00,10:00,A,1", "t1,10:05,10:05,B,2", "t1,10:12,10:12,C,3"]
LONGER = ["t1,10:20,10:20,C,1", "t1,10:25,10:25,B,2", "t1,10:30,10:30,A,3", "t1,10:40,10:40,D,4"]


@pytest.mark.parametrize("second", [LONGER, LONGER[:2]])
@pytest.mark.parametrize("order", [list, lambda rows: sorted(rows, key=lambda row: row[-1])])
def test_two_trips_with_one_id_are_not_spliced(read, caplog, second, order):
    assert written(read(feed_files(OUT, stop_times=CALLS + "\n".join(order(FIRST + second)))).day(DAY)) == [OUT]
    assert "a second trip with the id 't1'" in caplog.text


@pytest.mark.parametrize(
    ("files", "warning"),
    [
        (feed_files(OUT, OUT), "trips.txt:3: trip 't2' has the same stops and times as trip 't1'"),
        (feed_files("1 A@10:00 B@10:00"), "stop_times.txt:3: trip 't1' runs 1.1 km from stop 'A' to 'B' in no time"),
        (feed_files("1 E@9:50 A@10:00 B@10:00 C@10:00"), "trip 't1' runs 2.2 km from stop 'A' to 'C' in no time"),
        (feed_files(OUT, stops=STOPS.replace("50.02", "50.17")), "17.8 km from stop 'B' to 'C' in 420 seconds"),
        (
            feed_files(OUT, frequencies="trip_id,start_time,end_time,headway_secs\nt1,6:00,9:00,600\nt1,7:05,8:00,60"),
            "frequencies.txt:3: from 07:05 this interval of trip 't1' overlaps the one in line 2",
        ),
        (
            feed_files(OUT, agency="agency_id,agency_timezone\na,Europe/Riga\nb,Europe/Oslo\n"),
            "the time zones 'Europe/Oslo' and 'Europe/Riga'",
        ),
        (
            feed_files(OUT, calendar_dates="service_id,date,exception_type\nWeek,20260501,2\n"),
            "service_id 'Week' is only removed here, and calendar.txt does not have it",
        ),
        (feed_files(OUT, transfers="From,To,Type\nB,B,3\n"), "transfers.txt:1: the header lacks transfer_type"),
        (feed_files(OUT) | {"frequencies.csv": ""}, "the file is missing, but there is frequencies.csv"),
        (feed_files("1 A@12:10AM B@12:15AM"), "times with AM cannot show that a trip starts after midnight"),
    ],
)
def test_what_a_feed_can_hardly_mean_is_named(read, caplog, files, warning):
    read(files).day(DAY)
    assert warning in caplog.text


def test_a_placeholder_position_is_replaced_but_a_far_terminus_is_not(read, caplog):
    trips = OUT, CROSSING, "3 A@10:00 F@14:00"
    day = read(feed_files(*trips, stops=STOPS.replace("50.01,8.00", "1,1") + "F,Far,52,8\n")).day(DAY)
    assert (day.guessed, day.places["B"].latitude, day.places["F"].latitude) == ({"B"}, 50.01, 52)
    assert len(caplog.messages) == 1
    assert "stops.txt:3: stop 'B' lies 5," in caplog.text


PADDED = feed_files("07 01@10:00 02@10:05", stops="stop_id,stop_lat,stop_lon\n01,50,8\n02,50.01,8\n")
PADDED = {name: text.replace("t1", "0042").replace("week", "05") for name, text in PADDED.items()}


@pytest.mark.parametrize("name", ["stops.txt", "routes.txt", "trips.txt", "stop_times.txt", "calendar.txt"])
def test_ids_that_lost_their_zeros_in_one_file_are_matched(read, caplog, name):
    rows = ([cell.lstrip("0") if cell.isdigit() else cell for cell in row.split(",")] for row in PADDED[name].split())
    (trip,) = read(PADDED | {name: "\n".join(map(",".join, rows))}).day(DAY).trips
    assert (len(trip.platforms), trip.start) == (2, 36_000)
    assert "may have dropped zeros" in caplog.text


def test_an_id_that_fits_two_others_is_not_guessed(read, caplog):
    stops = STOPS + "01,One,50.005,8\n001,Other,50.006,8\n"
    assert written(read(feed_files("1 A@10:00 1@10:02 B@10:05", stops=stops)).day(DAY)) == ["1 A@10:00 B@10:05"]
    assert "stop_id '1' is unknown, but for zeros in front it is like '001' and '01'" in caplog.text


@pytest.mark.parametrize(
    ("text", "time"),
    [("8:05:00 AM", "08:05"), ("12:05 am", "00:05"), ("12:05:30 PM", "12:05:30"), ("1:00 p.m.", "13:00")],
)
def test_times_with_am_and_pm(text, time):
    assert (parse_time(text), parse_time("13:00 PM")) == (parse_time(time), None)


@pytest.mark.parametrize(
    "dates", ["2.3.2026,30.6.2026", "02/03/2026,30/06/2026", "3/2/2026,6/30/2026", "2026/3/2,2026-06-30"]
)
def test_dates_are_read_where_their_order_is_certain(read, dates):
    days = days_with_trips(read(feed_files(OUT, calendar=WEEKS + f"week,1,1,1,1,1,1,1,{dates}\n")))
    assert (days[0], days[-1]) == (datetime.date(2026, 3, 2), datetime.date(2026, 6, 30))
    assert parse_date("3/2/2026") is None


@pytest.mark.parametrize(
    ("row", "name"),
    [
        ('"B","The "Swan", east","50.01","8.00"', 'The "Swan", east'),
        ('B,"The "Swan", east",50.01,8.00', 'The "Swan", east'),
        ('"B","Pier "2"","50.01","8.00"', 'Pier "2"'),
        ('"B","The 12" Gun, east","50.01","8.00"', 'The 12" Gun, east'),
    ],
)
def test_quotes_inside_a_quoted_cell(read, row, name):
    place = read(feed_files(OUT, stops=STOPS.replace("B,Bridge,50.01,8.00", row))).places["B"]
    assert (place.name, place.latitude) == (name, 50.01)


def test_rows_of_nothing_but_commas_are_blank(read, caplog):
    files = feed_files(OUT)
    files["agency.txt"] += ("," * 16_383 + "\n") * 5
    assert (len(read(files).agencies), caplog.messages) == (1, [])


FLEX = "trip_id,stop_sequence,location_id,start_pickup_drop_off_window,end_pickup_drop_off_window\nt1,1,z,8:00,9:00\n"


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({name.replace("txt", "csv"): text for name, text in feed_files(OUT).items()}, "routes.csv, and GTFS wants"),
        (feed_files(OUT, stops=None) | {"stops.txt.txt": STOPS}, "stops.txt.txt: GTFS wants the name stops.txt"),
        (feed_files(OUT, stop_times=FLEX), "GTFS-Flex"),
        (feed_files(OUT, stops=None) | {"locations.geojson": "{}"}, "GTFS-Flex"),
        (feed_files(OUT, stop_times=CALLS + "t1,10:00,10:00,A,1\n" * 20_000), "only repeat the same rows"),
    ],
)
def test_a_refusal_names_its_cause(read, monkeypatch, files, cause):
    monkeypatch.setattr(tables, "_MOST_REPEATED_BYTES", 100_000)
    with pytest.raises(lintegrate.InputError, match=cause):
        read(files)


def test_trips_on_demand_are_left_out_beside_those_with_a_timetable(read, caplog):
    files = with_column(feed_files(OUT, "2 A@ B@"), "stop_times.txt", "start_pickup_drop_off_window", "- - - 8:00 8:00")
    assert written(read(files).day(DAY)) == [OUT]
    assert "trip 't2' runs on demand" in caplog.text


@pytest.mark.parametrize(
    ("name", "date", "trips"),
    [("bart", "2018-06-05", 1113), ("marin", "2026-04-21", 624), ("cairns", "2014-05-27", 622)],
)
def test_the_days_of_public_feeds(public_data, name, date, trips):
    assert len(read_feed(public_data / "gtfs" / f"{name}.zip").day(datetime.date.fromisoformat(date)).trips) == trips
