"""Whole runs on `tiny`, whose figures datasets/README.md works out by hand, and on `town`."""

import json
from itertools import combinations_with_replacement
from pathlib import Path

import pytest

import lintegrate
from tests.cli.folders import read_rows, snapshot
from tests.formats.samples import CONCEPT, SCHEDULE, TIMETABLE

KEYS = {"status", "objective", "f1", "f2", "f3", "f3_rerouted", "f4", "vehicles", "unserved", "weighted_slack"}


@pytest.mark.parametrize(("command", "figures"), [("seq", (50, 4390, 4540, 4)), ("full", (57, 3550, 2540, 2))])
def test_out_holds_the_proved_plan_and_the_dataset_is_untouched(ask, confirm, tiny, command, figures):
    before = snapshot(tiny)
    result = ask(command, tiny, "--out", "plan")
    assert result.keys() >= KEYS | {"blocks", "seconds", "violations", "files"}
    assert (result["f1"], result["f3"], result["f4"], result["vehicles"]) == figures
    assert (result["status"], result["objective"]) == ("optimal", figures[1] + figures[2])
    assert snapshot(tiny) == before
    confirm("plan", result)


@pytest.mark.parametrize(("first", "last"), list(combinations_with_replacement(range(1, 5), 2)))
def test_every_range_runs_as_one_block(ask, confirm, tiny, first, last):
    result = ask("int", f"{first}-{last}", tiny)
    block = f"{first}-{last}" if first < last else str(first)
    assert [found["stages"] for found in result["blocks"]] == [*"1234"[: first - 1], block, *"1234"[last:]]
    assert all(found["bound"] <= found["objective"] for found in result["blocks"])
    confirm(tiny, result, second_opinion=False)


def test_only_stops_after_the_block(ask, tiny):
    result = ask("int", "1-3", tiny, "--only")
    assert result["f3"] == 3480
    assert result["objective"] is result["f4"] is result["vehicles"] is None
    assert (tiny / TIMETABLE).exists() and not (tiny / SCHEDULE).exists()


def test_keep_takes_the_stored_lines(ask, tiny):
    ask("full", tiny)
    concept = (tiny / CONCEPT).read_bytes()
    result = ask("int", "2-4", tiny, "--keep")
    assert ([block["stages"] for block in result["blocks"]], result["objective"]) == (["2-4"], 6090)
    assert (tiny / CONCEPT).read_bytes() == concept


def test_the_dataset_defaults_to_the_current_folder(ask, tiny, monkeypatch):
    monkeypatch.chdir(tiny)
    assert ask("lines")["f1"] == 50
    assert {row[0] for row in read_rows(CONCEPT) if row[3] == "1"} == {"1", "2"}


def test_a_cap_on_the_fleet_is_kept_or_proved_too_tight(ask, tiny):
    assert ask("full", tiny, "--weights", "0,1,0", "--max-vehicles", 2, "--out", "two")["f3"] == 3550
    assert ask("full", tiny, "--max-vehicles", 1, "--out", "one", exits=1)["status"] == "infeasible"
    assert not Path("one").exists()


def test_flags_win_over_set_and_set_over_the_config_file(ask, tiny):
    Path("extra.cnf").write_text("vs_vehicle_costs; 7\nint_number_of_periods; 1\nlintegrate_max_frequency; 2\n")
    settings = ("--config", "extra.cnf", "--set", "vs_vehicle_costs=2000", "--set", "lintegrate_max_frequency=3")
    assert ask("full", tiny, *settings, "--max-frequency", 1, "--out", "plan")["f4"] == 2 * 2000 + 54 * 5
    assert ["lintegrate_max_frequency", "1"] in read_rows("plan/basis/Config.cnf")


def test_the_summary_is_in_the_planners_units(run, tiny):
    result = run("full", tiny, "--out", "plan")
    for text in ("27.31 minutes per passenger", "0.08 per passenger", "108", "proved optimal", "files in plan"):
        assert text in result.stdout
    assert "stages 1-4" in result.stderr


def test_quiet_shows_no_progress_but_still_traces(run, tiny):
    assert run("full", tiny, "--quiet", "--trace", "trace.jsonl").stderr == ""
    last = json.loads(Path("trace.jsonl").read_text().splitlines()[-1])
    assert (last["stages"], last["objective"], last["bound"]) == ("1-4", 6090, pytest.approx(6090))


def test_the_same_seed_threads_and_iterations_give_the_same_files(ask, confirm, town):
    def plan(out):
        result = ask("full", town, "--iterations", 2000, "--threads", 2, "--seed", 7, "--out", out)
        return result, {name: content for name, content in snapshot(out).items() if "solver_statistic" not in name}

    result, files = plan("first")
    assert plan("second")[1] == files
    confirm("first", result)


def test_a_time_limit_of_zero_is_never_called_infeasible(town):
    outcome = lintegrate.solve(lintegrate.load_dataset(town), "full", lintegrate.Effort(time_limit=0))
    assert outcome.status in ("feasible", "no_solution")
