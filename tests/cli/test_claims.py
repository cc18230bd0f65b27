"""What a command says of a plan is true: settings hold, proofs name their subject, and leads name the cause."""

import os
import re
from dataclasses import replace
from pathlib import Path

import pytest

import lintegrate
from lintegrate.report.comparison.text import lead
from lintegrate.words import amount
from tests.cli.folders import read_rows, write_dataset, write_rows

SLOW_CHANGES = "--set", "ean_default_minimal_change_time=10", "--set", "ean_default_maximal_change_time=69"


@pytest.fixture
def corner(run):
    """Two lines that meet, and 20 passengers who ride 10 minutes on each, planned in turn with changes of 3 minutes."""
    folder = write_dataset("corner", [(1, 2, 10), (2, 3, 10)], [[1], [2]], [(1, 3, 20)])
    run("seq", folder)
    return folder


def words(text):
    return " ".join(text.split())


def page_lead(folder):
    return re.search(r'<p class="lead">(.*?)</p>', Path(folder, "report.html").read_text(encoding="utf-8"))[1]


def edit_setting(folder, key, value):
    path = Path(folder, "basis/Config.cnf")
    path.write_text(re.sub(rf"{key}; .*", f"{key}; {value}", path.read_text()))


@pytest.mark.parametrize("command", ["int 2-4 --keep --warm-start", "int 3-4 --keep", "timetable"])
def test_a_change_time_that_is_set_for_a_run_holds_in_the_stored_network(ask, confirm, corner, command):
    reply = ask(*command.split(), corner, *SLOW_CHANGES, "--out", "out")
    assert reply["f3"] == 20 * (10 + 10 + 5 + 10)
    assert {row[4] for row in read_rows("out/timetabling/Activities-periodic.giv") if row[1] == "change"} == {"10"}
    confirm("out", reply)


def test_so_does_a_shorter_one_and_one_from_a_file(ask, corner):
    write_rows(Path("quick.cnf"), [("ean_default_minimal_change_time", 0)])
    assert ask("int", "2-3", corner, "--keep", "--config", "quick.cnf", "--out", "out")["f3"] == 20 * 25


def test_so_does_a_dwell(ask, run):
    folder = write_dataset("street", [(1, 2, 10), (2, 3, 10)], [[1, 2]], [(1, 3, 20)])
    run("seq", folder)
    dwell = "--set", "ean_default_minimal_waiting_time=4", "--set", "ean_default_maximal_waiting_time=4"
    reply = ask("int", "2-4", folder, "--keep", *dwell, "--out", "out")
    assert (reply["f3"], reply["violations"]) == (20 * 24, [])


def test_a_setting_that_needs_other_activities_gets_a_new_network_or_a_warning(ask, corner):
    write_rows(corner / "basis/Change-Stations.giv", [(1,)])
    stations = "--set", "ean_respect_change_stations=true", "--out", "out"
    assert ask("int", "2-4", corner, "--keep", *stations)["unserved"] == 20
    warnings = ask("timetable", corner, *stations)["warnings"]
    assert any("ean_respect_change_stations cannot change its activities" in text for text in warnings)


def test_a_stored_network_that_differs_from_the_datasets_settings_is_named(ask, corner):
    edit_setting(corner, "ean_default_minimal_change_time", 10)
    reply = ask("evaluate", corner)
    assert reply["f3"] == 20 * 28
    assert any("2 changes with bounds of its own" in text and "not 10 to 62" in text for text in reply["warnings"])


def test_a_plan_with_quicker_changes_is_compared_under_the_datasets_rules(ask, run, corner):
    quick = "--set", "ean_default_minimal_change_time=0"
    assert ask("seq", corner, *quick, "--out", "quick")["f3"] == 20 * 25
    reply = ask("compare", corner, "--pipelines", "full", "--baseline", "quick")
    assert reply["pipelines"][-1]["f3_rerouted"] == 20 * 85, "its change of 0 minutes is missed, and takes an hour"
    assert any("times or stations for changes" in text for text in ask("diff", corner, "quick")["warnings"])


def test_a_proof_that_leaves_out_the_wait_says_what_it_concerns(run, ask, corner):
    call = "int", "3-4", corner, "--origin-wait", 1, "--out", "out"
    reply, text = ask(*call), words(run(*call).stdout)
    proved, objective = reply["blocks"][-1]["objective"], reply["objective"]
    assert objective == pytest.approx(proved + 20 * 30)
    assert (
        f"concerns its value of {amount(proved)}" in text
        and f"Nothing is proved of the objective of {amount(objective)}" in text
    )
    assert "Nothing is proved" not in run("int", "3-4", corner, "--out", "out").stdout


def test_the_upper_end_of_a_price_is_claimed_for_one_sequential_plan(tiny):
    text = lead(lintegrate.compare(tiny, pipelines=["int 2-3"]))
    assert "The price of this sequential plan is proved to be at most" in text
    assert "breaks ties differently may cost more or less" in text


def test_the_datasets_own_plan_is_a_start_of_a_comparison(ask, run, tiny):
    run("full", tiny, "--out", "plan")
    hurried = "--pipelines", "full", "--time-limit", 0
    assert ask("compare", tiny, *hurried)["best"] > ask("compare", "plan", *hurried)["best"] == 6090
    weak = ask("compare", "plan", "--pipelines", "2-3")["weak_figures"]
    assert "The dataset's own plan is better than all of these, at 6,090. Only full starts from it." in weak


def test_an_unreadable_plan_does_not_stop_a_comparison(ask, corner):
    (corner / "timetabling/Timetable-periodic.tim").write_text("1; soon\n")
    assert any("it is no start" in text for text in ask("compare", corner, "--pipelines", "full")["warnings"])


@pytest.mark.parametrize("passengers", [("--crowding", 10), ("--origin-wait", 1)])
def test_a_cost_for_passengers_does_not_hide_the_only_plan_under_a_cap(ask, passengers):
    """One vehicle can run these trips for one period, but not for ever."""
    settings = {"period_length": 30, "int_number_of_periods": 1, "gen_passengers_per_vehicle": 5}
    folder = write_dataset("long", [(1, 2, 14), (2, 3, 3), (1, 4, 2)], [[1, 2], [3]], [(4, 3, 20)], **settings)
    reply = ask("int", "2-4", folder, "--max-vehicles", 1, "--iterations", 100, *passengers)
    assert (reply["vehicles"], reply["violations"]) == (1, [])


@pytest.mark.parametrize("command", ["compare", "pareto"])
def test_a_study_without_any_plan_leads_with_the_cause(run, command):
    folder = write_dataset("busy", [(1, 2, 10)], [[1]], [(1, 2, 20)], frequency=2)
    first = words(run(command, folder, "--max-frequency", 1, exits=1).stdout.split("\n\n")[0])
    assert "frequency" in first and "passengers" not in first


def test_a_days_demand_is_named_before_the_loads_that_it_causes(ask, run):
    folder = write_dataset("daily", [(1, 2, 10)], [[1]], [(1, 2, 9000)])
    run("seq", folder)
    warnings = ask("report", folder, "--diagrams", 0)["warnings"]
    assert "may not be per period" in warnings[0] and "--crowding" not in " ".join(warnings)
    assert page_lead(folder / "report").startswith("The demand is 64.3 times all the places")


def test_the_wait_and_the_travel_time_after_it_add_up(run):
    """Half of the passengers take the slow line, since the fast one has just left."""
    folder = write_dataset("twins", [(1, 2, 10), (1, 3, 6), (3, 2, 6)], [[1], [2, 3]], [(1, 2, 60)])
    run("int", "2-3", folder, "--origin-wait", 1, "--iterations", 200, "--out", "out")
    run("route", "out", "--reroute", "--origin-wait", 0)
    text = run("evaluate", "out", "--origin-wait", 0).stdout
    f3, wait, after, whole = (
        float(re.search(rf"{name} +([\d,.]+)", text)[1].replace(",", ""))
        for name in (r"time \(f3\)", "at the origin", "after the wait", "with the wait")
    )
    assert f3 == 600 < after and wait + after == pytest.approx(whole)


@pytest.mark.parametrize("file", ["timetabling/Timetable-periodic.tim", "delay-management/Trips.giv"])
def test_the_page_of_a_damaged_plan_says_so_first(run, corner, file):
    (corner / file).write_text("".join((corner / file).read_text().splitlines(keepends=True)[:-2]))
    run("report", corner, "--diagrams", 0)
    text = page_lead(corner / "report")
    assert text.startswith("The plan is damaged") and "Not planned yet" not in text


def test_the_page_does_not_call_outdated_stages_unplanned(run, corner):
    timetable = corner / "timetabling/Timetable-periodic.tim"
    timetable.write_text("1; 0\n")
    os.utime(timetable, (0, 0))
    run("report", corner, "--diagrams", 0)
    assert page_lead(corner / "report").endswith("do not fit the stages before them: timetable, vehicles.")


def test_a_start_that_a_single_stage_cannot_use_is_named(corner, caplog):
    own = lintegrate.load_dataset(corner).read_plan()
    shifted = replace(own.up_to(2), timetable=(own.timetable + 7) % 60)
    lintegrate.solve(corner, "vehicles", start=own)
    assert "start from" not in caplog.text
    lintegrate.solve(corner, "vehicles", start=shifted)
    assert "The plan to start from is not used: stage 4" in caplog.text


def test_an_outcome_stands_for_its_plan_and_anything_else_is_refused_in_words(tiny):
    outcome = lintegrate.solve(tiny, "full")
    for baseline in (outcome, outcome.plan):
        assert lintegrate.compare(tiny, pipelines=["int 2-3"], baseline=baseline).baseline.outcome.objective == 6090
    assert lintegrate.solve(tiny, "full", lintegrate.Effort(time_limit=0), start=outcome).objective == 6090
    assert lintegrate.evaluate(tiny, outcome).objective == 6090
    for call in (lambda: lintegrate.solve(tiny, start="plan"), lambda: lintegrate.diff(tiny, outcome)):
        with pytest.raises(lintegrate.InputError, match=r"must be a plan|A dataset or its path is needed"):
            call()
