from dataclasses import replace

from lintegrate.blocks.evaluation import Evaluation
from lintegrate.planning.outcome import Outcome
from lintegrate.process.budget import Budget
from lintegrate.process.result import Status
from lintegrate.studies.aims import aim_at_widest_gap
from lintegrate.studies.front import Front, Point
from lintegrate.studies.pareto import pareto
from lintegrate.transit.plan import Plan
from lintegrate.transit.rules import FleetRules, LineRules, Rate, Weights
from tests.instances import make_instance


def front_of(*figures, incomplete=()):
    outcomes = [Outcome("full", Status.FEASIBLE, Weights(), Plan(), Evaluation(f3=f3, f4=f4)) for f3, f4 in figures]
    return Front(tuple(Point(number, each, None, number in incomplete) for number, each in enumerate(outcomes, 1)))


def express_lines():
    """A slow line must run. A local saves 2 minutes with one more vehicle, an express 10 minutes with more."""
    edges = [(1, 2, 25, 25, 1, 1), (1, 2, 23, 23, 0, 1), (1, 2, 15, 15, 0, 1), (2, 3, 40, 40, 0, 1)]
    fleet = FleetRules(periods=4, vehicle_cost=100, service=Rate(), empty=Rate(), empty_runs=False, turn_over=5)
    lines = [[1], [2], [3, 4]]
    return make_instance(edges, lines, [(1, 2, 10)], fleet=fleet, line_rules=LineRules(max_frequency=1))


def figures(points):
    return [(point.figure("f3"), point.figure("f4")) for point in points]


def test_equal_plans_and_those_that_leave_passengers_out_dominate_nothing():
    front = front_of((5, 5), (5, 5), (5, 6), (3, 9), (1, 1), incomplete=[5])
    assert [front.is_dominated(point) for point in front.points] == [False, False, True, False, False]
    assert [point.number for point in front.efficient] == [4, 1]
    assert front.ideal is None


def test_an_ideal_plan_is_not_proved_without_bounds():
    front = front_of((5, 6), (4, 6))
    assert front.ideal.number == 2 and not front.ideal_is_proved


def test_a_plan_is_nearly_ideal_only_within_the_tolerance():
    front = front_of((100, 10_000), (150, 9_995))
    assert front.ideal is None
    nearly = replace(front, tolerance=0.001).as_json()
    assert (nearly["ideal"], nearly["ideal_within"]) == ("plan-01", 0.0005)
    assert [plan["dominated"] for plan in nearly["plans"]] == [False, False]


def test_a_fleet_cap_reaches_the_plan_that_weighted_sums_miss():
    front = pareto(express_lines(), Budget(threads=1))
    assert figures(front.efficient) == [(150, 400), (230, 200), (250, 100)]
    assert [point.max_vehicles for point in front.efficient] == [None, 2, None]
    assert "int 1-3" in {point.outcome.pipeline for point in front.points}


def test_given_weights_and_caps_are_run_and_every_run_is_heard_of():
    heard = []
    front = pareto(express_lines(), Budget(threads=1), None, [Weights(7, 2, 1)], [2], on_point=heard.append)
    runs = [(point.outcome.pipeline, point.outcome.weights, point.max_vehicles) for point in heard]
    assert runs[3:5] == [("full", (0, 2, 1), None), ("int 1-3", (7, 2, 1), None)]
    assert runs[-1][2] == 2 and tuple(heard) == front.points


def test_a_cap_that_no_plan_meets_is_a_run_without_a_plan():
    instance = make_instance([(1, 2, 50, 50, 1, 1)], [[1]], [(1, 2, 1)])
    front = pareto(instance, Budget(threads=1), caps=[1])
    assert front.points[-1].outcome.status is Status.INFEASIBLE
    assert front.ideal.figure("vehicles") == 2 and front.ideal_is_proved


def test_where_the_wait_counts_plans_are_ranked_by_the_passenger_cost():
    front = front_of((5, 5), (6, 5))
    costs = zip(front.points, (9, 7), strict=True)
    outcomes = [replace(p.outcome, evaluation=replace(p.outcome.evaluation, passenger_cost=cost)) for p, cost in costs]
    waiting = Front(tuple(replace(point, outcome=each) for point, each in zip(front.points, outcomes, strict=True)))
    assert (front.ideal.number, waiting.ideal.number, waiting.optima["f3"].best) == (1, 2, 7)


def run_with(number, f3, f4, vehicles, travel_weight=1000, cap=None):
    figures = Evaluation(f3=f3, f4=f4, vehicles=vehicles)
    return Point(number, Outcome("full", Status.FEASIBLE, Weights(0, travel_weight, 1), Plan(), figures), cap, False)


def aim_after(*points):
    return aim_at_widest_gap(Front(points))


def test_caps_halve_a_gap_and_go_on_above_one_that_brought_nothing():
    ends = (run_with(1, 1000, 6400, 64), run_with(2, 2000, 1600, 16))
    assert aim_after(*ends) == (Weights(0, 24, 1), 32)
    assert aim_after(*ends, run_with(3, 2000, 1600, 16, cap=32)) == (Weights(0, 24, 1), 45)


def test_a_gap_in_which_caps_have_failed_gives_way_to_a_narrower_one():
    front = (run_with(1, 1000, 6400, 64), run_with(2, 2000, 1600, 16), run_with(3, 3000, 900, 9))
    assert aim_after(*front, run_with(4, 2000, 1600, 16, cap=32))[1] == 45
    assert aim_after(*front, run_with(4, 2000, 1600, 16, cap=54))[1] == 12


def test_a_gap_without_a_fleet_size_in_it_gets_one_weighted_sum():
    front = (run_with(1, 1000, 6400, 4), run_with(2, 2000, 1600, 3), run_with(3, 3000, 1500, 3))
    assert aim_after(*front) == (Weights(0, 4.8, 1), None)
    assert aim_after(*front, run_with(4, 2000, 1600, 3, travel_weight=4.8)) == (Weights(0, 0.1, 1), None)
