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
from lintegrate.vehicles.trips import clock_time, roll_out


def check_trips(instance: Instance, network: EventNetwork, timetable: Ints, trips: Sequence[Trip]) -> Iterator[str]:
    """The trips are those of the timetable over the periods of operation."""
    wanted = Counter(roll_out(instance, network, timetable))
    found = Counter(replace(trip, expanded_events=None) for trip in trips)
    for trip in wanted - found:
        yield f"{_describe(instance, trip)} is missing."
    for trip in found - wanted:
        yield f"{_describe(instance, trip)} is not in the timetable."


def check_tours(instance: Instance, trips: Sequence[Trip], tours: Tours) -> Iterator[str]:
    """Each trip has one vehicle, which can get there in time, and the fleet keeps to its cap."""
    covered = Counter(trip for tour in tours for trip in tour)
    for position, trip in enumerate(trips):
        if covered[position] != 1:
            yield f"{_describe(instance, trip)} has {covered[position]} vehicles instead of one."
    links, pull_out, pull_in = FleetCosts(instance).empty_runs_of(trips, tours)
    vehicles = [vehicle for vehicle, tour in enumerate(tours, 1) for _ in tour[1:]]
    for vehicle, (earlier, later), needed in zip(vehicles, links_of(tours), links.needed, strict=True):
        if trips[later].start - trips[earlier].end < needed - TIME_TOLERANCE:
            obstacle = _obstacle(instance, trips[earlier], trips[later], needed)
            yield f"{_describe(instance, trips[later])} cannot be reached: vehicle {vehicle} {obstacle}."
    for vehicle in np.flatnonzero(np.isinf(pull_out.time + pull_in.time)).tolist():
        yield f"Vehicle {vehicle + 1} has no way from or to the depot."
    cap = instance.fleet.max_vehicles
    if cap is not None and len(tours) > cap:
        yield f"The schedule needs {len(tours)} vehicles, but at most {cap} are allowed."


def _obstacle(instance: Instance, earlier: Trip, later: Trip, needed: float) -> str:
    """Why a vehicle cannot run the later trip after the earlier one."""
    arrival = f"reaches stop {instance.ptn.stop_name(earlier.destination)} at {clock_time(instance, earlier.end)}"
    before = f"is on a trip of line {earlier.line} that leaves at {clock_time(instance, earlier.start)} and {arrival}"
    if later.start < earlier.end:
        return before
    if np.isinf(needed):
        return f"{before}, and has no way from there"
    return f"{before}, and is not ready before {clock_time(instance, earlier.end + needed)}"


def _describe(instance: Instance, trip: Trip) -> str:
    stop = instance.ptn.stop_name(trip.origin)
    return f"The trip of line {trip.line} from stop {stop} at {clock_time(instance, trip.start)}"
