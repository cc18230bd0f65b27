"""What all annealing chains on one event-activity network share."""

from __future__ import annotations

import math

import numpy as np

from lintegrate.blocks.block import Block
from lintegrate.methods.search.timetable.circulation import Circulation
from lintegrate.methods.search.timetable.graph import contract
from lintegrate.methods.search.timetable.state import Services
from lintegrate.methods.search.timetable.waiting import Waiting
from lintegrate.passengers.router import Router
from lintegrate.transit.arrays import group_starts
from lintegrate.transit.demand import Demand
from lintegrate.transit.plan import ROUTES, VEHICLES, Plan
from lintegrate.vehicles.costs import FleetCosts

_MOVES_PER_SERVICE, _MOVES_PER_SERVICE_IF_FIXED = 8, 30
"""In a batch, which is the moves between two routings of all passengers."""
_BATCHES_PER_ASSIGNMENT = 3
"""If passengers wait at their origin, routing them takes longer and the moves are quicker, so it is done less often."""
_MOST_RUNS_TO_MATCH_EVERY_MOVE = 200
_MOST_MOVES_PER_STEP = 2000
"""A step is the moves between two matchings of the turnarounds, and between two looks at the clock."""


class TimetableProblem:
    """The block on the lines of `plan`, from its feasible timetable. Passengers keep their loads unless it reroutes."""

    def __init__(self, block: Block, plan: Plan) -> None:
        instance, network = block.instance, plan.network
        assert network is not None and plan.timetable is not None
        self.block, self.plan, self.network = block, plan.up_to(ROUTES), network
        self.costs, self.periods = FleetCosts(instance), instance.fleet.periods
        self.graph = graph = contract(instance, network, plan.timetable)
        order, services = np.argsort(graph.service, kind="stable"), len(graph.partner)
        first_node = group_starts(graph.service[order], services)
        self.services = Services(graph.service, first_node, order, graph.partner, np.zeros(services))

        self.reroutes = block.holds(ROUTES) and bool(instance.demand) and block.rates.travel_time > 0
        self.router = Router(network, (self.reroutes and instance.demand) or Demand.of(), instance.perception)
        self.loads = self.router.route(self.router.legs.least) if plan.loads is None else plan.loads
        self.waiting: Waiting | None = None
        if self.reroutes and block.departure_times_count and instance.demand:
            if plan.loads is not None:
                self.router.route(self.router.legs.least)
            self.waiting = Waiting.of(instance, network, graph, instance.demand.where(np.isfinite(self.router.times)))

        runs = network.runs if block.holds(VEHICLES) else ()
        self.circulation = Circulation(instance, graph, runs, network.events.stop)
        rides = np.concatenate([np.zeros(0, dtype=np.int64), *(run.activities for run in runs)])
        self.runs_on = np.bincount(rides, minlength=len(network.activities))
        self.km = float(sum(instance.line_km(instance.pool[run.line]) for run in runs))
        self.vehicle_price = block.rates.operating_cost * self.costs.vehicle
        self.max_vehicles = instance.fleet.max_vehicles if block.holds(VEHICLES) else None
        self.line_cost = block.line_cost(plan.frequencies or {})

        self.heat = self._heat()
        self.has_vehicles = bool(runs)
        self.matches_every_move = 0 < len(runs) <= _MOST_RUNS_TO_MATCH_EVERY_MOVE and graph.shifts_freely
        self.batch_moves = max(services, 10) * (
            _MOVES_PER_SERVICE if self.reroutes or runs else _MOVES_PER_SERVICE_IF_FIXED
        )
        self.routing_moves = self.batch_moves * (_BATCHES_PER_ASSIGNMENT if self.waiting else 1)
        self.step_moves = math.ceil(self.batch_moves / max(2, math.ceil(self.batch_moves / _MOST_MOVES_PER_STEP)))

    def _heat(self) -> float:
        """The scale of the temperatures: the cost of delaying an average service's changes by T/60."""
        rates, between = self.block.rates, ~self.graph.is_tight[: len(self.loads)]
        changing = rates.travel_time * self.loads[between].sum() / max(1, len(self.graph.partner))
        standing = rates.operating_cost * self.periods * self.costs.gap_rate
        return float(max(changing, standing) * self.network.period / 60) or max(self.vehicle_price / 1000, 1e-3)
