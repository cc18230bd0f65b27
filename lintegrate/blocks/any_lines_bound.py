"""A lower bound for a block that may design lines. It knows only how often each edge is driven, and not by what."""

from __future__ import annotations

import math
from collections import Counter
from functools import partial

import numpy as np

from lintegrate.blocks.block import Block
from lintegrate.blocks.joint_bound import Departures, counts_wait, joint_bound
from lintegrate.blocks.new_lines import PtnJourneys, drivable_edges, ptn_travel_times, reachable_demand
from lintegrate.process.budget import Budget
from lintegrate.process.solvers.program import Program, weighted_sum
from lintegrate.transit.arrays import Floats
from lintegrate.transit.demand import Demand
from lintegrate.transit.graphs import spanning_forest
from lintegrate.transit.instance import Instance
from lintegrate.transit.plan import LINES
from lintegrate.transit.ptn import Edge
from lintegrate.vehicles.costs import FleetCosts
from lintegrate.vehicles.workload import Workload, longest_counted_time, turn_over_cost, vehicle_price


def bound_for_any_lines(block: Block, budget: Budget) -> float:
    """Passengers take their shortest paths in the PTN, on edges that keep their bounds and connect all OD pairs.

    The costs of lines are left out, since those of the pool follow no formula.
    """
    if block.last == LINES:
        return 0.0
    instance, rates = block.instance, block.rates
    edges = [instance.ptn.edges[edge] for edge in drivable_edges(instance)]
    busy, cost = _workloads(instance, edges)
    least = Workload(*map(partial(_least_total, instance, edges), (busy, cost)))
    floors = ptn_travel_times(instance)
    bound = rates.travel_time * (instance.demand or Demand.of()).total_time(floors)
    bound += rates.operating_cost * least.least_cost(instance)
    if not counts_wait(block) or budget.spent:
        return bound

    program, passes = Program(), _most_passes(instance)
    most = [edge.max_frequency * passes[edge.id] for edge in edges]
    driven = [
        program.variable("driven", edge.min_frequency, limit if math.isfinite(limit) else None, whole=True)
        for edge, limit in zip(edges, most, strict=True)
    ]
    vehicles = program.variable("vehicles", least.least_fleet(instance), whole=True)
    total_cost = weighted_sum(zip(cost, driven, strict=True))
    program.require("fleet", instance.period * vehicles >= weighted_sum(zip(busy, driven, strict=True)))
    program.require("connected", total_cost >= least.cost)
    program.charge(rates.operating_cost * (total_cost + vehicle_price(instance) * vehicles))
    journeys = PtnJourneys(instance)
    service = np.searchsorted([edge.id for edge in edges], journeys.arcs.edge)
    departures = Departures(journeys.arcs.tail, service, driven, journeys.times_from_arcs)
    return max(bound, joint_bound(block, program, departures, floors, budget))


def _workloads(instance: Instance, edges: list[Edge]) -> tuple[Floats, Floats]:
    """What driving each edge once a period, in every direction, adds to `Workload.busy` and to `Workload.cost`.

    Each drive is followed by a dwell or by a turn-over, and is charged for the lesser of the two.
    """
    rules, costs = instance.timetabling, FleetCosts(instance)
    dwell = min(each.lower for each in (rules.dwell, *rules.dwell_by_stop.values(), *rules.dwell_by_line.values()))
    lower, km = np.array([(edge.lower, edge.km) for edge in edges], dtype=float).reshape(-1, 2).T
    pause = min(dwell, instance.fleet.least_turn_over)
    cost = costs.run(lower, km) + min(costs.run(dwell, 0.0), instance.fleet.periods * turn_over_cost(instance))
    # Of a very long run only a part counts as busy time. A new line visits no stop twice, which limits its length.
    most_stops = min(len(instance.ptn.stops), instance.design_rules.most_stops or len(instance.ptn.stops))
    of_pool = (costs.busy_time(instance.least_duration(line)) for line in instance.pool.values())
    longest = max([1, np.sort(lower + pause)[::-1][: most_stops - 1].sum(), *of_pool])
    busy = (lower + pause) * min(1.0, longest_counted_time(instance) / longest)
    return len(instance.directions) * busy, len(instance.directions) * cost


def _least_total(instance: Instance, edges: list[Edge], rates: Floats) -> float:
    """A bound on Σ rate·frequency over the edges, if they keep their lower bounds and join the ends of each OD pair.

    The edges that join the pairs, with a cheapest forest that has the pairs as free links, span the PTN. So they cost
    at least as much as a cheapest spanning forest of the PTN, less that other forest.
    """
    ptn, demand, needed = instance.ptn, reachable_demand(instance), np.array([edge.min_frequency for edge in edges])
    left = ptn.nodes(np.append([edge.left for edge in edges], demand.origin))
    right = ptn.nodes(np.append([edge.right for edge in edges], demand.destination))
    prices = np.append(np.where(needed > 0, 0.0, rates), np.zeros(len(demand)))

    def forest(count: int) -> float:
        return float(prices[spanning_forest(left[:count], right[:count], prices[:count], len(ptn.stops)).arc].sum())

    return float((needed * rates).sum()) + (forest(len(edges)) - forest(len(prices)) if demand else 0.0)


def _most_passes(instance: Instance) -> dict[int, int]:
    """How often one line can drive along each edge. An edge's upper bound counts the line only once."""
    most = dict.fromkeys(instance.ptn.edges, 1)
    for line in instance.pool.values():
        most |= {edge: max(most[edge], passes) for edge, passes in Counter(line.edges).items()}
    return most
