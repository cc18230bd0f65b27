"""What users stored with a release still opens. `version-1/` was written by the first release.

Its `plan/` is `seq tiny --out plan` followed by `full tiny --out plan`, so the sequential plan is its backup.
Its `study-results/` is `batch study.toml`, run to the end.
"""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from click.testing import CliRunner

from lintegrate.cli import main


@pytest.fixture(autouse=True)
def in_a_copy(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(Path(__file__).with_name("version-1"), tmp_path / "stored"))


def ask(call):
    result = CliRunner().invoke(main, [*call.split(), "--json"])
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


def test_a_stored_plan_opens_whole():
    reply = ask("evaluate plan")
    assert (reply["objective"], reply["vehicles"], reply["violations"], reply["warnings"]) == (6090, 2, [], [])


def test_its_backup_is_restored_and_a_second_restore_undoes_that():
    ask("restore plan")
    assert ask("evaluate plan")["objective"] == 8930
    ask("restore plan")
    assert ask("evaluate plan")["objective"] == 6090


def test_a_run_resumes_from_it_and_may_replace_it():
    assert ask("full tiny --out plan --warm-start --time-limit 0")["objective"] == 6090


def test_a_finished_batch_is_kept_with_all_its_figures():
    before = pd.read_csv("study-results/results.csv")
    reply = ask("batch study.toml")
    assert (reply["kept"], reply["done"], reply["failed"]) == (2, 0, 0)
    assert "lintegrate 0.1.0 made 2 of the runs" in reply["warnings"][0]
    pd.testing.assert_frame_equal(pd.read_csv("study-results/results.csv")[before.columns], before)
    assert list(pd.read_csv("study-results/results.csv")["release"]) == ["0.1.0"] * 2
    assert ask("evaluate study-results/runs/tiny-full-seed0")["objective"] == 6090


def test_a_batch_that_has_grown_does_only_the_new_run():
    study = Path("study.toml")
    study.write_text(study.read_text().replace('"seq"', '"seq", "int 3-4"'))
    reply = ask("batch study.toml")
    assert (reply["kept"], reply["done"], reply["failed"]) == (2, 1, 0)
