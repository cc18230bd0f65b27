"""From a timetable that the search found to a plan with exact figures, and how long that takes."""

from __future__ import annotations

import math
import time
from dataclasses import replace

import numpy as np

from lintegrate.exact.completion import plan_of_timetable, with_vehicles
from lintegrate.process.budget import Budget, Progress
from lintegrate.search.chain import Snapshot
from lintegrate.transit.block import Block
from lintegrate.transit.events import EventNetwork
from lintegrate.transit.plan import ROUTES, VEHICLES, Plan
from lintegrate.transit.routing import routing_seconds

_TRIPS_SCHEDULED_FOR_TURNS = 12_000
_SCHEDULING_SECONDS_PER_TRIP = 6e-5
_LEAST_PAUSE_SECONDS, _PAUSE_PER_COMPLETION = 2.0, 25


def completed(block: Block, plan: Plan) -> Plan | None:
    """The block's best plan with this plan's lines and timetable."""
    assert plan.timetable is not None
    return plan_of_timetable(block, plan, plan.timetable)


def best_turn(block: Block, plan: Plan, budget: Budget) -> Plan:
    """The plan turned round the clock so that its vehicles cost least. Passengers do not notice a turn."""
    network, timetable = plan.network, plan.timetable
    if not plan.trips or network is None or timetable is None or block.instance.timetabling.fixed_times:
        return plan
    departures = np.unique([trip.start % network.period for trip in plan.trips]).astype(np.int64)
    count = min(len(departures), _TRIPS_SCHEDULED_FOR_TURNS // len(plan.trips))
    turns = [plan]
    for opening in departures[np.linspace(0, len(departures) - 1, count).astype(int)]:
        if budget.extended().spent:
            break
        turned = replace(plan.up_to(ROUTES), timetable=(timetable - opening) % network.period)
        turns.append(with_vehicles(block.instance, turned) or plan)
    return min(turns, key=block.objective)


def completing_seconds(block: Block, network: EventNetwork) -> float:
    """About how long `completed` takes on this network."""
    routing = 1.5 * routing_seconds(network, block.instance.demand) if block.holds(ROUTES) else 0.0
    return routing + _SCHEDULING_SECONDS_PER_TRIP * _trip_count(block, network)


def turning_seconds(block: Block, network: EventNetwork) -> float:
    """About how long `best_turn` takes if it is not cut short."""
    turns = min(len(network.runs), network.period)
    return _SCHEDULING_SECONDS_PER_TRIP * min(turns * _trip_count(block, network), _TRIPS_SCHEDULED_FOR_TURNS)


def _trip_count(block: Block, network: EventNetwork) -> int:
    return len(network.runs) * block.instance.fleet.periods * block.holds(VEHICLES)


class Watch:
    """Reports the search's best. Now and then it completes a plan, which can be saved and has an exact f4."""

    def __init__(self, block: Block, budget: Budget) -> None:
        self._block, self._budget = block, budget
        self._seen: Snapshot | None = None
        self._pause, self._since = math.inf, time.monotonic()

    def __call__(self, activity: str, best: Snapshot) -> None:
        block, plan, waited = self._block, None, time.monotonic() - self._since
        if best.plan is None or best.plan.network is None:
            return
        if math.isinf(self._pause):
            completing = completing_seconds(block, best.plan.network)
            self._pause = max(_LEAST_PAUSE_SECONDS, _PAUSE_PER_COMPLETION * completing)
        objective = None if block.holds(VEHICLES) else best.score.cost
        if best is not self._seen and waited > self._pause and self._budget.seconds_left > self._pause / 4:
            plan = completed(block, best.plan)
            objective = None if plan is None else block.objective(plan)
            self._seen, self._since = best, time.monotonic()
        self._budget.report(Progress(block.stages, activity, objective, solution=plan))
