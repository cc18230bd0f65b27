import json

import pytest
from click.testing import CliRunner

from lintegrate.cli import main
from lintegrate.generate.examples import write_example
from lintegrate.methods.milp import size


@pytest.fixture
def tiny(tmp_path):
    write_example("tiny", tmp_path / "tiny")
    return tmp_path / "tiny"


def run(*arguments):
    result = CliRunner().invoke(main, [*map(str, arguments), "--json", "--quiet"])
    return result.exit_code, json.loads(result.stdout)


def test_sizes_file_and_picture_agree(tiny, tmp_path):
    status, reply = run("model", "1-4", tiny, "--file", tmp_path / "a.mps", "--picture", tmp_path / "new" / "a.svg")
    assert (status, reply["estimated"]) == (0, False)
    assert [part["name"] for part in reply["blocks"]] == ["lines", "routes", "timetable", "vehicles"]
    assert reply["variables"] == sum(part["variables"] for part in reply["blocks"])
    rows = (tmp_path / "a.mps").read_text().partition("ROWS\n")[2].partition("COLUMNS")[0]
    assert len(rows.splitlines()) == reply["rows"] + 1  # and the objective
    assert f"{reply['rows']:,} rows" in (tmp_path / "new" / "a.svg").read_text()


def test_earlier_stages_are_solved_or_kept(tiny):
    assert run("model", "2-3", tiny, "--keep")[0] == 2
    solved = run("model", "2-3", tiny)[1]
    assert run("lines", tiny)[0] == 0
    assert run("model", "2-3", tiny, "--keep")[1]["blocks"] == solved["blocks"]


def test_a_program_beyond_memory_is_estimated_but_not_written(tiny, tmp_path, monkeypatch):
    monkeypatch.setattr(size, "memory_limit", lambda: 1000)
    assert run("model", "1-4", tiny)[1]["estimated"]
    assert run("model", "1-4", tiny, "--out", tmp_path / "out")[0] == 2
    assert not (tmp_path / "out").exists()


def test_an_unknown_file_kind_is_refused(tiny):
    status, reply = run("model", "1", tiny, "--file", "model.txt")
    assert status == 2
    assert ".lp or .mps" in reply["error"]
