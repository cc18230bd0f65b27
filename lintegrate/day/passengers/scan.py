"""The connection scan: the best journeys from every departure of a day to a group of destinations at once.

It visits the hops from the last to the first. A *label* is the time of arrival at a destination plus the penalties for
changes, and a row of labels has one lane for each destination.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lintegrate.day.passengers.network import NO_GATE, Network, Numbers
from lintegrate.day.rules import HOUR, MINUTE
from lintegrate.jit import inner, kernel
from lintegrate.kernels.lanes import LANES, lesser, load, minus, plus, plus_weighted, repeated, rows_of_lanes, store
from lintegrate.transit.arrays import Floats, Ints

NEVER = 2**18
"""The label of a destination that cannot be reached. It is three days, in seconds."""

NO_PLACE = -1
Rows = NDArray[Any]


class Timetable(NamedTuple):
    """The hops at their shifted times.

    Attributes
    ----------
    order
        The hops by their departure.
    place, hop_at, time_at
        Each hop's place in the list of all departures, which is by gate and time; and the hop and time at each place.
    onward
        For each change of each hop, the place of the first departure that a passenger can catch.
    """

    leaves: Numbers
    arrives: Numbers
    order: Numbers
    place: Numbers
    hop_at: Numbers
    time_at: Numbers
    onward: Numbers
    counts: Numbers
    earliest_place: Numbers

    @classmethod
    def empty(cls, network: Network) -> Timetable:
        """The arrays for `put_in_order` to fill."""
        hops, places = len(network.trip), network.first_place[-1]
        moments = 2 * (network.leaves.max() + HOUR)
        sizes = (*[hops] * 4, places, places, network.first_onward[-1], moments, len(network.first_place))
        return cls._make(np.full(size, 2**30, dtype=np.int32) for size in sizes)


class Travellers(NamedTuple):
    """A `demand.Group` as rows of lanes.

    `egress` has a row for each stop, with the walk to each destination or `NEVER`. `passengers` has a row for each
    origin of each table.
    """

    origins: Ints
    egress: Rows
    passengers: Rows
    table_of_hour: Ints
    share_of_hour: Floats


class Labels(NamedTuple):
    """The labels of a passenger who is `riding` each hop, or `waiting` for the departure at each place.

    `last_at_minute` and `before` are working space, in which `sort_departures` lists the departures of one origin.
    """

    riding: Rows
    waiting: Rows
    last_at_minute: Numbers
    before: Numbers
    total: Rows

    @classmethod
    def empty(cls, network: Network) -> Labels:
        """The arrays for `scan` to fill."""
        places = int(network.first_place[-1])
        riding, waiting = rows_of_lanes(len(network.trip), np.int32), rows_of_lanes(places, np.int32)
        waiting[:] = NEVER
        minutes, before = np.zeros(NEVER // MINUTE, np.int32), np.zeros(places, np.int32)
        return cls(riding, waiting, minutes, before, rows_of_lanes(1, np.float32))


@kernel
def put_in_order(network: Network, shifts: Ints, timetable: Timetable) -> None:
    """Fill the timetable for these shifts of the trips."""
    leaves, arrives, order, counts = timetable.leaves, timetable.arrives, timetable.order, timetable.counts
    # A counting sort. Among hops that leave together, those of no time come first, since the others may follow them.
    counts[:] = 0
    for hop in range(len(order)):
        leaves[hop] = network.leaves[hop] + MINUTE * shifts[network.trip[hop]]
        arrives[hop] = network.arrives[hop] + MINUTE * shifts[network.trip[hop]]
        counts[2 * leaves[hop] + (arrives[hop] > leaves[hop]) + 1] += 1
    for moment in range(1, len(counts)):
        counts[moment] += counts[moment - 1]
    for hop in range(len(order)):
        moment = 2 * leaves[hop] + (arrives[hop] > leaves[hop])
        order[counts[moment]] = hop
        counts[moment] += 1

    # The list of each gate fills from its end, so a change can only lead to a hop that the scan visits earlier.
    earliest = timetable.earliest_place
    for gate in range(len(earliest) - 1):
        earliest[gate] = network.first_place[gate + 1] - 1
    for hop in order[::-1]:
        for entry in range(network.first_onward[hop], network.first_onward[hop + 1]):
            change = network.first_change[network.to_gate[hop]] + entry - network.first_onward[hop]
            place = earliest[network.change_gate[change]]
            while timetable.time_at[place] < arrives[hop] + network.change_seconds[change]:
                place += 1
            timetable.onward[entry] = place
        timetable.place[hop] = NO_PLACE
        if network.from_gate[hop] != NO_GATE:
            earliest[network.from_gate[hop]] -= 1
            place = timetable.place[hop] = earliest[network.from_gate[hop]]
            timetable.hop_at[place], timetable.time_at[place] = hop, leaves[hop]


@kernel
def scan(network: Network, timetable: Timetable, egress: Rows, labels: Labels) -> None:
    """Fill the labels for the destinations of `egress`."""
    riding, waiting = labels.riding, labels.waiting
    never, penalty = repeated(np.int32(NEVER)), repeated(np.int32(network.penalty))
    for hop in timetable.order[::-1]:
        # After a hop a passenger changes, walks to the destination, or stays on board.
        best = never
        if network.to_gate[hop] != NO_GATE:
            for entry in range(network.first_onward[hop], network.first_onward[hop + 1]):
                best = lesser(best, load(waiting, timetable.onward[entry]))
            on_foot = plus(load(egress, network.to_stop[hop]), repeated(timetable.arrives[hop]))
            best = lesser(lesser(plus(best, penalty), on_foot), never)
        if network.goes_on[hop]:
            best = lesser(best, load(riding, hop + 1))
        store(riding, hop, best)
        # Before it, a passenger boards or waits for a later departure.
        place = timetable.place[hop]
        if place != NO_PLACE:
            store(waiting, place, lesser(best, load(waiting, place + 1)))


@inner
def sort_departures(network: Network, timetable: Timetable, origin: int, minutes: int, labels: Labels) -> None:
    """List the departures near a stop by the last of the day's first `minutes` in which one may set out for them.

    A passenger sets out in the middle of a minute. Each list begins in `last_at_minute`, and goes on in `before`.
    """
    labels.last_at_minute[:minutes] = NO_PLACE
    for access in range(network.first_access[origin], network.first_access[origin + 1]):
        gate = network.access_gate[access]
        for place in range(network.first_place[gate], network.first_place[gate + 1] - 1):
            minute = min(minutes - 1, (timetable.time_at[place] - network.access_seconds[access] - 30) // MINUTE)
            if minute >= 0:
                labels.before[place] = labels.last_at_minute[minute]
                labels.last_at_minute[minute] = place


@kernel
def add_journeys(
    network: Network, timetable: Timetable, travellers: Travellers, labels: Labels, seconds: Floats
) -> None:
    """Add the perceived seconds of all passengers to `seconds`, which has a row for each stop and a column per hour."""
    shares, origins = travellers.share_of_hour, travellers.origins
    first_hour = 0
    while shares[first_hour] == 0:
        first_hour += 1
    for number, origin in enumerate(origins):
        sort_departures(network, timetable, origin, MINUTE * len(shares), labels)
        best = repeated(np.int32(NEVER))
        longest = lesser(load(travellers.egress, origin), repeated(np.int32(network.longest)))
        for hour in range(len(shares) - 1, first_hour - 1, -1):
            in_hour = repeated(np.int32(0))
            for minute in range(MINUTE * hour + MINUTE - 1, MINUTE * hour - 1, -1):
                place = labels.last_at_minute[minute]
                while place != NO_PLACE:
                    best = lesser(best, load(labels.waiting, place))
                    place = labels.before[place]
                in_hour = plus(in_hour, lesser(longest, minus(best, repeated(np.int32(MINUTE * minute + 30)))))
            store(labels.total, 0, plus_weighted(repeated(np.float32(0)), np.float32(shares[hour] / MINUTE), in_hour))
            passengers = travellers.passengers[travellers.table_of_hour[hour] * len(origins) + number]
            total = np.float32(0)
            for lane in range(LANES):
                total += passengers[lane] * labels.total[0, lane]
            seconds[origin, hour] += total
