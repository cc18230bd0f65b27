"""Stage 4 as a block: the schedule of the vehicle flow, and what that proves."""

from __future__ import annotations

from dataclasses import replace

from lintegrate.exact.completion import trips_of, with_vehicles
from lintegrate.exact.infeasibility import why_no_schedule
from lintegrate.exact.vehicles import tries_all_orders
from lintegrate.process.result import BlockResult
from lintegrate.transit.block import Block
from lintegrate.transit.plan import Plan

METHOD = "flow"


def schedule_vehicles(block: Block) -> BlockResult[Plan]:
    """The flow proves its schedule the cheapest, or that there is none, if it tries all orders of the trips."""
    instance, fleet, trips = block.instance, block.instance.fleet, trips_of(block.instance, block.earlier)
    plan = with_vehicles(instance, replace(block.earlier, trips=trips))
    if tries_all_orders(instance, trips):
        if plan is None:
            return block.infeasible(METHOD, why_no_schedule(instance, trips))
        return block.result(METHOD, plan, block.objective(plan))
    service = sum(fleet.service.cost(trip.end - trip.start, trip.km) for trip in trips)
    result = block.result(METHOD, plan, service + fleet.vehicle_cost)
    reason = "No schedule was found: too many trips take no time to try all their orders. Use --method milp."
    return result if plan else replace(result, reason=reason)
