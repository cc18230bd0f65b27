"""The baseline for timetabling: the textbook periodic model in CP-SAT, on shortest routes at the lower bounds."""

from __future__ import annotations

import json
import time
from pathlib import Path
from typing import TextIO

import click
import numpy as np
from ortools.sat.python import cp_model

from lintegrate.formats.dataset import read_dataset
from lintegrate.formats.lintim.writing.result_files import library_timetable_text
from lintegrate.passengers.estimates import least_lengths
from lintegrate.passengers.routing import shortest_route_loads
from lintegrate.process.budget import available_threads
from lintegrate.process.result import relative_gap
from lintegrate.transit.arrays import Floats
from lintegrate.transit.events import EventNetwork
from lintegrate.transit.plan import ROUTES


class _Trace(cp_model.CpSolverSolutionCallback):
    def __init__(self, file: TextIO, began: float, stages: str) -> None:
        super().__init__()
        self._file, self._began, self._stages = file, began, stages

    def on_solution_callback(self) -> None:
        news = {"seconds": time.monotonic() - self._began, "stages": self._stages, "objective": self.objective_value}
        print(json.dumps(news), file=self._file)


def _periodic_model(network: EventNetwork, loads: Floats, constant: float) -> tuple[cp_model.CpModel, list]:
    """A time per event, and a slack and a number of periods per activity that costs or restricts anything."""
    model, period, activities = cp_model.CpModel(), network.period, network.activities
    times = [model.new_int_var(0, period - 1, "") for _ in range(len(network.events))]
    spans = np.minimum(activities.upper - activities.lower, period - 1)
    slacks, chosen = [], np.flatnonzero((loads > 0) | (spans < period - 1))
    for activity in chosen:
        slacks.append(model.new_int_var(0, int(spans[activity]), ""))
        tension = times[activities.head[activity]] - times[activities.tail[activity]]
        periods = model.new_int_var(0, 2, "")
        model.add(tension + period * periods == int(activities.lower[activity]) % period + slacks[-1])
    model.minimize(cp_model.LinearExpr.weighted_sum(slacks, loads[chosen].tolist()) + constant)
    return model, times


@click.command(help=__doc__)
@click.argument("path", type=click.Path(exists=True, path_type=Path))
@click.option("--out", type=click.Path(path_type=Path), required=True)
@click.option("--trace", type=click.File("w"), required=True)
@click.option("--time-limit", type=float, required=True)
@click.option("--seed", type=int, default=0)
def main(path: Path, out: Path, trace: TextIO, time_limit: float, seed: int) -> None:
    began = time.monotonic() - time.process_time()
    dataset = read_dataset(path)
    plan, demand = dataset.read_plan(up_to=ROUTES), dataset.instance.demand
    assert plan.network is not None
    loads, constant = plan.loads, 0.0
    if demand is not None:
        lengths = least_lengths(dataset.instance, plan.network)
        loads = shortest_route_loads(plan.network, demand, lengths)
        constant = float(loads @ lengths)
    assert loads is not None
    model, times = _periodic_model(plan.network, loads, constant)
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = max(0.0, began + time_limit - time.monotonic())
    solver.parameters.num_workers, solver.parameters.random_seed = available_threads(), seed
    status = solver.solve(model, _Trace(trace, began, "3" if demand is None else "2-3"))
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        click.echo(json.dumps({"status": "no_solution"}))
        return
    out.mkdir(parents=True, exist_ok=True)
    timetable = np.array([solver.value(event) for event in times])
    (out / "Timetable.csv").write_text(library_timetable_text(plan.network, timetable))
    bound = solver.best_objective_bound
    block = {"stages": "3", "bound": bound, "gap": relative_gap(solver.objective_value, bound)}
    # A bound for fixed routes does not hold once passengers may reroute.
    click.echo(json.dumps({"status": "feasible", "blocks": [block] if demand is None else []}))


if __name__ == "__main__":
    main()
