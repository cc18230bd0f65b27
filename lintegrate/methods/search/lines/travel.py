"""A forecast of what a line concept costs its passengers, before it has a timetable."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lintegrate.jit import inner
from lintegrate.passengers.line_sweep import (
    Labels,
    LineTable,
    Steps,
    Sweep,
    best_departures,
    dwell_of,
    edge_of,
    settle,
    stop_of,
)
from lintegrate.transit.arrays import Floats, Ints
from lintegrate.transit.instance import Instance
from lintegrate.transit.lines import Line

Flows = NDArray[np.float32]

MOST_KINDS = 6
"""Lines of one frequency are of one kind. If there are more frequencies than this, the last ones join the nearest."""
_MOST_ROUNDS = 8
_LEAST_FLOW = 1e-3


class Concept(NamedTuple):
    """The operated lines: their `rows` in a table, and by position in `rows` their frequencies and capacities."""

    table: LineTable
    rows: Ints
    frequency: Ints
    capacity: Floats


class Passengers(NamedTuple):
    """The demand by batch, origin and lane, each batch's destinations, and how the passengers count their time.

    `change_rate` is 0 if there is no timetable to come. `duration` is each edge's least time.
    """

    demand: Flows
    destinations: Ints
    steps: Steps
    period: int
    change_rate: float
    wait_factor: float
    crowding: float
    duration: Floats

    def on_lines(self, instance: Instance, lines: Sequence[Line]) -> Passengers:
        """The same passengers, for a table that begins with these lines."""
        return self._replace(steps=self.steps.for_lines(instance, lines))


class Guesses(NamedTuple):
    """What a timetable will achieve.

    Attributes
    ----------
    slack
        The share of a random timetable's slack that changes keep.
    bunching
        How far the wait at the origin is from that for ideal gaps (0) towards that for the best line alone (1).
    peak
        How much fuller than the mean of its line's runs a vehicle is taken to be.
    """

    slack: float = 0.25
    bunching: float = 0.35
    peak: float = 1.1


class TravelSpace(NamedTuple):
    """Working space. `by_stop` holds six rows of lanes for each stop, and `share` one for each drive."""

    sweep: Sweep
    boarding: Labels
    kind: Ints
    kind_frequency: Ints
    slack: Ints
    by_stop: Flows
    share: Flows
    aboard: Flows
    load: Floats

    @staticmethod
    def empty(passengers: Passengers, lines: int, drives: int) -> TravelSpace:
        """Room for a concept with this many lines, and this many drives in all their directions."""
        _, stops, lanes = passengers.demand.shape
        waits = passengers.wait_factor > 0
        sweep = Sweep.empty(passengers.steps, MOST_KINDS, lines, drives * waits, lanes)
        return TravelSpace(
            sweep,
            boarding=np.zeros_like(sweep.alighted[0]),
            kind=np.zeros(lines, dtype=np.int64),
            kind_frequency=np.zeros(MOST_KINDS, dtype=np.int64),
            slack=np.zeros((MOST_KINDS, MOST_KINDS), dtype=np.int64),
            by_stop=np.zeros((6, stops * waits, lanes), dtype=np.float32),
            share=np.zeros((drives * waits, lanes), dtype=np.float32),
            aboard=np.zeros(lanes, dtype=np.float32),
            load=np.zeros(drives),
        )


@inner
def forecast_travel(
    concept: Concept, passengers: Passengers, guesses: Guesses, space: TravelSpace
) -> tuple[float, float]:
    """The passengers who have no route, and the cost of the others in units of perceived time."""
    kinds, steps, waits = (
        _sort_into_kinds(concept, passengers, guesses, space),
        passengers.steps,
        passengers.wait_factor > 0,
    )
    unserved = cost = 0.0
    for drive in range(len(space.load)):
        space.load[drive] = 0.0
    for batch in range(len(passengers.demand)):
        destinations, demand = passengers.destinations[batch], passengers.demand[batch]
        while len(destinations) and destinations[-1] < 0:
            destinations = destinations[:-1]
        settle(concept.table, concept.rows, space.kind, space.slack, kinds, steps, destinations, space.sweep, waits)
        if waits:
            _share_departures(concept, passengers, guesses, space)
        elif kinds > 1 or not _board_as_if_changing(steps, space):
            best_departures(concept.table, concept.rows, space.kind, steps, space.sweep, space.boarding)
        limit = np.float32(steps.no_route)
        for stop in range(len(demand)):
            wanted, labels, missed, total = demand[stop], space.boarding[stop], np.float32(0.0), np.float32(0.0)
            for lane in range(len(wanted)):
                length = np.float32(np.int32(labels[lane]))
                missed += wanted[lane] * np.float32(length >= limit)
                total += wanted[lane] * length * np.float32(length < limit)
            if waits:
                added = space.by_stop[0, stop]
                for lane in range(len(wanted)):
                    total += wanted[lane] * added[lane]
            unserved, cost = unserved + np.float64(missed), cost + np.float64(total)
        if passengers.crowding > 0:
            _carry(concept, steps, demand, destinations, space)
    cost /= steps.scale
    if passengers.crowding > 0:
        cost += passengers.crowding * _excess_time(concept, passengers, guesses, space.load)
    return unserved, cost


@inner
def _board_as_if_changing(steps: Steps, space: TravelSpace) -> bool:
    """With one kind of line, a journey from a stop is one with a change there, less that change. This saves a sweep.

    It returns whether that holds, which it does not if there is a stop where nobody may change.
    """
    label = space.boarding.dtype.type
    for stop in range(len(space.boarding)):
        change = steps.change[stop] + space.slack[0, 0]
        if change >= steps.no_route:
            return False
        labels, alighted, limit = space.boarding[stop], space.sweep.alighted[0, stop], label(steps.no_route)
        for lane in range(len(labels)):
            labels[lane] = label(alighted[lane] - label(change) * (alighted[lane] < limit))
    return True


@inner
def _sort_into_kinds(concept: Concept, passengers: Passengers, guesses: Guesses, space: TravelSpace) -> int:
    """Set each line's kind and the slack of a change between two kinds, and return the number of kinds.

    Two lines meet every T / lcm of their frequencies, and the paper's passengers take the best of these meetings.
    Those who wait at their origin come on every run of the first line, and most must also wait for the second.
    """
    kinds, frequencies, period = 0, space.kind_frequency, passengers.period
    for line in range(len(concept.rows)):
        frequency, nearest = concept.frequency[line] if passengers.change_rate else 1, 0
        for kind in range(kinds):
            nearest = kind if abs(frequencies[kind] - frequency) < abs(frequencies[nearest] - frequency) else nearest
        if not kinds or (frequencies[nearest] != frequency and kinds < MOST_KINDS):
            nearest, frequencies[kinds] = kinds, frequency
            kinds += 1
        space.kind[line] = nearest
    for feeder in range(kinds):
        for onward in range(kinds):
            meeting = (
                period * math.gcd(frequencies[feeder], frequencies[onward]) / frequencies[feeder] / frequencies[onward]
            )
            slack = guesses.slack * max(0.0, meeting - 1) / 2
            if passengers.wait_factor > 0:
                slack += (period / frequencies[onward] - meeting) / 2
            space.slack[feeder, onward] = passengers.change_rate * slack * passengers.steps.scale + 0.5
    return max(1, kinds)


@inner
def _share_departures(concept: Concept, passengers: Passengers, guesses: Guesses, space: TravelSpace) -> None:
    """Divide each stop's passengers among its lines, and write what waits and detours add to the best journey.

    The shares are those of ideal gaps, found by water-filling (see `ideal_gaps`): a line gets passengers in proportion
    to its frequency and to how far its journey lies below a level. A line that is slower than the best by a whole
    change is left out, since it mostly leads to the same vehicle in the end.
    """
    table, steps, riding, lanes = concept.table, passengers.steps, space.sweep.riding, len(space.aboard)
    added, alone, level, weight, total = (
        space.by_stop[0],
        space.by_stop[1],
        space.by_stop[2],
        space.by_stop[3],
        space.by_stop[4],
    )
    full_wait, zero = np.float32(passengers.wait_factor * passengers.period * steps.scale), np.float32(0.0)
    for stop in range(len(added)):
        for lane in range(lanes):
            space.boarding[stop, lane] = steps.no_route
    for stage in range(4):
        for stop in range(len(added)):
            _between_stages(stage, space, stop, full_wait, steps, guesses)
        drive = 0
        for line in range(len(concept.rows)):
            row, frequency = concept.rows[line], np.float32(concept.frequency[line])
            for backwards in range(steps.directions):
                for position in range(table.size[row]):
                    stop = stop_of(table, row, backwards, position)
                    ride, best, share = riding[drive], space.boarding[stop], space.share[drive]
                    levels, weights, totals, singles = level[stop], weight[stop], total[stop], alone[stop]
                    reach = np.float32(min(steps.change[stop] + space.slack[0, 0], full_wait) + 0.5)
                    drive += 1
                    if stage == 0:
                        for lane in range(lanes):
                            best[lane] = min(best[lane], ride[lane])
                    elif stage == 1:  # From here on `share` holds the detour over the best journey.
                        for lane in range(lanes):
                            detour = np.float32(np.int32(ride[lane]) - np.int32(best[lane]))
                            singles[lane] = min(singles[lane], detour + full_wait / (frequency + frequency))
                            is_used = np.float32(detour < reach)
                            weights[lane] += is_used * frequency
                            totals[lane] += is_used * frequency * detour
                            share[lane] = detour + (np.float32(1.0) - is_used) * (full_wait + reach)
                    elif stage == 2:
                        for lane in range(lanes):
                            gap = max(zero, levels[lane] - share[lane])
                            weights[lane] += frequency * gap
                            totals[lane] += frequency * gap * (share[lane] + gap * np.float32(0.5))
                            share[lane] = frequency * gap
                    elif passengers.crowding > 0:
                        for lane in range(lanes):
                            share[lane] *= weights[lane]


@inner
def _between_stages(
    stage: int, space: TravelSpace, stop: int, full_wait: np.float32, steps: Steps, guesses: Guesses
) -> None:
    """Turn one stop's sums from the last stage of `_share_departures` into what the next stage needs."""
    added, alone, level = space.by_stop[0, stop], space.by_stop[1, stop], space.by_stop[2, stop]
    weight, total, tiny = space.by_stop[3, stop], space.by_stop[4, stop], np.float32(1e-6)
    if stage == 1:
        for lane in range(len(added)):
            alone[lane], weight[lane], total[lane] = full_wait, 0.0, 0.0
    elif stage == 2:
        for lane in range(len(added)):
            level[lane] = (full_wait + total[lane]) / (weight[lane] + tiny)
            weight[lane] = total[lane] = 0.0
    elif stage == 3:
        best, bunching, limit = space.boarding[stop], np.float32(guesses.bunching), np.int32(steps.no_route)
        for lane in range(len(added)):
            is_served = np.float32(np.int32(best[lane]) < limit)
            weight[lane] = is_served / (weight[lane] + tiny)
            pooled = min(total[lane] * weight[lane], alone[lane])
            added[lane] = is_served * (pooled + bunching * (alone[lane] - pooled))


@inner
def _carry(concept: Concept, steps: Steps, demand: Flows, destinations: Ints, space: TravelSpace) -> None:
    """Add the passengers to the drives' loads, one ride in each round. Those who change board like those who begin."""
    table, riding, aboard, lanes = concept.table, space.sweep.riding, space.aboard, len(space.aboard)
    waiting, arrived, label = space.by_stop[4], space.by_stop[5], space.boarding.dtype.type
    for done in range(_MOST_ROUNDS):
        remaining = np.float32(0.0)
        for lane in range(len(destinations)):
            arrived[destinations[lane], lane] = 0.0
        for stop in range(len(demand)):
            source, target, cleared = arrived[stop] if done else demand[stop], waiting[stop], arrived[stop]
            for lane in range(lanes):
                target[lane] = source[lane]
                remaining += source[lane]
            for lane in range(lanes):
                cleared[lane] = 0.0
        if remaining < _LEAST_FLOW:
            return
        drive = 0
        for line in range(len(concept.rows)):
            row = concept.rows[line]
            for backwards in range(steps.directions):
                for position in range(table.size[row]):
                    stop, reached = (
                        stop_of(table, row, backwards, position),
                        stop_of(table, row, backwards, position + 1),
                    )
                    share, boarding, alighting, load = (
                        space.share[drive],
                        waiting[stop],
                        arrived[reached],
                        np.float32(0.0),
                    )
                    onward = riding[drive + 1 if position + 1 < table.size[row] else len(riding) - 1]
                    off = space.sweep.alighted[space.kind[line], reached]
                    dwell = label(dwell_of(table, steps, row, backwards, position + 1))
                    for lane in range(lanes):
                        riders = aboard[lane] + share[lane] * boarding[lane]
                        staying = riders * np.float32(label(onward[lane] + dwell) < off[lane])
                        load += riders
                        aboard[lane] = staying
                        alighting[lane] += riders - staying
                    space.load[drive] += load
                    drive += 1


@inner
def _excess_time(concept: Concept, passengers: Passengers, guesses: Guesses, load: Floats) -> float:
    excess, drive = 0.0, 0
    for line in range(len(concept.rows)):
        row, capacity = concept.rows[line], concept.frequency[line] * concept.capacity[line]
        for backwards in range(passengers.steps.directions):
            for position in range(concept.table.size[row]):
                duration = passengers.duration[edge_of(concept.table, row, backwards, position)]
                excess += max(0.0, load[drive] - capacity / guesses.peak) * duration
                drive += 1
    return excess
