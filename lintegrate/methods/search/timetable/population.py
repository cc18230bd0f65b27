"""A population of timetables, which exchange parts and are annealed again.

A pass fixes the outline of its timetable early and partly by chance, and a slower pass does not choose better. So a
long run pays more if it makes many passes and combines what they found.
"""

from __future__ import annotations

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

_LEAST_MOVES, _FOUNDER_MOVES, _CHILD_MOVES = 15_000, 300, 60
"""For each service: in the whole run, in the pass of a first member, and in that of a child."""
_MOST_FOUNDERS, _MOST_CHILDREN = 60, 800
_FOUNDING_SHARE = 0.3
_REHEATING = (0.2, 1.5)
"""A child's pass begins at a temperature between these, in units of the problem's heat."""
_HOT_IF_FIXED = 15.0
"""On fixed routes a few activities can be far heavier than the rest, and it takes this much heat to loosen them."""


class Member(NamedTuple):
    """A timetable, and the same as times of the nodes."""

    snapshot: Snapshot
    times: Ints


def is_worth_breeding(problem: TimetableProblem, moves: float) -> bool:
    """Whether this many moves make enough passes.

    An exchange of parts sees neither turnarounds nor the spacing of departures, and would break both.
    """
    return not (problem.has_vehicles or problem.waiting) and moves >= _LEAST_MOVES * len(problem.graph.partner) > 0


class Population:
    """Each thread calls `breed` with a chain of its own. `best` is the best timetable so far."""

    def __init__(self, problem: TimetableProblem, seed: int) -> None:
        self._problem, self._rng, self._lock = problem, np.random.default_rng(seed), threading.Lock()
        self._members: list[Member] = []
        self.best = Snapshot()

    def breed(self, chain: Chain, budget: Budget, moves: float, target: float) -> None:
        """Found members by whole passes, and then improve them. All threads together have time for `moves`."""
        problem, span, services = self._problem, budget.seconds_left, len(self._problem.graph.partner)
        with self._lock:
            rng = self._rng.spawn(1)[0]
        self._admit(chain, None)
        founding = budget.share(_FOUNDING_SHARE)
        founder_moves = max(_FOUNDER_MOVES * services, _FOUNDING_SHARE * moves / _MOST_FOUNDERS)
        while not (founding.spent or self.best.score <= Score(0, target)):
            chain.restart(problem.graph.start_times)
            if problem.reroutes:
                cool(chain, budget, founder_moves, target)
            else:
                reheat(chain, _HOT_IF_FIXED * problem.heat, budget, founder_moves, target)
            self._admit(chain, None)

        founders = len(self._members)
        while not (budget.spent or self.best.score <= Score(0, target)):
            # The worst members drop out as time passes, so that the last passes all work on the best.
            size = founders ** (budget.seconds_left / span / (1 - _FOUNDING_SHARE))
            parent, donor = self._pair(max(2, round(size)), rng)
            chain.restart(recombined(problem.graph, chain.weights_at(parent.times), parent.times, donor.times, rng))
            temperature = problem.heat * np.exp(rng.uniform(*np.log(_REHEATING)))
            reheat(chain, temperature, budget, max(_CHILD_MOVES * services, moves / _MOST_CHILDREN), target)
            self._admit(chain, parent)

    def _pair(self, size: int, rng: Generator) -> tuple[Member, Member]:
        """A parent from among this many of the best members, and any other member to take a part from."""
        with self._lock:
            ranked = sorted(self._members, key=lambda member: member.snapshot.score)
        parent = ranked.pop(rng.integers(min(size, len(ranked))))
        return parent, ranked[rng.integers(min(2 * size, len(ranked)))] if ranked else parent

    def _admit(self, chain: Chain, parent: Member | None) -> None:
        """Take the chain's best timetable. A child must beat its parent and takes its place, which keeps variety."""
        child = Member(chain.best, chain.best_times)
        with self._lock:
            self.best = min(self.best, child.snapshot, key=lambda snapshot: snapshot.score)
            if parent is None:
                self._members.append(child)
            elif child.snapshot.score < parent.snapshot.score:
                self._members = [child if member is parent else member for member in self._members]
