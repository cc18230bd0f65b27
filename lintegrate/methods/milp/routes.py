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
    """`share[a]` is p_a: the part of the passengers that use activity a."""

    passengers: float
    share: dict[int, pulp.LpVariable]


class Routes:
    """Flows are binary where they multiply durations. Elsewhere a split flow is never better than its best path."""

    def __init__(self, program: Program, scope: Scope) -> None:
        self._program, self._scope = program, scope
        self._whole = scope.block.holds(TIMETABLE) and scope.block.rates.travel_time > 0
        self.flows = [self._add_flow(corridor) for corridor in corridors(scope, passenger_groups(scope))]

    def _add_flow(self, corridor: Corridor) -> Flow:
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
        boarding = set(graph.access.events_at(corridor.origin).tolist())
        alighting = {event: stop for stop in arrived for event in graph.egress.events_at(stop).tolist()}
        for event, gained in gain.items():
            if event in alighting:
                arrived[alighting[event]] += gained
                if min(gained.values()) < 0:
                    program.require("alighting", gained >= 0)
            elif event not in boarding:
                program.require("conservation", gained == 0)
        for destination, passengers in corridor.passengers.items():
            program.require("arrival", arrived[destination] == passengers / total)
        return Flow(total, share)

    def keep_to_lines(self, chosen: Sequence[Term]) -> None:
        """p_a ≤ y: a route uses a drive of a candidate in at most one repetition, and only if it is chosen."""
        scope = self._scope
        leg = {
            drive: (scope.owner[run.events[0]], run.forward, place)
            for run in scope.network.runs
            for place, drive in enumerate(run.activities[::2].tolist())
        }
        for flow in self.flows:
            riding = defaultdict(list)
            for drive in sorted(flow.share.keys() & leg.keys()):
                riding[leg[drive]].append(flow.share[drive])
            for (candidate, _, _), shares in riding.items():
                self._program.require("ride_chosen_line", pulp.lpSum(shares) <= chosen[candidate])

    def least_travel_time(self) -> pulp.LpAffineExpression:
        """Σ C·p_a·(perceived length at the lower bound): f2."""
        lengths = self._scope.least_lengths.tolist()
        return pulp.LpAffineExpression(
            (share, flow.passengers * lengths[activity])
            for flow in self.flows
            for activity, share in flow.share.items()
        )
