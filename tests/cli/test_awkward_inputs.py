"""Valid inputs that are easy to get wrong. Each expected figure is worked out by hand."""

import re
import shutil
import subprocess
from pathlib import Path

import pytest

from tests.cli.folders import read_rows, write_dataset, write_rows
from tests.formats.samples import ACTIVITIES, EVENTS, SCHEDULE, TIMETABLE

pipelines = pytest.mark.parametrize("pipeline", ["seq", "full"])


@pipelines
def test_separate_parts_get_separate_vehicles(ask, confirm, pipeline):
    parts = write_dataset("parts", [(1, 2, 10), (3, 4, 10)], [[1], [2]], [(1, 2, 5), (4, 3, 7)])
    result = ask(pipeline, parts)
    assert (result["f3"], result["unserved"]) == (120, 0)
    assert result["vehicles"] == 2 or pipeline == "seq"
    trips = [row for row in read_rows(parts / SCHEDULE) if row[3] == "TRIP"]
    assert len({(*row[:2], row[-1]) for row in trips}) == result["vehicles"], "no vehicle runs both lines"
    confirm(parts, result)


@pipelines
def test_passengers_that_no_line_reaches_are_counted_and_named(ask, confirm, pipeline):
    island = write_dataset("island", [(1, 2, 10)], [[1]], [(1, 2, 5), (1, 3, 7), (3, 2, 0.5)])
    result = ask(pipeline, island)
    assert (result["f3"], result["unserved"]) == (50, 7.5)
    assert any("7.5 passengers" in warning and "Stop C" in warning for warning in result["warnings"])
    confirm(island, result)


def departures(folder):
    times = dict(read_rows(folder / TIMETABLE))
    first = [row[0] for row in read_rows(folder / EVENTS) if (row[1], row[2], row[5]) == ("departure", "1", ">")]
    return [int(times[event]) for event in first]


def gaps(times, period):
    return [(later - earlier) % period for earlier, later in zip(times, times[1:] + times[:1], strict=True)]


@pytest.fixture
def uneven():
    return write_dataset("uneven", [(1, 2, 10)], [[1]], [(1, 2, 5)], frequency=4, period_length=150)


@pipelines
def test_a_frequency_that_does_not_divide_the_period_is_spread_evenly(ask, confirm, uneven, pipeline):
    confirm(uneven, ask(pipeline, uneven))
    assert sorted(gaps(departures(uneven), 150)) == [37, 37, 38, 38]


def test_a_stored_network_keeps_its_own_spacing(ask, uneven):
    ask("int", "1-2", uneven, "--only")
    rows = [[*row[:4], 37, 37, row[6]] if row[1] == "sync" else row for row in read_rows(uneven / ACTIVITIES)]
    write_rows(uneven / ACTIVITIES, rows)
    ask("timetable", uneven)
    assert gaps(departures(uneven), 150) == [37, 37, 37, 39]
    assert ask("evaluate", uneven)["violations"] == []


@pytest.mark.parametrize(("rest", "vehicles"), [(89, 2), (90, 1)])
def test_turn_over_time_counts_in_time_units(ask, confirm, rest, vehicles):
    shuttle = write_dataset("shuttle", [(1, 2, 10)], [[1]], units=60, vs_turn_over_time=90, int_number_of_periods=1)
    ask("int", "1-2", shuttle, "--only")
    write_rows(shuttle / TIMETABLE, [(1, 0), (2, 600), (3, 600 + rest), (4, 1200 + rest)])
    result = ask("vehicles", shuttle)
    assert result["vehicles"] == vehicles
    confirm(shuttle, result)


def test_a_missed_change_waits_for_the_next_period(ask):
    corner = write_dataset("corner", [(1, 2, 10), (2, 3, 10)], [[1], [2]], [(1, 3, 1)], ean_change_penalty=0)
    ask("int", "1-2", corner, "--only")
    write_rows(corner / TIMETABLE, enumerate([48, 58, 0, 10, 0, 10, 20, 30], 1))
    assert ask("evaluate", corner)["f3_rerouted"] == 10 + 62 + 10


def test_a_run_may_last_longer_than_two_periods(ask, confirm):
    """A trip takes 141 minutes, so a vehicle runs at most two of the 8 trips that start within four hours."""
    long = write_dataset("long", [(1, 2, 70), (2, 3, 70)], [[1, 2]], [(1, 3, 2)])
    result = ask("full", long)
    assert (result["f3"], result["vehicles"]) == (2 * 141, 5)
    confirm(long, result)


def test_passengers_change_to_the_next_run_at_the_end_of_a_ring_line(ask, confirm):
    """From 4 to 2 the way round by 3 takes 41 minutes; the short way changes at the end of the run."""
    edges = [(1, 2, 5), (2, 3, 20), (3, 4, 20), (4, 1, 5)]
    ring = write_dataset("ring", edges, [[1, 2, 3, 4]], [(4, 2, 1), (4, 1, 1)])
    result = ask("full", ring)
    assert (result["f3"], result["vehicles"]) == (22 + 5, 2)
    confirm(ring, result)


def test_a_line_that_visits_a_stop_twice_serves_it_at_both_visits(ask, confirm):
    edges = [(1, 2, 5), (2, 3, 4), (3, 4, 4), (4, 2, 4), (2, 5, 5)]
    loop = write_dataset("loop", edges, [[1, 2, 3, 4, 5]], [(1, 2, 1), (2, 5, 1), (3, 5, 1)])
    result = ask("full", loop)
    assert result["vehicles"] == 1
    assert result["f3"] == 5 + 5 + (4 + 1 + 4 + 1 + 5)
    confirm(loop, result)


def test_time_units_do_not_change_minutes_or_costs(ask):
    network = [(1, 2, 12), (2, 3, 14)], [[1], [2]], [(1, 3, 30), (3, 1, 10)]
    coarse = ask("full", write_dataset("coarse", *network), "--weights", "0,1,1")
    fine = ask("full", write_dataset("fine", *network, units=10), "--weights", "0,0.1,1")
    assert fine["f3"] == pytest.approx(10 * coarse["f3"])
    assert (fine["f4"], fine["objective"]) == pytest.approx((coarse["f4"], coarse["objective"]))


@pipelines
def test_a_single_line_without_demand_gets_a_plan(run, ask, confirm, pipeline):
    empty = write_dataset("empty", [(1, 2, 10)], [[1]])
    assert "Vehicles" in run(pipeline, empty).stdout
    result = ask("evaluate", empty)
    assert (result["f3"], result["unserved"]) == (0, 0)
    confirm(empty, result)


@pytest.mark.parametrize(("weights", "objective"), [("0,0,0", 0), ("0,1,0", 3480), ("0,0,1", 2540)])
def test_a_weight_may_be_zero(ask, tiny, weights, objective):
    assert ask("full", tiny, "--weights", weights)["objective"] == pytest.approx(objective)


def test_passengers_ride_past_the_end_of_a_ring_line(ask, confirm):
    """From stop 4 to stop 2 they ride twice for 5 minutes, with a change of 3 that counts 5 more."""
    ring = [(1, 2, 5), (2, 3, 5), (3, 4, 5), (4, 1, 5)]
    folder = write_dataset("ring", ring, [(1, 2, 3, 4)], [(4, 2, 10)], ptn_is_undirected="false")
    reply = ask("seq", folder)
    assert (reply["f2"], reply["unserved"]) == (10 * 18, 0)
    confirm(folder, reply, second_opinion=False)
    activities = folder / "timetabling/Activities-periodic.giv"
    write_rows(activities, [row for row in read_rows(activities) if row[1] != "change"])
    assert "no change from the end of these ring lines" in ask("evaluate", folder, exits=1)["warnings"][0]


@pytest.mark.parametrize("level", ["slow", "mean"])
def test_all_methods_follow_the_speed_of_empty_runs_and_a_turn_over_in_seconds(ask, level):
    """A trip takes 10 minutes, and the empty run back 20 or 15. With 30 s more, it just misses the next period."""
    period = {"slow": 30, "mean": 25}[level]
    settings = {"vs_vehicle_speed_level": level, "vs_turn_over_time": 30, "lintegrate_turn_over_unit": "seconds"}
    folder = write_dataset("loop", [], [(1,)], [(1, 2, 5)], period_length=period, ptn_is_undirected="false", **settings)
    write_rows(folder / "basis/Edge.giv", [(1, 1, 2, 1, 10, 10), (2, 2, 1, 1, 10, 20)])
    write_rows(folder / "basis/Load.giv", [(1, 0, 1, 1), (2, 0, 0, 0)])
    replies = [ask("int", "3-4", folder, "--method", method, "--threads", 1) for method in ("auto", "milp")]
    assert [reply["vehicles"] for reply in replies] == [2, 2]
    assert replies[0]["objective"] == pytest.approx(replies[1]["objective"])


@pytest.mark.skipif(not shutil.which("make"), reason="needs make")
def test_the_manuals_include_works_after_a_last_line_without_a_line_end(run, tiny):
    (tiny / "Makefile").write_text("# Add your own targets below")
    (tiny / "lintegrate.mk").write_text(run("makefile").stdout)
    manual = (Path(__file__).parents[2] / "docs/lintim.md").read_text(encoding="utf-8")
    subprocess.run(re.findall(r"^\$ (.*>> tiny/Makefile)$", manual, re.MULTILINE)[0], shell=True, check=True)
    assert b"lintegrate route" in subprocess.check_output(["make", "-n", "-C", tiny, "lintegrate-ean"])
