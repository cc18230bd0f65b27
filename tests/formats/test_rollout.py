"""Both rollouts: the periods of operation, and LinTim's clock window."""

from dataclasses import replace

import pytest

from lintegrate.errors import InputError
from lintegrate.formats.dataset import read_dataset
from lintegrate.formats.lintim.writing.rollout import period_rollout, window_trips
from lintegrate.formats.output import open_output
from lintegrate.transit.events import Kind
from lintegrate.vehicles.trips import roll_out
from tests.formats.samples import ACTIVITIES, BASIS, PLAN, write
from tests.formats.written import rows, save, simple_plan, tiny, with_vehicle_per_trip

PASSENGERS_COLUMN = {"Events-expanded.giv": 4, "Activities-expanded.giv": 7}


def anonymous(trips):
    return {replace(trip, expanded_events=None) for trip in trips}


@pytest.mark.parametrize("period", [60, 10])
def test_our_rollout_has_the_trips_of_the_model_also_for_runs_of_several_periods(tmp_path, period):
    dataset = tiny(tmp_path, period_length=period, int_number_of_periods=3)
    plan = simple_plan(dataset.instance, minute=55)
    rollout = period_rollout(dataset, plan, 3)
    assert anonymous(rollout.trips(dataset.instance)) == set(plan.trips)
    arcs, kinds = rollout.arcs, plan.network.activities.kind[rollout.arcs.activity]
    assert (
        rollout.time[arcs.head] - rollout.time[arcs.tail] == plan.network.durations(plan.timetable)[arcs.activity]
    ).all()
    assert (kinds <= Kind.WAIT).sum() == 3 * len(plan.trips)
    assert (
        set(kinds) == {Kind.DRIVE, Kind.WAIT, Kind.CHANGE}
        and (plan.loads[arcs.activity[kinds == Kind.CHANGE]] > 0).all()
    )


def test_frequency_as_an_attribute_is_rolled_out_and_shares_its_passengers(tmp_path):
    dataset = tiny(tmp_path, int_number_of_periods=1)
    single = simple_plan(dataset.instance, {3: 1, 4: 1}, minute=40)
    network = replace(single.network, attribute_frequencies={3: 2})
    trips = roll_out(dataset.instance, network, single.timetable)
    save(dataset, with_vehicle_per_trip(replace(single, frequencies={3: 2, 4: 1}, network=network, trips=trips)))
    folder = dataset.path / "delay-management"
    assert [row[3] for row in rows(folder / "Trips.giv")[:2]] == ["29400", "31200"]
    assert [row[7] for row in rows(folder / "Activities-expanded.giv")[:2]] == ["25", "25"]
    stored = read_dataset(dataset.path).read_plan()
    assert stored.network.attribute_frequencies == {3: 2} and anonymous(stored.trips) == set(trips)


def test_headways_become_opposite_pairs_between_all_copies(tmp_path):
    folder = tiny(tmp_path).path
    (folder / "basis/Headway.giv").write_text("1; 2\n2; 2\n3; 2\n4; 2\n")
    dataset = read_dataset(folder, overrides={"ean_construction_target_model_headway": "SIMPLE"})
    plan = simple_plan(dataset.instance, {1: 1, 3: 1})
    arcs = period_rollout(dataset, plan, 2).arcs
    assert (arcs.activity < 0).sum() == 2 * 2 * 2 * 2  # two lines, directions, edges and orders of the two copies
    chosen = (arcs.activity >= 0) & (plan.network.activities.kind[arcs.activity] == Kind.HEADWAY)
    pairs = set(zip(arcs.tail[chosen].tolist(), arcs.head[chosen].tolist(), strict=True))
    assert len(pairs) == 2 * 4 * 2 and pairs == {pair[::-1] for pair in pairs} and set(arcs.lower[chosen]) == {2}


def test_shifted_headways_give_one_pair_for_two_copies_and_no_negative_bound(tmp_path):
    """With frequency as an attribute, LinTim lists the headway [2, 58] once more as [32, 88]."""
    shifted = "13; headway; 1; 9; 32; 88; 0\n14; headway; 1; 9; 2; 58; 0\n"
    dataset = read_dataset(write(tmp_path, BASIS | PLAN | {ACTIVITIES: PLAN[ACTIVITIES] + shifted}))
    with open_output(dataset) as output:
        output.write_rollout(dataset.read_plan(up_to=3), window=False)
    headways = [row for row in rows(tmp_path / "delay-management/Activities-expanded.giv") if row[2] == '"headway"']
    assert [(row[1], *row[3:7]) for row in headways] == [
        ("14", "1", "9", "120", "3480"),
        ("14", "9", "1", "120", "3480"),
    ]


@pytest.mark.parametrize(("whole", "times"), [("true", [(20, 47)]), ("false", [(20, 47), (80, 93)])])
def test_the_window_counts_periods_from_midnight_and_drops_or_cuts_trips(tmp_path, whole, times):
    """Line 3 leaves at :50 and takes 12 + 1 + 14 minutes. The window is from 8:30 to 10:03."""
    dataset = tiny(tmp_path, DM_earliest_time=30600, DM_latest_time=36180, rollout_whole_trips=whole)
    plan = simple_plan(dataset.instance, {3: 1, 4: 1}, minute=50)
    trips = window_trips(dataset, plan)
    assert [(trip.start, trip.end) for trip in trips if trip.first_event == 1] == times
    save(dataset, with_vehicle_per_trip(replace(plan, trips=trips, trips_given=True)))
    assert dataset.read_plan().trips == trips
    events = {row[0]: row[3] for row in rows(dataset.path / "delay-management/Events-expanded.giv")}
    assert all(
        (events[row[0]], events[row[4]]) == (row[3], row[7])
        for row in rows(dataset.path / "delay-management/Trips.giv")
    )


@pytest.mark.parametrize(("latest", "cause"), [(0, "ends before it begins"), (28860, "holds no whole trip")])
def test_an_empty_window_and_a_huge_one_are_refused(tmp_path, latest, cause):
    dataset = tiny(tmp_path, DM_latest_time=latest, rollout_whole_trips="true")
    plan = simple_plan(dataset.instance)
    with pytest.raises(InputError, match=f"Private-Config.cnf:2: DM_latest_time .* {cause}"):
        window_trips(dataset, plan)
    with pytest.raises(InputError, match=cause), open_output(dataset) as output:
        output.write_rollout(plan, window=True)
    with pytest.raises(InputError, match="the rollout needs"):
        period_rollout(dataset, plan, 10**7)


def test_the_expanded_network_and_the_trips_can_be_written_apart(tmp_path):
    dataset = tiny(tmp_path)
    plan = simple_plan(dataset.instance)
    with open_output(dataset) as output:
        assert len(output.write_rollout(plan, window=True, trips=False)) == 4
        assert [file.name for file in output.write_rollout(plan, window=False, network=False)] == ["Trips.giv"]


@pytest.mark.parametrize("name", ["small", "toy", "toy-partial-trips", "athens", "grid", "ring", "goevb"])
@pytest.mark.long
def test_the_window_is_lintims_row_for_row(public_data, tmp_path, name):
    dataset = read_dataset(public_data / "lintim-results" / name)
    with open_output(dataset, tmp_path) as output:
        output.write_rollout(dataset.read_plan(up_to=3), window=True)
    files = list((dataset.path / "delay-management").iterdir())
    assert files
    for theirs in files:
        skipped = PASSENGERS_COLUMN.get(theirs.name, 99)
        ours = tmp_path / "delay-management" / theirs.name
        expected, found = ([row[:skipped] + row[skipped + 1 :] for row in rows(file)] for file in (theirs, ours))
        assert found == expected


@pytest.mark.parametrize("name", ["attribute-headways", "own-line-headways"])
def test_the_headways_are_lintims_row_for_row(public_data, tmp_path, name):
    dataset = read_dataset(public_data.parent / "cases" / name)
    with open_output(dataset, tmp_path) as output:
        output.write_rollout(dataset.read_plan(up_to=3), window=True)
    files = tmp_path / "delay-management/Activities-expanded.giv", dataset.path / "expected-Activities-expanded.giv"
    found, expected = ([row[:-1] for row in rows(file)] for file in files)
    assert found == expected
