import subprocess
import sys
from dataclasses import replace

import pytest

from lintegrate.formats.dataset import read_dataset
from lintegrate.lines.construction import build_event_network
from lintegrate.process.budget import Budget
from lintegrate.timetables.checks import check_timetable
from lintegrate.timetables.feasibility import first_timetable
from lintegrate.transit.rules import Bounds, TimetableRules
from tests.instances import make_instance


def trunk(lines, headway, period=60, **rules):
    """Lines that all share the edge from stop 2 to stop 3."""
    edges = [(1, 2, 4, 6), (2, 3, 7, 9), (3, 4, 2, 2)]
    paths = [[[1, 2], [2, 3], [1, 2, 3]][line % 3] for line in range(lines)]
    instance = make_instance(edges, paths, [(1, 4, 1)], timetabling=TimetableRules(period, **rules))
    guarded = {**instance.ptn.edges, 2: replace(instance.ptn.edges[2], headway=headway)}
    return replace(instance, ptn=replace(instance.ptn, edges=guarded))


def first_of(instance, frequency=1, budget=None):
    network = build_event_network(instance, dict.fromkeys(instance.pool, frequency))
    first = first_timetable(instance, network, budget or Budget())
    if first.timetable is not None:
        assert list(check_timetable(instance, network, first.timetable)) == []
    return network, first


def test_free_changes_leave_every_ride_at_its_lower_bound():
    network, first = first_of(trunk(3, None, period=150, change=Bounds(3, 152)), frequency=4)
    rides = [activity for run in network.runs for activity in run.activities]
    assert (network.durations(first.timetable) == network.activities.lower)[rides].all()


def test_free_changes_need_no_solver(request):
    code = (
        "import sys; from tests.timetables.test_feasibility import first_of, trunk; first_of(trunk(3, None));"
        "sys.exit('ortools.sat.python.cp_model' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], cwd=request.config.rootpath, check=False).returncode == 0


@pytest.mark.parametrize("period", [60, 3600])
def test_headways_that_fill_the_period_are_kept_the_same_way_every_time(period):
    instance = trunk(4, period // 4, period, change=Bounds(3, period + 2))
    assert first_of(instance)[1].timetable.tolist() == first_of(instance)[1].timetable.tolist()


def test_fixed_times_and_short_changes_are_kept():
    fixed = {1: Bounds(58, 61), 4: Bounds(14, 14), 9: Bounds(20, 20)}
    assert first_of(trunk(3, 5, change=Bounds(3, 40), fixed_times=fixed))[1].timetable[[3, 8]].tolist() == [14, 20]


def test_a_conflict_names_just_the_headways_that_do_not_fit():
    timetable, conflict = first_of(trunk(3, 21))[1]
    assert timetable is None
    assert conflict.count("activity") == conflict.count("headway activity") == 3
    assert "of 21 to 39 from event" in conflict
    assert "(line 3 leaving stop" in conflict


def test_a_conflict_names_fixed_times():
    conflict = first_of(trunk(2, None, fixed_times={1: Bounds(0, 0), 2: Bounds(10, 12)}))[1].conflict
    assert "drive activity 1 of 4 to 6" in conflict
    assert "event 2 (line 1 reaching stop 2) fixed at 10 to 12" in conflict


def test_out_of_time_is_not_infeasible():
    assert first_of(trunk(3, 21), budget=Budget.of(0))[1] == (None, "")


@pytest.mark.parametrize("name", ["pesplib/BL1.txt", "pesplib/R4L4.txt", "timpasslib/Schweiz_Fernverkehr"])
def test_library_instances_are_feasible(public_data, name):
    dataset = read_dataset(public_data / name)
    network = dataset.read_plan().network
    timetable = first_timetable(dataset.instance, network, Budget()).timetable
    assert list(check_timetable(dataset.instance, network, timetable)) == []
