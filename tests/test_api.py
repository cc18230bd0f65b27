"""What the Python calls do beyond the examples in docs/api.md."""

import threading
from pathlib import Path

import pytest

import lintegrate
from lintegrate.planning import saving

DATASETS = Path(__file__).resolve().parents[1] / "datasets"


@pytest.fixture(scope="module")
def tiny():
    return lintegrate.load_dataset(DATASETS / "tiny")


def test_every_exported_name_exists():
    assert all(getattr(lintegrate, name).__name__ == name for name in lintegrate.__all__)
    assert not hasattr(lintegrate, "read_dataset")


@pytest.mark.parametrize(
    ("call", "text"),
    [
        (lambda dataset: lintegrate.solve(dataset, "int 4-2"), "no pipeline"),
        (lambda dataset: lintegrate.solve(dataset, weights=(1, float("nan"), 1)), "weights"),
        (lambda dataset: lintegrate.solve(dataset, "full", lintegrate.Effort(time_limit=-1)), "time limit"),
        (lambda dataset: lintegrate.solve(dataset, "full", lintegrate.Effort(method="luck")), "no method"),
        (lambda dataset: lintegrate.compare(dataset, ties=0), "ties cannot be 0"),
        (lambda dataset: lintegrate.load_dataset(dataset.path, crowding=-1), "lintegrate_crowding_factor"),
        (lambda dataset: lintegrate.evaluate(dataset), "Line-Concept.lin"),
    ],
)
def test_bad_arguments_are_input_errors(tiny, call, text):
    with pytest.raises(lintegrate.InputError, match=text):
        call(tiny)


def test_a_plan_is_scored_under_other_settings_and_weights(tiny):
    plan = lintegrate.solve(tiny, "full").plan
    dearer = lintegrate.load_dataset(tiny.path, settings={"vs_vehicle_costs": 2000})
    assert lintegrate.evaluate(dearer, plan, weights=(0, 2, 1)).objective == 2 * 3550 + 2 * 2000 + 540


def test_choices_overrule_the_datasets_solver_settings(tmp_path):
    settings = {"lc_timelimit": 5, "lc_mip_gap": 0.5, "lc_threads": 1, "lc_write_lp_file": True}
    dataset = lintegrate.load_dataset(DATASETS / "tiny", settings=settings)
    own = lintegrate.Effort().options(dataset).limits[1, 1]
    chosen = lintegrate.Effort(time_limit=9, gap=0, threads=2, lp_folder=tmp_path).options(dataset).limits[1, 1]
    assert (own.seconds, own.gap, own.threads, own.lp_file.parent) == (5, 0.5, 1, dataset.path)
    assert (chosen.seconds, chosen.gap, chosen.threads, chosen.lp_file.parent) == (None, None, None, tmp_path)


def test_a_plan_saved_on_the_way_is_whole_and_a_failed_save_stops_nothing(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(saving, "PAUSE_SECONDS", 0.05)
    town, stop, saved = lintegrate.load_dataset(DATASETS / "town"), threading.Event(), []

    def save(outcome):
        saved.append(outcome)
        stop.set()
        lintegrate.write_plan(town, outcome, tmp_path / "plan")
        raise OSError("the disk is full")

    final = lintegrate.solve(town, "full", lintegrate.Effort(time_limit=600, threads=1), on_save=save, interrupt=stop)
    stored = lintegrate.evaluate(lintegrate.load_dataset(tmp_path / "plan"))
    assert (saved[0].pipeline, saved[0].status, stored.status, final.status) == ("full", *["feasible"] * 3)
    assert stored.objective == pytest.approx(saved[0].objective)
    assert "could not be saved" in caplog.text


def test_studies_take_a_dataset_like_solve():
    dataset = lintegrate.load_dataset(DATASETS / "tiny")
    comparison = lintegrate.compare(dataset, lintegrate.Effort(time_limit=60), pipelines=["full"])
    assert [entry.outcome.objective for entry in comparison.entries] == [8930, 6090]
    front = lintegrate.pareto(dataset, weights=[(0, 1, 1)], points=0)
    assert front.best_at(dataset.weights).outcome.evaluation.objective(dataset.weights) == 6090


def test_every_call_takes_a_path_and_every_result_prints_briefly(tmp_path):
    path = str(DATASETS / "tiny")
    outcome = lintegrate.solve(path)
    lintegrate.write_plan(path, outcome, tmp_path / "plan")
    assert repr(outcome) == "<Outcome of full: optimal, objective 6,090, vehicles 2>"
    assert lintegrate.evaluate(tmp_path / "plan").objective == 6090
    comparison = lintegrate.compare(path, pipelines=["full"], baseline=tmp_path / "plan")
    assert repr(comparison) == "<Comparison, least prices after rerouting: seq 46.6%, full 0.0%, baseline 0.0%>"
    others = lintegrate.load_dataset(path), outcome.plan, outcome.evaluation, lintegrate.pareto(path, points=0)
    assert all(len(repr(each).replace(path, "")) < 80 for each in others)


def test_the_options_of_the_objective_are_kept_with_a_written_plan(tmp_path):
    dataset = lintegrate.load_dataset(DATASETS / "tiny", value_of_time=6, origin_wait=2, crowding=1)
    outcome = lintegrate.solve(dataset, "seq")
    lintegrate.write_plan(dataset, outcome, tmp_path / "plan")
    stored = lintegrate.evaluate(tmp_path / "plan")
    assert stored.evaluation.passenger_cost > stored.evaluation.f3
    assert (stored.value_of_time, stored.objective) == pytest.approx((6, outcome.objective))


def test_a_negative_value_of_time_is_refused():
    with pytest.raises(lintegrate.InputError, match="value of time cannot be -1"):
        lintegrate.load_dataset(DATASETS / "tiny", value_of_time=-1)
