"""Why a block has no plan, in the planner's words."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lintegrate.blocks.block import Block
from lintegrate.blocks.support import (
    ALL_STAGES,
    CALL_RULES,
    NEW_LINES,
    OWN_DWELLS,
    PAPER_RULES,
    STOP_TURN_OVERS,
    TIME_SLICES,
    WAIT_AND_CROWDING,
    Support,
)
from lintegrate.lines.cheapest import cheapest_concept
from lintegrate.process.budget import Budget
from lintegrate.process.solvers.call import strict
from lintegrate.timetables.feasibility import first_timetable
from lintegrate.transit.events import EventNetwork
from lintegrate.transit.instance import Instance
from lintegrate.transit.plan import LINES, ROUTES, VEHICLES
from lintegrate.transit.trips import Trip
from lintegrate.vehicles.costs import FleetCosts
from lintegrate.vehicles.flow import cheapest_tours
from lintegrate.vehicles.trips import terminals_of, trips_of
from lintegrate.vehicles.workload import Workload

FLEET_BOUND = Support(
    "The bound on the fleet",
    ALL_STAGES,
    follows=PAPER_RULES | OWN_DWELLS | CALL_RULES | STOP_TURN_OVERS | TIME_SLICES | WAIT_AND_CROWDING,
    declines=NEW_LINES,
)

_OUT_OF_REACH = "Some trips cannot be reached from the depot at stop {depot}, or have no way back to it."
_FLEET_BOUND_SECONDS = 2.0
_FLEET_BOUND_GAP = 0.001


def why_too_few_vehicles(block: Block, budget: Budget) -> str:
    """The sentences that say so if the runs alone need more vehicles than are allowed, and else an empty text.

    This takes a moment at any size. An empty text does not promise a plan.
    """
    instance, cap = block.instance, block.instance.fleet.max_vehicles
    if cap is None or not block.holds(VEHICLES) or block.first == VEHICLES or FLEET_BOUND.unfollowed(block):
        return ""
    if block.holds(LINES):
        busy = {line.id: Workload.of_line(instance, line).busy for line in instance.pool.values()}
        quick = strict(replace(budget.share(0.2).paced(_FLEET_BOUND_SECONDS), gap=_FLEET_BOUND_GAP))
        least = Workload(cheapest_concept(instance, busy, quick).bound or 0.0, 0.0).least_fleet(instance)
        subject, remedy = "Every line concept within the frequency bounds needs", "lower the bounds in Load.giv"
    else:
        least = Workload.of_network(instance, block.network).least_fleet(instance)
        subject, remedy = "Every timetable of these lines needs", "run fewer lines"
    if least <= cap:
        return ""
    return (
        f"{subject} at least {least} vehicles, so none can be run with a fleet of {cap}. "
        f"Allow more vehicles, at least {least}, or {remedy}."
    )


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
    if instance.line_rules.max_lines is not None:
        needs.append(f"keeps to --max-lines {instance.line_rules.max_lines}")
        remedy += ", or allow more lines"
    return f"No line concept within the frequency bounds {' and '.join(needs)}. {remedy}."
