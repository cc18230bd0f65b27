"""`vehicles` and `evaluate` on the .inp files of the benchmark with several depots."""

from pathlib import Path

import pytest

import lintegrate

SMALL = """2 3 1 1
-1 -1 110 150 130
-1 -1 140 105 120
10 40 -1 -1 8
50 5 -1 -1 3
30 20 -1 -1 -1
"""


def written(text=SMALL, name="small.inp"):
    Path(name).write_text(text, encoding="utf-8")
    return name


def test_the_schedule_is_written_and_scores_the_same(ask, run):
    reply = ask("vehicles", written(), "--out", "out")
    assert (reply["status"], reply["objective"], reply["vehicles"]) == ("optimal", 248, 2)
    assert [(block["stages"], block["bound"]) for block in reply["blocks"]] == [("4", 248)]
    assert Path("out/Vehicles.csv").read_text() == "1;1\n2;2;3\n"
    for where in (("--out", "out"), ("--vehicles", "out/Vehicles.csv")):
        assert ask("evaluate", "small.inp", *where)["objective"] == 248
    assert "proved optimal" in run("vehicles", "small.inp", "--out", "out", "--warm-start").stdout


@pytest.mark.parametrize(
    "text",
    [
        SMALL.replace(" ", "\n"),
        "\ufeff# my instance\r\n" + SMALL.replace(" ", ";").replace("\n", ";;\r\n"),
        SMALL.replace("110", "110.0").replace("10 40 -1", "10 40 0"),
    ],
)
def test_the_layout_does_not_matter(ask, text):
    assert ask("vehicles", written(text, "SMALL.INP"), "--out", "out")["objective"] == 248


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "does not say how many depots"),
        (SMALL.replace("2 3", "0 3", 1), ":1: 0 cannot be the number of depots"),
        (SMALL.replace("3 1 1", "3 1 1.5"), ":1: 1.5 cannot be a depot's number of vehicles"),
        (SMALL.replace("2 3", "2 900000", 1), ":1: 2 depots and 900,000 trips need"),
        (SMALL.replace(" 105", ""), ":3: this row has 4 costs, but 2 depots and 3 trips need 5"),
        (SMALL.replace("105", "x"), ":3: 'x' is not a number"),
        (SMALL.replace("105", "-2"), ":3: -2 cannot be a cost"),
        (SMALL.replace("105", "nan"), ":3: nan cannot be a cost"),
        (SMALL.replace("30 20 -1", "30 20 7"), ":4: trips 1, 3 can follow each other in a circle"),
    ],
)
def test_a_bad_file_is_refused_with_its_line(run, text, message):
    assert message in run("vehicles", written(text), "--out", "out", exits=2).stderr
    assert not Path("out").exists()


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (SMALL.replace("3 1 1", "3 1 0"), "The trips need at least 2 vehicles, but there is room for only 1."),
        (SMALL.replace("110", "-1").replace("140", "-1"), "No vehicle can get from a depot to trip 1 and back."),
        (
            SMALL.replace("3 1 1", "3 1 5").replace("140 105", "-1 -1"),
            "The trips that only depot 1 can serve need at least 2 vehicles, but there is room for only 1.",
        ),
    ],
)
def test_an_impossible_instance_gets_its_reason(ask, text, reason):
    reply = ask("vehicles", written(text), "--out", "out", exits=1)
    assert (reply["status"], reply["reason"]) == ("infeasible", reason)


def test_evaluate_names_every_broken_rule(ask):
    reply = ask("evaluate", written(), "--vehicles", written("depot;trips\n1;3;1\n1;3\n", "mine.csv"), exits=1)
    assert reply["objective"] is None
    assert reply["violations"] == [
        "Trip 2 is not run.",
        "Trip 3 is run 2 times.",
        "Depot 1 sends out 2 vehicles, but has 1 place.",
        "Vehicle 1 may not go from trip 3 to trip 1.",
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1;1\n3;2;3", ":2: there is no depot 3"),
        ("1;0;1", ":1: there is no trip 0"),
        ("1\n", "has no trips"),
        ("1;1\n;2;3", ":2: a cell is empty"),
    ],
)
def test_a_bad_schedule_is_refused_with_its_line(run, text, message):
    assert message in run("evaluate", written(), "--vehicles", written(text, "mine.csv"), exits=2).stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["vehicles"], "Name a folder with --out"),
        (["vehicles", "--out", "out", "--max-vehicles", "1"], "takes no other cap"),
        (["full", "--out", "out"], "Use vehicles or evaluate"),
        (["evaluate"], "Name a schedule with --vehicles"),
        (["evaluate", "--out", "out"], "Run `lintegrate vehicles`"),
        (["report"], "has no stops or lines"),
    ],
)
def test_what_does_not_apply_is_refused(run, arguments, message):
    assert message in run(*arguments, written(), exits=2).stderr


def test_the_python_calls_solve_write_and_evaluate():
    dataset = lintegrate.load_dataset(written())
    (file,) = lintegrate.write_plan(dataset, lintegrate.solve(dataset, "vehicles"), "out")
    assert lintegrate.evaluate(dataset, dataset.read_tours(file)).objective == 248


def test_the_kept_records_have_the_values_in_their_names(ask, public_data):
    records = sorted((Path(__file__).resolve().parents[2] / "benchmarks/records").glob("m*n*s*.csv"))
    assert records
    for record in records:
        name, value = record.stem.split("-")
        assert ask("evaluate", public_data / f"mdvsp/{name}.inp", "--vehicles", record)["objective"] == int(value)
