"""Builds the event-activity network of a line concept, with LinTim's numbering."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from lintegrate.errors import Fault, InputError
from lintegrate.lines.calls import change_bounds, following_call_rules
from lintegrate.transit.arrays import Flags, Ints, matching_pairs
from lintegrate.transit.events import Activities, EventNetwork, Events, Kind
from lintegrate.transit.instance import Instance
from lintegrate.transit.lines import Frequencies, Line, departure_offset
from lintegrate.transit.ptn import Edge

MAX_ACTIVITIES = 30_000_000


class _Drives(NamedTuple):
    """One entry per drive. Drive k leads from event 2k to event 2k + 1.

    `service` numbers the directions of the lines. The last two fields count the other drives of the same run.
    """

    line: Ints
    forward: Ints
    repetition: Ints
    origin: Ints
    destination: Ints
    edge: Ints
    service: Ints
    drives_before: Ints
    drives_after: Ints


def build_event_network(instance: Instance, frequencies: Frequencies) -> EventNetwork:
    """The network of the operated lines, with every repetition as events of its own."""
    return build_candidate_network(instance, sorted(frequencies.items()))


def build_candidate_network(instance: Instance, candidates: Iterable[tuple[int, int]]) -> EventNetwork:
    """The network of these (line, frequency) pairs; their runs follow one another in the order given.

    A line may occur at several frequencies. No activity joins those alternatives in the same direction.
    """
    drive_rows: list[tuple[int, ...]] = []
    run_activities: list[tuple[int, ...]] = []
    for line, frequency in candidates:
        for forward in instance.directions:
            _add_runs(instance, instance.pool[line], forward, frequency, drive_rows, run_activities)
    drives = _Drives(*np.array(drive_rows, dtype=np.int64).reshape(-1, len(_Drives._fields)).T)
    _refuse_if_huge(drives)
    events = Events(
        id=np.arange(1, 2 * len(drives.line) + 1),
        is_departure=np.tile([True, False], len(drives.line)),
        stop=np.column_stack([drives.origin, drives.destination]).ravel(),
        line=drives.line.repeat(2),
        forward=drives.forward.repeat(2).astype(bool),
        repetition=drives.repetition.repeat(2),
    )
    along_runs = np.array(run_activities, dtype=np.int64).reshape(-1, 5).T
    columns = np.hstack([along_runs, _changes(instance, drives), _headways(instance, drives)])
    kind, tail, head, lower, upper = np.ascontiguousarray(columns)
    activities = Activities(np.arange(1, len(kind) + 1), kind, tail, head, lower, upper)
    return following_call_rules(instance, EventNetwork(instance.period, events, activities))


def drive_edges(instance: Instance, network: EventNetwork) -> dict[int, Edge]:
    """The edge of each drive, by the drive's position. The drives of a line whose edges are not known are left out."""
    edges: dict[int, Edge] = {}
    for run in network.runs:
        drives, line = run.activities[::2].tolist(), instance.pool.get(run.line)
        if line is not None and len(line.edges) == len(drives):
            along = line.edges[:: 1 if run.forward else -1]
            edges.update(zip(drives, (instance.ptn.edges[edge] for edge in along), strict=True))
    return edges


def bounds_by_rules(instance: Instance, network: EventNetwork) -> tuple[Ints, Ints]:
    """The lower and upper bounds that the instance gives the drives, waits and changes of a stored network.

    Other activities keep their own bounds. So do the runs of fixed lines, which are another operator's.
    """
    bounds = np.column_stack(change_bounds(instance, network))
    for run in network.runs:
        line = instance.pool.get(run.line)
        if line is not None and line.fixed_frequency is None and len(run.events) == 2 * len(line.edges):
            edges = (instance.ptn.edges[edge] for edge in line.edges[:: 1 if run.forward else -1])
            bounds[run.activities[::2]] = [(edge.lower, edge.upper) for edge in edges]
            bounds[run.activities[1::2]] = np.reshape(instance.dwells(line, run.forward), (-1, 2))
    return bounds[:, 0], bounds[:, 1]


def departs_from_rules(instance: Instance, network: EventNetwork) -> Flags:
    """The activities of a stored network that allow other durations than the instance's rules do."""
    lower, upper = bounds_by_rules(instance, network)
    return (lower != network.activities.lower) | (np.minimum(upper - lower, network.period - 1) != network.span)


def _add_runs(
    instance: Instance,
    line: Line,
    forward: bool,
    frequency: int,
    drives: list[tuple[int, ...]],
    activities: list[tuple[int, ...]],
) -> None:
    step = 1 if forward else -1
    stops, edges = line.stops[::step], [instance.ptn.edges[edge] for edge in line.edges[::step]]
    dwells = instance.dwells(line, forward)
    offsets = [departure_offset(repetition + 1, frequency, instance.period) for repetition in range(frequency)]
    for repetition in range(frequency):
        for place, edge in enumerate(edges):
            departure = 2 * len(drives)
            if repetition:
                spacing = offsets[repetition] - offsets[repetition - 1]
                activities.append((Kind.SYNC, departure - 2 * len(edges), departure, spacing, spacing))
            if place:
                activities.append((Kind.WAIT, departure - 1, departure, *dwells[place - 1]))
            activities.append((Kind.DRIVE, departure, departure + 1, edge.lower, edge.upper))
            along = (stops[place], stops[place + 1], edge.id, 2 * line.id + forward, place, len(edges) - 1 - place)
            drives.append((line.id, forward, repetition + 1, *along))


def _refuse_if_huge(drives: _Drives) -> None:
    """Every arrival at a stop may change to every departure there, so a stop has about its departures squared."""
    changes = int(np.square(np.unique(drives.origin, return_counts=True)[1]).sum())
    if changes > MAX_ACTIVITIES:
        cause = f"the line concept needs about {changes:,} changes, and the limit is {MAX_ACTIVITIES:,}"
        raise InputError(Fault(cause, "Lower the frequencies or plan a part of the network"))


def _changes(instance: Instance, drives: _Drives) -> Ints:
    """From each arrival to each departure at its stop, except for U-turns and within one direction of a line.

    At the end of a ring line there is also a change to the start of each of its runs.
    """
    rules = instance.timetabling
    feeder, onward = matching_pairs(drives.destination, drives.origin)
    closes_ring = (drives.drives_after[feeder] == 0) & (drives.drives_before[onward] == 0)
    wanted = (drives.service[feeder] != drives.service[onward]) | closes_ring
    wanted &= drives.origin[feeder] != drives.destination[onward]
    if rules.change_stops is not None:
        wanted &= np.isin(drives.origin[onward], list(rules.change_stops))
    feeder, onward = feeder[wanted], onward[wanted]
    bounds = np.array([rules.change_at(stop) for stop in drives.origin.tolist()], dtype=np.int64).reshape(-1, 2)
    return np.vstack([np.full(len(feeder), Kind.CHANGE), 2 * feeder + 1, 2 * onward, bounds[onward].T])


def _headways(instance: Instance, drives: _Drives) -> Ints:
    """Between the departures of different lines or directions onto the same edge from the same stop."""
    edges = [instance.ptn.edges[edge] for edge in drives.edge.tolist()]
    guarded = np.flatnonzero([edge.headway is not None for edge in edges])
    headway = np.array([edge.headway or 0 for edge in edges], dtype=np.int64)
    # Each direction of an edge is a track of its own.
    track = 2 * drives.edge + (drives.origin < drives.destination)
    first, second = (guarded[side] for side in matching_pairs(track[guarded], track[guarded]))
    wanted = (first < second) & (drives.service[first] != drives.service[second])
    first, second = first[wanted], second[wanted]
    kind = np.full(len(first), Kind.HEADWAY)
    return np.vstack([kind, 2 * first, 2 * second, headway[first], instance.period - headway[first]])
