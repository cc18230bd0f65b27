"""One walk among line concepts: the arrays of the compiled annealing, and its temperatures."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from lintegrate.blocks.block import Block
from lintegrate.blocks.new_lines import reachable_demand
from lintegrate.methods.search.design.annealing import (
    EXCESS,
    OPERATING,
    TRAVEL,
    Judge,
    Limits,
    Record,
    anneal_lines,
    build_lines,
)
from lintegrate.methods.search.design.prices import Prices
from lintegrate.methods.search.design.screen import Screen
from lintegrate.methods.search.design.sketches import NEW, Sketch, new_line, sketch_of
from lintegrate.methods.search.design.state import DRIVES, MISSED_STOPS, MOST_SHIFTS, OPERATED, SHORTFALL, Design, Needs
from lintegrate.methods.search.design.streets import Streets
from lintegrate.methods.search.lines.fleet import FleetSpace
from lintegrate.methods.search.lines.forecast import Assumptions, empty_times, passengers_of, sample_of
from lintegrate.methods.search.lines.travel import MOST_KINDS, Concept, TravelSpace
from lintegrate.passengers.line_sweep import LineTable
from lintegrate.process.budget import Budget
from lintegrate.transit.demand import Demand
from lintegrate.transit.plan import ROUTES, TIMETABLE, VEHICLES

_SHARES = np.array([0.27, 0.2, 0.3, 0.03, 0.04, 0.1, 0.05, 0.01])
"""Of the kinds of move in `moves.py`."""
_SHARES_FOR_FREE_LINES = np.array([0.35, 0.32, 0.1, 0.22, 0.0, 0.0, 0.01, 0.0])
"""If lines cost nothing and have no timetable, it cannot pay to split a line or to change its frequency.

Such lines are as long as they may be, so a swap of tails mostly cuts one of them, and seldom pays.
"""
_SHARES_FOR_BUILDING = np.array([0.1, 0.0, 0.1, 0.0, 0.0, 0.1, 0.7, 0.0])
_BUILDING_MOVES, _BUILDING_PATIENCE = 1000, 8
_TRAVEL_HEAT, _OPERATING_HEAT = 0.012, 0.04
"""The first temperature, as shares of the travel time and of the other costs that fall to one line."""
_HEAT_OF_FREE_LINES = 0.11
"""The first temperature for free lines, as a share of the travel time that falls to one of their edges."""
_COOLING, _DEEPEST_COOLING = 0.05, 1e-3
_FROZEN_SHARE = 0.02
_LEAST_BATCH, _BATCH, _BATCH_WORK = 20, 200, 1e8
"""A batch has fewer moves where each takes much work, so that the clock is read often."""
_PENALTY_STEP, _PENALTY_RANGE = 1.25, 100
"""The penalty stays within this factor of what the service on the edges costs on average."""
_MOST_POOL_ROWS = 600
"""Of a larger pool, a walk knows only the lines that it begins with."""
_MORE_DRIVES, _GROWTH = 2000, 1.5
"""Runs may have this many more drives, and this many times those that the edges need, or the timetable is too large."""
_MORE_LINES = 20
_SPARE_VEHICLES = 0.08
"""The share of a capped fleet that the forecast leaves over, since a timetable with good changes needs some slack."""
_SPARE_EDGES = 32
"""While a line is drawn, it can have the edges of two lines and of a detour."""


class Proposal(NamedTuple):
    """A line concept that a walk has found, after its forecast: what it lacks comes first, and then its cost."""

    shortfall: float
    unserved: float
    excess_vehicles: float
    cost: float
    sketch: Sketch


class Ground:
    """What all walks on one block share. `most_vehicles` is the cap on the forecast's fleet."""

    def __init__(self, block: Block, rng: Generator) -> None:
        instance = block.instance
        self.block, self.streets = block, Streets.of(instance, rng)
        self.needs = Needs.of(instance, block.holds(ROUTES), rng)
        demand = reachable_demand(instance) if block.holds(ROUTES) else Demand.of()
        sample = sample_of(block, demand)
        self.passengers, self.empty_time = passengers_of(block, sample), empty_times(block)
        if not demand:
            self.passengers = self.passengers._replace(demand=self.passengers.demand[:0])
        self.is_sample = sample is not demand
        cap = instance.fleet.max_vehicles if block.holds(VEHICLES) else None
        self.most_vehicles = 1e30 if cap is None else float(cap - int(_SPARE_VEHICLES * cap))
        self.lines_are_free = not (block.rates.line_cost or block.holds(TIMETABLE) or self.needs.least.any())
        if self.lines_are_free and instance.design_rules.most_stops:  # A further stop at an end cannot harm anyone.
            self.streets = self.streets._replace(full_edges=self.streets.most_edges)


class Walk:
    """Anneals line concepts from a start, which may be empty. It may lack service, but must keep every other rule."""

    def __init__(self, ground: Ground, start: Sketch, assumptions: Assumptions, rng: Generator) -> None:
        block, instance, streets = ground.block, ground.block.instance, ground.streets
        self._block, self._streets, self._rng, self._lines_are_free = block, streets, rng, ground.lines_are_free
        operated = {number: frequency for _, frequency, number in start if number != NEW}
        knows_all = len(instance.pool) <= _MOST_POOL_ROWS
        pool = instance.pool.values()
        self._pool = [line for line in pool if knows_all or line.id in operated or line.fixed_frequency is not None]
        new = [(new_line(instance, NEW, path), frequency) for path, frequency, number in start if number == NEW]
        lines = [*self._pool, *(line for line, _ in new)]
        frequencies = [operated.get(line.id, line.fixed_frequency or 0) for line in self._pool]
        frequencies += [frequency for _, frequency in new]

        sizes = np.array([len(line.edges) for line in lines], dtype=np.int64)
        self._limits = limits = _limits(ground, sizes, np.array(frequencies, dtype=np.int64))
        longest = max(streets.most_edges, int(sizes.max(initial=0)))
        shape = len(self._pool) + limits.lines + MOST_SHIFTS + 1, 2 * longest + _SPARE_EDGES
        self._design = Design.of(instance, ground.needs, lines, frequencies, len(self._pool), shape)

        capacity = np.full(shape[0], instance.passenger_rules.capacity, dtype=float)
        capacity[: len(self._pool)] = [instance.capacity_of(line.id) for line in self._pool]
        rows, frequency, best_frequency, best_size, best_row = np.zeros((5, limits.lines), dtype=np.int64)
        prices, drives = Prices.of(block, self._pool), limits.drives * len(instance.directions)
        self._judge = Judge(
            prices._replace(least_travel=0.0) if ground.is_sample else prices,
            ground.passengers.on_lines(instance, self._pool),
            assumptions.guesses,
            np.array(assumptions.rounding) * block.holds(VEHICLES),
            ground.empty_time,
            capacity,
            np.zeros(shape[0]),
            np.zeros(shape[0]),
            Concept(self._design.table, rows, frequency, np.zeros(limits.lines)),
            TravelSpace.empty(ground.passengers, limits.lines, drives),
            FleetSpace.empty(limits.lines, len(instance.ptn.stops)),
            Screen.empty(ground.passengers),
        )
        best_lines = LineTable(best_size, *np.zeros((2, limits.lines, shape[1] + 1), dtype=np.int64))
        self._record = Record(np.zeros(5), np.full(5, 1e30), best_lines, best_frequency, best_row)
        self._shares, self._penalty = _SHARES_FOR_FREE_LINES if ground.lines_are_free else _SHARES, math.inf
        self._build()
        self._anneal(0, 0.0)

    @property
    def best(self) -> Proposal:
        """The best concept that the walk has met."""
        record, instance, lines = self._record, self._block.instance, []
        edge_ids = np.array(list(instance.ptn.edges))
        for line in np.flatnonzero(record.frequency).tolist():
            path, row = edge_ids[record.table.edges[line, : record.table.size[line]]].tolist(), record.row[line]
            lines.append(
                (tuple(path), int(record.frequency[line]), self._pool[row].id if row < len(self._pool) else NEW)
            )
        lacking, unserved, excess, travel, operating = record.best.tolist()
        return Proposal(lacking, round(unserved, 2), excess, travel + operating, sketch_of(instance, lines))

    def cool(
        self, budget: Budget, moves: float, heat: float = 1.0, watch: Callable[[Walk], None] = lambda walk: None
    ) -> Proposal:
        """Anneal from this share of the usual heat down to frozen, in so many moves or by the budget's deadline.

        The result is the best concept of the colder half, so that a walk from a good start brings something new.
        `watch` is called after each batch of moves.
        """
        span, done, has_forgotten = budget.seconds_left, 0, False
        is_timed = budget.iterations is None and math.isfinite(span)
        start = self.best
        while done < moves and not budget.spent:
            progress = max(done / moves, 1 - budget.seconds_left / span if is_timed else 0.0)
            if progress > 0.5 and not has_forgotten:
                start, has_forgotten = self.best, True
                self._record.best[:] = 1e30
            batch = int(np.clip(_BATCH_WORK / self.work_per_move, _LEAST_BATCH, _BATCH))
            self._anneal(batch, self._temperature(heat, progress) if progress < 1 - _FROZEN_SHARE else 0.0)
            done += batch
            watch(self)
        return min(self.best, start, key=lambda proposal: proposal[: EXCESS + 1])

    @property
    def work_per_move(self) -> int:
        """The labels that one sweep of the forecast updates for the present concept."""
        passengers, design = self._judge.passengers, self._design
        edges, kinds = design.table.size @ (design.frequency > 0), min(MOST_KINDS, len(np.unique(design.frequency)))
        return int(1 + edges * passengers.steps.directions * passengers.destinations.size * kinds)

    def _temperature(self, heat: float, progress: float) -> float:
        """The temperature after this share of a walk.

        Free lines settle within a narrow range, so it falls linearly for them, and otherwise geometrically.
        If vehicles cost far more than travel, it falls further, so that travel settles too.
        """
        now, sums = self._record.current, self._design.sums
        if self._lines_are_free:
            return heat * (1 - progress) * _HEAT_OF_FREE_LINES * now[TRAVEL] / max(1, sums[DRIVES])
        lines = max(1, sums[OPERATED])
        parts = [_TRAVEL_HEAT * now[TRAVEL] / lines, _OPERATING_HEAT * now[OPERATING] / lines]
        usual = sum(parts) or 1.0
        cold = max(_COOLING * (parts[0] or usual), _DEEPEST_COOLING * usual)
        hot = max(usual * heat, cold)
        return hot * (cold / hot) ** progress

    def _anneal(self, moves: int, temperature: float) -> None:
        """One batch. The penalty follows the walk, so that it keeps the rules about half of the time."""
        now, needs, seed = self._record.current, self._design.needs, int(self._rng.integers(2**31))
        usual = (now[TRAVEL] + now[OPERATING] + 1e-6) / max(1, needs.weight @ self._design.served)
        penalty = min(max(self._penalty, usual / _PENALTY_RANGE), usual * _PENALTY_RANGE)
        arrays = self._streets, self._design, self._judge, self._limits, self._record, self._shares
        kept_rules = anneal_lines(*arrays, moves, float(temperature), float(penalty), seed)
        if moves:
            self._penalty = penalty / _PENALTY_STEP if kept_rules > 0 else penalty * _PENALTY_STEP

    def _build(self) -> None:
        """Add lines while that serves further edges or stops. Once it does not, rearrange lines to make room."""
        sums, idle = self._design.sums, 0
        while idle < _BUILDING_PATIENCE and (lacking := sums[SHORTFALL] + sums[MISSED_STOPS]):
            shares, least_gain = (_SHARES, 0) if idle else (_SHARES_FOR_BUILDING, 1)
            seed = int(self._rng.integers(2**31))
            build_lines(self._streets, self._design, self._limits, shares, _BUILDING_MOVES, least_gain, seed)
            idle = 0 if sums[SHORTFALL] + sums[MISSED_STOPS] < lacking else idle + 1


def _limits(ground: Ground, sizes: np.ndarray, frequencies: np.ndarray) -> Limits:
    """Beside the user's limits, there are generous ones that keep the working arrays and the timetable in bounds."""
    block, instance = ground.block, ground.block.instance
    lines, edges, directions = int(np.count_nonzero(frequencies)), len(instance.ptn.edges), len(instance.directions)
    highest = min(instance.period, instance.line_rules.max_frequency or instance.period)
    roomy = _MORE_LINES + max(lines, min(2 * edges, 300 + edges // 4)) + int(ground.needs.least.sum()) // (2 * highest)
    most_lines = max(lines, instance.line_rules.max_lines or roomy)
    needed = max(int(np.maximum(ground.needs.least, 1).sum()), most_lines * ground.streets.least_edges)
    of_runs = max(int(sizes @ frequencies), int(_MORE_DRIVES / directions + _GROWTH * needed))
    if instance.line_rules.max_lines and not block.holds(TIMETABLE):
        of_runs = max(of_runs, most_lines * ground.streets.most_edges)
    most_lines = min(most_lines, of_runs)
    return Limits(most_lines, of_runs, ground.most_vehicles)
