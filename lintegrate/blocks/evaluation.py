"""The evaluator: checks a plan and computes its figures, with no solver and no search code."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from lintegrate.lines.checks import check_lines, check_new_lines, check_runs
from lintegrate.passengers.checks import check_loads
from lintegrate.passengers.estimates import least_lengths
from lintegrate.passengers.figures import JourneyFigures, journey_figures, passenger_cost
from lintegrate.passengers.routing import travel_times
from lintegrate.timetables.checks import check_running_times, check_timetable
from lintegrate.transit.demand import Demand
from lintegrate.transit.events import EventNetwork
from lintegrate.transit.instance import Instance
from lintegrate.transit.plan import LINES, ROUTES, TIMETABLE, VEHICLES, Plan
from lintegrate.transit.rules import Weights
from lintegrate.vehicles.checks import check_tours, check_trips
from lintegrate.vehicles.costs import FleetCosts, Mileage, OperatingCost

_LOAD_ROUNDING = 1e-4


class Violation(NamedTuple):
    """A broken rule, and the stage whose decision breaks it. The event-activity network counts as stage 1."""

    stage: int
    text: str


@dataclass(frozen=True)
class Evaluation:
    """The figures of a plan, `None` where its stages do not give them, and the rules that it breaks.

    Travel times are perceived passenger time units per period. `served` and `unserved` count passengers,
    `changes` their changes on the planned routes, and `unserved_pairs` holds the OD pairs without a route.
    `journeys` adds the wait at the origin and the vehicles' loads. `passenger_cost` is `None` in the paper's model.
    Where the wait at the origin or time slices count, it takes the place of f3 in the objective.
    """

    f1: float | None = None
    f2: float | None = None
    f3: float | None = None
    f3_rerouted: float | None = None
    f4: float | None = None
    vehicles: int | None = None
    served: float | None = None
    unserved: float | None = None
    unserved_pairs: Demand = field(default_factory=Demand.of)
    changes: float | None = None
    weighted_slack: float | None = None
    mileage: Mileage | None = None
    costs: OperatingCost | None = None
    violations: tuple[Violation, ...] = ()
    journeys: JourneyFigures | None = None
    passenger_cost: float | None = None

    def __repr__(self) -> str:
        figures = {name: getattr(self, name) for name in ("f1", "f2", "f3", "f4", "vehicles")}
        known = "".join(f"{name} {value:,.10g}, " for name, value in figures.items() if value is not None)
        return f"<Evaluation: {known}violations {len(self.violations)}>"

    @property
    def stranded(self) -> Demand:
        """The name that `unserved_pairs` had in the first release."""
        return self.unserved_pairs

    def travel_time(self, rerouted: bool = False) -> float | None:
        """The figure that λ3 multiplies in the objective."""
        if self.passenger_cost is not None:
            return self.passenger_cost
        return self.f3_rerouted if rerouted else self.f3

    def objective(self, weights: Weights, rerouted: bool = False) -> float | None:
        """λ3·f3 + λ4·f4, on the planned routes or after rerouting. `passenger_cost` replaces f3 if there is one."""
        travel_time = self.travel_time(rerouted)
        if travel_time is None or self.f4 is None:
            return None
        return weights.travel_time * travel_time + weights.operating_cost * self.f4


def evaluate(instance: Instance, plan: Plan) -> Evaluation:
    """Check every stage that the plan holds, and compute every figure that those stages give."""
    evaluator = _Evaluator(instance, plan)
    evaluator.add_lines()
    if plan.network is not None:
        evaluator.add_routes(plan.network)
        evaluator.add_timetable(plan.network)
    evaluator.add_vehicles()
    if plan.damage is not None and plan.damage[0] > plan.last_stage:
        evaluator.violations.append(Violation(*plan.damage))
    return Evaluation(**evaluator.figures, violations=tuple(evaluator.violations))


class _Evaluator:
    def __init__(self, instance: Instance, plan: Plan) -> None:
        self.instance, self.plan = instance, plan
        self.figures: dict[str, Any] = {}
        self.violations: list[Violation] = []
        self.runs_match_lines = False

    def note(self, stage: int, breaches: Iterable[str]) -> bool:
        """Record the breaches, and return whether there were none."""
        found = [Violation(stage, text) for text in breaches]
        self.violations += found
        return not found

    def add_lines(self) -> None:
        instance, frequencies = self.instance, self.plan.frequencies
        if frequencies is None:
            return
        self.note(LINES, check_lines(instance, frequencies))
        self.note(LINES, check_new_lines(instance, self.plan.new_lines))
        self.figures["f1"] = float(sum(line.cost * frequencies.get(line.id, 0) for line in instance.pool.values()))
        if self.plan.network is not None and frequencies.keys() <= instance.pool.keys():
            self.runs_match_lines = self.note(LINES, check_runs(instance, frequencies, self.plan.network))

    def add_routes(self, network: EventNetwork) -> None:
        instance, demand, loads = self.instance, self.instance.demand, self.plan.loads
        if demand is None:
            return
        times = travel_times(network, demand, least_lengths(instance, network))
        served, unserved_pairs = demand.where(np.isfinite(times)), demand.where(np.isinf(times))
        self.figures |= {"f2": demand.total_time(times), "served": served.total}
        self.figures |= {"unserved": unserved_pairs.total, "unserved_pairs": unserved_pairs}
        if loads is not None:
            self.figures["changes"] = float(loads[network.is_transfer].sum())
            self.note(ROUTES, check_loads(instance, network, loads, served))

    def add_timetable(self, network: EventNetwork) -> None:
        instance, timetable, loads = self.instance, self.plan.timetable, self.plan.loads
        if timetable is None:
            return
        if self.note(TIMETABLE, check_timetable(instance, network, timetable)) and self.runs_match_lines:
            self.note(LINES, check_running_times(instance, network, timetable))
        durations = network.durations(timetable)
        if loads is not None:
            self.figures["weighted_slack"] = float(loads @ (durations - network.activities.lower))
        if instance.demand is None:
            return
        lengths = network.perceived(durations, instance.perception)
        rerouted = instance.demand.total_time(travel_times(network, instance.demand, lengths))
        self.figures |= {"f3_rerouted": rerouted, "journeys": journey_figures(instance, network, timetable)}
        if instance.passenger_rules.departure_times_count:
            self.figures["passenger_cost"] = passenger_cost(instance, network, timetable).cost
        if loads is not None:
            self.figures["f3"] = float(loads @ lengths)
            if self.figures["f3"] < rerouted * (1 - _LOAD_ROUNDING):
                self.note(ROUTES, ["The loads add up to less travel time than the shortest routes take."])

    def add_vehicles(self) -> None:
        instance, plan = self.instance, self.plan
        if plan.trips is None or plan.tours is None:
            return
        if not plan.trips_given and plan.network is not None and plan.timetable is not None:
            self.note(VEHICLES, check_trips(instance, plan.network, plan.timetable, plan.trips))
        self.note(VEHICLES, check_tours(instance, plan.trips, plan.tours))
        fleet_costs = FleetCosts(instance)
        used = fleet_costs.mileage(plan.trips, plan.tours)
        self.figures["vehicles"] = used.vehicles
        if math.isfinite(used.empty_km):
            costs = fleet_costs.parts(used)
            self.figures |= {"mileage": used, "costs": costs, "f4": float(sum(costs))}
