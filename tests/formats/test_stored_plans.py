"""Plans are read as far as their files fit together, whether or not they keep the rules."""

import os
import re

import numpy as np
import pytest

from lintegrate.blocks.evaluation import evaluate
from lintegrate.errors import InputError
from lintegrate.formats.dataset import read_dataset
from lintegrate.lines.construction import build_event_network
from lintegrate.transit.events import Kind
from lintegrate.vehicles.trips import roll_out
from tests.formats.samples import (
    ACTIVITIES,
    BASIS,
    CONCEPT,
    CONFIG,
    EVENTS,
    PESPLIB,
    PLAN,
    SCHEDULE,
    TIMETABLE,
    TIMPASSLIB,
    TRIPS,
    edited,
    write,
)

WHOLE = BASIS | PLAN
LINTIM_RESULTS = ["small", "toy", "toy-partial-trips", "athens", "goevb", "grid", "ring"]


def load(folder, files, **overrides):
    dataset = read_dataset(write(folder, files), overrides=overrides, needs_pool=False)
    plan = dataset.read_plan()
    return dataset, plan, evaluate(dataset.instance, plan)


def test_a_whole_plan(tmp_path):
    dataset, plan, figures = load(tmp_path, WHOLE)
    assert (plan.frequencies, plan.tours, plan.trips_given) == ({1: 1, 2: 1}, ((0, 1), (2, 3)), False)
    assert [(trip.start, trip.end, trip.km) for trip in plan.trips[1:3]] == [(20, 36, 4.75), (13, 20, 2.125)]
    assert (figures.f1, figures.f3, figures.vehicles, figures.violations) == (50.5, 328, 2, ())
    assert [dataset.read_plan(up_to).last_stage for up_to in (1, 2, 3)] == [1, 2, 3]


def test_own_trips_come_in_the_order_of_the_rollout_from_any_start_of_operation(tmp_path):
    renumbered = PLAN[TRIPS].replace("\n1; 1; 1;", "\n99; 1; 1;")
    later = re.sub(r"\b\d{5}\b", lambda seconds: str(int(seconds[0]) + 90), renumbered)
    dataset, plan, _ = load(tmp_path, WHOLE | {TRIPS: later, SCHEDULE: None}, DM_earliest_time="28890")
    own = roll_out(dataset.instance, plan.network, plan.timetable)
    assert not plan.trips_given and [trip.start for trip in plan.trips] == [trip.start for trip in own]


def test_a_clock_window_counts_periods_from_midnight(tmp_path):
    _, plan, figures = load(tmp_path, WHOLE, DM_earliest_time="28200")
    assert plan.trips_given and plan.trips[0].start == 10 and figures.violations == ()


@pytest.mark.parametrize(
    ("name", "old", "new", "stage", "stale"),
    [
        ("basis/Pool.giv", "2; 1; 3", "2; 1; 2", 0, CONCEPT),
        (CONCEPT, "3; 1; 1; 0", "3; 1; 1; 1", 1, EVENTS),
        (TIMETABLE, "12; 58\n", "", 2, TIMETABLE),
        (TIMETABLE, "11; 51", "11; 50", 3, TRIPS),
        (TRIPS, "11; 11; 4; 31860; 12; 12; 2; 32280; 2\n", "", 3, SCHEDULE),
    ],
)
def test_stale_files_are_named_and_not_read(tmp_path, caplog, name, old, new, stage, stale):
    dataset, plan, _ = load(tmp_path, edited(WHOLE, name, old, new))
    [warning] = caplog.messages
    assert plan.last_stage == stage and warning.startswith(str(tmp_path / stale)) and "Vehicle_Schedules.vs" in warning
    with pytest.raises(InputError, match="stale"):
        dataset.read_plan(required=stage + 1)


def test_a_timetable_that_breaks_bounds_is_stale_only_if_its_events_are_newer(tmp_path):
    dataset, plan, figures = load(tmp_path, edited(WHOLE, TIMETABLE, "2; 10", "2; 9"))
    assert plan.timetable[1] == 9 and "Activity 1 " in figures.violations[0].text
    os.utime(tmp_path / TIMETABLE, (0, 0))
    assert dataset.read_plan().last_stage == 2


@pytest.mark.parametrize(
    ("old", "new", "breach"),
    [
        ("1; 1; 3; TRIP", "# 1; 1; 3; TRIP", "has 0 vehicles"),
        ("1; 1; 3; TRIP", "1; 3; 1; TRIP; 5; 5; 3; 30000; 8; 8; 1; 30960; 1\n1; 1; 3; TRIP", "has 2 vehicles"),
        ("1; 2; 1; TRIP", "1; 1; 2; TRIP", "cannot be reached"),
        ("TRIP; 5; 5; 3; 30000", "TRIP; 5; 5; 3; 30060", "has 0 vehicles"),
    ],
)
def test_a_tampered_schedule_reaches_the_evaluator(tmp_path, old, new, breach):
    assert breach in load(tmp_path, edited(WHOLE, SCHEDULE, old, new))[2].violations[0].text


def test_overlapping_trips_are_named_with_vehicle_lines_and_clock_times(tmp_path):
    files = edited(WHOLE, SCHEDULE, "1; 2; 1; TRIP", "1; 1; 2; TRIP")
    assert load(tmp_path, files, DM_earliest_time="25200")[2].violations[0].text == (
        "The trip of line 2 from stop 2 (Café) at 08:13 cannot be reached: "
        "vehicle 1 is on a trip of line 1 that leaves at 08:00 and reaches stop 3 (Quay) at 08:16."
    )
    assert "and is not ready before 08:21" in load(tmp_path, WHOLE, vs_turn_over_time="5")[2].violations[0].text


def test_loads_that_lintim_scaled_by_the_period_are_explained(tmp_path, caplog):
    """The loads carry 21, 8 and 4 passengers, which is twice the demand."""
    loads = re.sub(r"[\d.]+$", lambda load: str(2 * float(load[0])), PLAN[ACTIVITIES], flags=re.MULTILINE)
    files = BASIS | {CONCEPT: PLAN[CONCEPT], EVENTS: PLAN[EVENTS], ACTIVITIES: loads}
    assert not load(tmp_path, files, period_length="120", lintegrate_demand_factor="2")[2].violations
    assert not caplog.messages
    assert load(tmp_path, files, period_length="120")[2].violations and "by T/60, which is 2 here" in caplog.text


def test_a_missing_stage_names_its_command(tmp_path):
    dataset = read_dataset(write(tmp_path, BASIS | {CONCEPT: PLAN[CONCEPT], EVENTS: "damaged"}))
    assert dataset.read_plan(up_to=1, required=1).frequencies == {1: 1, 2: 1}
    (tmp_path / EVENTS).unlink()
    with pytest.raises(InputError, match=r"Events-periodic\.giv: the file is missing. Run `lintegrate route`"):
        dataset.read_plan(required=3)


def test_ids_and_unknown_types_are_kept(tmp_path):
    files = WHOLE | {ACTIVITIES: PLAN[ACTIVITIES] + '70; "Crew"; 4; 5; 2; 9; 0\n50; turnaround; 10; 11; 5; 40; 0\n'}
    activities = load(tmp_path, files)[1].network.activities
    assert activities.id[-2:].tolist() == [50, 70] and activities.kind[-2:].tolist() == [Kind.TURNAROUND, Kind.OTHER]
    assert activities.name(len(activities) - 1) == "crew"


def test_frequency_as_an_attribute(tmp_path):
    files = edited(WHOLE, CONCEPT, "2; 1; 3; 1", "2; 1; 3; 2") | {SCHEDULE: None}
    files[TRIPS] += "13; 9; 2; 31380; 14; 10; 4; 31800; 2\n"
    _, plan, figures = load(tmp_path, files)
    assert plan.network.attribute_frequencies == {2: 2} and len(plan.network.runs) == 6
    assert (len(plan.trips), figures.violations) == (5, ())
    assert load(tmp_path, files, ean_model_frequency="FREQUENCY_AS_MULTIPLICITY")[1].network is None


def test_repetitions_in_the_events_outweigh_the_attribute_default(tmp_path):
    files = edited(BASIS | {name: PLAN[name] for name in (CONCEPT, EVENTS, ACTIVITIES)}, CONCEPT, "3; 1\n", "3; 2\n")
    files[EVENTS] += "13; departure; 2; 2; 0; >; 2\n14; arrival; 4; 2; 0; >; 2\n"
    files[EVENTS] += "15; departure; 4; 2; 0; <; 2\n16; arrival; 2; 2; 0; <; 2\n"
    files[ACTIVITIES] += "13; drive; 13; 14; 7; 9; 0\n14; drive; 15; 16; 7; 9; 0\n15; sync; 9; 13; 29; 29; 0\n"
    network = load(tmp_path, files)[1].network
    assert (network.attribute_frequencies, len(network.runs), network.activities.lower[-1]) == ({}, 6, 29)


@pytest.mark.parametrize("basis", [[CONFIG], [CONFIG, "basis/Edge.giv"]])
def test_a_network_or_trips_alone(tmp_path, basis):
    km = 4.75 if len(basis) > 1 else 0
    dataset, plan, _ = load(tmp_path / "a", {name: WHOLE[name] for name in [*basis, EVENTS, ACTIVITIES, TIMETABLE]})
    assert plan.frequencies is None and roll_out(dataset.instance, plan.network, plan.timetable)[0].km == km
    dataset, plan, figures = load(tmp_path / "b", {name: WHOLE[name] for name in [*basis, TRIPS, SCHEDULE]})
    assert plan.trips_given and plan.trips[0].km == km and (figures.vehicles, figures.violations) == (2, ())
    assert len(dataset.read_plan(up_to=3, required=3).trips) == 4


def test_the_source_of_trips(tmp_path):
    files = edited(WHOLE, TRIPS, "28800", "28740") | {SCHEDULE: None}
    trips = {key: load(tmp_path, files, lintegrate_trips=key)[0].read_plan(3).trips for key in ("auto", "file")}
    assert trips["auto"] is None and trips["file"][0].start == -1
    assert load(tmp_path, WHOLE, lintegrate_trips="periods")[0].read_plan(3).trips is None


def test_timpasslib(tmp_path):
    dataset, plan, figures = load(tmp_path, TIMPASSLIB)
    assert (dataset.kind, plan.frequencies, plan.loads, figures.f3_rerouted) == ("timpasslib", None, None, 328)
    assert dataset.read_plan(up_to=2).timetable is None


def test_pesplib(tmp_path):
    dataset = read_dataset(write(tmp_path, PESPLIB | {"times.csv": "1; 0\n2; 3\n3; 6\n"}))
    plan = dataset.read_plan(required=3, timetable_file=tmp_path / "times.csv")
    assert (dataset.kind, dataset.instance.period, dataset.instance.demand) == ("pesplib", 10, None)
    assert evaluate(dataset.instance, plan).weighted_slack == 5 * 1 + 2.5 * 2
    with pytest.raises(InputError, match="no timetable"):
        dataset.read_plan(required=3)


@pytest.mark.parametrize("name", LINTIM_RESULTS)
def test_our_network_is_lintims_row_for_row(public_data, name):
    dataset = read_dataset(public_data / "lintim-results" / name)
    plan = dataset.read_plan(required=4)
    built = build_event_network(dataset.instance, plan.frequencies)
    for ours, theirs in ((built.events, plan.network.events), (built.activities, plan.network.activities)):
        np.testing.assert_equal(vars(ours), vars(theirs))


def test_lintims_concept_keeps_the_bounds_that_fixed_lines_leave(public_data):
    dataset = read_dataset(public_data / "visum/town")
    assert evaluate(dataset.instance, dataset.read_plan(up_to=1, required=1)).violations == ()
