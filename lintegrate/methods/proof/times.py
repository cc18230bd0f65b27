"""Stage 3 for CP-SAT: the times of events, and the slack of the activities that matter."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from lintegrate.methods.proof.objective import Amount
from lintegrate.timetables.clock import may_rotate
from lintegrate.timetables.windows import Windows
from lintegrate.transit.arrays import Ints
from lintegrate.transit.events import EventNetwork, Run
from lintegrate.transit.instance import Instance


class _Moment(NamedTuple):
    """A time, and the range that it lies in."""

    time: Amount
    earliest: int
    latest: int


class Times:
    """The times of a network's events as variables of a CP-SAT model, with every rule that binds them.

    A run's first event lies in the first period, and the others follow it without wrapping round.

    If the timetable `may_rotate` round the clock, the longest run is taken to leave at 0.
    """

    def __init__(self, model: cp_model.CpModel, instance: Instance, network: EventNetwork) -> None:
        self.model, self._network, self._period = model, network, network.period
        self.span: list[int] = network.span.tolist()
        self._moments: dict[int, _Moment] = {}
        self._slack: dict[int, Amount] = {}
        self._followed: set[int] = set()
        windows = Windows.of(instance, network)
        self.may_rotate = may_rotate(instance, network)
        runs = sorted(network.runs, key=lambda run: -len(run.events))
        if self.may_rotate and len(network.events):
            self._moments[int(runs[0].events[0]) if runs else 0] = _Moment(0, 0, 0)
        for run in runs:
            self._follow(run)
        rules = np.column_stack([windows.activity, windows.head, windows.lower, windows.span])
        for activity, head, lower, span in rules.tolist():
            if activity >= 0:
                self.slack(activity)
            else:
                self._wrapped(self._moment(head), lower, span)

    def slack(self, activity: int) -> Amount:
        """The activity's time above its lower bound."""
        if activity not in self._slack:
            activities = self._network.activities
            tail, head = self._moment(int(activities.tail[activity])), self._moment(int(activities.head[activity]))
            between = _Moment(head.time - tail.time, head.earliest - tail.latest, head.latest - tail.earliest)
            self._slack[activity] = self._wrapped(between, int(activities.lower[activity]), self.span[activity])
        return self._slack[activity]

    def trip(self, run: Run) -> tuple[Amount, Amount]:
        """The start and end of the run's trip in the first period."""
        first, activities = self._moment(int(run.events[0])), run.activities.tolist()
        if not run.offset and self._followed.issuperset(activities):
            return first.time, self._moment(int(run.events[-1])).time
        start = self._wrapped(first, -run.offset, self._period - 1)
        least = int(self._network.activities.lower[activities].sum())
        end = self.model.new_int_var(least, self._period - 1 + least + int(self._network.span[activities].sum()), "")
        self.model.add(end == start + least + sum(map(self.slack, activities)))
        return start, end

    def suggest_departures(self, rng: np.random.Generator) -> None:
        """Let the solver try random times first for the first events of the runs."""
        for event in sorted({int(run.events[0]) for run in self._network.runs}):
            if isinstance(time := self._moments[event].time, cp_model.IntVar):
                self.model.add_hint(time, int(rng.integers(self._period)))

    def read(self, solver: cp_model.CpSolver) -> Ints:
        """The solver's timetable. Events that nothing depends on are at 0."""
        timetable = np.zeros(len(self._network.events), dtype=np.int64)
        for event, moment in self._moments.items():
            timetable[event] = solver.value(moment.time) % self._period
        return timetable

    def _moment(self, event: int) -> _Moment:
        if event not in self._moments:
            self._moments[event] = _Moment(self.model.new_int_var(0, self._period - 1, ""), 0, self._period - 1)
        return self._moments[event]

    def _wrapped(self, moment: _Moment, lower: int, span: int) -> cp_model.IntVar:
        """(moment − lower) mod T, which may be at most `span`."""
        rest = self.model.new_int_var(0, span, "")
        most = (moment.latest - lower) // self._period
        least = min(most, -((lower + span - moment.earliest) // self._period))
        self.model.add(moment.time - lower == rest + self._period * self.model.new_int_var(least, most, ""))
        return rest

    def _follow(self, run: Run) -> None:
        """Give each later event of the run the time of the one before it plus the activity between them."""
        before = self._moment(int(run.events[0]))
        for activity, head in zip(run.activities.tolist(), run.events[1:].tolist(), strict=True):
            if head in self._moments:  # a copy of the run, or another that joins it, was here first
                return
            lower, span = int(self._network.activities.lower[activity]), self.span[activity]
            earliest, latest = before.earliest + lower, before.latest + lower + span
            time, self._slack[activity] = before.time + lower, 0
            if span:
                time = self.model.new_int_var(earliest, latest, "")
                self._slack[activity] = self.model.new_int_var(0, span, "")
                self.model.add(time == before.time + lower + self._slack[activity])
            before = self._moments[head] = _Moment(time, earliest, latest)
            self._followed.add(activity)
