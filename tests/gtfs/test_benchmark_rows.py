"""The benchmark runner compares a plan for an imported feed with the published one."""

import pandas as pd
import pytest
from click.testing import CliRunner

from benchmarks import summary
from benchmarks.measure import Measurement, measure
from benchmarks.rows import Row
from tests.gtfs.feeds import feed_files, write_zip


@pytest.mark.long
def test_minutes_and_vehicles_are_reported_before_and_after(tmp_path):
    """Both trips take 25 minutes and the turn-over 3, so one vehicle is enough once they no longer leave together."""
    (tmp_path / "gtfs").mkdir()
    write_zip(tmp_path / "gtfs/feed.zip", feed_files("1 A@10:00 C@10:25", "1 C@10:00 A@10:25"))
    dataset = "import-gtfs gtfs/feed.zip --set lintegrate_origin_wait_factor=0"
    row = Row("gtfs-bart", dataset, "int 2-4 --keep --warm-start", 60, "objective", {})
    found = measure(row, Measurement(row.name, "milp", 0, 60), tmp_path, tmp_path)
    assert (found.minutes_today, found.minutes, found.vehicles_today, found.vehicles) == (30 + 25, 30 + 25, 2, 1)
    pd.DataFrame([vars(found) | {"solver": "auto", "trace": "[]"}]).to_csv(tmp_path / "runs.csv", index=False)
    lines = CliRunner().invoke(summary.main, ["--out", tmp_path], catch_exceptions=False).stdout.strip().splitlines()
    assert "1 of 1" in lines[2]
    assert [cell.strip() for cell in lines[-1].split("|")[3:7]] == ["55.00", "55.00", "2", "1"]
