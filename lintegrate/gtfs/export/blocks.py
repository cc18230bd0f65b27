"""The blocks of an export. They keep two rules that the periodic model lacks: fleets and linked trips."""

from __future__ import annotations

import logging
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from lintegrate.errors import Fault, InputError
from lintegrate.formats.gtfs.transfers import TransferType
from lintegrate.gtfs.export.trips import ExportTrip
from lintegrate.gtfs.labels import FeedLabels
from lintegrate.transit.instance import Instance
from lintegrate.transit.plan import Plan
from lintegrate.transit.trips import Tours, links_of
from lintegrate.vehicles.flow import cheapest_tours

logger = logging.getLogger(__name__)

_LONGEST_EXTRA_LAYOVER = 300
"""A link stays if a new timetable makes its layover longer by at most this many seconds."""

Links = dict[tuple[int, int], TransferType]
"""The positions of two trips that one vehicle must run in a row, and whether passengers may stay on board."""


class Blocks(NamedTuple):
    """The trips of each vehicle, the `links` among them, and whether they differ from the plan's stored schedule."""

    tours: Tours
    links: Links
    is_scheduled_anew: bool


def blocks_of(instance: Instance, plan: Plan, trips: Sequence[ExportTrip], labels: FeedLabels) -> Blocks:
    """The plan's own vehicle schedule if it is for exactly these trips and keeps the rules, and else the cheapest."""
    routes = (labels.routes[each.pattern.route] for each in trips)
    fleets = [(route.agency, route.mode.name) for route in routes]
    links = {pair: kind for pair, kind in _links(trips, labels).items() if fleets[pair[0]] == fleets[pair[1]]}
    if (tours := _stored_tours(plan, trips)) is not None:
        followed = set(links_of(tours))
        if followed >= links.keys() and all(fleets[first] == fleets[second] for first, second in followed):
            return Blocks(tours, links, is_scheduled_anew=False)
    chains_by_fleet = defaultdict(list)
    for chain in _chains(len(trips), links):
        chains_by_fleet[fleets[chain[0]]].append(chain)
    tours = tuple(sorted(tour for chains in chains_by_fleet.values() for tour in _cheapest(instance, trips, chains)))
    if len(tours) > (instance.fleet.max_vehicles or len(tours)):
        logger.warning(
            "With a fleet for each agency and mode there are %d blocks, more than lintegrate_max_vehicles.", len(tours)
        )
    return Blocks(tours, links, is_scheduled_anew=True)


def _stored_tours(plan: Plan, trips: Sequence[ExportTrip]) -> Tours | None:
    places = {each.trip: place for place, each in enumerate(trips)}
    stored = [replace(trip, expanded_events=None) for trip in plan.trips or ()]
    if plan.tours is None or len(stored) != len(trips) or set(stored) != places.keys():
        return None
    return tuple(tuple(places[stored[trip]] for trip in tour) for tour in plan.tours)


def _links(trips: Sequence[ExportTrip], labels: FeedLabels) -> Links:
    """Each trip of a linked line goes on as the next trip of the other line, unless the plan has parted the two."""
    by_line = defaultdict(list)
    for place, each in enumerate(trips):
        if each.pattern == labels.patterns.get(each.run.line):
            by_line[each.run.line].append(place)
    links: Links = {}
    continued, continuing = set(), set()
    for link in labels.links:
        earliers, laters = by_line[link.from_line], by_line[link.to_line]
        starts, is_kept, is_parted = [trips[place].times[0] for place in laters], False, False
        for earlier in earliers:
            end = trips[earlier].times[-1]
            if (index := bisect_left(starts, end)) == len(starts):
                continue
            if starts[index] - end > link.layover + _LONGEST_EXTRA_LAYOVER:
                is_parted = True
            elif (later := laters[index]) > earlier and earlier not in continued and later not in continuing:
                links[earlier, later], is_kept = TransferType(link.transfer_type), True
                continued.add(earlier)
                continuing.add(later)
        if is_parted and not is_kept:
            logger.warning(
                "In the imported feed the vehicle of line %d goes on as line %d. The timetable has parted the two, "
                "so they are not linked in the export.",
                *(link.from_line, link.to_line),
            )
    return links


def _chains(trips: int, links: Links) -> list[list[int]]:
    """The trips in groups that are linked one after the other. Most groups have one trip."""
    following = dict(links.keys())
    chains = [[trip] for trip in sorted(set(range(trips)) - set(following.values()))]
    for chain in chains:
        while chain[-1] in following:
            chain.append(following[chain[-1]])
    return chains


def _cheapest(instance: Instance, trips: Sequence[ExportTrip], chains: list[list[int]]) -> Tours:
    """The cheapest tours of one fleet. Each chain is scheduled as if it were one trip."""
    ends = ((trips[chain[0]].trip, trips[chain[-1]].trip) for chain in chains)
    joined = [replace(first, destination=last.destination, end=last.end) for first, last in ends]
    if (tours := cheapest_tours(instance, joined)) is None:
        remedy = "Raise lintegrate_max_vehicles, or check that every terminal has a way to the depot"
        raise InputError(Fault("No vehicle schedule for these trips keeps the settings", remedy))
    return tuple(tuple(trip for chain in tour for trip in chains[chain]) for tour in tours)
