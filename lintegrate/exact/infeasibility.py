"""Why a block that was proved to have no plan has none."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lintegrate.exact.feasibility import first_timetable
from lintegrate.exact.vehicles import cheapest_tours
from lintegrate.process.budget import Budget
from lintegrate.transit.block import Block
from lintegrate.transit.events import EventNetwork
from lintegrate.transit.instance import Instance
from lintegrate.transit.plan import LINES, ROUTES, VEHICLES
from lintegrate.transit.trips import Trip, depot_runs

_OUT_OF_REACH = "Some trips cannot be reached from the depot at stop {depot}, or have no way back to it."


def depot_serves(instance: Instance, network: EventNetwork) -> bool:
    """Whether vehicles can get to every run and back from it. No timetable changes that."""
    starts, ends = ([int(network.events.stop[run.events[end]]) for run in network.runs] for end in (0, -1))
    times = depot_runs(instance, starts, outward=True)[0] + depot_runs(instance, ends, outward=False)[0]
    return bool(np.isfinite(times).all())


def why_no_schedule(instance: Instance, trips: Sequence[Trip]) -> str:
    fleet = instance.fleet
    if cheapest_tours(replace(instance, fleet=replace(fleet, max_vehicles=None)), trips):
        return f"This timetable cannot be run with {fleet.max_vehicles} vehicles."
    return _OUT_OF_REACH.format(depot=fleet.depot)


def why_no_plan(block: Block, budget: Budget) -> str:
    instance, fleet = block.instance, block.instance.fleet
    if block.holds(LINES):
        return _why_no_lines(block, budget)
    if block.holds(VEHICLES) and not depot_serves(instance, block.network):
        return _OUT_OF_REACH.format(depot=fleet.depot)
    first = first_timetable(instance, block.network, budget)
    if first.conflict:
        return first.conflict
    if block.holds(VEHICLES) and fleet.max_vehicles is not None:
        return f"No timetable of these lines can be run with a fleet of {fleet.max_vehicles}. Allow more vehicles."
    return "No timetable keeps the bounds of all activities. Widen them, or run fewer lines."


def _why_no_lines(block: Block, budget: Budget) -> str:
    from lintegrate.milp.line_concepts import cheapest_concept

    instance, fleet = block.instance, block.instance.fleet
    if reason := cheapest_concept(instance, dict.fromkeys(instance.pool, 0.0), budget).reason:
        return reason
    needs, remedy = ["serves all passengers that the pool can"], "Widen the bounds in Load.giv"
    if block.last > ROUTES:
        needs.append("has a feasible timetable")
    if block.holds(VEHICLES) and fleet.depot is not None:
        needs.append(f"can be reached from the depot at stop {fleet.depot}")
    if block.holds(VEHICLES) and fleet.max_vehicles is not None:
        needs.append(f"can be run with a fleet of {fleet.max_vehicles}")
        remedy = "Allow more vehicles, or widen the bounds in Load.giv"
    return f"No line concept within the frequency bounds {' and '.join(needs)}. {remedy}."
