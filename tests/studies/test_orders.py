"""The other orders of planning and the inner circle, against trying every timetable and every circulation."""

import itertools
import json
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

import lintegrate
from lintegrate.batch.spec import read_batch
from lintegrate.blocks.block import Block
from lintegrate.blocks.completion import with_routes
from lintegrate.cli import main
from lintegrate.methods.circulations import retime
from lintegrate.methods.options import SolveOptions
from lintegrate.planning.orders import LINES_FIRST, VEHICLES_FIRST, Orders
from lintegrate.planning.pipeline import ORDERS
from lintegrate.process.budget import Budget
from lintegrate.timetables.checks import check_timetable
from lintegrate.timetables.feasibility import first_timetable
from lintegrate.transit.plan import Plan
from lintegrate.transit.rules import COST_ALONE, FleetRules, Weights
from lintegrate.transit.trips import links_of
from lintegrate.vehicles.circulations import Circulations
from lintegrate.vehicles.costs import FleetCosts
from tests.brute_force import _timetables, best_objective
from tests.instances import (
    CROSSING_FREQUENCIES,
    crossing_lines,
    make_instance,
    random_tiny_instance,
    random_whole_instance,
    seeds,
)
from tests.plain_router import perceived

TINY = Path(__file__).parents[2] / "datasets/tiny"


def counted():
    return Budget(threads=1, iterations=300)


def drawn(seed):
    instance = (random_whole_instance if seed % 2 else random_tiny_instance)(seed).on_pool()
    return replace(instance, timetabling=replace(instance.timetabling, fixed_times={}))


def turnaround(instance, network, timetable, run, following):
    """The first moment at which the following run leaves in time for the vehicle, counted from the run's end."""
    last, first = network.runs[run].events[-1], network.runs[following].events[0]
    links = FleetCosts(instance).links([network.events.stop[last]], [network.events.stop[first]])
    if not np.isfinite(links.needed[0, 0]):
        return math.inf, math.inf
    times = itertools.count(int(links.needed[0, 0]))
    return next(t for t in times if (timetable[last] + t - timetable[first]) % network.period == 0), links.cost[0, 0]


def is_kept(instance, circulations, timetable):
    network, durations = circulations.network, circulations.network.durations(timetable)
    times = [
        durations[run.activities].sum() + turnaround(instance, network, timetable, number, following)[0]
        for number, (run, following) in enumerate(zip(network.runs, circulations.following, strict=True))
    ]
    pairs = zip(circulations.cycles, circulations.periods, strict=True)
    return all(sum(times[run] for run in cycle) <= periods * network.period for cycle, periods in pairs)


def cost_of_following(instance, network, timetable, following):
    fleet = instance.fleet
    turns = [turnaround(instance, network, timetable, *pair) for pair in enumerate(following)]
    time, cost = (sum(turn[part] for turn in turns) for part in (0, 1))
    rate = fleet.vehicle_cost / network.period + fleet.periods * fleet.empty.per_time_unit
    return rate * time + fleet.periods * cost if math.isfinite(time) else math.inf


@pytest.mark.parametrize("order", [LINES_FIRST, VEHICLES_FIRST])
@pytest.mark.parametrize("seed", seeds(4, 60))
def test_each_step_of_an_order_is_optimal_given_those_before_it(seed, order):
    instance = drawn(seed)
    outcome = Orders(instance, Weights(), SolveOptions()).run(order, False, counted())
    steps = {block.first: block for block in outcome.blocks}
    if 4 not in steps:
        assert best_objective(Block(instance.for_stage_1(), 1, 1, Weights(), Plan())) is None
        return
    first, earlier = (3, steps[2].solution) if order == LINES_FIRST else (1, Plan())
    least_cost = best_objective(Block(instance, first, 4, COST_ALONE, earlier))
    assert steps[4].objective == (least_cost and pytest.approx(least_cost))
    if least_cost is None:
        return
    network, cheapest = steps[4].solution.network, steps[4].solution.timetable
    circulations = Circulations.cheapest(instance, network, cheapest)
    if len(network.runs) <= 5:
        orders = itertools.permutations(range(len(network.runs)))
        least = min(cost_of_following(instance, network, cheapest, following) for following in orders)
        found = cost_of_following(instance, network, cheapest, circulations.following) if circulations else math.inf
        assert found == pytest.approx(least)
    if outcome.plan is None:
        assert circulations is None or sum(circulations.periods) > instance.fleet.max_vehicles
        return

    block = Block(instance, 3, 3, Weights(), steps[2].solution)
    times, durations = map(np.concatenate, zip(*_timetables(block), strict=True))
    f3 = perceived(instance, network, durations) @ block.earlier.loads
    least_f3 = next(f3[row] for row in np.argsort(f3) if is_kept(instance, circulations, times[row]))
    assert (steps[3].objective, steps[3].bound) == pytest.approx((least_f3, least_f3))
    assert is_kept(instance, circulations, outcome.plan.timetable)
    periods = instance.fleet.periods
    assert all(circulations.following[a // periods] == b // periods for a, b in links_of(outcome.plan.tours))
    assert outcome.evaluation.vehicles <= sum(circulations.periods)


@pytest.mark.parametrize("seed", seeds(3, 30))
def test_the_inner_circle_ends_between_its_start_and_the_optimum_for_its_lines(seed):
    instance, order = drawn(seed), ORDERS[seed % 3]
    orders = Orders(instance, Weights(), SolveOptions())
    before = orders.run(order, False, counted())
    after = orders.iterated(before, counted())
    assert after.pipeline == f"{order} iterated" and (after.plan is None) == (before.plan is None)
    if after.plan is not None:
        optimum = best_objective(Block(instance, 2, 4, Weights(), Plan(before.plan.frequencies)))
        assert after.plan.frequencies == before.plan.frequencies
        assert optimum - 1e-6 <= after.objective <= before.rerouted_objective + 1e-6


@pytest.mark.parametrize("first", [2, 3])
def test_the_search_gains_and_keeps_the_circulations(first):
    instance, lines = crossing_lines(first, fleet=FleetRules(turn_over=3)), Plan(CROSSING_FREQUENCIES)
    routed = with_routes(Block(instance, 2, 2, Weights(), lines), lines)
    block = Block(instance, first, 3, Weights(), routed.up_to(first - 1))
    start = replace(routed, timetable=first_timetable(instance, routed.network, counted()).timetable)
    circulations = Circulations.cheapest(instance, routed.network, start.timetable)
    found = retime(block, start, circulations, "search", counted())
    assert found.objective < 0.95 * block.objective(with_routes(block, start))
    assert is_kept(instance, circulations, found.solution.timetable)
    assert not any(check_timetable(instance, routed.network, found.solution.timetable))


def test_a_run_without_a_way_back_has_no_circulation():
    instance = make_instance([(1, 2, 5, 5, 1, 1)], [[1]], [(1, 2, 3)], directed=True)
    orders = Orders(instance, Weights(), SolveOptions())
    assert "cannot be joined into circulations" in orders.run(LINES_FIRST, True, counted()).reason
    assert orders.run(ORDERS[0], True, counted()).evaluation.vehicles == 4


def test_a_comparison_has_a_checked_plan_for_each_order(tmp_path):
    def ask(*arguments):
        common = [str(TINY), "--out", str(tmp_path), "--json", "--iterations", "300", "--threads", "1"]
        return json.loads(CliRunner().invoke(main, [*arguments, *common]).stdout)

    alone = ask("seq", "--order", VEHICLES_FIRST)["objective"]
    assert lintegrate.evaluate(tmp_path).objective == alone
    rows = {row["pipeline"]: row for row in ask("compare", "--orders", "--pipelines", "full")["pipelines"]}
    names = [f"{order}{suffix}" for order in ORDERS for suffix in ("", " iterated")]
    assert list(rows) == ["seq", *names[1:], "full"] and rows[VEHICLES_FIRST]["objective"] == alone
    for name, row in rows.items():
        assert lintegrate.evaluate(tmp_path / "compare" / name.replace(" ", "-")).objective == row["objective"]
        assert row["pos_upper"] == pytest.approx(row["objective"] / rows["full"]["objective"] - 1)


def test_a_batch_takes_the_orders(tmp_path):
    keys = {"pipelines": ["seq", "compare"], "order": ORDERS[:2], "iterate": True, "orders": True, "version": 1}
    (tmp_path / "b.toml").write_text("".join(f"{key} = {json.dumps(value)}\n" for key, value in keys.items()))
    usual, other, comparison = read_batch(tmp_path / "b.toml", [TINY]).runs
    assert [usual.title, other.title] == [f"{order} iterated" for order in ORDERS[:2]]
    assert (other.arguments[-2:], comparison.arguments[-1]) == ((f"--order={LINES_FIRST}", "--iterate"), "--orders")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"pipeline": "seq", "order": "timetable,lines,vehicles"}, "no order"),
        ({"pipeline": "full", "iterate": True}, "Only seq"),
        ({"pipeline": "seq", "order": LINES_FIRST, "effort": lintegrate.Effort("milp")}, "knows no circulations"),
    ],
)
def test_what_has_no_order_is_refused(arguments, message):
    with pytest.raises(lintegrate.InputError, match=message):
        lintegrate.solve(TINY, **arguments)
