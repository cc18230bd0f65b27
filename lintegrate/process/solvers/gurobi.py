"""Gurobi, through gurobipy."""

from __future__ import annotations

from typing import Any

import numpy as np

from lintegrate.process.solvers.call import SolverCall, SolverResult, SolverUnusable, Unbounded, finite


def solve(call: SolverCall) -> SolverResult:
    """Run Gurobi in this process. Trouble with its licence is raised as `SolverUnusable`."""
    try:
        import gurobipy
    except ImportError as error:
        raise SolverUnusable("gurobipy is not installed; it comes with lintegrate[gurobi]") from error
    try:
        with gurobipy.Env(params={"OutputFlag": 0}) as environment, gurobipy.Model(env=environment) as model:
            return _run(model, gurobipy.GRB, call)
    except gurobipy.GurobiError as error:
        too_large = error.errno == gurobipy.GRB.Error.SIZE_LIMIT_EXCEEDED
        raise SolverUnusable("the model is too large for its licence" if too_large else str(error)) from error


def _run(model: Any, codes: Any, call: SolverCall) -> SolverResult:
    matrix = call.matrix
    kinds = np.where(matrix.integer, codes.INTEGER, codes.CONTINUOUS)
    columns = model.addMVar(len(matrix.cost), matrix.lower, matrix.upper, matrix.cost, kinds)
    has_upper = np.isfinite(matrix.row_upper)
    senses = np.where(matrix.row_lower == matrix.row_upper, "=", np.where(has_upper, "<", ">"))
    if len(senses):
        model.addMConstr(matrix.rows, columns, senses, np.where(has_upper, matrix.row_upper, matrix.row_lower))
    options = {"TimeLimit": call.seconds_left(), "MIPGap": call.gap, "Threads": call.budget.threads}
    options |= {"Seed": call.budget.seed % 2_000_000_000, "DualReductions": 0}  # tells unbounded from infeasible
    if call.nodes is not None:
        options["NodeLimit"] = call.nodes
    for name, value in options.items():
        model.setParam(name, value)
    if call.start is not None:
        columns.Start = call.start
    objective = None

    def on_progress(model: Any, where: int) -> None:
        nonlocal objective
        if where == codes.Callback.MIP:
            objective = finite(model.cbGet(codes.Callback.MIP_OBJBST))
            call.observe(objective, finite(model.cbGet(codes.Callback.MIP_OBJBND)))
        if not call.seconds_left(objective is not None):
            model.terminate()

    model.optimize(on_progress)
    if model.Status == codes.UNBOUNDED:
        raise Unbounded
    if model.Status == codes.INFEASIBLE:
        return SolverResult(infeasible=True)
    values = np.array(columns.X) if model.SolCount else None
    if model.Status not in (codes.OPTIMAL, codes.TIME_LIMIT, codes.NODE_LIMIT, codes.INTERRUPTED):
        causes = {codes.NUMERIC: "numerical trouble", codes.MEM_LIMIT: "memory limit reached"}
        return SolverResult(values, breakdown=causes.get(model.Status, f"status {model.Status}"))
    if model.IsMIP:
        return SolverResult(values, finite(getattr(model, "ObjBound", np.inf)))
    return SolverResult(values, model.ObjVal if model.Status == codes.OPTIMAL else None)
