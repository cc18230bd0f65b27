"""Shifts whole services to save the last vehicle, and matches all turnarounds anew for every move.

The ordinary moves keep each vehicle's empty run until the next matching, so they seldom find a fleet that needs
several of those to change at once. These moves do, but they ignore passengers, and their time grows with the square
of the number of runs.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from lintegrate.jit import inner, kernel
from lintegrate.methods.search.timetable.state import random_below
from lintegrate.transit.arrays import Flags, Ints

_NEVER = 2**40


class Runs(NamedTuple):
    """When each run starts and ends if its service is not shifted, and the least time from each end to each start.

    `partner` is each service's opposite direction, and `least_in_period` is `least` modulo the period. A unit of
    lateness costs `late_factor` units of a vehicle's time.
    """

    period: int
    service: Ints
    partner: Ints
    start: Ints
    end: Ints
    least: Ints
    least_in_period: Ints
    late_factor: int


class Space(NamedTuple):
    """The services' present and best shifts, and working space.

    `kept` is the assignment for the present shifts, and `tried` that for a move. Their first row holds the end that
    each start takes, and their second the starts' dual prices.
    """

    cost: Ints
    kept: Ints
    tried: Ints
    start: Ints
    end_price: Ints
    distance: Ints
    came_from: Ints
    is_matched: Flags
    is_reached: Flags
    shift: Ints
    best_shift: Ints
    is_moved: Flags

    @staticmethod
    def empty(runs: int, services: int) -> Space:
        """Room for this many runs and services, none of which is shifted."""
        kept, tried = np.zeros((2, 2, runs + 1), dtype=np.int64)
        start, end_price, distance, came_from = np.zeros((4, runs + 1), dtype=np.int64)
        cost = np.zeros((runs, runs), dtype=np.int64)
        is_matched, is_reached = np.zeros((2, runs + 1), dtype=np.bool_)
        shift, best_shift = np.zeros((2, services), dtype=np.int64)
        is_moved = np.zeros(services, dtype=np.bool_)
        return Space(
            cost,
            kept,
            tried,
            start,
            end_price,
            distance,
            came_from,
            is_matched,
            is_reached,
            shift,
            best_shift,
            is_moved,
        )


@kernel
def tighten(runs: Runs, space: Space, moves: int, temperature: float, seed: int) -> int:
    """Make moves at a temperature that is given in time units, and return the least turnaround time that they met."""
    np.random.seed(seed)
    best = current = _NEVER
    for move in range(moves + 1):
        step = _choose_services(runs, space) if move else 0
        _shift(runs, space, step)
        cost = _least_turnaround_time(runs, space)
        if cost > current - temperature * np.log(1 - np.random.random()):
            _shift(runs, space, runs.period - step)
            continue
        current = cost
        for start in range(len(runs.start)):
            space.kept[0, start], space.kept[1, start] = space.tried[0, start], space.tried[1, start]
        if cost < best:
            best = cost
            for service in range(len(space.shift)):
                space.best_shift[service] = space.shift[service]
    return best


@inner
def _shift(runs: Runs, space: Space, step: int) -> None:
    for service in range(len(space.shift)):
        if space.is_moved[service]:
            space.shift[service] = (space.shift[service] + step) % runs.period


@inner
def _idle(runs: Runs, space: Space, end: int, start: int) -> int:
    shift = space.shift[runs.service[start]] - space.shift[runs.service[end]]
    return (runs.start[start] + shift - runs.end[end] - runs.least[end, start]) % runs.period


@inner
def _choose_services(runs: Runs, space: Space) -> int:
    """Mark the services of a move, and return its shift.

    Half of the moves make a run start just as the vehicle of a nearby run is ready. The others shift a group of
    services whose vehicles go on without standing, mostly by little.
    """
    count = len(runs.start)
    for service in range(len(space.is_moved)):
        space.is_moved[service] = False
    run = random_below(count)
    space.is_moved[runs.service[run]] = True
    if np.random.random() < 0.5:
        space.is_moved[runs.partner[runs.service[run]]] |= np.random.random() < 0.5
        as_start, step, nearest = np.random.random() < 0.5, 0, _NEVER
        for _ in range(1 + count // 2):
            other = random_below(count)
            end, start = (other, run) if as_start else (run, other)
            if runs.least[end, start] < nearest:
                idle = _idle(runs, space, end, start)
                step, nearest = runs.period - idle if as_start else idle, runs.least[end, start]
        return step
    for _ in range(random_below(4)):
        for start in range(count):
            end = space.kept[0, start]
            is_cut = space.is_moved[runs.service[end]] != space.is_moved[runs.service[start]]
            if is_cut and np.random.random() < 0.5 and _idle(runs, space, end, start) == 0:
                space.is_moved[runs.service[end]] = space.is_moved[runs.service[start]] = True
    step = int((runs.period / 2 + 1) ** (np.random.random() ** 2))
    return step if np.random.random() < 0.5 else runs.period - step


@inner
def _least_turnaround_time(runs: Runs, space: Space) -> int:
    """Solve the assignment into `space.tried` by the Hungarian method, beginning with the prices in `space.kept`.

    A pair that is still the cheapest at those prices stays matched, so a small move needs few augmenting paths.
    """
    count, period = len(runs.start), runs.period
    end_of, price = space.tried[0], space.tried[1]
    for start in range(count):
        end_of[start], price[start] = space.kept[0, start], space.kept[1, start]
        space.start[start] = (runs.start[start] + space.shift[runs.service[start]]) % period
    for end in range(count):
        arrival, cheapest = (runs.end[end] + space.shift[runs.service[end]]) % period, _NEVER
        costs, least, ready = space.cost[end], runs.least[end], runs.least_in_period[end]
        for start in range(count):
            idle = space.start[start] - arrival - ready[start]
            idle += period * (idle < 0)  # Two such steps give the remainder, and are far quicker than a division.
            idle += period * (idle < 0)
            costs[start] = least[start] + min(idle, (runs.late_factor - 1) * (period - idle))
            cheapest = min(cheapest, costs[start] - price[start])
        space.end_price[end], space.is_matched[end] = cheapest, False
    for start in range(count):
        end = end_of[start]
        if space.is_matched[end] or space.cost[end, start] != space.end_price[end] + price[start]:
            end_of[start] = -1
        else:
            space.is_matched[end] = True
    for end in range(count):
        if not space.is_matched[end]:
            _augment(space, end)
    total = 0
    for start in range(count):
        total += space.cost[end_of[start], start]
    return total


@inner
def _augment(space: Space, free_end: int) -> None:
    """Match one more end along a shortest augmenting path. The place after the last start stands for its root."""
    count, end_of, price = len(space.cost), space.tried[0], space.tried[1]
    distance, came_from, is_reached = space.distance, space.came_from, space.is_reached
    for start in range(count + 1):
        distance[start], is_reached[start] = _NEVER, False
    here, end_of[count] = count, free_end
    while end_of[here] >= 0:
        is_reached[here], end, step, nearest = True, end_of[here], _NEVER, 0
        for start in range(count):
            if not is_reached[start]:
                reduced = space.cost[end, start] - space.end_price[end] - price[start]
                if reduced < distance[start]:
                    distance[start], came_from[start] = reduced, here
                if distance[start] < step:
                    step, nearest = distance[start], start
        for start in range(count + 1 if step else 0):
            if is_reached[start]:
                space.end_price[end_of[start]] += step
                price[start] -= step
            else:
                distance[start] -= step
        here = nearest
    while here != count:
        end_of[here], here = end_of[came_from[here]], came_from[here]
