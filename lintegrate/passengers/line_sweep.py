"""Shortest journeys on a set of lines without a timetable, and without an event-activity network.

The work grows with the lines' stops, not with the changes between them, so it suits a pool of thousands of lines and a
search that tries thousands of line concepts a second. The price is that every change at a stop is allowed, also one
that turns back or stays on the same line. So a journey is never longer here than in the network.

Each stop has a row of labels with one *lane* per destination: the length that remains for a passenger who has just
got off there. A sweep follows every line backwards and updates all lanes at once in vector instructions.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lintegrate.jit import NO, ONE, inner, kernel
from lintegrate.passengers.line_lengths import (
    change_lengths,
    drive_lengths,
    dwell_length_range,
    dwell_lengths,
    usual_dwell_lengths,
)
from lintegrate.transit.arrays import Floats, Ints
from lintegrate.transit.demand import Demand
from lintegrate.transit.instance import Instance
from lintegrate.transit.lines import Line

Labels = NDArray[Any]
"""Unsigned whole numbers of 16 or 32 bits. The shorter ones are twice as fast."""
Rounding = Callable[[Floats], Floats]

VECTOR = 64
"""The lanes come in multiples of this."""
_POOL_LANES = 128
_MOST_CHANGES, _LONGEST_DETOUR = 6, 4
"""A label has room for a journey with this many changes that is this many times as long as the PTN's longest path."""


class LineTable(NamedTuple):
    """Lines as rows. Row r has `size[r]` edges; its stops and edges are their positions in the PTN."""

    size: Ints
    stops: Ints
    edges: Ints

    @staticmethod
    def of(instance: Instance, lines: Sequence[Line]) -> LineTable:
        """The table of these lines, in this order."""
        size = np.array([len(line.edges) for line in lines], dtype=np.int64)
        stops, edges = np.zeros((2, len(lines), size.max(initial=0) + 1), dtype=np.int64)
        columns = np.arange(stops.shape[1])
        stops[columns <= size[:, None]] = instance.ptn.nodes([stop for line in lines for stop in line.stops])
        edge_ids = [edge for line in lines for edge in line.edges]
        edges[columns < size[:, None]] = np.searchsorted(list(instance.ptn.edges), edge_ids)
        return LineTable(size, stops, edges)


class Steps(NamedTuple):
    """The perceived lengths at the lower bounds, as whole steps. One unit of perceived time is `scale` steps.

    `drive` is by edge; `dwell` and `change` are by stop. `own_dwell` takes the place of `dwell` for the first rows of a
    `LineTable`, by row and position. It has no rows unless some line has dwells of its own. A length of `no_route`
    cannot be passed. Twice that length still fits into a label, so that a sum of two needs no check.
    """

    drive: Ints
    dwell: Ints
    own_dwell: Ints
    change: Ints
    no_route: int
    scale: float
    directions: int

    @staticmethod
    def of(instance: Instance, bits: int, longest: float, rounding: Rounding = np.rint) -> Steps:
        """The finest decimal steps with which a journey of the `longest` length fits into labels of this many bits."""
        no_route = 2 ** (bits - 1) - 1
        room = no_route / max(longest, 1.0)
        power = 10.0 ** np.floor(np.log10(room))
        scale = float(power * max(factor for factor in (1, 2, 5) if power * factor <= room * (1 + 1e-9)))
        lengths = drive_lengths(instance), usual_dwell_lengths(instance), np.zeros((0, 0)), change_lengths(instance)
        drive, dwell, own_dwell, change = (_in_steps(each, scale, no_route, rounding) for each in lengths)
        return Steps(drive, dwell, own_dwell, change, no_route, scale, len(instance.directions))

    def for_lines(self, instance: Instance, lines: Sequence[Line], rounding: Rounding = np.rint) -> Steps:
        """The steps for a table that begins with these lines. Its other lines dwell as their stops say."""
        if not instance.lines_with_own_dwells:
            return self
        lengths = np.zeros((len(lines), max((len(line.stops) for line in lines), default=0)))
        for row, line in enumerate(lines):
            lengths[row, : len(line.stops)] = dwell_lengths(instance, line)
        return self._replace(own_dwell=_in_steps(lengths, self.scale, self.no_route, rounding))


def _in_steps(lengths: Floats, scale: float, no_route: int, rounding: Rounding) -> Ints:
    return np.minimum(rounding(lengths * scale + 1e-6), no_route).astype(np.int64)


class Sweep(NamedTuple):
    """Working space for one batch of destinations.

    Attributes
    ----------
    alighted
        The labels by kind of line and stop. A change may take longer from one kind of line than from another.
    riding
        The labels of those who board each drive, if they are kept. Its last row has no route.
    changed, swept
        When each stop's labels last changed and when each line was last swept, so that a line can be skipped.
    """

    alighted: Labels
    riding: Labels
    changed: Ints
    swept: Ints

    @staticmethod
    def empty(steps: Steps, kinds: int, lines: int, drives: int, lanes: int) -> Sweep:
        """Room for this many kinds, lines and drives."""
        label = np.uint16 if steps.no_route < 2**16 else np.uint32
        alighted = np.zeros((kinds, len(steps.dwell), lanes), dtype=label)
        riding = np.full((max(2, drives) + 1, lanes), steps.no_route, dtype=label)
        return Sweep(alighted, riding, np.zeros(len(steps.dwell), dtype=np.int64), np.zeros(lines, dtype=np.int64))


def longest_journey(instance: Instance) -> float:
    """A perceived length that no reasonable journey exceeds, whatever the lines and the timetable."""
    ptn, arcs, changes = instance.ptn, instance.ptn.arcs(instance.ptn.edges), change_lengths(instance)
    drives = arcs.values(dict(zip(ptn.edges, drive_lengths(instance), strict=True)))
    lengths = drives + dwell_length_range(instance)[1][arcs.head]
    distances = arcs.graph.distances(lengths, np.arange(0, len(ptn.stops), 1 + len(ptn.stops) // 50))
    usual = np.median(changes[np.isfinite(changes)]) if np.isfinite(changes).any() else 0.0
    change = usual + instance.perception.change * instance.period / 2
    return float(_LONGEST_DETOUR * distances[np.isfinite(distances)].max(initial=0) + _MOST_CHANGES * change)


def times_on_lines(instance: Instance, lines: Sequence[Line], demand: Demand) -> Floats:
    """A lower bound on each OD pair's perceived time on these lines, which is infinite if it has no route.

    Passengers must be free to change at every stop. Then no shortest journey is longer than all drives and changes.
    """
    changes = change_lengths(instance)
    longest = 1 + drive_lengths(instance).sum() + 2 * changes[np.isfinite(changes)].sum()
    table, steps = (
        LineTable.of(instance, lines),
        Steps.of(instance, 32, longest, np.floor).for_lines(instance, lines, np.floor),
    )
    origin, destination = instance.ptn.nodes(demand.origin), instance.ptn.nodes(demand.destination)
    destinations, lane = np.unique(destination, return_inverse=True)
    sweep, times = Sweep.empty(steps, 1, len(lines), 0, _POOL_LANES), np.full(len(demand), np.inf)
    boarding, zeros = np.zeros_like(sweep.alighted[0]), np.zeros(len(lines), dtype=np.int64)
    for first in range(0, len(destinations), _POOL_LANES):
        batch, pairs = (
            destinations[first : first + _POOL_LANES],
            np.flatnonzero(lane // _POOL_LANES == first // _POOL_LANES),
        )
        _label_origins(
            table, np.arange(len(lines)), zeros, np.zeros((1, 1), dtype=np.int64), steps, batch, sweep, boarding
        )
        labels = boarding[origin[pairs], lane[pairs] - first]
        times[pairs] = np.where(labels < steps.no_route, labels / steps.scale, np.inf)
    return times


@kernel
def _label_origins(
    table: LineTable,
    rows: Ints,
    kind: Ints,
    slack: Ints,
    steps: Steps,
    destinations: Ints,
    sweep: Sweep,
    boarding: Labels,
) -> None:
    settle(table, rows, kind, slack, ONE, steps, destinations, sweep, NO)
    best_departures(table, rows, kind, steps, sweep, boarding)


@inner
def stop_of(table: LineTable, row: int, backwards: int, position: int) -> int:
    """The stop at this position of a line, in one of its directions."""
    return table.stops[row, table.size[row] - position if backwards else position]


@inner
def edge_of(table: LineTable, row: int, backwards: int, position: int) -> int:
    """The edge that leaves the stop at this position."""
    return table.edges[row, table.size[row] - 1 - position if backwards else position]


@inner
def dwell_of(table: LineTable, steps: Steps, row: int, backwards: int, position: int) -> int:
    """The steps of staying on board at the stop at this position."""
    place = table.size[row] - position if backwards else position
    return steps.own_dwell[row, place] if row < len(steps.own_dwell) else steps.dwell[table.stops[row, place]]


@inner
def settle(
    table: LineTable,
    rows: Ints,
    kind: Ints,
    slack: Ints,
    kinds: int,
    steps: Steps,
    destinations: Ints,
    sweep: Sweep,
    keeps_rides: bool,
) -> None:
    """Label all stops for the lines in these rows of the table. This is the algorithm of Bellman and Ford.

    `kind` is by position in `rows`. A change from kind a to kind b takes `slack[a, b]` steps above its lower bound.
    With `keeps_rides`, each drive keeps a row in `sweep.riding`, by line and direction and in travel order.
    """
    alighted, riding, label, lanes = sweep.alighted, sweep.riding, sweep.riding.dtype.type, sweep.riding.shape[1]
    limit = label(steps.no_route)
    for feeder in range(kinds):
        for stop in range(alighted.shape[1]):
            labels, sweep.changed[stop] = alighted[feeder, stop], 0
            for lane in range(lanes):
                labels[lane] = limit
        for lane in range(len(destinations)):
            alighted[feeder, destinations[lane], lane] = 0
    for line in range(len(rows)):
        sweep.swept[line] = 0
    clock, is_settled = 0, False
    while not is_settled:
        is_settled, first_drive = True, 0
        for line in range(len(rows)):
            row, own = rows[line], kind[line]
            size, latest = table.size[row], 0
            first_drive += size * steps.directions
            for position in range(size + 1):
                latest = max(latest, sweep.changed[table.stops[row, position]])
            if latest < sweep.swept[line]:
                continue
            clock += 1
            sweep.swept[line] = clock
            for backwards in range(steps.directions):
                onward = riding[len(riding) - 1]
                for position in range(size - 1, -1, -1):
                    stop, reached = (
                        stop_of(table, row, backwards, position),
                        stop_of(table, row, backwards, position + 1),
                    )
                    ride = riding[
                        first_drive - (steps.directions - backwards) * size + position if keeps_rides else position & 1
                    ]
                    dwell, drive = (
                        label(dwell_of(table, steps, row, backwards, position + 1)),
                        label(steps.drive[edge_of(table, row, backwards, position)]),
                    )
                    change = label(min(steps.change[stop] + slack[0, own], steps.no_route))
                    off, labels, gained = alighted[own, reached], alighted[0, stop], label(0)
                    for lane in range(lanes):
                        aboard = min(label(min(label(onward[lane] + dwell), off[lane]) + drive), limit)
                        least = min(labels[lane], label(aboard + change))
                        gained = label(gained | (least ^ labels[lane]))
                        ride[lane], labels[lane] = aboard, least
                    for feeder in range(1, kinds):
                        change, labels = (
                            label(min(steps.change[stop] + slack[feeder, own], steps.no_route)),
                            alighted[feeder, stop],
                        )
                        for lane in range(lanes):
                            least = min(labels[lane], label(ride[lane] + change))
                            gained = label(gained | (least ^ labels[lane]))
                            labels[lane] = least
                    if gained:
                        sweep.changed[stop], is_settled = clock, False
                    onward = ride


@inner
def best_departures(table: LineTable, rows: Ints, kind: Ints, steps: Steps, sweep: Sweep, boarding: Labels) -> None:
    """After `settle`, write the shortest journey from each stop for passengers who begin there."""
    label, lanes, ride = boarding.dtype.type, boarding.shape[1], sweep.riding[0]
    limit = label(steps.no_route)
    for stop in range(len(boarding)):
        labels = boarding[stop]
        for lane in range(lanes):
            labels[lane] = limit
    for line in range(len(rows)):
        row = rows[line]
        for backwards in range(steps.directions):
            for lane in range(lanes):
                ride[lane] = limit
            for position in range(table.size[row] - 1, -1, -1):
                reached = stop_of(table, row, backwards, position + 1)
                dwell = label(dwell_of(table, steps, row, backwards, position + 1))
                drive = label(steps.drive[edge_of(table, row, backwards, position)])
                off, labels = sweep.alighted[kind[line], reached], boarding[stop_of(table, row, backwards, position)]
                for lane in range(lanes):
                    ride[lane] = min(label(min(label(ride[lane] + dwell), off[lane]) + drive), limit)
                    labels[lane] = min(labels[lane], ride[lane])
