"""Stage 3: a time for each event, and the slack of each activity that binds or counts."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
import pulp

from lintegrate.methods.milp.scope import Scope
from lintegrate.process.solvers.adapter import ProgramResult, Term, Values
from lintegrate.process.solvers.program import Program, Ranged
from lintegrate.timetables.clock import may_rotate
from lintegrate.timetables.windows import Windows
from lintegrate.transit.arrays import Flags, Ints
from lintegrate.transit.events import Kind
from lintegrate.transit.graphs import spanning_forest
from lintegrate.transit.plan import LINES, VEHICLES

_NO_EVENT = -1


class Timetable:
    """π_j − π_i + T·z_a = L_a + slack_a, with slack_a within the activity's span.

    Times are not wrapped at the end of the period, so z_a = 0 along a spanning forest. Each tree is one direction of
    a candidate, or with lines fixed and no vehicles a whole component. `counted` marks the activities whose slack
    the objective needs; `chosen` holds the term that is 1 if a candidate runs.
    """

    def __init__(self, program: Program, scope: Scope, counted: Flags, chosen: Sequence[Term]) -> None:
        self._program, self._scope, self._chosen = program, scope, chosen
        block, network = scope.block, scope.network
        self._network, self._period = network, network.period
        self._may_rotate = may_rotate(block.instance, network) and not block.holds(VEHICLES)
        self._whole_components = self._may_rotate and not block.holds(LINES)
        self.time: dict[int, Ranged] = {}
        self.slack: dict[int, Ranged] = {}
        self._above: dict[int, tuple[int, int]] = {_NO_EVENT: (_NO_EVENT, 0)}  # parent and depth
        self._roots: dict[int, pulp.LpVariable] = {}
        self._tree_slack: dict[int, pulp.LpVariable] = {}

        self._along_runs = along_runs = np.isin(network.activities.kind, (Kind.DRIVE, Kind.WAIT, Kind.SYNC))
        needed = counted | scope.restrictive | along_runs
        self._grow_forest(needed if self._whole_components else along_runs)
        for activity in np.flatnonzero(needed).tolist():
            if activity not in self.slack:
                self._close_cycle(activity)
        if self._may_rotate and block.holds(LINES):
            self._start_first_line_at_zero()
        self._keep_fixed_times()

    def _grow_forest(self, eligible: Flags) -> None:
        """The forest takes the narrowest activities, which keeps the ranges of the z_a small."""
        network, arcs = self._network, np.flatnonzero(eligible)
        ends = network.activities.tail[arcs], network.activities.head[arcs]
        forest = spanning_forest(*ends, network.span[arcs], len(network.events))
        for root in forest.roots.tolist():
            self._add_root(root)
        for parent, event, activity in np.column_stack([forest.parent, forest.node, arcs[forest.arc]]).tolist():
            self._add_branch(parent, event, activity)

    def _add_root(self, event: int) -> None:
        self._above[event] = _NO_EVENT, 1
        if self._whole_components:
            self.time[event] = Ranged.exactly(0)
        else:
            self._roots[event] = self._program.variable(self._time_name(event), 0, self._period - 1, whole=True)
            self.time[event] = Ranged(self._roots[event], 0, self._period - 1)

    def _add_branch(self, parent: int, event: int, activity: int) -> None:
        self._above[event] = parent, self._above[parent][1] + 1
        slack, earlier = self._add_slack(activity, whole=True), self.time[parent]
        step = slack.plus(int(self._network.activities.lower[activity]))
        if self._network.activities.head[activity] != event:
            step = step.negated()
        if not slack.high:
            self.time[event] = earlier.plus(step.low)
            return
        self._tree_slack[activity] = slack.term
        low, high = earlier.low + step.low, earlier.high + step.high
        self.time[event] = Ranged(self._program.variable(self._time_name(event), low, high), low, high)
        self._program.require("duration", self.time[event].term == earlier.term + step.term)

    def _close_cycle(self, activity: int) -> None:
        """An activity outside the forest closes a cycle, so it needs a whole number of periods z_a."""
        activities = self._network.activities
        between = self._time_between(int(activities.tail[activity]), int(activities.head[activity]))
        excess = between.plus(-int(activities.lower[activity]))
        self._wrap(excess, self._add_slack(activity), f"periods_a{activities.id[activity]}")

    def _add_slack(self, activity: int, whole: bool = False) -> Ranged:
        """An activity keeps to its span only if its candidates are chosen.

        Only the drives, waits and syncs of a candidate hold in any case, because they can always be kept.
        """
        activities, span = self._network.activities, int(self._network.span[activity])
        one, other = self._scope.owner[[activities.tail[activity], activities.head[activity]]].tolist()
        always_holds = self._along_runs[activity] or not self._scope.block.holds(LINES)
        most = max(span, 0) if always_holds else self._period - 1
        slack = self._program.variable(f"slack_a{activities.id[activity]}", 0, most, whole) if most else 0
        if span < most:
            # The big M is most − span: with one candidate absent, the row allows every slack that the variable has.
            absent = 2 - self._chosen[one] - self._chosen[other]
            self._program.require("span", pulp.lpSum([slack]) <= span + (most - span) * absent)
        self.slack[activity] = Ranged(slack, 0, most)
        return self.slack[activity]

    def _time_between(self, tail: int, head: int) -> Ranged:
        """π_head − π_tail. Only the forest's path between the two makes it vary."""
        left, right = tail, head
        while left != right:
            if self._above[left][1] < self._above[right][1]:
                left, right = right, left
            left = self._above[left][0]
        early, late, fork = self.time[tail], self.time[head], self.time.get(left, Ranged.exactly(0))
        # Both times vary with that of the event where their paths meet, so its range cancels out of the difference.
        shared = fork.high - fork.low
        return Ranged(late.term - early.term, late.low - early.high + shared, late.high - early.low - shared)

    def _wrap(self, time: Ranged, rest: Ranged, family: str) -> None:
        """Makes `rest` differ from `time` by whole periods."""
        fewest = math.ceil((rest.low - time.high) / self._period)
        most = math.floor((rest.high - time.low) / self._period)
        periods = self._program.variable(family, fewest, most, whole=True) if fewest < most else fewest
        self._program.require("periodicity", pulp.lpSum([time.term, self._period * periods]) == rest.term)

    def _keep_fixed_times(self) -> None:
        """(π − earliest) mod T ≤ latest − earliest for each event with a fixed time."""
        fixed = Windows.of_fixed_times(self._scope.block.instance, self._network)
        for event, earliest, span in np.column_stack([fixed.head, fixed.lower, fixed.span]).tolist():
            self._program.require("fixed_time", pulp.lpSum([self.on_the_clock(event, -earliest).term]) <= span)

    def _start_first_line_at_zero(self) -> None:
        """Rotating the timetable changes nothing, so the first chosen line may leave at 0."""
        first_events = np.cumsum([0, *self._scope.event_counts]).tolist()
        earlier = pulp.LpAffineExpression()
        for event, chosen in zip(first_events, self._chosen, strict=False):
            # The big M is T − 1: once an earlier candidate is chosen, the row allows every time.
            self._program.require("first_at_zero", self._roots[event] <= (self._period - 1) * earlier)
            earlier += chosen

    def _time_name(self, event: int) -> str:
        return f"time_e{self._network.events.id[event]}"

    def on_the_clock(self, event: int, offset: int = 0) -> Ranged:
        """(π + offset) mod T."""
        time = self.time[event].plus(offset)
        if time.low >= 0 and time.high < self._period:
            return time
        minute = Ranged(self._program.variable("clock_time", 0, self._period - 1), 0, self._period - 1)
        self._wrap(time, minute, "clock_periods")
        return minute

    def start(self, events: Ints, timetable: Ints) -> Values:
        """The values that give these events these times. Other events are left open."""
        known, times = np.zeros(len(self.time), dtype=bool), np.zeros(len(self.time), dtype=np.int64)
        known[events], times[events] = True, timetable
        if self._may_rotate and len(events):
            times = (times - timetable[0]) % self._period
        activities = self._network.activities
        slack = self._network.durations(times) - activities.lower
        values = {root: int(times[event]) for event, root in self._roots.items() if known[event]}
        return values | {own: int(slack[a]) for a, own in self._tree_slack.items() if known[activities.tail[a]]}

    def read(self, result: ProgramResult, events: Ints) -> Ints:
        """The solution's times of these events, within the period."""
        times = [round(result.value(self.time[event].term)) for event in events.tolist()]
        return np.array(times, dtype=np.int64) % self._period
