import csv
import io
import json
import os
import signal
import subprocess
import sys
import threading
import time
import zipfile
from contextlib import ExitStack, suppress
from pathlib import Path
from types import SimpleNamespace

import pytest
from click.testing import CliRunner

from lintegrate.batch.commands import Command, CommandResult, Parcel, execute, pack
from lintegrate.batch.parcels import parcel_of
from lintegrate.batch.runner import run_batch
from lintegrate.batch.spec import SETTING_OF, read_batch
from lintegrate.batch.workers import is_abandoned, run_locally
from lintegrate.cli import main
from lintegrate.errors import InputError
from lintegrate.formats.dataset import read_dataset
from lintegrate.process.budget import Budget
from lintegrate.version import VERSION, build, digest_of_sources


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
    """Run a batch on workers that reply at once, and return the names of the runs that they got."""
    asked = []

    def workers(work, interrupt):
        for command, _ in work:
            asked.append(command.name)
            yield command, CommandResult(reply or {"status": "optimal"})

    run_batch(read_batch(file), out, workers, Budget())
    return asked


def test_the_summary_fits_80_columns_and_tells_the_runs_apart(run, study, monkeypatch):
    reply = {"status": "feasible", "objective": 26_437_218.0, "f3": 15_821_361.0, "vehicles": 106, "seconds": 120.0}

    def workers(jobs, work, interrupt):
        return ((command, CommandResult(reply)) for command, _ in work)

    monkeypatch.setattr("lintegrate.batch.workers.run_locally", workers)
    lines = run("batch", study(weights=[[0, 0.25, 1]], seeds=[0, 1]).name).stdout.splitlines()
    assert max(map(len, lines)) <= 80
    assert " ".join(lines[3].split()) == "tiny seq seed 1 feasible 26,437,218.0 15,821,361 106 120.0"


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
    assert float(rows[3]["f3_with_wait"]) > 3550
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


def test_an_integrated_run_that_is_worse_than_its_seq_is_flagged(study, tmp_path):
    objectives = {"seq-seed0": 100, "seq-seed1": 120, "full-seed0": 110, "full-seed1": 110}

    def workers(work, interrupt):
        for command, _ in work:
            yield command, CommandResult({"status": "feasible", "objective": objectives[command.name[5:]]})

    run_batch(read_batch(study(pipelines=["full", "seq"], seeds=[0, 1])), tmp_path / "out", workers, Budget())
    assert [row["worse_than_seq"] for row in table(tmp_path / "out/results.csv")] == ["True", "False", "", ""]


def test_a_table_that_no_batch_wrote_here_is_not_overwritten(study, tmp_path):
    runs_asked_for(study(), tmp_path / "ours")
    ours = (tmp_path / "ours/results.csv").read_bytes()
    with_notes = ours.replace(b"worse_than_seq", b"worse_than_seq,notes")
    for name, content in (("a", b"year,riders\n2020,7\n"), ("b", b"\xff\x00"), ("copy", ours), ("ours", with_notes)):
        (tmp_path / name).mkdir(exist_ok=True)
        (tmp_path / name / "results.csv").write_bytes(content)
        with pytest.raises(InputError, match="would be lost"):
            runs_asked_for(study(), tmp_path / name)
        assert (tmp_path / name / "results.csv").read_bytes() == content


@pytest.mark.parametrize(
    ("datasets", "keys", "flags", "status"),
    [
        (["missing"], {}, [], 1),
        (["missing", "tiny"], {}, [], 0),
        (["missing", "tiny"], {}, ["--strict"], 1),
        (["missing", "tiny"], {"strict": True}, [], 1),
        (["tiny"], {}, ["--strict"], 0),
    ],
)
def test_the_exit_status_tells_of_failed_runs(study, tmp_path, datasets, keys, flags, status):
    file = study(datasets=datasets, **keys)
    runs_asked_for(file, tmp_path / "out")
    assert CliRunner().invoke(main, ["batch", str(file), "--out", str(tmp_path / "out"), *flags]).exit_code == status


def test_the_options_of_a_batch_file_reach_its_runs(ask, study, tiny, tmp_path):
    ask("seq", tiny, "--out", tmp_path / "today")
    keys = {"value_of_time": 12, "origin_wait": 1.5, "crowding": 2, "ties": 3, "baseline": "today"}
    batch = read_batch(study(pipelines=["compare"], **keys))
    chosen = dict(batch.runs[0].settings)
    parcel = parcel_of(read_dataset(tiny, overrides=chosen), chosen, with_baseline=True)
    zipfile.ZipFile(io.BytesIO(parcel.archive)).extractall(tmp_path / "in")
    settings = read_dataset(tmp_path / "in").settings
    assert [float(settings.text(SETTING_OF[key])) for key in list(keys)[:4]] == [12, 1.5, 2, 3]
    assert ask("evaluate", tmp_path / parcel.arguments[1].removeprefix("--baseline="))["f3"] == 4390


def test_lists_are_swept_and_can_grow(study, tmp_path):
    def asked(values):
        file = study(value_of_time=values, pipelines=["seq", "compare"], ties=[1, 2])
        file.write_text(file.read_text() + "[settings]\nean_change_penalty = [3]\n")
        return read_batch(file), runs_asked_for(file, tmp_path / "out")

    batch, names = asked([5])
    parts = ["seq-ean_change_penalty=3", *(f"compare-ean_change_penalty=3-ties={count}" for count in (1, 2))]
    assert names == [f"tiny-{part}-value_of_time=5-seed0" for part in parts]
    settings = {"ean_change_penalty": "3", "lintegrate_value_of_time": "5", "lintegrate_ties": "2"}
    assert dict(batch.runs[-1].settings) == settings
    assert asked([5, 7.5])[1] == [name.replace("time=5", "time=7.5") for name in names]
    swept = [(row["with_ties"], row["with_value_of_time"]) for row in table(tmp_path / "out/results.csv")]
    assert swept == [(ties, value) for ties in ("", "1", "2") for value in ("5", "7.5")]


def test_swept_values_that_no_folder_could_be_named_after_stay_apart(study):
    runs = read_batch(study(pipelines=["compare"], baseline=["../a/b", "../a_b", "../A/b"])).runs
    assert len({run.name.lower() for run in runs}) == 3 and not any("/" in run.name for run in runs)


def test_a_swept_run_is_compared_with_the_seq_of_the_same_value(study, tmp_path):
    def workers(work, interrupt):
        for command, _ in work:
            objective = 110 if "full" in command.name else 100 if "=1-" in command.name else 120
            yield command, CommandResult({"status": "feasible", "objective": objective})

    run_batch(read_batch(study(pipelines=["full", "seq"], value_of_time=[1, 2])), tmp_path / "out", workers, Budget())
    assert [row["worse_than_seq"] for row in table(tmp_path / "out/results.csv")] == ["True", "False", "", ""]


def test_keep_builds_on_the_stored_plan(ask, study, tiny, tmp_path):
    stored = ask("full", tiny, "--out", tmp_path / "today")
    rows = ask("batch", study(datasets=["today"], pipelines=["int 3-4"], keep=[True, False]))["rows"]
    assert rows[0]["objective"] == stored["objective"] < rows[1]["objective"]


def test_the_table_has_the_price_to_quote_and_what_it_was_made_with(study, tmp_path):
    reply = {"pipelines": [{"pipeline": "seq", "status": "optimal", "pos_lower": 0.5, "pos_rerouted_lower": 0.25}]}
    runs_asked_for(study(pipelines=["compare"], time_limit=9, gap=0.1, seeds=[4]), tmp_path / "out", reply)
    [row] = table(tmp_path / "out/results.csv")
    columns = ("pos_rerouted_lower", "release", "seed", "time_limit", "iterations", "gap_limit", "threads")
    assert [row[column] for column in columns] == ["0.25", build(), "4", "9.0", "", "0.1", "1"]


@pytest.mark.parametrize(("call", "name"), [("compare --pipelines seq", "pos"), ("pareto --points 0", "pareto")])
def test_a_study_says_what_it_was_made_with(ask, tiny, call, name):
    reply = ask(*call.split(), tiny, "--seed", "7", "--threads", "1", "--time-limit", "99")
    row, page = table(Path(reply["page"]).with_name(f"{name}.csv"))[0], Path(reply["page"]).read_text(encoding="utf-8")
    expected = {"release": build(), "seed": 7, "time_limit": 99.0, "threads": 1}
    assert {key: reply[key] for key in expected} == expected
    assert {key: row[key] for key in expected} == {key: str(value) for key, value in expected.items()}
    assert f"lintegrate {build()}, with the method auto, seed 7, 1 thread and a time limit of 99 s." in page


def test_a_dask_that_keeps_its_state_elsewhere_does_not_fail_the_run():
    cancelled = SimpleNamespace(tasks={"run": SimpleNamespace(state="cancelled")})
    assert is_abandoned(SimpleNamespace(state=cancelled, get_current_task=lambda: "run"))
    assert not is_abandoned(SimpleNamespace())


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
        ({"origin_wait": -1}, "origin_wait cannot be"),
        ({"origin_wait": 0, "crowding": 1}, "crowding needs the wait"),
        ({"origin_wait": [0, 1], "crowding": [0, 1]}, "crowding needs the wait"),
        ({"value_of_time": []}, "value_of_time cannot be"),
        ({"value_of_time": [5, "high"]}, "value_of_time cannot be"),
        ({"method": ["milp", "luck"]}, "study.toml: There is no method 'luck'"),
        ({"strict": [True]}, "strict cannot be"),
        ({"keep": True}, "keep is an option of int and timetable"),
        ({"gap": [0.1] * 400, "iterations": [1] * 400}, "160,000 runs"),
        ({"ties": 4}, "ties is an option of compare"),
        ({"value_of_time": 9, "weights": [[1, 1, 1]]}, "takes the place of weights"),
        ({"a b": 1}, "this is not TOML"),
        ({"seeds": list(range(100_001))}, "100,001 runs"),
    ],
)
def test_a_faulty_batch_file_is_explained(study, keys, message):
    with pytest.raises(InputError, match=message):
        read_batch(study(**keys))


@pytest.mark.parametrize("release", ["0.0", f"{VERSION}+00000000"])
def test_a_worker_with_another_release_or_other_sources_says_so(release):
    result = execute(Command("run", ("seq",), None, release=release), Parcel(pack({})), lambda: False)
    assert result.failed
    assert f"Install {release} there" in result.reply["error"]


def test_the_digest_of_the_sources_ignores_their_place_and_line_ends(tmp_path):
    for name, source in {"one": b"a = 1\n", "same": b"a = 1\r\n", "other": b"a = 2\n"}.items():
        (tmp_path / name / "deep").mkdir(parents=True)
        (tmp_path / name / "deep/file.py").write_bytes(source)
    one, same, other = (digest_of_sources(tmp_path / name) for name in ("one", "same", "other"))
    assert one == same != other


def test_a_resumed_batch_names_the_runs_that_other_sources_of_this_version_made(ask, study, monkeypatch):
    file = study(pipelines=["seq"])
    first = ask("batch", file)
    assert ask("batch", file)["warnings"] == []
    monkeypatch.setattr("lintegrate.batch.runner.build", lambda: f"{VERSION}+00000000")
    again = ask("batch", file)
    assert again["kept"] == first["done"] > 0
    assert f"lintegrate {build()} made" in again["warnings"][0]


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


@pytest.mark.long
def test_a_dask_cluster_finishes_a_batch_although_a_worker_is_lost(study, start, tiny, tmp_path):
    pytest.importorskip("distributed")
    local = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    contact = tmp_path / "contact"
    start("scheduler", "dask", "scheduler", *local, "--port", 0, "--scheduler-file", contact)
    address = json.loads(wait_until(lambda: contact.exists() and contact.read_text()))["address"]
    worker = ("dask", "worker", address, *local, "--nthreads", 1, "--no-nanny")
    lost = start("lost", *worker)
    batch = start("client", "lintegrate", "batch", study(seeds=[0, 1]), "--scheduler", address, "--json")
    wait_until(lambda: list((tmp_path / "lost").glob("*lintegrate-*/**/log")))
    lost.kill()
    tiny.rename(tmp_path / "out-of-reach")
    start("spare", *worker)
    assert batch.wait(180) == 0
    reply = json.loads((tmp_path / "client.json").read_text())
    assert [(row["status"], row["objective"]) for row in reply["rows"]] == [("optimal", 8930)] * 2
    assert (Path(reply["csv"]).parent / "runs/tiny-seq-seed1/timetabling/Timetable-periodic.tim").exists()


def test_a_basis_folder_stands_for_its_dataset(study, tiny):
    assert list(read_batch(study(datasets=["tiny/basis", "tiny"])).datasets) == ["tiny"]
