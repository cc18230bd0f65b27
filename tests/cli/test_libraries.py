"""TimPassLib folders and PESPlib files, in instances of our own."""

from pathlib import Path

import pytest

from tests.cli.folders import read_rows, write_rows


@pytest.fixture
def timpass():
    """Two lines that meet at stop 2. The given timetable misses the change, which takes 9 minutes instead of 2."""
    folder = Path("crossing")
    ends = [("departure", 1, 1), ("arrival", 2, 1), ("departure", 2, 2), ("arrival", 3, 2)]
    tables = {
        "Config": [("ptn_name", "crossing"), ("period_length", 10), ("ean_change_penalty", 5)],
        "Events": [(event, f'"{kind}"', stop, line, ">", 1) for event, (kind, stop, line) in enumerate(ends, 1)],
        "Activities": [(1, '"drive"', 1, 2, 3, 3), (2, '"change"', 2, 3, 2, 11), (3, '"drive"', 3, 4, 4, 4)],
        "OD": [(1, 3, 10)],
        "Timetable": [(1, 0), (2, 3), (3, 2), (4, 6)],
    }
    for name, table in tables.items():
        write_rows(folder / f"{name}.csv", table)
    return folder


@pytest.fixture
def pesp():
    """A cycle whose lower bounds are 4 short of the period. The slack is cheapest on the second activity."""
    path = Path("cycle.txt")
    path.write_text("3 3 10\n1; 1; 2; 2; 8; 5\n2; 2; 3; 2; 8; 1\n3; 3; 1; 2; 8; 3\n")
    return path


@pytest.mark.parametrize("command", ["timetable", "int 2-3"])
def test_a_timpasslib_folder_is_routed_and_timed(ask, timpass, command):
    assert ask("evaluate", timpass)["f3_rerouted"] == 10 * (3 + 9 + 5 + 4)
    result = ask(*command.split(), timpass)
    assert (result["status"], result["f3_rerouted"], result["f4"]) == ("optimal", 10 * (3 + 2 + 5 + 4), None)
    assert ask("evaluate", timpass)["f3_rerouted"] == result["f3_rerouted"]


def test_the_given_timetable_is_a_start_only_on_request(ask, timpass):
    write_rows(timpass / "Timetable.csv", [(1, 7), (2, 0), (3, 2), (4, 6)])
    ask("timetable", timpass, "--out", "cold")
    ask("timetable", timpass, "--out", "warm", "--warm-start")
    assert read_rows("warm/Timetable.csv") == read_rows(timpass / "Timetable.csv") != read_rows("cold/Timetable.csv")


def test_a_pesplib_file_is_timed_for_its_slack(run, ask, pesp):
    result = ask("timetable", pesp, "--out", "result")
    assert (result["status"], result["weighted_slack"], result["f3"]) == ("optimal", 4, None)
    assert ask("evaluate", pesp, "--timetable", "result/Timetable.csv")["weighted_slack"] == 4
    assert "Weighted slack  4" in run("evaluate", pesp, "--out", "result").stdout
    assert ask("timetable", pesp, "--out", "result", "--warm-start")["warnings"] == []


@pytest.mark.parametrize("command", ["seq", "full", "lines", "route", "vehicles", "int 3-4", "rollout"])
def test_other_commands_are_refused(ask, timpass, pesp, command):
    for instance in (timpass, pesp):
        assert ask(*command.split(), instance, "--out", "result", exits=2)["faults"][0]["file"].endswith(instance.name)
