"""Lower bounds that cost little and hold at any size."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from lintegrate.blocks.block import Block
from lintegrate.lines.cheapest import cheapest_concept
from lintegrate.lines.program import line_costs
from lintegrate.passengers.estimates import least_lengths, pool_travel_times
from lintegrate.passengers.routing import travel_times
from lintegrate.process.budget import Budget
from lintegrate.process.solvers.call import strict
from lintegrate.transit.arrays import Floats
from lintegrate.transit.instance import Instance
from lintegrate.transit.plan import LINES, ROUTES, TIMETABLE
from lintegrate.vehicles.workload import Workload, vehicle_price

_CONCEPT_SECONDS = 1.0
_CONCEPT_GAP_IF_COUNTED = 0.01


def lower_bound(block: Block, budget: Budget) -> float:
    """A proved bound on the objective of a block that begins before stage 4. All activities are at lower bounds."""
    instance, rates = block.instance, block.rates
    bound = travel_time_floor(block)
    if rates.line_cost:
        bound += rates.line_cost * _least_total(instance, line_costs(instance), budget)
    if rates.operating_cost and block.holds(LINES):
        bound += rates.operating_cost * _least_operating_cost(instance, budget)
    elif rates.operating_cost:
        bound += rates.operating_cost * Workload.of_network(instance, block.network).least_cost(instance)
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
    if budget.iterations is None:
        budget = replace(budget.at_most(_CONCEPT_SECONDS), gap=0.0)
    else:
        budget = replace(budget, gap=_CONCEPT_GAP_IF_COUNTED)
    bound = cheapest_concept(instance, costs, strict(budget)).bound
    return max(bound or 0.0, 0.0)


def travel_time_floor(block: Block) -> float:
    """The objective's travel-time part if nobody waited longer than they must, and every line ran that may."""
    return block.rates.travel_time * _least_travel_time(block) if block.rates.travel_time else 0.0


def _least_travel_time(block: Block) -> float:
    instance = block.instance
    if block.first == LINES:
        return _served_total(instance, pool_travel_times(instance))
    network = block.network
    lengths = block.route_lengths(network) if block.last == ROUTES else least_lengths(instance, network)
    if block.first == TIMETABLE or instance.demand is None:
        assert block.earlier.loads is not None
        return float(block.earlier.loads @ lengths)
    return _served_total(instance, travel_times(network, instance.demand, lengths))


def _served_total(instance: Instance, times: Floats) -> float:
    return instance.demand.total_time(times) if instance.demand else 0.0
