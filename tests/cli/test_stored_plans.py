"""Commands that take earlier stages from files."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from lintegrate.formats.storage.folders import claim_folder
from tests.cli.folders import read_rows, snapshot, write_rows
from tests.formats.samples import ACTIVITIES, EVENTS, SCHEDULE, TIMETABLE, TRIPS

STATISTICS = "statistic/statistic.sta"


@pytest.fixture
def planned(ask, tiny):
    ask("seq", tiny)
    return tiny


def test_the_stages_one_by_one_give_the_sequential_plan(ask, confirm, tiny):
    results = [ask(stage, tiny) for stage in ("lines", "route", "timetable", "vehicles")]
    assert [[block["stages"] for block in result["blocks"]] for result in results] == [["1"], ["2"], ["3"], ["4"]]
    assert [result["f3"] for result in results] == [None, None, 4390, 4390]
    assert results[-1]["objective"] == 8930
    confirm(tiny, results[-1])


@pytest.mark.parametrize("command", ["route", "timetable", "vehicles", "evaluate", "rollout", "route --reroute"])
def test_a_missing_earlier_stage_is_named(ask, tiny, command):
    before = snapshot(tiny)
    assert "Line-Concept.lin" in ask(*command.split(), tiny, exits=2)["error"]
    assert snapshot(tiny) == before


@pytest.mark.parametrize("command", ["timetable", "int 2-3 --keep", "int 3-4 --keep"])
def test_the_users_own_activities_are_obeyed_and_kept(ask, planned, command):
    write_rows(planned / ACTIVITIES, [*read_rows(planned / ACTIVITIES), (900, "bridge", 1, 5, 17, 17, 0)])
    ask(*command.split(), planned)
    times = dict(read_rows(planned / TIMETABLE))
    assert (int(times["5"]) - int(times["1"])) % 60 == 17
    assert read_rows(planned / ACTIVITIES)[-1][:2] == ["900", "bridge"]


def test_route_builds_a_new_network(ask, planned):
    built = read_rows(planned / ACTIVITIES)
    write_rows(planned / ACTIVITIES, [*built, (900, "headway", 1, 5, 0, 59, 0)])
    ask("route", planned)
    assert read_rows(planned / ACTIVITIES) == built


def test_keep_builds_a_network_where_there_is_none(ask, tiny):
    ask("lines", tiny)
    assert ask("int", "2-3", tiny, "--keep", "--only")["f3"] == 4390


def test_files_that_new_lines_outdate_are_named_and_not_read(run, ask, tiny):
    ask("full", tiny)
    assert any("Events-periodic.giv" in warning for warning in ask("lines", tiny)["warnings"])
    result = ask("evaluate", tiny)
    assert (result["f1"], result["f3"], result["f4"]) == (50, None, None)
    assert "up to stage 1 (lines). Later stages were not checked." in run("evaluate", tiny).stdout
    assert "Events-periodic.giv" in ask("timetable", tiny, exits=2)["error"]


def test_rerouting_moves_passengers_onto_the_timetables_shortest_routes(ask, town):
    before = ask("seq", town, "--iterations", 100, "--method", "search")
    timetable = (town / TIMETABLE).read_bytes()
    assert before["f3"] > before["f3_rerouted"]
    assert ask("route", town, "--reroute")["f3"] == pytest.approx(before["f3_rerouted"])
    stored = ask("evaluate", town)
    assert (stored["f3"], stored["f4"]) == pytest.approx((before["f3_rerouted"], before["f4"]))
    assert (town / TIMETABLE).read_bytes() == timetable


def test_which_trips_are_scheduled(ask, planned):
    def scheduled(*options):
        ask("vehicles", planned, "--set", "rollout_whole_trips=true", *options)
        assert ask("evaluate", planned)["violations"] == []
        return sum(row[3] == "TRIP" for row in read_rows(planned / SCHEDULE))

    write_rows(planned / TRIPS, read_rows(planned / TRIPS)[:3])
    assert scheduled() == scheduled("--trips", "file") == 3
    assert scheduled("--trips", "window") >= 4 * 3  # four runs, and three or four whole trips of each in four hours
    assert scheduled("--trips", "periods") == 4 * 2
    (planned / TRIPS).unlink()
    assert "Trips.giv" in ask("vehicles", planned, "--trips", "file", exits=2)["error"]
    assert scheduled() == 4 * 2


def test_evaluate_lists_violations_and_exits_with_1(run, ask, planned):
    times = read_rows(planned / TIMETABLE)
    write_rows(planned / TIMETABLE, [(1, (int(times[0][1]) + 30) % 60), *times[1:]])
    result = ask("evaluate", planned, exits=1)
    assert result["status"] == "infeasible"
    assert result["violations"][0] in run("evaluate", planned, exits=1).stdout
    assert dict(read_rows(planned / STATISTICS))["tim_feasible"] == "false"
    assert ask("evaluate", planned, "--up-to", "lines")["status"] == "feasible"


@pytest.mark.parametrize("place", [0, 3, -1])
def test_a_trip_deleted_from_both_files_is_missed(ask, planned, place):
    trips = read_rows(planned / TRIPS)
    deleted = trips.pop(place)
    write_rows(planned / TRIPS, trips)
    write_rows(planned / SCHEDULE, [row for row in read_rows(planned / SCHEDULE) if row[4:] != deleted])
    (violation,) = ask("evaluate", planned, exits=1)["violations"]
    assert f"line {deleted[-1]} from stop {deleted[2]}" in violation and "is missing" in violation
    assert ask("evaluate", planned, "--set", "lintegrate_trips=file")["violations"] == []


def test_stored_changes_outside_the_change_stations_are_named(ask, planned):
    write_rows(planned / "basis/Change-Stations.giv", [(1,)])
    restricted = ("--set", "ean_respect_change_stations=true")
    assert "changes outside the change stations" in ask("evaluate", planned, *restricted)["warnings"][0]
    ask("route", planned, *restricted)
    assert "change" not in {row[1] for row in read_rows(planned / ACTIVITIES)}


def test_lp_files_go_to_out_or_are_named_and_do_not_outlive_their_settings(ask, tiny):
    wanted = ("--set", "lc_write_lp_file=true", "--set", "tim_write_lp_file=true", "--out", "plan")
    assert ask("seq", tiny, *wanted)["warnings"][0].startswith("Only --method milp writes tim.lp.")
    assert ask("seq", tiny, *wanted, "--method", "milp")["warnings"] == []
    assert sorted(Path().rglob("*.lp")) == [Path("plan/lc.lp"), Path("plan/tim.lp")]
    ask("seq", tiny, "--out", "plan")
    assert not any(Path().rglob("*.lp"))


def test_a_given_period_stands_in_for_a_missing_configuration(ask, tiny):
    (tiny / "basis/Config.cnf").unlink()
    assert "Config.cnf: the file is missing" in ask("lines", tiny, exits=2)["error"]
    assert ask("lines", tiny, "--set", "period_length=60")["f1"] == 50


def test_a_plan_can_be_evaluated_while_another_run_holds_its_folder(ask, planned):
    with claim_folder(planned, is_output=False):
        result = ask("evaluate", planned)
        assert "another lintegrate run" in ask("seq", planned, exits=2)["error"]
    assert (result["objective"], result["files"]) == (8930, [])
    assert "statistics were not written" in result["warnings"][0]


def test_restore_brings_back_the_replaced_results(ask, planned):
    before = snapshot(planned)
    ask("full", planned)
    ask("evaluate", planned)
    ask("restore", planned)
    assert snapshot(planned) == before
    ask("full", planned / "basis")
    ask("restore", planned / "basis")
    assert snapshot(planned) == before


def make(folder, *targets):
    program = f"LINTEGRATE={sys.executable} -m lintegrate"
    done = subprocess.run(["make", program, *targets], cwd=folder, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture
def with_makefile(run, tiny):
    if shutil.which("make") is None:
        pytest.skip("make is not installed")
    (tiny / "lintegrate.mk").write_text(run("makefile").stdout)
    (tiny / "Makefile").write_text("FILENAME_CONFIG = basis/Config.cnf\ninclude lintegrate.mk\n")
    return tiny


@pytest.mark.long
def test_make_runs_lintims_chain_of_targets(with_makefile):
    chain = "lc-line-concept ean tim-timetable ro-rollout ro-trips vs-vehicle-schedules vs-vehicle-schedules-evaluate"
    make(with_makefile, *(f"lintegrate-{target}" for target in chain.split()))
    statistics = dict(read_rows(with_makefile / STATISTICS))
    assert (float(statistics["lc_cost"]), float(statistics["vs_vehicles"])) == (50, 4)
    assert statistics["tim_feasible"] == statistics["vs_feasible"] == "true"
    assert (with_makefile / "delay-management/Activities-expanded.giv").exists()


def test_every_make_target_is_a_command_that_works(run, with_makefile, monkeypatch):
    """make only prints the commands here, which spares each the start of a process."""
    rules = (with_makefile / "lintegrate.mk").read_text().splitlines()
    targets = [rule.removesuffix(":") for rule in rules if rule.startswith("lintegrate-")]
    printed = make(with_makefile, "--dry-run", "--no-print-directory", "LINTEGRATE_FLAGS=--seed 1", *targets)
    monkeypatch.chdir(with_makefile)
    for line in printed.splitlines():
        run(*line.partition(" -m lintegrate ")[2].partition("||")[0].split())
    assert len(printed.splitlines()) == len(targets) == 14
    assert float(dict(read_rows(STATISTICS))["vs_cost"]) == 2540
    assert Path(EVENTS).exists()


@pytest.mark.parametrize("name", ["Timetable-periodic.tim", "Activities-periodic.giv"])
def test_a_file_that_was_cut_short_is_a_violation_unless_it_is_stale(run, ask, tiny, name):
    run("seq", tiny)
    file = tiny / "timetabling" / name
    file.write_text("".join(file.read_text().splitlines(keepends=True)[:4]))
    [violation] = ask("evaluate", tiny, exits=1)["violations"]
    assert "damaged" in violation and "tim_feasible" not in (tiny / "statistic/statistic.sta").read_text()
    os.utime(file, (0, 0))
    assert "is stale" in ask("evaluate", tiny)["warnings"][0]


def test_newer_settings_and_loads_do_not_excuse_a_timetable_that_was_cut_short(run, ask, tiny):
    run("seq", tiny)
    file = tiny / "timetabling/Timetable-periodic.tim"
    file.write_text("".join(file.read_text().splitlines(keepends=True)[:4]))
    for name in ("basis/Config.cnf", "basis/Edge.giv", "timetabling/Activities-periodic.giv"):
        os.utime(tiny / name, (file.stat().st_mtime + 3600,) * 2)
    assert "damaged" in ask("evaluate", tiny, exits=1)["violations"][0]


def test_a_schedule_that_keeps_its_turn_over_only_in_seconds_gets_a_hint(run, ask, tiny):
    run("seq", tiny, "--set", "vs_turn_over_time=2")
    for turn_over, is_hinted in ((120, True), (7200, False)):
        warnings = ask("evaluate", tiny, "--set", f"vs_turn_over_time={turn_over}", exits=1)["warnings"]
        assert any("lintegrate_turn_over_unit" in warning for warning in warnings) == is_hinted
