"""The activities that a group of passengers may need. The program has flow variables for these only."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from lintegrate.milp.scope import Scope
from lintegrate.transit.arrays import Flags, Floats, Ints
from lintegrate.transit.plan import LINES, ROUTES, TIMETABLE

_ROUNDING = 1e-6


class Corridor(NamedTuple):
    """Passengers from one origin, by destination, and activities that hold a best route for each of them."""

    origin: int
    passengers: dict[int, float]
    activities: Ints


def passenger_groups(scope: Scope) -> list[slice]:
    """Each OD pair is routed by itself. In stage 2 alone nothing ties the routes, so an origin's pairs share a flow."""
    origins = scope.demand.origin
    alone = scope.block.first == scope.block.last == ROUTES
    begins = np.unique(origins, return_index=True)[1].tolist() if alone else range(len(origins))
    return [slice(*ends) for ends in pairwise([*begins, len(origins)])]


def corridors(scope: Scope, groups: list[slice]) -> Iterator[Corridor]:
    """Leaves out the activities that are on no shortest route, whatever the lines and the timetable.

    With the lines fixed, a route at its shortest must not be longer than another at its longest, and the same goes
    for each of its beginnings. With the lines open, its detour must fit in the spare travel time.
    """
    if not groups:
        return
    block, network, demand = scope.block, scope.network, scope.demand
    events, activities = network.events, network.activities
    usable = np.flatnonzero(network.carries_passengers & scope.possible)
    tail, head, least = activities.tail[usable], activities.head[usable], scope.least_lengths[usable]
    most = least + (network.rates(block.instance.perception) * network.span)[usable].clip(0) * block.holds(TIMETABLE)
    onward, back = _Graph(tail, head, len(events)), _Graph(head, tail, len(events))
    for group in groups:
        origin, destinations = int(demand.origin[group.start]), demand.destination[group]
        boarding = events.is_departure & (events.stop == origin)
        alighting = ~events.is_departure & np.isin(events.stop, destinations)
        single = len(destinations) == 1
        lengths = np.where(boarding[head] | (alighting[tail] & single), np.inf, least)
        earliest = onward.distances(lengths, boarding)
        if block.holds(LINES):
            detour = scope.reduction.spare_travel_time / demand.passengers[group.start]
            longest = earliest[alighting].min(initial=np.inf) + detour
        else:
            latest = onward.distances(most, boarding)
            lengths[earliest[tail] + lengths > latest[head] + _ROUNDING] = np.inf
            longest = latest[alighting].min() if single else np.inf
        through = earliest[tail] + lengths + back.distances(lengths, alighting)[head]
        passengers = dict(zip(destinations.tolist(), demand.passengers[group].tolist(), strict=True))
        yield Corridor(origin, passengers, usable[np.isfinite(through) & (through <= longest + _ROUNDING)])


class _Graph:
    """Fixed arcs, parallel ones included, whose lengths change from one search to the next."""

    def __init__(self, tail: Ints, head: Ints, size: int) -> None:
        self._order = np.argsort(tail, kind="stable")
        begins = np.searchsorted(tail[self._order], np.arange(size + 1))
        self._matrix = csr_matrix((np.zeros(len(tail)), head[self._order], begins), shape=(size, size))

    def distances(self, lengths: Floats, sources: Flags) -> Floats:
        self._matrix.data = lengths[self._order].astype(float)
        return dijkstra(self._matrix, indices=np.flatnonzero(sources), min_only=True)
