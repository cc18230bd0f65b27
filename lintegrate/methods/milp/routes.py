"""Stage 2: a flow through the event-activity network for each group of passengers."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import pulp

from lintegrate.methods.milp.corridors import Corridor, corridors, passenger_groups
from lintegrate.methods.milp.scope import Scope
from lintegrate.process.solvers.adapter import Term
from lintegrate.process.solvers.program import Program
from lintegrate.transit.plan import TIMETABLE


class Flow(NamedTuple):
    """The variables of one group of passengers.

    Attributes
    ----------
    passengers
        The size of the group.
    share
        p_a by activity: the part of the group that uses it.
    wished_slice
        The time slice in which the group wishes to leave, counted from 0.
    boarding
        By departure from the origin, the part of the group whose journey begins there.
    """

    passengers: float
    share: dict[int, pulp.LpVariable]
    wished_slice: int
    boarding: dict[int, pulp.LpAffineExpression]


class Routes:
    """The flows of all groups of passengers.

    They are binary where they multiply durations. Elsewhere a split flow is never better than its best path.
    """

    def __init__(self, program: Program, scope: Scope) -> None:
        self._program, self._scope = program, scope
        self._whole = scope.block.holds(TIMETABLE) and scope.block.rates.travel_time > 0
        self.flows = [
            self._add_flow(corridor, wished_slice)
            for corridor in corridors(scope, passenger_groups(scope))
            for wished_slice in range(scope.slices)
        ]

    def _add_flow(self, corridor: Corridor, wished_slice: int) -> Flow:
        """What enters an event leaves it, except where passengers board or alight."""
        program, graph, activities = self._program, self._scope.graph, self._scope.network.activities
        program.check_clock()
        share, total = {}, sum(corridor.passengers.values())
        gain: dict[int, pulp.LpAffineExpression] = defaultdict(pulp.LpAffineExpression)
        for activity in corridor.activities.tolist():
            share[activity] = program.variable(f"flow_s{corridor.origin}_a{activities.id[activity]}", 0, 1, self._whole)
            gain[activities.head[activity]].addterm(share[activity], 1)
            gain[activities.tail[activity]].addterm(share[activity], -1)
        arrived = {destination: pulp.LpAffineExpression() for destination in corridor.passengers}
        boarding: dict[int, pulp.LpAffineExpression] = {}
        departures = set(graph.access.events_at(corridor.origin).tolist())
        alighting = {event: stop for stop in arrived for event in graph.egress.events_at(stop).tolist()}
        for event, gained in gain.items():
            if event in alighting:
                arrived[alighting[event]] += gained
                if min(gained.values()) < 0:
                    program.require("alighting", gained >= 0)
            elif event in departures:
                boarding[event] = -gained
                if max(gained.values()) > 0:
                    program.require("boarding", gained <= 0)
            else:
                program.require("conservation", gained == 0)
        for destination, passengers in corridor.passengers.items():
            program.require("arrival", arrived[destination] == passengers / total)
        return Flow(total / self._scope.slices, share, wished_slice, boarding)

    def keep_to_lines(self, chosen: Sequence[Term]) -> None:
        """p_a ≤ y: a route uses a drive of a candidate only if that candidate is chosen.

        The repetitions of a drive share one row, which is tighter, if no best route needs two of them. That holds
        when waiting for the later repetition is no worse than riding round in a circle until it leaves.
        """
        scope, perception = self._scope, self._scope.block.instance.perception
        circling_may_pay = scope.slices > 1 or perception.change > min(perception.drive, perception.wait)
        leg = {
            drive: (scope.owner[run.events[0]], run.forward, place, run.repetition if circling_may_pay else 0)
            for run in scope.network.runs
            for place, drive in enumerate(run.activities[::2].tolist())
        }
        for flow in self.flows:
            riding = defaultdict(list)
            for drive in sorted(flow.share.keys() & leg.keys()):
                riding[leg[drive]].append(flow.share[drive])
            for (candidate, *_), shares in riding.items():
                self._program.require("ride_chosen_line", pulp.lpSum(shares) <= chosen[candidate])

    def least_travel_time(self) -> pulp.LpAffineExpression:
        """Σ C·p_a·(perceived length at the lower bound): f2."""
        lengths = self._scope.least_lengths.tolist()
        return pulp.LpAffineExpression(
            (share, flow.passengers * lengths[activity])
            for flow in self.flows
            for activity, share in flow.share.items()
        )
