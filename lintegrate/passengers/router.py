"""Routes all passengers through one network again and again, for changing lengths."""

from __future__ import annotations

import copy

import numpy as np

from lintegrate.passengers.graph import PassengerGraph
from lintegrate.passengers.sweep import (
    LENGTH_UNIT,
    LINKS,
    MAX_LINKS,
    MOST_STEPS,
    ORIGINS_AT_ONCE,
    Legs,
    OdPairs,
    find_routes,
)
from lintegrate.transit.arrays import Flags, Floats, Ints, group_starts
from lintegrate.transit.demand import Demand
from lintegrate.transit.events import EventNetwork
from lintegrate.transit.rules import Perception

_LONGEST_ROUTE = 4096
"""In units of the longest activity."""


class Router:
    """After `route`, `routes` holds a row per OD pair, and `times` its length, infinite if it has none."""

    def __init__(self, network: EventNetwork, demand: Demand, perception: Perception) -> None:
        graph = PassengerGraph(network)
        self._place, self.legs = _number_places(graph, perception)
        self.pairs = _od_pairs(graph, demand, self._place)
        self._is_used = graph.is_usable
        self._allocate()

    def _allocate(self) -> None:
        places = len(self.legs.ride)
        self.routes = np.zeros((len(self.pairs.passengers), LINKS + MAX_LINKS), dtype=np.int32)
        self.times = np.zeros(len(self.routes))
        self._labels = np.zeros((places + 1, ORIGINS_AT_ONCE), dtype=np.int64)
        self._seen, self._boarding = np.zeros(places, dtype=np.int64), np.zeros(places)

    @property
    def unserved(self) -> float:
        """The passengers who have no route."""
        return float(self.pairs.passengers[np.isinf(self.times)].sum())

    def copy(self) -> Router:
        """A router for another thread."""
        other = copy.copy(self)
        other._allocate()
        return other

    def restricted(self, is_open: Flags) -> Router:
        """A router over the open events alone, which must be whole runs. Activities keep their positions."""
        legs, pairs, kept = self.legs, self.pairs, np.zeros(len(is_open), dtype=bool)
        kept[self._place] = is_open
        renumbered = np.cumsum(kept) - 1

        def open_places(first: Ints, places: Ints) -> tuple[Ints, Ints]:
            return np.append(0, np.cumsum(kept[places]))[first], renumbered[places[kept[places]]]

        links = kept[legs.link_tail] & kept[legs.link_head]
        tails, heads = renumbered[legs.link_tail[links]], renumbered[legs.link_head[links]]
        first_link = group_starts(tails, int(kept.sum()))
        other = copy.copy(self)
        other.legs = Legs(legs.ride[kept], legs.link_activity[links], tails, heads, first_link, legs.least, legs.rate)
        other.pairs = OdPairs(
            pairs.first_pair,
            *open_places(pairs.first_departure, pairs.departures),
            pairs.destination,
            *open_places(pairs.first_arrival, pairs.arrivals),
            pairs.passengers,
        )
        other._allocate()
        return other

    def route(self, lengths: Floats) -> Floats:
        """The activities' loads when everyone takes a shortest route, the one with fewer changes among equals.

        Lengths are rounded to about a millionth of the longest, which leaves whole numbers as they are.
        """
        lengths = np.where(self._is_used, lengths, 0.0)
        scale = 2.0 ** np.floor(np.log2(MOST_STEPS / _LONGEST_ROUTE / lengths.max(initial=1e-9)))
        steps = np.rint(lengths * scale).astype(np.int64)
        steps[self.legs.link_activity] += 1
        loads, route_steps = np.zeros(len(lengths)), np.zeros(len(self.routes))
        labels = (self._labels, self._seen)
        find_routes(
            self.legs, self.pairs, steps * LENGTH_UNIT, *labels, self.routes, route_steps, loads, self._boarding
        )
        self.times = np.where(route_steps < 0, np.inf, route_steps / scale)
        return loads


def _number_places(graph: PassengerGraph, perception: Perception) -> tuple[Ints, Legs]:
    """The place of each event, such that the events of a run follow one another, and the arcs between places."""
    network = graph.network
    activities, count = network.activities, len(network.events)
    place, ride, placed = np.full(count, -1), np.full(count, -1), 0
    for run in network.runs:
        if place[run.events].max() < 0 and len(set(run.events.tolist())) == len(run.events):
            place[run.events] = placed + np.arange(len(run.events))
            ride[placed : placed + len(run.activities)] = run.activities
            placed += len(run.events)
    place[place < 0] = np.arange(placed, count)
    is_link = graph.is_usable.copy()
    is_link[ride[ride >= 0]] = False
    links = np.flatnonzero(is_link)
    links = links[np.argsort(place[activities.tail[links]], kind="stable")]
    tails, heads = place[activities.tail[links]], place[activities.head[links]]
    lengths, rates = network.perceived(activities.lower, perception), network.rates(perception)
    return place, Legs(ride, links, tails, heads, group_starts(tails, count), lengths, rates)


def _od_pairs(graph: PassengerGraph, demand: Demand, place: Ints) -> OdPairs:
    origins, origin = np.unique(demand.origin, return_inverse=True)
    destinations, destination = np.unique(demand.destination, return_inverse=True)
    first_departure, departures = graph.access.grouped_by(origins)
    first_arrival, arrivals = graph.egress.grouped_by(destinations)
    return OdPairs(
        group_starts(origin, len(origins)),
        first_departure,
        place[departures],
        destination,
        first_arrival,
        place[arrivals],
        demand.passengers.copy(),
    )
