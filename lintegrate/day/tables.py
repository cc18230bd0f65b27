"""A planned day as tables in the operator's own names and clock times. Files and pages are all made from these."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from lintegrate.day.comparison import DayComparison
from lintegrate.day.depot_runs import DepotVisits
from lintegrate.day.outcome import PlannedDay
from lintegrate.day.plan import DayPlan
from lintegrate.day.rules import MINUTE
from lintegrate.day.trips import NO_TRIP, Day
from lintegrate.formats.gtfs.patching import PatchedDay
from lintegrate.formats.gtfs.supplements import DepotPlace, RunKind
from lintegrate.formats.gtfs.times import time_text


class Movement(NamedTuple):
    """One thing that a vehicle does. `kind` is `None` for a trip.

    For an empty run, `trip` is the one that follows, but for a run to the depot it is the one before.
    """

    kind: RunKind | None
    trip: int
    origin: str | DepotPlace
    destination: str | DepotPlace
    departure: int
    arrival: int
    empty_km: float = 0.0


def movements(day: Day, plan: DayPlan, tour: list[int]) -> Iterator[Movement]:
    """The trips of a tour with the empty runs between them, and those from and to its depot.

    An empty run leaves when the rest is over, or earlier if the link is one of the operator's tight ones.
    """
    start, end = day.start + MINUTE * plan.shifts, day.end + MINUTE * plan.shifts
    visits = DepotVisits.of(day, plan)
    for trip in tour:
        origin, destination = (day.service.platforms[stops[trip]] for stops in (day.origin, day.destination))
        if visits.comes_from_depot[trip]:
            metres, arrives = visits.metres_out[trip], int(start[trip] - day.dwell_before[trip])
            leaves = max(0, arrives - int(day.empty_seconds(metres)))
            yield Movement(RunKind.PULL_OUT, trip, depot_of(day, plan, trip), origin, leaves, arrives, metres / 1000)
        yield Movement(None, trip, origin, destination, int(start[trip]), int(end[trip]))
        if visits.goes_to_depot[trip]:
            metres, leaves = visits.metres_back[trip], int(end[trip] + max(day.rest[trip], day.dwell_after[trip]))
            times = leaves, leaves + int(day.empty_seconds(metres))
            yield Movement(RunKind.PULL_BACK, trip, destination, depot_of(day, plan, trip), *times, metres / 1000)
        elif (later := int(plan.following[trip])) != NO_TRIP:
            metres = day.empty_metres(int(day.destination[trip]), int(day.origin[later]))
            if metres:
                seconds, reached = int(day.empty_seconds(metres)), start[later] - day.dwell_before[later]
                leaves = max(end[trip] + day.dwell_after[trip], min(end[trip] + int(day.rest[trip]), reached - seconds))
                arrives = max(leaves, min(leaves + seconds, start[later]))
                stops = destination, day.service.trips[later].platforms[0]
                yield Movement(RunKind.EMPTY_RUN, later, *stops, int(leaves), int(arrives), float(metres) / 1000)


def depot_of(day: Day, plan: DayPlan, trip: int) -> DepotPlace:
    """The depot of a trip's vehicle, in a plan that has depots."""
    assert plan.depots is not None
    depot = day.depots[plan.depots[trip]]
    return DepotPlace(depot.id, depot.place.name, depot.place.latitude, depot.place.longitude)


def place_name(day: Day, place: str | DepotPlace) -> str:
    """The name of a movement's origin or destination."""
    return place.name if isinstance(place, DepotPlace) else day.service.places[place].name


def route_name(day: Day, trip: int) -> str:
    """The name under which passengers know a trip's route."""
    route = day.feed.routes[day.service.trips[trip].route]
    return route.short_name or route.long_name


def blocks_table(planned: PlannedDay, written: PatchedDay) -> pd.DataFrame:
    """A row for each trip and each empty run of each block."""
    day, plan = planned.day, planned.new.plan
    return pd.DataFrame(
        {
            "date": str(day.service.date),
            "block_id": block,
            "kind": own.kind or "trip",
            "trip_id": "" if own.kind else written.trip_ids[own.trip],
            "route": "" if own.kind else route_name(day, own.trip),
            "from": place_name(day, own.origin),
            "departure": time_text(own.departure),
            "to": place_name(day, own.destination),
            "arrival": time_text(own.arrival),
            "empty_km": round(own.empty_km, 3),
            **({"depot_id": depot_of(day, plan, own.trip).id} if day.depots else {}),
        }
        for block, tour in zip(written.block_ids, plan.tours(day), strict=True)
        for own in movements(day, plan, tour)
    )


def moved_trips_table(comparison: DayComparison) -> pd.DataFrame:
    """A row for each trip with a new departure. An added trip has no old one, and a removed trip no new one."""
    sides, formerly = (comparison.before, comparison.after), comparison.formerly
    starts = [side.starts for side in sides]

    def row(old: int, new: int) -> list[object]:
        side, trip = (sides[0], old) if new == NO_TRIP else (sides[1], new)
        service, times = side.day.service, [own[each] for own, each in zip(starts, (old, new), strict=True)]
        return [
            *(str(service.date), side.trip_ids[trip], route_name(side.day, trip)),
            *(service.places[service.trips[trip].platforms[end]].name for end in (0, -1)),
            *("" if own == NO_TRIP else time_text(int(time)) for own, time in zip((old, new), times, strict=True)),
            "" if NO_TRIP in (old, new) else _minutes(int(times[1] - times[0])),
        ]

    rows = [row(formerly[trip], trip) for trip in np.union1d(comparison.moved, comparison.added)]
    rows += [row(trip, NO_TRIP) for trip in comparison.removed]
    columns = ["date", "trip_id", "route", "from", "to", "old_departure", "new_departure", "shift_minutes"]
    return pd.DataFrame(rows, columns=columns, dtype=object)


def _minutes(seconds: int) -> float:
    """The minutes as a number, and a whole one where possible. Text with a minus sign would pass for a formula."""
    return round(seconds / MINUTE, 2) if seconds % MINUTE else seconds // MINUTE
