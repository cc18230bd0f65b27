"""A bound on the fleet of any line concept in a directed PTN, where lines do not bring their vehicles back."""

from __future__ import annotations

from collections import defaultdict

import pulp

from lintegrate.lines.program import Lines
from lintegrate.process.budget import Budget
from lintegrate.process.solvers.adapter import Term, solve_program
from lintegrate.process.solvers.program import Program
from lintegrate.transit.instance import Instance
from lintegrate.vehicles.periodic import PeriodicFleet
from lintegrate.vehicles.workload import Workload

_MOST_NODES = 200


def least_fleet_with_empty_runs(instance: Instance, budget: Budget) -> int:
    """A bound on the vehicles for every line concept of the pool. It is 0 where none is proved.

    The stage-1 program minimises the vehicle time, with empty runs that let as many leave each stop as reach it.
    """
    if not has_empty_runs(instance):
        return 0
    program = Program()
    lines = Lines(program, instance)
    lines.keep_edge_bounds()
    program.charge(lines.total({line.id: Workload.of_line(instance, line).busy for line in instance.pool.values()}))
    program.charge(add_empty_runs(program, lines, instance))
    busy = solve_program(program.finished(), budget, nodes=_MOST_NODES).bound
    return Workload(max(busy or 0.0, 0.0), 0.0).least_fleet(instance)


def has_empty_runs(instance: Instance) -> bool:
    """Whether the fleet is proved to need the time of `add_empty_runs` on top of that of the lines."""
    if not instance.ptn.directed:
        return False
    pool = [line for line in instance.pool.values() if instance.frequency_options(line)[-1]]
    origins, destinations = [line.stops[0] for line in pool], [line.stops[-1] for line in pool]
    return PeriodicFleet(instance, origins, destinations, list(map(instance.least_duration, pool))).applies


def add_empty_runs(program: Program, lines: Lines, instance: Instance) -> Term:
    """Add the empty runs that let as many vehicles leave each stop as reach it, and return their time."""
    times = []
    surplus: dict[int, list[Term]] = defaultdict(list)
    for line in instance.pool.values():
        surplus[line.stops[0]].append(-lines.frequency[line.id])
        surplus[line.stops[-1]].append(lines.frequency[line.id])
    for edge in instance.ptn.edges.values():
        empty_runs = program.variable("empty_runs")
        times.append(edge.lower * empty_runs)
        surplus[edge.left].append(-empty_runs)
        surplus[edge.right].append(empty_runs)
    for terms in surplus.values():
        program.require("balance", pulp.lpSum(terms) == 0)
    return pulp.lpSum(times)
