"""A command that is cut off while it writes can be given again, and leaves nothing behind."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
from click.testing import CliRunner

from lintegrate.cli import main
from lintegrate.scratch import scratch_folder
from tests.gtfs.feeds import DATE, feed_files, write_zip

CUT_OFF = """
import os, pathlib, signal, sys
from lintegrate.cli import main
stop, folder, *arguments = sys.argv[1:]
replace, moved = pathlib.Path.replace, []

def replace_until_the_second_file(self, target):
    if folder in str(target) and ".lintegrate" not in pathlib.Path(target).parts:
        moved.append(target)
        if len(moved) == 2:
            os.kill(os.getpid(), getattr(signal, stop))
    return replace(self, target)

pathlib.Path.replace = replace_until_the_second_file
main(arguments)
"""


@pytest.fixture
def temporary(tmp_path, monkeypatch):
    (folder := tmp_path / "tmp").mkdir()
    monkeypatch.setenv("TMPDIR", str(folder))
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    return folder


@pytest.mark.parametrize(
    ("command", "stop", "while_writing"),
    [
        ("import-gtfs", "SIGINT", "result"),
        ("import-gtfs", "SIGKILL", "result"),
        ("import-gtfs", "SIGKILL", ".lintegrate-scratch"),
        ("diff", "SIGINT", "result"),
        ("diff", "SIGKILL", "result"),
    ],
)
def test_the_same_command_succeeds_afterwards(run, temporary, command, stop, while_writing):
    write_zip("feed.zip", feed_files("R A@10:00 B@10:10", "R B@10:20 A@10:30"))
    arguments = ["import-gtfs", "feed.zip", "result", "--date", DATE, "--start", "10:00"]
    if command == "diff":
        run(*arguments[:2], "today", *arguments[3:])
        arguments = ["diff", "today", "today", "--out", "result"]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    script = [sys.executable, "-c", CUT_OFF, stop, f"{os.sep}{while_writing}", *arguments]
    assert subprocess.run(script, env=environment, capture_output=True).returncode == (130 if stop == "SIGINT" else -9)
    assert stop == "SIGKILL" or not Path("result").exists()
    run(*arguments)
    assert not list(temporary.iterdir()) and not list(Path("result").rglob("*.lintegrate-new"))


def test_a_scratch_folder_that_is_in_use_stays(temporary):
    with scratch_folder() as first, scratch_folder() as second:
        assert first.is_dir() and second.is_dir()
    assert not list(temporary.iterdir())


def test_a_file_that_ends_early_is_not_called_an_interrupt(tiny, monkeypatch):
    def read_a_short_file(*arguments, **options):
        raise EOFError("Ran out of input")

    monkeypatch.setattr("lintegrate.api.solve", read_a_short_file)
    result = CliRunner().invoke(main, ["seq", str(tiny)])
    assert result.exit_code != 130 and "Ran out of input" in result.stderr and "Interrupted" not in result.stderr
