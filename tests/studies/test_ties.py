"""Sequential plans that break ties differently, against enumeration."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from lintegrate.blocks.evaluation import evaluate
from lintegrate.lines.checks import check_lines
from lintegrate.passengers.estimates import least_travel_times
from lintegrate.process.budget import Budget
from lintegrate.studies.comparison import compare
from lintegrate.studies.least_f2 import least_f2_concept
from lintegrate.transit.rules import LineRules, PassengerRules, Perception, Weights
from tests.instances import make_instance


def path_with_tied_lines(seed):
    """Five edges in a row, each served twice. A line costs 1 an edge, so all concepts tie."""
    rng = np.random.default_rng(seed)
    edges = [(stop, stop + 1, 3, 3, 2, 2) for stop in range(1, 6)]
    stretches = [list(range(first, last + 1)) for first in range(1, 6) for last in range(first + 1, min(first + 3, 6))]
    lines = [[edge] for edge in range(1, 6)] + [stretches[place] for place in rng.permutation(len(stretches))[:4]]
    demand = [(u, v, int(rng.integers(1, 20))) for u in range(1, 7) for v in range(u + 1, 7)]
    return make_instance(edges, lines, demand, costs=list(map(len, lines)), line_rules=LineRules(max_frequency=2))


def f2(instance, concept):
    return instance.demand.total_time(least_travel_times(instance, concept, instance.demand))


@pytest.mark.parametrize("seed", range(4))
def test_the_least_f2_among_tied_concepts_is_that_of_enumeration(seed):
    instance, concepts = path_with_tied_lines(seed), []
    for longer in product(range(3), repeat=4):
        concept = dict(enumerate(longer, 6))
        concept |= {e: 2 - sum(concept.get(line, 0) for line in instance.lines_on_edge[e]) for e in range(1, 6)}
        if not any(check_lines(instance, concept)):
            concepts.append([line for line, frequency in concept.items() if frequency])
    start = dict.fromkeys(range(1, 6), 2)
    found = least_f2_concept(instance, start, Budget(threads=1))
    assert found.proved and not any(check_lines(instance, found.concept))
    assert f2(instance, found.concept) == min(f2(instance, each) for each in concepts) < f2(instance, start)


def test_without_time_the_least_f2_is_not_proved():
    start = dict.fromkeys(range(1, 6), 2)
    assert least_f2_concept(path_with_tied_lines(0), start, Budget.of(0)) == (start, False)


@pytest.fixture(scope="module")
def corridor():
    """Two short lines cost as much as the through line and take less vehicle time, but ten passengers must change."""
    edges = [(1, 2, 5, 5, 1, 1), (2, 3, 5, 5, 1, 1)]
    return make_instance(edges, [[1], [2], [1, 2]], [(1, 3, 10)], costs=[1, 1, 2], perception=Perception())


def test_the_luckiest_plan_has_its_own_price(corridor):
    comparison = compare(corridor, Weights(0, 1, 0), Budget(threads=1), ranges=[(1, 4)], ties=5)
    ties = comparison.as_json()["seq_ties"]
    assert (ties["runs"], ties["best"], ties["worst"], ties["objectives"][:2]) == (5, 110, 130, [130, 110])
    assert comparison.luckiest_price == (0, 0) and ties["least_f2_proved"]
    assert comparison.entries[0].rerouted_price == pytest.approx((20 / 110,) * 2)
    assert list(comparison.weak_figures()) == []


def test_every_run_is_optimal_in_every_stage_and_timetables_differ(corridor):
    outcomes = compare(corridor, Weights(), Budget(threads=1), ranges=[], ties=6).ties.outcomes
    for outcome in outcomes:
        figures = evaluate(corridor, outcome.plan)
        assert (outcome.status, figures.violations, figures.f1, figures.f3) == ("optimal", (), 2, figures.f2)
        assert [block.objective for block in outcome.blocks] == [2, figures.f2, figures.f3, pytest.approx(figures.f4)]
    assert len({outcome.plan.timetable.tobytes() for outcome in outcomes}) > 3


def test_equally_fast_lines_are_chosen_at_random():
    instance = make_instance([(1, 2, 5, 5, 2, 2)], [[1], [1]], [(1, 2, 1)], line_rules=LineRules(max_frequency=1))
    outcomes = compare(instance, Weights(), Budget(threads=1), ranges=[], ties=8).ties.outcomes
    assert len({outcome.plan.loads.argmax() for outcome in outcomes}) == 2


def test_guided_routes_are_shortest_and_agree_on_their_connections():
    """Both lines run twice. If origins pair their runs in different ways, no timetable gives all a short change."""
    edges = [(stop, stop + 1, 3, 3, 2, 2) for stop in range(1, 7)]
    instance = make_instance(edges, [[1, 2, 3, 4, 5], [6]], [(origin, 7, 1) for origin in range(1, 6)])
    outcomes = compare(instance, Weights(0, 1, 0), Budget(threads=1), ranges=[], ties=6).ties.outcomes
    assert all(each.status == "optimal" and each.blocks[1].objective == each.evaluation.f2 for each in outcomes)
    lost = [each.evaluation.f3 - each.evaluation.f2 for each in outcomes]
    assert lost[2] == lost[4] == 0 < max(lost[1::2])


def test_where_the_wait_counts_every_run_holds_the_loads_that_passengers_make():
    instance = make_instance([(1, 2, 5, 5, 2, 2)], [[1]], [(1, 2, 8)], passenger_rules=PassengerRules(origin_wait=1))
    outcomes = compare(instance, Weights(), Budget(threads=1), ranges=[], ties=3).ties.outcomes
    assert [outcome.plan.loads.max() for outcome in outcomes] == [4, 4, 4]


def test_runs_that_the_time_did_not_allow_are_owned_up_to(corridor):
    budget = Budget(threads=1)
    comparison = compare(corridor, Weights(), budget, ranges=[], ties=3, on_outcome=lambda _: budget.interrupt.set())
    assert "The time was enough for only 1 of the 3 sequential plans." in comparison.weak_figures()


def test_a_stage_without_a_proof_makes_a_weak_figure(corridor):
    comparison = compare(corridor, Weights(), Budget.of(60, threads=1), ranges=[(1, 4)])
    seq = comparison.entries[0]
    blocks = [replace(b, bound=b.objective / 2).judged(0) if b.first == 3 else b for b in seq.outcome.blocks]
    weak = replace(comparison, entries=(replace(seq, outcome=replace(seq.outcome, blocks=tuple(blocks))),))
    assert next(weak.weak_figures()).startswith("Stage 3 of seq ran out of time with a gap of 50.0%")
