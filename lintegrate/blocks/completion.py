"""Fills in the decisions that follow exactly from others: routes from lengths, vehicles from a timetable."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from lintegrate.blocks.block import Block
from lintegrate.lines.construction import build_event_network
from lintegrate.passengers.estimates import servable_demand
from lintegrate.passengers.figures import passenger_cost
from lintegrate.passengers.routing import shortest_route_loads, spread_route_loads
from lintegrate.process.budget import Budget
from lintegrate.timetables.clock import rotations
from lintegrate.transit.events import Kind
from lintegrate.transit.instance import Instance
from lintegrate.transit.plan import LINES, ROUTES, TIMETABLE, VEHICLES, Plan
from lintegrate.vehicles.costs import FleetCosts
from lintegrate.vehicles.flow import cheapest_tours
from lintegrate.vehicles.trips import trips_of


def completed(block: Block, plan: Plan) -> Plan | None:
    """The block's best plan with this plan's lines and timetable, or `None` if no vehicles can run it.

    A method only has to decide the lines and the times. The routes and the vehicles follow from those exactly.
    """
    if block.last == LINES:
        return plan.up_to(LINES)
    if block.first < VEHICLES:
        plan = with_routes(block, plan)
    return with_vehicles(block.instance, plan) if block.holds(VEHICLES) else plan


def with_routes(block: Block, plan: Plan) -> Plan:
    """The plan without vehicles, with its network, and with new routes if the block chooses them."""
    instance, demand, loads = block.instance, block.instance.demand, plan.loads
    network = plan.network or build_event_network(instance, plan.frequencies or {})
    timetable = plan.timetable if block.holds(TIMETABLE) else None
    if block.holds(ROUTES) and demand is not None:
        if timetable is None:
            loads = spread_route_loads(network, demand, block.route_lengths(network))
        elif block.departure_times_count:
            loads = passenger_cost(instance, network, timetable).loads
        else:
            lengths = network.perceived(network.durations(timetable), instance.perception)
            loads = shortest_route_loads(network, demand, lengths)
    return Plan(plan.frequencies, network, loads, timetable, new_lines=plan.new_lines)


def with_vehicles(instance: Instance, plan: Plan) -> Plan | None:
    """The plan with the cheapest schedule for its given trips or its timetable, or `None` if there is none."""
    trips = trips_of(instance, plan)
    tours = cheapest_tours(instance, trips)
    return None if tours is None else replace(plan, trips=trips, tours=tours)


def best_rotation(block: Block, plan: Plan, budget: Budget, most: int | None = None) -> Plan | None:
    """The block's best plan among the rotations of a plan that has its routes. At most `most` of them are tried."""
    if not block.holds(VEHICLES):
        return plan
    assert plan.network is not None and plan.timetable is not None
    plans = [plan if plan.tours is not None else with_vehicles(block.instance, plan)]
    for timetable in rotations(block.instance, plan.network, plan.timetable, most):
        if budget.spent:
            break
        plans.append(with_vehicles(block.instance, replace(plan.up_to(ROUTES), timetable=timetable)))
    costs = FleetCosts(block.instance)  # Passengers do not notice a rotation, so only the vehicles are compared.
    return min(filter(None, plans), key=lambda each: costs.total(each.trips or (), each.tours or ()), default=None)


def passengers_served(plan: Plan) -> float:
    """The number of journeys in a plan's loads. A journey has one drive more than it has waits and changes."""
    assert plan.network is not None and plan.loads is not None
    drives = plan.network.activities.kind == Kind.DRIVE
    return float(plan.loads[drives].sum() - plan.loads[~drives].sum())


def serves_demand(block: Block, plan: Plan) -> bool:
    """Whether the plan carries everyone that the block must serve."""
    if not (block.holds(LINES) and block.holds(ROUTES)) or block.instance.demand is None:
        return True
    boarded, demand = passengers_served(plan), block.instance.demand
    tolerance = np.min(demand.passengers, initial=1.0) / 2
    return bool(boarded > demand.total - tolerance or boarded > servable_demand(block.instance).total - tolerance)
