"""The passengers' graph: where a journey may begin, how it may go on, and where it may end.

The routers, flows, path lists and checks on an event-activity network read this graph. The search's scan and the
routers on lines alone restate it for speed, and are tested against it.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lintegrate.lines.construction import build_event_network
from lintegrate.transit.arrays import Flags, Floats, Ints, group_starts
from lintegrate.transit.demand import Demand
from lintegrate.transit.events import EventNetwork, Kind
from lintegrate.transit.graphs import Digraph
from lintegrate.transit.instance import Instance


class StopArcs(NamedTuple):
    """Arcs that each join a stop and an event, sorted by stop and then by event."""

    stop: Ints
    event: Ints

    def events_at(self, stops: ArrayLike) -> Ints:
        """The events that are joined to this stop, or to any of these stops."""
        return self.event[np.isin(self.stop, stops)]

    def grouped_by(self, stops: Ints) -> tuple[Ints, Ints]:
        """The events at these ascending stops, as `first` and `events`: stop k has `events[first[k]:first[k + 1]]`."""
        wanted = np.isin(self.stop, stops)
        return group_starts(np.searchsorted(stops, self.stop[wanted]), len(stops)), self.event[wanted]


class OdGraph(NamedTuple):
    """The passengers' graph with a node for each origin and destination, ready for a shortest-path search.

    The events keep their positions as nodes. The first arcs are `activities`, and the access and egress arcs follow.
    `origin` and `destination` hold the two nodes of each OD pair.
    """

    digraph: Digraph
    activities: Ints
    arc_count: int
    origin: Ints
    destination: Ints

    def arc_lengths(self, lengths: Floats) -> Floats:
        """The length of each arc, given that of each activity. Access and egress take no time."""
        return np.append(lengths[self.activities], np.zeros(self.arc_count - len(self.activities)))


@dataclass(frozen=True, eq=False)
class PassengerGraph:
    """The four types of arc that passengers use in an event-activity network.

    A journey is an *access* arc from its origin to a departure, then *rides* and *changes*, and last an *egress* arc
    from an arrival to its destination.
    """

    network: EventNetwork

    @cached_property
    def access(self) -> StopArcs:
        """Passengers may board at every open departure from their origin."""
        return self._at_their_stops(self.network.events.is_departure)

    @cached_property
    def egress(self) -> StopArcs:
        """Passengers may alight at every open arrival at their destination."""
        return self._at_their_stops(~self.network.events.is_departure)

    @cached_property
    def is_ride(self) -> Flags:
        """The activities on board a vehicle: drives, and waits at stops."""
        return self.network.activities.kind <= Kind.WAIT

    @cached_property
    def is_change(self) -> Flags:
        """The activities that lead from one run to another."""
        return self.network.activities.kind == Kind.CHANGE

    @cached_property
    def is_usable(self) -> Flags:
        """The activities that passengers may use. The others only bind the timetable."""
        return self.is_ride | self.is_change

    def between(self, demand: Demand) -> OdGraph:
        """The whole graph, with the origins and destinations of this demand as nodes."""
        activities, count = self.network.activities, len(self.network.events)
        stops = np.unique(np.concatenate([self.access.stop, self.egress.stop, demand.origin, demand.destination]))

        def as_origin(ids: Ints) -> Ints:
            return count + np.searchsorted(stops, ids)

        def as_destination(ids: Ints) -> Ints:
            return as_origin(ids) + len(stops)

        usable = np.flatnonzero(self.is_usable)
        tail = np.concatenate([activities.tail[usable], as_origin(self.access.stop), self.egress.event])
        head = np.concatenate([activities.head[usable], self.access.event, as_destination(self.egress.stop)])
        digraph = Digraph(tail, head, count + 2 * len(stops))
        return OdGraph(digraph, usable, len(tail), as_origin(demand.origin), as_destination(demand.destination))

    def _at_their_stops(self, chosen: Flags) -> StopArcs:
        stops, events = self.network.events.stop, np.flatnonzero(chosen & self.network.is_open)
        events = events[np.argsort(stops[events], kind="stable")]
        return StopArcs(stops[events], events)


def network_without_frequencies(instance: Instance, lines: Iterable[int]) -> EventNetwork:
    """The network in which each of these lines runs once, which stands for the lines at any frequencies.

    Before there is a timetable all repetitions of a line offer the same rides and changes at the same lower bounds.
    So f2, and whether a passenger has a route, depend only on which lines run.
    """
    return build_event_network(instance, dict.fromkeys(lines, 1))
