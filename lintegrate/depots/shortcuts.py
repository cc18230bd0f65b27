"""A smaller network with the same ways between trips. Long time lines slow down the flow and the linear program."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components

from lintegrate.depots.network import DEPOT, Network
from lintegrate.transit.arrays import Flags, matching_pairs

_MOST_ADDED_ARCS = 60
"""How many arcs it is worth to be rid of one node."""


def with_shortcuts(network: Network) -> Network:
    """The network without the waiting nodes that few arcs meet: each way through such a node becomes one arc."""
    network = _merged(_without_dead_ends(network))
    while (bypassed := _worth_bypassing(network)).any():
        network = _merged(_bypassing(network, bypassed))
    return network


def _without_dead_ends(network: Network) -> Network:
    """The network in which each depot may take only the arcs that lie on some way from it and back."""
    size, cost = network.nodes + 1, network.cost.copy()
    tail, head = network.tail % size, network.head % size
    for own in cost.T:
        is_open = np.isfinite(own)
        arcs = csr_matrix((is_open[is_open], (tail[is_open], head[is_open])), shape=(size, size))
        component = connected_components(arcs, connection="strong")[1]
        own[(component[tail] != component[DEPOT]) | (component[head] != component[DEPOT])] = np.inf
    return replace(network, cost=cost)


def _worth_bypassing(network: Network) -> Flags:
    """Waiting nodes that add few arcs when they go. No two of them are neighbours."""
    size, tail, head = network.nodes + 1, network.tail, network.head
    entering, leaving = np.bincount(head % size, minlength=size), np.bincount(tail % size, minlength=size)
    added = entering * leaving - entering - leaving
    chosen = added <= _MOST_ADDED_ARCS
    chosen[: network.trips] = chosen[DEPOT] = False
    # With ties broken by the nodes' numbers, a time line would lose only one node in each round.
    rank = added + np.random.default_rng(0).random(size)
    clash = chosen[tail] & chosen[head]
    chosen[np.where(rank[tail] > rank[head], tail, head)[clash]] = False
    return chosen


def _bypassing(network: Network, bypassed: Flags) -> Network:
    tail, head, cost = network.tail, network.head, network.cost
    entering, leaving = np.flatnonzero(bypassed[head]), np.flatnonzero(bypassed[tail])
    first, second = matching_pairs(head[entering], tail[leaving])
    first, second, kept = entering[first], leaving[second], ~(bypassed[tail] | bypassed[head])
    number = np.append(np.cumsum(~bypassed[:DEPOT]) - 1, DEPOT)
    return Network(
        network.trips,
        network.nodes - int(bypassed.sum()),
        number[np.concatenate([tail[kept], tail[first]])],
        number[np.concatenate([head[kept], head[second]])],
        np.concatenate([cost[kept], cost[first] + cost[second]]),
        network.places,
    )


def _merged(network: Network) -> Network:
    """One arc for each pair of nodes, at each depot's least cost, and no arc that is of no use."""
    arcs = np.flatnonzero(np.isfinite(network.cost).any(axis=1) & (network.tail != network.head))
    pair = network.tail[arcs] * (network.nodes + 1) + network.head[arcs]
    order = np.argsort(pair, kind="stable")
    arcs, starts = arcs[order], np.unique(pair[order], return_index=True)[1]
    cost = np.minimum.reduceat(network.cost[arcs], starts)
    return Network(
        network.trips, network.nodes, network.tail[arcs[starts]], network.head[arcs[starts]], cost, network.places
    )
