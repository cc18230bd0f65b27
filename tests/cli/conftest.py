import io
import json
import runpy
import shutil
import sys
from contextlib import redirect_stdout, suppress
from pathlib import Path

import pytest
from click.testing import CliRunner

from lintegrate.cli import main
from tests.conftest import SHARED

DATASETS = Path(__file__).resolve().parents[2] / "datasets"


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def tiny():
    return Path(shutil.copytree(DATASETS / "tiny", "tiny"))


@pytest.fixture
def town():
    return Path(shutil.copytree(DATASETS / "town", "town"))


@pytest.fixture
def run():
    """Run a command in this process, and check its exit status."""

    def invoke(*arguments, exits=0):
        result = CliRunner().invoke(main, [str(argument) for argument in arguments], catch_exceptions=False)
        assert result.exit_code == exits, result.output
        assert "Traceback" not in result.stderr
        return result

    return invoke


@pytest.fixture
def ask(run):
    """Run a command with --json, and return the one object that it prints."""
    return lambda *arguments, exits=0: json.loads(run(*arguments, "--json", exits=exits).stdout)


@pytest.fixture
def confirm(ask, monkeypatch):
    """Check that the files give the reported figures: by `evaluate`, and by check_plan.py where that is at hand."""

    def compare(folder, reported, second_opinion=True):
        opinions = [ask("evaluate", folder)]
        checker = SHARED / "tools" / "check_plan.py"
        if second_opinion and checker.exists():
            monkeypatch.setattr(sys, "argv", [str(checker), str(folder)])
            with redirect_stdout(io.StringIO()) as printed, suppress(SystemExit):
                runpy.run_path(str(checker), run_name="__main__")
            opinions.append(json.loads(printed.getvalue()))
        for opinion in opinions:
            assert opinion["violations"] == []
            for figure in ("f1", "f2", "f3", "f3_rerouted", "f4", "vehicles", "unserved"):
                if reported[figure] is not None and figure in opinion:
                    assert opinion[figure] == pytest.approx(reported[figure]), figure

    return compare
