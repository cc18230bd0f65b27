"""Fills in the decisions that follow exactly from others: routes from lengths, vehicles from a timetable."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from lintegrate.exact.vehicles import cheapest_tours
from lintegrate.transit.arrays import Ints
from lintegrate.transit.block import Block
from lintegrate.transit.construction import build_event_network
from lintegrate.transit.estimates import servable_demand
from lintegrate.transit.events import Kind
from lintegrate.transit.instance import Instance
from lintegrate.transit.plan import LINES, ROUTES, VEHICLES, Plan
from lintegrate.transit.routing import shortest_route_loads, spread_route_loads
from lintegrate.transit.trips import Trip, roll_out


def plan_of_lines(block: Block, plan: Plan) -> Plan:
    """The plan with everyone on a shortest route before there is a timetable. Fixed weights stay."""
    network = plan.network or build_event_network(block.instance, plan.frequencies or {})
    demand = block.instance.demand
    loads = plan.loads if demand is None else spread_route_loads(network, demand, block.route_lengths(network))
    return Plan(plan.frequencies, network, loads)


def plan_of_timetable(block: Block, plan: Plan, timetable: Ints) -> Plan | None:
    """The block's best plan with this timetable on the plan's network; `None` if no vehicles can run it."""
    network, instance, loads = plan.network, block.instance, plan.loads
    assert network is not None
    if block.holds(ROUTES) and instance.demand is not None:
        lengths = network.perceived(network.durations(timetable), instance.perception)
        loads = shortest_route_loads(network, instance.demand, lengths)
    plan = Plan(plan.frequencies, network, loads, timetable)
    return with_vehicles(instance, plan) if block.holds(VEHICLES) else plan


def trips_of(instance: Instance, plan: Plan) -> tuple[Trip, ...]:
    """The plan's given trips, or else those of its timetable."""
    if plan.trips is not None:
        return plan.trips
    assert plan.network is not None and plan.timetable is not None
    return roll_out(instance, plan.network, plan.timetable)


def with_vehicles(instance: Instance, plan: Plan) -> Plan | None:
    """The plan with the cheapest schedule for its given trips or its timetable; `None` if there is none."""
    trips = trips_of(instance, plan)
    tours = cheapest_tours(instance, trips)
    return None if tours is None else replace(plan, trips=trips, tours=tours)


def serves_demand(block: Block, plan: Plan) -> bool:
    """Whether the plan carries everyone that the block must serve."""
    if not (block.holds(LINES) and block.holds(ROUTES)) or block.instance.demand is None:
        return True
    assert plan.network is not None and plan.loads is not None
    drives = plan.network.activities.kind == Kind.DRIVE
    boarded = plan.loads[drives].sum() - plan.loads[~drives].sum()
    demand = block.instance.demand
    tolerance = np.min(demand.passengers, initial=1.0) / 2
    return bool(boarded > demand.total - tolerance or boarded > servable_demand(block.instance).total - tolerance)
