"""A dataset that a release imported from a feed still opens, whole. `version-2/` was written by the second release.

Its `today/` is `import-gtfs feed today --date 2026-03-17 --start 10:00 --demand demand.csv`.
Its `better/` is `int 2-4 today --keep --warm-start --method milp --origin-wait 0 --out better`.
"""

import shutil
from pathlib import Path

import pytest

import lintegrate
from lintegrate.transit.rules import Bounds
from tests.gtfs.feeds import table, timetable

TRIPS = {
    "today": [
        "1 A@10:00 B@10:06-10:08 C@10:15",
        "1 C@10:22 B@10:29 A@10:35",
        "2 D@10:03 B@10:10-10:11 E@10:19",
        "2 E@10:31 B@10:39-10:43 D@10:50",
    ],
    "better": [
        "1 A@10:10 B@10:16-10:18 C@10:25",
        "1 C@10:28 B@10:35 A@10:41",
        "2 D@10:10 B@10:17-10:18 E@10:26",
        "2 E@10:29 B@10:37-10:41 D@10:48",
    ],
}


@pytest.fixture(autouse=True)
def in_a_copy(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(Path(__file__).with_name("version-2"), tmp_path / "stored"))


@pytest.mark.parametrize(("name", "objective", "f3"), [("today", 9771.97867, 2832), ("better", 4511.312, 2643)])
def test_its_plans_keep_their_figures(caplog, name, objective, f3):
    outcome = lintegrate.evaluate(name)
    assert (outcome.objective, outcome.evaluation.f3_rerouted) == pytest.approx((objective, f3))
    assert (outcome.evaluation.vehicles, outcome.evaluation.violations, caplog.messages) == (2, (), [])


def test_its_lines_keep_their_own_dwells():
    instance = lintegrate.load_dataset("today").instance
    dwells = [instance.dwells(line) for line in instance.pool.values()]
    assert dwells == [[Bounds(2, 4)], [Bounds(0, 2)], [Bounds(1, 3)], [Bounds(4, 6)]]


@pytest.mark.parametrize("name", TRIPS)
def test_its_plans_go_back_into_a_feed_under_the_ids_of_the_original(name):
    feed = lintegrate.export_gtfs(name, "exported.zip", start="10:00", end="11:00").feed
    assert timetable(feed) == TRIPS[name]
    assert [agency["agency_name"] for agency in table(feed, "agency.txt")] == ["Valley Buses"]
