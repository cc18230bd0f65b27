"""Why a block that was proved to have no plan has none."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lintegrate.blocks.block import Block
from lintegrate.lines.cheapest import cheapest_concept
from lintegrate.process.budget import Budget
from lintegrate.timetables.feasibility import first_timetable
from lintegrate.transit.events import EventNetwork
from lintegrate.transit.instance import Instance
from lintegrate.transit.plan import LINES, ROUTES, VEHICLES
from lintegrate.transit.trips import Trip
from lintegrate.vehicles.costs import FleetCosts
from lintegrate.vehicles.flow import cheapest_tours
from lintegrate.vehicles.trips import terminals_of, trips_of

_OUT_OF_REACH = "Some trips cannot be reached from the depot at stop {depot}, or have no way back to it."


def depot_serves(instance: Instance, network: EventNetwork) -> bool:
    """Whether vehicles can get to every run and back from it. No timetable changes that."""
    costs, (starts, ends) = FleetCosts(instance), terminals_of(network)
    return bool(
        np.isfinite(costs.depot_runs(starts, outward=True).time + costs.depot_runs(ends, outward=False).time).all()
    )


def why_no_schedule(instance: Instance, trips: Sequence[Trip]) -> str:
    """The sentence that explains why these trips have no vehicle schedule."""
    fleet = instance.fleet
    if cheapest_tours(replace(instance, fleet=replace(fleet, max_vehicles=None)), trips):
        return f"This timetable cannot be run with {fleet.max_vehicles} vehicles."
    return _OUT_OF_REACH.format(depot=fleet.depot)


def why_no_plan(block: Block, budget: Budget) -> str:
    """The sentences that name the rules which cannot be kept together, and what the planner can do about it."""
    instance, fleet = block.instance, block.instance.fleet
    if block.first == VEHICLES:
        return why_no_schedule(instance, trips_of(instance, block.earlier))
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
