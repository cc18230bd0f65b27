"""Starts, limits, ties, explanations and files of the integer programs."""

from dataclasses import replace

import highspy
import numpy as np
import pytest

from lintegrate.blocks.block import Block
from lintegrate.blocks.evaluation import evaluate
from lintegrate.blocks.starts import best_start
from lintegrate.errors import InputError
from lintegrate.formats.dataset import read_dataset
from lintegrate.lines.cheapest import cheapest_concept
from lintegrate.methods.milp import size
from lintegrate.methods.milp.model import Model
from lintegrate.methods.milp.scope import Scope
from lintegrate.methods.milp.solve import solve_milp
from lintegrate.process.budget import Budget
from lintegrate.process.result import Status
from lintegrate.process.solvers.adapter import solve_program
from lintegrate.process.solvers.program import OutOfTime
from lintegrate.transit.events import Activities, EventNetwork, Events, Kind
from lintegrate.transit.instance import Instance
from lintegrate.transit.plan import Plan
from lintegrate.transit.rules import Bounds, FleetRules, LineRules, Rate, TimetableRules, Weights
from lintegrate.transit.trips import Trip
from tests.brute_force import best_objective
from tests.instances import make_instance, random_tiny_instance


def solve(instance, first, last, earlier=None, start=None, weights=(1, 1, 1), **options):
    block = Block(instance, first, last, Weights(*weights), earlier or Plan())
    return solve_milp(block, start and best_start(block, [start], []), Budget(threads=1), **options)


def in_turn(instance, last=4):
    plan = Plan()
    for stage in range(1, last + 1):
        plan = solve(instance, stage, stage, plan).solution
    return plan


def corridor(frequency):
    """Three lines over four stops, each at up to this frequency."""
    edges = [(stop, stop + 1, 7, 9, 1, 3 * frequency) for stop in (1, 2, 3)]
    demand = [(1, 4, 5), (4, 1, 5), (2, 3, 1)]
    return make_instance(edges, [[1, 2], [2, 3], [3]], demand, line_rules=LineRules(frequency))


@pytest.mark.parametrize("pool", [[[1, 2], [1], [2]], [[1], [2], [1, 2]]])
def test_of_the_cheapest_concepts_the_one_with_least_vehicle_time_is_taken(pool):
    """The through line costs as much as the two short ones, but also dwells."""
    instance = make_instance([(1, 2, 5, 5, 1, 2), (2, 3, 5, 5, 1, 2)], pool, costs=[len(line) for line in pool])
    assert [pool[line - 1] for line in solve(instance, 1, 1).solution.frequencies] == [[1], [2]]


def test_a_concept_that_is_found_at_once_is_returned_after_the_deadline():
    result = solve_milp(Block(corridor(2), 1, 1, Weights(), Plan()), None, Budget.of(0))
    assert result.solution is not None
    assert evaluate(corridor(2), result.solution).violations == ()


def test_a_concept_can_be_chosen_at_other_costs():
    assert cheapest_concept(corridor(1), {1: 1, 2: 1, 3: 5}, Budget()).solution == {1: 1, 2: 1}
    assert cheapest_concept(corridor(1), {1: 1, 2: 5, 3: 1}, Budget()).solution == {1: 1, 3: 1}


def test_lines_and_routes_without_a_line_cost_run_no_spare_lines():
    assert solve(corridor(5), 1, 2, weights=(0, 1, 1)).solution.frequencies in ({1: 1, 2: 1}, {1: 1, 3: 1})


@pytest.mark.parametrize("last", [1, 4])
@pytest.mark.parametrize(
    ("bounds", "pool", "cause"),
    [
        ([(1, 9), (1, 9)], [[1]], "edge 2 from stop 2 to 3 needs a frequency of 1, but no pool line uses it"),
        ([(3, 9), (0, 9)], [[1], [1, 2]], "edge 1 from stop 1 to 2 needs a frequency of 3, but its pool lines give at"),
        ([(2, 9), (0, 1)], [[1, 2], [1, 2]], "of all edges at once. In one that comes closest: edge"),
    ],
)
def test_infeasible_bounds_are_named(bounds, pool, cause, last):
    instance = make_instance([(1, 2, 5, 5, *bounds[0]), (2, 3, 5, 5, *bounds[1])], pool, line_rules=LineRules(1))
    result = solve(instance, 1, last)
    assert result.status is Status.INFEASIBLE
    assert cause in result.reason


def test_a_fleet_cap_is_named_and_a_start_above_it_is_not_returned():
    plan = in_turn(corridor(1))
    capped = replace(corridor(1), fleet=FleetRules(max_vehicles=1, turn_over=20))
    result = solve(capped, 3, 4, plan.up_to(2), plan)
    assert result.status is Status.INFEASIBLE
    assert "a fleet of 1" in result.reason


def test_a_fleet_cap_that_leaves_no_line_for_some_passengers_is_infeasible():
    instance = make_instance([(1, 2, 5, 5), (2, 3, 50, 50)], [[1], [2]], [(3, 2, 4)], fleet=FleetRules(max_vehicles=1))
    assert solve(instance, 1, 4).status is Status.INFEASIBLE


def test_a_start_that_strands_passengers_is_not_returned():
    instance = make_instance([(1, 2, 5, 5, 1, 1), (2, 3, 5, 5, 0, 1)], [[1], [2]], [(1, 3, 4)])
    stranding = in_turn(instance, 3)
    assert stranding.frequencies == {1: 1}
    assert solve(instance, 1, 3, start=stranding).solution.frequencies == {1: 1, 2: 1}


def test_without_time_the_start_is_returned_unproved():
    instance, plan = corridor(2), in_turn(corridor(2))
    block = Block(instance, 1, 4, Weights(), Plan())
    result = solve_milp(block, plan, Budget.of(0))
    assert (result.status, result.objective) == (Status.FEASIBLE, block.objective(plan))
    with pytest.raises(OutOfTime):
        Model(Scope(block), Budget.of(0))


@pytest.mark.parametrize(("first", "last"), [(1, 3), (2, 3), (1, 4), (3, 4)])
def test_the_start_is_a_solution_of_the_program(first, last):
    instance = random_tiny_instance(14)
    plan = in_turn(instance)
    block = Block(instance, first, last, Weights(), plan.up_to(first - 1))
    model = size.whole_model(block)
    for variable, value in model.start(plan).items():
        model.problem.addConstraint(variable == value)
    found = model.read(solve_program(model.problem, Budget()))
    assert found.frequencies == plan.frequencies
    assert found.network.durations(found.timetable).tolist() == plan.network.durations(plan.timetable).tolist()


def test_a_program_too_large_for_memory_is_refused_with_its_size(monkeypatch):
    monkeypatch.setattr(size, "memory_limit", lambda: 10_000)
    monkeypatch.setattr(Model, "__init__", lambda *_: pytest.fail("the program was built"))
    with pytest.raises(InputError, match=r"block 1-4 would have about [\d,]+ variables and [\d,]+ rows"):
        solve(corridor(30), 1, 4)


@pytest.mark.parametrize(("first", "last"), [(1, 3), (1, 4), (3, 4), (4, 4)])
def test_the_estimate_is_within_a_factor_of_two(first, last):
    block = Block(corridor(2), first, last, Weights(), in_turn(corridor(2)).up_to(first - 1))
    estimated = np.sum(list(size.estimated_sizes(Scope(block)).values()))
    counted = np.sum(list(size.counted_sizes(size.whole_model(block)).values()))
    assert 0.5 <= estimated / counted <= 2


@pytest.mark.parametrize("name", ["model.lp", "model.mps"])
@pytest.mark.parametrize("last", [1, 2, 3, 4])
def test_the_written_program_has_the_same_optimum(tmp_path, name, last):
    result = solve(random_tiny_instance(1), 1, last, lp_file=tmp_path / name)
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(tmp_path / name))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(result.objective, rel=1e-4)


def test_a_given_network_is_scored_by_its_slack():
    """Round a cycle the lower bounds add up to 6 of 10, and the least loaded activity takes only 3 more."""
    numbers = np.arange(3)
    events = Events(numbers + 1, numbers >= 0, 0 * numbers, 0 * numbers, numbers >= 0, 0 * numbers)
    activities = Activities(numbers + 1, np.full(3, Kind.OTHER), numbers, (numbers + 1) % 3, numbers + 1, numbers + 4)
    earlier = Plan(network=EventNetwork(10, events, activities, scores_slack=True), loads=np.array([5.0, 1.0, 2.0]))
    result = solve(Instance("cycle", timetabling=TimetableRules(10)), 3, 3, earlier)
    assert (result.status, result.objective) == (Status.OPTIMAL, 3 * 1 + 1 * 2)


def test_frequency_as_an_attribute_gives_evenly_spaced_trips():
    instance = random_tiny_instance(8)
    plan = in_turn(instance, 2)
    network = replace(plan.network, attribute_frequencies=dict.fromkeys(plan.frequencies, 2))
    block = Block(instance, 3, 4, Weights(), Plan(None, network, plan.loads))
    result = solve_milp(block, None, Budget())
    assert result.objective == pytest.approx(best_objective(block))
    assert evaluate(instance, result.solution).violations == ()


@pytest.mark.parametrize(("return_at", "vehicles"), [(11.4, 2), (11.5, 1)])
def test_given_trips_keep_the_turn_over(return_at, vehicles):
    instance = make_instance([(1, 2, 10, 10)], [[1]], fleet=FleetRules(turn_over=1))
    trips = Trip(1, 1, 2, 1, 2, 0.5, 10.5, 10), Trip(1, 3, 4, 2, 1, return_at, return_at + 10, 10)
    assert len(solve(instance, 4, 4, Plan(trips=trips, trips_given=True)).solution.tours) == vehicles


def test_trips_that_take_no_time_still_need_a_vehicle():
    fleet, timetabling = FleetRules(1, 7, Rate(), Rate()), TimetableRules(4, change=Bounds(1, 4))
    result = solve(make_instance([(1, 2, 0, 0, 1, 1)], [[1]], fleet=fleet, timetabling=timetabling), 1, 4)
    assert (result.status, result.objective) == (Status.OPTIMAL, 7)


def test_small_reaches_its_reference_value(public_data):
    instance = read_dataset(public_data / "lintim" / "small", overrides={"lintegrate_max_frequency": "1"}).instance
    result = solve(instance, 1, 4, start=in_turn(instance), weights=(0, 1000, 1))
    assert (result.status, result.objective) == (Status.OPTIMAL, pytest.approx(768_730))
