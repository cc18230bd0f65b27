"""The passengers' graph in the numbering that the compiled sweeps use."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from lintegrate.passengers.graph import PassengerGraph
from lintegrate.transit.arrays import Floats, Ints, group_starts
from lintegrate.transit.rules import Perception


class Legs(NamedTuple):
    """Events are numbered as vertices, so that a ride always leads from one vertex to the next.

    Attributes
    ----------
    ride
        The drive or wait that leaves each vertex, or −1 at the end of a run.
    link_activity, link_tail, link_head, first_link
        Every other activity of passengers is a link. Vertex v has the links `first_link[v]` to `first_link[v + 1]`.
    least, rate
        The perceived length of an activity is `least + rate · slack`.
    """

    ride: Ints
    link_activity: Ints
    link_tail: Ints
    link_head: Ints
    first_link: Ints
    least: Floats
    rate: Floats


def number_vertices(graph: PassengerGraph, perception: Perception) -> tuple[Ints, Legs]:
    """The vertex of each event, such that the events of a run follow one another, and the arcs between vertices."""
    network = graph.network
    activities, count = network.activities, len(network.events)
    vertex, ride, numbered = np.full(count, -1), np.full(count, -1), 0
    for run in network.runs:
        if vertex[run.events].max() < 0 and len(set(run.events.tolist())) == len(run.events):
            vertex[run.events] = numbered + np.arange(len(run.events))
            ride[numbered : numbered + len(run.activities)] = run.activities
            numbered += len(run.events)
    vertex[vertex < 0] = np.arange(numbered, count)
    is_link = graph.is_usable.copy()
    is_link[ride[ride >= 0]] = False
    links = np.flatnonzero(is_link)
    links = links[np.argsort(vertex[activities.tail[links]], kind="stable")]
    tails, heads = vertex[activities.tail[links]], vertex[activities.head[links]]
    lengths, rates = network.perceived(activities.lower, perception), network.rates(perception)
    return vertex, Legs(ride, links, tails, heads, group_starts(tails, count), lengths, rates)
