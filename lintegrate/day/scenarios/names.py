"""Finds the routes and stops that a planner's names mean. Capitals and the spaces between words do not count."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from difflib import get_close_matches
from functools import cached_property

import numpy as np
from scipy.spatial.distance import pdist

from lintegrate.day.scenarios.file import Change
from lintegrate.day.trips import Day
from lintegrate.errors import InputError
from lintegrate.formats.gtfs.catalogue import Route
from lintegrate.formats.gtfs.geography import points_of
from lintegrate.formats.tables.text import shown

_OFFERED = 5
_ONE_PLACE_KM = 0.4
"""Platforms with one name are one stop if they lie this close, as on the two sides of a street."""


class Names:
    """The names in the feed of some days. The methods raise an `InputError` that offers the nearest names."""

    def __init__(self, days: Collection[Day]) -> None:
        self._feed = next(iter(days)).feed
        self._running = {trip.route for day in days for trip in day.service.trips}
        self._dates = " or ".join(str(day.service.date) for day in days)
        self._served = {key for day in days for key in day.service.platforms}
        self.places = {
            **self._feed.places,
            **{key: day.service.places[key] for day in days for key in day.service.platforms},
        }

    def routes_called(self, name: str) -> list[str]:
        """The ids of the routes with this short name; or else with this long name, or both; or else with this id."""
        routes = self._feed.routes
        for names in (lambda own: [own.short_name], lambda own: [own.long_name, full_name(own)]):
            if found := [key for key, route in routes.items() if _plain(name) in map(_plain, names(route))]:
                return found
        return [name] if name in routes else []

    def route(self, change: Change) -> str:
        """The id of the published route that a change names. Of several with one name, only those that run count."""
        routes, key, name = self._feed.routes, "route" if change.route else "route_id", change.route or change.route_id
        found = self.routes_called(name) if change.route else [name] * (name in routes)
        running = [own for own in found if own in self._running]
        if len(running) == 1:
            return running[0]
        if running:
            choices = " or ".join(
                f"route_id = {own!r} for {shown(full_name(routes[own]))}" for own in running[:_OFFERED]
            )
            cause, remedy = f"{len(running)} routes are called {shown(name)}", f"Write {choices}"
        elif found:
            cause, remedy = f"route {shown(name)} has no trip on {self._dates}", "Choose another --date"
        else:
            known = {own: own for own in routes}
            if change.route:
                known = {
                    text: full_name(own) for own in routes.values() for text in (own.short_name, own.long_name) if text
                }
            cause = f"the feed has no {key} {shown(name)}"
            remedy = f"The nearest are {_nearest(name, known)}. A new route needs its stops"
        raise InputError(change.fault(key, cause, remedy))

    def platforms(self, name: str, change: Change) -> list[str]:
        """The platforms that a stop's id or name stands for. Those that are served on the days come before others."""
        found = self._platforms_by_id.get(name) or self._platforms_by_name.get(_plain(name))
        if not found:
            known = {self.places[key].name: self.places[key].name for key in self._platforms_by_id}
            remedy = f"Give a stop_id or a name. The nearest are {_nearest(name, known)}"
            raise InputError(change.fault("stops", f"the feed has no stop {shown(name)}", remedy))
        found = [key for key in found if key in self._served] or found
        stations = {self.places[key].station or key for key in found}
        if len(stations) > 1 and pdist(points_of(self.places[key] for key in found)).max() > _ONE_PLACE_KM:
            places = ((key, self.places[key]) for key in found[:_OFFERED])
            choices = " or ".join(f"{key!r} at {own.latitude:.4f}, {own.longitude:.4f}" for key, own in places)
            cause = f"{len(found)} stops are called {shown(name)}, and they lie apart"
            raise InputError(change.fault("stops", cause, f"Give a stop_id: {choices}"))
        return found

    @cached_property
    def _platforms_by_id(self) -> dict[str, list[str]]:
        """A station stands for its platforms. A part of it at which no trip ever calls may be an entrance."""
        called_at = self._feed.stop_times.platforms_of(self._feed.trips.values())
        stations, found = {place.station for place in self.places.values()}, defaultdict(list)
        for key, place in self.places.items():
            if not np.isnan(place.latitude) and (key in called_at or not (place.station or key in stations)):
                for name in {key, place.station} & self.places.keys():
                    found[name].append(key)
        return dict(found)

    @cached_property
    def _platforms_by_name(self) -> dict[str, list[str]]:
        found = defaultdict(set)
        for key, platforms in self._platforms_by_id.items():
            found[_plain(self.places[key].name)].update(platforms)
        return {name: sorted(platforms) for name, platforms in found.items()}


def full_name(route: Route) -> str:
    """The short and the long name of a route together."""
    return " ".join(dict.fromkeys(filter(None, (route.short_name, route.long_name))))


def _plain(name: str) -> str:
    return " ".join(name.casefold().split())


def _nearest(name: str, known: Mapping[str, str]) -> str:
    """What is shown for the few `known` names that are most like this one. Those that hold it come first."""
    plain = {_plain(text): label for text, label in known.items()}
    holding: Iterable[str] = sorted((text for text in plain if _plain(name) in text), key=len)
    nearest = (plain[text] for text in (*holding, *get_close_matches(_plain(name), plain, 3, cutoff=0)))
    return ", ".join(map(repr, list(dict.fromkeys(nearest))[:_OFFERED]))
