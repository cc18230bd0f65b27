"""Plans as files: in place, and as a dataset of their own."""

import json
import os
import shutil
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from lintegrate.blocks.evaluation import evaluate
from lintegrate.errors import InputError
from lintegrate.formats.dataset import read_dataset
from lintegrate.formats.output import open_output
from lintegrate.formats.storage.folders import restore_previous
from lintegrate.process.result import BlockResult, Status
from lintegrate.transit.events import Kind
from lintegrate.transit.rules import Weights
from tests.formats.written import TINY, contents, rows, save, simple_plan, tiny

STATISTIC, SCHEDULE = "statistic/statistic.sta", "vehicle-scheduling/Vehicle_Schedules.vs"
TIMETABLE, TRIPS = "timetabling/Timetable-periodic.tim", "delay-management/Trips.giv"
SOLVER_FILES = {"statistic/objectives.sta", "statistic/solver_statistic.sta"}


def figures(dataset, plan):
    evaluation = evaluate(dataset.instance, plan)
    assert evaluation.violations == ()
    return evaluation.f1, evaluation.f2, evaluation.f3, evaluation.f3_rerouted, evaluation.f4


def changed(before, folder):
    after = contents(folder)
    return {name for name in before.keys() | after.keys() if before.get(name) != after.get(name)}


def prefixes(folder):
    return {key.split("_")[0] for key, _ in rows(folder / STATISTIC)}


@pytest.mark.parametrize("units", [1, 7, 60])
@pytest.mark.parametrize("in_place", [True, False])
def test_a_written_plan_is_read_back_as_it_was(tmp_path, units, in_place):
    dataset = tiny(tmp_path, time_units_per_minute=units, DM_earliest_time=1000)
    plan, out = simple_plan(dataset.instance, minute=50), None if in_place else tmp_path / "out"
    files = save(dataset, plan, out=out)
    assert len(files) == 14 and all(file.is_file() for file in files)
    again = read_dataset(out or dataset.path)
    stored = again.read_plan()
    assert not stored.trips_given
    assert figures(again, stored) == pytest.approx(figures(dataset, plan))


def test_the_second_opinion_agrees_although_its_defaults_differ(tmp_path, public_data):
    tiny(tmp_path)
    config = tmp_path / "tiny/basis/Config.cnf"
    config.write_text(config.read_text().replace("ean_change_penalty; 5", ""))
    dataset = read_dataset(tmp_path / "tiny", overrides={"vs_vehicle_costs": "7"})
    plan = simple_plan(dataset.instance)
    save(dataset, plan, out=tmp_path / "out")
    checker = [sys.executable, public_data.parent / "tools/check_plan.py", tmp_path / "out"]
    opinion = json.loads(subprocess.run(checker, capture_output=True, check=True).stdout)
    assert [opinion[key] for key in ("f1", "f2", "f3", "f3_rerouted", "f4")] == pytest.approx(figures(dataset, plan))


def test_the_rows_are_lintims(tmp_path):
    dataset = tiny(tmp_path, int_number_of_periods=1, lines_header='"a; b; c; d"', default_trips_file="my/trips.csv")
    save(dataset, replace(simple_plan(dataset.instance, {3: 1, 4: 1}), tours=((0,), (1,), (2, 3))))
    text = {name: content.decode().splitlines() for name, content in contents(dataset.path).items()}
    assert text["line-planning/Line-Concept.lin"][:2] == ["# a; b; c; d", "1; 1; 1; 0"]
    assert text["timetabling/Events-periodic.giv"][1:5] == [
        '1; "departure"; 1; 3; 0; >; 1',
        '2; "arrival"; 2; 3; 0; >; 1',
        '3; "departure"; 2; 3; 0; >; 1',
        '4; "arrival"; 3; 3; 40; >; 1',
    ]
    assert text["timetabling/Activities-periodic.giv"][1] == '1; "drive"; 1; 2; 12; 14; 50'
    assert text["delay-management/Activities-expanded.giv"][1] == '1; 1; "drive"; 1; 2; 720; 840; 50'
    assert text["my/trips.csv"][1] == "1; 1; 1; 28800; 4; 4; 3; 30420; 3"
    assert text[SCHEDULE][3:] == [
        "3; 3; 1; TRIP; 9; 9; 4; 28800; 12; 12; 5; 30480; 4",
        "3; 3; 2; EMPTY; 12; 12; 5; 30480; 13; 13; 5; 28800; -1",
        "3; 3; 3; TRIP; 13; 13; 5; 28800; 16; 16; 4; 30480; 4",
    ]


def test_the_solver_files_describe_the_integrated_block(tmp_path):
    dataset = tiny(tmp_path)
    blocks = [
        BlockResult(1, 1, "milp", Status.OPTIMAL, None, 70.0, 70.0, 0.5),
        BlockResult(2, 3, "search", Status.FEASIBLE, None, 200.0, 150.0, 2.0),
        BlockResult(4, 4, "flow", Status.OPTIMAL, None, 9.0, 9.0, 0.1),
    ]
    save(dataset, simple_plan(dataset.instance), blocks=blocks)
    solver = dict(rows(dataset.path / "statistic/solver_statistic.sta"))
    assert solver == {"gap": "0.25", "objective": "200", "solver_time": "2"}
    assert dict(rows(dataset.path / "statistic/objectives.sta"))["f1"] == "70"


def test_state_config_keeps_other_keys_and_buffers_are_switched_off(tmp_path):
    dataset = tiny(tmp_path, use_buffered_activities="true")
    state = dataset.path / "basis/State-Config.cnf"
    state.write_text('other; 1\nean_model_frequency; "FREQUENCY_AS_ATTRIBUTE"\n')
    save(dataset, simple_plan(dataset.instance))
    assert rows(state) == [
        ["other", "1"],
        ["ean_model_frequency", '"FREQUENCY_AS_MULTIPLICITY"'],
        ["ean_model_change", '"SIMPLE"'],
        ["ean_model_headway", '"NO_HEADWAYS"'],
    ]
    assert not read_dataset(dataset.path).settings.flag("use_buffered_activities")


def test_a_given_network_keeps_its_ids_and_unknown_types(tmp_path):
    dataset = tiny(tmp_path)
    plan = simple_plan(dataset.instance)
    events, activities = plan.network.events, plan.network.activities
    kind = np.where(activities.kind == Kind.SYNC, Kind.OTHER, activities.kind)
    names = dict.fromkeys((3 * activities.id[kind == Kind.OTHER]).tolist(), "coupling")
    activities = replace(activities, id=3 * activities.id, kind=kind, other_names=names)
    network = replace(plan.network, events=replace(events, id=10 * events.id), activities=activities)
    save(dataset, replace(plan.up_to(2), network=network), range(1, 3))
    stored = dataset.read_plan().network
    assert stored.events.id.tolist() == network.events.id.tolist()
    assert stored.activities.id.tolist() == activities.id.tolist()
    assert stored.activities.other_names == names


def test_an_earlier_stage_rewrites_only_its_files_and_names_the_stale_ones(tmp_path, caplog):
    dataset = tiny(tmp_path)
    save(dataset, simple_plan(dataset.instance))
    before = contents(dataset.path)
    save(dataset, simple_plan(dataset.instance, minute=7), range(3, 4))
    assert changed(before, dataset.path) - SOLVER_FILES == {TIMETABLE, STATISTIC}
    for name in ("Trips.giv", "Vehicle_Schedules.vs", "Events-expanded.giv", "Timetable-expanded.tim"):
        assert name in caplog.text
    assert prefixes(dataset.path) == {"lc", "ean", "tim"}
    restore_previous(dataset.path)
    assert contents(dataset.path) == before


def test_new_lines_make_all_later_files_stale(tmp_path, caplog):
    dataset = tiny(tmp_path)
    save(dataset, simple_plan(dataset.instance))
    save(dataset, simple_plan(dataset.instance, {3: 1, 4: 1}), range(1, 2))
    for name in ("Events-periodic.giv", "Timetable-periodic.tim", "Activities-expanded.giv", "Vehicle_Schedules.vs"):
        assert name in caplog.text
    assert prefixes(dataset.path) == {"lc"}


@pytest.mark.parametrize(
    ("stage", "left"), [(1, {"lc", "ean", "tim", "vs"}), (2, {"lc", "ean", "vs"}), (3, {"lc", "ean", "tim", "vs"})]
)
def test_later_files_that_still_fit_keep_their_statistics(tmp_path, caplog, stage, left):
    dataset = tiny(tmp_path)
    plan = simple_plan(dataset.instance)
    save(dataset, plan)
    save(dataset, plan.up_to(stage), range(stage, stage + 1))
    assert not caplog.records
    assert prefixes(dataset.path) == left


def test_statistics_are_merged_and_evaluating_does_not_cost_the_restorable_set(tmp_path):
    dataset = tiny(tmp_path)
    (dataset.path / "statistic").mkdir()
    (dataset.path / STATISTIC).write_text("lpool_size; 1.50\ntim_old; 3\n")
    original, plan = contents(dataset.path), simple_plan(dataset.instance)
    save(dataset, plan)
    merged = rows(dataset.path / STATISTIC)
    assert merged == sorted(merged) and ["lpool_size", "1.50"] in merged and "tim_old" not in dict(merged)
    assert save(dataset, plan.up_to(1), range(0)) == [dataset.path / STATISTIC]
    assert rows(dataset.path / STATISTIC) == merged
    restore_previous(dataset.path)
    assert contents(dataset.path) == original


@pytest.mark.parametrize("in_place", [True, False])
def test_given_trips_stay_as_they_are(tmp_path, in_place):
    dataset = tiny(tmp_path)
    save(dataset, simple_plan(dataset.instance))
    given = [[f"7{row[0]}", *row[1:]] for row in rows(dataset.path / TRIPS)[:3]]
    (dataset.path / TRIPS).write_text("# mine\n" + "".join(";".join(row) + "\n" for row in given))
    folder = dataset.path if in_place else tmp_path / "out"
    plan = replace(dataset.read_plan(up_to=3), tours=((0,), (1,), (2,)))
    save(dataset, plan, range(4, 5), None if in_place else folder)
    assert (folder / TRIPS).read_text().startswith("# mine\n")
    assert [row[4:] for row in rows(folder / SCHEDULE)] == given


def test_out_is_a_whole_dataset_and_leaves_the_source_untouched(tmp_path):
    tiny(tmp_path, my_key='"a; b # c"')
    (tmp_path / "Global-Config.cnf").write_text("vs_turn_over_time; 4\n")
    (tmp_path / "tiny/basis/Terminals.giv").write_text("1\n")
    dataset = read_dataset(tmp_path / "tiny", overrides={"ean_change_penalty": "9"})
    save(dataset, simple_plan(dataset.instance))
    for file in dataset.path.rglob("*.*"):
        file.chmod(0o555 if file.is_dir() else 0o444)
    before, out = contents(dataset.path), tmp_path / "far/away/out"
    save(dataset, simple_plan(dataset.instance, minute=7), range(3, 4), out)
    assert contents(dataset.path) == before
    copied = contents(out)
    for name in ("basis/Terminals.giv", "basis/OD.giv", "timetabling/Activities-periodic.giv"):
        assert copied[name] == before[name] and (out / name).stat().st_mode & 0o200
    assert SCHEDULE not in copied and TRIPS not in copied and prefixes(out) == {"lc", "ean", "tim"}
    settings = read_dataset(out).settings
    assert all(file.is_relative_to(out) for file in settings.files)
    keys = ("vs_turn_over_time", "ean_change_penalty", "my_key")
    assert [settings.text(key) for key in keys] == ["4", "9", "a; b # c"]


def test_new_routes_alone_take_the_later_stages_along(tmp_path):
    dataset = tiny(tmp_path)
    save(dataset, simple_plan(dataset.instance))
    save(dataset, dataset.read_plan(), range(2, 3), tmp_path / "out")
    assert read_dataset(tmp_path / "out").read_plan().last_stage == 4


def test_file_name_keys_do_not_lead_out_of_the_output(tmp_path):
    dataset = tiny(
        tmp_path,
        default_lines_file="../escaped.lin",
        default_trips_file=tmp_path / "absolute.giv",
        default_statistic_file=r"statistic\..\..\escaped.sta",
        default_vehicle_schedule_file=".lintegrate/output.json",
        default_od_file="../tiny/basis/OD.giv",
        default_timetable_periodic_file="mine/times.tim",
    )
    save(dataset, simple_plan(dataset.instance), out=tmp_path / "out")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["out", "tiny"]
    assert {TRIPS, STATISTIC, SCHEDULE, "basis/OD.giv", "mine/times.tim"} <= contents(tmp_path / "out").keys()
    shutil.rmtree(dataset.path)
    assert read_dataset(tmp_path / "out").read_plan().last_stage == 4


@pytest.mark.parametrize("name", ["basis/Pool.giv", "basis/Config.cnf", TIMETABLE])
@pytest.mark.parametrize("out", [None, "out"])
def test_a_result_never_overwrites_another_file_of_the_dataset(tmp_path, name, out):
    dataset = tiny(tmp_path, default_lines_file=name)
    with pytest.raises(InputError, match="names the same file"), open_output(dataset, out and tmp_path / out):
        pytest.fail("the run must not begin")
    assert not (tmp_path / "out").exists()


def test_a_rerun_leaves_no_stale_results_whoever_wrote_them(tmp_path):
    dataset, out = tiny(tmp_path), tmp_path / "out"
    plan = simple_plan(dataset.instance)
    save(dataset, plan, range(1, 2), out)
    first = contents(out)
    save(read_dataset(out), plan)
    (out / "basis/Private-Config.cnf").write_text("period_length; 30\n")
    save(dataset, plan, range(1, 2), out)
    assert contents(out) == first


def test_the_dataset_is_no_output_folder(tmp_path):
    dataset = tiny(tmp_path)
    for out in (dataset.path, tmp_path):
        with pytest.raises(InputError, match="holds the dataset"):
            save(dataset, simple_plan(dataset.instance), out=out)


def test_a_cut_off_write_is_undone_before_anyone_reads(tmp_path):
    dataset = tiny(tmp_path)
    save(dataset, simple_plan(dataset.instance))
    before, real = contents(dataset.path), os.replace
    snapshot = tmp_path / "as-after-a-kill"

    def watched(source, target):
        if target.name == "Timetable-periodic.tim":
            shutil.copytree(dataset.path, snapshot)
        real(source, target)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(os, "replace", watched)
        save(dataset, simple_plan(dataset.instance, {3: 1, 4: 1}))
    assert contents(snapshot) != before
    assert read_dataset(snapshot).read_plan().frequencies == {1: 1, 2: 2}
    assert contents(snapshot) == before


def test_library_timetables(tmp_path):
    library = tmp_path / "library"
    library.mkdir()
    (library / "Config.csv").write_text("period_length; 10\nean_change_penalty; 1\n")
    (library / "Events.csv").write_text('4; "departure"; 1; 1; >; 1\n9; "arrival"; 2; 1; >; 1\n')
    (library / "Activities.csv").write_text('1; "drive"; 4; 9; 3; 4\n')
    (library / "OD.csv").write_text("1; 2; 5\n")
    (tmp_path / "pesp.txt").write_text("1 2 10\n1; 1; 2; 3; 4; 5\n")

    def write(path, out, **overrides):
        dataset = read_dataset(path, overrides=overrides)
        (file,) = save(dataset, replace(dataset.read_plan(up_to=2), timetable=np.array([8, 1])), range(3, 4), out)
        return file.read_text()

    assert write(library, tmp_path / "out", ean_change_penalty="2") == "4; 8\n9; 1\n"
    assert not (library / "Timetable.csv").exists()
    copy = read_dataset(tmp_path / "out")
    assert (copy.instance.perception.change_penalty, copy.read_plan().timetable.tolist()) == (2, [8, 1])
    assert write(library, None) == (library / "Timetable.csv").read_text()
    assert write(tmp_path / "pesp.txt", tmp_path / "out") == "1; 8\n2; 1\n"
    assert contents(tmp_path / "out").keys() == {"Timetable.csv"}
    with pytest.raises(InputError, match="--out"):
        write(tmp_path / "pesp.txt", None)


def test_a_copy_keeps_the_weights_and_scales_its_demand_once(tmp_path):
    dataset = tiny(tmp_path, lintegrate_value_of_time=10, lintegrate_demand_factor=0.5)
    plan, weights = simple_plan(dataset.instance), Weights(0, 1 / 3, 1.125)
    save(dataset, plan, out=tmp_path / "other", weights=weights)
    save(dataset, plan, out=tmp_path / "same")
    other, same = read_dataset(tmp_path / "other"), read_dataset(tmp_path / "same")
    assert (other.weights, same.weights) == (weights, dataset.weights)
    assert "lintegrate_weights" not in same.settings.in_force()
    assert other.instance.demand.total == read_dataset(TINY).instance.demand.total / 2


def test_a_copy_gives_no_warning_that_its_source_did_not_give(tmp_path, caplog):
    folder = tiny(tmp_path).path
    (folder / "basis/Global-Config.cnf").write_text("tim_pass_time_limit; 900\n")
    (folder / "basis/Private-Config.cnf").write_text('include; "Global-Config.cnf"\n')
    for copy in (tmp_path / "first", tmp_path / "second"):
        dataset = read_dataset(folder)
        save(dataset, simple_plan(dataset.instance), out=copy)
        folder = copy
    assert read_dataset(folder).settings.given("tim_pass_time_limit") == "900" and not caplog.messages
    assert "filename_depot_file" not in (folder / "basis/Config.cnf").read_text()


def test_shares_of_passengers_keep_their_figures_in_the_files(tmp_path):
    dataset = tiny(tmp_path, lintegrate_demand_factor=1e-5 / 3)
    plan = simple_plan(dataset.instance)
    save(dataset, plan)
    assert dataset.read_plan().loads == pytest.approx(plan.loads, rel=1e-13, abs=0)


def test_no_statistic_outlives_the_files_of_its_stage(tmp_path):
    dataset = tiny(tmp_path, gen_passengers_per_vehicle=10)
    save(dataset, simple_plan(dataset.instance))
    with (dataset.path / STATISTIC).open("a") as file:
        file.write("dm_delay; 5\n")

    def prefixes_after_checking(up_to):
        save(dataset, dataset.read_plan(up_to), range(0))
        return {key.split("_")[0] for key, _ in rows(dataset.path / STATISTIC)}

    assert prefixes_after_checking(1) == {"lc", "ean", "tim", "vs", "dm"}
    (dataset.path / SCHEDULE).unlink()
    assert prefixes_after_checking(4) == {"lc", "ean", "tim", "dm"}
    (dataset.path / TIMETABLE).write_text("1; 0\n")
    assert prefixes_after_checking(4) == {"lc", "ean"} and (dataset.path / "statistic/Invalid-Loads.sta").exists()
    for name in ("Events-periodic.giv", "Activities-periodic.giv"):
        (dataset.path / "timetabling" / name).unlink()
    assert prefixes_after_checking(4) == {"lc"} and not (dataset.path / "statistic/Invalid-Loads.sta").exists()


def test_the_objectives_use_the_passengers_cost_where_there_is_one(tmp_path):
    dataset = tiny(tmp_path)
    plan = simple_plan(dataset.instance)
    evaluation = replace(evaluate(dataset.instance, plan), passenger_cost=1000.0)
    with open_output(dataset) as output:
        output.write(dataset.instance, plan, evaluation, range(1, 5), weights=Weights(1, 2, 1))
    found = {key: float(value) for key, value in rows(dataset.path / "statistic/objectives.sta")}
    assert found["objective"] == found["plan_objective"] == pytest.approx(2 * found["passenger_cost"] + found["f4"])
    assert found["passenger_cost"] == 1000
