"""Where a feed lets passengers board, change and stay on board, and how quickly it lets vehicles turn."""

import re
from dataclasses import replace

import pytest

import lintegrate
from lintegrate.planning.outcome import Outcome
from lintegrate.report.parts.looks import labels_for
from lintegrate.report.plan.cautions import cautions
from lintegrate.transit.plan import TIMETABLE
from tests.gtfs.feeds import STOPS, feed_files, shifted, with_column

FEEDER, ONWARD, OTHER = "1 A@10:00 B@10:05", "2 B@10:08 C@10:15", "3 B2@10:08 D@10:14"
HUB = """stop_id,stop_name,stop_lat,stop_lon,location_type,parent_station
A,Abbey,50.00,8.00,,
S,Bridge,50.01,8.00,1,
B,Bridge 1,50.01,8.00,,S
B2,Bridge 2,50.0101,8.00,,S
C,Castle,50.02,8.00,,
D,Dock,50.01,8.02,,
"""
TRANSFERS = (
    "from_stop_id,to_stop_id,transfer_type,min_transfer_time,from_route_id,to_route_id,from_trip_id,to_trip_id\n"
)
PENALTY = 5


@pytest.fixture
def travel(round_trip, tmp_path):
    """Import a feed with a passenger for each of these pairs of stops. The stored plan must score the same."""

    def run(files, *pairs, **options):
        (tmp_path / "demand.csv").write_text("".join(f"{pair[0]},{pair[1]},1\n" for pair in pairs))
        got = round_trip(files, demand=tmp_path / "demand.csv", **options)
        assert lintegrate.evaluate(got.dataset).evaluation.f3_rerouted == got.done.evaluation.f3_rerouted
        return got

    return run


@pytest.mark.parametrize(
    ("rows", "to_castle", "to_dock"),
    [
        ("", 3, 3),
        ("B,B2,2,600", 3, 63),
        ("B2,B,2,600", 3, 3),
        ("B,B2,2.0,600.0", 3, 63),
        ("B,B2,2,6e+02", 3, 63),
        ("S,S,2,600", 63, 63),
        ("S,S,2,600\nB,B,2,60", 3, 63),
        ("S,S,2,60,1,3\nB,B2,2,600\nB,B,2,600", 63, 3),
        ("S,S,2,600\nS,S,1,,,,t1,t2", 3, 63),
        ("S,S,2,600\nS,S,1,,,,t4,t5", 63, 63),
        ("S,S,3", None, None),
        ("S,S,3\nS,S,0,,,2", 3, None),
    ],
)
def test_a_row_holds_for_its_own_platforms_routes_and_trips(travel, rows, to_castle, to_dock):
    trips = FEEDER, ONWARD, OTHER, shifted(FEEDER, 605), shifted(ONWARD, 605)
    figures = travel(feed_files(*trips, stops=HUB, transfers=TRANSFERS + rows), "AB", "AC", "AD").done.evaluation
    journeys = [5 + change + PENALTY + ride for change, ride in ((to_castle, 7), (to_dock, 6)) if change]
    assert (figures.served, figures.f3_rerouted) == (1 + len(journeys), 5 + sum(journeys))


def test_a_row_for_one_trip_does_not_hold_for_the_other_runs_of_its_route(travel):
    trips = FEEDER, shifted(FEEDER, 30), "2 B@10:06 C@10:15", "2 B@10:36 C@10:45"
    got = travel(feed_files(*trips, transfers=TRANSFERS + "B,B,1,,,,t1,t3"), "AC")
    network = got.dataset.read_plan().network
    assert sorted(network.activities.lower[network.is_transfer]) == [0, 2, 2, 2]


def test_a_row_for_a_connection_over_the_end_of_the_period_holds_for_its_twin(travel):
    trips = "1 A@10:55 B@11:00", "2 B@10:01 C@10:08", "2 B@11:01 C@11:08"
    got = travel(feed_files(*trips, transfers=TRANSFERS + "B,B,1,,,,t1,t3"), "AC")
    assert got.done.evaluation.f3_rerouted == 5 + 1 + PENALTY + 7


def test_a_plan_that_breaks_a_timed_transfer_says_so(travel):
    dataset = travel(feed_files(FEEDER, ONWARD, transfers=TRANSFERS + "B,B,1"), "AC").dataset
    plan = dataset.read_plan().up_to(TIMETABLE)

    def warnings(delay):
        timetable = (plan.timetable + delay * (plan.network.events.line == 2)) % 60
        outcome = Outcome.of_stored(dataset.instance, replace(plan, timetable=timetable), dataset.weights)
        return " ".join(cautions(outcome, labels_for(outcome, dataset.instance, {})))

    assert "Broken" not in warnings(0) + warnings(-3)
    assert re.search(r"Broken: 1 connection .* 2 \(Bridge\).* takes 14 minutes instead of 3", warnings(11))
    assert "takes 59 minutes instead of 3" in warnings(-4)


@pytest.mark.parametrize(
    ("column", "express", "minutes"),
    [
        ("pickup_type", "0 0", 4),
        ("pickup_type", "1 1", 12),
        ("pickup_type", "2 0", 12),
        ("pickup_type", "3 0", 4),
        ("drop_off_type", "0 1", 12),
        ("drop_off_type", "1 0", 4),
    ],
)
def test_nobody_rides_a_trip_that_they_may_not_board_or_leave(travel, caplog, column, express, minutes):
    files = feed_files("1 A@10:00 B@10:05 C@10:12", "1 A@10:20 C@10:24")
    files = with_column(files, "stop_times.txt", column, "0 0 0 " + express)
    assert travel(files, "AC").done.evaluation.f3_rerouted == minutes
    assert ("must book ahead for some calls of 1 trip, such as 't2'" in caplog.text) == ("2" in express)


def test_passengers_ride_through_a_closed_call_but_do_not_change_there(travel):
    files = feed_files("1 A@10:00 B@10:05 C@10:12", "2 B@10:10 D@10:15")
    figures = travel(with_column(files, "stop_times.txt", "drop_off_type", "0 1 0 0 0"), "AB", "AC", "AD", "BC")
    assert (figures.done.evaluation.served, figures.done.evaluation.f3_rerouted) == (2, 12 + 7)


def test_a_service_that_is_all_by_booking_still_carries_passengers(travel, caplog):
    files = with_column(feed_files(FEEDER), "stop_times.txt", "pickup_type", "2 2")
    assert travel(files, "AB").done.evaluation.served == 1
    assert "no other way to travel" in caplog.text


RING = "1 A@10:00 B@10:05 C@10:10 D@10:15 A@10:{}"


@pytest.mark.parametrize(("layover", "block", "minutes"), [(0, "k", 10), (3, "k", 10), (0, "-", 10 + 20 + PENALTY)])
def test_passengers_stay_on_board_round_a_ring(travel, layover, block, minutes):
    laps = [shifted(RING.format(20 - layover), 20 * lap) for lap in range(4)]
    got = travel(with_column(feed_files(*laps), "trips.txt", "block_id", f"{block} " * 4), "DB")
    assert (got.done.lines, got.done.evaluation.f3_rerouted) == (1, minutes)


def test_a_search_gains_nothing_on_a_ring_of_repetitions(travel):
    every_lap = "trip_id,start_time,end_time,headway_secs\nt1,09:00:00,12:00:00,1200\n"
    got = travel(with_column(feed_files(RING.format(20), frequencies=every_lap), "trips.txt", "block_id", "k"), "DB")
    effort = lintegrate.Effort(iterations=200, threads=1, method="search")
    better = lintegrate.solve(got.dataset, "int 2-4", effort, keep=True, start=got.dataset.read_plan()).evaluation
    assert (better.f3_rerouted, better.changes, better.vehicles) == (10, 0, 1)


@pytest.mark.parametrize(("kind", "minutes"), [(4, 12), (5, 12 + 60 + PENALTY)])
def test_linked_trips_need_no_turn_over(travel, caplog, kind, minutes):
    got = travel(feed_files(FEEDER, "2 B@10:05 C@10:12", transfers=TRANSFERS + f",,{kind},,,,t1,t2"), "AC")
    assert (got.done.evaluation.vehicles, got.done.evaluation.f3_rerouted) == (1, minutes)
    assert "links 1 pair of trips, such as 't1' and 't2' in line 2" in caplog.text


TIGHT = "1 A@10:00 B@10:25", "1 B@10:25 A@10:50", "2 E@10:00 D@10:25", "2 D@10:25 E@10:50"


def test_a_tight_link_shortens_the_turn_over_at_its_own_stop_only(round_trip):
    stops = STOPS.replace("50.01,8.02", "51,8.02").replace("50.01,7.98", "51,7.98")
    files = with_column(feed_files(*TIGHT, stops=stops), "trips.txt", "block_id", "k k - -")
    done = round_trip(files).done
    assert (done.turn_over, done.stops_with_less_turn_over, done.evaluation.vehicles) == (3, 1, 1 + 2)
    assert round_trip(files, settings={"vs_turn_over_time": 4}).done.evaluation.vehicles == 2 + 2


def test_the_block_of_a_template_says_nothing_of_the_turn_over(round_trip):
    every = "trip_id,start_time,end_time,headway_secs\nt1,10:00:00,12:00:00,300\n"
    done = round_trip(with_column(feed_files(FEEDER, frequencies=every), "trips.txt", "block_id", "k")).done
    assert (done.turn_over, done.stops_with_less_turn_over) == (3, 0)


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("Line-Changes", "1; 1; 2; 1; 2; 0; 0; -1", "line 2 is not at stop 2 after 1 edges"),
        ("Line-Changes", "1; 1; 2; 0; 2; -1; 1; -1", "stay on board in a change that is forbidden"),
        ("Line-Changes", "# version 2\n1; 1; 2; 0; 2; 0; 0; -1", "a later version of lintegrate"),
        ("Line-Restrictions", "9; 0; 1; 0; 1", "line 9 is not at stop 1 after 0 edges"),
        ("Turn-Overs", "9; 0", "stop-id 9 is unknown"),
    ],
)
def test_faulty_exceptions_are_refused(round_trip, name, text, cause):
    folder = round_trip(feed_files(FEEDER, ONWARD)).done.folder
    (folder / f"basis/{name}.giv").write_text(text)
    key = {"Line-Changes": "line_changes", "Line-Restrictions": "line_restrictions", "Turn-Overs": "stop_turn_overs"}
    with pytest.raises(lintegrate.InputError, match=f"{name}.giv.*{cause}"):
        lintegrate.load_dataset(folder, settings={f"lintegrate_{key[name]}": "true"})
