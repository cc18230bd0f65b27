"""How a study shares its time. The runs are simulated on a clock of their own, so no test depends on the machine."""

import importlib
from dataclasses import replace
from types import SimpleNamespace

import pytest

from lintegrate.blocks.evaluation import Evaluation
from lintegrate.methods.proof.solve import ProofSize
from lintegrate.planning.outcome import Outcome
from lintegrate.planning.pipeline import pipeline_name
from lintegrate.process.budget import Budget
from lintegrate.process.result import BlockResult, Status
from lintegrate.transit.plan import Plan
from lintegrate.transit.rules import Weights
from tests.studies.test_pareto import express_lines

study = importlib.import_module("lintegrate.studies.pareto")

WRITING_SECONDS, CLOSING_SECONDS = 1.0, 0.5


@pytest.fixture
def simulate(monkeypatch):
    """Run a study in which every run uses up its budget, and return the front and the seconds that it took."""
    clock = SimpleNamespace(now=0.0)

    def planner(instance, weights, *_, **__):
        def run(first, last, budget):
            seconds = budget.reserving(CLOSING_SECONDS).seconds_left
            clock.now += seconds
            vehicles = instance.fleet.max_vehicles or round(10 + 90 * weights.travel_time / (weights.travel_time + 1))
            figures = Evaluation(f1=1, f3=100_000 / vehicles, f4=100 * vehicles, vehicles=vehicles)
            blocks = (BlockResult(first, last, "search", Status.FEASIBLE, seconds=seconds),)
            return Outcome(pipeline_name(((first, last),)), Status.FEASIBLE, weights, Plan(), figures, blocks=blocks)

        return SimpleNamespace(screen=lambda *_: None, run=run)

    def write(point):
        clock.now += WRITING_SECONDS

    def simulated(limit, new_lines=False, is_interrupted=False, **asked):
        instance = express_lines()
        instance = replace(instance, line_rules=replace(instance.line_rules, new_lines=new_lines))
        budget = Budget.of(limit)
        if is_interrupted:
            budget.interrupt.set()
        return study.pareto(instance, budget, on_point=write, **asked), clock.now

    own_time = SimpleNamespace(monotonic=lambda: clock.now)
    monkeypatch.setattr("lintegrate.process.budget.time", own_time)
    monkeypatch.setattr(study, "time", own_time)
    monkeypatch.setattr(study, "Planner", planner)
    monkeypatch.setattr(study, "proof_size", lambda block: ProofSize.LARGE)
    return simulated


@pytest.mark.parametrize("new_lines", [False, True])
@pytest.mark.parametrize("limit", [5, 8, 12, 18])
def test_a_short_study_makes_fewer_runs_so_that_each_can_search(simulate, limit, new_lines):
    front, seconds = simulate(limit, new_lines)
    searches = [point.outcome.blocks[0].seconds for point in front.points[1:]]
    assert min(searches) >= WRITING_SECONDS and front.is_cut_short and seconds <= limit
    assert all(front.points[1].outcome.weights[1:]), "The first run lies in the middle, where both objectives count."


@pytest.mark.parametrize("new_lines", [False, True])
def test_a_long_study_leaves_out_nothing(simulate, new_lines):
    front, seconds = simulate(300, new_lines)
    assert len(front.points) >= 10 and not front.is_cut_short and 290 <= seconds <= 300


def test_the_weights_and_caps_of_the_user_are_run_before_any_others(simulate):
    front, _ = simulate(8, weights=[Weights(0, 2, 1), Weights(0, 3, 1)], caps=[30])
    runs = [(point.outcome.weights.travel_time, point.max_vehicles) for point in front.points[1:]]
    assert runs[:2] == [(2, None), (3, None)] and [cap for _, cap in runs[2:]] == [30]


def test_an_interrupt_is_not_taken_for_lack_of_time(simulate):
    front, _ = simulate(300, new_lines=True, is_interrupted=True)
    assert len(front.points) == 1 and not front.is_cut_short


def test_caps_do_not_take_the_time_of_the_first_plan_that_serves_everyone(simulate, monkeypatch):
    monkeypatch.setattr(study, "leaves_passengers_out", lambda outcome: outcome.pipeline == "seq")
    front, _ = simulate(6, new_lines=True, caps=[30])
    assert [point.max_vehicles for point in front.rivals] == [None, 30]
