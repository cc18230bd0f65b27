"""The rules that trips and a vehicle schedule must keep. Each check yields one sentence per breach."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from lintegrate.transit.arrays import Ints
from lintegrate.transit.events import EventNetwork
from lintegrate.transit.instance import Instance
from lintegrate.transit.trips import TIME_TOLERANCE, Tours, Trip, links_of
from lintegrate.vehicles.costs import FleetCosts
from lintegrate.vehicles.trips import roll_out


def check_trips(instance: Instance, network: EventNetwork, timetable: Ints, trips: Sequence[Trip]) -> Iterator[str]:
    """The trips are those of the timetable over the periods of operation."""
    wanted = Counter(roll_out(instance, network, timetable))
    found = Counter(replace(trip, expanded_events=None) for trip in trips)
    for trip in wanted - found:
        yield f"{_describe(trip)} is missing."
    for trip in found - wanted:
        yield f"{_describe(trip)} is not in the timetable."


def check_tours(instance: Instance, trips: Sequence[Trip], tours: Tours) -> Iterator[str]:
    """Each trip has one vehicle, which can get there in time, and the fleet keeps to its cap."""
    covered = Counter(trip for tour in tours for trip in tour)
    for position, trip in enumerate(trips):
        if covered[position] != 1:
            yield f"{_describe(trip)} has {covered[position]} vehicles instead of one."
    links, pull_out, pull_in = FleetCosts(instance).empty_runs_of(trips, tours)
    for (earlier, later), time in zip(links_of(tours), links.needed, strict=True):
        gap = trips[later].start - trips[earlier].end
        if gap < time - TIME_TOLERANCE:
            need = f"needs {time:g} time units and has {gap:g}" if np.isfinite(time) else "has no way there"
            yield f"{_describe(trips[later])} cannot be reached: its vehicle {need}."
    for vehicle in np.flatnonzero(np.isinf(pull_out.time + pull_in.time)):
        yield f"Vehicle {vehicle + 1} has no way from or to the depot."
    cap = instance.fleet.max_vehicles
    if cap is not None and len(tours) > cap:
        yield f"The schedule needs {len(tours)} vehicles, but at most {cap} are allowed."


def _describe(trip: Trip) -> str:
    return f"The trip of line {trip.line} from stop {trip.origin} at time {trip.start:g}"
