"""The main move of the annealing: shift a few series, mend their links, and ask the passengers."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from lintegrate.day.passengers.network import Numbers
from lintegrate.day.search.known_journeys import KnownJourneys, summed_arrivals
from lintegrate.day.search.links import Vehicles, allowance, below, improve, reprice, reprice_all, undo
from lintegrate.day.search.sample import Riders
from lintegrate.day.search.tuning import FIRST_LOOK, GROWTHS, MOST_MOVED, STANDARD_ERRORS
from lintegrate.day.trips import NO_TRIP
from lintegrate.jit import ONE, ZERO, inlined, inner, kernel
from lintegrate.kernels.lanes import prefetch
from lintegrate.transit.arrays import Floats, Ints

EACH_BACK = -1


class Groups(NamedTuple):
    """The series as the moves see them.

    Attributes
    ----------
    movable
        The series that may move.
    first_member, members
        For each series, its trips that have a link to choose.
    first_transfer, transfers
        For each series, its timed transfers: the other series, and the least and most by which that may move further.
    size
        The trips of each series, each with the weight of its day.
    """

    earliest: Ints
    latest: Ints
    movable: Ints
    first_member: Ints
    members: Ints
    first_transfer: Ints
    transfers: Ints
    size: Floats


class Move(NamedTuple):
    """Working space of the current move.

    Attributes
    ----------
    series, before, cursor
        The series that move, their former shifts, and how far each one's cohorts have been looked at.
    cohorts, sums
        The cohorts that have been looked at, and their new sums.
    seen_in, number
        For each cohort, the last move that looked at it; and the number of this move.
    """

    series: Ints
    before: Ints
    cursor: Ints
    cohorts: Numbers
    sums: Numbers
    seen_in: Ints
    number: Ints

    @classmethod
    def empty(cls, cohorts: int) -> Move:
        """The arrays for a sample of this size."""
        sizes = [(MOST_MOVED, np.int64)] * 3 + [(cohorts, np.int32)] * 2 + [(cohorts, np.int64), (1, np.int64)]
        return cls._make(np.zeros(size, kind) for size, kind in sizes)


class Passengers(NamedTuple):
    """The shared sample, with one chain's `summed_arrivals` of each cohort."""

    known: KnownJourneys
    riders: Riders
    sums: Numbers


@kernel
def shift_series(
    vehicles: Vehicles,
    passengers: Passengers,
    groups: Groups,
    move: Move,
    temperature: float,
    second_price: float,
    moving_price: float,
    moves: int,
    seed: int,
) -> None:
    """Make so many moves, each of which shifts a few series and mends their links.

    With `EACH_BACK` for their number, each series tries once to go back to its published times.
    """
    np.random.seed(seed)
    shifts = vehicles.shifts
    reprice_all(vehicles)
    for turn in range(len(groups.movable) if moves == EACH_BACK else moves):
        vehicles.logged[0] = 0
        move.number[0] += 1
        if moves == EACH_BACK:
            count = _shift(shifts, groups, move, ZERO, groups.movable[turn], -shifts[groups.movable[turn]])
        else:
            count = _shift_some(vehicles, passengers, groups, move)
        count, is_accepted = _follow_transfers(shifts, groups, move, count)
        if is_accepted and count:
            # The vehicles are quick to judge. What they leave of the allowance is the most that passengers may lose.
            allowed = allowance(temperature) + _mend_links(vehicles, groups, move, count)
            for number in range(count):
                series = move.series[number]
                allowed -= moving_price * groups.size[series] * (abs(shifts[series]) - abs(move.before[number]))
            is_accepted = _passengers_accept(passengers, shifts, move, count, allowed / second_price)
        if not is_accepted:
            undo(vehicles)
            for number in range(count):
                shifts[move.series[number]] = move.before[number]


@inlined
def _shift_some(vehicles: Vehicles, passengers: Passengers, groups: Groups, move: Move) -> int:
    """Shift a series, and perhaps some that share vehicles or passengers with it. Return how many have moved."""
    shifts, series = vehicles.shifts, groups.movable[below(len(groups.movable))]
    # Half of the steps are of one minute, and a tenth go back to the published times. The others go anywhere.
    kind = np.random.random()
    if kind < 0.5:
        step = 2 * below(2) - 1
    elif kind < 0.6:
        step = -shifts[series]
    else:
        step = groups.earliest[series] + below(groups.latest[series] - groups.earliest[series] + 1) - shifts[series]
    count = _shift(shifts, groups, move, ZERO, series, step)
    growth = GROWTHS[below(len(GROWTHS))]
    while count and np.random.random() < growth:
        series = _neighbour(vehicles, passengers, groups, move.series[below(count)], step)
        count = _shift(shifts, groups, move, count, series, step)
    return count


@inner
def _shift(shifts: Ints, groups: Groups, move: Move, count: int, series: int, step: int) -> int:
    """Add a series to the `count` that have moved, unless it is among them or cannot move. Return the new count."""
    target = max(groups.earliest[series], min(groups.latest[series], shifts[series] + step))
    if count == MOST_MOVED or target == shifts[series]:
        return count
    for number in range(count):
        if move.series[number] == series:
            return count
    move.series[count], move.before[count], shifts[series] = series, shifts[series], target
    return count + 1


@inlined
def _follow_transfers(shifts: Ints, groups: Groups, move: Move, count: int) -> tuple[int, bool]:
    """Move further series as far as timed transfers demand. Return the new count, and whether all transfers hold."""
    number = 0
    while number < count:
        series, number = move.series[number], number + 1
        for other, least, most in groups.transfers[groups.first_transfer[series] : groups.first_transfer[series + 1]]:
            count = _shift(shifts, groups, move, count, other, _lacking(shifts[other] - shifts[series], least, most))
            if _lacking(shifts[other] - shifts[series], least, most):
                return count, False
    return count, True


@inlined
def _lacking(offset: int, least: int, most: int) -> int:
    return max(least, min(most, offset)) - offset


@inlined
def _neighbour(vehicles: Vehicles, passengers: Passengers, groups: Groups, series: int, step: int) -> int:
    """A series that has a vehicle or a journey in common with this one. It may be the same."""
    choice, riders = np.random.random(), passengers.riders
    members = groups.first_member[series + 1] - groups.first_member[series]
    cohorts = riders.first[series + 1] - riders.first[series]
    if choice < 0.7 and members:
        trip = vehicles.trips[groups.members[groups.first_member[series] + below(members)]]
        other = trip.following if (step > 0) == (np.random.random() < 0.7) else trip.preceding
        return series if other == NO_TRIP else vehicles.trips[other].series
    if cohorts:
        cohort = riders.cohorts[riders.first[series] + below(cohorts)]
        journey = passengers.known.journeys[cohort, below(passengers.known.cohorts[cohort].known)]
        return journey.series[below(2)]
    return series


@inlined
def _mend_links(vehicles: Vehicles, groups: Groups, move: Move, count: int) -> float:
    """Price the links of the moved trips anew, improve them where an exchange can, and return the gain."""
    gain = 0.0
    for series in move.series[:count]:
        for trip in groups.members[groups.first_member[series] : groups.first_member[series + 1]]:
            gain += reprice(vehicles, trip) + reprice(vehicles, vehicles.trips[trip].preceding)
    for series in move.series[:count]:
        for trip in groups.members[groups.first_member[series] : groups.first_member[series + 1]]:
            gain += improve(vehicles, trip, ONE) + improve(vehicles, trip, ZERO)
    return gain


@inlined
def _passengers_accept(passengers: Passengers, shifts: Ints, move: Move, count: int, allowed: float) -> bool:
    """Whether the mean journey grows by no more than `allowed` seconds. If so, the cohorts' sums are updated.

    Most moves are clearly bad, which a few cohorts show as well as all. So we look at a growing part of them, and give
    up once the estimate lies beyond the limit by so many standard errors.
    """
    known, riders, total = passengers.known, passengers.riders, len(passengers.sums)
    affected = 0
    for number in range(count):
        move.cursor[number] = riders.first[move.series[number]]
        affected += riders.first[move.series[number] + 1] - move.cursor[number]
    part, changed, loss, squares = min(1.0, FIRST_LOOK / (affected + 1)), 0, 0.0, 0.0
    while True:
        for number in range(count):
            place, stop = move.cursor[number], riders.first[move.series[number] + 1]
            while place < stop and riders.cohorts[place] < part * total:
                cohort, place = riders.cohorts[place], place + 1
                ahead = riders.cohorts[min(place + 3, stop - 1)]
                prefetch(known.cohorts, ahead)
                for line in range(0, 12, 3):
                    prefetch(known.journeys, ahead * known.journeys.shape[1] + line)
                if move.seen_in[cohort] != move.number[0]:
                    move.seen_in[cohort], new = move.number[0], summed_arrivals(known, cohort, shifts)
                    own_loss = known.cohorts[cohort].weight * (new - passengers.sums[cohort])
                    move.cohorts[changed], move.sums[changed] = cohort, new
                    changed, loss, squares = changed + 1, loss + own_loss, squares + own_loss**2
            move.cursor[number] = place
        is_rejected = loss - STANDARD_ERRORS * math.sqrt(squares * (1 - part)) > allowed * part
        if is_rejected or part == 1:
            break
        part = min(1.0, 2 * part)
    if not is_rejected:
        for number in range(changed):
            passengers.sums[move.cohorts[number]] = move.sums[number]
    return not is_rejected
