"""Stage 4 as a block: the schedule of the vehicle flow, and what that proves."""

from __future__ import annotations

from dataclasses import replace

from lintegrate.blocks.block import Block
from lintegrate.blocks.completion import with_vehicles
from lintegrate.blocks.infeasibility import why_no_schedule
from lintegrate.blocks.support import (
    CALL_RULES,
    NEW_LINES,
    OWN_DWELLS,
    PAPER_RULES,
    STOP_TURN_OVERS,
    TIME_SLICES,
    WAIT_AND_CROWDING,
    Support,
)
from lintegrate.process.result import BlockResult
from lintegrate.transit.plan import VEHICLES, Plan
from lintegrate.vehicles.costs import FleetCosts
from lintegrate.vehicles.flow import tries_all_orders
from lintegrate.vehicles.trips import trips_of

METHOD = "flow"
SUPPORT = Support(
    "The vehicle flow",
    frozenset({(VEHICLES, VEHICLES)}),
    follows=PAPER_RULES | OWN_DWELLS | CALL_RULES | STOP_TURN_OVERS | TIME_SLICES | WAIT_AND_CROWDING | NEW_LINES,
)
"""The rules for lines and passengers have had their effect once there are trips."""


def schedule_vehicles(block: Block) -> BlockResult[Plan]:
    """The flow proves its schedule the cheapest, or that there is none, if it tries all orders of the trips."""
    SUPPORT.require(block)
    instance, costs, trips = block.instance, FleetCosts(block.instance), trips_of(block.instance, block.earlier)
    plan = with_vehicles(instance, replace(block.earlier, trips=trips))
    if tries_all_orders(instance, trips):
        if plan is None:
            return block.infeasible(METHOD, why_no_schedule(instance, trips))
        return block.result(METHOD, plan, block.objective(plan))
    service = sum(costs.trip(trip.end - trip.start, trip.km) for trip in trips)
    result = block.result(METHOD, plan, service + costs.vehicle)
    reason = "No schedule was found: too many trips take no time to try all their orders. Use --method milp."
    return result if plan else replace(result, reason=reason)
