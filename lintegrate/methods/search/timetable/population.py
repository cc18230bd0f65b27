"""A population of timetables, which exchange parts and are annealed again.

A pass fixes the outline of its timetable early and partly by chance, and a slower pass chooses little better. So a
long run pays more if it makes several passes and combines what they found.
"""

from __future__ import annotations

import math
import threading
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from lintegrate.methods.search.timetable.annealing import cool, reheat
from lintegrate.methods.search.timetable.chain import Chain, Score, Snapshot
from lintegrate.methods.search.timetable.problem import TimetableProblem
from lintegrate.methods.search.timetable.recombination import recombined
from lintegrate.process.budget import Budget
from lintegrate.transit.arrays import Ints

_FOUNDER_BATCHES, _FEWEST_PASSES = 20, 10
"""The shortest pass of a first member, and for how many of those a run must have time."""
_CHILD_MOVES, _CHILD_MOVES_IF_FIXED = 60, 100
"""The shortest pass of a child, for each service."""
_MOST_FOUNDERS, _MOST_CHILDREN = 60, 800
_FOUNDING_SHARE, _LAST_PASS_SHARE = 0.33, 0.1
_EXCHANGES = 16
"""So many exchanges are scored for each child. That takes far less time than the child's pass."""
_REHEATING, _LAST_HEAT = (0.2, 1.5), 0.5
"""In units of the problem's heat: a child's pass begins between the first two, and the last pass at the third."""
_HOT_IF_FIXED = (4.0, 15.0)
"""On fixed routes a few activities can be far heavier than the rest, so some first members need much more heat."""


class Member(NamedTuple):
    """A timetable, the same as times of the nodes, and its place in the population."""

    snapshot: Snapshot
    times: Ints
    place: int


def is_worth_breeding(problem: TimetableProblem, moves: float) -> bool:
    """Whether this many moves make enough passes.

    An exchange of parts breaks turnarounds and the spacing of departures, and a short pass does not mend them.
    """
    suits = len(problem.graph.partner) > 0 and not (problem.has_vehicles or problem.waiting)
    return suits and moves >= _FEWEST_PASSES * _FOUNDER_BATCHES * problem.batch_moves


class Population:
    """Each thread calls `breed` with a chain of its own. `best` is the best timetable so far."""

    def __init__(self, problem: TimetableProblem, seed: int) -> None:
        self._problem, self._rng, self._lock = problem, np.random.default_rng(seed), threading.Lock()
        self._members: list[Member] = []
        self.best = Snapshot()

    def breed(self, chain: Chain, budget: Budget, moves: float, target: float) -> None:
        """Found members, improve them, and give the best a slow last pass. All threads have time for `moves`."""
        with self._lock:
            rng = self._rng.spawn(1)[0]
        breeding = budget.share(1 - _LAST_PASS_SHARE)
        self._admit(chain, None)
        self._found(chain, breeding, moves, target, rng)
        self._improve(chain, breeding, moves, target, rng)
        parent = self._pair(1, rng)[0]
        chain.restart(parent.times)
        reheat(chain, _LAST_HEAT * self._problem.heat, budget, math.inf, target)
        self._admit(chain, parent)

    def _temperature(self, between: tuple[float, float], rng: Generator) -> float:
        return float(self._problem.heat * np.exp(rng.uniform(*np.log(between))))

    def _goes_on(self, budget: Budget, target: float) -> bool:
        return not (budget.spent or self.best.score <= Score(0, target))

    def _found(self, chain: Chain, budget: Budget, moves: float, target: float, rng: Generator) -> None:
        """Add members by whole passes. A pass that has begun may go on after the share for founding has ended."""
        problem, founding = self._problem, budget.share(_FOUNDING_SHARE)
        moves = max(_FOUNDER_BATCHES * problem.batch_moves, _FOUNDING_SHARE * moves / _MOST_FOUNDERS)
        while self._goes_on(founding, target):
            chain.restart(problem.graph.start_times)
            if problem.reroutes:
                cool(chain, budget, moves, target)
            else:
                reheat(chain, self._temperature(_HOT_IF_FIXED, rng), budget, moves, target)
            self._admit(chain, None)

    def _improve(self, chain: Chain, budget: Budget, moves: float, target: float, rng: Generator) -> None:
        """Make children. The worst members drop out as time passes, so the last children all come from the best."""
        problem, founders, span = self._problem, len(self._members), budget.seconds_left
        each = _CHILD_MOVES if problem.reroutes else _CHILD_MOVES_IF_FIXED
        moves = max(each * len(problem.graph.partner), moves / _MOST_CHILDREN)
        while self._goes_on(budget, target):
            parent, donor = self._pair(max(2, round(founders ** (budget.seconds_left / span))), rng)
            chain.restart(self._best_exchange(chain, parent, donor, budget, rng))
            reheat(chain, self._temperature(_REHEATING, rng), budget, moves, target)
            self._admit(chain, parent)

    def _best_exchange(self, chain: Chain, parent: Member, donor: Member, budget: Budget, rng: Generator) -> Ints:
        """The times after that exchange, out of several, which costs the least for each node that it changes."""
        weights, best, least = chain.weights_at(parent.times), parent.times, math.inf
        for _ in range(_EXCHANGES):
            times = recombined(self._problem.graph, weights, parent.times, donor.times, rng)
            if (changed := np.count_nonzero(times != parent.times)) and not budget.spent:
                harm = (chain.cost_at(times) - parent.snapshot.score.cost) / changed
                best, least = (times, harm) if harm < least else (best, least)
        return best

    def _pair(self, size: int, rng: Generator) -> tuple[Member, Member]:
        """A parent from among this many of the best members, and any other member to take a part from."""
        with self._lock:
            ranked = sorted(self._members, key=lambda member: member.snapshot.score)
        parent = ranked.pop(rng.integers(min(size, len(ranked))))
        return parent, ranked[rng.integers(min(2 * size, len(ranked)))] if ranked else parent

    def _admit(self, chain: Chain, parent: Member | None) -> None:
        """Take the chain's best timetable. A child competes only for its parent's place, which keeps variety."""
        with self._lock:
            child = Member(chain.best, chain.best_times, len(self._members) if parent is None else parent.place)
            self.best = min(self.best, child.snapshot, key=lambda snapshot: snapshot.score)
            if parent is None:
                self._members.append(child)
            elif child.snapshot.score < self._members[child.place].snapshot.score:
                self._members[child.place] = child
