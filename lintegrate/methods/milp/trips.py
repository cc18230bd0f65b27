"""What stage 4 has to cover: given trips, or the runs of a timetable that is still open."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import pulp

from lintegrate.methods.milp.scope import Scope
from lintegrate.methods.milp.timetable import Timetable
from lintegrate.process.solvers.adapter import Term
from lintegrate.process.solvers.program import Program, Ranged
from lintegrate.transit.plan import LINES
from lintegrate.transit.trips import Trip


class PeriodicTrip(NamedTuple):
    """A trip of the first period, which is made again in each later one if `runs` is 1."""

    origin: int
    destination: int
    km: float
    start: Ranged
    duration: Ranged
    runs: Term = 1

    @property
    def end(self) -> Ranged:
        """The time of its last arrival."""
        start, duration = self.start, self.duration
        return Ranged(start.term + duration.term, start.low + duration.low, start.high + duration.high)

    @property
    def service_time(self) -> Term:
        """The duration, or 0 if it does not run: then it has no slack."""
        return self.duration.term - self.duration.low * (1 - self.runs)


def as_periodic_trips(trips: Sequence[Trip]) -> list[PeriodicTrip]:
    """Given trips in the same form, with constants for their times."""
    exactly = Ranged.exactly
    return [PeriodicTrip(t.origin, t.destination, t.km, exactly(t.start), exactly(t.end - t.start)) for t in trips]


def timetabled_trips(
    program: Program, scope: Scope, timetable: Timetable, chosen: Sequence[Term]
) -> list[PeriodicTrip]:
    """One periodic trip for each run, with the timetable's variables for its start and its duration."""
    instance, network, trips = scope.block.instance, scope.network, []
    for run in network.runs:
        slacks = [timetable.slack[activity] for activity in run.activities.tolist()]
        slack = Ranged(pulp.lpSum(each.term for each in slacks), 0, sum(each.high for each in slacks))
        runs = chosen[scope.owner[run.events[0]]]
        if slack.high and scope.block.holds(LINES):
            # The big M is the run's greatest slack. A run that is not chosen gets none, so it costs nothing.
            program.require("slack_of_chosen_line", slack.term <= slack.high * runs)
        origin, destination = network.events.stop[run.events[[0, -1]]].tolist()
        start = timetable.on_the_clock(int(run.events[0]), run.offset)
        duration = slack.plus(int(network.activities.lower[run.activities].sum()))
        trips.append(
            PeriodicTrip(origin, destination, instance.line_km(instance.pool[run.line]), start, duration, runs)
        )
    return trips
