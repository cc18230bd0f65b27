"""The passengers' cost of a timetable with the wait at the origin, fast enough to be asked after every move.

This is the connection scan of Dibbelt, Pajor, Strasser and Wagner, run backwards round the clock. It takes the drives
in the order of their departures, and gives each drive two rows with one *lane* per destination: the best journey for
those who ride it, and the best for those who stand on the platform when it leaves and may also wait for a later one.
All lanes are updated at once in vector instructions.

A label is a whole number: the remaining length in steps, and in its lowest bits the number of changes, to break ties.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lintegrate.jit import inner, kernel
from lintegrate.transit.arrays import Floats, Ints

Labels = NDArray[np.int32]
Flows = NDArray[np.float32]

CHANGE_BITS = 3
NO_ROUTE = 2**29
"""Twice this still fits into a label, so that a length may be added to it."""
_LEAST_FLOW = 1e-4
_MOST_ROUNDS = 64
"""How often the passengers are followed round the clock at most."""


class Drives(NamedTuple):
    """What the scan knows of the network. The drives of a run follow one another.

    Attributes
    ----------
    node, offset
        The times of a drive's departure (column 0) and arrival (column 1) are those of these nodes plus the offsets.
    lower
        The lower bounds of the drive (0), of the wait after it (1), and of the changes after it (2). The second is −1
        at the end of a run. The third is −1 unless passengers may change to all that leaves from there.
    stop, destination
        The stops where the drive leaves (0) and arrives (1), and the number of the latter among the destinations.
        A departure at which nobody may board leaves from one more stop, where no passenger ever is.
    first_change, change_drive, change_lower, change_penalty
        The changes of the drives whose third lower bound is −1, one by one.
    first_departure
        Where the departures of each stop begin in a list of all departures by stop.
    demand
        The passengers by batch of destinations, origin and lane.
    steps
        What a time unit counts on a drive, in a wait, in a change and at the origin, and last the change penalty.
    scale
        The steps in one unit of perceived time.
    """

    period: int
    node: Ints
    offset: Ints
    lower: Ints
    stop: Ints
    destination: Ints
    capacity: Floats
    first_change: Ints
    change_drive: Ints
    change_lower: Ints
    change_penalty: Ints
    first_departure: Ints
    demand: Flows
    steps: Ints
    scale: float


LEAVES, ARRIVES, DURATION, DRIVE_STEPS, ONWARD, WAIT_STEPS, CHANGE_TO, CHANGE_STEPS, NEXT, NEXT_STEPS, CHANGED = range(
    11
)
"""The columns of `Scan.table`. ONWARD is the run's next drive, and NEXT the stop's next departure."""


class Scan(NamedTuple):
    """Working space. The rows `riding`, `standing` and their flows have two spare rows at the end.

    The first spare row of the labels has no route in any lane. The second holds the best of single changes.
    """

    table: Ints
    order: Ints
    by_stop: Ints
    counts: Ints
    riding: Labels
    standing: Labels
    riding_flow: Flows
    standing_flow: Flows
    best: Labels
    sums: Flows
    load: Floats

    @staticmethod
    def for_drives(drives: Drives) -> Scan:
        """Working space of the right size."""
        count, lanes = len(drives.node), drives.demand.shape[2]
        riding, standing = np.full((2, count + 2, lanes), NO_ROUTE, dtype=np.int32)
        riding_flow, standing_flow = np.zeros((2, count + 2, lanes), dtype=np.float32)
        order, by_stop = np.zeros((2, count), dtype=np.int64)
        table = np.zeros((count + 2, CHANGED + 1), dtype=np.int64)
        counts = np.zeros(max(drives.period, len(drives.first_departure)) + 1, dtype=np.int64)
        best, sums = np.zeros(lanes, dtype=np.int32), np.zeros(lanes, dtype=np.float32)
        return Scan(
            table, order, by_stop, counts, riding, standing, riding_flow, standing_flow, best, sums, np.zeros(count)
        )


@kernel
def scanned_cost(drives: Drives, scan: Scan, times: Ints, crowding: float) -> float:
    """The journeys with their waits, plus `crowding` times the time above capacity, for these times of the nodes."""
    _lay_out(drives, scan, times)
    cost, lanes = 0.0, drives.demand.shape[2]
    for drive in range(len(scan.load)):
        scan.load[drive] = 0.0
    for batch in range(len(drives.demand)):
        _settle(drives, scan, batch * lanes)
        for stop in range(len(drives.first_departure) - 1):
            if drives.first_departure[stop] < drives.first_departure[stop + 1]:
                cost += _cost_at_origin(drives, scan, stop, drives.demand[batch, stop], crowding > 0)
        if crowding > 0:
            _carry(drives, scan, batch * lanes)
    for drive in range(len(scan.load)):
        cost += crowding * max(0.0, scan.load[drive] - drives.capacity[drive]) * scan.table[drive, DURATION]
    return cost


@inner
def _duration(start: int, end: int, lower: int, period: int) -> int:
    """The least time, not below `lower`, from one time of the period to another."""
    duration = end - start
    while duration < lower:
        duration += period
    return duration


@inner
def _lay_out(drives: Drives, scan: Scan, times: Ints) -> None:
    """Sort the drives by their departures, in all and by stop, and fill the table."""
    table, counts, period, steps, count = scan.table, scan.counts, drives.period, drives.steps, len(scan.order)
    for time in range(period + 1):
        counts[time] = 0
    for drive in range(count):
        for end in range(2):
            time = times[drives.node[drive, end]] + drives.offset[drive, end]
            table[drive, end] = time - period if time >= period else time
        counts[table[drive, LEAVES] + 1] += 1
    for time in range(period):
        counts[time + 1] += counts[time]
    for drive in range(count):
        scan.order[counts[table[drive, LEAVES]]] = drive
        counts[table[drive, LEAVES]] += 1

    for stop in range(len(drives.first_departure)):
        counts[stop] = drives.first_departure[stop]
    for drive in scan.order:
        scan.by_stop[counts[drives.stop[drive, 0]]] = drive
        counts[drives.stop[drive, 0]] += 1

    for position in range(count):
        drive = scan.by_stop[position]
        row, stop = table[drive], drives.stop[drive, 0]
        is_last = position + 1 == drives.first_departure[stop + 1]
        row[NEXT] = scan.by_stop[drives.first_departure[stop] if is_last else position + 1]
        row[NEXT_STEPS] = steps[2] * (table[row[NEXT], LEAVES] - row[LEAVES] + period * is_last)
        if is_last:  # If waiting were free, passengers could stand on the platform for ever.
            row[NEXT_STEPS] = max(1, row[NEXT_STEPS])

        row[DURATION] = _duration(row[LEAVES], row[ARRIVES], drives.lower[drive, 0], period)
        row[DRIVE_STEPS], row[ONWARD], row[CHANGE_TO] = steps[0] * row[DURATION], count, count
        row[WAIT_STEPS] = row[CHANGE_STEPS] = 0
        if drives.lower[drive, 1] >= 0:
            wait = _duration(row[ARRIVES], table[drive + 1, LEAVES], drives.lower[drive, 1], period)
            row[ONWARD], row[WAIT_STEPS] = drive + 1, steps[1] * wait
        if drives.lower[drive, 2] >= 0:
            ready = row[ARRIVES] + drives.lower[drive, 2]
            while ready >= period:
                ready -= period
            first, end = (
                drives.first_departure[drives.stop[drive, 1]],
                drives.first_departure[drives.stop[drive, 1] + 1],
            )
            missed = first
            while missed < end and table[scan.by_stop[missed], LEAVES] < ready:
                missed += 1
            row[CHANGE_TO] = scan.by_stop[missed if missed < end else first]
            change = _duration(row[ARRIVES], table[row[CHANGE_TO], LEAVES], drives.lower[drive, 2], period)
            row[CHANGE_STEPS] = steps[2] * change + steps[4]
        elif drives.first_change[drive] < drives.first_change[drive + 1]:
            row[CHANGE_TO] = count + 1


@inner
def _single_change_steps(drives: Drives, scan: Scan, drive: int, change: int) -> int:
    leaves = scan.table[drives.change_drive[change], LEAVES]
    duration = _duration(scan.table[drive, ARRIVES], leaves, drives.change_lower[change], drives.period)
    return drives.steps[2] * duration + drives.change_penalty[change]


@inner
def _gather_single_changes(drives: Drives, scan: Scan, drive: int) -> None:
    """Put the best of the drive's single changes into the last spare row."""
    best = scan.standing[len(scan.order) + 1]
    for lane in range(len(best)):
        best[lane] = NO_ROUTE
    for change in range(drives.first_change[drive], drives.first_change[drive + 1]):
        step = np.int32(_single_change_steps(drives, scan, drive, change))
        onward = scan.riding[drives.change_drive[change]]
        for lane in range(len(best)):
            best[lane] = min(best[lane], np.int32(onward[lane] + step))


@inner
def _settle(drives: Drives, scan: Scan, first_destination: int) -> None:
    """Scan backwards round the clock until no label has changed for a whole period."""
    table, riding, standing, count = scan.table, scan.riding, scan.standing, len(scan.order)
    lanes, limit, fresh = riding.shape[1], np.int32(NO_ROUTE), scan.best
    for drive in range(count):
        table[drive, CHANGED] = 0
        rides, stands = riding[drive], standing[drive]
        for lane in range(lanes):
            rides[lane] = stands[lane] = NO_ROUTE
    # CHANGED is the visit in which a drive's rows last changed. A drive whose sources have not changed since its own
    # last visit is skipped. The spare row of single changes always counts as changed.
    table[count, CHANGED], table[count + 1, CHANGED] = -count, NO_ROUTE
    visit, last_change, position = 0, 0, 0
    while visit - last_change < count:
        visit, position = visit + 1, (position or count) - 1
        drive = scan.order[position]
        row = table[drive]
        onward, change_to, following = row[ONWARD], row[CHANGE_TO], row[NEXT]
        if max(table[onward, CHANGED], table[change_to, CHANGED], table[following, CHANGED]) < visit - count:
            continue
        if change_to > count:
            _gather_single_changes(drives, scan, drive)
        stays, changes, waits = riding[onward], standing[change_to], standing[following]
        stay_steps = np.int32(row[DRIVE_STEPS] + row[WAIT_STEPS])
        change_steps, next_steps = np.int32(row[DRIVE_STEPS] + row[CHANGE_STEPS]), np.int32(row[NEXT_STEPS])
        rides, stands, differences = riding[drive], standing[drive], np.int32(0)
        for lane in range(lanes):
            fresh[lane] = min(np.int32(stays[lane] + stay_steps), np.int32(changes[lane] + change_steps), limit)
        if 0 <= drives.destination[drive] - first_destination < lanes:
            fresh[drives.destination[drive] - first_destination] = row[DRIVE_STEPS]
        if following == drive:
            waits = riding[count]
        for lane in range(lanes):
            stand = min(fresh[lane], np.int32(waits[lane] + next_steps))
            differences = np.int32(differences | (stand ^ stands[lane]) | (fresh[lane] ^ rides[lane]))
            rides[lane], stands[lane] = fresh[lane], stand
        if differences:
            row[CHANGED] = last_change = visit


@inner
def _cost_at_origin(drives: Drives, scan: Scan, stop: int, demand: Flows, boards: bool) -> float:
    """The cost of the passengers who begin at a stop. With `boards`, they are also put on their first drives.

    A departure is compared by its label plus the weighted time from 0 until it leaves, which orders the departures
    in the same way for everybody who comes before both.
    """
    table, best, sums, period, rate = scan.table, scan.best, scan.sums, drives.period, drives.steps[3]
    first, end, lanes = drives.first_departure[stop], drives.first_departure[stop + 1], len(best)
    for lane in range(lanes):
        best[lane], sums[lane] = 2 * NO_ROUTE, 0.0
    for position in range(first, end):  # Those who miss the last departure take the best of the next period.
        rides = scan.riding[scan.by_stop[position]]
        delay = np.int32(rate * (table[scan.by_stop[position], LEAVES] + period))
        for lane in range(lanes):
            best[lane] = min(best[lane], np.int32(rides[lane] + delay))
    squares = 0
    for position in range(end - 1, first - 1, -1):
        drive = scan.by_stop[position]
        gap = _gap_before(scan, position, first, end, period)
        rides, delay, weight = scan.riding[drive], np.int32(rate * table[drive, LEAVES]), np.float32(gap)
        if boards:
            is_taken = scan.riding_flow[drive]
            for lane in range(lanes):
                is_taken[lane] = np.float32(np.int32(rides[lane] + delay) <= best[lane])
        for lane in range(lanes):
            least = min(best[lane], np.int32(rides[lane] + delay))
            best[lane] = least
            sums[lane] += weight * np.float32(np.int32(np.int32(least - delay) >> CHANGE_BITS))
        squares += gap * gap
    waiting, total = np.float32((rate >> CHANGE_BITS) * squares / 2), np.float32(0.0)
    for lane in range(lanes):
        total += demand[lane] * (sums[lane] + waiting)
    if boards:
        _board(scan, first, end, period, demand)
    return np.float64(total) / (period * drives.scale)


@inner
def _gap_before(scan: Scan, position: int, first: int, end: int, period: int) -> int:
    before = scan.table[scan.by_stop[position - 1 if position > first else end - 1], LEAVES]
    return scan.table[scan.by_stop[position], LEAVES] - before + period * (position == first)


@inner
def _board(scan: Scan, first: int, end: int, period: int, demand: Flows) -> None:
    """Turn the marks of the departures that are taken into their passengers: all who came since the last such one.

    The first time round the clock only finds out who is still waiting at the end of the period.
    """
    waiting, lanes, one = scan.sums, len(demand), np.float32(1.0)
    for lane in range(lanes):
        waiting[lane] = 0.0
    for position in range(first, end):
        share, flow = (
            np.float32(_gap_before(scan, position, first, end, period) / period),
            scan.riding_flow[scan.by_stop[position]],
        )
        for lane in range(lanes):
            waiting[lane] = (waiting[lane] + share) * (one - flow[lane])
    for position in range(first, end):
        share, flow = (
            np.float32(_gap_before(scan, position, first, end, period) / period),
            scan.riding_flow[scan.by_stop[position]],
        )
        for lane in range(lanes):
            gathered, is_taken = waiting[lane] + share, flow[lane]
            flow[lane], waiting[lane] = gathered * is_taken * demand[lane], gathered * (one - is_taken)


@inner
def _carry(drives: Drives, scan: Scan, first_destination: int) -> None:
    """Move the passengers forwards round the clock until all have arrived, and add them to the drives' loads.

    They break ties as the evaluator does. Here CHANGED marks the drives at which somebody is waiting to be moved.
    """
    table, count, lanes, aboard, zero = scan.table, len(scan.order), len(scan.sums), scan.sums, np.float32(0.0)
    for drive in range(count):
        table[drive, CHANGED] = 1
    for _ in range(_MOST_ROUNDS):
        is_done = True
        for drive in scan.order:
            row = table[drive]
            if not row[CHANGED]:
                continue
            row[CHANGED], is_done = 0, False
            onward, change_to, following = row[ONWARD], row[CHANGE_TO], row[NEXT]
            rides, ride_flow, stand_flow = scan.riding[drive], scan.riding_flow[drive], scan.standing_flow[drive]
            following = count if following == drive else following
            waits, wait_flow, next_steps = (
                scan.standing[following],
                scan.standing_flow[following],
                np.int32(row[NEXT_STEPS]),
            )
            load, left_behind = zero, zero
            for lane in range(lanes):
                standing = stand_flow[lane]
                boarding = standing * np.float32(rides[lane] < np.int32(waits[lane] + next_steps))
                aboard[lane] = ride_flow[lane] + boarding
                wait_flow[lane] += standing - boarding
                load += ride_flow[lane] + boarding
                left_behind += standing - boarding
                ride_flow[lane] = stand_flow[lane] = zero
            table[following, CHANGED] |= left_behind > _LEAST_FLOW
            scan.load[drive] += load
            if load == 0:
                continue
            if 0 <= drives.destination[drive] - first_destination < lanes:
                aboard[drives.destination[drive] - first_destination] = 0.0
            if change_to > count:
                _make_single_changes(drives, scan, drive)
                change_to = count
            stays, changes = scan.riding[onward], scan.standing[change_to]
            stay_flow, change_flow = scan.riding_flow[onward], scan.standing_flow[change_to]
            advantage, staying, changing = np.int32(row[CHANGE_STEPS] - row[WAIT_STEPS]), zero, zero
            for lane in range(lanes):
                stay = aboard[lane] * np.float32(stays[lane] < np.int32(changes[lane] + advantage))
                change = aboard[lane] - stay
                stay_flow[lane] += stay
                change_flow[lane] += change
                staying += stay
                changing += change
            table[onward, CHANGED] |= staying > _LEAST_FLOW
            table[change_to, CHANGED] |= changing > _LEAST_FLOW
        if is_done:
            break
    for drive in range(count + 2):
        stand_flow = scan.standing_flow[drive]
        for lane in range(lanes):
            stand_flow[lane] = zero


@inner
def _make_single_changes(drives: Drives, scan: Scan, drive: int) -> None:
    """Move those on board for whom one of the drive's single changes is the best way on, the longest among equals."""
    aboard, rides, longest = scan.sums, scan.riding[drive], scan.best
    for lane in range(len(aboard)):
        longest[lane] = -1
    for moves in range(2):
        for change in range(drives.first_change[drive + 1] - 1, drives.first_change[drive] - 1, -1):
            target = drives.change_drive[change]
            step = np.int32(scan.table[drive, DRIVE_STEPS] + _single_change_steps(drives, scan, drive, change))
            onward, flow, moved = scan.riding[target], scan.riding_flow[target], np.float32(0.0)
            if not moves:
                for lane in range(len(aboard)):
                    is_best = np.int32(np.int32(onward[lane] + step) == rides[lane])
                    longest[lane] = max(longest[lane], np.int32(step * is_best))
                continue
            for lane in range(len(aboard)):
                is_taken = (np.int32(onward[lane] + step) == rides[lane]) & (longest[lane] == step)
                changing = aboard[lane] * np.float32(is_taken)
                flow[lane] += changing
                aboard[lane] -= changing
                moved += changing
            scan.table[target, CHANGED] |= moved > _LEAST_FLOW
