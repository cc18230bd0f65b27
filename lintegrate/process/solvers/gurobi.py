"""Gurobi, through gurobipy."""

from __future__ import annotations

from typing import Any

import numpy as np

from lintegrate.process.solvers.job import Job, SolverUnusable, Unbounded, Verdict, finite


def solve(job: Job) -> Verdict:
    try:
        import gurobipy
    except ImportError as error:
        raise SolverUnusable("gurobipy is not installed; it comes with lintegrate[gurobi]") from error
    try:
        with gurobipy.Env(params={"OutputFlag": 0}) as environment, gurobipy.Model(env=environment) as model:
            return _run(model, gurobipy.GRB, job)
    except gurobipy.GurobiError as error:
        too_large = error.errno == gurobipy.GRB.Error.SIZE_LIMIT_EXCEEDED
        raise SolverUnusable("the model is too large for its licence" if too_large else str(error)) from error


def _run(model: Any, codes: Any, job: Job) -> Verdict:
    matrix = job.matrix
    kinds = np.where(matrix.integer, codes.INTEGER, codes.CONTINUOUS)
    columns = model.addMVar(len(matrix.cost), matrix.lower, matrix.upper, matrix.cost, kinds)
    has_upper = np.isfinite(matrix.row_upper)
    senses = np.where(matrix.row_lower == matrix.row_upper, "=", np.where(has_upper, "<", ">"))
    if len(senses):
        model.addMConstr(matrix.rows, columns, senses, np.where(has_upper, matrix.row_upper, matrix.row_lower))
    options = {"TimeLimit": job.seconds_left(), "MIPGap": job.gap, "Threads": job.budget.threads}
    options |= {"Seed": job.budget.seed % 2_000_000_000, "DualReductions": 0}  # tells unbounded from infeasible
    if job.nodes is not None:
        options["NodeLimit"] = job.nodes
    for name, value in options.items():
        model.setParam(name, value)
    if job.start is not None:
        columns.Start = job.start
    objective = None

    def watch(model: Any, where: int) -> None:
        nonlocal objective
        if where == codes.Callback.MIP:
            objective = finite(model.cbGet(codes.Callback.MIP_OBJBST))
            job.observe(objective, finite(model.cbGet(codes.Callback.MIP_OBJBND)))
        if not job.seconds_left(objective is not None):
            model.terminate()

    model.optimize(watch)
    if model.Status == codes.UNBOUNDED:
        raise Unbounded
    if model.Status == codes.INFEASIBLE:
        return Verdict(infeasible=True)
    values = np.array(columns.X) if model.SolCount else None
    if model.IsMIP:
        return Verdict(values, finite(getattr(model, "ObjBound", np.inf)))
    return Verdict(values, model.ObjVal if model.Status == codes.OPTIMAL else None)
