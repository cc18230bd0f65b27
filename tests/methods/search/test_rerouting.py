from dataclasses import replace

import numpy as np
import pytest

from lintegrate.methods.search.timetable import known_routes
from lintegrate.methods.search.timetable.annealing import _affordable_heat, new_chain, phases_of
from lintegrate.methods.search.timetable.chain import Phase
from lintegrate.methods.search.timetable.moves import Mix
from lintegrate.passengers.sweep import ALIGHT, BOARD, LINK_COUNT, LINKS
from lintegrate.process.budget import Budget
from tests.instances import crossing_lines
from tests.methods.search.test_annealing import problem_of

SHIFTS = Mix(tree=0.0, push=0.0, rerouting=1.0, crossing=0.0, most_services=3)


def stirred_chain(instance):
    """A chain that has met many routes, and has just routed everyone."""
    chain = new_chain(problem_of(instance, 2, 3), (0,))
    heat = 20 * chain.problem.heat
    for _ in range(12):
        chain.refresh(heat, reroute=True)
        chain.move(30, heat, Phase(1, heat, heat))
    chain.refresh(heat, reroute=True)
    return chain


def activities_of(route, legs):
    links = route[LINKS : LINKS + route[LINK_COUNT]]
    rides = zip([route[BOARD], *legs.link_head[links]], [*legs.link_tail[links], route[ALIGHT]], strict=True)
    return np.concatenate([legs.link_activity[links], *(legs.ride[begin:end] for begin, end in rides)])


def group_lengths(chain):
    known, lengths = chain._known_routes, chain._lengths()
    choices, first = known.choices, known.choices.first_route
    return [
        [lengths[activities_of(route, known.router.legs)].sum() for route in choices.routes[first[g] : first[g + 1]]]
        for g in range(len(choices.weight))
    ]


@pytest.mark.parametrize("period", [60, 120, 1200])
def test_after_shifts_each_group_takes_its_shortest_route_and_the_arcs_weigh_that(period):
    chain = stirred_chain(crossing_lines(1, period))
    weight, taken = chain._known_routes.choices.weight, np.array([each[0] for each in group_lengths(chain)])
    routes, weights = chain._known_routes.choices.routes.copy(), chain._passenger_weights.copy()
    assert len(taken) > 5
    chain._make_moves(SHIFTS, 40, 20 * chain.problem.heat, Phase(1, 1, 1))

    lengths, legs, first = (
        group_lengths(chain),
        chain._known_routes.router.legs,
        chain._known_routes.choices.first_route,
    )
    assert [each[0] for each in lengths] == [min(each) for each in lengths]
    for group, old in enumerate(routes[first[: len(weight)]]):
        np.subtract.at(weights, activities_of(old, legs), weight[group])
        np.add.at(weights, activities_of(chain._known_routes.choices.routes[first[group]], legs), weight[group])
    assert (routes != chain._known_routes.choices.routes).any()
    assert chain._passenger_weights == pytest.approx(weights, abs=1e-6)


@pytest.mark.parametrize("sampled", [1000, 0.3], ids=["all groups", "screened"])
@pytest.mark.parametrize("period", [60, 120, 1200])
def test_a_shift_is_weighed_by_what_it_does_to_the_known_routes(monkeypatch, period, sampled):
    monkeypatch.setattr(known_routes, "_SAMPLED_PER_SERVICE", sampled)
    chain, compared = stirred_chain(crossing_lines(2, period)), 0
    for _ in range(25):
        chain.refresh(1.0, reroute=True)
        choices, before, times = chain._known_routes.choices, group_lengths(chain), chain._times.copy()
        routes, first = choices.routes.copy(), choices.first_route
        assert choices.has_sample == (sampled < 1)
        choices.gains[:] = 0
        chain._make_moves(SHIFTS, 1, 1e-6, Phase(1, 1, 1))
        shift, lengths = ((chain._times - times) % period).max(), chain._lengths()
        legs = chain._known_routes.router.legs
        saved = sum(
            weight * (min(now) - lengths[activities_of(routes[first[group]], legs)].sum())
            for group, (weight, now) in enumerate(zip(choices.weight, group_lengths(chain), strict=True))
        )
        estimate = choices.gains.ravel()[chain._workspace[3].tolist().index(shift)] / choices.scale
        if estimate or not choices.has_sample:  # A sample that sees nothing is not checked.
            assert all(each[0] == min(each) for each in before)
            assert estimate == pytest.approx(saved, rel=1e-4, abs=1e-3)
            compared += saved < 0
        chain.refresh(1.0, reroute=False)
        chain.move(5, 50 * chain.problem.heat, Phase(1, 1, 1))
    assert compared


def test_a_route_that_is_often_found_outlives_newer_ones():
    chain = new_chain(problem_of(crossing_lines(1), 2, 3), (0,))
    found, slots = chain._known_routes.router.routes[:1].copy(), 3
    known, worth = np.zeros((slots, found.shape[1]), np.int32), np.zeros((1, slots), np.float32)
    fingerprints, latest = np.zeros((1, slots), np.int32), np.zeros(1, np.int64)
    for boarding in [1, 1, 1, 2, 3, 4, 5, 6]:
        found[0, BOARD] = boarding
        known_routes._remember(found, known, fingerprints, worth, latest)
        assert known[latest[0], BOARD] == boarding
    assert sorted(known[:, BOARD]) == [1, 5, 6]


def test_scouting_finds_further_routes_and_leaves_the_timetable_alone():
    plain, scouted = (new_chain(problem_of(crossing_lines(1), 2, 3), (0,)) for _ in range(2))
    scouted.scout(Budget())
    for chain in (plain, scouted):
        chain.refresh(1.0, reroute=True)
    assert scouted.best.score == plain.best.score
    assert sum(map(len, group_lengths(scouted))) > sum(map(len, group_lengths(plain)))


def test_the_sample_of_groups_is_unbiased(monkeypatch):
    monkeypatch.setattr(known_routes, "_SAMPLED_PER_SERVICE", 0.3)
    choices, rng = stirred_chain(crossing_lines(2))._known_routes.choices, np.random.default_rng(0)
    samples = np.array([known_routes._with_sample(choices, rng).sample_weight for _ in range(3000)])
    assert (samples > 0).sum(axis=1).max() <= 4
    assert samples.mean(axis=0) == pytest.approx(choices.weight, abs=0.01 * choices.weight.sum())


@pytest.mark.parametrize("last", [3, 4])
def test_a_short_pass_begins_colder_than_a_long_one(last):
    instance = crossing_lines(1)
    problem = problem_of(replace(instance, fleet=replace(instance.fleet, vehicle_cost=10)), 2, last)
    phase = phases_of(problem)[0]
    heats = [_affordable_heat(problem, phase, moves) for moves in (0, 100, 300, 10**9)]
    assert phase.cold == heats[0] < heats[1] < heats[2] < heats[3] == phase.hot
