"""Rules out timetables in which a drive takes longer than it needs to, to nobody's gain."""

from __future__ import annotations

import numpy as np

from lintegrate.blocks.block import Block
from lintegrate.methods.proof.times import Times
from lintegrate.passengers.graph import PassengerGraph
from lintegrate.timetables.windows import Windows
from lintegrate.transit.arrays import Ints
from lintegrate.transit.events import Kind
from lintegrate.transit.plan import ROUTES


def forbid_slow_drives(block: Block, times: Times, linked: bool) -> None:
    """Require that runs arrive as early as their dwell allows, and leave their first stop as late as they can.

    This is a dominance rule. A timetable that breaks it can be changed, one time unit of one drive at a time, into
    one that keeps it and costs no more. So an optimal timetable always remains.

    If the model is `linked`, which means that it holds the links between trips, two of these changes can cost
    something: a later start may pass the end of the period, and an earlier end adds idle time.
    """
    model, network, fleet = times.model, block.network, block.instance.fleet
    moves = _Moves(block)
    may_end_sooner = not linked or fleet.empty.per_time_unit <= fleet.service.per_time_unit
    for run in network.runs:
        activities = run.activities.tolist()
        if not linked and moves.harmless(activities[0], None, arrival=False):
            model.add(times.slack(activities[0]) == 0)
        if may_end_sooner and moves.harmless(activities[-1], None, arrival=True):
            model.add(times.slack(activities[-1]) == 0)
        for drive, dwell in zip(activities[::2], activities[1::2], strict=False):
            if moves.harmless(drive, dwell, arrival=True):
                slow = model.new_bool_var("")
                model.add(times.slack(drive) == 0).only_enforce_if(~slow)
                model.add(times.slack(drive) > 0).only_enforce_if(slow)
                model.add(times.slack(dwell) == times.span[dwell]).only_enforce_if(slow)


class _Moves:
    """Judges whether a drive can be shortened by one time unit at no cost.

    That moves one of its events, which lengthens the activities on the other side of the event.
    """

    def __init__(self, block: Block) -> None:
        network = self._network = block.network
        self._fixed = set(Windows.of_fixed_times(block.instance, network).head.tolist())
        self._routed = block.holds(ROUTES) and block.instance.demand is not None
        loads = PassengerGraph(network).is_usable if self._routed else block.earlier.loads
        assert loads is not None
        self._weight = block.rates.travel_time * loads * network.rates(block.instance.perception)
        self._rigid = (network.span < network.period - 1) | (network.activities.kind <= Kind.WAIT)

    def harmless(self, drive: int, dwell: int | None, arrival: bool) -> bool:
        """Whether moving the drive's arrival, or else its departure, costs nothing while the dwell has room."""
        network, activities = self._network, self._network.activities
        near, far = (activities.head, activities.tail) if arrival else (activities.tail, activities.head)
        event = int(near[drive])
        if activities.kind[drive] != Kind.DRIVE or network.events.is_departure[event] == arrival:
            return False
        if event in self._fixed or not network.span[drive]:
            return False
        if dwell is not None and activities.kind[dwell] != Kind.WAIT:
            return False
        # The activities `alongside` the drive get shorter with it. One that is at its lower bound would then last
        # almost a period longer, so none of them may bind or carry anyone. Those `beyond` the event get longer.
        alongside, beyond = np.flatnonzero(near == event), np.flatnonzero(far == event)
        alongside = alongside[alongside != drive]
        if self._rigid[alongside].any() or self._weight[alongside].any() or self._rigid[beyond[beyond != dwell]].any():
            return False
        return self._loss(beyond) <= self._weight[drive]

    def _loss(self, lengthened: Ints) -> float:
        """What it costs to lengthen these activities, which all meet at one event.

        A passenger who chooses a route takes at most one of them, while given loads add up.
        """
        weights = self._weight[lengthened]
        return float(weights.max(initial=0) if self._routed else weights.sum())
