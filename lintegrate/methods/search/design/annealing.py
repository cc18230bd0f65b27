"""Simulated annealing on the lines, in compiled code. Each move is judged by the forecast of the block's objective."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from lintegrate.jit import inner, kernel
from lintegrate.methods.search.design.moves import make_move
from lintegrate.methods.search.design.prices import BUSY, ESTIMATE, PRICE, Prices
from lintegrate.methods.search.design.screen import Screen, estimate_change, remember
from lintegrate.methods.search.design.state import (
    DRIVES,
    FINGERPRINT,
    MISSED_STOPS,
    OPERATED,
    OVERFLOW,
    SHIFTS,
    SHORTFALL,
    Design,
    undo,
)
from lintegrate.methods.search.design.streets import Streets
from lintegrate.methods.search.lines.fleet import FleetSpace, forecast_vehicles
from lintegrate.methods.search.lines.travel import Concept, Guesses, Passengers, TravelSpace, forecast_travel
from lintegrate.passengers.line_sweep import LineTable
from lintegrate.transit.arrays import Floats, Ints

LACKING, UNSERVED, EXCESS, TRAVEL, OPERATING = range(5)
"""The entries of a score: the edges' shortfall, the passengers without a route, the vehicles above the cap, and the
two parts of the objective."""
_WEIGHT_OF_VEHICLE = 50.0
"""What a vehicle above the cap counts beside the shortfall, in which a departure on an average edge counts 8."""
_LOSS_FACTOR, _GAIN_FACTOR = 1.2, 3.0
"""The screen sees only first rides, which is about half of a change. These factors err in favour of the move."""
_PASSENGER_ROUNDING = 1e-5


class Limits(NamedTuple):
    """The most operated lines, drives of their runs in one direction, and vehicles that a concept may have."""

    lines: int
    drives: int
    vehicles: float


class Judge(NamedTuple):
    """All that the forecast needs. `capacity` and `busy` are by row; `concept` has room for the operated rows."""

    prices: Prices
    passengers: Passengers
    guesses: Guesses
    rounding: Floats
    empty_time: Floats
    capacity: Floats
    busy: Floats
    running: Floats
    concept: Concept
    travel_space: TravelSpace
    fleet_space: FleetSpace
    screen: Screen


class Record(NamedTuple):
    """The score of the current concept, and the best concept so far with its score. Its lines fill the first rows.

    `row` is where each of them stood in the design's table, which tells the lines of the pool from the new ones.
    """

    current: Floats
    best: Floats
    table: LineTable
    frequency: Ints
    row: Ints


@kernel
def anneal_lines(
    streets: Streets,
    design: Design,
    judge: Judge,
    limits: Limits,
    record: Record,
    shares: Floats,
    moves: int,
    temperature: float,
    penalty: float,
    seed: int,
) -> int:
    """Try this many moves, and return by how many those that ended within all rules outnumber the others.

    No move may break an upper bound or leave more passengers unserved. A shortfall on the edges and vehicles above
    the cap are allowed at the price of `penalty`, because the way from one good concept to the next often leads there.
    """
    np.random.seed(seed)
    sums, now, sound = design.sums, record.current, 0
    for move in range(-1, moves):  # The first round only scores the concept as it is.
        sums[SHIFTS] = 0
        if move >= 0 and not _try_move(streets, design, limits, shares):
            continue
        concept, operating, vehicles = _operate(design, judge, move < 0)
        excess = max(0.0, vehicles - limits.vehicles)
        room = now[TRAVEL] + now[OPERATING] - operating + temperature * np.random.exponential(1.0)
        room += penalty * (now[LACKING] - sums[SHORTFALL] + _WEIGHT_OF_VEHICLE * (now[EXCESS] - excess))
        unserved, travel = now[UNSERVED], np.inf
        if move < 0 or unserved or _may_fit(design, judge, now[TRAVEL], room):
            unserved, travel = forecast_travel(concept, judge.passengers, judge.guesses, judge.travel_space)
            unserved, travel = unserved + sums[MISSED_STOPS], travel * judge.prices.travel_time
        is_as_good = unserved <= now[UNSERVED] * (1 + _PASSENGER_ROUNDING) and travel <= room
        if move < 0 or is_as_good or unserved < now[UNSERVED] * (1 - _PASSENGER_ROUNDING):
            now[LACKING], now[UNSERVED], now[EXCESS] = sums[SHORTFALL], unserved, excess
            now[TRAVEL], now[OPERATING] = travel, operating
            _keep_if_best(concept, record)
            remember(concept, judge.passengers, judge.travel_space, judge.screen)
        else:
            undo(design)
        sound += 1 if now[LACKING] + now[EXCESS] == 0 else -1
    return sound


@kernel
def build_lines(
    streets: Streets, design: Design, limits: Limits, shares: Floats, moves: int, least_gain: int, seed: int
) -> None:
    """Keep the moves that lower by this much what the edges and stops lack, until they lack nothing.

    That needs no forecast, so it is quick on any network.
    """
    np.random.seed(seed)
    sums = design.sums
    for _ in range(moves):
        sums[SHIFTS], lacking = 0, sums[SHORTFALL] + sums[MISSED_STOPS]
        is_made = lacking > 0 and _try_move(streets, design, limits, shares)
        if is_made and sums[SHORTFALL] + sums[MISSED_STOPS] > lacking - least_gain:
            undo(design)


@inner
def _try_move(streets: Streets, design: Design, limits: Limits, shares: Floats) -> bool:
    """Make a move, and undo it if it changes nothing, breaks a limit or leaves a stop with demand without a line."""
    sums = design.sums
    fingerprint, missed = sums[FINGERPRINT], sums[MISSED_STOPS]
    is_made = make_move(streets, design, shares, limits.lines) and sums[FINGERPRINT] != fingerprint
    is_made &= sums[OPERATED] <= limits.lines and sums[DRIVES] <= limits.drives
    if is_made and not sums[OVERFLOW] and sums[MISSED_STOPS] <= missed:
        return True
    undo(design)
    return False


@inner
def _may_fit(design: Design, judge: Judge, travel: float, room: float) -> bool:
    """Whether the cost of travel might stay within `room` after the move, and so is worth a forecast."""
    if room < judge.prices.least_travel:
        return False
    change = judge.prices.travel_time * estimate_change(design, judge.passengers, judge.screen)
    return travel + change * (_LOSS_FACTOR if change > 0 else _GAIN_FACTOR) <= room


@inner
def _operate(design: Design, judge: Judge, prices_all: bool) -> tuple[Concept, float, float]:
    """The operated lines, what they cost apart from travel time, and their vehicles."""
    for done in range(len(design.frequency) if prices_all else design.sums[SHIFTS]):
        _price(design, judge, done if prices_all else design.shifts[done, 0])
    room, count, cost = judge.concept, 0, 0.0
    for row in range(len(design.frequency)):
        if design.frequency[row]:
            room.rows[count], room.frequency[count] = row, design.frequency[row]
            room.capacity[count] = judge.capacity[row]
            cost, count = cost + design.frequency[row] * judge.running[row], count + 1
    concept = Concept(design.table, room.rows[:count], room.frequency[:count], room.capacity[:count])
    period = judge.passengers.period
    vehicles = forecast_vehicles(concept, judge.busy, judge.empty_time, period, judge.rounding, judge.fleet_space)
    return concept, cost + judge.prices.vehicle * vehicles, vehicles


@inner
def _price(design: Design, judge: Judge, row: int) -> None:
    prices, table = judge.prices, design.table
    if row < design.pool_rows:
        judge.running[row], judge.busy[row] = prices.of_pool[PRICE, row], prices.of_pool[BUSY, row]
        return
    price, busy, estimate = prices.by_line[PRICE], prices.by_line[BUSY], prices.by_line[ESTIMATE]
    for position in range(table.size[row]):
        edge, stop, is_between = table.edges[row, position], table.stops[row, position], position > 0
        price += prices.by_edge[PRICE, edge] + is_between * prices.by_stop[PRICE, stop]
        busy += prices.by_edge[BUSY, edge] + is_between * prices.by_stop[BUSY, stop]
        estimate += prices.by_edge[ESTIMATE, edge] + is_between * prices.by_stop[ESTIMATE, stop]
    judge.running[row] = price + prices.line_vehicle * np.ceil(estimate / judge.passengers.period - 1e-9)
    judge.busy[row] = busy


@inner
def _keep_if_best(concept: Concept, record: Record) -> None:
    now, best, table = record.current, record.best, concept.table
    for entry in range(TRAVEL):
        if now[entry] > best[entry] * (1 + _PASSENGER_ROUNDING):
            return
        if now[entry] < best[entry] * (1 - _PASSENGER_ROUNDING):
            best[TRAVEL] = 1e300
            break
    if now[TRAVEL] + now[OPERATING] >= best[TRAVEL] + best[OPERATING]:
        return
    for entry in range(len(now)):
        best[entry] = now[entry]
    for line in range(len(record.frequency)):
        record.frequency[line] = concept.frequency[line] if line < len(concept.rows) else 0
    for line in range(len(concept.rows)):
        row = concept.rows[line]
        record.row[line], record.table.size[line] = row, table.size[row]
        for position in range(table.size[row] + 1):
            record.table.stops[line, position] = table.stops[row, position]
            record.table.edges[line, position] = table.edges[row, position]
