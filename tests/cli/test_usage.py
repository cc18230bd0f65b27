"""Help, completion, and what happens when something is wrong."""

import errno
import json
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

from lintegrate.cli import main
from lintegrate.version import VERSION
from tests.cli.folders import snapshot, write_dataset


@pytest.mark.parametrize("name", main.commands)
def test_every_command_has_json_and_examples_that_name_real_options(run, name):
    text = run(name, "--help").stdout
    options = {flag for option in main.commands[name].params for flag in option.opts}
    examples = [
        shlex.split(line) for line in text.partition("Examples:")[2].replace("\\\n", "").splitlines() if line.strip()
    ]
    assert examples and "--json" in options
    assert {word for words in examples if words[1] == name for word in words if word.startswith("--")} <= options


def test_help_and_version_import_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "lintegrate", "--version"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert done.stdout == f"lintegrate {VERSION}\n"
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert not imported & {"numpy", "scipy", "pandas", "numba", "pulp", "ortools", "rich", "matplotlib", "networkx"}


@pytest.mark.parametrize(
    ("typed", "offered"), [("fu", "full"), ("full --warm", "--warm-start"), ("seq --solver c", "cbc")]
)
def test_shell_completion(typed, offered):
    words = f"lintegrate {typed}"
    shell = {"_LINTEGRATE_COMPLETE": "bash_complete", "COMP_WORDS": words, "COMP_CWORD": str(words.count(" "))}
    assert CliRunner().invoke(main, [], env=shell).stdout == f"plain,{offered}\n"


@pytest.mark.parametrize(
    "option",
    [
        *(f"--time-limit={value}" for value in ("nan", "inf", "-1", "soon")),
        *(f"--gap={value}" for value in ("nan", "-0.1", "5")),
        *(f"--weights={value}" for value in ("1,1", "1,nan,1", "1,-1,1", "1,inf,1", "a,b,c", "")),
        *("--threads=0", "--seed=-1", "--iterations=-1", "--max-frequency=0", "--max-vehicles=-1"),
        *("--method=luck", "--solver=cplex", "--set=period_length", "--set==1", "--config=nowhere.cnf"),
    ],
)
def test_a_bad_option_is_named_and_changes_nothing(ask, tiny, option):
    before = snapshot(tiny)
    result = ask("full", tiny, option, exits=2)
    assert result["status"] == "error" and option.partition("=")[0] in result["error"]
    assert snapshot(tiny) == before


@pytest.mark.parametrize("stages", ["3-2", "0-4", "1-5", "tiny", "2-3-4"])
def test_a_bad_range_is_refused(ask, tiny, stages):
    assert "K-L" in ask("int", stages, tiny, exits=2)["error"]


@pytest.mark.parametrize("command", ["seq", "int 2-3", "timetable"])
def test_a_cap_on_the_fleet_needs_a_block_with_vehicles(ask, tiny, command):
    assert "Use full" in ask(*command.split(), tiny, "--max-vehicles", 3, exits=2)["error"]


def test_faults_come_with_file_and_line(run, tiny):
    with (tiny / "basis/Pool.giv").open("a") as pool:
        pool.write("5; 3; 99\n")
    result = run("full", tiny, "--out", "plan", "--json", exits=2)
    fault = json.loads(result.stdout)["faults"][0]
    assert (Path(fault["file"]).name, fault["line"]) == ("Pool.giv", 12)
    assert "Pool.giv:12" in result.stderr and not Path("plan").exists()


@pytest.mark.parametrize("dataset", ["nowhere", "."])
def test_a_folder_that_is_no_dataset_is_refused(ask, dataset):
    assert ask("seq", dataset, exits=2)["status"] == "error"


def test_infeasibility_is_explained_and_exits_with_1(run, ask):
    short = write_dataset("short", [(1, 2, 10)], [[1]], frequency=3)
    result = ask("seq", short, "--max-frequency", 2, exits=1)
    assert (result["status"], result["f1"], result["files"]) == ("infeasible", None, [])
    assert "dge 1" in result["reason"]
    assert result["reason"] in run("seq", short, "--max-frequency", 2, exits=1).stdout.replace("\n", " ")


@pytest.mark.parametrize(
    ("error", "status", "text"),
    [
        (MemoryError(), 2, "memory"),
        (OSError(errno.EIO, "Input/output error", "Edge.giv"), 2, "Edge.giv: Input/output error"),
        (KeyboardInterrupt(), 130, "Interrupted"),
    ],
)
def test_trouble_with_the_machine_ends_without_a_traceback(ask, tiny, monkeypatch, error, status, text):
    def fail(*arguments):
        raise error

    monkeypatch.setattr("lintegrate.formats.dataset.read_dataset", fail)
    assert text in ask("seq", tiny, exits=status)["error"]
