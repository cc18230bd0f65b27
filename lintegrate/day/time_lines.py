"""All possible links of a day as a small network of time lines, so that no table of all pairs of trips is needed.

At each terminal, the ends of trips form an arrival line and their starts a departure line. A vehicle waits along an
arrival line, makes one *move* to a departure line, and waits along that. A move is left out if a later one between the
same two lines reaches the same departure, so the network grows with trips × terminals.

Waiting costs the same on every step of a line, but a link's cost is not like that: a long wait is paid only in part,
and a change of route costs extra. So there are four *layers* of lines. Two pay the whole gap, and two pay the empty run
and the longest paid wait. Two join only trips of one route, and two charge for a change. No layer charges less than a
link's true cost, and one charges exactly that, so a cheapest flow has the true cost.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from lintegrate.day.rules import HOUR, MINUTE
from lintegrate.day.trips import Day, links_of
from lintegrate.transit.arrays import Floats, Ints, group_starts


class Arcs(NamedTuple):
    """Arcs that any number of vehicles may take."""

    tail: Ints
    head: Ints
    cost: Floats


class Links(NamedTuple):
    """Links that stand for themselves, outside the time lines."""

    earlier: Ints
    later: Ints
    cost: Floats


class _Lines(NamedTuple):
    """The ends or the starts of trips, by line and then by time. `line` has a number for each."""

    trip: Ints
    line: Ints

    @property
    def continued(self) -> Ints:
        """The places that have a later one on their line."""
        return np.flatnonzero(self.line[1:] == self.line[:-1])


@dataclass(frozen=True, eq=False)
class _Layer:
    """One set of time lines. The moves lead from places on the `arrivals` to places on the `departures`."""

    arrivals: _Lines
    departures: _Lines
    moves: Arcs
    wait_cost: float


@dataclass(frozen=True, eq=False)
class LinkNetwork:
    """An acyclic network in which each path from the end of a trip to the start of another is a possible link.

    Node `trip` is the end of that trip and node `len(day) + trip` its start. Through-runs are not in the network.
    """

    arcs: Arcs
    node_count: int
    _links: Links
    _layers: tuple[_Layer, ...]

    @classmethod
    def of(cls, day: Day, shifts: Ints, dearest: float = np.inf, more: Links | None = None) -> LinkNetwork:
        """The links that are possible after these shifts, and `more`. Any that costs over `dearest` may be absent."""
        rules = day.rules
        pays_whole_gap = (True, False) if rules.hour_cost else (False,)
        keeps_route = (True, False) if rules.route_change_cost else (False,)
        layers = tuple(_layer(day, shifts, *kind, dearest) for kind in product(pays_whole_gap, keeps_route))
        links = _published_links(day, shifts)
        links = Links._make(map(np.concatenate, zip(links, more, strict=True))) if more else links
        parts, node_count = [Arcs(links.earlier, len(day) + links.later, links.cost)], 2 * len(day)
        for layer in layers:
            parts += _arcs_of(day, shifts, layer, node_count)
            node_count += len(layer.arrivals.trip) + len(layer.departures.trip)
        return cls(Arcs(*map(np.concatenate, zip(*parts, strict=True))), node_count, links, layers)

    def links_in(self, flow: Ints) -> tuple[Ints, Ints]:
        """The earlier and later trips of the links in a flow, which has a number of vehicles for each arc.

        On every line the vehicle that came first leaves first. That costs the same as any other order, and spreads
        the layovers most evenly.
        """
        used = len(self._links.cost)
        earlier, later = [self._links.earlier[flow[:used] > 0]], [self._links.later[flow[:used] > 0]]
        for arrivals, departures, moves in ((own.arrivals, own.departures, own.moves) for own in self._layers):
            sizes = len(arrivals.trip), len(moves.cost), len(departures.trip)
            entering, moving, leaving = np.split(flow[used : used + sum(sizes)], np.cumsum(sizes)[:-1])
            used += sum(sizes) + len(arrivals.continued) + len(departures.continued)
            move = np.repeat(np.arange(len(moving)), moving)
            vehicle = np.empty(len(move), dtype=np.int64)
            vehicle[np.argsort(moves.tail[move], kind="stable")] = arrivals.trip[entering > 0]
            earlier.append(vehicle[np.argsort(moves.head[move], kind="stable")])
            later.append(departures.trip[leaving > 0])
        return np.concatenate(earlier), np.concatenate(later)


def _published_links(day: Day, shifts: Ints) -> Links:
    """The operator's links that are possible. They may be tighter than the time lines allow."""
    earlier, later = links_of(day.published)
    is_possible = day.gaps(earlier, later, shifts) >= day.needed_gaps(earlier, later)
    is_possible &= np.isin(earlier, day.open_ends) & np.isin(later, day.open_starts)
    earlier, later = earlier[is_possible], later[is_possible]
    return Links(earlier, later, day.link_costs(earlier, later, shifts))


def _layer(day: Day, shifts: Ints, pays_whole_gap: bool, keeps_route: bool, dearest: float) -> _Layer:
    rules, start, end = day.rules, day.start + MINUTE * shifts, day.end + MINUTE * shifts
    group = day.route if keeps_route else day.fleet
    ready = end + day.rest
    # A trip's last departure matters only where, with the next trip's dwell, it can outlast the rest.
    gone = np.maximum(end + day.dwell_after, ready - day.dwell_before.max())
    arrivals = _lines(day.open_ends, (group, day.destination), ready, also_rising=gone)
    departures = _lines(day.open_starts, (group, day.origin), start, also_rising=start - day.dwell_before)

    wait_cost, moves = pays_whole_gap * rules.hour_cost / HOUR, []
    extra = 0 if keeps_route else rules.route_change_cost
    bounds = group_starts(group[arrivals.trip], group.max() + 1)
    for first, trips in _each_line(departures):
        places = np.arange(bounds[group[trips[0]]], bounds[group[trips[0]] + 1])
        earlier = arrivals.trip[places]
        metres = day.empty_metres(day.destination[earlier], day.origin[trips[0]])
        empty = day.empty_seconds(metres)
        reached = np.maximum(
            np.searchsorted(start[trips], end[earlier] + np.ceil(day.rest[earlier] + empty)),
            np.searchsorted(start[trips] - day.dwell_before[trips], end[earlier] + day.dwell_after[earlier]),
        )
        is_wanted = (reached < len(trips)) & (day.is_bus[earlier] | (metres == 0))
        is_wanted[:-1] &= (reached[:-1] != reached[1:]) | (arrivals.line[places[:-1]] != arrivals.line[places[1:]])
        places, earlier, metres, empty, reached = (own[is_wanted] for own in (places, earlier, metres, empty, reached))
        longest_paid = empty + MINUTE * rules.paid_wait
        paid = start[trips[reached]] - ready[earlier] if pays_whole_gap else longest_paid
        cost = rules.hour_cost / HOUR * paid + rules.empty_km_cost / 1000 * metres + extra
        is_of_use = (cost <= dearest) & (paid <= longest_paid)
        moves.append(Arcs(places[is_of_use], first + reached[is_of_use], cost[is_of_use]))
    return _Layer(arrivals, departures, Arcs(*map(np.concatenate, zip(*moves, strict=True))), wait_cost)


def _lines(trips: Ints, keys: tuple[Ints, ...], time: Ints | Floats, also_rising: Ints | Floats) -> _Lines:
    """The trips on one line for each key, by time.

    Waiting along a line is right only if the second time, which keeps trips from overlapping, rises too. Trips for
    which it does not get further lines.
    """
    trips = trips[np.lexsort((also_rising[trips], time[trips], *(key[trips] for key in reversed(keys))))]
    terminal = np.cumsum(np.r_[False, np.any([np.diff(key[trips]) != 0 for key in keys], axis=0)])
    second = also_rising[trips] + terminal * (np.ptp(also_rising) + 1)
    depth, left = np.zeros(len(trips), dtype=np.int64), np.arange(len(trips))
    while len(left := left[second[left] < np.maximum.accumulate(second[left])]):
        depth[left] += 1
    order = np.lexsort((depth, terminal))
    return _Lines(trips[order], np.unique((terminal * (depth.max() + 1) + depth)[order], return_inverse=True)[1])


def _each_line(lines: _Lines) -> Iterator[tuple[int, Ints]]:
    """The first place and the trips of each line."""
    bounds = group_starts(lines.line, lines.line[-1] + 1).tolist()
    for first, stop in pairwise(bounds):
        yield first, lines.trip[first:stop]


def _arcs_of(day: Day, shifts: Ints, layer: _Layer, first_node: int) -> list[Arcs]:
    """The arcs that enter a layer, its moves, those that leave it, and those that wait on its lines."""
    arrivals, departures, moves = layer.arrivals, layer.departures, layer.moves
    arrival_node = first_node + np.arange(len(arrivals.trip))
    departure_node = first_node + len(arrivals.trip) + np.arange(len(departures.trip))
    ready = (day.end + MINUTE * shifts + day.rest)[arrivals.trip]
    start = (day.start + MINUTE * shifts)[departures.trip]

    def waits(lines: _Lines, node: Ints, time: Ints | Floats) -> Arcs:
        place = lines.continued
        return Arcs(node[place], node[place + 1], layer.wait_cost * (time[place + 1] - time[place]))

    return [
        Arcs(arrivals.trip, arrival_node, layer.wait_cost * day.rest[arrivals.trip]),
        Arcs(arrival_node[moves.tail], departure_node[moves.head], moves.cost),
        Arcs(departure_node, len(day) + departures.trip, np.zeros(len(start))),
        waits(arrivals, arrival_node, ready),
        waits(departures, departure_node, start),
    ]
