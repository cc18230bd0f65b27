"""Assigns passengers to the departures from their origin, and from there to the best way on.

The paper's passengers all take the one best route of the period. Here it matters when they set out, so an OD pair is
divided among several departures. A `Choice` from `departures.py` says how.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple, Protocol

import numpy as np

from lintegrate.passengers.backward import NO_ROUTE, follow_routes, settle_labels
from lintegrate.passengers.graph import PassengerGraph
from lintegrate.passengers.legs import Legs, number_vertices
from lintegrate.transit.arrays import Floats, Ints, matching_pairs
from lintegrate.transit.demand import Demand
from lintegrate.transit.events import EventNetwork
from lintegrate.transit.rules import Perception

CHANGE_BITS = 6
"""The low bits of `Options.steps`, which count the changes."""
_DESTINATIONS_AT_ONCE = 32
_MOST_WORK_UNCOMPILED = 20_000
"""Destinations times arcs. Python needs about a tenth of a second for this, which is less than loading numba."""
_LONGEST_ROUTE = 4096
"""In units of the longest activity."""
_ROUNDING = 1e-11


class Options(NamedTuple):
    """The departures that some OD pairs can choose from, with one array entry for each pair and departure.

    Attributes
    ----------
    first, pair
        Pair p has the options `first[p]` to `first[p + 1]`, in the order of their times, and `pair` is p for them.
    passengers
        The passengers of each pair.
    event, time
        The departure and its time.
    steps, scale
        The best journey that begins with the departure, as a whole number. One unit of perceived time is `scale`
        steps, and each change is one more step to break ties. It is at least `NO_ROUTE` if there is no such journey.
    """

    first: Ints
    pair: Ints
    passengers: Floats
    event: Ints
    time: Ints
    steps: Ints
    scale: float

    @property
    def lengths(self) -> Floats:
        """The perceived length of each option's journey. It is infinite if there is none."""
        return np.where(self.steps < NO_ROUTE, (self.steps >> CHANGE_BITS << CHANGE_BITS) / self.scale, np.inf)

    @property
    def changes(self) -> Ints:
        """The number of changes in each option's journey."""
        return self.steps & (2**CHANGE_BITS - 1)


class Choice(Protocol):
    """How the passengers of an OD pair divide among their departures."""

    @property
    def rate(self) -> float:
        """What a unit of delay at the origin counts."""

    def divide(self, options: Options, compiled: bool) -> tuple[Floats, Floats]:
        """Each option's share of its pair, and that share times its mean delay at the origin."""


class Assignment(NamedTuple):
    """The passengers on each activity, and one passenger's mean cost and mean delay at the origin for each OD pair.

    The cost includes the weighted delay. Both are infinite for a pair without a route.
    """

    loads: Floats
    costs: Floats
    delays: Floats


class Assigner:
    """Assigns one demand in one network, again and again for other lengths and times. Threads may share it.

    Among journeys that cost the same, passengers take the one with fewer changes, and then the earlier departure. On
    the way they change at the first stop where that costs no more, and to the latest departure that costs no more.
    """

    def __init__(
        self, network: EventNetwork, demand: Demand, perception: Perception, compiled: bool | None = None
    ) -> None:
        graph = PassengerGraph(network)
        self._period, self._demand, self._access, self._egress = network.period, demand, graph.access, graph.egress
        self._vertex, self._legs = number_vertices(graph, perception)
        self._by_destination = np.argsort(demand.destination, kind="stable")
        self._destinations, counts = np.unique(demand.destination, return_counts=True)
        self._first_pair = np.append(0, np.cumsum(counts))
        work = len(self._destinations) * (len(self._vertex) + len(self._legs.link_activity))
        self._compiled = work > _MOST_WORK_UNCOMPILED if compiled is None else compiled

    def assign(self, lengths: Floats, timetable: Ints, choice: Choice) -> Assignment:
        """The assignment for these perceived lengths of the activities and these times of the events."""
        legs, demand = self._legs, self._demand
        ways = _WaysOn(legs, lengths, choice.rate * self._period)
        costs, delays = np.full((2, len(demand)), np.inf)
        exit_loads, boarding = np.zeros(len(ways.exit_tail)), np.zeros(len(legs.ride))
        for pairs, lane, labels, options in self._batches(ways, timetable):
            share, delay = choice.divide(options, self._compiled)
            taken = np.flatnonzero(share)
            pair, journeys = options.pair[taken], np.zeros(len(taken))
            groups = (self._vertex[options.event[taken]], lane[pair], options.passengers[pair] * share[taken])
            exits = (ways.exit_bits, ways.exit_tail, ways.exit_head, ways.exit_length, ways.elapsed)
            follow_routes(self._compiled)(*groups, labels, *exits, exit_loads, boarding, journeys)
            served = np.unique(pair)
            delays[pairs[served]] = np.bincount(pair, delay[taken])[served]
            costs[pairs[served]] = np.bincount(pair, share[taken] * journeys + choice.rate * delay[taken])[served]

        loads = np.zeros(len(lengths))
        loads[ways.link_activity] = exit_loads[: len(ways.link_activity)]
        aboard = np.cumsum(boarding - np.bincount(ways.exit_tail, exit_loads, len(boarding)))
        loads[legs.ride[legs.ride >= 0]] = np.where(aboard > _ROUNDING * demand.total, aboard, 0.0)[legs.ride >= 0]
        return Assignment(loads, costs, delays)

    def _batches(self, ways: _WaysOn, timetable: Ints) -> Iterator[tuple[Ints, Ints, Ints, Options]]:
        """For each batch of destinations: its OD pairs, the lane of each in the labels, the labels, and the options."""
        demand, egress = self._demand, self._egress
        departures = self._access.event[np.lexsort((timetable[self._access.event], self._access.stop))]
        labels = np.empty((len(self._vertex), min(_DESTINATIONS_AT_ONCE, len(self._destinations))), dtype=np.int64)
        for begin in range(0, len(self._destinations), _DESTINATIONS_AT_ONCE):
            destinations = self._destinations[begin : begin + _DESTINATIONS_AT_ONCE]
            arrival_lane, arrival = matching_pairs(destinations, egress.stop)
            ends = self._vertex[egress.event[arrival]]
            labels[:] = NO_ROUTE
            labels[ends, arrival_lane] = len(ways.link_activity) + ends
            links = (self._legs.first_link, ways.link_head, ways.link_steps)
            settle_labels(self._compiled)(ways.ride_steps, *links, ways.exit_bits, labels)

            pairs = self._by_destination[self._first_pair[begin] : self._first_pair[begin + len(destinations)]]
            lane = np.searchsorted(destinations, demand.destination[pairs])
            pair, departure = matching_pairs(demand.origin[pairs], self._access.stop)
            event, first = departures[departure], np.searchsorted(pair, np.arange(len(pairs) + 1))
            label = labels[self._vertex[event], lane[pair]]
            steps = np.where(label < NO_ROUTE, label >> ways.exit_bits, NO_ROUTE)
            options = Options(first, pair, demand.passengers[pairs], event, timetable[event], steps, ways.scale)
            yield pairs, lane, labels, options


class _WaysOn:
    """The arcs of the graph under one set of lengths, as the loops of `backward.py` take them.

    The exits are numbered in the order of preference: the links vertex by vertex, and at each vertex the
    longest and then the last listed first. One more exit for each vertex follows, which ends the journey there.
    """

    def __init__(self, legs: Legs, lengths: Floats, longest_delay: float) -> None:
        vertices, links = len(legs.ride), len(legs.link_activity)
        order = np.lexsort((-np.arange(links), -lengths[legs.link_activity], legs.link_tail))
        self.link_activity, self.link_head = legs.link_activity[order], legs.link_head[order]
        self.exit_bits = (links + vertices).bit_length()
        self.exit_tail = np.append(legs.link_tail, np.arange(vertices))
        self.exit_head = np.append(self.link_head, np.full(vertices, -1))
        self.exit_length = np.append(lengths[self.link_activity], np.zeros(vertices))
        rides = np.zeros(vertices)
        rides[legs.ride >= 0] = lengths[legs.ride[legs.ride >= 0]]
        self.elapsed = np.cumsum(rides) - rides

        # Lengths are rounded to as many decimal places as a label has room for, so that equal journeys stay equal.
        longest = max(rides.max(initial=1.0), self.exit_length.max(initial=1.0), longest_delay)
        room = (NO_ROUTE >> self.exit_bits + CHANGE_BITS) / (min(_LONGEST_ROUTE, vertices + 2) * longest)
        decimals = 10.0 ** min(9.0, np.floor(np.log10(room)))
        self.scale = decimals * 2**CHANGE_BITS

        def steps(values: Floats) -> Ints:
            return np.rint(values * decimals).astype(np.int64) << CHANGE_BITS

        self.ride_steps = np.where(legs.ride >= 0, steps(rides) << self.exit_bits, -1)
        self.link_steps = (steps(lengths[self.link_activity]) + 1 << self.exit_bits) + np.arange(links)
