"""Stage 4: links from trip to trip, and the first and last trip of each vehicle."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence

import numpy as np
import pulp

from lintegrate.methods.milp.trips import PeriodicTrip
from lintegrate.process.solvers.adapter import ProgramResult, Term
from lintegrate.process.solvers.program import Program, Ranged, product, weighted_sum
from lintegrate.transit.instance import Instance
from lintegrate.transit.trips import TIME_TOLERANCE, Tours
from lintegrate.vehicles.costs import FleetCosts
from lintegrate.vehicles.workload import longest_counted_time


class Vehicles:
    """Trip `j·periods + t` is periodic trip j in period t. Each trip that runs has one predecessor and one successor.

    `periods` is 1 for given trips, which are not repeated. `cost` is f4.
    """

    def __init__(
        self, program: Program, instance: Instance, periodic_trips: Sequence[PeriodicTrip], periods: int
    ) -> None:
        self._program, self._instance, self._periodic_trips, self._periods = program, instance, periodic_trips, periods
        self._ends = [periodic.end for periodic in periodic_trips]
        self._origins = [periodic.origin for periodic in periodic_trips]
        self._destinations = [periodic.destination for periodic in periodic_trips]
        self._links: dict[tuple[int, int], pulp.LpVariable] = {}
        self._least_gaps = pulp.LpAffineExpression()
        self._costs, self.cost = FleetCosts(instance), pulp.LpAffineExpression()

        _, _, needed, cost = self._costs.links(self._destinations, self._origins)
        latest = np.array([periodic.start.high for periodic in periodic_trips]) + (periods - 1) * instance.period
        in_reach = np.array([end.low for end in self._ends])[:, None] + needed <= latest + TIME_TOLERANCE
        for earlier, later in zip(*np.nonzero(in_reach), strict=True):
            self._add_links(int(earlier), int(later), float(needed[earlier, later]), float(cost[earlier, later]))
        self._first = self._add_depot_runs("first_trip", self._origins, outward=True)
        self._last = self._add_depot_runs("last_trip", self._destinations, outward=False)
        self._cover_trips()
        self._forbid_instant_cycles()
        self._add_fleet(needed.min(axis=1, initial=math.inf).tolist())
        self._add_service_and_gaps()

    def _add_links(self, earlier: int, later: int, needed: float, cost: float) -> None:
        """Whether a link is in time depends only on how many periods it spans, so those links share one binary.

        The binaries rise with the periods, and together lift the gap to what the shortest of them needs.
        """
        program, period, periods = self._program, self._instance.period, self._periods
        end, start = self._ends[earlier], self._periodic_trips[later].start
        gap = Ranged(start.term - end.term, start.low - end.high, start.high - end.low)
        if earlier == later:
            gap = self._periodic_trips[earlier].duration.negated()
        in_time: dict[int, Term] = {}
        onward: list[list[pulp.LpVariable]] = [[] for _ in range(periods)]
        for shift in range(1 if earlier == later else 1 - periods, periods):
            if gap.high + shift * period < needed - TIME_TOLERANCE:
                continue
            if gap.low + shift * period < needed - TIME_TOLERANCE:
                in_time[shift] = program.binary("in_time")
            for first_period in range(max(0, -shift), min(periods, periods - shift)):
                link = self._links[earlier * periods + first_period, later * periods + first_period + shift] = (
                    program.binary("link")
                )
                self.cost.addterm(link, cost)
                self._least_gaps.addterm(link, max(needed, gap.low + shift * period))
                onward[first_period].append(link)
                if shift in in_time:
                    program.require("link_in_time", pulp.lpSum(onward[first_period]) <= in_time[shift])
        if in_time:
            for shorter, longer in itertools.pairwise(in_time.values()):
                program.require("longer_in_time", shorter <= longer)
            # This is a big-M row, and its M is as small as it can be. With no binary set it asks for gap.low, which
            # always holds. The binary of the longest shift raises that to what this shift needs, and each shorter
            # shift needs one period more. The binaries that are set run from some shift s to the longest, so the
            # left side is exactly `needed` − s·T.
            lifts = [period] * (len(in_time) - 1) + [needed - max(in_time) * period - gap.low]
            program.require("gap", gap.low + weighted_sum(zip(lifts, in_time.values(), strict=True)) <= gap.term)

    def _add_depot_runs(self, family: str, stops: list[int], outward: bool) -> dict[int, pulp.LpVariable]:
        """A binary for each trip that can be a vehicle's first, or its last."""
        cost = self._costs.depot_runs(stops, outward).cost
        binaries = {}
        for periodic, first_period in itertools.product(
            np.flatnonzero(np.isfinite(cost)).tolist(), range(self._periods)
        ):
            binary = binaries[periodic * self._periods + first_period] = self._program.binary(family)
            self.cost.addterm(binary, float(cost[periodic]))
        return binaries

    def _cover_trips(self) -> None:
        for family, side, depot in (("predecessor", 1, self._first), ("successor", 0, self._last)):
            ways = [[depot.get(trip, 0)] for trip in range(len(self._periodic_trips) * self._periods)]
            for ends, link in self._links.items():
                ways[ends[side]].append(link)
            for trip, options in enumerate(ways):
                self._program.require(family, pulp.lpSum(options) == self._periodic_trips[trip // self._periods].runs)

    def _forbid_instant_cycles(self) -> None:
        """Trips that take no time could follow one another in a circle without a vehicle, so they get ranks."""
        instant = [
            trip
            for trip in range(len(self._periodic_trips) * self._periods)
            if self._costs.busy_time(self._periodic_trips[trip // self._periods].duration.low) <= TIME_TOLERANCE
        ]
        rank = {trip: self._program.variable("rank", 0, len(instant) - 1) for trip in instant}
        for earlier, later in itertools.permutations(instant, 2):
            if (link := self._links.get((earlier, later))) is not None:
                # Ranks differ by less than len(instant), so the row is void without the link (Miller, Tucker, Zemlin).
                self._program.require("rank", rank[later] >= rank[earlier] + 1 - len(instant) * (1 - link))

    def _add_fleet(self, least_turnaround: list[float]) -> None:
        """Count the vehicles, and require that they have time for all runs.

        The links imply that second row, but their linear relaxation hardly bounds the fleet while times are open.
        """
        program, instance = self._program, self._instance
        vehicles = program.variable("vehicles", 0, instance.fleet.max_vehicles, whole=True)
        program.require("fleet", pulp.lpSum(self._first.values()) == vehicles)
        self.cost.addterm(vehicles, self._costs.vehicle)
        if self._periods == 1:
            return
        limit = longest_counted_time(instance)
        taken = pulp.lpSum(
            periodic.service_time + turnaround * periodic.runs
            if periodic.duration.high + turnaround <= limit
            else min(periodic.duration.low + turnaround, limit) * periodic.runs
            for periodic, turnaround in zip(self._periodic_trips, least_turnaround, strict=True)
        )
        program.require("fleet_time", taken <= instance.period * vehicles)

    def _add_service_and_gaps(self) -> None:
        """A vehicle's gaps are its last end less its first start and its trips, so no link multiplies a time."""
        program, costs, periods = self._program, self._costs, self._periods
        service_time = periods * pulp.lpSum(periodic.service_time for periodic in self._periodic_trips)
        service_km = periods * pulp.lpSum(periodic.km * periodic.runs for periodic in self._periodic_trips)
        self.cost += costs.trip(service_time, service_km)
        if not costs.gap_rate:
            return
        gaps = -service_time
        for trip, last in self._last.items():
            end = self._ends[trip // periods].plus(trip % periods * self._instance.period)
            gaps += product(program, "last_end", last, end)
        for trip, first in self._first.items():
            start = self._periodic_trips[trip // periods].start.plus(trip % periods * self._instance.period)
            gaps += product(program, "first_start", first, start.negated())
        if any(end.low < end.high for end in self._ends):
            program.require("least_gaps", gaps >= self._least_gaps)
        self.cost += costs.gap_rate * gaps

    def read(self, result: ProgramResult) -> Tours:
        """The tours, by positions among the trips that run."""
        running = [result.value(periodic.runs) > 0.5 for periodic in self._periodic_trips]
        position = (np.cumsum(np.repeat(running, self._periods)) - 1).tolist()
        following = dict(ends for ends, link in self._links.items() if result.values[link] > 0.5)
        tours = [[trip] for trip, first in self._first.items() if result.values[first] > 0.5]
        for tour in tours:
            while tour[-1] in following:
                tour.append(following[tour[-1]])
        return tuple(tuple(position[trip] for trip in tour) for tour in tours)
