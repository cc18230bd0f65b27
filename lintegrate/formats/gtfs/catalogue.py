"""Reads what the trips of a feed refer to: agencies, routes and stops."""

from __future__ import annotations

import logging
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from lintegrate.errors import Fault, InputError
from lintegrate.formats.gtfs.files import FeedFiles
from lintegrate.formats.gtfs.ids import Ids, respelling
from lintegrate.formats.gtfs.modes import BUS, Mode, mode_of, route_types
from lintegrate.formats.gtfs.tables import plain_name, whole_number
from lintegrate.formats.tables.numbers import parse_number
from lintegrate.formats.tables.text import shown
from lintegrate.words import counted

logger = logging.getLogger(__name__)

_NAMED_ROUTES = 20


@dataclass(frozen=True)
class Agency:
    """A row of agency.txt."""

    name: str
    url: str
    timezone: str


@dataclass(frozen=True)
class Route:
    """A row of routes.txt. A colour is six hexadecimal digits, or empty."""

    agency: str
    short_name: str
    long_name: str
    route_type: int
    colour: str = ""
    text_colour: str = ""

    @property
    def mode(self) -> Mode:
        """The mode of the route type."""
        return mode_of(self.route_type) or BUS


@dataclass(frozen=True)
class Place:
    """A row of stops.txt: a platform, or the `station` of some platforms. An unknown position is NaN."""

    name: str
    latitude: float
    longitude: float
    station: str = ""
    timezone: str = ""


def read_agencies(files: FeedFiles) -> dict[str, Agency]:
    """The agencies by id. A feed with one agency may leave the id empty."""
    agencies: dict[str, Agency] = {}
    for _, (key, *values) in files.rows("agency.txt", "agency_id", "agency_name", "agency_url", "agency_timezone"):
        agencies.setdefault(key, Agency(*map(plain_name, values)))
    if not agencies:
        files.note("there is no agency", "An export needs --agency and --timezone", "agency.txt")
    if len(zones := sorted({agency.timezone for agency in agencies.values()} - {""})) > 1:
        cause = f"the agencies have the time zones {' and '.join(map(shown, zones))}, where GTFS allows only one"
        files.note(cause, "All times are read as those of one clock", "agency.txt")
    files.ids["agency_id"] = Ids(agencies)
    return agencies or {"": Agency("", "", "")}


def read_routes(files: FeedFiles, agencies: Mapping[str, Agency]) -> dict[str, Route]:
    """The routes by id. Each gets a name, a known agency and a known route type."""
    routes, name = {}, "routes.txt"
    columns = ("agency_id", "route_short_name", "route_long_name", "route_type", "route_color", "route_text_color")
    for line, (key, agency, short_name, long_name, kind, *colours) in files.unique_rows(name, *columns):
        short_name, long_name, route_type = plain_name(short_name), plain_name(long_name), whole_number(kind)
        if route_type is None or mode_of(route_type) is None:
            files.note(f"route_type {shown(kind)} is unknown", "The route counts as a bus route", name, line)
            route_type = BUS.route_types[0]
        if agency not in agencies:
            if len(agencies) > 1:
                files.note(f"agency_id {shown(agency)} is unknown", "The route gets the first agency", name, line)
            agency = next(iter(agencies))
        for place, colour in enumerate(colours):
            colours[place] = colour.removeprefix("#")
            if colour and not re.fullmatch("[0-9a-fA-F]{6}", colours[place]):
                files.note(f"{shown(colour)} is no colour", "The route does without it", name, line)
                colours[place] = ""
        routes[key] = Route(agency, short_name if short_name or long_name else key, long_name, route_type, *colours)
    return routes


def listed_words(values: Sequence[str]) -> list[str]:
    """The names that a caller gave. One text is a list with commas between its words."""
    words = (str(value).strip() for value in (values.split(",") if isinstance(values, str) else values))
    return [word for word in words if word]


def chosen_routes(routes: Mapping[str, Route], names: Sequence[str], modes: Sequence[str]) -> set[str]:
    """The ids of the routes with one of these ids or short names, and one of these modes. An empty list allows all."""
    chosen, faults = set(), []
    for name in names:
        by_name = {key for key, route in routes.items() if route.short_name == name}
        matches = {name} if name in routes else by_name
        if others := sorted(by_name - matches):
            logger.warning(
                "%s is both the route_id of the route named %s, and the name of the route with the route_id %s. "
                "It is read as the route_id. For the other reading, give %s.",
                *(shown(name), shown(routes[name].short_name or routes[name].long_name)),
                *(" and ".join(map(shown, others)), ",".join(others)),
            )
        chosen |= matches
        if not matches:
            known = ", ".join(list(routes)[:_NAMED_ROUTES]) + ", ..." * (len(routes) > _NAMED_ROUTES)
            faults.append(Fault(f"The feed has no route {name!r}", f"Give a short name, or one of the ids {known}"))
    if faults:
        raise InputError(*faults)
    chosen = chosen or set(routes)
    if not modes:
        return chosen
    wanted = {route_type for mode in modes for route_type in route_types(mode)}
    of_mode = {key for key in chosen if routes[key].route_type in wanted}
    wanted_modes = {mode_of(route_type) for route_type in wanted}
    if alike := [routes[key] for key in sorted(chosen - of_mode) if routes[key].mode in wanted_modes]:
        logger.warning(
            "A number in --modes is one route_type, which leaves out %s of type %s. --modes %s takes them all.",
            counted(len(alike), "route"),
            " and ".join(map(str, sorted({route.route_type for route in alike}))),
            ",".join(sorted({route.mode.name for route in alike})),
        )
    if not of_mode:
        present = sorted({routes[key].mode.name for key in chosen})
        raise InputError(Fault(f"No route is of the mode {' or '.join(modes)}", f"Choose among {', '.join(present)}"))
    return of_mode


def read_places(files: FeedFiles) -> dict[str, Place]:
    """The rows of stops.txt by id. `station` is the topmost parent, and gives its position to a child without one."""
    places, name = {}, "stops.txt"
    for _, (key, *position, stop_name, parent, zone) in files.unique_rows(
        name, "stop_name", "parent_station", "stop_timezone"
    ):
        places[key] = Place(plain_name(stop_name or key), *_position(*position), parent, zone)
    stations = Ids({key for key, place in places.items() if not place.station})
    if meant := stations.meant_by({place.station for place in places.values()} - places.keys()):
        files.note(*respelling("parent_station", meant), name)
        places = {key: replace(place, station=meant.get(place.station, place.station)) for key, place in places.items()}
    resolved = {}
    for key, place in places.items():
        chain = [key]
        while chain[-1] in places and (parent := places[chain[-1]].station) and parent not in chain:
            chain.append(parent)
        station = chain[-1] if len(chain) > 1 else ""
        if station and station not in places:
            consequence = "Its platforms still become one stop"
            files.note(f"parent_station {shown(station)} is unknown", consequence, name, files.lines[name][key])
        source = places.get(station, place) if math.isnan(place.latitude) else place
        resolved[key] = replace(place, latitude=source.latitude, longitude=source.longitude, station=station)
    return resolved


def _position(latitude: str, longitude: str) -> tuple[float, float]:
    """Feeds write 0, 0 for a position that they do not know."""
    north, east = parse_number(latitude), parse_number(longitude)
    if north is None or east is None or not (abs(north) <= 90 and abs(east) <= 180) or north == east == 0:
        return math.nan, math.nan
    return north, east
