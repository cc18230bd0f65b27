"""The benchmark runner compares a planned day with today's."""

import pandas as pd
from click.testing import CliRunner

from benchmarks import summary
from benchmarks.measure import Measurement, measure
from benchmarks.rows import Row
from tests.day.days import feed_of


def test_copies_of_a_feed_are_planned_and_reported_before_and_after(tmp_path):
    """Each copy needs one vehicle once its two trips leave three minutes further apart."""
    (tmp_path / "gtfs").mkdir()
    feed_of(tmp_path / "gtfs", "1 A@10:00 C@10:25", "1 C@10:25 A@10:50")
    (tmp_path / "gtfs/counts.csv").write_text("from_stop_id,to_stop_id,passengers,hour\nA-1,C-1,1,9\n")
    row = Row("day-bart", "copies 2 gtfs/feed.zip", "day --demand gtfs/counts.csv --iterations 2000", None, "cost", {})
    found = measure(row, Measurement(row.name, "auto", 0, None), tmp_path, tmp_path)
    assert (found.vehicles_today, found.vehicles, found.of_today < 0.7) == (4, 2, True)
    pd.DataFrame([vars(found)]).to_csv(tmp_path / "runs.csv", index=False)
    lines = CliRunner().invoke(summary.main, ["--out", tmp_path], catch_exceptions=False).stdout.strip().splitlines()
    assert [cell.strip() for cell in lines[-1].split("|")[3:7]] == ["55.00", "55.00", "4", "2"]
