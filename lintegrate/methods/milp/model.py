"""The integer program of any block: the parts of its stages, and the rows that couple them."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from lintegrate.blocks.completion import with_routes
from lintegrate.lines.program import Lines, line_costs
from lintegrate.methods.milp.routes import Flow, Routes
from lintegrate.methods.milp.scope import Scope
from lintegrate.methods.milp.slices import slice_penalties
from lintegrate.methods.milp.timetable import Timetable
from lintegrate.methods.milp.trips import as_periodic_trips, timetabled_trips
from lintegrate.methods.milp.vehicles import Vehicles
from lintegrate.process.budget import Budget
from lintegrate.process.solvers.adapter import ProgramResult, Term, Values
from lintegrate.process.solvers.program import Program, product, weighted_sum
from lintegrate.transit.arrays import Ints
from lintegrate.transit.lines import Frequencies
from lintegrate.transit.plan import LINES, ROUTES, TIMETABLE, VEHICLES, Plan
from lintegrate.vehicles.trips import trips_of


class Model:
    """A block as a PuLP `problem`, with the way from a plan to its variables and back.

    Building raises `OutOfTime` if it does not fit in the budget.
    """

    def __init__(self, scope: Scope, budget: Budget | None = None) -> None:
        self._scope, self._block, self._instance = scope, scope.block, scope.block.instance
        self._chosen: list[Term] = [1]  # by candidate; fixed lines count as one candidate that always runs
        self._flows: list[Flow] = []
        self.program = Program(budget)
        self.stages = range(scope.block.first, scope.block.last + 1)
        parts = self._add_lines, self._add_routes, self._add_timetable, self._add_vehicles
        for stage in self.stages:
            self.program.stage = stage
            parts[stage - 1]()
        self.problem = self.program.finished()

    def _add_lines(self) -> None:
        block, lines = self._block, Lines(self.program, self._instance, self._scope.options)
        lines.keep_edge_bounds()
        self.program.charge(lines.total({line: block.line_cost({line: 1}) for line in self._instance.pool}))
        if block.holds(ROUTES):
            chosen = lines.add_candidates() if block.holds(TIMETABLE) else lines.add_operated()
            self._chosen = [chosen[candidate] for candidate in self._scope.candidates]
        self._lines = lines

    def _add_routes(self) -> None:
        routes = Routes(self.program, self._scope)
        if self._block.holds(LINES):
            routes.keep_to_lines(self._chosen)
        if self._block.rates.travel_time:
            self.program.charge(self._block.rates.travel_time * routes.least_travel_time())
            self._flows = routes.flows

    def _add_timetable(self) -> None:
        """f3 is f2 plus the slack of each activity times its passengers, who are given or are the flows."""
        block, program, network = self._block, self.program, self._scope.network
        loads = np.zeros(len(network.activities))
        if not block.holds(ROUTES):
            assert block.earlier.loads is not None
            loads = block.rates.travel_time * block.earlier.loads
        counted = loads != 0
        for flow in self._flows:
            counted[list(flow.share)] = True
        self._timetable = Timetable(program, self._scope, counted, self._chosen)

        slack, rates = self._timetable.slack, network.rates(self._instance.perception).tolist()
        program.charge(float(loads @ self._scope.least_lengths))
        program.charge(weighted_sum((loads[a] * rates[a], slack[a].term) for a in np.flatnonzero(loads).tolist()))
        for flow in self._flows:
            endured = ((rates[a], product(program, "flow_slack", share, slack[a])) for a, share in flow.share.items())
            program.charge(block.rates.travel_time * flow.passengers * weighted_sum(endured))
        if self._scope.slices > 1:
            program.charge(
                block.rates.travel_time * slice_penalties(program, self._scope, self._timetable, self._flows)
            )

    def _add_vehicles(self) -> None:
        if self._block.holds(TIMETABLE):
            trips = timetabled_trips(self.program, self._scope, self._timetable, self._chosen)
            self._vehicles = Vehicles(self.program, self._instance, trips, self._instance.fleet.periods)
        else:
            self._vehicles = Vehicles(self.program, self._instance, as_periodic_trips(self._scope.given_trips), 1)
        self.program.charge(self._block.rates.operating_cost * self._vehicles.cost)

    def start(self, plan: Plan) -> Values | None:
        """The plan's lines and times. The solver finds the routes and the tours that go with them."""
        values = dict(self._lines.start(plan.frequencies or {})) if self._block.holds(LINES) else {}
        if self._block.holds(TIMETABLE):
            assert plan.timetable is not None
            events = self._events_of(plan.frequencies)
            if len(events) == len(plan.timetable):
                values |= self._timetable.start(events, plan.timetable)
        return values or None

    def prefer_cheap_lines(self, objective: float) -> None:
        """From now on the program asks for the least line cost among the solutions with this objective."""
        self.program.require("no_worse", self.problem.objective <= objective + 1e-9 * abs(objective))
        self.problem.setObjective(self._lines.total(line_costs(self._instance)))

    def read(self, result: ProgramResult) -> Plan:
        """The plan with the solution's lines, times and tours. Its routes are found anew, as in every method."""
        block, plan = self._block, self._block.earlier
        if block.holds(LINES):
            plan = Plan(self._lines.read(result))
        if block.holds(TIMETABLE):
            plan = replace(plan, timetable=self._timetable.read(result, self._events_of(plan.frequencies)))
        if block.holds(ROUTES) or block.holds(TIMETABLE):
            plan = with_routes(block, plan)
        if block.holds(VEHICLES):
            plan = replace(plan, trips=trips_of(self._instance, plan), tours=self._vehicles.read(result))
        return plan

    def _events_of(self, frequencies: Frequencies | None) -> Ints:
        """The events of a line concept among those of all candidates."""
        if not self._block.holds(LINES):
            return np.arange(len(self._scope.network.events))
        chosen = [(frequencies or {}).get(line) == frequency for line, frequency in self._scope.candidates]
        return np.flatnonzero(np.array(chosen, dtype=bool)[self._scope.owner])
