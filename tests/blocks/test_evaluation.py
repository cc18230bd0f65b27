from dataclasses import replace

import numpy as np
import pytest

from lintegrate.blocks.evaluation import evaluate
from lintegrate.lines.construction import build_event_network
from lintegrate.passengers.estimates import least_lengths
from lintegrate.passengers.routing import shortest_route_loads
from lintegrate.transit.plan import Plan
from lintegrate.transit.rules import Bounds, FleetRules, Rate, Weights
from lintegrate.vehicles.trips import roll_out
from tests.instances import make_instance

FLEET = FleetRules(periods=2, vehicle_cost=100, service=Rate(1, 2), empty=Rate(3, 5), turn_over=2, depot=1)
INSTANCE = make_instance(
    [(1, 2, 10, 12, 1, 2), (2, 3, 20, 20, 1, 2), (3, 1, 7, 7)], [[1], [2]], [(1, 3, 4)], directed=True, fleet=FLEET
)


def plan_with(timetable=(48, 58, 0, 20), tours=((2, 0, 3, 1),)):
    """Line 1 arrives at :58 and line 2 leaves at :00. Trips 0 and 1 are line 1's."""
    network, times = build_event_network(INSTANCE, {1: 1, 2: 1}), np.array(timetable)
    loads = shortest_route_loads(network, INSTANCE.demand, least_lengths(INSTANCE, network))
    return Plan({1: 1, 2: 1}, network, loads, times, roll_out(INSTANCE, network, times), tours=tours)


def test_figures_of_a_plan_worked_by_hand():
    result = evaluate(INSTANCE, plan_with())
    assert result.violations == ()
    assert (result.f1, result.f2) == (2, 4 * (10 + 3 + 5 + 20))
    assert result.f3 == result.f3_rerouted == 4 * (10 + 62 + 5 + 20)
    gaps, depot_runs, empty_runs = 28 + 2 + 28, 10 + 27, 7 + 7
    assert result.costs == (60, 2 * 60, 3 * (gaps + depot_runs), 5 * (empty_runs + depot_runs), 100)
    assert result.objective(Weights(9, 2, 3)) == 2 * result.f3 + 3 * sum(result.costs)


@pytest.mark.parametrize(
    ("plan", "words"),
    [
        (replace(plan_with(), frequencies={1: 1, 2: 1, 9: 1}), "not in the pool"),
        (Plan({1: 1}), "Edge 2 is served 0 times"),
        (Plan({1: 3, 2: 1}), "takes at most 2"),
        (replace(plan_with(), frequencies={1: 2, 2: 1}), "the line concept gives it 2"),
        (replace(plan_with(), loads=np.array([4.0, 4.0, 0.0])), "At stop 2 4 passengers board"),
        (replace(plan_with(), loads=np.array([2.0, 2.0, 2.0])), "less travel time"),
        (plan_with(timetable=(45, 58, 0, 20)), "lasts 13, outside 10 to 12"),
        (plan_with(timetable=(48, 58, 60, 20)), "outside 0 to 59"),
        (replace(plan_with(), timetable=np.array([47, 57, 0, 20])), "is not in the timetable"),
        (plan_with(tours=((2, 0, 3),)), "has 0 vehicles"),
        (plan_with(tours=((2, 0, 3, 1), (1,))), "has 2 vehicles"),
        (plan_with(timetable=(49, 59, 0, 20)), "at 08:59, and is not ready before 09:01"),
    ],
)
def test_each_broken_rule_is_named(plan, words):
    assert any(words in violation.text for violation in evaluate(INSTANCE, plan).violations)


@pytest.mark.parametrize(
    ("rules", "words"),
    [
        ({"fleet": replace(FLEET, empty_runs=False)}, "and has no way from there"),
        ({"fleet": replace(FLEET, max_vehicles=0)}, "at most 0 are allowed"),
        ({"timetabling": replace(INSTANCE.timetabling, fixed_times={1: Bounds(55, 65)})}, "is fixed to 55 to 65"),
    ],
)
def test_optional_rules_are_checked(rules, words):
    assert any(words in violation.text for violation in evaluate(replace(INSTANCE, **rules), plan_with()).violations)


def test_an_empty_run_takes_the_fastest_path_and_the_shorter_among_equals():
    network = make_instance([(1, 2, 4, 4), (2, 3, 4, 4), (1, 3, 8, 8), (1, 3, 9, 9), (4, 5, 1, 1)], []).network
    edges = {number: replace(edge, km=[0, 2, 3, 6, 1, 1][number]) for number, edge in network.edges.items()}
    time, km = replace(network, edges=edges).empty_runs([3], [1, 3, 4])
    assert time.tolist() == [[8, 0, np.inf]]
    assert km.tolist() == [[5, 0, np.inf]]
