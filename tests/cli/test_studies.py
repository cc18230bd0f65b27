"""`compare`, `pareto` and `report`, as a user runs them."""

import re

import pandas as pd
import pytest

from tests.cli.folders import snapshot, write_dataset, write_rows

PAPER = ["--max-frequency", "1", "--weights", "0,1000,1"]


def test_compare_gives_the_price_that_was_worked_out_by_hand(ask, confirm, tiny):
    reply = ask("compare", tiny)
    assert (reply["best"], reply["bound"]) == pytest.approx((6090, 6090))
    seq = reply["pipelines"][0]
    assert seq["pos_lower"] == seq["pos_upper"] == pytest.approx(8930 / 6090 - 1)
    statistics = dict(line.split("; ") for line in (tiny / "statistic/pos.sta").read_text().splitlines())
    assert float(statistics["pos_seq"]) == pytest.approx(seq["pos_lower"])
    for row in pd.read_csv(tiny / "compare/pos.csv").to_dict("records"):
        confirm(tiny / "compare" / row["pipeline"].replace(" ", "-"), row, second_opinion=row["pipeline"] == "full")
    assert "46.63%" in (tiny / "compare/report.html").read_text(encoding="utf-8")
    assert not (tiny / "line-planning").exists()


def test_compare_with_out_leaves_the_dataset_alone_and_replaces_its_earlier_plans(run, ask, tiny, tmp_path):
    before, out = sorted(tiny.rglob("*")), tmp_path / "study"
    run("compare", tiny, "--pipelines", "int 2-3", "--out", out)
    assert "pos_seq;" not in (out / "statistic/pos.sta").read_text()
    text = run("compare", tiny, "--pipelines", "full", "--single-objectives", "--figures", "png", "--out", out)
    assert "full *" in text.stdout and "single-objective prices" in text.stdout
    assert sorted(tiny.rglob("*")) == before
    assert ask("evaluate", out)["objective"] == pytest.approx(6090)
    assert sorted(path.name for path in (out / "compare/figures").iterdir()) == ["prices.png", "trade-off.png"]
    assert not (out / "compare/int-2-3/line-planning/Line-Concept.lin").exists()


@pytest.mark.long
def test_a_new_plan_in_out_takes_the_old_study_and_page_away(run, tiny, tmp_path):
    out = tmp_path / "study"
    run("compare", tiny, "--pipelines", "full", "--out", out)
    run("report", out, "--diagrams", "0")
    (out / "report/notes.txt").write_text("mine")
    before = snapshot(out)
    run("full", tiny, "--out", out)
    run("full", tiny, "--out", "fresh")
    assert snapshot(out).keys() == {*snapshot("fresh"), "report/notes.txt"}
    assert not (out / "compare").exists()
    run("restore", out)
    assert snapshot(out) == before
    run("compare", tiny, "--pipelines", "full", "--out", out)


def test_a_study_without_any_plan_says_why_and_writes_nothing(run, tiny):
    (tiny / "basis/Load.giv").write_text("1; 0; 50; 50\n2; 0; 1; 1\n3; 0; 1; 1\n")
    before = sorted(tiny.rglob("*"))
    for command in ("compare", "pareto"):
        assert "No plan for" in run(command, tiny, "--max-frequency", "1", exits=1).stdout
    assert sorted(tiny.rglob("*")) == before


@pytest.mark.parametrize("arguments", [("compare", "--pipelines", "3-2"), ("pareto", "--caps", "2,x"), ("report",)])
def test_bad_usage_is_refused(run, tiny, arguments):
    assert "Error" in run(*arguments, tiny, exits=2).stderr


@pytest.mark.long
def test_pareto_keeps_every_plan(ask, confirm, tiny):
    reply = ask("pareto", tiny, "--points", "1")
    assert reply["plans"][0]["dominated"] and reply["least_f4"] == pytest.approx({"best": 2540, "bound": 2540})
    assert len(pd.read_csv(tiny / "pareto/pareto.csv")) == len(reply["plans"])
    for plan in reply["plans"]:
        confirm(tiny / "pareto" / plan["name"], plan, second_opinion=False)


@pytest.mark.parametrize("study", ["compare", "pareto"])
def test_a_study_links_to_each_plans_page_and_names_the_lines_that_differ(run, tiny, study):
    write_rows(tiny / "line-planning/Line-Names.lin", enumerate(["Red", "Blue", "Green", "Gold"], 1))
    run("seq", tiny, "--out", "today")
    run(study, tiny, *(["--pipelines", "full", "--baseline", "today"] if study == "compare" else ["--points", "0"]))
    page = (tiny / study / "report.html").read_text(encoding="utf-8")
    links = set(re.findall(r'href="(pages/[^"]+)"', page))
    assert len(links) >= 3 and links == {f"pages/{path.name}" for path in (tiny / study / "pages").iterdir()}
    assert re.search(r">lines Green, Gold</td>\s*<td[^>]*>lines Red, Blue<", page)


def test_a_baseline_with_other_lines_under_the_same_ids_does_not_get_their_names(run):
    edges, demand = [(1, 2, 10), (2, 3, 10)], [(1, 3, 10)]
    run("seq", write_dataset("today", edges, [[1, 2]], demand))
    write_rows(write_dataset("new", edges, [[1], [2]], demand) / "line-planning/Line-Names.lin", [(1, "Shuttle")])
    run("compare", "new", "--pipelines", "full", "--baseline", "today")
    named = {name for name, page in snapshot("new/compare/pages").items() if b"Shuttle" in page}
    assert named == {"seq.html", "full.html"}


def test_report_writes_the_page_and_its_figures(run, ask, tiny):
    run("seq", tiny)
    reply = ask("report", tiny, "--diagrams", "1")
    assert reply["page"] == str(tiny.resolve() / "report/report.html")
    assert {"lines", "loads", "vehicles", "costs"} < {path.stem for path in (tiny / "report/figures").glob("*.svg")}
    assert pd.read_csv(tiny / "report/costs.csv")["cost"].sum() == pytest.approx(4540)


def test_report_warns_of_violations_and_keeps_the_exit_status_of_the_first_release(run, ask, tiny):
    run("seq", tiny)
    reply = ask("report", tiny, "--diagrams", "0", "--set", "lintegrate_max_vehicles=1")
    assert len(reply["violations"]) == 1 and "The plan has 1 violation. See the top of the page." in reply["warnings"]


def test_a_page_never_replaces_a_plan(run, ask, tiny):
    run("seq", tiny, "--out", "plan")
    assert "holds other results" in run("report", "plan", "--out", "plan", exits=2).stderr
    assert ask("evaluate", "plan")["objective"] == pytest.approx(8930)


@pytest.mark.long
def test_the_papers_study_of_small(ask, public_data, tmp_path):
    small = public_data / "lintim/small"
    reply = ask("compare", small, *PAPER, "--out", tmp_path / "prices")
    assert reply["best"] == pytest.approx(768_730)
    for entry in reply["pipelines"]:
        assert entry["pos_lower"] == entry["pos_upper"] == pytest.approx(entry["objective"] / 768_730 - 1, abs=1e-9)
    front = ask("pareto", small, *PAPER, "--out", tmp_path / "front")
    ideal = next(plan for plan in front["plans"] if plan["name"] == front["ideal"])
    assert front["ideal_proved"] and (ideal["f3"], ideal["f4"]) == pytest.approx((568, 200_730))
    assert front["ideal_within"] == pytest.approx(65 / 200_730)  # the cheapest plan has f4 = 200,665


@pytest.mark.parametrize("dataset", ["lintim-results/goevb", "timpasslib/toy_2"])
@pytest.mark.long
def test_the_page_of_a_public_plan_stays_under_five_megabytes(ask, public_data, dataset, tmp_path):
    reply = ask("report", public_data / dataset, "--out", tmp_path / "page")
    assert not reply["violations"] and (tmp_path / "page/report.html").stat().st_size < 5_000_000
