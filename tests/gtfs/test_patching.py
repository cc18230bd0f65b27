"""The feed that goes back: planned dates change as planned, and everything else stays."""

import datetime
import random
import zipfile
from collections import defaultdict

import gtfs_guru
import pytest

from lintegrate.errors import InputError
from lintegrate.formats.gtfs.feed import read_feed
from lintegrate.formats.gtfs.kinds import KindsOfDay
from lintegrate.formats.gtfs.patching import DayChange, patched_feed
from tests.gtfs.feeds import feed_files, shifted, table, write_zip

MONDAY, TUESDAY, WEDNESDAY, THURSDAY, FRIDAY = (datetime.date(2026, 3, day) for day in range(16, 21))
CALENDAR = "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date\n"
OUT, BACK = "1 A@08:00:00 B@ C@08:20:00", "1 C@08:30:00 B@ A@08:50:00"


def town(**replaced):
    """t1 and t2 run from Monday to Friday, and t3 on Fridays only."""
    files = {
        "calendar": CALENDAR + "week,1,1,1,1,1,0,0,20260101,20261231\nfriday,0,0,0,0,1,0,0,20260101,20261231\n",
        "trips": "route_id,service_id,trip_id,block_id\n1,week,t1,x\n1,week,t2,y\n1,friday,t3,y\n",
    }
    return feed_files(OUT, BACK, shifted(OUT, 60), **files | replaced)


@pytest.fixture
def patch(tmp_path):
    """Patch a feed with some (date, shifts, blocks). The result is the `PatchedFeed` and the path of its zip file."""

    def run(files, *plans):
        feed = read_feed(write_zip(tmp_path / "old.zip", files) if isinstance(files, dict) else files)
        patched = patched_feed(feed, [DayChange(feed.day(date), *plan) for date, *plan in plans])
        (tmp_path / "new.zip").write_bytes(patched.content)
        return patched, tmp_path / "new.zip"

    return run


def content(feed, name):
    with zipfile.ZipFile(feed) as archive:
        return archive.read(name)


def rows(feed, name):
    return content(feed, name).decode().splitlines()[1:]


def errors(feed):
    return {notice.code for notice in gtfs_guru.validate(str(feed)).errors()}


def test_only_times_and_blocks_change_where_no_service_is_shared(patch):
    files = feed_files(OUT, BACK, shapes="as it was\r\n") | {"Licence.PDF": b"\0\xff"}
    patched, new = patch(files, (TUESDAY, [0, -120], [[0, 1]]))
    assert rows(new, "trips.txt") == ["1,week,t1,B1", "1,week,t2,B1"]
    moved = files["stop_times.txt"].replace("08:30", "08:28").replace("08:50", "08:48")
    assert content(new, "stop_times.txt").decode() == moved
    with zipfile.ZipFile(new) as archive:
        assert archive.namelist() == sorted(files)
    for name in files.keys() - {"trips.txt", "stop_times.txt"}:
        assert content(new, name) == content(new.with_name("old.zip"), name)
    (day,) = patched.days
    assert (day.trip_ids, day.service_ids, day.block_ids) == (("t1", "t2"), ("week", "week"), ("B1",))
    assert (len(day.dates), day.service_id, patched.supplementary_services) == (261, "week", {})


def test_friday_gets_copies_with_their_rows_in_other_files(patch):
    files = town(
        transfers="from_stop_id,to_stop_id,from_trip_id,to_trip_id,transfer_type\nC,C,t1,t2,1\nA,A,t2,t3,1\nB,B,,,0\n",
        attributions="attribution_id,trip_id,organization_name,is_operator\na,t1,Hill Coaches,1\n",
        translations="table_name,field_name,language,translation,record_id,record_sub_id\n"
        "trips,trip_headsign,de,Burg,t1,\nstop_times,stop_headsign,de,Abtei,t2,10\n"
        "attributions,organization_name,de,Bergbus,a,\nstops,stop_name,de,Abtei,A,\n",
        feed_info="feed_publisher_name,feed_publisher_url,feed_lang\nValley,https://example.org,en\n",
        calendar_attributes="service_id,service_description\nweek,Weekdays\n",
    )
    _, new = patch(files, (TUESDAY, [60, 0], [[0, 1]]))
    assert rows(new, "trips.txt") == [
        *("1,week,t1,B1", "1,week,t2,B1", "1,friday,t3,y", "1,week-2,t1-2,x", "1,week-2,t2-2,y")
    ]
    assert rows(new, "calendar.txt")[::2] == [
        *("week,1,1,1,1,0,0,0,20260101,20261231", "week-2,0,0,0,0,1,0,0,20260102,20261225")
    ]
    assert rows(new, "transfers.txt")[3:] == ["C,C,t1-2,t2-2,1", "A,A,t2-2,t3,1"]
    assert rows(new, "attributions.txt")[1:] == ["a-2,t1-2,Hill Coaches,1"]
    assert [row["record_id"] for row in table(new, "translations.txt")[4:]] == ["t1-2", "t2-2", "a-2"]
    assert rows(new, "calendar_attributes.txt") == ["week,Weekdays", "week-2,Weekdays"]
    assert errors(new) == set()


def test_a_transfer_into_the_next_service_day_holds_for_all_copies(patch):
    transfers = "from_stop_id,to_stop_id,from_trip_id,to_trip_id,transfer_type\nC,C,t2,t1,1\n"
    files = town(transfers=transfers)
    files["stop_times.txt"] = feed_files(shifted(BACK, -480), shifted(OUT, 960), OUT)["stop_times.txt"]
    _, new = patch(files, (TUESDAY, [0, 0], [[0, 1]]))
    assert rows(new, "transfers.txt") == ["C,C,t2,t1,1", "C,C,t2,t1-2,1", "C,C,t2-2,t1,1", "C,C,t2-2,t1-2,1"]


def test_a_service_that_counts_days_of_notice_keeps_its_dates(patch):
    _, new = patch(town(booking_rules="booking_rule_id,prior_notice_service_id\nb,week\n"), (TUESDAY, [0, 0], [[0, 1]]))
    assert rows(new, "calendar.txt")[0] == "week,1,1,1,1,1,0,0,20260101,20261231"
    assert [row["service_id"] for row in table(new, "trips.txt")] == ["week-2", "week-2", "friday", "week-3", "week-3"]


def test_a_second_day_keeps_the_ids_of_trips_that_stay_together(patch):
    patched, new = patch(town(), (TUESDAY, [60, 0], [[0, 1]]), (FRIDAY, [60, 0, 0], [[0, 1, 2]]))
    assert rows(new, "trips.txt") == ["1,week,t1,B1", "1,week,t2,B1", "1,friday,t3,B1"]
    assert [day.service_id for day in patched.days] == ["like-2026-03-17", "friday"]
    assert patched.supplementary_services == {"like-2026-03-17": patched.days[0].dates}
    patched, new = patch(town(), (TUESDAY, [60, 0], [[0, 1]]), (FRIDAY, [60, 0, 0], [[0], [1, 2]]))
    assert [day.trip_ids for day in patched.days] == [("t1", "t2"), ("t1", "t2-2", "t3")]


def test_block_ids_are_new_and_trips_that_were_not_planned_keep_theirs(patch):
    files = feed_files(OUT, BACK, trips="route_id,service_id,trip_id,block_id\n1,week,t1,B1\n1,week,t2,B1\n")
    _, new = patch(files, (TUESDAY, [0, 0], [[1]]))
    assert rows(new, "trips.txt") == ["1,week,t1,B1", "1,week,t2,B2-1"]


FREQUENCIES = "trip_id,start_time,end_time,headway_secs,exact_times\n"


def test_exact_frequencies_become_trips_on_the_planned_dates_only(patch):
    frequencies = FREQUENCIES + "t1,06:00:00,07:00:00,1800,1\nt2,09:00:00,09:30:00,1800,0\n"
    patched, new = patch(town(frequencies=frequencies), (TUESDAY, [0, 60, 0], [[0, 2], [1]]))
    assert patched.days[0].trip_ids == ("t1", "t1-06:31:00", "t2")
    assert rows(new, "frequencies.txt") == ["t2,09:00:00,09:30:00,1800,0", "t1-2,06:00:00,07:00:00,1800,1"]
    assert rows(new, "trips.txt")[1] == "1,week,t2,y"
    assert [row for row in rows(new, "stop_times.txt") if row.startswith("t1-06")] == [
        *("t1-06:31:00,06:31:00,06:31:00,A,10", "t1-06:31:00,,,B,20", "t1-06:31:00,06:51:00,06:51:00,C,30")
    ]
    assert errors(new) == set()


def test_a_link_between_templates_stays_for_the_trips_of_one_vehicle(patch):
    files = feed_files(
        OUT,
        BACK,
        frequencies=FREQUENCIES + "t1,06:00:00,08:00:00,3600,1\nt2,06:30:00,08:00:00,3600,1\n",
        transfers="from_trip_id,to_trip_id,transfer_type\nt1,t2,4\n",
    )
    _, new = patch(files, (TUESDAY, [0] * 4, [[0], [1, 2, 3]]))
    assert rows(new, "transfers.txt") == ["t1-07:00:00,t2-07:30:00,4"]


def test_a_clock_that_starts_again_at_midnight_is_moved_across_it(patch):
    _, new = patch(feed_files("1 A@23:50:00 C@00:02:00"), (TUESDAY, [-300], [[0]]))
    assert rows(new, "stop_times.txt") == ["t1,23:45:00,23:45:00,A,10", "t1,23:57:00,23:57:00,C,20"]


def test_rows_that_the_reader_left_out_stay_and_move_with_their_trip(patch):
    files = feed_files("1 A@08:00:00 nowhere@08:10:00 B@soon C@08:20:00")
    files["trips.txt"] += "9,week,t9\n"
    files["stop_times.txt"] += "t0,07:00:00,07:00:00,A,1"
    _, new = patch(files, (TUESDAY, [60], [[0]]))
    assert rows(new, "trips.txt") == ["1,week,t1,B1", "9,week,t9,"]
    times = [row["arrival_time"] for row in table(new, "stop_times.txt")]
    assert times == ["08:01:00", "08:11:00", "soon", "08:21:00", "07:00:00"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1257"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("separator", ",;\t")
def test_a_table_keeps_the_form_in_which_it_was_saved(patch, encoding, line_end, separator):
    def saved(text):
        return text.replace(",", separator).replace("\n", line_end).encode(encoding)

    top = 'Trips of 2026\n\nroute_id,trip_headsign,service_id,"Trip_ID",block_id\n'
    first, second = '1,"Šilainiai, ""the\nhill""",{},"{}",{}\n', '1,"Pier, west",{},{}'
    old = top + first.format("week", "t1", '"x"') + ",,,,\n1,,friday,t3,\n" + second.format("week", "t2")
    _, new = patch(town(trips=saved(old)), (TUESDAY, [0, 0], [[0, 1]]))
    expected = old.replace('"x"', '"B1"') + ",B1\n" + first.format("week-2", "t1-2", '"x"')
    assert content(new, "trips.txt") == saved(expected + second.format("week-2", "t2-2") + ",\n")


@pytest.mark.parametrize("encoding", ["utf-8", "cp1257"])
def test_a_service_keeps_the_bytes_of_its_id_in_a_new_file(patch, encoding):
    files = town()
    files["calendar.txt"] = files["calendar.txt"].replace(
        "0,0,0,0,1,0,0,20260101,20261231", "0,0,0,0,1,0,0,20260320,20260320"
    )
    files = {name: text.replace("week", '"Šiokiadienis, 1"').encode(encoding) for name, text in files.items()}
    _, new = patch(files, (TUESDAY, [0, 0], [[0, 1]]))
    assert content(new, "calendar_dates.txt").splitlines()[1:] == ['"Šiokiadienis, 1",20260320,2'.encode(encoding)]


def test_ids_that_lost_their_zeros_are_followed_and_faulty_dates_stay(patch):
    files = town(
        frequencies=FREQUENCIES + "1,06:00:00,07:00:00,1800,1\n",
        calendar_dates="service_id,date,exception_type\nweek,Easter,2\n",
    )
    for name in ("trips.txt", "stop_times.txt"):
        files[name] = files[name].replace("t1", "001")
    _, new = patch(files, (TUESDAY, [0, 0, 0], [[0, 1, 2]]))
    assert rows(new, "frequencies.txt") == ["001-2,06:00:00,07:00:00,1800,1"]
    assert rows(new, "calendar_dates.txt") == ["week,Easter,2"]


def test_a_nested_folder_in_utf_16_gives_the_same_feed(patch, tmp_path):
    plan = TUESDAY, [60, 0], [[0, 1]]
    _, new = patch(town(), plan)
    expected = {name: content(new, name) for name in ("trips.txt", "stop_times.txt", "calendar.txt")}
    (tmp_path / "folder" / "inner").mkdir(parents=True)
    for name, text in town().items():
        (tmp_path / "folder" / "inner" / name).write_text(text, encoding="utf-16")
    first, new = patch(tmp_path / "folder", plan)
    assert {name: content(new, name) for name in expected} == expected
    assert patch(tmp_path / "folder", plan)[0].content == first.content


def test_a_feed_that_changed_since_it_was_read_is_refused(tmp_path):
    feed = read_feed(write_zip(tmp_path / "feed.zip", town()))
    write_zip(tmp_path / "feed.zip", feed_files(OUT))
    with pytest.raises(InputError, match="has changed since it was read"):
        patched_feed(feed, [DayChange(feed.day(TUESDAY), [0, 0], [[0, 1]])])


def test_a_calendar_until_the_year_9999_is_split_into_few_rows(patch):
    calendar = CALENDAR + "week,1,1,1,1,1,0,0,20260101,99991231\nfriday,0,0,0,0,1,0,0,20260101,99991231\n"
    dates = "service_id,date,exception_type\nweek,20260406,2\n"
    patched, new = patch(town(calendar=calendar, calendar_dates=dates), (TUESDAY, [0, 0], [[0, 1]]))
    assert rows(new, "calendar_dates.txt") == ["week,20260406,2"]
    assert rows(new, "calendar.txt")[0] == "week,1,1,1,1,0,0,0,20260101,99991230"
    assert len(patched.days[0].dates) == 4 * (datetime.date(9999, 12, 30) - datetime.date(2026, 1, 1)).days // 7


def test_a_holiday_does_not_stand_for_its_weekday(tmp_path):
    dates = "service_id,date,exception_type\nweek,20260316,2\nfriday,20260316,1\nidle,20260318,1\n"
    kinds = KindsOfDay(read_feed(write_zip(tmp_path / "feed.zip", town(calendar_dates=dates))))
    assert kinds.weekdays(TUESDAY) == [TUESDAY, FRIDAY]
    assert kinds.weekdays_left([TUESDAY]) == ["Friday"]
    assert kinds.weekdays_left([FRIDAY]) == ["Monday", "Tuesday", "Wednesday", "Thursday"]
    assert list(kinds.dates_like(MONDAY)) == [MONDAY]
    assert WEDNESDAY in kinds.dates_like(THURSDAY)


SPAN = [MONDAY + datetime.timedelta(days) for days in range(-1, 29)]


def random_feed(rng):
    """Eight trips of three services in four weeks. Either calendar file may be missing, and some trips repeat."""
    files = rng.choice([["calendar"], ["calendar_dates"], ["calendar", "calendar_dates"]])
    calendar, dates = CALENDAR, "service_id,date,exception_type\n"
    for service in "abc":
        flags = ",".join(rng.choices("011", k=7))
        calendar += f"{service},{flags},{rng.choice(SPAN[1:9]):%Y%m%d},{rng.choice(SPAN[15:-1]):%Y%m%d}\n"
        dates += "".join(f"{service},{date:%Y%m%d},{rng.choice('112')}\n" for date in rng.sample(SPAN[1:-1], 9))
    trips, frequencies = "route_id,service_id,trip_id,block_id\n", FREQUENCIES
    for number in range(1, 9):
        kinds = rng.choice(["", "", "", "", "0", "1", "10"])
        trips += f"1,{rng.choice('abc')},t{number},{'' if kinds else rng.choice(['', 'B1', 'x'])}\n"
        for hour, exact in enumerate(kinds, 6 + 3 * number):
            frequencies += f"t{number},{hour}:00:00,{hour}:59:00,1800,{exact}\n"
    calendars = {
        name: text if name in files else None for name, text in (("calendar", calendar), ("calendar_dates", dates))
    }
    runs = (shifted(rng.choice([OUT, BACK]), 180 * number - 120) for number in range(1, 9))
    return feed_files(*runs, trips=trips, frequencies=frequencies, **calendars)


def offered(feed, date):
    """Each trip of a date as its times, stops and kind, then its block id and its id."""
    if not feed.trips_on(date):
        return []
    day = feed.day(date)
    calls = (day.calls[day.calls_of(number)] for number in range(len(day.trips)))
    return [
        (each.departure.tolist(), each.is_timed.tolist(), trip.platforms, trip.is_exact, trip.block, trip.id)
        for trip, each in zip(day.trips, calls, strict=True)
    ]


@pytest.mark.parametrize("seed", range(30))
def test_every_date_reads_back_as_planned_or_as_it_was(tmp_path, seed):
    rng = random.Random(seed)
    feed = read_feed(write_zip(tmp_path / "old.zip", random_feed(rng)))
    trips_of = {date: {row.id for row in feed.trips_on(date)} for date in SPAN}
    dates = KindsOfDay(feed).one_of_each(rng.sample([date for date in SPAN if trips_of[date]], rng.randint(1, 4)))
    shift_of, changes = defaultdict(lambda: rng.choice([-120, 0, 0, 60])), []
    for day in map(feed.day, dates):
        vehicles = [rng.randrange(4) for _ in day.trips]  # The trips of vehicle 0 are not planned.
        blocks = [[trip for trip, each in enumerate(vehicles) if each == vehicle] for vehicle in set(vehicles) - {0}]
        changes.append(DayChange(day, [trip.is_exact * shift_of[trip.id, trip.start] for trip in day.trips], blocks))
    patched = patched_feed(feed, changes)
    (tmp_path / "new.zip").write_bytes(patched.content)
    new = read_feed(tmp_path / "new.zip")

    expected = {date: [trip[:-1] for trip in offered(feed, date)] for date in SPAN}
    for change, result in zip(changes, patched.days, strict=True):
        assert list(result.dates) == [date for date in SPAN if trips_of[date] == trips_of[change.day.date]]
        assert len(set(result.block_ids) - {row.block for row in feed.trips.values()}) == len(change.blocks)
        block_of = {trip: key for key, block in zip(result.block_ids, change.blocks, strict=True) for trip in block}
        planned = [
            ([time + change.shifts[n] for time in times], timed, stops, exact, block_of.get(n, old) if exact else old)
            for n, (times, timed, stops, exact, old, _) in enumerate(offered(feed, change.day.date))
        ]
        expected |= dict.fromkeys(result.dates, planned)
        assert [trip[-1] for trip in offered(new, change.day.date)] == list(result.trip_ids)
        assert [new.trips[key].service for key in result.trip_ids] == list(result.service_ids)
        running = [date for date in SPAN if result.service_id in new.calendar.services_on(date)]
        assert list(patched.supplementary_services.get(result.service_id, running)) == list(result.dates)
    assert {date: [trip[:-1] for trip in offered(new, date)] for date in SPAN} == expected
    assert {trip.id for trip in changes[0].day.trips} <= set(patched.days[0].trip_ids)
    assert errors(tmp_path / "new.zip") <= errors(tmp_path / "old.zip")
