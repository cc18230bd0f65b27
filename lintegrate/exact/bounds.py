"""Lower bounds that cost little and hold at any size."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from lintegrate.exact.scheduling import schedule_vehicles
from lintegrate.milp.floors import longest_counted_time, travel_time_floor
from lintegrate.process.budget import Budget
from lintegrate.transit.block import Block
from lintegrate.transit.instance import Instance
from lintegrate.transit.lines import Line
from lintegrate.transit.plan import LINES, VEHICLES

_CONCEPT_SECONDS = 1.0
_CONCEPT_GAP_IF_COUNTED = 0.01
_SOLVER_TOLERANCE = 1e-6


class Workload(NamedTuple):
    """What some runs ask of the fleet, whatever the timetable.

    `busy` is the vehicle time that they take in the last period of operation. `cost` is that of their trips, and of
    a turn-over after each one; the turn-over that a vehicle's last trip saves is taken off the vehicle's price.
    """

    busy: float
    cost: float

    @classmethod
    def of_run(cls, instance: Instance, duration: float, km: float) -> Workload:
        fleet = instance.fleet
        busy = min(duration + fleet.turn_over, longest_counted_time(instance))
        return cls(busy, fleet.periods * (fleet.service.cost(duration, km) + turn_over_cost(instance)))

    @classmethod
    def of_line(cls, instance: Instance, line: Line) -> Workload:
        """One unit of frequency, in every direction."""
        run = cls.of_run(instance, instance.least_duration(line), instance.line_km(line))
        return cls(*(len(instance.directions) * amount for amount in run))

    @classmethod
    def of_block(cls, block: Block) -> Workload:
        """All runs of a block whose lines are fixed."""
        instance, lower = block.instance, block.network.activities.lower
        runs = [
            cls.of_run(instance, int(lower[run.activities].sum()), instance.line_km(instance.pool[run.line]))
            for run in block.network.runs
        ]
        return cls(sum(run.busy for run in runs), sum(run.cost for run in runs))

    def least_fleet(self, instance: Instance) -> int:
        return math.ceil(self.busy / instance.period - _SOLVER_TOLERANCE)

    def least_cost(self, instance: Instance, vehicles: int = 0) -> float:
        """A bound on f4 for schedules with at least this many vehicles."""
        return self.cost + vehicle_price(instance) * max(vehicles, self.least_fleet(instance))


def lower_bound(block: Block, budget: Budget) -> float:
    """A proved bound on the block's objective, with every activity at its lower bound."""
    instance, rates = block.instance, block.rates
    if block.first == VEHICLES:
        return schedule_vehicles(block).bound or 0.0
    bound = travel_time_floor(block)
    if rates.line_cost:
        bound += rates.line_cost * _least_total(instance, {id: line.cost for id, line in instance.pool.items()}, budget)
    if rates.operating_cost and block.holds(LINES):
        bound += rates.operating_cost * _least_operating_cost(instance, budget)
    elif rates.operating_cost:
        bound += rates.operating_cost * Workload.of_block(block).least_cost(instance)
    return bound


def _least_operating_cost(instance: Instance, budget: Budget) -> float:
    """The better of two bounds: whole vehicles and trips each by themselves, or fractions of vehicles with trips."""
    workloads = {line.id: Workload.of_line(instance, line) for line in instance.pool.values()}
    price = vehicle_price(instance) / instance.period
    busy = _least_total(instance, {line: each.busy for line, each in workloads.items()}, budget)
    cost = _least_total(instance, {line: each.cost for line, each in workloads.items()}, budget)
    together = _least_total(instance, {line: price * each.busy + each.cost for line, each in workloads.items()}, budget)
    return max(Workload(busy, cost).least_cost(instance), together)


def _least_total(instance: Instance, costs: Mapping[int, float], budget: Budget) -> float:
    """A bound on Σ cost·frequency over all line concepts."""
    from lintegrate.milp.line_concepts import cheapest_concept

    if budget.iterations is None:
        budget = replace(budget.at_most(_CONCEPT_SECONDS), gap=0.0)
    else:
        budget = replace(budget, gap=_CONCEPT_GAP_IF_COUNTED)
    bound = cheapest_concept(instance, costs, replace(budget, last_deadline=budget.deadline)).bound
    return max(bound or 0.0, 0.0)


def turn_over_cost(instance: Instance) -> float:
    return min(instance.fleet.empty.per_time_unit * instance.fleet.turn_over, instance.fleet.vehicle_cost)


def vehicle_price(instance: Instance) -> float:
    return instance.fleet.vehicle_cost - turn_over_cost(instance)
