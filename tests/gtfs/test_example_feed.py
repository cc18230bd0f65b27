"""The feed of `lintegrate example feed` is valid, and has what the manual says."""

import datetime

import gtfs_guru
from click.testing import CliRunner

from lintegrate.cli import main
from lintegrate.formats.gtfs.feed import read_feed
from lintegrate.formats.gtfs.kinds import KindsOfDay


def write(target):
    return CliRunner().invoke(main, ["example", "feed", str(target)], catch_exceptions=False)


def test_the_feed_is_valid_and_has_two_kinds_of_weekday(tmp_path, caplog):
    assert write(tmp_path / "town.zip").exit_code == 0
    assert gtfs_guru.validate(str(tmp_path / "town.zip")).errors() == []
    feed = read_feed(tmp_path / "town.zip")
    day, kinds = feed.day(), KindsOfDay(feed)
    assert (len(feed.routes), len(day.platforms), len(day.trips)) == (6, 39, 324)
    assert len({trip.block for trip in day.trips}) == 14
    assert (len(kinds.dates), kinds.weekdays_left([day.date])) == (3, ["Friday"])
    assert datetime.date(2040, 12, 27) in kinds.dates_like(day.date)
    links = [(day.trips[first], day.trips[second]) for first, second in day.block_links()]
    assert all(first.platforms[-1] == second.platforms[0] for first, second in links if first.route != "6")
    assert [(first.route, second.route) for first, second in links if second.start - first.end < 180] == [("4", "6")]
    assert not day.calls.is_timed.all() and len(feed.transfers.rows) == 1
    assert caplog.text == ""


def test_no_file_of_the_user_is_replaced(tmp_path):
    (tmp_path / "Stops.txt").write_text("mine")
    result = write(tmp_path)
    assert (result.exit_code, "exists already" in result.stderr) == (2, True)
    assert [file.name for file in tmp_path.iterdir()] == ["Stops.txt"]
    assert write(tmp_path / "new").exit_code == 0
    assert len(read_feed(tmp_path / "new").routes) == 6
