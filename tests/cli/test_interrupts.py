"""Runs that are stopped, killed and resumed."""

import json
import os
import pty
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

from tests.formats.samples import SCHEDULE

LONG_RUN = ["full", "town", "--time-limit", "3000", "--threads", "1", "--out", "plan", "--json"]


@contextmanager
def running(*arguments, setup="pass", **streams):
    """The program in a process group of its own, which is empty afterwards."""
    script = f"{setup}; from lintegrate.cli import main; main()"
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL} | streams
    with subprocess.Popen([sys.executable, "-c", script, *arguments], start_new_session=True, **streams) as process:
        try:
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def wait_for(process, holds):
    deadline = time.monotonic() + 300
    while not holds():
        assert process.poll() is None and time.monotonic() < deadline
        time.sleep(0.05)


def reached(stages):
    trace = Path("trace.jsonl")
    return lambda: trace.exists() and f'"stages": "{stages}"' in trace.read_text()


@pytest.mark.parametrize(("stop", "method"), [(signal.SIGINT, "auto"), (signal.SIGTERM, "search")])
def test_a_signal_ends_the_run_with_a_whole_plan(confirm, town, stop, method):
    with running(*LONG_RUN, "--method", method, "--trace", "trace.jsonl") as process:
        wait_for(process, reached(3))
        os.killpg(process.pid, stop)
        result = json.loads(process.communicate(timeout=120)[0])
        with pytest.raises(ProcessLookupError):
            os.killpg(process.pid, 0)
    assert (process.returncode, result["status"]) == (130, "feasible")
    assert result["vehicles"] > 0
    confirm("plan", result)


@pytest.mark.long
def test_a_killed_run_is_resumed_from_its_saved_plan(ask, town):
    with running(*LONG_RUN, setup="import lintegrate.planning.saving as s; s.PAUSE_SECONDS = 0.2") as process:
        wait_for(process, Path("plan", SCHEDULE).exists)
    saved = ask("evaluate", "plan")
    resumed = ask("full", town, "--out", "plan", "--warm-start", "--time-limit", 0)
    assert resumed["objective"] <= saved["objective"] + 1e-6
    assert [warning for warning in resumed["warnings"] if "warm-start" in warning] == []


def test_a_warm_start_keeps_the_quality_of_the_datasets_own_plan(ask, town):
    pipeline = ("int", "2-3", town, "--only", "--method", "search", "--iterations")
    good = ask(*pipeline, 5000)["f3"]
    assert ask(*pipeline, 1, "--out", "warm", "--warm-start")["f3"] <= good + 1e-6
    assert ask(*pipeline, 1, "--out", "cold")["f3"] > good


def test_a_warm_start_without_a_plan_only_warns(ask, tiny):
    assert "found no plan" in ask("seq", tiny, "--warm-start")["warnings"][0]


def test_a_terminal_gets_a_live_line(tiny):
    screen, terminal = pty.openpty()
    shown = b""
    with running("seq", "tiny", "--time-limit", "60", stderr=terminal, env=os.environ | {"TERM": "xterm"}) as process:
        os.close(terminal)
        with open(screen, "rb", buffering=0) as stream, suppress(OSError):  # noqa: PTH123
            while chunk := stream.read(4096):
                shown += chunk
        assert process.wait() == 0
    assert b" s left" in shown and b"\x1b[2K" in shown


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_logs_on_a_full_disk_do_not_cost_the_plan(ask, tiny):
    with (
        Path("/dev/full").open("w") as full,
        running("lines", "tiny", "--trace", "/dev/full", stdout=full, stderr=full) as process,
    ):
        assert process.wait() == 2
    assert ask("evaluate", tiny)["f1"] == 50
