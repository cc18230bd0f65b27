"""A program written against a release keeps working: the surface may grow, but nothing in it may go or change."""

import json
import shutil
from contextlib import chdir
from pathlib import Path

import pandas as pd
import pytest

import lintegrate
from tests.release import surface

RELEASES = [json.loads(Path(__file__).with_name(name).read_text()) for name in ("surface.json", "surface-2.json")]
TINY = Path(__file__).parents[2] / "datasets/tiny"


def released(part):
    """The entries of this part of the surface, from every release."""
    return [entry for release in RELEASES for entry in release[part].items()]


def missing(part, present):
    return [(name, item) for name, items in released(part) for item in items if item not in present[name]]


def lacking(shown):
    return [name for thing, names in shown for name in names.split() if not hasattr(thing, name)]


def test_every_command_flag_and_choice_is_still_there():
    assert missing("commands", surface.commands()) == []


def test_every_setting_keeps_its_default():
    assert set(released("settings")) <= surface.settings().items()


def test_exit_statuses_json_keys_and_columns_are_as_released(tmp_path):
    with chdir(tmp_path):
        present = surface.outputs()
    assert set(released("exits")) <= present["exits"].items()
    assert missing("json", present["json"]) == []
    assert missing("statistics", present["statistics"]) == []
    for file, columns in released("columns"):
        assert present["columns"][file][: len(columns)] == columns, f"new columns of {file} belong at its end"


@pytest.mark.parametrize(("name", "earlier"), released("signatures"))
def test_python_calls_take_the_same_arguments(name, earlier):
    present = surface.signatures()[name]
    by_position = [parameter for parameter in earlier if parameter[1] == "POSITIONAL_OR_KEYWORD"]
    assert present[: len(by_position)] == by_position
    assert [parameter for parameter in earlier if parameter not in present] == []
    added = [parameter for parameter in present if parameter not in earlier and parameter[1] != "VAR_KEYWORD"]
    assert [parameter for parameter in added if not parameter[2]] == []


def test_an_outcome_has_every_attribute_that_the_manual_showed():
    dataset, news = lintegrate.load_dataset(TINY), []
    outcome = lintegrate.solve(dataset, "full", on_progress=news.append)
    shown = [
        (dataset, "instance weights read_plan"),
        (outcome, "pipeline status reason objective evaluation blocks plan as_json"),
        (outcome.evaluation, "f1 f2 f3 f3_rerouted f4 vehicles served unserved changes weighted_slack costs"),
        (outcome.evaluation, "violations stranded"),
        (outcome.blocks[0], "stages method status objective bound gap seconds"),
        (outcome.plan, "frequencies network loads timetable trips tours"),
        (outcome.plan.network.events, "id"),
        (outcome.plan.trips[0], "line start"),
        (news[0], "stages activity objective bound"),
    ]
    assert lacking(shown) == []
    assert isinstance(dataset, lintegrate.Dataset) and isinstance(outcome, lintegrate.Outcome)
    assert (outcome.status, outcome.objective, outcome.plan.frequencies) == ("optimal", 6090, {3: 1, 4: 1})
    with pytest.raises(lintegrate.InputError) as raised:
        lintegrate.load_dataset(TINY / "nothing")
    assert all(hasattr(raised.value.faults[0], name) for name in ("file", "line", "cause", "remedy"))


def test_the_results_of_the_second_release_have_every_attribute_that_its_manual_showed(tmp_path):
    stored = shutil.copytree(Path(__file__).with_name("version-2"), tmp_path / "stored")
    comparison = lintegrate.compare(TINY, pipelines=["full"], ties=2)
    front, difference = lintegrate.pareto(TINY, points=0), lintegrate.diff(stored / "today", stored / "better")
    imported = lintegrate.import_gtfs(stored / "feed", tmp_path / "today", date="2026-03-17", start="10:00")
    exported = lintegrate.export_gtfs(stored / "today", tmp_path / "feed.zip")
    outcome = comparison.winner
    shown = [
        (outcome, "rerouted_objective value_of_time new_lines"),
        (outcome.evaluation, "passenger_cost journeys"),
        (outcome.evaluation.journeys, "origin_wait f3_with_wait excess_time highest_load_factor"),
        (comparison, "entries winner optimum ties luckiest_price weak_figures as_json"),
        (comparison.entries[0], "outcome price rerouted_price parts"),
        (comparison.entries[0].parts, "travel_time operating_cost"),
        (comparison.optimum, "best bound"),
        (comparison.ties, "outcomes"),
        (front, "points efficient is_cut_short ideal best_at as_json"),
        (front.points[0], "name outcome"),
        (difference, "before after lines passengers journeys losers as_json"),
        (imported, "folder files date start period trips trip_minutes twins routes lines platforms stops"),
        (imported, "time_units_per_minute demand_is_estimate left_out evaluation"),
        (exported, "feed start end first_date last_date routes stops trips blocks"),
    ]
    assert lacking(shown) == []


def test_studies_run_from_their_released_import_paths():
    from lintegrate.planning.comparison import compare
    from lintegrate.planning.pareto import pareto
    from lintegrate.process.budget import Budget
    from lintegrate.report.study_figures import price_figure, trade_off_figure

    dataset = lintegrate.load_dataset(TINY)
    comparison = compare(dataset.instance, dataset.weights, Budget.of(60))
    prices = {entry.outcome.pipeline: entry.price for entry in comparison.entries}
    assert list(prices) == ["seq", "int 2-3", "int 1-3", "int 3-4", "int 2-4", "full"]
    assert prices["full"] == (0, 0)
    table = pd.DataFrame(comparison.as_json()["pipelines"])[RELEASES[0]["columns"]["compared/compare/pos.csv"]]
    assert price_figure(table).axes and trade_off_figure(table).axes
    assert pareto(dataset.instance, Budget.of(60), points=0).as_json()["least_f3"]["best"] > 0
