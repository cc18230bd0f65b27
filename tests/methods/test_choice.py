"""What is declined or refused before anything is solved, what `auto` proves, and the tie rule that methods share."""

import math
from dataclasses import dataclass, replace

import pytest

from lintegrate.blocks.block import Block
from lintegrate.blocks.completion import with_routes
from lintegrate.errors import InputError
from lintegrate.lines.construction import build_event_network
from lintegrate.methods import choice, flow, milp, proof, screening, search
from lintegrate.methods.milp import size
from lintegrate.methods.milp.solve import solve_milp
from lintegrate.methods.options import BlockLimits, SolveOptions
from lintegrate.methods.proof.branching import Branching
from lintegrate.methods.proof.solve import ProofSize, proof_size, prove
from lintegrate.methods.search.solve import search_block
from lintegrate.planning.planner import Planner
from lintegrate.process.budget import Budget
from lintegrate.process.result import Status
from lintegrate.studies.comparison import compare
from lintegrate.studies.pareto import pareto
from lintegrate.transit.events import Kind
from lintegrate.transit.plan import Plan
from lintegrate.transit.rules import FleetRules, LineRules, PassengerRules, Perception, TimetableRules, Weights
from tests.brute_force import best_objective
from tests.instances import CROSSING_FREQUENCIES, crossing_lines, make_instance, random_tiny_instance

MILP = SolveOptions("milp")


def cross(frequency=1, **rules):
    """Two lines of 10 + 1 + 10 minutes that cross at stop 2, each of which must run at this frequency."""
    edges = [(left, right, 10, 10, frequency, frequency) for left, right in [(1, 2), (2, 3), (4, 2), (2, 5)]]
    return make_instance(edges, [[1, 2], [3, 4]], [(1, 5, 10), (4, 3, 7), (3, 4, 5), (5, 1, 2)], **rules)


def timetable_block(instance, frequencies):
    return Block(instance, 3, 3, Weights(), with_routes(Block(instance, 2, 2, Weights(), Plan()), Plan(frequencies)))


def run_and_listen(instance, first, last, options=None):
    """The outcome or the error of a pipeline, and the blocks that were begun."""
    heard = []
    try:
        result = Planner(instance, Weights(), options).run(first, last, Budget(threads=1, report=heard.append))
    except InputError as error:
        result = error
    return result, {progress.stages for progress in heard}


@dataclass(frozen=True)
class RulesOfTomorrow(FleetRules):
    battery_range: float = math.inf


@pytest.mark.parametrize(("method", "first"), [(milp, 1), (proof, 1), (search, 1), (flow, 4)])
def test_a_method_declines_a_rule_that_it_does_not_name(method, first):
    assert method.SUPPORT.takes(Block(cross(fleet=RulesOfTomorrow()), first, 4, Weights(), Plan()))
    block = Block(cross(fleet=RulesOfTomorrow(battery_range=80)), first, 4, Weights(), Plan())
    with pytest.raises(InputError, match="cannot follow the rule on battery range"):
        method.SUPPORT.require(block)
    assert first == 4 or method.SUPPORT.takes(replace(block, last=3))


@pytest.mark.parametrize("rule", [{"origin_wait": 1}, {"origin_wait": 1, "crowding": 1}, {"time_slices": 2}])
def test_the_proof_declines_rules_on_departure_times(rule):
    with pytest.raises(InputError, match="The proof cannot follow"):
        prove(Block(cross(passenger_rules=PassengerRules(**rule)), 1, 3, Weights(), Plan()), None, Budget())


def test_the_program_declines_the_wait_and_crowding_before_anything_is_solved():
    error, begun = run_and_listen(cross(passenger_rules=PassengerRules(1, 1)), 2, 3, MILP)
    assert "cannot follow the rule on crowding and origin wait" in str(error)
    assert not begun


@pytest.mark.parametrize(("first", "earlier"), [(1, set()), (2, {"1"}), (3, {"1", "2"})])
def test_too_small_a_fleet_is_infeasible_before_any_timetable_is_made(first, earlier):
    outcome, begun = run_and_listen(cross(3, fleet=FleetRules(max_vehicles=4)), first, 4)
    assert outcome.status is Status.INFEASIBLE
    assert "at least 5 vehicles" in outcome.reason  # 12 runs of 21 minutes take 4.2 hours.
    assert begun == earlier


def test_a_fleet_that_just_suffices_is_not_turned_down():
    outcome, _ = run_and_listen(cross(fleet=FleetRules(max_vehicles=2)), 1, 4)
    assert outcome.evaluation.vehicles == 2


@pytest.mark.parametrize(("first", "earlier"), [(1, set()), (2, {"1"})])
def test_too_large_a_program_is_refused_before_any_timetable_is_made(first, earlier, monkeypatch):
    monkeypatch.setattr(size, "memory_limit", lambda: 10**5)
    error, begun = run_and_listen(cross(12), first, 4, MILP)
    assert "would have about" in str(error)
    assert begun == earlier


@pytest.mark.parametrize("rules", [PassengerRules(), PassengerRules(1)])
@pytest.mark.parametrize(
    "study", [lambda net, budget: compare(net, Weights(), budget, MILP), lambda net, budget: pareto(net, budget, MILP)]
)
def test_a_study_refuses_a_program_before_it_makes_any_timetable(study, rules, monkeypatch):
    monkeypatch.setattr(size, "memory_limit", lambda: 10**5)
    heard = []
    with pytest.raises(InputError, match="cannot follow" if rules.origin_wait else "would have about"):
        study(cross(12, passenger_rules=rules), Budget(threads=1, report=heard.append))
    assert {progress.stages for progress in heard} <= {"1"}


def test_auto_declines_a_rule_before_anything_is_solved():
    error, begun = run_and_listen(cross(fleet=RulesOfTomorrow(battery_range=80)), 1, 4)
    assert "cannot follow the rule on battery range" in str(error)
    assert not begun


def test_changes_are_counted_without_building_them():
    instance = crossing_lines(0)
    kinds = build_event_network(instance, CROSSING_FREQUENCIES).activities.kind
    assert screening.count_changes(instance, CROSSING_FREQUENCIES) == (kinds == Kind.CHANGE).sum()


def test_a_network_that_cannot_be_built_in_time_or_in_memory_is_refused(monkeypatch):
    instance = cross(1000, timetabling=TimetableRules(3600), line_rules=LineRules())
    block = Block(instance, 2, 2, Weights(), Plan({1: 1000, 2: 1000}))
    monkeypatch.setattr(screening, "memory_limit", lambda: 2**40)
    screening.refuse_unwieldy_network(block, Budget())
    with pytest.raises(InputError, match=r"8,000,000 changes.*time limit cannot be kept"):
        choice.solve_block(block, None, SolveOptions(), BlockLimits(), Budget.of(10))
    monkeypatch.setattr(screening, "memory_limit", lambda: 2**30)
    with pytest.raises(InputError, match=r"need about 3\.7 GB"):
        choice.solve_block(block, None, SolveOptions(), BlockLimits(), Budget())


def test_auto_proves_a_timetable_that_is_too_large_for_the_proof_but_easy_for_the_program():
    block = timetable_block(cross(9), {1: 9, 2: 9})
    assert proof_size(block) is ProofSize.LARGE
    result = choice.solve_block(block, None, SolveOptions(), BlockLimits(), Budget(threads=1, iterations=100))
    assert result.status is Status.OPTIMAL
    assert result.objective == pytest.approx(solve_milp(block, None, Budget(threads=1)).objective)


@pytest.mark.parametrize("instance", [cross(), cross(2), *map(random_tiny_instance, range(4))])
def test_the_stages_in_turn_give_the_same_plan_by_every_exact_method(instance):
    ways = [SolveOptions(), MILP, SolveOptions("milp", "cbc")]
    first, *others = (run_and_listen(instance, 1, 1, options)[0] for options in ways)
    for other in others:
        assert other.plan.frequencies == first.plan.frequencies
        assert other.plan.loads.tolist() == first.plan.loads.tolist()
        assert other.plan.timetable.tolist() == first.plan.timetable.tolist()
        assert other.plan.tours == first.plan.tours


def test_other_seeds_break_the_ties_of_the_timetable_differently():
    block = timetable_block(cross(), {1: 1, 2: 1})
    results = [choice.solve_block(block, None, MILP, BlockLimits(), Budget(threads=1, seed=seed)) for seed in range(4)]
    assert len({result.objective for result in results}) == 1
    assert len({tuple(result.solution.timetable) for result in results}) > 2


def test_the_headways_of_a_line_that_does_not_run_bind_nothing():
    """Three runs cannot keep 25 minutes apart within an hour, but the cheapest line alone serves everyone."""
    instance = make_instance([(1, 2, 7, 7, 1, 1)], [[1]] * 3, [(1, 2, 10)], costs=[5, 3, 4])
    edges = {1: replace(instance.ptn.edges[1], headway=25)}
    block = Block(replace(instance, ptn=replace(instance.ptn, edges=edges)), 1, 3, Weights(), Plan())
    result = solve_milp(block, None, Budget(threads=1))
    assert (result.status, result.objective) == (Status.OPTIMAL, 3 + 70)


def test_a_headway_that_no_two_runs_can_keep_is_named():
    instance = make_instance([(1, 2, 7, 7)], [[1]] * 2, [(1, 2, 10)])
    instance = replace(instance, ptn=replace(instance.ptn, edges={1: replace(instance.ptn.edges[1], headway=31)}))
    result = choice.solve_block(timetable_block(instance, {1: 1, 2: 1}), None, SolveOptions(), BlockLimits(), Budget())
    assert result.status is Status.INFEASIBLE
    assert "headway activity" in result.reason


@pytest.mark.parametrize("factor", ["drive", "wait", "change"])
def test_the_search_reaches_the_optimum_when_a_kind_of_time_counts_nothing(factor):
    instance = replace(random_tiny_instance(0), perception=Perception(1, **{factor: 0}))
    block = Block(instance, 2, 3, Weights(), Plan({1: 1, 2: 1}))
    assert search_block(block, None, Budget(threads=1, iterations=1500)).objective == best_objective(block)


def test_a_wrong_bound_of_the_proof_is_reported_and_proves_nothing(monkeypatch, caplog):
    block = Block(cross(), 1, 3, Weights(), Plan())
    start = prove(block, None, Budget(threads=1)).solution
    for wrong in (1e9, math.inf):
        monkeypatch.setattr(Branching, "bound", lambda self, concepts, wrong=wrong: wrong)
        result = prove(block, start, Budget(threads=1))
        assert (result.status, result.bound, result.solution) == (Status.FEASIBLE, None, start)
        assert "A defect" in caplog.text
        caplog.clear()
