"""Vehicles that may be late, and the moves that save the last vehicle."""

from dataclasses import replace
from itertools import permutations, product

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from lintegrate.blocks.block import Block
from lintegrate.blocks.completion import completed
from lintegrate.lines.construction import build_event_network
from lintegrate.methods.search.timetable.annealing import cool, new_chain
from lintegrate.methods.search.timetable.problem import TimetableProblem
from lintegrate.methods.search.timetable.tight_fleet import Runs, Space, tighten
from lintegrate.process.budget import Budget
from lintegrate.timetables.checks import check_timetable
from lintegrate.timetables.feasibility import first_timetable
from lintegrate.transit.plan import Plan
from lintegrate.transit.rules import Bounds, FleetRules, Rate, TimetableRules, Weights
from tests.instances import CROSSING_FREQUENCIES, crossing_lines, make_instance

DEAR_FLEET = FleetRules(periods=5, vehicle_cost=1e6, service=Rate(), empty=Rate(), turn_over=3)


def problem_of(instance, frequencies):
    network = build_event_network(instance, frequencies)
    plan = Plan(frequencies, network, None, first_timetable(instance, network, Budget(threads=1)).timetable)
    return TimetableProblem(Block(instance, 2, 4, Weights(), Plan(frequencies)), plan)


def random_runs(seed, count, services, period, late_factor):
    rng = np.random.default_rng(seed)
    start, end = rng.integers(2 * period, size=(2, count))
    least = rng.integers(2 * period, size=(count, count))
    service = np.arange(count) % services
    return Runs(period, service, np.arange(services), start, end, least, least % period, late_factor)


def turnaround_times(runs, shift):
    """A vehicle waits for the start, or is late for that of a period earlier and pays the factor for it."""
    start, end = runs.start + shift[runs.service], runs.end + shift[runs.service]
    idle = (start[None, :] - end[:, None] - runs.least) % runs.period
    lateness = runs.period - idle
    return runs.least + np.minimum(idle, runs.late_factor * lateness - lateness)


@pytest.mark.parametrize("late_factor", [3, 60])
@pytest.mark.parametrize("seed", range(5))
def test_the_assignment_that_is_carried_from_move_to_move_stays_optimal(seed, late_factor):
    runs, space = random_runs(seed, 25, 9, 60, late_factor), Space.empty(25, 9)
    for step in range(10):
        least = tighten(runs, space, 30, 20.0, step)
        times = turnaround_times(runs, space.best_shift)
        assert least == times[linear_sum_assignment(times)].sum()


@pytest.mark.parametrize("seed", range(5))
def test_the_moves_find_the_shifts_of_brute_force(seed):
    runs, orders = random_runs(seed, 5, 3, 10, 3), np.array(list(permutations(range(5))))
    every = (turnaround_times(runs, np.array([0, *shift])) for shift in product(range(10), repeat=2))
    least = min(times[np.arange(5), orders].sum(axis=1).min() for times in every)
    assert tighten(runs, Space.empty(5, 3), 2000, 2.0, 0) == least


def test_a_late_vehicle_is_charged_in_part_and_its_timetable_is_not_kept_at_that_price():
    """A round trip takes 2 · (28 + 3) minutes, so one vehicle would be 2 minutes late."""
    instance = make_instance([(1, 2, 28, 28, 1, 1)], [[1]], [(1, 2, 1)], fleet=DEAR_FLEET)
    chain = new_chain(problem_of(instance, {1: 1}), (0,))
    cool(chain, Budget(iterations=500), 500)
    assert chain.best.vehicles == 2
    assert chain.best.hoped_vehicles == pytest.approx(1 + 3 * 2 / 60)


def test_a_fleet_without_any_idle_time_is_found():
    """Six lines from one hub, whose round trips with their turn-overs add up to exactly three periods."""
    edges = [(1, stop, time, time, 1, 1) for stop, time in enumerate([4, 8, 10, 14, 16, 20], 2)]
    lines, timetabling = [[edge] for edge in range(1, 7)], TimetableRules(60, 1, Bounds(1, 3), Bounds(2, 61))
    instance = make_instance(edges, lines, [(2, 3, 1)], fleet=DEAR_FLEET, timetabling=timetabling)
    problem = problem_of(instance, dict.fromkeys(range(1, 7), 1))
    chain = new_chain(problem, (0,))
    cool(chain, Budget(iterations=2000), 2000)
    assert problem.matches_every_move
    assert len(completed(problem.block, chain.best.plan).tours) == 3


@pytest.mark.parametrize("rule", ["headway", "fixed time"])
def test_services_that_are_tied_to_others_keep_their_rules_under_dear_vehicles(rule):
    instance = crossing_lines(1, headway=3 if rule == "headway" else None, fleet=DEAR_FLEET)
    if rule == "fixed time":
        instance = replace(instance, timetabling=replace(instance.timetabling, fixed_times={1: Bounds(17, 19)}))
    problem = problem_of(instance, CROSSING_FREQUENCIES)
    chain = new_chain(problem, (0,))
    for _ in range(3):
        chain.restart(chain.best_times)
        cool(chain, Budget(iterations=500), 500)
        assert not list(check_timetable(instance, problem.network, chain.best.plan.timetable))
