"""The day's search: its parts agree with the plain rules, and on tiny days it finds what brute force finds."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from lintegrate.day.evaluation import operation
from lintegrate.day.passengers.router import Router
from lintegrate.day.plan import DayPlan, no_shifts
from lintegrate.day.planning import solve_day
from lintegrate.day.search.chain import Chain
from lintegrate.day.search.ground import Ground
from lintegrate.day.search.sample import Sample
from lintegrate.day.tours import cheapest_tours
from lintegrate.process.budget import Budget
from tests.day.days import all_shifts, cost_by_fleet, day_of, problem_of, random_day, random_rows


def chain_that_knows(problem, all_series_shifts):
    day, router = problem.days[0], Router(problem.days[0])
    sample = Sample(problem, [router], 1, 1, 10**6, np.random.default_rng(0))
    with ThreadPoolExecutor(1) as threads:
        sample.learn(all_series_shifts, threads)
    chain = Chain(Ground(problem), sample, [len(day)], [0])
    chain.go_to([DayPlan(no_shifts(day), cheapest_tours(day, no_shifts(day)))])
    chain.meet(sample.riders())
    return chain, sample


@pytest.mark.parametrize("seed", range(15))
def test_known_journeys_are_exact_where_they_were_routed_and_never_too_good_elsewhere(tmp_path, seed):
    day = random_day(tmp_path, seed, count=12)
    problem = problem_of(day, random_rows(day, seed))
    tried = np.random.default_rng(seed).integers(-5, 6, (12, len(problem.series)))
    chain, sample = chain_that_knows(problem, list(tried[:4]))
    errors = []
    for shifts in tried:
        plans = [DayPlan(shifts[problem.series.of_trips[0]], day.through)]
        chain.go_to(plans)
        chain.meet(sample.riders())
        errors.append(chain.minutes[0] - sample.minutes(plans, thread=0)[0])
    assert errors[:4] == pytest.approx([errors[0]] * 4, abs=1e-3)
    assert min(errors) > errors[0] - 1e-3


@pytest.mark.parametrize("seed", range(15))
def test_after_many_moves_the_chain_still_knows_its_cost_and_its_minutes(tmp_path, seed):
    day = random_day(tmp_path, seed, count=12)
    problem = problem_of(day, random_rows(day, seed))
    chain, sample = chain_that_knows(problem, [np.zeros(len(problem.series), dtype=np.int64)])
    chain.vehicles.prices["late_minute"] = np.inf
    for _ in range(5):
        chain.shift_series(temperature=50, minute_price=10, moving_price=0, moves=200)
        chain.exchange_tails(temperature=20, moves=200)
    minutes, (plan,) = chain.minutes, chain.plans()
    alone = operation(day, DayPlan(plan.shifts, day.through)).cost
    assert plan.shifts.any()
    assert len(chain.late_trips()) == 0
    assert alone - chain.vehicles.trips["saving"].sum() == pytest.approx(operation(day, plan).cost)
    assert chain.vehicles.spare[0] == len(day) - operation(day, plan).vehicles
    chain.meet(sample.riders())
    assert chain.minutes == pytest.approx(minutes)


@pytest.mark.parametrize("seed", [*range(10), *(pytest.param(seed, marks=pytest.mark.long) for seed in range(10, 40))])
def test_the_search_finds_the_best_plan_that_is_no_worse_than_today(tmp_path, seed):
    day = random_day(tmp_path, seed, count=5, max_shift=1, more_late=100)
    problem = problem_of(day, random_rows(day, seed))
    outcome = solve_day(problem, Budget(threads=2, iterations=6000))
    router, today = Router(day), outcome.days[0].today.score
    sample, least = router.sample(problem.demands[0].for_scoring()), np.inf
    for shifts in all_shifts(problem.series):
        minutes = router.minutes(shifts, sample)
        for vehicles, cost in cost_by_fleet(day, shifts).items() if minutes <= today.minutes + 1e-5 else ():
            if vehicles <= today.operation.vehicles and cost <= today.operation.cost + 1e-6:
                least = min(least, cost + outcome.goal.minute_price * minutes)
    # A trip stays where it is if moving gains next to nothing.
    assert least - 1e-3 <= outcome.goal.objective([outcome.days[0].new.score]) <= least * (1 + 1e-3)


def shuttle(tmp_path):
    """A second vehicle is needed only because the way back leaves two minutes too early. Route 2 runs by itself."""
    day = day_of(tmp_path, "1 A@7:00 C@7:20", "1 C@7:21 A@7:41", "2 D@7:10 E@7:30")
    return day, [(day.service.platforms.index("A"), day.service.platforms.index("C"), 6, 1)]


def test_a_trip_that_gains_nothing_by_moving_stays_where_it_is(tmp_path):
    day, rows = shuttle(tmp_path)
    (planned,) = solve_day(problem_of(day, rows), Budget(threads=1, iterations=5000)).days
    shifts = dict(zip((trip.id for trip in day.service.trips), planned.new.plan.shifts, strict=True))
    assert (planned.today.score.operation.vehicles, planned.new.score.operation.vehicles) == (3, 2)
    assert (shifts["t2"] - shifts["t1"], shifts["t3"]) == (2, 0)


def test_a_vehicle_is_saved_at_the_passengers_expense_only_if_a_cap_forces_it(tmp_path):
    day = day_of(tmp_path, "1 A@7:00 C@7:20", "1 C@7:14 A@7:34")
    rows = [(0, 1, 6, 1), (1, 0, 6, 1)]
    for cap, vehicles in ((None, 2), (1, 1)):
        outcome = solve_day(problem_of(day, rows, max_vehicles=cap), Budget(threads=1, iterations=5000))
        assert (outcome.has_plan, outcome.days[0].new.score.operation.vehicles) == (True, vehicles)
        assert outcome.goal.rank([outcome.days[0].new.score]).is_worse == (cap is not None)
