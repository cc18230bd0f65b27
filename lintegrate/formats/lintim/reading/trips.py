"""Trips.giv and vehicle schedules."""

from __future__ import annotations

import logging
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from lintegrate.formats.lintim import layouts
from lintegrate.formats.lintim.reading.events import Misfit, check_words
from lintegrate.formats.lintim.settings import Settings
from lintegrate.formats.tables.faults import Faults
from lintegrate.formats.tables.table import Table, read_table
from lintegrate.formats.tables.text import is_older, read_lines
from lintegrate.transit.instance import Instance
from lintegrate.transit.lines import departure_offset
from lintegrate.transit.plan import Plan
from lintegrate.transit.trips import Tours, Trip
from lintegrate.vehicles.trips import roll_out

logger = logging.getLogger(__name__)

_COLUMNS = tuple(column.name for column in layouts.TRIPS.columns)
_VEHICLE = ("circulation-ID", "vehicle-ID")


class TripReader:
    """Reads trips and vehicle schedules, and tells whether they belong to a plan.

    The files count seconds after midnight, but trips count time units since the start of operation.
    """

    def __init__(self, instance: Instance, settings: Settings) -> None:
        self.instance = instance
        self.end_events_file = settings.path("default_expanded_end_events_of_trips_file")
        self.start_of_operation = settings.integer("DM_earliest_time")
        self.seconds_per_unit = 60 / instance.timetabling.units_per_minute

    def read_trips(self, path: Path) -> tuple[Trip, ...]:
        """The trips of a Trips.giv, in the order of their first rolled-out events."""
        table = read_table(path, layouts.TRIPS, Faults())
        table.sort(*_COLUMNS)
        table.order_bounds("start-time", "end-time")
        for end in ("start-stop-id", "end-stop-id"):
            table.refer(end, self.instance.ptn.stops.keys(), "the stops")
        table.faults.raise_any()
        trips = self._trips_of(table)
        unknown = sorted({trip.line for trip in trips} - self.instance.pool.keys())
        if unknown and self.instance.ptn.edges:
            text = "%s: the edges of %d lines are not known, so their trips count the length of the fastest path."
            logger.warning(text, path, len(unknown))
        return trips

    def check_fit(self, trips: Sequence[Trip], plan: Plan) -> None:
        """Raise a `Misfit` unless each trip is a run of the plan, or a part of one, as far as the plan is known."""
        for trip in trips:
            if plan.frequencies is not None and trip.line not in plan.frequencies:
                raise Misfit(f"it has a trip of line {trip.line}, which is not operated")
        if plan.network is None:
            return
        events = plan.network.events
        for trip in trips:
            for event, stop in ((trip.first_event, trip.origin), (trip.last_event, trip.destination)):
                position = plan.network.position(event)
                if position is None or (events.line[position], events.stop[position]) != (trip.line, stop):
                    raise Misfit(f"event {event} is not one of line {trip.line} at stop {stop}")
        if plan.timetable is not None:
            since_midnight = self.start_of_operation / self.seconds_per_unit
            late = min((self._off_timetable(trips, plan, shift) for shift in (0, since_midnight)), key=len)
            if late:
                raise Misfit(f"the trip of line {late[0].line} from event {late[0].first_event} runs at other times")

    def as_rolled_out(self, trips: Sequence[Trip], plan: Plan) -> tuple[Trip, ...] | None:
        """The plan's own trips over the periods of operation, in their order, if these are exactly those."""
        return self._among_own(trips, plan) if len(trips) == self._own_count(plan) else None

    def as_remainder(self, trips: Sequence[Trip], plan: Plan) -> tuple[Trip, ...] | None:
        """As `as_rolled_out`, for a file from which the user has deleted some trips.

        That shows in the file of end events, which still counts all of the plan's own trips.
        """
        ends = read_lines(self.end_events_file, Faults(), "") or []
        rolled_out = sum(line.strip(' "')[:1].isdigit() for line in ends)
        return self._among_own(trips, plan) if len(trips) < rolled_out == self._own_count(plan) else None

    def _own_count(self, plan: Plan) -> int:
        return 0 if plan.network is None else len(plan.network.runs) * self.instance.fleet.periods

    def _among_own(self, trips: Sequence[Trip], plan: Plan) -> tuple[Trip, ...] | None:
        """The plan's own trips that these are, with their rolled-out events; `None` if any is another or repeated."""
        network, instance = plan.network, self.instance
        if network is None or plan.timetable is None or any(run.line not in instance.pool for run in network.runs):
            return None
        own = roll_out(instance, network, plan.timetable)
        places = iter(sorted(range(len(own)), key=lambda place: _departure(own[place])))
        found = {}
        for trip in sorted(trips, key=_departure):  # both are in the same order, so one pass finds them all
            periodic = replace(trip, expanded_events=None)
            place = next((place for place in places if self._same_trip(own[place], periodic)), None)
            if place is None:
                return None
            found[place] = replace(own[place], expanded_events=trip.expanded_events)
        return tuple(found[place] for place in sorted(found))

    def read_tours(self, path: Path, trips: Sequence[Trip], trips_file: Path) -> Tours:
        """Each vehicle's trips. A few altered rows are left out, so that their trips show as not covered."""
        table = read_table(path, layouts.SCHEDULE, Faults())
        check_words(table, "type", ("trip", "empty"))
        table.faults.raise_any()
        table.keep(table["type"] == "trip")
        table.sort(*_VEHICLE, "trip-number of this vehicle", "start-time")
        positions = self._positions_of(self._trips_of(table), trips)
        strange = [int(line) for line, position in zip(table.lines, positions, strict=True) if position is None]
        if strange:
            cause = f"the trip in line {min(strange)} is not in {trips_file.name}"
            all_covered = len(set(positions) - {None}) == len(trips)
            if all_covered or 2 * len(strange) > len(table) or is_older(path, trips_file):
                raise Misfit(cause)
            logger.warning("%s: %s. Such rows are left out: %d in all.", path, cause, len(strange))
        tours = defaultdict(list)
        for vehicle, position in zip(table.rows(*_VEHICLE), positions, strict=True):
            if position is not None:
                tours[vehicle].append(position)
        return tuple(map(tuple, tours.values()))

    def _trips_of(self, table: Table) -> tuple[Trip, ...]:
        km = {line.id: self.instance.line_km(line) for line in self.instance.pool.values()}
        return tuple(
            Trip(
                line,
                first,
                last,
                origin,
                destination,
                (start - self.start_of_operation) / self.seconds_per_unit,
                (end - self.start_of_operation) / self.seconds_per_unit,
                km[line] if line in km else self._direct_km(origin, destination),
                (first_copy, last_copy),
            )
            for first_copy, first, origin, start, last_copy, last, destination, end, line in table.rows(*_COLUMNS)
        )

    def _direct_km(self, origin: int, destination: int) -> float:
        ptn = self.instance.ptn
        if origin not in ptn.stops or destination not in ptn.stops:
            return 0.0
        return float(np.nan_to_num(ptn.empty_runs([origin], [destination])[1][0, 0], posinf=0))

    def _off_timetable(self, trips: Sequence[Trip], plan: Plan, shift: float) -> list[Trip]:
        """The trips that miss their events' times if the periods are counted from `shift` before the start."""
        network, timetable = plan.network, plan.timetable
        assert network is not None and timetable is not None
        period, times = network.period, dict(zip(network.events.id.tolist(), timetable.tolist(), strict=True))

        def on_time(line: int, event: int, time: float) -> bool:
            copies = network.attribute_frequencies.get(line, 1)
            offset = (time + shift - times[event]) % period
            copy = round(offset * copies / period)
            spacings = (departure_offset(copy + 1, copies, period), copy * period / copies)
            return any(self._same_second(offset, spacing) for spacing in spacings)

        return [
            trip
            for trip in trips
            if not (on_time(trip.line, trip.first_event, trip.start) and on_time(trip.line, trip.last_event, trip.end))
        ]

    def _same_second(self, time: float, other: float) -> bool:
        return abs(time - other) * self.seconds_per_unit < 1 - 1e-6

    def _same_trip(self, trip: Trip, other: Trip) -> bool:
        same_times = self._same_second(trip.start, other.start) and self._same_second(trip.end, other.end)
        return same_times and _course(trip) == _course(other)

    def _positions_of(self, scheduled: Sequence[Trip], trips: Sequence[Trip]) -> list[int | None]:
        """Where each scheduled trip stands among the trips. Equal trips are handed out in turn."""
        alike = defaultdict(list)
        for position, trip in enumerate(trips):
            alike[_course(trip)].append(position)
        uses: Counter[int | None] = Counter()
        positions = []
        for trip in scheduled:
            matches = [position for position in alike[_course(trip)] if self._same_trip(trips[position], trip)]
            positions.append(min(matches, key=uses.__getitem__, default=None))
            uses[positions[-1]] += 1
        return positions


def _course(trip: Trip) -> tuple[object, ...]:
    return trip.line, trip.first_event, trip.last_event, trip.origin, trip.destination, trip.expanded_events


def _departure(trip: Trip) -> tuple[int, float]:
    return trip.first_event, trip.start
