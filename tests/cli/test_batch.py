import csv
import json
import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, suppress
from pathlib import Path

import pytest

from lintegrate.batch.commands import Command, CommandResult, Parcel, execute, pack
from lintegrate.batch.runner import run_batch
from lintegrate.batch.spec import read_batch
from lintegrate.batch.workers import run_locally
from lintegrate.errors import InputError
from lintegrate.process.budget import Budget


@pytest.fixture
def study(tmp_path, tiny):
    """Writes a batch file beside tiny; keywords replace or add keys."""

    def write(**keys):
        keys = {"version": 1, "datasets": [tiny.name], "pipelines": ["seq"], "method": "milp"} | keys
        file = tmp_path / "study.toml"
        file.write_text("".join(f"{key} = {json.dumps(value)}\n" for key, value in keys.items() if value is not None))
        return file

    return write


def table(path):
    with Path(path).open(newline="") as file:
        return list(csv.DictReader(file))


def runs_asked_for(file, out, reply=None):
    """Run a batch on workers that answer at once, and return the names of the runs that they got."""
    asked = []

    def workers(work, interrupt):
        for task, _ in work:
            asked.append(task.name)
            yield task, CommandResult(reply or {"status": "optimal"})

    run_batch(read_batch(file), out, workers, Budget())
    return asked


def test_a_batch_gives_rows_and_plans_and_a_failure_stops_nothing(ask, study):
    file = study(datasets=["=missing", "tiny"], pipelines=["seq", "full"], weights=[[0, 2, 1]])
    reply = ask("batch", file)
    rows = table(reply["csv"])
    assert [(row["dataset"], row["pipeline"], row["status"]) for row in rows] == [
        ("'=missing", "seq", "error"),
        ("'=missing", "full", "error"),
        ("tiny", "seq", "optimal"),
        ("tiny", "full", "optimal"),
    ]
    assert "no such folder" in rows[0]["message"]
    assert [float(row["objective"]) for row in rows[2:]] == pytest.approx([2 * 4390 + 4540, 2 * 3550 + 2540])
    assert float(rows[3]["block_bound"]) == pytest.approx(2 * 3550 + 2540)
    again = ask("batch", file)
    assert (again["kept"], again["done"], again["failed"]) == (2, 0, 2)
    assert table(again["csv"]) == rows
    assert ask("evaluate", Path(reply["csv"]).parent / rows[3]["folder"])["f3"] == 3550


def test_a_restart_repeats_only_what_is_new_or_changed(study, tiny, tmp_path):
    out = tmp_path / "out"
    assert runs_asked_for(study(), out) == ["tiny-seq-seed0"]
    assert runs_asked_for(study(seeds=[0, 1]), out) == ["tiny-seq-seed1"]
    os.utime(tiny / "basis/OD.giv")
    assert runs_asked_for(study(), out) == []
    for name, text in (("OD.giv", "1; 2; 3\n"), ("Private-Config.cnf", "ean_change_penalty; 9\n")):
        (tiny / "basis" / name).write_text(text)
        assert runs_asked_for(study(), out) == ["tiny-seq-seed0"]
    assert runs_asked_for(study(time_limit=5), out) == ["tiny-seq-seed0"]
    with (file := study(time_limit=5)).open("a") as text:
        text.write("[settings]\nvs_vehicle_costs = 7\n")
    assert runs_asked_for(file, out) == ["tiny-seq-seed0"]
    (out / "runs/tiny-seq-seed0/run.json").write_text('{"finger')
    assert runs_asked_for(file, out) == ["tiny-seq-seed0"]


def test_a_failure_is_tried_again_and_a_proof_of_infeasibility_is_not(study, tmp_path):
    assert runs_asked_for(study(), tmp_path / "out", {"status": "error", "error": "killed"})
    assert runs_asked_for(study(), tmp_path / "out", {"status": "infeasible", "reason": "edge 3"})
    assert not runs_asked_for(study(), tmp_path / "out")
    assert table(tmp_path / "out/results.csv")[0]["message"] == "edge 3"


def test_a_comparison_gives_a_row_for_each_pipeline(study, tmp_path):
    entries = [{"pipeline": "seq", "pos_lower": 0.5}, {"pipeline": "full", "pos_lower": 0}]
    runs_asked_for(study(pipelines=["compare"]), tmp_path / "out", {"pipelines": entries})
    rows = table(tmp_path / "out/results.csv")
    assert [(row["pipeline"], row["pos_lower"]) for row in rows] == [("seq", "0.5"), ("full", "0")]


def test_datasets_of_one_name_stay_apart(study):
    batch = read_batch(study(datasets=["old/grid", "new/grid", "new/../new/grid", "ring"], seeds=[1, 1]))
    assert [run.name for run in batch.runs] == ["old~grid-seq-seed1", "new~grid-seq-seed1", "ring-seq-seed1"]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"version": None}, "version is missing"),
        ({"version": 2}, "study.toml:1: version cannot be 2"),
        ({"pipelines": ["int 3-2"]}, "study.toml:3: pipelines cannot be"),
        ({"seed": [1]}, "no key 'seed'. Write seeds"),
        ({"weights": [1, 1, 1]}, "weights cannot be"),
        ({"datasets": []}, "datasets cannot be"),
        ({"threads": True}, "threads cannot be"),
        ({"time_limit": -1}, "study.toml: time.limit .* -1"),
        ({"a b": 1}, "this is not TOML"),
        ({"seeds": list(range(100_001))}, "100,001 runs"),
    ],
)
def test_a_faulty_batch_file_is_explained(study, keys, message):
    with pytest.raises(InputError, match=message):
        read_batch(study(**keys))


def test_a_worker_with_another_release_says_so():
    result = execute(Command("run", ("seq",), None, release="0.0"), Parcel(pack({})), lambda: False)
    assert result.failed
    assert "Install 0.0 there" in result.reply["error"]


def test_an_interrupt_stops_the_runs_and_records_none_of_them(study, town, tmp_path):
    budget = Budget()

    def workers(work, interrupt):
        threading.Timer(1, interrupt.set).start()
        return run_locally(1, work, interrupt)

    file = study(datasets=[str(town)], pipelines=["full"], method="search", time_limit=3600, seeds=[0, 1])
    tally = run_batch(read_batch(file), tmp_path / "out", workers, budget)
    assert (tally.done, tally.failed, tally.left) == (0, 0, 2)


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.1)
    return found


@pytest.fixture
def start(tmp_path):
    """Starts a module in a folder of its own, and kills what is left of it after the test."""

    def kill(process):
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()

    def start(name, *arguments):
        (folder := tmp_path / name).mkdir()
        environment = os.environ | {"TMPDIR": str(folder)}
        with (tmp_path / f"{name}.json").open("w") as output:
            command = [sys.executable, "-m", *map(str, arguments)]
            process = subprocess.Popen(command, cwd=folder, env=environment, stdout=output, start_new_session=True)
        stack.callback(kill, process)
        return process

    with ExitStack() as stack:
        yield start


def test_a_dask_cluster_finishes_a_batch_although_a_worker_is_lost(study, start, tiny, tmp_path):
    pytest.importorskip("distributed")
    local = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    contact = tmp_path / "contact"
    start("scheduler", "dask", "scheduler", *local, "--port", 0, "--scheduler-file", contact)
    address = json.loads(wait_until(lambda: contact.exists() and contact.read_text()))["address"]
    worker = ("dask", "worker", address, *local, "--nthreads", 1, "--no-nanny")
    lost = start("lost", *worker)
    batch = start("client", "lintegrate", "batch", study(seeds=[0, 1]), "--scheduler", address, "--json")
    wait_until(lambda: list((tmp_path / "lost").glob("lintegrate-*/log")))
    lost.kill()
    tiny.rename(tmp_path / "out-of-reach")
    start("spare", *worker)
    assert batch.wait(180) == 0
    reply = json.loads((tmp_path / "client.json").read_text())
    assert [(row["status"], row["objective"]) for row in reply["rows"]] == [("optimal", 8930)] * 2
    assert (Path(reply["csv"]).parent / "runs/tiny-seq-seed1/timetabling/Timetable-periodic.tim").exists()
