import csv
import json

import pandas as pd
import pytest
from click.testing import CliRunner

from benchmarks import fronts, run, summary
from benchmarks.measure import Measurement, measure
from benchmarks.rows import Row


@pytest.mark.long
def test_a_measurement_is_checked_and_traced(tmp_path):
    row = Row("tiny", "example tiny", "full", 60, "objective", {})
    found = measure(row, Measurement(row.name, "milp", 0, 60), tmp_path, tmp_path)
    assert (found.status, found.checked) == ("optimal", True)
    assert (found.value, found.bound, json.loads(found.trace)[-1][1]) == pytest.approx((6090, 6090, 6090))
    assert found.peak_mb > 0


def test_a_timetable_below_the_record_is_written_out(tmp_path):
    """The cycle's lower bounds add up to 7 of 10, so its lightest activity gets a slack of 3."""
    (tmp_path / "pesplib").mkdir()
    (tmp_path / "pesplib/cycle.txt").write_text("3 3 10\n1; 1; 2; 2; 8; 5\n2; 2; 3; 2; 8; 2\n3; 3; 1; 3; 8; 7\n")
    row = Row("cycle", "pesplib/cycle.txt", "timetable", 60, "weighted_slack", {}, reference=7)
    found = measure(row, Measurement(row.name, "cpsat", 0, 60), tmp_path, tmp_path / "records")
    assert (found.value, found.bound, found.checked) == (6, 6, True)
    assert [file.name for file in (tmp_path / "records").iterdir()] == ["cycle-6.csv"]


def test_the_summary_takes_the_last_run_of_each_seed_and_counts_no_unchecked_plan(tmp_path):
    runs = [(0, 1, True), (0, 48_600, True), (1, 48_900, True), (2, 2, False)]
    with (tmp_path / "runs.csv").open("w", newline="") as file:
        writer = csv.DictWriter(file, vars(Measurement("", "", 0, None)))
        writer.writeheader()
        for seed, value, checked in runs:
            figures = {"checked": checked, "seconds": 60, "trace": f"[[1, {value}]]"}
            writer.writerow(vars(Measurement("timpasslib-grid", "auto", seed, 60, "feasible", value, **figures)))
    head, _, line = CliRunner().invoke(summary.main, ["--out", tmp_path], catch_exceptions=False).stdout.split("\n")[:3]
    cells = {name.strip(): cell.strip() for name, cell in zip(head.split("|"), line.split("|"), strict=True)}
    assert (cells["Median"], cells["Worst"], cells["Met"]) == ("48,900", "–", "1 of 3")
    assert (tmp_path / "quality.svg").exists()


def test_resuming_lists_only_what_is_left(tmp_path):
    (tmp_path / "runs.csv").write_text("pesplib-BL1,auto,0,300.0\n")
    listing = CliRunner().invoke(run.main, ["*BL1", "--long", "--resume", "--list", "--out", tmp_path]).stdout
    left = [" ".join(line.split()[1:4:2]) for line in listing.splitlines()[1:]]
    assert left == ["milp 0", "cpsat 0", "auto 1", "auto 2"]


def test_without_options_the_limits_add_up_to_less_than_ninety_minutes(tmp_path):
    heading = CliRunner().invoke(run.main, ["--list", "--out", tmp_path]).stdout.splitlines()[0]
    assert 50 <= int(heading.split()[-4]) <= 85


def test_a_published_plan_is_matched_only_by_one_that_costs_no_more():
    ours = pd.DataFrame({"cost": [100, 200], "minutes": [20.05, 18.0], "with_wait": [40, 30], "fullest": [2, 1]})
    theirs = pd.DataFrame({"network": "grid", "solution": "S", "cost": [100, 199, 200], "mean_pjt": [20, 19, 19]})
    assert fronts.against(theirs, ours)["Result"].tolist() == ["matched", "missed", "beaten"]
