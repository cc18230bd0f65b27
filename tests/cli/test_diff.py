"""`diff`, on plans that are small enough to work out by hand.

With one departure an hour, everyone waits 30 minutes. From A to C, two shuttles then take 10 + 3 + 10 minutes and
5 more for the change, which is 58 in all. A through line takes 10 + 1 + 10, which is 51 in all.
"""

import shutil
from pathlib import Path

import pandas as pd
import pytest

import lintegrate
from tests.cli.folders import snapshot, write_dataset, write_rows

EDGES, DEMAND = [(1, 2, 10), (2, 3, 10)], [(1, 3, 10), (1, 2, 4)]


@pytest.fixture
def planned(run):
    def plan(name, lines, edges=EDGES, demand=DEMAND, command="seq", **settings):
        run(command, write_dataset(name, edges, lines, demand, **settings))
        return name

    return plan


@pytest.fixture
def shuttles(planned):
    return planned("shuttles", [[1], [2]])


@pytest.fixture
def through(planned):
    """Its pool has a third line, which that of `shuttles` lacks."""
    return planned("through", [[1], [2], [1, 2]])


def changes(reply):
    return [(line["change"], line["line_before"], line["line_after"], line["is_new"]) for line in reply["lines"]]


def test_a_line_that_the_earlier_pool_lacks_is_added_and_passengers_gain(ask, shuttles, through):
    before = snapshot(".")
    reply = ask("diff", shuttles, through)
    assert snapshot(".") == before
    assert changes(reply) == [("added", None, 3, True), ("dropped", 1, None, False), ("dropped", 2, None, False)]
    counts = {key: value for key, value in reply["passengers"].items() if value}
    assert counts == pytest.approx({"gain": 10, "unchanged": 4, "minutes_gained": 70})
    assert reply["losers"] == [] and reply["warnings"] == []
    for key, folder in (("before", shuttles), ("after", through)):
        evaluated = ask("evaluate", folder)
        assert reply[key] | {"files": [], "seconds": 0} == evaluated | {"files": [], "seconds": 0}


def test_the_other_way_round_it_names_who_loses(run, ask, shuttles, through):
    text = " ".join(run("diff", through, shuttles).stdout.split())
    assert "0 passengers gain time, 10 lose time, and 4 see no change" in text
    assert "Those from Stop A to Stop C lose most in all, at 7.0 minutes each. Lines: 2 added, 1 dropped." in text
    reply = ask("diff", through, shuttles, "--out", "page")
    (loser,) = reply["losers"]
    assert [loser[key] for key in ("origin", "destination", "before", "after")] == pytest.approx([1, 3, 51, 58])
    assert not any(line["is_new"] for line in reply["lines"])
    assert pd.read_csv("page/journeys.csv")["passenger_minutes"].tolist() == pytest.approx([70, 0])
    assert {"report.html", "pages/before.html", "pages/after.html", "lines.csv"} < snapshot("page").keys()


def test_lines_are_paired_by_their_stops_whatever_their_ids(ask, planned, shuttles):
    reply = ask("diff", shuttles, planned("renumbered", [[2], [1]], frequency=2))
    assert changes(reply) == [("frequency", 2, 1, False), ("frequency", 1, 2, False)]
    assert reply["passengers"]["minutes_gained"] == pytest.approx(14 * 15)


def test_a_plan_does_not_differ_from_itself_in_other_time_units(run, ask, planned, shuttles):
    assert "No line differs" in " ".join(run("diff", shuttles, shuttles, "--out", "page").stdout.split())
    reply = ask("diff", shuttles, planned("tenths", [[1], [2]], units=10))
    assert reply["passengers"]["unchanged"] == 14 and "period or time unit" in reply["warnings"][0]


def test_passengers_who_lose_their_route_come_first(run, ask, planned):
    long, short = planned("long", [[1, 2]]), planned("short", [[1]], edges=EDGES[:1])
    reply = ask("diff", long, short, "--out", "page")
    assert changes(reply) == [("stops", 1, 1, False)] and reply["passengers"]["lose_route"] == 10
    assert reply["losers"][0]["after"] is None
    assert pd.read_csv("page/lines.csv")["stops"].tolist() == ["leaves out Stop C"]
    assert "Another 10 get a route" in " ".join(run("diff", short, long, "--out", "page").stdout.split())


def test_a_plan_of_lines_alone_has_no_journeys_to_compare(ask, planned, shuttles):
    reply = ask("diff", shuttles, planned("concept", [[1], [2], [1, 2]], command="lines"), "--out", "page")
    assert reply["passengers"] is None and len(reply["lines"]) == 3
    assert "Journeys are not compared" in Path("page/report.html").read_text(encoding="utf-8")


def test_both_plans_carry_the_later_demand(ask, planned, shuttles):
    reply = ask("diff", shuttles, planned("grown", [[1], [2], [1, 2]], demand=[(1, 3, 25)]))
    assert reply["passengers"]["gain"] == 25 and "differ in: demand." in reply["warnings"][0]


def test_options_apply_to_both_plans(ask, shuttles, through):
    reply = ask("diff", shuttles, through, "--weights", "0,1,0")
    assert (reply["before"]["objective"], reply["after"]["objective"]) == pytest.approx((320, 250))


def test_from_python(shuttles, through):
    difference = lintegrate.diff(lintegrate.load_dataset(through), shuttles, weights=(0, 1, 0))
    assert (difference.before.objective, difference.after.objective) == pytest.approx((250, 320))
    assert difference.losers()["change"].tolist() == pytest.approx([7])
    assert repr(difference) == "<Difference: 3 lines differ; 0 passengers gain and 10 lose>"


def test_what_cannot_be_compared_is_refused_and_nothing_is_written(ask, run, planned, shuttles, tiny):
    run("seq", tiny)
    write_dataset("unplanned", EDGES, [[1], [2]], DEMAND)
    planned("elsewhere", [[1], [2]], edges=[(1, 3, 10), (3, 4, 10)], demand=[(1, 4, 1)])
    shutil.copytree(shuttles, "swapped")
    write_rows(Path("swapped/basis/Stop.giv"), [(n, n, f"Stop {name}", n, 0) for n, name in enumerate("CBA", 1)])
    Path("R1L1.txt").write_text("2 2 10\n1; 1; 2; 2; 4; 1\n2; 2; 1; 6; 8; 1\n")
    causes = {
        "tiny": "stop 1 is Mill here, but Stop A in",
        "swapped": "stop 1 is Stop C here, but Stop A in",
        "elsewhere": "most edges here join other stops",
        "unplanned": "Line-Concept.lin",
        "R1L1.txt": "PESPlib file has no stops or lines",
        "missing": "does not exist",
    }
    for other, cause in causes.items():
        assert cause in ask("diff", shuttles, other, "--out", "page", exits=2)["error"]
    assert not Path("page").exists()
    before = snapshot(shuttles)
    run("diff", shuttles, shuttles, "--out", shuttles, exits=2)
    assert snapshot(shuttles) == before


@pytest.mark.parametrize("dataset", ["lintim-results/athens", "timpasslib/toy_2"])
@pytest.mark.long
def test_a_public_plan_does_not_differ_from_itself(ask, public_data, dataset):
    reply = ask("diff", public_data / dataset, public_data / dataset, "--out", "page")
    assert reply["lines"] == [] and reply["passengers"]["unchanged"] > 0 == reply["passengers"]["lose"]
