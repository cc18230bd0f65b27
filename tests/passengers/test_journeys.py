"""The wait at the origin, the vehicles' loads and the time slices, against their definitions."""

import json
import subprocess
import sys
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

import lintegrate
from lintegrate.blocks.evaluation import evaluate
from lintegrate.lines.construction import build_event_network
from lintegrate.passengers.assignment import Assigner
from lintegrate.passengers.departures import EvenArrivals, IdealSpacing, ideal_gaps
from lintegrate.passengers.estimates import least_lengths
from lintegrate.passengers.figures import journey_figures, passenger_cost
from lintegrate.transit.events import Kind
from lintegrate.transit.plan import Plan
from lintegrate.transit.rules import PassengerRules, Perception
from tests.instances import CROSSING_FREQUENCIES, crossing_lines, make_instance


def shuttles(departures, passengers=60, durations=None, **rules):
    """One line from stop 1 to stop 2 for each departure time. A run takes 10 minutes unless `durations` differ."""
    durations = durations or [10] * len(departures)
    edges, lines = [(1, 2, time, time) for time in durations], [[edge + 1] for edge in range(len(departures))]
    instance = make_instance(edges, lines, [(1, 2, passengers)], directed=True, passenger_rules=PassengerRules(**rules))
    network = build_event_network(instance, dict.fromkeys(instance.pool, 1))
    return instance, network, np.column_stack([departures, np.add(departures, durations) % 60]).ravel()


def random_timetable(seed, **rules):
    """Every run keeps its lower bounds and starts at a random time."""
    rng = np.random.default_rng(seed)
    perception = Perception(*rng.choice([0, 0.3, 1, 1, 2], size=4).tolist())
    instance = crossing_lines(seed, perception=perception, passenger_rules=PassengerRules(**rules))
    network = build_event_network(instance, CROSSING_FREQUENCIES)
    timetable = np.zeros(len(network.events), dtype=np.int64)
    for run in network.runs:
        timetable[run.events] = (
            rng.integers(60) + np.append(0, network.activities.lower[run.activities].cumsum())
        ) % 60
    return instance, network, timetable


def departures_of_each_pair(instance, network, timetable):
    """For each served OD pair: its passengers, and the time and the shortest journey of each departure."""
    events, activities, demand = network.events, network.activities, instance.demand
    lengths, graph = network.perceived(network.durations(timetable), instance.perception), nx.DiGraph()
    for activity in np.flatnonzero(activities.kind <= Kind.CHANGE):
        graph.add_edge(activities.head[activity], activities.tail[activity], weight=lengths[activity])
    for origin, destination, passengers in zip(demand.origin, demand.destination, demand.passengers, strict=True):
        ends = set(np.flatnonzero(~events.is_departure & (events.stop == destination)))
        remaining = nx.multi_source_dijkstra_path_length(graph, ends)
        starts = np.flatnonzero(events.is_departure & (events.stop == origin))
        if options := [(timetable[event], remaining[event]) for event in starts if event in remaining]:
            yield passengers, options


def test_evenly_spread_departures_add_half_the_gap():
    figures = journey_figures(*shuttles([5, 25, 45]))
    assert (figures.origin_wait, figures.f3_with_wait) == pytest.approx((60 * 10, 60 * 20))


def test_bunched_departures_mean_a_long_wait_and_one_full_vehicle():
    figures = journey_figures(*shuttles([11, 13, 27], capacity=30))
    assert figures.origin_wait == pytest.approx((44**2 + 2**2 + 14**2) / 2)
    assert figures.loads.tolist() == pytest.approx([44, 2, 14])
    assert (figures.excess_time, figures.overfull_drives) == pytest.approx((14 * 10, 1))
    assert figures.fullest == pytest.approx((1, True, 1, 2, 11, 44, 30))


@pytest.mark.parametrize(("factor", "loads"), [(1, [0, 60]), (2, [55, 5]), (3, [55, 5])])
def test_a_slow_run_is_skipped_if_waiting_costs_less_and_taken_among_equals(factor, loads):
    figures = journey_figures(*shuttles([0, 5], durations=[20, 10], origin_wait=factor))
    assert figures.loads.tolist() == pytest.approx(loads)


def test_a_line_with_its_own_capacity_is_judged_by_that():
    instance, network, timetable = shuttles([0, 30], capacity=20)
    instance = replace(instance, pool=instance.pool | {1: replace(instance.pool[1], capacity=100.0)})
    figures = journey_figures(instance, network, timetable)
    assert (figures.excess_time, figures.fullest.line) == (10 * 10, 2)


def test_crowding_adds_to_the_passengers_cost():
    assert passenger_cost(*shuttles([0], origin_wait=2, crowding=3, capacity=50)).cost == 60 * 70 + 3 * 10 * 10


def test_runs_that_one_event_stands_for_are_all_counted():
    instance, network, timetable = shuttles([5], capacity=15)
    figures = journey_figures(instance, replace(network, attribute_frequencies={1: 3}), timetable)
    assert (figures.origin_wait, figures.excess_time, *figures.loads) == pytest.approx((600, 3 * 5 * 10, 60))


def test_the_distance_between_slices_does_not_wrap():
    cost, loads = passenger_cost(*shuttles([59], time_slices=3, slice_penalty=2))
    assert (cost, *loads) == pytest.approx((60 * 10 + 20 * 2 * (40 + 20), 60))


@pytest.mark.parametrize("seed", range(8))
def test_the_cost_is_the_mean_over_all_moments_of_arrival(seed):
    factor = [0.5, 1, 1.3, 2][seed % 4]
    instance, network, timetable = random_timetable(seed, origin_wait=factor)
    expected = sum(
        passengers * np.mean([min(factor * ((time - now) % 60) + rest for time, rest in options) for now in moments])
        for moments in [np.arange(60) + 0.5]
        for passengers, options in departures_of_each_pair(instance, network, timetable)
    )
    figures = journey_figures(instance, network, timetable)
    assert figures.f3_with_wait == pytest.approx(expected)
    evaluation = evaluate(instance, Plan(None, network, figures.loads, timetable))
    assert [violation for violation in evaluation.violations if violation.stage == 2] == []
    assert evaluation.f3 + factor * figures.origin_wait == pytest.approx(expected)


@pytest.mark.parametrize("slices", [2, 4, 7])
def test_each_slice_takes_its_best_departure(slices):
    instance, network, timetable = random_timetable(slices, time_slices=slices, slice_penalty=0.5)
    expected = sum(
        passengers / slices * min(rest + 30 / slices * abs(time * slices // 60 - wish) for time, rest in options)
        for passengers, options in departures_of_each_pair(instance, network, timetable)
        for wish in range(slices)
    )
    assert passenger_cost(instance, network, timetable).cost == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(4))
def test_compiling_changes_nothing_and_no_timetable_beats_ideal_spacing(seed):
    instance, network, timetable = random_timetable(seed)
    lengths = network.perceived(network.durations(timetable), instance.perception)
    plain, compiled = (Assigner(network, instance.demand, instance.perception, way) for way in (False, True))
    real = plain.assign(lengths, timetable, EvenArrivals(1.0, 60))
    for ours, theirs in zip(real, compiled.assign(lengths, timetable, EvenArrivals(1.0, 60)), strict=True):
        assert ours == pytest.approx(theirs)
    ideal = compiled.assign(least_lengths(instance, network), timetable, IdealSpacing(1.0, 60))
    assert (ideal.costs <= real.costs + 1e-9).all()


def test_ideal_gaps_favour_the_faster_departures_and_leave_out_a_very_slow_one():
    gaps = ideal_gaps(np.zeros(4, dtype=int), np.array([10, 16, 90, np.inf]), np.array([2.0, 1, 1, 1]), 60)
    assert gaps.tolist() == pytest.approx([22, 16, 0, 0])


@pytest.mark.parametrize("name", ["toy", "grid"])
def test_the_second_opinion_agrees_on_lintims_plans(public_data, name):
    folder, checker = public_data / "lintim-results" / name, public_data.parent / "tools" / "check_service.py"
    theirs = json.loads(subprocess.run([sys.executable, checker, folder], capture_output=True, check=True).stdout)
    ours = lintegrate.evaluate(lintegrate.load_dataset(folder)).evaluation.journeys
    assert (ours.origin_wait, ours.f3_with_wait) == pytest.approx((theirs["origin_wait"], theirs["f3_with_wait"]))
    assert ours.highest_load_factor == pytest.approx(theirs["highest_load_factor"], rel=0.01)
    assert ours.excess_time == pytest.approx(theirs["excess_time"], rel=0.1)
