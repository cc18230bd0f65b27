"""Lower bounds that cost little and hold at any size."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Mapping

import numpy as np

from lintegrate.blocks.any_lines_bound import bound_for_any_lines
from lintegrate.blocks.block import Block
from lintegrate.blocks.empty_runs import add_empty_runs, has_empty_runs, least_fleet_with_empty_runs
from lintegrate.blocks.joint_bound import Departures, counts_wait, joint_bound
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
from lintegrate.lines.program import Lines, line_costs
from lintegrate.passengers.assignment import Assigner
from lintegrate.passengers.departures import IdealSpacing
from lintegrate.passengers.estimates import least_lengths, pool_travel_times
from lintegrate.passengers.hub_graph import HubGraph
from lintegrate.passengers.routing import travel_times
from lintegrate.process.budget import Budget
from lintegrate.process.solvers.adapter import Term
from lintegrate.process.solvers.call import briefly
from lintegrate.process.solvers.program import Program
from lintegrate.transit.arrays import Floats
from lintegrate.transit.demand import Demand
from lintegrate.transit.instance import Instance
from lintegrate.transit.plan import LINES, ROUTES, TIMETABLE
from lintegrate.transit.repetitions import with_all_repetitions
from lintegrate.vehicles.costs import FleetCosts
from lintegrate.vehicles.periodic import least_fleet_of_network
from lintegrate.vehicles.workload import Workload, vehicle_price

POOL_BOUND = Support(
    "The bound for the pool",
    ALL_STAGES,
    follows=PAPER_RULES | OWN_DWELLS | CALL_RULES | STOP_TURN_OVERS | TIME_SLICES | WAIT_AND_CROWDING,
    declines=NEW_LINES,
)
ANY_LINES_BOUND = Support(
    "The bound for any lines",
    ALL_STAGES,
    follows=PAPER_RULES | OWN_DWELLS | CALL_RULES | STOP_TURN_OVERS | TIME_SLICES | WAIT_AND_CROWDING | NEW_LINES,
)
"""Both leave out time slices and crowding, which only add to the cost."""

_LEAST_SECONDS_FOR_TURNAROUNDS = 0.3
"""With less time for the bound, the fleet is bounded by its workload alone."""
_SHARE_BESIDE_JOINT_BOUND = 0.2
_LEAST_SECONDS_PER_DRIVE = 2e-5
"""With less time than this for each edge of each pool line, the joint bound's program could hardly be built."""


def lower_bound(block: Block, budget: Budget) -> float:
    """A proved bound on the objective of a block that begins before stage 4. All activities are at lower bounds.

    Under a rule that the bound does not follow it is 0, as no cost is negative.
    """
    if (ANY_LINES_BOUND if block.designs_lines else POOL_BOUND).unfollowed(block):
        return 0.0
    if block.designs_lines:
        return bound_for_any_lines(block, budget)
    if not (block.holds(LINES) and counts_wait(block)):
        return _bound_term_by_term(block, budget)
    return max(_bound_term_by_term(block, budget.share(_SHARE_BESIDE_JOINT_BOUND)), _joint_bound(block, budget))


def _bound_term_by_term(block: Block, budget: Budget) -> float:
    instance, rates = block.instance, block.rates
    bound = travel_time_floor(block)
    if rates.line_cost:
        bound += rates.line_cost * _least_total(instance, line_costs(instance), budget)
    if rates.operating_cost and block.holds(LINES):
        bound += rates.operating_cost * _least_operating_cost(instance, budget)
    elif rates.operating_cost:
        vehicles = 0 if _is_hurried(budget) else least_fleet_of_network(instance, block.network)
        bound += rates.operating_cost * Workload.of_network(instance, block.network).least_cost(instance, vehicles)
    return bound


def _joint_bound(block: Block, budget: Budget) -> float:
    """The stage-1 program with the costs of the lines and their vehicles, and with the wait that they leave."""
    instance, rates = block.instance, block.rates
    pool = [line for line in instance.pool.values() if instance.frequency_options(line)[-1]]
    if not pool or budget.seconds_left < _LEAST_SECONDS_PER_DRIVE * sum(len(line.edges) for line in pool):
        return 0.0
    program = Program()
    lines = Lines(program, instance)
    lines.keep_edge_bounds()
    program.charge(rates.line_cost * lines.total(line_costs(instance)))
    if rates.operating_cost:
        program.charge(rates.operating_cost * _add_fleet(program, lines, instance))
    graph = HubGraph(instance, pool)
    frequencies = [lines.frequency[line.id] for line in pool]
    departures = Departures(graph.stop, graph.line, frequencies, graph.times_from_drives)
    floors = pool_travel_times(instance) + instance.passenger_rules.origin_wait * _least_waits(instance)
    return joint_bound(block, program, departures, floors, budget)


def _add_fleet(program: Program, lines: Lines, instance: Instance) -> Term:
    """Add the whole vehicles that the lines keep busy, and return a bound on f4."""
    workloads = {line.id: Workload.of_line(instance, line) for line in instance.pool.values()}
    busy = lines.total({line: each.busy for line, each in workloads.items()})
    if has_empty_runs(instance):
        busy += add_empty_runs(program, lines, instance)
    vehicles = program.variable("vehicles", 0, instance.fleet.max_vehicles, whole=True)
    program.require("fleet", instance.period * vehicles >= busy)
    ends = sorted({line.stops[end] for line in instance.pool.values() for end in (0, -1)})
    depot_runs = sum(float(FleetCosts(instance).depot_runs(ends, outward).cost.min()) for outward in (True, False))
    price = vehicle_price(instance) + (depot_runs if math.isfinite(depot_runs) else 0.0)
    return price * vehicles + lines.total({line: each.cost for line, each in workloads.items()})


def _least_operating_cost(instance: Instance, budget: Budget) -> float:
    """The better of two bounds: whole vehicles and trips each by themselves, or fractions of vehicles with trips."""
    workloads = {line.id: Workload.of_line(instance, line) for line in instance.pool.values()}
    price = vehicle_price(instance) / instance.period
    busy = _least_total(instance, {line: each.busy for line, each in workloads.items()}, budget)
    cost = _least_total(instance, {line: each.cost for line, each in workloads.items()}, budget)
    together = _least_total(instance, {line: price * each.busy + each.cost for line, each in workloads.items()}, budget)
    vehicles = 0 if _is_hurried(budget) else least_fleet_with_empty_runs(instance, briefly(budget))
    return max(Workload(busy, cost).least_cost(instance, vehicles), together)


def _is_hurried(budget: Budget) -> bool:
    return budget.spent or (budget.iterations is None and budget.seconds_left < _LEAST_SECONDS_FOR_TURNAROUNDS)


def _least_total(instance: Instance, costs: Mapping[int, float], budget: Budget) -> float:
    """A bound on Σ cost·frequency over all line concepts."""
    return max(cheapest_concept(instance, costs, briefly(budget)).bound or 0.0, 0.0)


def travel_time_floor(block: Block) -> float:
    """The objective's travel-time part if nobody waited longer than they must, and every line ran that may."""
    if not block.rates.travel_time or POOL_BOUND.unfollowed(block):
        return 0.0
    return block.rates.travel_time * _least_travel_time(block)


def _least_travel_time(block: Block) -> float:
    instance = block.instance
    wait_factor = instance.passenger_rules.origin_wait if block.departure_times_count else 0.0
    if block.first == LINES:
        waits = wait_factor * _least_waits(instance) if wait_factor else 0.0
        return _served_total(instance, pool_travel_times(instance) + waits)
    network = block.network
    lengths = block.route_lengths(network) if block.last == ROUTES else least_lengths(instance, network)
    if block.first == TIMETABLE or instance.demand is None:
        assert block.earlier.loads is not None
        return float(block.earlier.loads @ lengths)
    if not wait_factor:
        return _served_total(instance, travel_times(network, instance.demand, lengths))
    any_times, spacing = np.zeros(len(network.events), dtype=np.int64), IdealSpacing(wait_factor, network.period)
    network, any_times, original = with_all_repetitions(network, any_times)
    assigner = Assigner(network, instance.demand, instance.perception)
    return _served_total(instance, assigner.assign(lengths[original], any_times, spacing).costs)


def _least_waits(instance: Instance) -> Floats:
    """Each OD pair's mean wait if its origin had as many departures as any line concept allows, evenly spread."""
    offered: dict[tuple[int, int], list[tuple[int, int]]] = defaultdict(list)
    for line in instance.pool.values():
        ends = (line.stops[:-1] if forward else line.stops[1:] for forward in instance.directions)
        for way, passes in Counter(way for stops in ends for way in zip(stops, line.edges, strict=True)).items():
            offered[way].append((passes, instance.frequency_options(line)[-1]))
    departures: dict[int, float] = defaultdict(float)
    for (stop, edge), lines in offered.items():
        # An edge's bound counts a line once, however often it passes.
        by_edge = instance.ptn.edges[edge].max_frequency * max(passes for passes, _ in lines)
        departures[stop] += min(by_edge, sum(passes * frequency for passes, frequency in lines))
    most = np.array([departures[origin] for origin in (instance.demand or Demand.of()).origin.tolist()])
    return instance.period / (2 * np.clip(most, 1, instance.period))


def _served_total(instance: Instance, times: Floats) -> float:
    return instance.demand.total_time(times) if instance.demand else 0.0
