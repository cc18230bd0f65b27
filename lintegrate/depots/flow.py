"""Minimum cost flows: the schedule of one depot, and the relaxation that gives the bound for several."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

from lintegrate.depots.network import DEPOT, Network
from lintegrate.depots.prices import Prices
from lintegrate.transit.arrays import Floats, Ints, group_starts

_COST_STEPS = 2.0**28
_POTENTIAL_RANGE = 2.0**60


@dataclass(frozen=True, eq=False)
class Relaxation:
    """The cheapest schedule if a vehicle could change its depot at any node, and what that proves.

    No schedule costs less than `bound` plus the reduced costs of its moves at these `prices`, and none of those is
    negative. With one depot, `moves` is an optimal schedule.
    """

    moves: Ints
    bound: float
    prices: Prices


def relax(network: Network, potential: Floats | None = None) -> Relaxation | None:
    """Solve the relaxation. If it has no solution, there is no schedule.

    A vehicle that changes its depot at a node pays the difference between the depots' `potential` there. A true
    schedule pays nothing of the kind, so any potentials give a bound. This is Lagrangian relaxation, and the potentials
    of the linear program give the best bound.
    """
    offset = np.zeros((network.nodes + 1, network.depots))
    offset[:DEPOT] = 0 if potential is None else potential - potential.mean(axis=1, keepdims=True)
    cost = network.cost + offset.take(network.tail, axis=0) - offset.take(network.head, axis=0)
    offered = np.isfinite(cost)
    inner = (network.tail != DEPOT) & (network.head != DEPOT)
    offered[inner] &= cost[inner].argmin(axis=1)[:, None] == np.arange(network.depots)
    moves = np.flatnonzero(offered)
    graph = _Graph.of(network, moves, cost.take(moves), np.full(network.trips, np.inf))
    if (amount := graph.solve()) is None:
        return None
    entry, exit_, source, sink = _split_nodes(network, graph.potentials(amount))
    leaving = np.concatenate([exit_, entry[network.trips :]])
    prices = Prices(entry[: network.trips] - exit_, sink - source, offset[:DEPOT] + leaving[:, None] - sink)
    bound = graph.unit * math.fsum(graph.cost[amount > 0] * amount[amount > 0].astype(float))
    return Relaxation(np.repeat(moves, amount[: len(moves)]), bound, prices)


def cheapest_moves(network: Network, moves: Ints, cost: Floats, skipping: Floats) -> Ints | None:
    """The cheapest flow that is made of these moves at these costs, if there is any.

    `skipping` is what it costs to leave out each trip, or infinity. Moves of several depots may follow each other.
    """
    amount = _Graph.of(network, moves, cost, skipping).solve()
    return None if amount is None else np.repeat(moves, amount[: len(moves)])


def _split_nodes(network: Network, values: np.ndarray) -> list[np.ndarray]:
    """The graph's nodes are the network's, then an exit for each trip, then each depot's source, and then its sink."""
    return np.split(values, np.cumsum([network.nodes, network.trips, network.depots]))


class _Graph(NamedTuple):
    """A flow problem in which each trip takes one vehicle at its node, and supplies one at its exit.

    Its first arcs are the moves. The costs are whole numbers of `unit`, rounded down so that bounds stay valid.
    """

    tail: Ints
    head: Ints
    capacity: Ints
    cost: Ints
    unit: float
    supply: Ints

    @classmethod
    def of(cls, network: Network, moves: Ints, cost: Floats, skipping: Floats) -> _Graph:
        supply = np.zeros(network.nodes + network.trips + 2 * network.depots, dtype=np.int64)
        entry, exit_, source, sink = _split_nodes(network, np.arange(len(supply)))
        places = np.minimum(network.places, network.trips)
        supply[: network.trips], supply[exit_], supply[source], supply[sink] = -1, 1, places, -places

        tail, head, depot = network.ends(moves)
        capacity = np.where(network.is_trip(tail) | network.is_trip(head), 1, places.sum())
        tail = np.where(tail == DEPOT, source[depot], tail + network.nodes * network.is_trip(tail))
        head = np.where(head == DEPOT, sink[depot], head)
        optional = np.flatnonzero(np.isfinite(skipping))
        groups = [
            (tail, head, capacity, cost),
            (exit_[optional], entry[optional], np.ones_like(optional), skipping[optional]),
            (source, sink, places, np.zeros(network.depots)),  # the places that stay empty
        ]
        tail, head, capacity, cost = map(np.concatenate, zip(*groups, strict=True))
        # The solver multiplies the costs by the square of the number of nodes, within 64 bits.
        largest = np.abs(cost).max() or 1.0
        finest = max(min(1.0, largest / _COST_STEPS), largest * len(supply) ** 2 / _POTENTIAL_RANGE)
        unit = 2.0 ** math.ceil(math.log2(finest))
        return cls(tail, head, capacity, np.floor(cost / unit).astype(np.int64), unit, supply)

    def solve(self) -> Ints | None:
        """The number of vehicles on each arc."""
        solver = SimpleMinCostFlow()
        arcs = solver.add_arcs_with_capacity_and_unit_cost(self.tail, self.head, self.capacity, self.cost)
        solver.set_nodes_supplies(np.arange(len(self.supply)), self.supply)
        status = solver.solve()
        if status == solver.INFEASIBLE:
            return None
        assert status == solver.OPTIMAL, status
        return solver.flows(arcs)

    def potentials(self, amount: Ints) -> Floats:
        """The dual values of an optimal flow, which the solver does not tell.

        They are distances in the graph of possible changes to the flow. The capacities only restate what the supplies
        imply, so they play no part. The mean of the distances from a depot and to it makes fewer arcs look free than
        either does.
        """
        used = amount > 0
        tail, head = np.concatenate([self.tail, self.head[used]]), np.concatenate([self.head, self.tail[used]])
        cost = np.concatenate([self.cost, -self.cost[used]])
        start = np.full(len(self.supply), 4 * np.abs(cost).max())
        start[self.tail[-1]] = 0
        return (_distances(tail, head, cost, start) - _distances(head, tail, cost, start)) * (self.unit / 2)


def _distances(tail: Ints, head: Ints, cost: Ints, start: Ints) -> Ints:
    """Bellman and Ford's algorithm, on the nodes that have changed. SciPy's always makes a pass for every node."""
    order = np.argsort(tail, kind="stable")
    tail, head, cost = tail[order], head[order], cost[order]
    first, distance, changed = group_starts(tail, len(start)), start.copy(), np.arange(len(start))
    while len(changed):
        counts = first[changed + 1] - first[changed]
        arcs = np.arange(counts.sum()) + np.repeat(first[changed] - np.cumsum(counts) + counts, counts)
        before = distance.copy()
        np.minimum.at(distance, head[arcs], distance[tail[arcs]] + cost[arcs])
        changed = np.flatnonzero(distance < before)
    return distance
