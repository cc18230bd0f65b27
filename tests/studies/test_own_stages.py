"""Rows of a comparison that the paper does not have: two blocks in one pipeline, and a stage of one's own."""

import json
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

import lintegrate
from lintegrate import InputError, OwnStage
from lintegrate.blocks.block import Block
from lintegrate.cli import main
from lintegrate.planning.pipeline import Pipeline
from lintegrate.planning.planner import Planner
from lintegrate.process.budget import Budget
from lintegrate.transit.plan import Plan
from lintegrate.transit.rules import Weights
from tests.brute_force import best_objective
from tests.instances import random_tiny_instance

TINY = Path(__file__).parents[2] / "datasets/tiny"


@pytest.mark.parametrize("seed", range(4))
def test_each_of_two_blocks_is_optimal_given_the_one_before(seed):
    instance = random_tiny_instance(seed)
    outcome = next(Planner(instance, Weights()).run_all([((1, 2), (3, 4))], Budget(threads=1)))
    lines, times = outcome.blocks
    assert (outcome.pipeline, lines.stages, times.stages) == ("int 1-2+3-4", "1-2", "3-4")
    assert lines.objective == pytest.approx(best_objective(Block(instance, 1, 2, Weights(), Plan())))
    assert outcome.objective == pytest.approx(best_objective(Block(instance, 3, 4, Weights(), lines.solution)))


def test_a_single_stage_beside_a_block_names_no_other_pipeline():
    assert Pipeline.named("int 1+2-3+4") == Pipeline.named("int 2-3")
    assert Pipeline.named("int 2+3-4", keep=True).first_open == 2


@pytest.mark.parametrize("text", ["1-2+2-4", "3-4+1-2", "1-2+", "+3-4"])
def test_blocks_must_follow_one_another(text):
    result = CliRunner().invoke(main, ["int", text, str(TINY)])
    assert result.exit_code == 2 and "1-2+3-4" in result.output


def test_the_commands_take_two_blocks(tmp_path):
    def ask(*arguments):
        return json.loads(CliRunner().invoke(main, [*arguments, str(TINY), "--out", str(tmp_path), "--json"]).stdout)

    compared = ask("compare", "--pipelines", "full,1-2+3-4,3-4")["pipelines"]
    assert [row["pipeline"] for row in compared] == ["seq", "int 3-4", "int 1-2+3-4", "full"]
    assert [row["no_worse_than_seq"] for row in compared] == [True, True, False, True]
    assert lintegrate.evaluate(tmp_path / "compare/int-1-2+3-4").objective == compared[2]["objective"]
    assert "pos_int_1_2_3_4_lower;" in (tmp_path / "statistic/pos.sta").read_text()
    assert ask("int", "1-2+3-4", "--max-vehicles", "9")["objective"] == compared[2]["objective"]


@pytest.mark.parametrize("origin_wait", [0, 1])
def test_a_stage_that_decides_as_seq_does_has_its_price(origin_wait):
    dataset = lintegrate.load_dataset(TINY, origin_wait=origin_wait)
    decided = [block.solution for block in lintegrate.solve(dataset, "seq").blocks]
    fields = {"lines": "frequencies", "routes": "loads", "timetable": "timetable", "vehicles": "tours"}
    stages = [
        OwnStage(f"my {stage}", stage, lambda instance, earlier, plan=plan, name=name: getattr(plan, name))
        for (stage, name), plan in zip(fields.items(), decided, strict=True)
    ]
    seq, *mine = lintegrate.compare(dataset, pipelines=["seq"], own_stages=stages).entries
    assert [entry.outcome.pipeline for entry in mine] == [stage.name for stage in stages]
    assert [(entry.price, entry.outcome.evaluation.f3) for entry in mine] == [
        (seq.price, seq.outcome.evaluation.f3)
    ] * 4
    assert {entry.outcome.status for entry in mine} == {"feasible"}


def test_a_wasteful_stage_is_priced_and_one_that_breaks_a_rule_is_not():
    stages = [
        OwnStage("a vehicle per trip", "vehicles", lambda instance, plan: [[n] for n in range(len(plan.trips))]),
        OwnStage("one vehicle", "vehicles", lambda instance, plan: [range(len(plan.trips))]),
        OwnStage("all at once", "timetable", lambda instance, plan: np.zeros(len(plan.network.events))),
        OwnStage("nobody", "routes", lambda instance, plan: np.zeros(len(plan.network.activities))),
        OwnStage("no lines", "lines", lambda instance, plan: {}),
    ]
    seq, wasteful, *broken, full = lintegrate.compare(TINY, pipelines=["full"], own_stages=stages).entries
    assert wasteful.outcome.evaluation.vehicles == len(seq.outcome.plan.trips)
    assert wasteful.price == pytest.approx([wasteful.outcome.objective / full.outcome.objective - 1] * 2)
    assert [(entry.price, "evaluator refused" in entry.outcome.reason) for entry in broken] == [
        ((None, None), True)
    ] * 4


@pytest.mark.parametrize(
    ("name", "stage", "decision", "message"),
    [
        ("mine", "lines", [1, 2], "it is a list"),
        ("mine", "lines", {99: 1}, "no line 99"),
        ("mine", "lines", {1: 0.5}, "whole"),
        ("mine", "routes", None, "not a list of"),
        ("mine", "timetable", [0], "not a list of"),
        ("mine", "vehicles", [[-1]], "no trip -1"),
        ("mine", "crews", None, "no stage 'crews'"),
        ("full", "lines", {}, "another name"),
    ],
)
def test_a_slip_in_the_form_of_a_stage_is_explained(name, stage, decision, message):
    with pytest.raises(InputError, match=message):
        lintegrate.compare(TINY, pipelines=["seq"], own_stages=[OwnStage(name, stage, lambda *given: decision)])
