"""A rough estimate of what a move does to travel time, which spares most moves the forecast.

It looks only at the passengers who begin at a stop of a line that the move opens or closes, and only at the first ride
of their journeys. For the rest of each journey it trusts the labels of the current concept. That takes a few sweeps
along single lines, where the forecast needs several along all lines.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from lintegrate.jit import NO, inner
from lintegrate.methods.search.design.state import SHIFTS, Design
from lintegrate.methods.search.lines.travel import Concept, Passengers, TravelSpace
from lintegrate.passengers.line_sweep import Labels, LineTable, Steps, dwell_of, edge_of, settle, stop_of
from lintegrate.transit.arrays import Flags

_ONWARD, _BEST, _SECOND, _ROW = range(4)
"""The layers of labels for each stop: after getting off there, the best journey from there, the best that begins on
another line, and the row of the line on which the best begins."""


class Screen(NamedTuple):
    """The layers of the current concept for each batch of destinations, and working space."""

    current: Labels
    changed: Labels
    ride: Labels
    is_touched: Flags

    @staticmethod
    def empty(passengers: Passengers) -> Screen:
        """Room for these passengers. Those who wait at their origin use many lines, so they get no estimate."""
        batches, stops, lanes = passengers.demand.shape
        current = np.zeros((batches * (passengers.wait_factor == 0), 4, stops, lanes), dtype=np.uint16)
        changed, ride = np.zeros((4, stops, lanes), dtype=np.uint16), np.zeros(lanes, dtype=np.uint16)
        return Screen(current, changed, ride, np.zeros(stops, dtype=bool))


@inner
def remember(concept: Concept, passengers: Passengers, space: TravelSpace, screen: Screen) -> None:
    """Make this the current concept. It must be the one that `space` was last used to forecast."""
    steps, kinds = passengers.steps, 1
    for line in range(len(concept.rows)):
        kinds = max(kinds, space.kind[line] + 1)
    for batch in range(len(screen.current) - 1, -1, -1):
        layers, destinations = screen.current[batch], passengers.destinations[batch]
        if batch < len(screen.current) - 1:  # The forecast has left the labels of the last batch.
            settle(concept.table, concept.rows, space.kind, space.slack, kinds, steps, destinations, space.sweep, NO)
        for stop in range(layers.shape[1]):
            alighted, onward = space.sweep.alighted[0, stop], layers[_ONWARD, stop]
            best, second = layers[_BEST, stop], layers[_SECOND, stop]
            for lane in range(len(onward)):
                onward[lane], best[lane], second[lane] = alighted[lane], steps.no_route, steps.no_route
        for row in concept.rows:
            _offer(concept.table, row, steps, layers[_ONWARD], layers, screen.ride)


@inner
def estimate_change(design: Design, passengers: Passengers, screen: Screen) -> float:
    """How much longer the first rides make all journeys after this move. It is hugely negative without an estimate."""
    table, changed, total, shifts = design.table, screen.changed, 0.0, design.shifts[: design.sums[SHIFTS]]
    for row, amount in shifts:
        if design.frequency[row] != max(0, amount) or not len(screen.current):
            return -1e200  # A line has only changed its frequency.
    for batch in range(len(screen.current)):
        layers = screen.current[batch]
        for row, amount in shifts:
            for stop in table.stops[row, : table.size[row] + 1]:
                best, second, rows = layers[_BEST, stop], layers[_SECOND, stop], layers[_ROW, stop]
                new, closed = changed[_BEST, stop], np.uint16(row if amount < 0 else -1)
                if not screen.is_touched[stop]:
                    screen.is_touched[stop] = True
                    for lane in range(len(new)):
                        new[lane] = best[lane]
                for lane in range(len(new)):
                    new[lane] = second[lane] if rows[lane] == closed else new[lane]
        for row, amount in shifts:
            if amount > 0:
                _offer(table, row, passengers.steps, layers[_ONWARD], changed, screen.ride)
        for stop in range(len(screen.is_touched)):
            if screen.is_touched[stop]:
                old, new, demand = layers[_BEST, stop], changed[_BEST, stop], passengers.demand[batch, stop]
                screen.is_touched[stop], part = False, np.float32(0.0)
                for lane in range(len(new)):
                    part += demand[lane] * np.float32(np.int32(new[lane]) - np.int32(old[lane]))
                total += np.float64(part)
    return total / passengers.steps.scale


@inner
def _offer(table: LineTable, row: int, steps: Steps, onward: Labels, layers: Labels, ride: Labels) -> None:
    """Let the passengers at each stop of a line begin their journeys on it."""
    limit, own = np.uint16(steps.no_route), np.uint16(row)
    for backwards in range(steps.directions):
        for lane in range(len(ride)):
            ride[lane] = limit
        for position in range(table.size[row] - 1, -1, -1):
            stop, reached = stop_of(table, row, backwards, position), stop_of(table, row, backwards, position + 1)
            dwell = dwell_of(table, steps, row, backwards, position + 1)
            drive = steps.drive[edge_of(table, row, backwards, position)]
            off, best, second, rows = onward[reached], layers[_BEST, stop], layers[_SECOND, stop], layers[_ROW, stop]
            for lane in range(len(ride)):
                aboard = min(np.uint16(ride[lane] + np.uint16(dwell)), off[lane])
                ride[lane] = min(np.uint16(aboard + np.uint16(drive)), limit)
            for lane in range(len(ride)):
                length, least, held = ride[lane], best[lane], rows[lane]
                second[lane] = min(second[lane], limit if held == own else max(length, least))
                best[lane], rows[lane] = min(length, least), own if length < least else held
