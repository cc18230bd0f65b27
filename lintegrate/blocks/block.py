"""The problem that every method solves: a range of stages, with the earlier ones fixed."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

from lintegrate.lines.construction import build_event_network
from lintegrate.passengers.estimates import least_lengths, planning_lengths
from lintegrate.passengers.figures import passenger_cost
from lintegrate.process.result import BlockResult, Status
from lintegrate.transit.arrays import Floats
from lintegrate.transit.events import EventNetwork
from lintegrate.transit.instance import Instance
from lintegrate.transit.lines import Frequencies
from lintegrate.transit.plan import LINES, ROUTES, TIMETABLE, VEHICLES, Plan
from lintegrate.transit.rules import Weights
from lintegrate.vehicles.costs import FleetCosts


@dataclass(frozen=True, eq=False)
class Block:
    """Stages `first` to `last`, given the plan of the stages before them.

    A block that holds lines and routes must serve `servable_demand`. One that holds routes and the timetable
    ends with everyone on a shortest route. One that holds vehicles keeps to `instance.fleet.max_vehicles`.
    """

    instance: Instance
    first: int
    last: int
    weights: Weights
    earlier: Plan

    def holds(self, stage: int) -> bool:
        """Whether the block decides this stage."""
        return self.first <= stage <= self.last

    @property
    def designs_lines(self) -> bool:
        """Whether the block may use lines that the pool lacks."""
        return self.holds(LINES) and self.instance.line_rules.new_lines

    @property
    def departure_times_count(self) -> bool:
        """Whether the objective holds the wait at the origin, or time slices. It takes stages 2 and 3 together."""
        has_choice = self.holds(ROUTES) and self.holds(TIMETABLE) and self.instance.demand is not None
        return has_choice and self.instance.passenger_rules.departure_times_count

    @property
    def stages(self) -> str:
        """The block's name, such as "2-3"."""
        return self.result("").stages

    @cached_property
    def rates(self) -> Weights:
        """The factors of f1, of travel time and of f4 in this block's objective.

        Travel time is f2 if the block ends with the routes. Otherwise it is f3, or the passengers' cost where
        departure times count.
        """
        if self.first == self.last:
            return Weights(float(self.first == LINES), float(self.first in (ROUTES, TIMETABLE)), float(self.first == 4))
        line_cost = self.weights.line_cost if self.holds(LINES) and not self.holds(VEHICLES) else 0.0
        return Weights(line_cost, self.weights.travel_time, self.weights.operating_cost * self.holds(VEHICLES))

    @cached_property
    def network(self) -> EventNetwork:
        """The event-activity network of a block whose lines are fixed."""
        if self.earlier.network is not None:
            return self.earlier.network
        assert self.earlier.frequencies is not None
        return build_event_network(self.instance, self.earlier.frequencies)

    def with_lines(self, frequencies: Frequencies) -> Block:
        """The rest of a block that holds lines, once they are chosen. Its objective lacks only `line_cost`."""
        rest = replace(self, first=ROUTES, earlier=Plan(frequencies))
        object.__setattr__(rest, "rates", self.rates._replace(line_cost=0.0))
        return rest

    def including(self, plan: Plan) -> Block:
        """The same block on a pool that holds the plan's new lines."""
        instance = self.instance.including(plan.new_lines)
        return self if instance is self.instance else replace(self, instance=instance)

    def route_lengths(self, network: EventNetwork) -> Floats:
        """The activity lengths that make up the travel time of a block that ends with the routes."""
        return (planning_lengths if self.first == ROUTES else least_lengths)(self.instance, network)

    def line_cost(self, frequencies: Frequencies) -> float:
        """The part of the objective that f1 makes up."""
        pool = self.instance.pool
        return self.rates.line_cost * sum(pool[line].cost * frequency for line, frequency in frequencies.items())

    def objective(self, plan: Plan) -> float:
        """The block's objective for a plan that holds its stages."""
        total = self.line_cost(plan.frequencies or {}) if self.rates.line_cost else 0.0
        if self.rates.travel_time:
            total += self.rates.travel_time * self._travel_time(plan)
        if self.rates.operating_cost:
            assert plan.trips is not None and plan.tours is not None
            total += self.rates.operating_cost * FleetCosts(self.instance).total(plan.trips, plan.tours)
        return total

    def _travel_time(self, plan: Plan) -> float:
        network, timetable = plan.network, plan.timetable
        assert network is not None and plan.loads is not None
        if self.last == ROUTES:
            return float(plan.loads @ self.route_lengths(network))
        assert timetable is not None
        if self.departure_times_count:
            return passenger_cost(self.instance, network, timetable).cost
        return float(plan.loads @ network.perceived(network.durations(timetable), self.instance.perception))

    def best(self, *plans: Plan | None) -> Plan | None:
        """The plan with the least objective, and the first among equals. It is `None` if there is no plan."""
        present = [plan for plan in plans if plan is not None]
        return min(present, key=self.objective) if len(present) > 1 else next(iter(present), None)

    def result(
        self, method: str, plan: Plan | None = None, bound: float | None = None, gap: float = 0.0
    ) -> BlockResult[Plan]:
        """A method's best plan, if any, with its proved bound. It is optimal if they are within `gap`."""
        objective = None if plan is None else self.objective(plan)
        return BlockResult(self.first, self.last, method, Status.NO_SOLUTION, plan, objective, bound).judged(gap)

    def infeasible(self, method: str, reason: str) -> BlockResult[Plan]:
        """The proof that the block has no plan, with the cause in the planner's words."""
        return BlockResult(self.first, self.last, method, Status.INFEASIBLE, reason=reason)
