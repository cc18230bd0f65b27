"""A day's trips as the vehicles see them: which trip may follow which, and what that link costs."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from lintegrate.day.rules import HOUR, MINUTE, DayRules
from lintegrate.formats.gtfs.day import THROUGH_RUN_SECONDS, ServiceDay
from lintegrate.formats.gtfs.depots import Depot
from lintegrate.formats.gtfs.feed import Feed
from lintegrate.formats.gtfs.geography import flat_map, points_of
from lintegrate.formats.gtfs.modes import BUS
from lintegrate.formats.gtfs.transfers import Transfer
from lintegrate.transit.arrays import Flags, Floats, Ints, freeze_arrays

NO_TRIP = -1
IMPOSSIBLE = 2**29
"""The gap that two trips need if no vehicle can run both."""


@dataclass(frozen=True, eq=False)
class Day:
    """One kind of service day. A trip is its number in `service.trips`, and a stop its place in `service.platforms`.

    A *link* says that a vehicle runs one trip right after another. Its *gap* is the time from the end of the first to
    the start of the second. The methods take many links at once, as two arrays of trips.

    Attributes
    ----------
    position
        Metres east and north on a flat map, for each stop.
    start, end, origin, destination
        The published first departure and last arrival of each trip, and their stops.
    dwell_before, dwell_after
        How long each trip stands at its first stop before its start, and at its last stop after its end.
    route, fleet
        Numbers that are equal for trips of one route, and for trips that the same vehicles run.
    is_planned
        Whether the trip gets a vehicle from us. The others only carry passengers, and stay as they are.
    published
        The next trip in the operator's own block, or `NO_TRIP`.
    through
        The next trip where the link is a through-run and must stay, or `NO_TRIP`.
    depots
        Where the vehicles begin and end the day. Without any, they do so at their first and last stops.
    recovery_factor
        The multiple of the rules' recovery that holds. It shows how much the fleet depends on that rule.
    """

    feed: Feed
    service: ServiceDay
    rules: DayRules
    position: Floats
    start: Ints
    end: Ints
    origin: Ints
    destination: Ints
    dwell_before: Ints
    dwell_after: Ints
    route: Ints
    fleet: Ints
    is_bus: Flags
    is_planned: Flags
    published: Ints
    through: Ints
    depots: tuple[Depot, ...] = ()
    recovery_factor: float = 1.0

    def __post_init__(self) -> None:
        freeze_arrays(self)

    def __len__(self) -> int:
        return len(self.start)

    @classmethod
    def of(cls, feed: Feed, service: ServiceDay, rules: DayRules, routes: Collection[str] | None = None) -> Day:
        """The day on which the routes with these ids are planned, or all of them."""
        first, last = service.first_call[:-1], service.first_call[1:] - 1
        calls, own_routes = service.calls, [feed.routes[trip.route] for trip in service.trips]
        published = np.full(len(first), NO_TRIP)
        for earlier, later in service.block_links():
            published[earlier] = later
        through = _through_runs(feed, service)
        is_chosen = np.array([routes is None or trip.route in routes for trip in service.trips])
        chain = groups_of(len(first), *links_of(through))
        return cls(
            feed,
            service,
            rules,
            position=1000 * flat_map(points_of(service.places[key] for key in service.platforms)),
            start=calls.departure[first],
            end=calls.arrival[last],
            origin=calls.platform[first],
            destination=calls.platform[last],
            dwell_before=calls.departure[first] - calls.arrival[first],
            dwell_after=calls.departure[last] - calls.arrival[last],
            route=numbered([trip.route for trip in service.trips]),
            fleet=numbered([(own.agency, own.mode is BUS or str(own.route_type)) for own in own_routes]),
            is_bus=np.array([own.mode is BUS for own in own_routes]),
            is_planned=np.isin(chain, chain[is_chosen]),  # A through-run cannot be planned in part.
            published=published,
            through=through,
        )

    @cached_property
    def rest(self) -> Floats:
        """The recovery time after each trip. A trip of no time rests for a second, so that no tour can be a loop."""
        running = self.end - self.start
        recovery = np.maximum(MINUTE * self.rules.min_recovery, self.rules.recovery / 100 * running)
        return np.maximum(self.recovery_factor * recovery, 1 - running)

    @cached_property
    def open_ends(self) -> Ints:
        """The planned trips after which the vehicle is free to choose, since no through-run follows."""
        return np.flatnonzero(self.is_planned & (self.through == NO_TRIP))

    @cached_property
    def open_starts(self) -> Ints:
        """The planned trips that need a vehicle, since no through-run brings one."""
        return np.setdiff1d(np.flatnonzero(self.is_planned), self.through)

    def empty_metres(self, from_stop: Ints | int, to_stop: Ints | int) -> Floats:
        """The length of the empty runs between these stops."""
        return self.metres_between(self.position[from_stop], self.position[to_stop])

    def metres_between(self, start: Floats, end: Floats) -> Floats:
        """The length of the empty runs between these positions."""
        away = end - start
        straight = np.hypot(away[..., 0], away[..., 1])
        return np.where(straight <= self.rules.same_place, 0, self.rules.detour * straight)

    def empty_seconds(self, metres: Floats) -> Floats:
        """The time of empty runs of these lengths."""
        return metres / (self.rules.empty_speed / 3.6)

    def needed_gaps(self, earlier: Ints, later: Ints) -> Ints:
        """The least gap of each link, or `IMPOSSIBLE`.

        It holds the rest and the empty run. It also keeps the two trips from overlapping between their first arrival
        and their last departure, as validators demand. A published link may stay as tight as it is today.
        """
        metres = self.empty_metres(self.destination[earlier], self.origin[later])
        needed = np.ceil(self.rest[earlier] + self.empty_seconds(metres)).astype(np.int64)
        needed = np.maximum(needed, self.dwell_after[earlier] + self.dwell_before[later])
        needed[(self.fleet[earlier] != self.fleet[later]) | ((metres > 0) & ~self.is_bus[earlier])] = IMPOSSIBLE
        todays_gap = self.start[later] - self.end[earlier]
        is_exempt = ((self.published[earlier] == later) & (todays_gap >= 0)) | (self.through[earlier] == later)
        return np.where(is_exempt, np.minimum(needed, todays_gap), needed)

    def gaps(self, earlier: Ints, later: Ints, shifts: Ints) -> Ints:
        """The gap of each link when the trips move by `shifts`."""
        return self.start[later] - self.end[earlier] + MINUTE * (shifts[later] - shifts[earlier])

    def paid_seconds(self, gaps: Ints, metres: Floats) -> Floats:
        """The part of each gap that is paid."""
        return np.minimum(gaps, self.empty_seconds(metres) + MINUTE * self.rules.paid_wait)

    def link_costs(self, earlier: Ints, later: Ints, shifts: Ints) -> Floats:
        """What each link costs: its paid time, its empty run and a change of route."""
        rules, metres = self.rules, self.empty_metres(self.destination[earlier], self.origin[later])
        time = rules.hour_cost / HOUR * self.paid_seconds(self.gaps(earlier, later, shifts), metres)
        changes_route = self.route[earlier] != self.route[later]
        return time + rules.empty_km_cost / 1000 * metres + rules.route_change_cost * changes_route


def links_of(following: Ints) -> tuple[Ints, Ints]:
    """The earlier and the later trip of each link, from an array that has the next trip of each trip."""
    earlier = np.flatnonzero(following != NO_TRIP)
    return earlier, following[earlier]


def numbered(keys: Collection[object]) -> Ints:
    """A number for each key, from 0 on in the order of first appearance. Equal keys get the same."""
    numbers: dict[object, int] = {}
    return np.array([numbers.setdefault(key, len(numbers)) for key in keys], dtype=np.int64)


def groups_of(count: int, first: Ints, second: Ints) -> Ints:
    """A number for each of `count` things, which is the same for those that these pairs join, even through others."""
    pairs = coo_array((np.ones(len(first)), (first, second)), shape=(count, count))
    return connected_components(pairs, directed=False)[1].astype(np.int64)


def promised_links(feed: Feed, service: ServiceDay) -> list[tuple[int, int]]:
    """The pairs of trips of which transfers.txt says that one vehicle runs both.

    A row for templates joins each departure of the second to the last one of the first that ends in time for it.
    """
    number, pairs = {trip: place for place, trip in enumerate(service.trips)}, []
    for first, second in feed.transfers.links:
        brought_by = {service.next_departure(second, trip): trip for trip in service.departures_of.get(first, ())}
        pairs += [(number[earlier], number[later]) for later, earlier in brought_by.items() if later]
    return sorted(pair for pair in pairs if pair[0] < pair[1])


def links_outside_blocks(feed: Feed, service: ServiceDay) -> list[Transfer]:
    """The rows of transfers.txt that join a trip of this day to another, though no block of the day can hold both.

    Either the second trip belongs to the next service day, or it leaves before the first one arrives.
    """
    kept = {(service.trips[earlier].id, service.trips[later].id) for earlier, later in promised_links(feed, service)}
    found = []
    for trips, row in feed.transfers.links.items():
        runs = [key in service.departures_of for key in trips]
        if trips not in kept and (all(runs) or (any(runs) and feed.is_overnight(*trips))):
            found.append(row)
    return found


def _through_runs(feed: Feed, service: ServiceDay) -> Ints:
    """The next trip of each through-run. Where a train is split or joined, only the first link keeps its vehicle."""
    trips = service.trips
    in_blocks = [
        (earlier, later)
        for earlier, later in service.block_links()
        if trips[earlier].platforms[-1] == trips[later].platforms[0]
        and 0 <= trips[later].start - trips[earlier].end <= THROUGH_RUN_SECONDS
    ]
    through, reached = np.full(len(trips), NO_TRIP), set()
    for earlier, later in (*in_blocks, *promised_links(feed, service)):
        if through[earlier] == NO_TRIP and later not in reached:
            through[earlier] = later
            reached.add(later)
    return through
