"""Iterated local search on the true objective, for networks so small that every candidate can be scored exactly.

The annealing judges vehicles as if they went round for ever. Over a few periods of operation that is only nearly
right, and on a small network the difference can decide which timetable is best. The same holds for
time slices, which it replaces by a wait at the origin, and for crowding, which its moves do not aim at.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from lintegrate.blocks.block import Block
from lintegrate.blocks.completion import completed
from lintegrate.process.budget import Budget
from lintegrate.timetables.windows import Windows
from lintegrate.transit.arrays import Flags, Ints
from lintegrate.transit.events import EventNetwork
from lintegrate.transit.plan import VEHICLES, Plan

_MOST_EVENTS = 64
_MOST_SCORES = 400
_FRUITLESS_KICKS = 6
_MOVES_PER_KICK = 3
_LEAST_GAIN = 1e-9


def is_worth_polishing(block: Block, network: EventNetwork) -> bool:
    """Whether the annealing's score is not the block's objective, and the network is small enough to mend that."""
    is_inexact = block.holds(VEHICLES) or block.departure_times_count
    return is_inexact and 0 < len(network.events) <= _MOST_EVENTS


def polished(block: Block, plan: Plan, budget: Budget) -> Plan | None:
    """The best plan on the same lines that the local search meets, or `None` if vehicles can run none of them."""
    assert plan.timetable is not None
    search, fruitless = _LocalSearch(block, plan, budget), 0
    search.descend(plan.timetable)
    while fruitless < _FRUITLESS_KICKS and not search.is_spent:
        before = search.best
        origin = (before or plan).timetable
        assert origin is not None
        search.descend(search.kicked(origin))
        fruitless = fruitless + 1 if search.best is before else 0
    return search.best


class _LocalSearch:
    """A move shifts a set of events by any time that keeps the timetable feasible."""

    def __init__(self, block: Block, plan: Plan, budget: Budget) -> None:
        assert plan.network is not None
        self._block, self._plan, self._budget, self._period = block, plan, budget, plan.network.period
        self._windows, self._sets = Windows.of(block.instance, plan.network), _event_sets(plan.network)
        self._rng = np.random.default_rng(budget.seed)
        self._scores: dict[bytes, float] = {}
        self._least = math.inf
        self.best: Plan | None = None

    @property
    def is_spent(self) -> bool:
        return bool(self._scores) and (len(self._scores) >= _MOST_SCORES or self._budget.spent)

    def descend(self, timetable: Ints) -> None:
        """Take the first better neighbour, again and again, until there is none."""
        score = self._score(timetable)
        while True:
            for neighbour in self._neighbours(timetable):
                if self.is_spent:
                    return
                if self._score(neighbour) < score - _LEAST_GAIN:
                    timetable, score = neighbour, self._score(neighbour)
                    break
            else:
                return

    def kicked(self, timetable: Ints) -> Ints:
        """The timetable after a few random moves, from which a descent may reach another local optimum."""
        for _ in range(_MOVES_PER_KICK):
            timetable = next(self._neighbours(timetable), timetable)
        return timetable

    def _neighbours(self, timetable: Ints) -> Iterator[Ints]:
        for move in self._rng.permutation(len(self._sets) * (self._period - 1)):
            shift, chosen = divmod(move, len(self._sets))
            moved = (timetable + (shift + 1) * self._sets[chosen]) % self._period
            if (self._windows.slack(np.append(moved, 0)) <= self._windows.span).all():
                yield moved

    def _score(self, timetable: Ints) -> float:
        key = timetable.tobytes()
        if key not in self._scores:
            plan = completed(self._block, replace(self._plan, timetable=timetable))
            self._scores[key] = math.inf if plan is None else self._block.objective(plan)
            if self._scores[key] < self._least - _LEAST_GAIN:
                self.best, self._least = plan, self._scores[key]
        return self._scores[key]


def _event_sets(network: EventNetwork) -> Flags:
    """A row for each set: all events, a line, the first or last events of a service, and a single arrival."""
    events, place = network.events, np.zeros(len(network.events), dtype=np.int64)
    for run in network.runs:
        place[run.events] = np.arange(len(run.events))
    sets = [np.ones(len(events), dtype=bool), *np.eye(len(events), dtype=bool)[~events.is_departure]]
    for run in network.runs:
        service = (events.line == run.line) & (events.forward == run.forward)
        sets.append(events.line == run.line)
        sets += [service & side for cut in range(len(run.events)) for side in (place >= cut, place <= cut)]
    return np.unique(sets, axis=0)
