"""From a timetable that the search found to a plan with exact figures, and how long that takes."""

from __future__ import annotations

import math
import time

from lintegrate.blocks.block import Block
from lintegrate.blocks.completion import best_rotation, completed, with_routes
from lintegrate.methods.search.timetable.chain import Snapshot
from lintegrate.passengers.routing import routing_seconds
from lintegrate.process.budget import Budget, Progress
from lintegrate.transit.events import EventNetwork
from lintegrate.transit.plan import ROUTES, VEHICLES, Plan

_TRIPS_SCHEDULED_FOR_ROTATIONS = 12_000
_SCHEDULING_SECONDS_PER_TRIP = 6e-5
_LEAST_PAUSE_SECONDS, _PAUSE_PER_COMPLETION = 2.0, 25


def finished(block: Block, plan: Plan, budget: Budget) -> Plan | None:
    """The plan with exact routes and vehicles, in the best of as many rotations as there is time to schedule."""
    assert plan.network is not None
    most = _TRIPS_SCHEDULED_FOR_ROTATIONS // max(1, _trip_count(block, plan.network))
    return best_rotation(block, with_routes(block, plan), budget.extended(), most)


def completing_seconds(block: Block, network: EventNetwork) -> float:
    """About how long `completed` takes on this network."""
    routing = 1.5 * routing_seconds(network, block.instance.demand) if block.holds(ROUTES) else 0.0
    return routing + _SCHEDULING_SECONDS_PER_TRIP * _trip_count(block, network)


def rotating_seconds(block: Block, network: EventNetwork) -> float:
    """About how long trying the rotations takes if it is not cut short."""
    count = min(len(network.runs), network.period)
    return _SCHEDULING_SECONDS_PER_TRIP * min(count * _trip_count(block, network), _TRIPS_SCHEDULED_FOR_ROTATIONS)


def _trip_count(block: Block, network: EventNetwork) -> int:
    return len(network.runs) * block.instance.fleet.periods * block.holds(VEHICLES)


class ProgressReporter:
    """Reports the search's best. Now and then it completes a plan, which can be saved and has an exact f4."""

    def __init__(self, block: Block, budget: Budget) -> None:
        self._block, self._budget = block, budget
        self._seen: Snapshot | None = None
        self._pause, self._since = _LEAST_PAUSE_SECONDS, time.monotonic()
        self._knows_pause = False

    def __call__(self, activity: str, best: Snapshot) -> None:
        if best.plan is None or best.plan.network is None:
            return
        block = self._block.including(best.plan)
        if not self._knows_pause:
            self._pause_for(completing_seconds(block, best.plan.network))
        if best is not self._seen and self.is_due:
            self._seen = best
            self.complete(activity, best.plan)
        else:
            self._budget.report(Progress(block.stages, activity, None if block.holds(VEHICLES) else best.score.cost))

    @property
    def is_due(self) -> bool:
        """Whether it is time to complete a plan again."""
        return time.monotonic() - self._since > self._pause and self._budget.seconds_left > self._pause / 4

    def complete(self, activity: str, plan: Plan) -> None:
        """Complete this plan and report it."""
        block, began = self._block.including(plan), time.monotonic()
        self._since = math.inf  # Meanwhile no other thread is due.
        whole = completed(block, plan)
        objective = None if whole is None else block.objective(whole)
        self._since = time.monotonic()
        if not self._knows_pause:
            self._pause_for(self._since - began)
        self._budget.report(Progress(block.stages, activity, objective, solution=whole))

    def _pause_for(self, completing: float) -> None:
        self._pause, self._knows_pause = max(_LEAST_PAUSE_SECONDS, _PAUSE_PER_COMPLETION * completing), True
