"""The same questions for every solver: true status and bound, starts, interrupts, and no process left behind."""

import logging
import os
import subprocess
import sys
import threading
import time
from dataclasses import replace
from pathlib import Path

import highspy
import numpy as np
import pulp
import pytest

import lintegrate
from lintegrate.errors import InputError
from lintegrate.process.budget import Budget
from lintegrate.process.result import BlockResult, Status
from lintegrate.process.solvers import adapter, cbc, supervision
from lintegrate.process.solvers.adapter import Solver, solve_program
from lintegrate.process.solvers.call import SolverResult, Unbounded
from lintegrate.process.solvers.supervision import supervise


@pytest.fixture(params=["highs", "highs in a process", "cbc", "gurobi"])
def solver(request, monkeypatch):
    if request.param == "gurobi":
        pytest.importorskip("gurobipy")
    if request.param == "highs in a process":
        monkeypatch.setattr(adapter, "_LARGEST_IN_PROCESS", 0)
    return Solver(request.param.split()[0])


def program(objective, *rows):
    problem = pulp.LpProblem()
    problem.setObjective(objective)
    for row in rows:
        problem.addConstraint(row)
    return problem


def variable(name, lower=0, upper=None, kind=pulp.LpInteger):
    return pulp.LpProblem().add_variable(name, lower, upper, kind)


def market_split():
    """Solutions are plenty, but no solver proves one optimal within hours. By construction the optimum is 100."""
    rng = np.random.default_rng(0)
    picks = [variable(f"pick{number}", 0, 1) for number in range(70)]
    sizes, planted = rng.integers(1, 100, (8, 70)), rng.integers(0, 2, 70)
    misses = [variable(f"miss{number}", kind=pulp.LpContinuous) for number in range(8)]
    gaps = [pulp.lpDot(row.tolist(), picks) - int(row @ planted) for row in sizes]
    rows = [sign * gap <= miss for gap, miss in zip(gaps, misses, strict=True) for sign in (1, -1)]
    return program(100 + pulp.lpSum(misses), *rows), dict(zip(picks, planted.tolist(), strict=True))


def test_the_optimum_includes_the_constant(solver):
    x, y = variable("x", -3), variable("y", None, None, pulp.LpContinuous)
    answer = solve_program(program(1000 + 2 * x + y, 3 * y + 3 * x >= 1, y <= 2), Budget(threads=1), solver)
    assert answer.status is Status.OPTIMAL
    assert [answer.objective, answer.bound] == pytest.approx([998 + 4 / 3] * 2)
    assert [answer.value(x), answer.value(3 * y)] == pytest.approx([-1, 4])


def test_infeasible_and_unbounded_are_told_apart(solver):
    x, y = variable("x", 0, 9), variable("y", None, None, pulp.LpContinuous)
    assert solve_program(program(x, 2 * x == 3), Budget(), solver).status is Status.INFEASIBLE
    with pytest.raises(Unbounded):
        solve_program(program(x + y, y <= x), Budget(), solver)


def test_a_step_goes_on_until_it_has_a_solution_and_does_not_call_it_optimal(solver):
    now = time.monotonic()
    answer = solve_program(market_split()[0], Budget(now, now + 3600, threads=1), solver)
    assert answer.status is Status.FEASIBLE
    assert answer.objective > 100 >= (answer.bound or 0)


def test_no_time_is_not_infeasible(solver):
    assert solve_program(market_split()[0], Budget.of(0), solver).status is Status.NO_SOLUTION


def test_a_partial_start_is_completed_and_reaches_the_solver(solver):
    problem, planted = market_split()
    answer = solve_program(problem, Budget.of(60, threads=1), solver, planted)
    assert (answer.status, answer.objective) == (Status.OPTIMAL, pytest.approx(100))


def test_an_infeasible_start_is_ignored():
    x = variable("x", 0, 9)
    assert solve_program(program(x, x >= 2), Budget(), start={x: 0}).objective == 2


def test_an_interrupt_keeps_the_best_solution_that_was_reported(solver):
    heard, interrupt = [], threading.Event()

    def report(progress):
        if progress.objective is not None:
            heard.append(progress)
            interrupt.set()

    answer = solve_program(market_split()[0], Budget(threads=1, interrupt=interrupt, report=report), solver, stages="3")
    assert answer.status is Status.FEASIBLE
    assert heard[0].stages == "3"
    assert answer.objective <= heard[0].objective + 1e-3


def test_highs_can_change_its_thread_count():
    x = variable("x", 0, 9)
    assert [solve_program(program(x, x >= 2), Budget(threads=count)).objective for count in (1, 2, 1)] == [2] * 3


@pytest.mark.parametrize(
    ("claimed", "kept", "status"),
    [(9.0, 9.0, "feasible"), (10.0 + 1e-9, 10.0, "optimal"), (11.0, None, "feasible"), (np.inf, None, "feasible")],
)
def test_a_bound_above_a_solution_is_reported_as_a_defect(claimed, kept, status, caplog):
    result = BlockResult(2, 3, "milp", Status.FEASIBLE, {}, 10.0, claimed).judged(0.0)
    assert (result.bound, result.status) == (kept, status)
    assert ("A defect" in caplog.text) == (kept is None)


@pytest.mark.parametrize("claim", [SolverResult(bound=7.0), SolverResult(infeasible=True)])
def test_a_solver_whose_claim_the_start_refutes_is_reported(claim, monkeypatch, caplog):
    monkeypatch.setattr(Solver, "run", lambda self, call: claim)
    x = variable("x", 0, 9)
    result = solve_program(program(x, x >= 2), Budget(), start={x: 3})
    assert (result.status, result.objective, result.bound) == (Status.FEASIBLE, 3, None)
    assert "A defect" in caplog.text


def test_cbc_keeps_its_solution_where_it_cannot_be_interrupted(monkeypatch):
    monkeypatch.setattr(supervision, "CAN_INTERRUPT", False)
    monkeypatch.setattr(cbc, "_GRACE_WITHOUT_START", 60.0)
    result = solve_program(market_split()[0], Budget.of(1, threads=1), Solver("cbc"))
    assert result.status is Status.FEASIBLE
    x = variable("x", 0, 9)
    assert solve_program(program(x, x >= 2), Budget.of(60), Solver("cbc")).status is Status.OPTIMAL


def test_the_cbc_on_the_path_is_taken_on_apple_silicon_or_if_the_other_does_not_run(monkeypatch, tmp_path):
    bundled, own, foreign = cbc.find_program(), tmp_path / "cbc", tmp_path / "foreign"
    own.symlink_to(bundled)
    foreign.write_bytes(b"built for another processor")
    foreign.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    with monkeypatch.context() as apple:
        apple.setattr(cbc.platform, "system", lambda: "Darwin")
        apple.setattr(cbc.platform, "machine", lambda: "arm64")
        assert cbc.find_program() == str(own)
    monkeypatch.setattr(pulp.PULP_CBC_CMD, "pulp_cbc_path", str(foreign))
    assert cbc.find_program() == str(own)


@pytest.mark.parametrize("name", ["xpress", "gurobi"])
def test_an_unusable_solver_is_an_error_only_if_insisted_on(name, monkeypatch, caplog):
    monkeypatch.setitem(sys.modules, "gurobipy", None)
    monkeypatch.setattr(adapter, "_noticed", set())
    problem = program(variable("x", 2, 9))
    with pytest.raises(InputError, match="cannot be used"):
        solve_program(problem, Budget(), Solver.chosen(name))
    with caplog.at_level(logging.INFO):
        assert [solve_program(problem, Budget(), Solver.chosen(None, name)).objective for _ in range(2)] == [2, 2]
    assert caplog.text.count("Using HiGHS") == 1


def test_a_model_beyond_gurobis_licence_falls_back():
    pytest.importorskip("gurobipy")
    problem = program(pulp.lpSum(variable(f"x{number}", 1, 2) for number in range(2100)))
    assert solve_program(problem, Budget(), replace(Solver("gurobi"), insisted=False)).objective == 2100


DEAF = "import os, signal, time; signal.signal(2, signal.SIG_IGN); print(os.getpid(), flush=True); time.sleep(60)"


def is_running(process_id):
    try:
        os.kill(process_id, 0)
    except ProcessLookupError:
        return False
    return True


@pytest.mark.skipif(os.name != "posix", reason="probes processes by signal 0")
def test_a_solver_that_ignores_its_interrupt_is_killed():
    lines = []
    assert not supervise([sys.executable, "-c", DEAF], lines.append, lambda: 0 if lines else 60)
    assert not is_running(int(lines[0]))


@pytest.mark.skipif(os.name != "posix", reason="probes processes by signal 0")
def test_a_solver_ends_when_the_run_is_killed():
    script = (
        "import sys; from lintegrate.process.solvers.supervision import supervise;"
        f"supervise([sys.executable, '-c', {DEAF!r}], lambda line: print(line, flush=True), lambda: 60)"
    )
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) as run:
        solver_id = int(run.stdout.readline())
        run.kill()
    patience = time.monotonic() + 30
    while is_running(solver_id) and time.monotonic() < patience:
        time.sleep(0.02)
    assert not is_running(solver_id)


@pytest.mark.parametrize(("status", "cause"), [("kMemoryLimit", "memory limit"), ("kSolveError", "solve error")])
def test_highs_that_breaks_off_says_so_and_proves_nothing(status, cause, monkeypatch, caplog):
    monkeypatch.setattr(highspy.Highs, "getModelStatus", lambda self: getattr(highspy.HighsModelStatus, status))
    x = variable("x", 0, 9)
    found = solve_program(program(x, x >= 2), Budget())
    assert (found.status, found.objective, found.bound) == (Status.FEASIBLE, 2, None)
    assert f"HiGHS broke off: {cause}" in caplog.text


def test_a_run_without_a_plan_names_the_breakdown_and_not_the_time(monkeypatch):
    monkeypatch.setattr(highspy.Highs, "run", lambda self: None)
    monkeypatch.setattr(highspy.Highs, "getModelStatus", lambda self: highspy.HighsModelStatus.kMemoryLimit)
    outcome = lintegrate.solve(Path(__file__).parents[2] / "datasets/tiny", "seq")
    assert outcome.plan is None and outcome.reason.startswith("HiGHS broke off: memory limit")


def test_gurobis_bound_counts_for_nothing_after_numerical_trouble(monkeypatch, caplog):
    gurobipy = pytest.importorskip("gurobipy")

    class Troubled(gurobipy.Model):
        Status = gurobipy.GRB.NUMERIC

    monkeypatch.setattr(gurobipy, "Model", Troubled)
    x = variable("x", 0, 9)
    found = solve_program(program(x, x >= 2), Budget(), Solver("gurobi"))
    assert (found.status, found.objective, found.bound) == (Status.FEASIBLE, 2, None)
    assert "Gurobi broke off: numerical trouble" in caplog.text
