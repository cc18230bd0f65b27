"""The agencies, routes and stops of an export: those of the imported feed, and new ones for all other lines."""

from __future__ import annotations

import logging
import re
import zoneinfo
from collections.abc import Collection
from dataclasses import replace
from statistics import mode

from lintegrate.errors import Fault, InputError
from lintegrate.formats.dataset import Dataset
from lintegrate.formats.gtfs.catalogue import Agency, Place, Route
from lintegrate.formats.gtfs.modes import route_types
from lintegrate.gtfs.export.platforms import PlatformChoice
from lintegrate.gtfs.labels import FeedLabels, Pattern, read_feed_labels, read_line_labels
from lintegrate.gtfs.positions import Position, stop_positions

logger = logging.getLogger(__name__)

_URL = re.compile(r"https?://[\w-]+(\.[\w-]+)+(:\d+)?([/?#][!-~]*)?", re.ASCII)
_NO_URL, _NO_TIMEZONE = "https://example.com", "UTC"
_LONGEST_SHORT_NAME = 12

Services = Collection[tuple[int, bool]]
"""Lines, each with a direction in which it runs."""


def describe(
    dataset: Dataset, services: Services, route_type: int | None, origin: Position | None
) -> tuple[FeedLabels, dict[tuple[int, bool], Pattern]]:
    """All that these services refer to, and the pattern of each. A line that was not imported is a route by itself."""
    feed, pool, names = read_feed_labels(dataset), dataset.instance.pool, read_line_labels(dataset)
    imported = {(line, forward): feed.pattern_of(pool[line]) if forward else None for line, forward in services}
    own = sorted({line for (line, _), pattern in imported.items() if pattern is None})
    routes, places = dict(feed.routes), dict(feed.places)
    agencies = feed.agencies or {"1": Agency(dataset.instance.name, "", "")}
    stops, platforms_of = dataset.instance.ptn.stops, dict(feed.stops)
    if unplaced := sorted({stop for line in own for stop in pool[line].stops} - platforms_of.keys()):
        positions = stop_positions(dataset, unplaced, origin)
        for stop in unplaced:
            platforms_of[stop] = [key := _unused(str(stop), places)]
            places[key] = Place(stops[stop].name, *positions[stop])
    choice = PlatformChoice(replace(feed, places=places, stops=platforms_of), stops)
    if route_type is None:
        route_type = mode([route.route_type for route in routes.values()] or route_types("bus")[:1])
    route_of = {}
    for line in own:
        name, route_of[line] = names[line].name, _unused(str(line), routes)
        short_and_long = (name, "") if len(name) <= _LONGEST_SHORT_NAME else ("", name)
        routes[route_of[line]] = Route(next(iter(agencies)), *short_and_long, route_type)
    patterns = {}
    for (line, forward), pattern in imported.items():
        if pattern is None:
            path = pool[line].stops[:: 1 if forward else -1]
            free = ("",) * len(path)
            pattern = Pattern(
                route_of[line], str(int(not forward)), stops[path[-1]].name, choice.along(path), free, free
            )
        patterns[line, forward] = pattern
    return replace(feed, agencies=agencies, routes=routes, places=places), patterns


def valid_agencies(agencies: dict[str, Agency], chosen: Agency) -> dict[str, Agency]:
    """The agencies with the values that the user has `chosen`, and a placeholder for each that is still not valid."""
    zones = zoneinfo.available_timezones() | {_NO_TIMEZONE}
    faults = []
    if chosen.timezone and chosen.timezone not in zones:
        faults.append(Fault(f"There is no time zone {chosen.timezone!r}", "Write an IANA name, such as Europe/Berlin"))
    if chosen.url and not _URL.fullmatch(chosen.url):
        faults.append(Fault(f"--agency-url {chosen.url!r} is no web address", f"Write it like {_NO_URL}"))
    if faults:
        raise InputError(*faults)
    zone = chosen.timezone or next((each.timezone for each in agencies.values() if each.timezone in zones), "")
    urls = {key: chosen.url or (each.url if _URL.fullmatch(each.url) else "") for key, each in agencies.items()}
    if not zone:
        logger.info("The feed's time zone is %s. --timezone gives the real one.", _NO_TIMEZONE)
    if not all(urls.values()):
        logger.info("%s stands in for the agency's web address. --agency-url gives the real one.", _NO_URL)
    return {
        key: Agency(chosen.name or each.name or "Unknown agency", urls[key] or _NO_URL, zone or _NO_TIMEZONE)
        for key, each in agencies.items()
    }


def _unused(key: str, taken: Collection[str]) -> str:
    while key in taken:
        key = f"new-{key}"
    return key
