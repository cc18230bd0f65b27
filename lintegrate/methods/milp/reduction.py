"""What a known plan rules out before the program is built: frequencies and detours that cannot beat it."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import pulp

from lintegrate.blocks.block import Block
from lintegrate.blocks.bounds import travel_time_floor
from lintegrate.lines.program import Lines, Options, all_options
from lintegrate.process.budget import Budget
from lintegrate.process.result import PROOF_GAP
from lintegrate.process.solvers.adapter import solve_program
from lintegrate.process.solvers.call import strict
from lintegrate.process.solvers.program import Program
from lintegrate.transit.plan import LINES, TIMETABLE, VEHICLES
from lintegrate.vehicles.workload import Workload, vehicle_price

_NODES = 100
_TIME_SHARE = 0.1
_MOST_SECONDS = 5.0


@dataclass(frozen=True)
class Reduction:
    """What holds for every plan that is no worse than the known one.

    `floor` bounds the objective from below. `spare_travel_time` is how much all passengers together may travel
    longer than they would on the whole pool at lower bounds.
    """

    options: Options | None = None
    floor: float = 0.0
    spare_travel_time: float = math.inf


def reduce(block: Block, known: float, budget: Budget) -> Reduction:
    """What a plan with the objective `known` rules out. Without a plan, `known` is infinite."""
    travel = travel_time_floor(block)
    if not block.holds(LINES):
        return Reduction(floor=travel)
    budget = replace(strict(budget.share(_TIME_SHARE).at_most(_MOST_SECONDS)), gap=0.0)
    known += PROOF_GAP * (1 + abs(known))
    program = Program()
    lines = Lines(program, block.instance)
    lines.keep_edge_bounds()
    cost = _least_cost(program, block, lines)
    program.charge(cost)
    floor = travel + (solve_program(program.finished(), budget, nodes=_NODES).bound or 0.0)
    if math.isfinite(known):
        program.require("no_worse", cost <= known - travel)
    options = _possible_options(program, lines, budget) if block.holds(TIMETABLE) else all_options(block.instance)
    return Reduction(options, floor, (known - floor) / block.rates.travel_time if block.rates.travel_time else math.inf)


def _least_cost(program: Program, block: Block, lines: Lines) -> pulp.LpAffineExpression:
    """A lower bound on the block's objective without its travel time, in terms of the frequencies."""
    instance, pool = block.instance, block.instance.pool.values()
    if not block.holds(VEHICLES):
        return lines.total({line.id: block.rates.line_cost * line.cost for line in pool})
    workloads = {line.id: Workload.of_line(instance, line) for line in pool}
    busy = lines.total({line: workload.busy for line, workload in workloads.items()})
    cost = lines.total({line: workload.cost for line, workload in workloads.items()})
    vehicles = program.variable("vehicles", 0, instance.fleet.max_vehicles, whole=True)
    program.require("fleet_time", instance.period * vehicles >= busy)
    return block.rates.operating_cost * (vehicle_price(instance) * vehicles + cost)


def _possible_options(program: Program, lines: Lines, budget: Budget) -> Options:
    """Cuts each line's frequencies off at the highest that the program allows."""
    options = dict(lines.options)
    for line, allowed in lines.options.items():
        if len(allowed) > 1 and not budget.spent:
            program.problem.setObjective(-lines.frequency[line])
            bound = solve_program(program.problem, budget, nodes=_NODES).bound
            if bound is not None:
                options[line] = range(allowed.start, math.floor(1e-4 - bound) + 1, allowed.step)
    return options
