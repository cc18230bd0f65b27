"""The general framework: the paper's examples, one from a workshop, and the theorems on random processes."""

import itertools

import numpy as np
import pulp
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lintegrate.process import Analysis, LinearProcess, Stage
from lintegrate.process.prices import price_interval
from lintegrate.process.result import Status

variable = pulp.LpProblem().add_variable


def paper_stages(n):
    x1, x2, x3 = variable("x1", 0, 1), variable("x2", 0), variable("x3")
    return [Stage(x1), Stage(x2, [x2 <= 1 - x1, x2 >= 1 - n * x1]), Stage(x3, [x3 >= n**2 * x1])]


@pytest.mark.parametrize("n", [1, 2, 10, 1000])
def test_example_1_has_a_price_of_n_minus_1(n):
    analysis = Analysis(LinearProcess(paper_stages(n)[:2]))
    assert analysis.sequential().decisions == {"x1": 0, "x2": 1}
    assert analysis.integrated().objective == pytest.approx(1 / n)
    assert analysis.price() == pytest.approx((n - 1, n - 1))
    assert analysis.single_objective_bound() is None  # each stage alone reaches 0


@pytest.mark.parametrize(("n", "solver"), [(2, "highs"), (10, "highs"), (1000, "highs"), (3, "cbc"), (7, "gurobi")])
def test_example_2_is_made_worse_by_integrating_early_stages(n, solver):
    if solver == "gurobi":
        pytest.importorskip("gurobipy")
    analysis = Analysis(LinearProcess(paper_stages(n), solver=solver))
    assert analysis.price() == pytest.approx((0, 0))
    assert analysis.integrated(1, 2).objective == pytest.approx(n + 1 / n)
    assert analysis.price(1, 2) == pytest.approx((n + 1 / n - 1,) * 2)


def test_a_workshop_that_buys_the_cheaper_machine_pays_in_labour():
    manual, automatic = variable("manual", 0, cat="Integer"), variable("automatic", 0, cat="Integer")
    by_hand, by_robot = variable("by_hand", 0), variable("by_robot", 0)
    buying = Stage(30 * manual + 50 * automatic, [100 * manual + 100 * automatic >= 200])
    making = Stage(
        0.6 * by_hand + 0.2 * by_robot,
        [by_hand + by_robot == 200, by_hand <= 100 * manual, by_robot <= 100 * automatic],
    )
    analysis = Analysis(LinearProcess([buying, making]))
    assert analysis.sequential().stage_objectives == pytest.approx((60, 120))
    assert analysis.integrated().stage_objectives == pytest.approx((100, 40))
    assert analysis.price() == pytest.approx((2 / 7, 2 / 7))
    assert analysis.single_objective_bound() == pytest.approx(2)


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.lists(st.sampled_from([0, 0.5, 1, 3]), min_size=3, max_size=3).filter(any))
def test_the_chain_and_the_single_objective_bound(seed, weights):
    """Stage i picks x_i in 0..3, and pays for whatever it lacks of a need that the earlier stages set."""
    rng = np.random.default_rng(seed)
    costs, effects, needs = rng.integers(1, 5, (3, 2)), np.tril(rng.integers(-2, 4, (3, 3))), rng.integers(0, 8, 3)
    picks = [variable(f"pick{stage}", 0, 3, "Integer") for stage in range(3)]
    stages = []
    for (own, penalty), effect, need, pick in zip(costs.tolist(), effects.tolist(), needs.tolist(), picks, strict=True):
        lack = variable(f"lack_{pick.name}", 0)
        stages.append(Stage(1 + own * pick + penalty * lack, [lack + pulp.lpDot(effect, picks) >= need]))
    analysis = Analysis(LinearProcess(stages, weights))

    chain = [analysis.integrated(first).objective for first in (1, 2, 3)]
    everything = np.array(list(itertools.product(range(4), repeat=3)))
    objectives = 1 + costs[:, 0] * everything + costs[:, 1] * np.maximum(0, needs - everything @ effects.T)
    assert chain[0] == pytest.approx((objectives @ weights).min())
    assert all(wider <= narrower + 1e-6 for wider, narrower in itertools.pairwise(chain))
    assert chain[-1] == pytest.approx(analysis.sequential().objective)
    lower, upper = analysis.price()
    assert 0 <= lower == upper <= analysis.single_objective_bound() + 1e-6


def test_a_later_stage_can_be_left_without_a_solution():
    early, late = variable("early", 0, 1), variable("late", 0, 1)
    analysis = Analysis(LinearProcess([Stage(early), Stage(late + 1, [early + late >= 1.5])]))
    assert analysis.sequential().status is Status.INFEASIBLE
    assert analysis.integrated().objective == pytest.approx(2.5)
    assert analysis.price() == (None, None)


def test_a_listed_variable_is_decided_in_its_own_stage():
    size = variable("size", 1, 5)
    process = LinearProcess([Stage(0, variables=[size]), Stage(6 - size)])
    assert Analysis(process).sequential().blocks[0].solution.keys() == {"size"}


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: LinearProcess(paper_stages(2), [1, 1]), "one weight for each"),
        (lambda: LinearProcess(paper_stages(2), [1, -1, 1]), "not negative"),
        (lambda: LinearProcess([Stage(variable("x")), Stage(variable("x"))]), "two variables are named x"),
        (lambda: Analysis(LinearProcess(paper_stages(2))).integrated(3, 2), "first <= last"),
        (lambda: Analysis(LinearProcess([Stage(variable("x"))])).sequential(), "no lower limit"),
    ],
)
def test_mistakes_are_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()


@pytest.mark.parametrize(
    ("value", "best", "bound", "interval"),
    [
        (150, 100, 100, (0.5, 0.5)),
        (150, 100, 75, (0.5, 1.0)),
        (150, 100, None, (0.5, None)),
        (150, 100, 0, (0.5, None)),
        (150, 0, 0, (None, None)),
        (None, 100, 100, (None, None)),
    ],
)
def test_a_price_is_one_number_only_if_the_optimum_is_proved(value, best, bound, interval):
    assert price_interval(value, best, bound) == interval
