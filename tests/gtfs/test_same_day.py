"""A feed that is saved in another way, or has its rows or columns in another order, gives the same day."""

import csv
import datetime
import io
import random
from itertools import product

import pytest

from lintegrate.formats.gtfs import tables
from lintegrate.formats.gtfs.feed import read_feed
from lintegrate.formats.gtfs.times import time_text
from tests.gtfs.feeds import write_zip

SEEDS = range(25)
NAMES = ["Abbey", "Töölö", 'The "Swan", east', "Mill; old", "1,200", "NA", "a|b"]
PLATFORMS = ["007", "7", "NA", "1e3", "B 2", "#5"]


def random_tables(rng):
    """A sound feed with every feature that is read, as rows of cells below their headers."""
    stops = [["stop_id", "stop_name", "stop_lat", "stop_lon", "parent_station"], ["S", "Hub", "50.0", "8.0", ""]]
    for number, key in enumerate(PLATFORMS):
        position = [f"{50 + rng.random() / 100:.5f}", f"{8 + rng.random() / 100:.5f}"] if number else ["", ""]
        stops.append([key, rng.choice(NAMES), *position, rng.choice(["", "S"])])
    trips = [["trip_id", "route_id", "service_id", "trip_headsign", "direction_id", "block_id"]]
    calls = [["trip_id", "stop_id", "stop_sequence", "arrival_time", "departure_time", "pickup_type"]]
    for number in range(8):
        service = rng.choice(["week", "extra", "never"]) if number else "week"
        trips.append([f"t{number}", rng.choice("12"), service, rng.choice(NAMES), rng.choice("01"), rng.choice("kl")])
        path, time = rng.sample(PLATFORMS, rng.randint(2, 5)), 1800 * rng.randint(46, 49)
        for place, key in enumerate(path):
            dwell, is_blank = rng.choice([0, 30]), 0 < place < len(path) - 1 and rng.random() < 0.3
            times = ["", ""] if is_blank else [time_text(time), time_text(time + dwell)]
            calls.append([f"t{number}", key, str(4 * place), *times, rng.choice(["", "0", "1"])])
            time += dwell + 60 * rng.randint(2, 5)
    transfers = [["from_stop_id", "to_stop_id", "from_route_id", "to_trip_id", "transfer_type", "min_transfer_time"]]
    for _ in range(12):
        ends, scope = rng.choices(["S", *PLATFORMS[:2]], k=2), [rng.choice(["", "1"]), rng.choice(["", "t0"])]
        transfers.append([*ends, *scope, rng.choice("0123"), rng.choice(["60", "300"])])
    days = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]
    return {
        "agency.txt": [["agency_name", "agency_timezone"], ["Valley Buses", "Europe/Berlin"]],
        "stops.txt": stops,
        "routes.txt": [["route_id", "route_long_name", "route_type"], ["1", rng.choice(NAMES), "3"], ["2", "U", "1"]],
        "calendar.txt": [
            ["service_id", *days, "start_date", "end_date"],
            ["week", *"1111100", "20260101", "20261231"],
            ["never", *"0000000", "20260101", "20261231"],
        ],
        "calendar_dates.txt": [["service_id", "date", "exception_type"], ["extra", "20260317", "1"]],
        "trips.txt": trips,
        "stop_times.txt": calls,
        "frequencies.txt": [
            ["trip_id", "start_time", "end_time", "headway_secs"],
            ["t1", "06:00:00", "07:00:00", "1200"],
            ["t1", "07:00:00", "08:00:00", "1800"],
        ],
        "transfers.txt": transfers,
    }


def saved(rows, **dialect):
    text = io.StringIO()
    csv.writer(text, **{"lineterminator": "\n"} | dialect).writerows(rows)
    return text.getvalue()


def reordered(rows, rng):
    columns = rng.sample(range(len(rows[0])), len(rows[0]))
    return saved([row[column] for column in columns] for row in [rows[0], *rng.sample(rows[1:], len(rows) - 1)])


def saved_otherwise(rows, rng):
    padding, space = [""] * rng.choice([0, 0, 3]), rng.choice(["", "", " "])
    header = [rng.choice([str, str.upper])(name) for name in rows[0]]
    body = [[space + cell + space for cell in row] + padding for row in rows[1:]]
    body.insert(rng.randint(0, len(body)), [""] * rng.choice([0, len(header)]))
    title = [["Our timetable"]] * rng.choice([0, 0, 1])
    quoting, ending = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]), rng.choice(["\n", "\r\n", "\r"])
    text = saved(
        [*title, header + padding, *body], delimiter=rng.choice(",,;\t"), quoting=quoting, lineterminator=ending
    )
    return rng.choice([text, text.rstrip("\r\n")]).encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))


def meaning(path):
    """All that the reader says of a day, but for the lines of the files."""
    feed = read_feed(path)
    day = feed.day(datetime.date(2026, 3, 17))
    calls = {name: repr(values.tolist()) for name, values in vars(day.calls).items() if name != "line"}
    changes = product(PLATFORMS[:3], PLATFORMS[:3], day.trips[:4], day.trips[-4:])
    rows = [(row := feed.transfers.between(*change)) and (row.type, row.seconds) for change in changes]
    trips, places = [trip._replace(line=0) for trip in day.trips], [day.places[key] for key in day.platforms]
    return trips, calls, places, day.block_links(), rows, feed.routes, feed.usual_weekday(), +feed.files.left_out


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("save", [reordered, saved_otherwise])
def test_the_same_day(tmp_path, monkeypatch, seed, save):
    rng = random.Random(seed)
    feed = random_tables(rng)
    expected = meaning(write_zip(tmp_path / "plain.zip", {name: saved(rows) for name, rows in feed.items()}))
    assert not expected[-1]
    monkeypatch.setattr(tables, "_BATCH_CHARACTERS", rng.choice([1, 100, 10_000]))
    files = {name: save(feed[name], rng) for name in rng.sample(list(feed), len(feed))}
    assert meaning(write_zip(tmp_path / "other.zip", files, rng.choice(["", "inner/"]))) == expected


@pytest.mark.parametrize("seed", SEEDS)
def test_the_quick_way_through_a_table_gives_its_records(monkeypatch, seed):
    rng = random.Random(seed)
    monkeypatch.setattr(tables, "_BATCH_CHARACTERS", rng.choice([1, 12, 1000]))
    cells = ["a", "b", "", '"c"', '"d,e"', '"f\ng"', '"h""i"', '"j', 'k"', ' "l"']
    rows = (",".join(rng.choices(cells[: rng.choice([4, 10])], k=rng.choice([3, 3, 3, 1, 4]))) for _ in range(40))
    table = tables.Table("stop_id,b,c\n" + "\n".join(rows))
    padded = ((line, (row + [""] * 3)[:3]) for line, row in table.records() if not "".join(row[3:]).strip())
    found = (
        (line, row) for each in table.batches([0, 1, 2]) for line, *row in zip(each.lines, *each.columns, strict=True)
    )
    assert [record for record in found if any(record[1])] == [record for record in padded if any(record[1])]
