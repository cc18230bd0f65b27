"""Runs without passengers go beside the feed, and make a valid feed when they are added to it."""

import csv
import datetime
import io
import zipfile

import gtfs_guru

from lintegrate.formats.gtfs.feed import read_feed
from lintegrate.formats.gtfs.patching import DayChange, patched_feed
from lintegrate.formats.gtfs.supplements import DepotPlace, EmptyRun, RunKind, supplement_files
from tests.gtfs.feeds import feed_files, write_zip

TUESDAY, FRIDAY = datetime.date(2026, 3, 17), datetime.date(2026, 3, 20)


def merged(content, supplements):
    """The files of a feed with the rows of its supplements."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        files = {name: archive.read(name) for name in archive.namelist()}
    for supplement, added in supplements.items():
        name, text = supplement.replace("_supplement", ""), io.StringIO()
        rows = [row for part in (files.get(name, b""), added) for row in csv.DictReader(io.StringIO(part.decode()))]
        writer = csv.DictWriter(text, list(dict.fromkeys(column for row in rows for column in row)))
        writer.writeheader()
        writer.writerows(rows)
        files[name] = text.getvalue()
    return files


def test_the_supplements_complete_a_block_on_its_own_dates(tmp_path):
    files = feed_files("1 A@08:00:00 C@08:20:00", "1 D@08:40:00 A@09:00:00", "1 A@22:00:00 B@22:10:00")
    files["trips.txt"] = files["trips.txt"].replace("week,t3", "late,t3")
    files["calendar.txt"] += "late,0,0,0,0,1,0,0,20260101,20261231\n"
    feed = read_feed(write_zip(tmp_path / "feed.zip", files))
    changes = [DayChange(feed.day(TUESDAY), [0, 0], [[0, 1]]), DayChange(feed.day(FRIDAY), [0, 0, 0], [[0, 1, 2]])]
    patched = patched_feed(feed, changes)
    block = patched.days[0].block_ids[0], patched.days[0].service_id
    depot = DepotPlace("A", "Mill Lane, north gate", 50.0, 8.01)
    runs = [
        EmptyRun(*block, RunKind.PULL_OUT, depot, "A", 28_500, 28_800),
        EmptyRun(*block, RunKind.EMPTY_RUN, "C", "D", 30_000, 30_400),
        EmptyRun(*block, RunKind.PULL_BACK, "A", depot, 32_400, 32_700),
    ]
    supplements = supplement_files(feed, patched, runs)
    assert supplements["stops_supplement.txt"].splitlines()[1:] == [
        b'A-2,"Mill Lane, north gate",50.000000,8.010000,garage'
    ]
    assert [row.split(b",")[-1] for row in supplements["trips_supplement.txt"].splitlines()] == [
        *(b"TODS_trip_type", b"pull-out", b"deadhead", b"pull-back")
    ]
    whole = write_zip(tmp_path / "whole.zip", merged(patched.content, supplements))
    assert gtfs_guru.validate(str(whole)).errors() == []
    operated = read_feed(whole)
    assert [(trip.block, *trip.platforms, trip.start) for trip in operated.day(TUESDAY).trips] == [
        ("B1", "A-2", "A", 28_500),
        ("B1", "A", "C", 28_800),
        ("B1", "C", "D", 30_000),
        ("B1", "D", "A", 31_200),
        ("B1", "A", "A-2", 32_400),
    ]
    assert len(operated.day(FRIDAY).trips) == 3
    assert supplement_files(feed, patched, []) == {}
