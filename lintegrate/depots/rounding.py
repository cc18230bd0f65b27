"""Schedules from solutions that are not quite schedules. Each may leave out trips for which it finds no vehicle."""

from __future__ import annotations

import numpy as np
from scipy.optimize import linear_sum_assignment

from lintegrate.depots.flow import cheapest_moves
from lintegrate.depots.network import Network
from lintegrate.transit.arrays import Flags, Ints


def depots_for_paths(network: Network, moves: Ints) -> Ints:
    """A depot for each trip: every path of the relaxation goes as a whole to a depot with room, at the least cost."""
    paths = network.paths(moves, mixing=True)
    trips = [list(network.tour(path).trips) for path in paths]
    estimates = np.empty((len(paths), network.depots))
    for estimate, path, own in zip(estimates, paths, trips, strict=True):
        cost = network.cost[np.array(path) // network.depots]
        # An arc that is closed to a depot, such as a wait in another depot, is taken to have a dearer stand-in.
        estimate[:] = np.where(np.isfinite(cost), cost, 2 * cost.min(axis=1, keepdims=True)).sum(axis=0)
        estimate += network.penalty * (~network.serves[own]).sum(axis=0)
    places = np.repeat(np.arange(network.depots), np.minimum(network.places, len(paths)))
    depots = np.full(network.trips, -1)
    for path, place in zip(*linear_sum_assignment(estimates[:, places]), strict=True):
        depots[trips[path]] = places[place]
    return depots


def schedule_by_depot(network: Network, depots: Ints) -> Ints:
    """The moves with which each depot runs the trips that `depots` gives it, at the least cost.

    Trips that a depot cannot run, for lack of places or of a way, are offered to all the others in turn.
    """
    depots, found = depots.copy(), {}
    for depot in [*range(network.depots)] * 2:
        if depot not in found or (depots < 0).any():
            offered = (depots == depot) | ((depots < 0) & (depot in found))
            found[depot] = _moves_of_depot(network, depot, offered)
            depots[offered] = network.depot_of_trips(found[depot])[offered]
    return np.concatenate(list(found.values()))


def _moves_of_depot(network: Network, depot: int, trips: Flags) -> Ints:
    """The cheapest moves that run all these trips, or else as many as are worth their penalty."""
    is_open = np.concatenate([trips, np.ones(network.nodes + 1 - network.trips, dtype=bool)])
    arcs = np.flatnonzero(is_open[network.tail] & is_open[network.head] & np.isfinite(network.cost[:, depot]))
    moves = arcs * network.depots + depot
    found = cheapest_moves(network, moves, network.cost.take(moves), np.where(trips, np.inf, 0))
    if found is None:
        found = cheapest_moves(network, moves, network.cost.take(moves), np.where(trips, network.penalty, 0))
    assert found is not None
    return found
