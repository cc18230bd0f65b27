"""Routes all passengers through one network again and again, for changing lengths."""

from __future__ import annotations

import copy

import numpy as np

from lintegrate.passengers.graph import PassengerGraph
from lintegrate.passengers.legs import number_vertices
from lintegrate.passengers.sweep import (
    LENGTH_UNIT,
    LINKS,
    MAX_LINKS,
    MOST_STEPS,
    ORIGINS_AT_ONCE,
    OdPairs,
    find_routes,
)
from lintegrate.transit.arrays import Floats, Ints, group_starts
from lintegrate.transit.demand import Demand
from lintegrate.transit.events import EventNetwork
from lintegrate.transit.rules import Perception

_LONGEST_ROUTE = 4096
"""In units of the longest activity."""


class Router:
    """After `route`, `routes` holds a row per OD pair, and `times` its length, infinite if it has none."""

    def __init__(self, network: EventNetwork, demand: Demand, perception: Perception) -> None:
        graph = PassengerGraph(network)
        self._vertex, self.legs = number_vertices(graph, perception)
        self.pairs = _od_pairs(graph, demand, self._vertex)
        self._is_used = graph.is_usable
        self._allocate()

    def _allocate(self) -> None:
        vertices = len(self.legs.ride)
        self.routes = np.zeros((len(self.pairs.passengers), LINKS + MAX_LINKS), dtype=np.int32)
        self.times = np.zeros(len(self.routes))
        self._labels = np.zeros((vertices + 1, ORIGINS_AT_ONCE), dtype=np.int64)
        self._seen, self._boarding = np.zeros(vertices, dtype=np.int64), np.zeros(vertices)

    @property
    def unserved(self) -> float:
        """The passengers who have no route."""
        return float(self.pairs.passengers[np.isinf(self.times)].sum())

    def copy(self) -> Router:
        """A router for another thread."""
        other = copy.copy(self)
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


def _od_pairs(graph: PassengerGraph, demand: Demand, vertex: Ints) -> OdPairs:
    origins, origin = np.unique(demand.origin, return_inverse=True)
    destinations, destination = np.unique(demand.destination, return_inverse=True)
    first_departure, departures = graph.access.grouped_by(origins)
    first_arrival, arrivals = graph.egress.grouped_by(destinations)
    return OdPairs(
        group_starts(origin, len(origins)),
        first_departure,
        vertex[departures],
        destination,
        first_arrival,
        vertex[arrivals],
        demand.passengers.copy(),
    )
