"""Puts two timetables on an equal footing: the same stops, the same map and the same passengers."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from lintegrate.day.comparison import same_trips
from lintegrate.day.passengers.demand import CountedDemand, DayDemand, EstimatedDemand
from lintegrate.day.trips import NO_TRIP, Day, links_of
from lintegrate.formats.gtfs.catalogue import Place
from lintegrate.formats.gtfs.day import THROUGH_RUN_SECONDS
from lintegrate.formats.gtfs.geography import flat_map, points_of
from lintegrate.formats.tables.table import Table
from lintegrate.transit.arrays import Floats, Ints


def served_places(day: Day) -> dict[str, Place]:
    """The stops at which a day's trips call, by id."""
    keys = (day.service.platforms[stop] for stop in np.unique(day.service.calls.platform))
    return {key: day.service.places[key] for key in keys}


def with_stops(day: Day, others: Mapping[str, Place]) -> Day:
    """The same day with these stops too, on a map of them all. Where it has a stop already, its own position holds."""
    service, places = day.service, {**others, **{key: day.service.places[key] for key in day.service.platforms}}
    platforms = tuple(sorted(places))
    numbers = {key: number for number, key in enumerate(platforms)}
    stop = np.array([numbers[key] for key in service.platforms])
    calls = replace(service.calls, platform=stop[service.calls.platform])
    return replace(
        day,
        service=replace(service, calls=calls, platforms=platforms, places={**service.places, **places}),
        position=1000 * flat_map(points_of(places[key] for key in platforms)),
        origin=stop[day.origin],
        destination=stop[day.destination],
    )


def paired(before: Day, after: Day) -> tuple[Day, Day]:
    """The days of two feeds, each with the other's stops too.

    A feed without blocks says nothing of through-runs and tight links. So trips that have no block take those that the
    other feed gives them, and leaving out block_id changes no figure.
    """
    before, after = with_stops(before, served_places(after)), with_stops(after, served_places(before))
    return _with_borrowed_links(before, after), _with_borrowed_links(after, before)


def shared_demand(before: Day, after: Day, table: Table | None) -> DayDemand:
    """The passengers of a demand table, or else an estimate that favours neither day. Both must have the same stops."""
    return EstimatedDemand.of(before, [after]) if table is None else CountedDemand.of(before, table, [after])


def carried_links(old: Day, new: Day, formerly: Ints) -> tuple[Ints, Ints]:
    """`Day.published` and `Day.through` for a new day, whose trips were `formerly` those of the old one or `NO_TRIP`.

    A link carries over unless it has got too tight. A through-run also ends if its gap has grown beyond a minute.
    """
    now = np.full(len(old) + 1, NO_TRIP)
    now[formerly] = np.arange(len(new))
    carried = []
    for following, is_through in ((old.published, False), (old.through, True)):
        links = np.array(links_of(following))
        links = links[:, (now[links] != NO_TRIP).all(axis=0)]
        (earlier, later), old_gap = now[links], old.start[links[1]] - old.end[links[0]]
        gap = new.start[later] - new.end[earlier]
        holds = gap >= (old_gap if is_through else least_carried_gaps(new, earlier, later, old_gap))
        if is_through:
            holds &= gap <= np.maximum(old_gap, THROUGH_RUN_SECONDS)
            holds &= new.is_planned[earlier] == new.is_planned[later]
        carried.append(np.full(len(new), NO_TRIP))
        carried[-1][earlier[holds]] = later[holds]
    return carried[0], carried[1]


def least_carried_gaps(day: Day, earlier: Ints, later: Ints, old_gaps: Ints) -> Floats:
    """The least gap of links that were published with these gaps: the old one, or the rest and the empty run if less.

    The second matters for trams and the like, which get from one terminal to another only by a published link.
    """
    empty = day.empty_seconds(day.empty_metres(day.destination[earlier], day.origin[later]))
    needed = np.maximum(day.rest[earlier] + empty, day.dwell_after[earlier] + day.dwell_before[later])
    return np.minimum(old_gaps, needed)


def _with_borrowed_links(day: Day, other: Day) -> Day:
    is_linked = np.array([bool(trip.block) for trip in day.service.trips])
    is_linked[np.concatenate(links_of(day.through))] = True
    published, through = carried_links(other, day, np.where(is_linked, NO_TRIP, same_trips(other, day)))
    return replace(day, published=np.maximum(day.published, published), through=np.maximum(day.through, through))
