"""The activities that a group of passengers may need. The program has flow variables for these only."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lintegrate.methods.milp.scope import Scope
from lintegrate.transit.arrays import Ints
from lintegrate.transit.graphs import Digraph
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

    With time slices a longer route can be the best, because it leaves at a better time. It can save no more than the
    penalty between the first slice and the last, so with the lines fixed routes may be that much longer.
    """
    if not groups:
        return
    block, network, demand = scope.block, scope.network, scope.demand
    events, activities = network.events, network.activities
    usable = np.flatnonzero(scope.graph.is_usable & scope.possible)
    tail, head, least = activities.tail[usable], activities.head[usable], scope.least_lengths[usable]
    most = least + (network.rates(block.instance.perception) * network.span)[usable].clip(0) * block.holds(TIMETABLE)
    onward, back = Digraph(tail, head, len(events)), Digraph(head, tail, len(events))
    greatest_penalty = scope.penalty_per_slice * (scope.slices - 1)
    for group in groups:
        origin, destinations = int(demand.origin[group.start]), demand.destination[group]
        boarding = scope.graph.access.events_at(origin)
        alighting = scope.graph.egress.events_at(destinations)
        single = len(destinations) == 1
        # No best route goes on from where it could alight. Nor does it come back to where it could have boarded,
        # unless it left before that to be in the right slice.
        comes_back = np.isin(head, boarding) & (scope.slices == 1)
        lengths = np.where(comes_back | (np.isin(tail, alighting) & single), np.inf, least)
        earliest = onward.distances_from_any(lengths, boarding)
        if block.holds(LINES):
            detour = scope.reduction.spare_travel_time * scope.slices / demand.passengers[group.start]
            longest = earliest[alighting].min(initial=np.inf) + detour
        else:
            latest = onward.distances_from_any(most, boarding) + greatest_penalty
            lengths[earliest[tail] + lengths > latest[head] + _ROUNDING] = np.inf
            longest = latest[alighting].min() if single else np.inf
        through = earliest[tail] + lengths + back.distances_from_any(lengths, alighting)[head]
        passengers = dict(zip(destinations.tolist(), demand.passengers[group].tolist(), strict=True))
        yield Corridor(origin, passengers, usable[np.isfinite(through) & (through <= longest + _ROUNDING)])
