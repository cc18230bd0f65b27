"""The price after rerouting, baselines, the value of time and the warnings about a plan, as a user meets them."""

import shutil
import threading
from pathlib import Path

import pandas as pd
import pytest

from lintegrate.cli.program import Invocation
from lintegrate.cli.progress import Ticker
from lintegrate.process.budget import Progress
from tests.cli.folders import write_dataset, write_rows


def prose(result):
    return " ".join(result.stdout.split())


def test_the_price_leads_with_its_parts_the_minutes_and_the_vehicles(run, tiny):
    """seq has f3 = 4,390 and f4 = 4,540, and full 3,550 and 2,540, for 130 passengers."""
    text = prose(run("compare", tiny, "--pipelines", "full"))
    assert text.startswith("After rerouting, planning in turn costs 46.6% more than the optimum (full): +13.8% from")
    assert "+32.8% from cost. That plan makes the mean journey 6.46 minutes shorter and needs 2 vehicles fewer" in text
    assert "a passenger's hour at 30" in text and "in advance" not in text
    seq = pd.read_csv(tiny / "compare/pos.csv").iloc[0]
    parts = seq[["pos_rerouted_travel_time", "pos_rerouted_operating_cost"]].tolist()
    assert parts == pytest.approx([840 / 6090, 2000 / 6090])


def test_ties_and_a_baseline_are_priced_and_kept_by_out(run, ask, tiny):
    run("seq", tiny, "--out", "mine")
    reply = ask("compare", tiny, "--pipelines", "full", "--ties", 3, "--baseline", "mine", "--out", "study")
    baseline = reply["pipelines"][-1]
    assert (baseline["pipeline"], baseline["pos_rerouted_upper"]) == ("baseline", pytest.approx(8930 / 6090 - 1))
    assert ask("evaluate", "study/compare/seq-luckiest")["objective"] == pytest.approx(reply["seq_ties"]["best"])
    again = ask("compare", "study", "--pipelines", "seq")
    assert (again["seq_ties"]["runs"], again["pipelines"][-1]["objective"]) == (3, pytest.approx(8930))


def test_a_baseline_with_lines_of_its_own_and_no_vehicles_may_beat_the_pool(run, ask):
    edges = [(1, 2, 10), (2, 3, 10)]
    for name, lines in (("pool", [[1], [2]]), ("mine", [[1, 2]])):
        write_dataset(name, edges, lines)
        Path(name, "basis/OD.giv").write_text("1; 3; 10\n")
    run("int", "2-3", "mine", "--only")
    arguments = ["--pipelines", "full", "--weights", "0,1,0", "--set", "lintegrate_baseline=../mine", "--out", "study"]
    reply = ask("compare", "pool", *arguments)
    baseline = reply["pipelines"][-1]
    assert baseline["vehicles"] and baseline["pos_lower"] == pytest.approx(baseline["f3"] / reply["best"] - 1)
    assert baseline["pos_upper"] == baseline["pos_lower"] < 0
    assert str(Path("mine").resolve()) in Path("study/basis/Config.cnf").read_text()


def test_a_baseline_without_a_plan_or_for_another_period_is_refused(run, ask, tiny):
    assert "lintegrate seq" in ask("compare", tiny, "--baseline", tiny, exits=2)["error"]
    run("seq", tiny, "--set", "period_length=120", "--out", "slow")
    assert "period of 120" in ask("compare", tiny, "--baseline", "slow", exits=2)["error"]


def test_stage_1_alone_keeps_the_lower_frequency_bounds_that_full_drops(ask, run):
    """Nobody travels on the second edge, so only `full` may leave it without a line."""
    dataset = write_dataset("net", [(1, 2, 10), (2, 3, 50)], [[1], [2]])
    (dataset / "basis/OD.giv").write_text("1; 2; 10\n")
    drop = ["--set", "lintegrate_drop_lower_frequencies=true"]
    kept, dropped = ask("seq", dataset, "--out", "seq"), ask("full", dataset, *drop, "--out", "full")
    assert dropped["f1"] < kept["f1"] == ask("full", dataset, *drop, "--weights", "0,0,0", "--out", "free")["f1"]
    assert "starts afresh" not in run("full", dataset, *drop, "--out", "full").stderr
    rows = {row["pipeline"]: row for row in ask("compare", dataset, *drop, "--ties", 3)["pipelines"]}
    assert [rows[name]["f1"] for name in ("seq", "int 2-4", "full")] == [kept["f1"], kept["f1"], dropped["f1"]]
    assert rows["seq"]["pos_upper"] == pytest.approx(kept["objective"] / dropped["objective"] - 1)
    assert pd.read_csv(dataset / "compare/ties.csv")["f1"].tolist() == [kept["f1"]] * 3
    assert ask("pareto", dataset, *drop, "--points", 0)["plans"][0]["f1"] == kept["f1"]


@pytest.mark.parametrize("option", ["--weights=0,0.125,1", "--value-of-time=3.75"])
def test_out_keeps_the_weights_and_a_flag_wins_over_both_keys(ask, tiny, option):
    """tiny plans two periods of 60 units, so 3.75 an hour is λ3 = 3.75 × 2 / 60."""
    keys = ["--set", "lintegrate_value_of_time=99", "--set", "lintegrate_weights=1,7,7"]
    made = ask("full", tiny, option, *keys, "--out", "plan")
    assert (made["objective"], made["value_of_time"]) == pytest.approx((0.125 * made["f3"] + made["f4"], 3.75))
    stored = ask("evaluate", "plan")
    assert (stored["objective"], stored["warnings"]) == (pytest.approx(made["objective"]), [])


@pytest.mark.parametrize("command", ["full", "evaluate", "report", "compare", "pareto"])
def test_options_that_contradict_each_other_are_refused(ask, tiny, command):
    assert "Give one" in ask(command, tiny, "--weights=0,1,1", "--value-of-time=5", exits=2)["error"]
    assert "--origin-wait" in ask(command, tiny, "--origin-wait=0", "--crowding=1", exits=2)["error"]


@pytest.mark.parametrize(
    ("weights", "opening"), [("0,0.01,1", "Travel time"), ("0,99,1", "Operating cost"), ("0,0,1", ""), ("0,1,1", "")]
)
def test_a_term_that_hardly_counts_is_warned_of(ask, tiny, weights, opening):
    warnings = ask("seq", tiny, "--weights", weights)["warnings"]
    assert [warning.partition(" is only")[0] for warning in warnings] == [opening] * bool(opening)


def test_the_terminal_and_the_page_call_a_full_line_by_its_name(run):
    dataset = write_dataset("net", [(1, 2, 10)], [[1]], [(2, 1, 105)])
    write_rows(dataset / "line-planning/Line-Names.lin", [(1, "Shuttle")])
    result = run("seq", dataset)
    assert "line Shuttle (id 1)" in prose(result)
    assert "The worst is line Shuttle (id 1) from" in " ".join(result.stderr.split())
    run("report", dataset, "--diagrams", 0)
    assert (dataset / "report/report.html").read_text(encoding="utf-8").count("line Shuttle (id 1)") == 2


def test_a_run_that_had_no_time_to_search_says_so(ask, tiny):
    def is_warned(*options):
        return any("before the search began" in warning for warning in ask("full", tiny, *options)["warnings"])

    assert is_warned("--time-limit", 0.001) and not is_warned()


def test_overfull_vehicles_and_demand_for_a_whole_day_are_warned_of(run, ask):
    dataset = write_dataset("net", [(1, 2, 10)], [[1]])
    (dataset / "basis/OD.giv").write_text("2; 1; 105\n")
    reply = ask("seq", dataset, "--weights", "0,1,0")
    assert (reply["highest_load_factor"], reply["excess_time"], reply["origin_wait"]) == (1.5, 350, 105 * 30)
    (warning,) = reply["warnings"]
    assert "line 1 from stop 2 (Stop B) to 1 (Stop A)" in warning and "105 passengers in 70 places" in warning
    assert "--crowding" in warning
    run("report", dataset, "--diagrams", 0)
    assert "105 passengers in 70 places" in (dataset / "report/report.html").read_text(encoding="utf-8")
    (dataset / "basis/OD.giv").write_text("2; 1; 1050\n")
    assert "lintegrate_demand_factor" in ask("seq", dataset, "--weights", "0,1,0")["warnings"][0]


def test_the_passenger_options_enter_the_objective_and_are_kept_by_out(ask, tiny):
    options = ["--origin-wait", 2, "--crowding", 3, "--set", "gen_passengers_per_vehicle=20"]
    made = ask("seq", tiny, *options, "--out", "plan")
    assert made["excess_time"] > 0 and "f3_with_slices" not in made
    assert made["objective"] == pytest.approx(made["f3_with_wait"] + 3 * made["excess_time"] + made["f4"])
    assert ask("evaluate", "plan")["objective"] == pytest.approx(made["objective"])
    assert ask("evaluate", "plan", "--origin-wait", 0)["objective"] == pytest.approx(made["f3"] + made["f4"])
    sliced = ask("seq", tiny, "--set", "int_time_slices=2")
    assert sliced["objective"] == pytest.approx(sliced["f3_with_slices"] + sliced["f4"])


def test_rerouting_keeps_the_loads_of_passengers_who_choose_their_departure(ask):
    """The slower of two lines is worth taking for those who have just missed the faster."""
    dataset = write_dataset("net", [(1, 2, 10), (1, 2, 12)], [[1], [2]], [(1, 2, 10)])
    made = ask("int", "2-3", dataset, "--origin-wait", 1, "--iterations", 50, "--threads", 1, "--out", "plan")
    assert ask("route", "plan", "--reroute")["f3"] == pytest.approx(made["f3"]) and made["f3"] > made["f3_rerouted"]


def test_only_a_start_that_the_wanted_block_cannot_use_gets_a_notice(run, tiny):
    run("full", tiny, "--out", "plan")
    assert "afresh" not in run("full", tiny, "--out", "plan", "--warm-start").stderr
    assert "afresh" not in run("compare", tiny, "--baseline", "plan", "--pipelines", "full").stderr
    notices = run("int", "2-3", tiny, "--out", "plan", "--warm-start").stderr
    assert "stage 2-3, which starts afresh" in " ".join(notices.split())


def test_where_the_wait_counts_studies_price_and_rank_by_the_passenger_cost(ask, tiny):
    options = ["--crowding", 1, "--iterations", 50, "--threads", 1]
    reply = ask("compare", tiny, "--pipelines", "full", "--ties", 2, "--single-objectives", *options)
    seq, full = reply["pipelines"]
    saved = (seq["passenger_cost"] - full["passenger_cost"]) / full["objective"]
    assert seq["pos_rerouted_travel_time"] == pytest.approx(saved) and seq["pos_lower"] == seq["pos_rerouted_lower"]
    assert seq["f3"] < reply["single_objectives"]["f3"]["best"] <= full["passenger_cost"]
    front = ask("pareto", tiny, "--points", 0, "--time-limit", 2, *options)
    assert front["least_f3"]["best"] == min(plan["passenger_cost"] for plan in front["plans"])


def test_the_minutes_that_a_comparison_leads_with_hold_no_charge_for_crowding(run, ask, tiny):
    options = ["--crowding", 50, "--set", "lintegrate_demand_factor=5", "--iterations", 50, "--threads", 1]
    seq, full = ask("compare", tiny, "--pipelines", "full", *options)["pipelines"]
    assert seq["excess_time"] != full["excess_time"]
    minutes = abs(seq["f3_with_wait"] - full["f3_with_wait"]) / (5 * 130)
    text = prose(run("compare", tiny, "--pipelines", "full", *options))
    assert f"makes the mean journey, with the wait, {minutes:.2f} minutes" in text and "from passenger cost" in text


@pytest.mark.parametrize("command", ["full", "compare --ties 2 --single-objectives", "pareto --points 1"])
def test_the_output_fits_80_columns_even_with_huge_figures(run, tiny, monkeypatch, command):
    monkeypatch.setenv("COLUMNS", "80")
    result = run(*command.split(), tiny, "--set", "lintegrate_demand_factor=1000000")
    assert "Warning" in result.stderr
    assert [line for line in result.output.splitlines() if len(line) > 80] == []


def test_the_progress_line_drops_the_bound_before_it_wraps(monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    ticker = Ticker(Invocation(0.0, as_json=False), 10**7)
    ticker.hear(Progress("1-4", "building the integer program", 123_456_789.0, 111_111_111.0))
    assert len(ticker.line()) <= 80 and "bound" not in ticker.line() and ticker.line().endswith("s left")


def test_compiling_does_not_count_towards_the_time_limit(run, tiny, monkeypatch):
    """The clock jumps by an hour while the search is compiled, and the run still has its minute."""
    from lintegrate import api

    solve, limits, late = api.solve, [], threading.Event()
    monkeypatch.setattr(Invocation, "seconds", property(lambda call: 3600.0 * late.is_set()))
    monkeypatch.setattr("lintegrate.methods.search.compilation.compile_search", lambda *_, **__: late.set())
    monkeypatch.setattr(api, "solve", lambda *given, **more: limits.append(given[2].time_limit) or solve(*given[:2]))
    shutil.copytree(tiny, "proved")
    run("full", "proved")
    assert not late.is_set()
    run("full", tiny, "--method", "search", "--time-limit", 60)
    assert late.is_set() and limits == [None, 60]
