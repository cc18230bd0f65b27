"""The shift move: all nodes of a set move by the same time, and every such time is weighed at once."""

from __future__ import annotations

import numpy as np

from lintegrate.jit import ONE, inner
from lintegrate.methods.search.timetable.state import (
    MAX_CHOICES,
    UNREACHABLE,
    Curve,
    Selection,
    Services,
    Timing,
    add_arc,
    random_below,
    read_curve,
    select,
    select_any,
    slack_of,
)
from lintegrate.methods.search.timetable.terminals import Terminals, add_idle_costs, rematch
from lintegrate.transit.arrays import Floats, Ints

_MOST_PUSHED = 400


@inner
def select_for_shift(
    timing: Timing,
    services: Services,
    terminals: Terminals,
    selection: Selection,
    most_services: int,
    temperature: float,
) -> int:
    """Select up to this many whole services; with 0, a node and those that it pushes. Return the number of nodes."""
    if most_services:
        return _select_services(timing, services, selection, terminals.first_arc, most_services)
    return _select_pushed(timing, selection, temperature)


@inner
def _select_services(timing: Timing, services: Services, selection: Selection, first_turnaround: int, most: int) -> int:
    """Select one service, a line's two, or a group grown along arcs that carry much and have little slack."""
    total, kind = len(services.partner), np.random.random()
    wanted = 1 if kind < 0.4 else min(2 + random_below(most - 1), max(1, total // 2))
    in_pairs, follows_vehicles = np.random.random() < 0.25, np.random.random() < 0.6
    attraction, service, size = services.attraction, random_below(total), 0
    for other in range(total):
        attraction[other] = 0.0
    while True:
        attraction[service] = -UNREACHABLE
        grown_from = size
        for place in range(services.first_node[service], services.first_node[service + 1]):
            size = select(selection, size, services.nodes[place])
        wanted -= 1
        if wanted > 0:
            for rank in range(grown_from, size):
                node = selection.nodes[rank]
                for entry in range(timing.first_incident[node], timing.first_incident[node + 1]):
                    arc = timing.incident[entry]
                    if timing.weight[arc] > 0 and (arc < first_turnaround or follows_vehicles):
                        other = services.of_node[timing.tail[arc] + timing.head[arc] - node]
                        attraction[other] += timing.weight[arc] / (timing.period / 60 + slack_of(timing, arc))
        if in_pairs and attraction[services.partner[service]] >= 0:
            service = services.partner[service]
            continue
        pull = 0.0
        for other in range(total):
            pull += max(attraction[other], 0.0)
        if wanted <= 0 or pull <= 0:
            return size
        pull *= np.random.random()
        for other in range(total):
            if attraction[other] > 0 and pull >= 0:
                pull -= attraction[other]
                service = other


@inner
def _select_pushed(timing: Timing, selection: Selection, temperature: float) -> int:
    """Select a node and all that a random shift of it would push along: to stay feasible, or to stay cheap."""
    period = timing.period
    shift = int((period / 2 + 1) ** np.random.random())
    shift = shift if np.random.random() < 0.5 else period - shift
    tolerated = temperature * 100.0 ** np.random.random()
    size, rank = select_any(timing, selection), 0
    while rank < size:
        node = selection.nodes[rank]
        for entry in range(timing.first_incident[node], timing.first_incident[node + 1]):
            arc = timing.incident[entry]
            other = timing.tail[arc] + timing.head[arc] - node
            if selection.rank[other] < 0 and size < _MOST_PUSHED:
                slack = slack_of(timing, arc)
                shifted = slack + (shift if timing.head[arc] == node else period - shift)
                shifted -= period if shifted >= period else 0
                if shifted > timing.span[arc] or timing.weight[arc] * (shifted - slack) > tolerated:
                    size = select(selection, size, other)
        rank += 1
    return size


@inner
def weigh_shifts(
    timing: Timing, terminals: Terminals, selection: Selection, size: int, curve: Curve, shifts: Ints, costs: Floats
) -> int:
    """List the feasible shifts with their cost on fixed routes, 0 first, and return how many there are.

    Of a long period only a sample is listed, from the shifts at which some arc has no slack left. Those are marked in
    the upper part of `shifts`, while the upper part of `costs` holds the cost of every shift.
    """
    period, slope, count = timing.period, 0.0, ONE
    for terminal in range(len(terminals.is_touched)):
        terminals.is_touched[terminal] = 0
    for rank in range(size):
        node = selection.nodes[rank]
        for entry in range(timing.first_incident[node], timing.first_incident[node + 1]):
            arc = timing.incident[entry]
            if arc >= terminals.first_arc:
                terminals.is_touched[terminals.of_start[arc - terminals.first_arc]] = 1
            if selection.rank[timing.tail[arc] + timing.head[arc] - node] < 0:
                sign, slack = 1 if timing.head[arc] == node else -1, slack_of(timing, arc)
                if arc < terminals.first_arc:
                    slope += add_arc(curve, timing, arc, slack, sign, period)
                if period > MAX_CHOICES:
                    shifts[MAX_CHOICES + (period - slack if sign > 0 and slack else slack)] = 1
    by_shift = costs[MAX_CHOICES:]
    read_curve(curve, slope, period, by_shift)
    curve.steps[period] = 0.0
    curve.barriers[period] = 0

    shifts[0], costs[0], seen = 0, by_shift[0], 0
    for shift in range(1, period):
        if period <= MAX_CHOICES:
            place = count if by_shift[shift] < UNREACHABLE else 0
        else:
            at_barrier = max(by_shift[shift - 1], by_shift[shift + 1 if shift + 1 < period else 0]) >= UNREACHABLE
            place = 0
            if by_shift[shift] < UNREACHABLE and (shifts[MAX_CHOICES + shift] or at_barrier):
                seen += 1
                place = count if count < MAX_CHOICES // 2 else 1 + random_below(seen)
                place = place if place < MAX_CHOICES // 2 else 0
            shifts[MAX_CHOICES + shift] = 0
        if place:
            shifts[place], costs[place] = shift, by_shift[shift]
            count += place == count
    if count > 1:
        add_idle_costs(timing, terminals, selection, shifts, count, costs)
    return count


@inner
def make_shift(timing: Timing, terminals: Terminals, selection: Selection, size: int, shift: int) -> None:
    """Move the selected nodes by the shift, after their vehicles have found their best next runs."""
    rematch(timing, terminals, selection, shift)
    for rank in range(size):
        time = timing.time[selection.nodes[rank]] + shift
        timing.time[selection.nodes[rank]] = time - timing.period if time >= timing.period else time
