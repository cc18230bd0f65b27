"""The main move of the annealing: shift a few series, mend their links, and ask the passengers."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from lintegrate.day.passengers.network import Numbers
from lintegrate.day.search.known_journeys import KnownJourneys, Records, summed_arrivals
from lintegrate.day.search.links import Vehicles, allowance, below, improve, reprice, reprice_all, undo
from lintegrate.day.search.sample import Riders
from lintegrate.day.trips import NO_TRIP
from lintegrate.jit import ONE, ZERO, inlined, kernel
from lintegrate.kernels.lanes import prefetch
from lintegrate.transit.arrays import Floats, Ints

MOST_MOVED = 8
SETTINGS = np.dtype([(name, "f8") for name in ("temperature", "second", "moved_minute", "grow", "sigmas")])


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
    """Working space: the series that move with their former shifts, and the cohorts whose sums have changed."""

    series: Ints
    before: Ints
    cursor: Ints
    cohorts: Numbers
    sums: Numbers
    seen_in: Ints
    counters: Ints


class Passengers(NamedTuple):
    """The shared sample, with one chain's `summed_arrivals` of each cohort."""

    known: KnownJourneys
    riders: Riders
    sums: Numbers


@kernel
def shift_series(
    vehicles: Vehicles, passengers: Passengers, groups: Groups, move: Move, settings: Records, moves: int, seed: int
) -> None:
    """Make so many moves, each of which shifts a few series and mends their links."""
    np.random.seed(seed)
    own, shifts = settings[0], vehicles.shifts
    reprice_all(vehicles)
    for _ in range(moves):
        vehicles.logged[0] = 0
        move.counters[1] += 1
        count = _shift_some(vehicles, passengers, groups, move, own.grow)
        is_accepted = count > 0 and _keeps_transfers(shifts, groups, move, count)
        if is_accepted:
            # The vehicles are quick to judge. What they leave of the allowance is the most that passengers may lose.
            allowed = allowance(own.temperature) + _mend_links(vehicles, groups, move, count)
            for number in range(count):
                series = move.series[number]
                allowed -= own.moved_minute * groups.size[series] * (abs(shifts[series]) - abs(move.before[number]))
            is_accepted = _passengers_accept(passengers, shifts, move, count, allowed / own.second, own.sigmas)
        if not is_accepted:
            undo(vehicles)
            for number in range(count):
                shifts[move.series[number]] = move.before[number]
        move.counters[2] += is_accepted


@inlined
def _shift_some(vehicles: Vehicles, passengers: Passengers, groups: Groups, move: Move, grow: float) -> int:
    """Shift a series, and perhaps some that share vehicles or passengers with it. Return how many have moved."""
    shifts, series = vehicles.shifts, groups.movable[below(len(groups.movable))]
    step = groups.earliest[series] + below(groups.latest[series] - groups.earliest[series] + 1) - shifts[series]
    kind = np.random.random()
    if kind < 0.5:
        step = 2 * below(2) - 1
    elif kind < 0.6:
        step = -shifts[series]
    count = 0
    for _ in range(4 * MOST_MOVED):
        is_new = True
        for number in range(count):
            is_new &= move.series[number] != series
        target = max(groups.earliest[series], min(groups.latest[series], shifts[series] + step))
        if is_new and target != shifts[series]:
            move.series[count], move.before[count], shifts[series] = series, shifts[series], target
            count += 1
            if count == MOST_MOVED or np.random.random() >= grow:
                break
        if count == 0:
            break
        series = _neighbour(vehicles, passengers, groups, move.series[below(count)], step)
    return count


@inlined
def _neighbour(vehicles: Vehicles, passengers: Passengers, groups: Groups, series: int, step: int) -> int:
    """A series that has a timed transfer, a vehicle or a journey in common with this one. It may be the same."""
    choice, riders = np.random.random(), passengers.riders
    transfers = groups.first_transfer[series + 1] - groups.first_transfer[series]
    members = groups.first_member[series + 1] - groups.first_member[series]
    cohorts = riders.first[series + 1] - riders.first[series]
    if choice < 0.3 and transfers:
        return groups.transfers[groups.first_transfer[series] + below(transfers), 0]
    if choice < 0.7 and members:
        trip = vehicles.trips[groups.members[groups.first_member[series] + below(members)]]
        other = trip.following if (step > 0) == (np.random.random() < 0.7) else trip.preceding
        return series if other == NO_TRIP else vehicles.trips[other].series
    if cohorts:
        cohort = riders.cohorts[riders.first[series] + below(cohorts)]
        journey = passengers.known.journeys[cohort, below(passengers.known.cohorts[cohort].known)]
        return np.int64(journey.series[below(2)])
    return series


@inlined
def _keeps_transfers(shifts: Ints, groups: Groups, move: Move, count: int) -> bool:
    keeps = True
    for series in move.series[:count]:
        for row in range(groups.first_transfer[series], groups.first_transfer[series + 1]):
            offset = shifts[groups.transfers[row, 0]] - shifts[series]
            keeps &= groups.transfers[row, 1] <= offset <= groups.transfers[row, 2]
    return keeps


@inlined
def _mend_links(vehicles: Vehicles, groups: Groups, move: Move, count: int) -> float:
    """Price the links of the moved trips anew, improve them where an exchange can, and return the gain."""
    gain = 0.0
    for series in move.series[:count]:
        for trip in groups.members[groups.first_member[series] : groups.first_member[series + 1]]:
            gain += reprice(vehicles, trip) + reprice(vehicles, np.int64(vehicles.trips[trip].preceding))
    for series in move.series[:count]:
        for trip in groups.members[groups.first_member[series] : groups.first_member[series + 1]]:
            gain += improve(vehicles, trip, ONE) + improve(vehicles, trip, ZERO)
    return gain


@inlined
def _passengers_accept(
    passengers: Passengers, shifts: Ints, move: Move, count: int, allowed: float, sigmas: float
) -> bool:
    """Whether the mean journey grows by no more than `allowed` seconds. If so, the cohorts' sums are updated.

    Most moves are clearly bad, which a few cohorts show as well as all. So we look at a growing part of them, and give
    up once the estimate lies beyond the limit by so many standard errors.
    """
    known, riders, total = passengers.known, passengers.riders, len(passengers.sums)
    affected = 0
    for number in range(count):
        move.cursor[number] = riders.first[move.series[number]]
        affected += riders.first[move.series[number] + 1] - move.cursor[number]
    part, changed, loss, squares = min(1.0, 24 / (affected + 1)), 0, 0.0, 0.0
    while True:
        for number in range(count):
            place, stop = move.cursor[number], riders.first[move.series[number] + 1]
            while place < stop and riders.cohorts[place] < part * total:
                cohort, place = riders.cohorts[place], place + 1
                ahead = riders.cohorts[min(place + 3, stop - 1)]
                prefetch(known.cohorts, ahead)
                for line in range(0, 12, 3):
                    prefetch(known.journeys, ahead * known.journeys.shape[1] + line)
                if move.seen_in[cohort] != move.counters[1]:
                    move.seen_in[cohort], new = move.counters[1], summed_arrivals(known, cohort, shifts)
                    own_loss = known.cohorts[cohort].weight * (new - passengers.sums[cohort])
                    move.cohorts[changed], move.sums[changed] = cohort, new
                    changed, loss, squares = changed + 1, loss + own_loss, squares + own_loss**2
            move.cursor[number] = place
        is_rejected = loss - sigmas * math.sqrt(squares * (1 - part)) > allowed * part
        if is_rejected or part == 1:
            break
        part = min(1.0, 2 * part)
    move.counters[0] += changed
    if not is_rejected:
        for number in range(changed):
            passengers.sums[move.cohorts[number]] = move.sums[number]
    return not is_rejected
