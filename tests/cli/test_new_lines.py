"""`--new-lines`, `--max-lines` and `--line-stops` as a user meets them."""

from pathlib import Path

import pytest

import lintegrate
from lintegrate.blocks.block import Block
from lintegrate.planning.planner import Planner
from lintegrate.planning.saving import Saver
from lintegrate.transit.plan import Plan
from tests.cli.folders import read_rows, snapshot, write_dataset, write_rows

QUICK = ("--iterations", 1000, "--threads", 1)


@pytest.fixture
def cross():
    """Four arms, whose pool makes everyone change in the middle."""
    edges = [(1, 5, 12), (5, 2, 14), (3, 5, 13), (5, 4, 12)]
    return write_dataset("cross", edges, [[1, 4], [3, 2]], [(1, 2, 100), (3, 4, 60)])


@pytest.fixture
def no_pool(cross):
    for name in ("Pool.giv", "Pool-Cost.giv"):
        (cross / "basis" / name).unlink()
    return cross


def paths(folder):
    lines = {}
    for line, _, edge in read_rows(Path(folder, "basis/Pool.giv")):
        lines.setdefault(int(line), []).append(int(edge))
    return lines


def test_new_lines_join_the_pool_and_restore_takes_them_out(run, ask, confirm, cross):
    pool = cross / "basis/Pool.giv"
    pool.write_text("# our own lines\n" + pool.read_text().rstrip())
    before = snapshot(cross)
    reply = ask("full", cross, "--new-lines", *QUICK)
    assert reply["new_lines"] == [3, 4] and paths(cross) == {1: [1, 4], 2: [3, 2], 3: [1, 2], 4: [3, 4]}
    assert pool.read_bytes().startswith(before["basis/Pool.giv"])
    assert read_rows(cross / "basis/Pool-Cost.giv")[2:] == [["3", "20.0", "51.1"], ["4", "20.0", "51.1"]]
    confirm(cross, reply)
    run("restore", cross)
    assert snapshot(cross) == before


def test_the_summary_and_the_page_name_the_new_lines_also_later(run, cross):
    assert "New lines: 3 to 4." in run("full", cross, "--new-lines", "--out", "plan", *QUICK).stdout
    assert "New lines: 3 to 4." in run("evaluate", "plan").stdout
    run("report", "plan")
    assert "New lines: 3 to 4." in Path("plan/report/report.html").read_text()
    assert paths(cross) == {1: [1, 4], 2: [3, 2]}


def test_a_pool_in_another_form_keeps_its_lines_and_costs(ask, confirm, cross):
    (cross / "basis/Pool.giv").write_text("edge-id,line-id,edge-order\n1,7,1\n4,7,2\n3,2,1\n2,2,2\n")
    (cross / "basis/Pool-Cost.giv").write_text("2; 20; 0.123456789\n7; 20; 5\n")
    reply = ask("full", cross, "--new-lines", *QUICK)
    confirm(cross, reply)
    assert [warning.split()[0] for warning in reply["warnings"] if "anew" in warning] == ["basis/Pool.giv"]
    assert paths(cross) == {2: [3, 2], 7: [1, 4], 8: [1, 2], 9: [3, 4]}
    assert [row[2] for row in read_rows(cross / "basis/Pool-Cost.giv")[:2]] == ["0.123456789", "5"]


@pytest.mark.parametrize("command", ["full", "seq", "lines", "int 1-2", "int 1-3", "int 2-4"])
def test_no_pool_is_needed_and_the_result_is_an_ordinary_dataset(ask, confirm, no_pool, command):
    reply = ask(*command.split(), no_pool, "--new-lines", "--out", "plan", *QUICK)
    assert reply["new_lines"] == [1, 2]
    confirm("plan", reply)
    assert ask("seq", "plan", "--no-new-lines")["f1"] == reply["f1"]


def test_no_loads_are_needed_either(ask, no_pool):
    (no_pool / "basis/Load.giv").unlink()
    assert ask("full", no_pool, "--new-lines", *QUICK)["unserved"] == 0
    assert "prepare" in ask("seq", no_pool, "--new-lines", exits=1)["reason"]


@pytest.mark.parametrize("command", ["full", "int 1-2", "lines"])
def test_there_is_a_plan_without_a_pool_and_without_time(ask, no_pool, command):
    assert ask(*command.split(), no_pool, "--new-lines", "--time-limit", 0)["new_lines"]


def test_a_fixed_line_gets_further_runs_as_a_new_line(ask):
    folder = write_dataset("one", [(1, 2, 10)], [[1]], [(1, 2, 10)], frequency=2, lc_respect_fixed_lines="true")
    write_rows(folder / "line-planning/Fixed-Lines.lin", [(1, 1, 1, 1)])
    assert ask("full", folder, "--new-lines", *QUICK)["new_lines"] == [2]


def test_a_save_on_the_way_is_never_worse_than_the_start(cross):
    dataset, saved = lintegrate.load_dataset(cross, new_lines=True), []
    start = lintegrate.solve(dataset, "full", lintegrate.Effort(iterations=1500, threads=1)).plan
    block = Block(dataset.instance, 1, 4, dataset.weights, Plan())
    saver = Saver(block, Planner(dataset.instance, dataset.weights).complete, saved.append, start)
    saver._save_if_better(lintegrate.solve(cross, "seq").plan)
    assert saved == []
    saver._save_if_better(start)
    assert [outcome.plan.new_lines for outcome in saved] == [start.new_lines]


def test_diff_does_not_pair_new_lines_by_their_ids(ask, no_pool):
    ask("full", no_pool, "--new-lines", "--out", "long", *QUICK)
    ask("full", no_pool, "--new-lines", "--line-stops", "2-2", "--out", "short", *QUICK)
    assert {line["change"] for line in ask("diff", "long", "short")["lines"]} == {"added", "dropped"}


def test_a_warm_start_takes_over_the_new_lines_of_the_saved_plan(ask, cross):
    first = ask("full", cross, "--new-lines", "--out", "plan", *QUICK)
    again = ask("full", cross, "--new-lines", "--out", "plan", "--warm-start", "--time-limit", 0)
    assert again["objective"] <= first["objective"] and again["new_lines"] == [3, 4]


def test_terminals_and_turns_are_read_and_kept(ask, no_pool):
    write_rows(no_pool / "basis/Terminals.giv", [(1,), (2,), (3,), (4,)])
    write_rows(no_pool / "basis/Restricted-Turns.giv", [(2, 1), (1, 3)])
    rules = ("--set", "lpool_restrict_terminals=true", "--set", "lpool_restrict_turns=true")
    ask("full", no_pool, "--new-lines", *rules, *QUICK)
    assert sorted(map(sorted, paths(no_pool).values())) == [[1, 4], [2, 3]]
    write_rows(no_pool / "basis/Terminals.giv", [(1,), (77,)])
    assert "Terminals.giv:2" in ask("full", no_pool, "--new-lines", *rules, exits=2)["error"]
    write_rows(no_pool / "basis/Terminals.giv", [])
    assert "needs two terminals" in ask("full", no_pool, "--new-lines", *rules, exits=2)["error"]


def test_an_empty_pool_is_like_none(ask, cross):
    for name in ("Pool.giv", "Pool-Cost.giv"):
        (cross / "basis" / name).write_text("")
    assert ask("full", cross, "--new-lines", *QUICK)["new_lines"] == [1, 2]


def test_an_edge_that_no_line_can_use_is_named(ask, no_pool):
    write_rows(no_pool / "basis/Terminals.giv", [(1,), (2,), (3,)])
    reply = ask("full", no_pool, "--new-lines", "--set", "lpool_restrict_terminals=true", exits=1)
    assert reply["status"] == "infeasible" and "edge 4" in reply["reason"]


def test_the_limit_on_stops_is_kept_and_stays_with_the_plan(ask, no_pool):
    ask("full", no_pool, "--new-lines", "--line-stops", "2-2", "--max-lines", 4, "--out", "plan", *QUICK)
    assert sorted(paths("plan").values()) == [[1], [2], [3], [4]]
    rules = lintegrate.load_dataset("plan").instance
    assert (rules.line_rules.new_lines, rules.line_rules.max_lines, rules.design_rules.most_stops) == (True, 4, 2)


@pytest.mark.parametrize("new_lines", ["--new-lines", "--no-new-lines"])
def test_too_few_lines_give_no_plan_and_say_why(ask, cross, new_lines):
    assert "--max-lines" in ask("full", cross, new_lines, "--max-lines", 1, *QUICK, exits=1)["reason"]


def test_a_stored_plan_with_too_many_lines_is_a_violation(run, ask, cross):
    run("seq", cross)
    reply = ask("evaluate", cross, "--set", "lintegrate_max_lines=1", exits=1)
    assert reply["violations"] == ["2 lines are operated, but at most 1 may be."]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("full --new-lines --line-stops 5", "is no range"),
        ("full --new-lines --line-stops 4-3", "is no range"),
        ("full --new-lines --line-stops 1-3", "is no range"),
        ("full --new-lines --line-stops 9-12", "the network has 5"),
        ("full --line-stops 2-3", "Add --new-lines"),
        ("full --new-lines --method milp", "new lines"),
        ("int 2-3 --keep --new-lines", "keeps the stored lines"),
        ("full --set lintegrate_max_lines=0", "is 0"),
    ],
)
def test_options_that_cannot_work_are_refused(ask, cross, arguments, cause):
    assert cause in ask(*arguments.split(), cross, exits=2)["error"]


def test_a_comparison_tells_integration_from_new_lines(run, ask, confirm, cross):
    reply = ask("compare", cross, "--new-lines", "--pipelines", "2-3", "--ties", 2, *QUICK)
    rows = {row["pipeline"]: row for row in reply["pipelines"]}
    assert list(rows) == ["seq", "int 2-3", "full on the pool", "full"]
    gains = reply["gain_from_integration"], reply["gain_from_new_lines"]
    assert sum(gains) == pytest.approx(rows["seq"]["pos_rerouted_lower"])
    assert gains[1] == pytest.approx(rows["full on the pool"]["objective"] / rows["full"]["objective"] - 1)
    assert gains[1] > 0 and all(row["blocks"][0]["bound"] is None for row in reply["pipelines"][:-1])
    confirm(cross / "compare/full", rows["full"])
    confirm(cross / "compare/full-on-the-pool", rows["full on the pool"])
    assert "from new lines" in (cross / "compare/report.html").read_text()


@pytest.mark.long
def test_a_comparison_needs_no_pool(ask, confirm, no_pool):
    reply = ask("compare", no_pool, "--new-lines", "--ties", 2, *QUICK)
    for row in reply["pipelines"]:
        confirm(no_pool / "compare" / row["pipeline"].replace(" ", "-"), row, second_opinion=False)
    assert ask("evaluate", no_pool / "compare/seq-luckiest")["violations"] == []


def test_a_front_shows_each_plan_once(ask, confirm, no_pool):
    plans = ask("pareto", no_pool, "--new-lines", "--points", 0, *QUICK)["plans"]
    repeated = [plan for plan in plans if plan["same_as"]]
    assert repeated and plans[0]["same_as"] is None
    confirm(no_pool / "pareto" / plans[-1]["name"], plans[-1])
    assert (no_pool / "pareto/report.html").read_text().count(repeated[0]["name"]) == 1


def test_from_python_a_plan_carries_its_new_lines(confirm, cross):
    dataset = lintegrate.load_dataset(cross, new_lines=True, max_lines=2, line_stops=(3, 3))
    outcome = lintegrate.solve(dataset, "full", lintegrate.Effort(iterations=1500, threads=1))
    assert [line.stops for line in outcome.new_lines] == [(1, 5, 2), (3, 5, 4)]
    assert lintegrate.evaluate(cross, outcome.plan).objective == outcome.objective
    for _ in range(2):
        lintegrate.write_plan(cross, outcome)
    assert list(paths(cross)) == [1, 2, 3, 4]
    confirm(cross, outcome.as_json())


@pytest.mark.long
def test_a_batch_takes_the_options(ask, no_pool):
    keys = 'datasets = ["cross"]\npipelines = ["full"]\nnew_lines = true\nmax_lines = 4\nline_stops = "2-2"\n'
    Path("batch.toml").write_text(f"version = 1\n{keys}iterations = 1500\n")
    ask("batch", "batch.toml", "--out", "runs", "--strict")
    (pool,) = Path("runs").rglob("Pool.giv")
    assert len(paths(pool.parents[1])) == 4
