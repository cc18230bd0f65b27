"""The search for new lines, against every possible set of lines on tiny networks."""

from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

from lintegrate.blocks.block import Block
from lintegrate.blocks.bounds import lower_bound
from lintegrate.blocks.new_lines import line_cost
from lintegrate.lines.checks import check_lines, check_new_lines
from lintegrate.methods.choice import solve_block
from lintegrate.methods.options import BlockLimits, SolveOptions
from lintegrate.methods.search.design.designer import _Designer
from lintegrate.methods.search.design.sketches import new_line, oriented, plan_of
from lintegrate.methods.search.design.state import DRIVES, MISSED_STOPS, OPERATED, OVERFLOW, SHORTFALL
from lintegrate.methods.search.design.walks import Ground, Proposal, Walk
from lintegrate.methods.search.lines.forecast import Assumptions
from lintegrate.methods.search.timetable.chain import Score, Snapshot
from lintegrate.planning.planner import Planner
from lintegrate.process.budget import Budget
from lintegrate.process.result import Status
from lintegrate.transit.lines import Line
from lintegrate.transit.plan import Plan
from lintegrate.transit.rules import Bounds, DesignRules, LineCosts, LineRules, PassengerRules, TimetableRules, Weights
from tests.brute_force import best_objective
from tests.instances import make_instance, random_tiny_instance


def counted(iterations=3000):
    return Budget(threads=1, iterations=iterations)


def designing(instance, **rules):
    return replace(instance, line_rules=replace(instance.line_rules, new_lines=True, **rules))


def with_every_line(instance):
    """The instance whose pool holds every line that the rules allow, so that brute force can try them all."""
    graph = (nx.MultiDiGraph if instance.ptn.directed else nx.MultiGraph)()
    graph.add_edges_from((edge.left, edge.right, edge.id) for edge in instance.ptn.edges.values())
    walks = (walk for start in graph for walk in nx.all_simple_edge_paths(graph, start, set(graph) - {start}))
    paths = {oriented(instance, tuple(edge for _, _, edge in walk)) for walk in walks}
    paths -= {oriented(instance, line.edges) for line in instance.pool.values()}
    lines = [new_line(instance, number, path) for number, path in enumerate(sorted(paths), 100)]
    return instance.on_pool().including(line for line in lines if not any(check_new_lines(instance, [line])))


def street_grid(seed):
    """Three rows of four stops, with every rule for lines drawn at random."""
    rng, graph = np.random.default_rng(seed), nx.convert_node_labels_to_integers(nx.grid_2d_graph(3, 4), 1)
    directed, step = seed % 2 == 1, 1 + seed % 3 // 2
    ends = [*graph.edges, *((right, left) for left, right in graph.edges if directed)]
    edges = [(*pair, time, time + 1, int(rng.random() < 0.4), 4) for pair in ends for time in [rng.integers(2, 9)]]
    demand = [(u, v, int(rng.integers(1, 30))) for u in graph for v in graph if rng.random() < 0.3]
    instance = make_instance(edges, [[1], [2]], demand, directed=directed)
    closed = replace(instance.ptn.edges[5], forbidden=True, min_frequency=0)
    turns = [(a, b) for a, first in enumerate(ends, 1) for b, second in enumerate(ends, 1) if first[1] == second[0]]
    return replace(
        instance,
        ptn=replace(instance.ptn, edges={**instance.ptn.edges, 5: closed}),
        pool={**instance.pool, 1: replace(instance.pool[1], fixed_frequency=1)},
        line_rules=LineRules(2, step, max_lines=12 if directed else 7, new_lines=True),
        design_rules=DesignRules(
            3, 7, frozenset(graph) - {2, 6, 7, 11}, frozenset(turn for turn in turns if rng.random() < 0.1)
        ),
    )


@pytest.mark.parametrize("last", [1, 2, 3, 4])
@pytest.mark.parametrize("seed", range(6))
def test_the_search_reaches_the_optimum_over_all_possible_lines(seed, last):
    instance = random_tiny_instance(seed)
    rules = DesignRules(least_stops=3 if instance.ptn.directed else 2, most_stops=3, costs=LineCosts(2, 0.5, 1, 1))
    instance = designing(replace(instance, design_rules=rules), max_frequency=1, max_lines=3)
    optimum = best_objective(Block(with_every_line(instance), 1, last, Weights(), Plan()))
    outcome = Planner(instance, Weights()).run(1, last, counted(), until=last)
    # The forecast counts vehicles as if service never ended, which can mislead it slightly over one to three periods.
    assert optimum - 1e-6 <= outcome.blocks[0].objective <= optimum * (1.02 if last == 4 else 1) + 1e-6
    assert lower_bound(Block(instance, 1, last, Weights(), Plan()), counted()) <= optimum + 1e-9


@pytest.mark.parametrize("seed", range(6))
def test_a_hot_walk_keeps_every_rule_and_its_sums(seed):
    instance, rng = street_grid(seed), np.random.default_rng(seed)
    walk = Walk(Ground(Block(instance, 1, 4, Weights(), Plan()), rng), (), Assumptions(), rng)
    design, needs = walk._design, walk._design.needs
    for _ in range(15):
        walk._anneal(200, 1e5)
        rows, served, calls = np.flatnonzero(design.frequency), 0 * design.served, 0 * design.calls
        for row in rows:
            size = design.table.size[row]
            served[design.table.edges[row, :size]] += design.frequency[row]
            calls[design.table.stops[row, : size + 1]] += 1
            path = tuple((design.table.edges[row, :size] + 1).tolist())
            assert row < design.pool_rows or not any(check_new_lines(instance, [new_line(instance, 9, path)]))
        assert (served.tolist(), calls.tolist()) == (design.served.tolist(), design.calls.tolist())
        assert design.sums[SHORTFALL] == needs.weight @ np.maximum(0, needs.least - served)
        assert design.sums[MISSED_STOPS] == np.count_nonzero(needs.has_demand & (calls == 0))
        assert (design.sums[OPERATED], design.sums[DRIVES]) == (len(rows), served.sum())
        assert design.sums[OVERFLOW] == 0 and served[4] == 0
    proposal = walk.cool(counted(), 5000)
    plan = plan_of(instance, proposal.sketch)
    breaches = list(check_lines(instance.including(plan.new_lines), plan.frequencies))
    assert all("needs at least" in breach for breach in breaches) and bool(breaches) == bool(proposal.shortfall)


def test_without_a_timetable_the_forecast_is_the_objective():
    instance = street_grid(0)
    instance = replace(instance, design_rules=replace(instance.design_rules, costs=LineCosts(7, 0.3, 2, 11)))
    block, rng = Block(instance, 1, 2, Weights(3, 2, 0), Plan()), np.random.default_rng(0)
    proposal = Walk(Ground(block, rng), (), Assumptions(), rng).cool(counted(), 5000)
    plan = plan_of(instance, proposal.sketch)
    figures = Planner(instance, block.weights).complete(plan, until=2).evaluation
    assert proposal.cost == pytest.approx(3 * figures.f1 + 2 * figures.f2, rel=1e-5)
    assert [line.cost for line in plan.new_lines] == pytest.approx([line_cost(instance, e) for e in plan.new_lines])


def test_new_lines_beat_a_poor_pool_and_repeat_with_the_seed():
    instance = street_grid(0)
    on_pool = make_instance([(1, 2, 5, 5), (2, 3, 5, 5)], [[1], [2]], [(1, 3, 10)])
    before, after = (Planner(each, Weights(0, 50, 1)).run(1, 4, counted()) for each in (on_pool, designing(on_pool)))
    assert after.plan.new_lines and after.objective < before.objective
    first, second = (Planner(instance, Weights()).run(1, 2, counted(), until=2).plan for _ in range(2))
    assert first.new_lines and first.new_lines == second.new_lines


@pytest.mark.parametrize("is_screened_first", [False, True])
def test_stage_1_designs_no_lines_where_it_is_only_a_start(is_screened_first):
    planner, heard = Planner(street_grid(0), Weights()), []
    if is_screened_first:
        planner.screen([(1, 2)], counted())
    planner.run(1, 2, replace(counted(), report=heard.append), until=2)
    assert {progress.stages for progress in heard if progress.activity == "designing lines"} == {"1-2"}


def test_walks_spare_the_vehicles_by_which_timetables_broke_the_cap():
    instance = street_grid(0)
    instance = replace(instance, fleet=replace(instance.fleet, max_vehicles=10))
    designer = _Designer(Block(instance, 1, 4, Weights(), Plan()), [], counted())
    kept, broke = Proposal(0, 0, 0, 1.0, (((1,), 1, 1),)), Proposal(0, 0, 4, 1.0, (((1,), 2, 1),))
    for proposal, excess in ((kept, 2), (broke, 6)):
        designer.trials.results[proposal.sketch] = Snapshot(Score(excess, 1.0), Plan())
    designer._spare_more_vehicles([kept, broke])
    assert Walk(designer._ground, (), Assumptions(), np.random.default_rng(0))._limits.vehicles == 8


def test_the_wait_and_crowding_raise_the_frequency_of_new_lines():
    instance = designing(make_instance([(1, 2, 10, 10, 0, 6), (2, 3, 10, 10, 0, 6)], [], [(1, 3, 250)]))
    instance = replace(instance, fleet=replace(instance.fleet, vehicle_cost=2500))

    def departures(rules):
        outcome = Planner(replace(instance, passenger_rules=rules), Weights()).run(1, 4, counted())
        return sum(outcome.plan.frequencies.values()), outcome.evaluation.journeys.highest_load_factor

    assert departures(PassengerRules())[0] == 1
    assert departures(PassengerRules(origin_wait=1))[0] == 2
    assert departures(PassengerRules(origin_wait=1, crowding=100))[1] <= 1


def test_a_proof_for_the_pool_is_not_passed_on():
    """The pool's plan is optimal for the pool, and the limit on stops keeps new lines from doing better."""
    instance = make_instance([(1, 2, 5, 5, 1, 1), (2, 3, 5, 5, 1, 1)], [[1], [2]], [(1, 3, 10)])
    instance, heard = replace(instance, design_rules=DesignRules(most_stops=2)), []
    assert Planner(instance, Weights()).run(1, 2, counted(), until=2).status is Status.OPTIMAL
    budget = replace(counted(), report=heard.append)
    (block,) = Planner(designing(instance), Weights()).run(1, 2, budget, until=2).blocks
    assert block.status is Status.FEASIBLE and block.bound == 110
    assert {progress.bound for progress in heard if progress.stages == "1-2"} == {None, 110}


@pytest.mark.parametrize("method", ["auto", "milp", "search"])
@pytest.mark.parametrize("last", [1, 2, 4])
def test_every_method_keeps_the_limit_on_lines(method, last):
    edges = [(1, 2, 1, 1, 1, 2), (2, 3, 2, 2, 1, 2)]
    instance = make_instance(edges, [[1], [2], [1, 2]], [(1, 2, 5), (2, 3, 4)], costs=[1, 1, 9])
    # The through line costs more and needs a dwell, so it does not run without the limit.
    timetabling = TimetableRules(4, dwell=Bounds(1, 1), change=Bounds(1, 4))
    instance = replace(instance, timetabling=timetabling, fleet=replace(instance.fleet, periods=1, vehicle_cost=0))
    found = {}
    for limit in (None, 1):
        block = Block(replace(instance, line_rules=LineRules(1, max_lines=limit)), 1, last, Weights(), Plan())
        result = solve_block(block, None, SolveOptions(method), BlockLimits(), counted())
        assert result.objective == pytest.approx(best_objective(block))
        found[limit] = result.solution.frequencies
    assert found == {None: {1: 1, 2: 1}, 1: {3: 1}}


@pytest.mark.parametrize(
    ("line", "rules", "breach"),
    [
        (Line(9, (1, 3), (1, 2, 3)), DesignRules(), "does not follow the edges"),
        (Line(9, (1, 1), (1, 2, 1)), DesignRules(), "visits a stop twice"),
        (Line(9, (1,), (1, 2)), DesignRules(least_stops=3), "has 2 stops"),
        (Line(9, (1, 2), (1, 2, 3)), DesignRules(most_stops=2), "has 3 stops"),
        (Line(9, (1, 2), (1, 2, 3)), DesignRules(terminals=frozenset({1, 2})), "ends at stop 3"),
        (Line(9, (1, 2), (1, 2, 3)), DesignRules(restricted_turns=frozenset({(2, 1)})), "from edge 2 to edge 1"),
    ],
)
def test_the_evaluator_names_what_a_new_line_breaks(line, rules, breach):
    instance = make_instance([(1, 2, 1, 1), (2, 3, 1, 1), (3, 4, 1, 1)], [], design_rules=rules)
    outcome = Planner(instance, Weights()).complete(Plan({9: 1}, new_lines=(line,)), until=1)
    assert outcome.plan is None and breach in outcome.reason
