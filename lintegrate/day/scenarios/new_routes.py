"""The routes that a scenario adds: their platforms in both directions, and their running times."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from lintegrate.day.rules import HOUR, MINUTE
from lintegrate.day.scenarios.file import Change
from lintegrate.day.scenarios.names import Names
from lintegrate.day.scenarios.timetable import Model
from lintegrate.day.trips import Day
from lintegrate.errors import Fault, InputError
from lintegrate.formats.gtfs.catalogue import Route
from lintegrate.formats.gtfs.geography import points_of
from lintegrate.formats.gtfs.modes import BUS
from lintegrate.formats.tables.text import shown
from lintegrate.transit.arrays import Ints, matching_pairs

_LONGEST_SHORT_NAME = 12
_LONGEST_TRIP = 12 * HOUR

_Stop = Sequence[str]
"""The platforms that one of a planner's stops stands for."""


def new_route(change: Change, key: str, day: Day, names: Names) -> tuple[Route, list[Model]]:
    """The route with this id, and the model of each direction. Raises an `InputError` if its stops cannot be used."""
    stops, faults = [], list[Fault]()
    for name in change.stops:
        try:
            stops.append(names.platforms(name, change))
        except InputError as error:
            faults += error.faults
    for name, (first, second) in zip(change.stops, pairwise(stops) if not faults else (), strict=False):
        if set(first) & set(second):
            faults.append(change.fault("stops", f"the stop {shown(name)} follows itself", "Name it once"))
    if faults:
        raise InputError(*faults)
    ways = [stops] if stops == stops[::-1] else [stops, stops[::-1]]
    models = [_model(change, key, str(direction), way, day, names) for direction, way in enumerate(ways)]
    if max(model.times[-1] for model in models) > _LONGEST_TRIP:
        raise InputError(change.fault("stops", "a trip would take over 12 hours", "Check the stops and the speed"))
    return _route(change.route or change.route_id, stops, day), models


def _route(name: str, stops: Sequence[_Stop], day: Day) -> Route:
    """It has the agency and the mode that call most at its stops. Buses come first, since they can run anywhere."""
    calling = Counter(day.service.trip_of_calls[_calls_at([key for stop in stops for key in stop], day)].tolist())
    counts = Counter[Route]()
    for trip, calls in (calling or Counter(range(len(day)))).items():
        counts[day.feed.routes[day.service.trips[trip].route]] += calls
    like = max(counts, key=lambda route: (route.mode is BUS, counts[route]))
    short_name, long_name = (name, "") if len(name) <= _LONGEST_SHORT_NAME else ("", name)
    return Route(like.agency, short_name, long_name, like.route_type)


def _model(change: Change, route: str, direction: str, stops: Sequence[_Stop], day: Day, names: Names) -> Model:
    """At each stop the route takes the platform of the published trips that go its way, or else the busiest."""
    used, minutes = [Counter[int]() for _ in stops], []
    for place, (first, second) in enumerate(pairwise(stops)):
        leaving, arriving = _quickest_rides(first, second, day)
        used[place].update(day.service.calls.platform[leaving].tolist())
        used[place + 1].update(day.service.calls.platform[arriving].tolist())
        if not len(leaving):  # A stop_id is on one side of the street, so it may be served in one direction only.
            leaving, arriving = _quickest_rides(second, first, day)
        if len(leaving):
            minutes.append(_minutes(leaving, arriving, day))
        else:
            km = np.linalg.norm(np.diff(points_of(names.places[stop[0]] for stop in (first, second)), axis=0))
            minutes.append(60 * day.rules.detour * float(km) / change.speed)
    platforms = []
    for stop, counts in zip(stops, used, strict=True):
        counts = counts or Counter(day.service.calls.platform[_calls_at(stop, day)].tolist())
        platforms.append(day.service.platforms[counts.most_common(1)[0][0]] if counts else stop[0])
    times = MINUTE * np.rint(np.cumsum([0, *minutes])).astype(np.int64)
    times[-1] = max(times[-1], MINUTE)
    return Model(route, direction, tuple(platforms), times)


def _calls_at(stop: _Stop, day: Day) -> Ints:
    return np.flatnonzero(np.isin(day.service.platforms, stop)[day.service.calls.platform])


def _quickest_rides(first: _Stop, second: _Stop, day: Day) -> tuple[Ints, Ints]:
    """The calls at the two stops of all trips of the route that joins them most quickly. There may be none."""
    trip, leaving, arriving = day.service.trip_of_calls, _calls_at(first, day), _calls_at(second, day)
    one, other = matching_pairs(trip[leaving], trip[arriving])
    goes_there = leaving[one] < arriving[other]
    leaving, arriving = leaving[one][goes_there], arriving[other][goes_there]
    route = day.route[trip[leaving]]
    rides = ((leaving[route == own], arriving[route == own]) for own in np.unique(route))
    return min(rides, key=lambda own: _minutes(own[0], own[1], day), default=(leaving, arriving))


def _minutes(leaving: Ints, arriving: Ints, day: Day) -> float:
    """The median time between these calls."""
    return float(np.median((day.service.calls.arrival[arriving] - day.service.calls.departure[leaving]) / MINUTE))
