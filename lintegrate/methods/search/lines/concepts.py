"""Moves among the line concepts that keep every edge's frequency bounds and the limit on lines."""

from __future__ import annotations

from collections.abc import Set

import numpy as np
from numpy.random import Generator

from lintegrate.transit.arrays import Flags, Floats, Ints
from lintegrate.transit.instance import Instance
from lintegrate.transit.lines import Frequencies

_SWAP_SHARE = 0.7
"""In this share of the moves other lines on the same edges give way."""
_GROWTH, _MORE_DRIVES = 1.25, 2000


class ConceptSpace:
    """A concept is an array of frequencies, in the order of `lines`: those of the pool that may run.

    No move leads to a concept with many more drives than `scale` has, since its timetable could not be searched well
    nor its files written in time.
    """

    def __init__(self, instance: Instance, scale: Frequencies | None) -> None:
        self.lines = [line for line in instance.pool.values() if instance.frequency_options(line)[-1] > 0]
        options = [instance.frequency_options(line) for line in self.lines]
        self._lowest, self._highest, self._step = (
            np.array([(each[0], each[-1], each.step) for each in options], dtype=np.int64).reshape(-1, 3).T
        )
        edges = instance.ptn.edges
        column = {edge: position for position, edge in enumerate(edges)}
        self._uses = np.zeros((len(self.lines), len(edges)), dtype=bool)
        for row, line in enumerate(self.lines):
            self._uses[row, [column[edge] for edge in line.edges]] = True
        self._needed = np.array([edge.min_frequency for edge in edges.values()], dtype=float)
        self._allowed = np.array([edge.max_frequency for edge in edges.values()], dtype=float)
        self._drives = np.array([len(line.edges) * len(instance.directions) for line in self.lines], dtype=np.int64)
        self._most_lines = instance.line_rules.max_lines or len(self.lines)
        self._most_drives = (
            np.inf if scale is None else _MORE_DRIVES + _GROWTH * (self.concept_of(scale) @ self._drives)
        )

    def concept_of(self, frequencies: Frequencies) -> Ints:
        """The array for these frequencies by line id."""
        return np.array([frequencies.get(line.id, 0) for line in self.lines], dtype=np.int64)

    def frequencies_of(self, concept: Ints) -> Frequencies:
        """The frequencies of the operated lines, by line id."""
        return {line.id: frequency for line, frequency in zip(self.lines, concept.tolist(), strict=True) if frequency}

    def extended(self, concept: Ints, stops: Set[int] | None = None) -> Ints:
        """The concept with every further line that fits, or with just enough of them to call at these stops."""
        concept, served = concept.copy(), self._served(concept)
        missing = set(stops or ()) - {stop for line in np.flatnonzero(concept) for stop in self.lines[line].stops}
        for line in np.flatnonzero(concept == 0).tolist():
            fits = (served + self._step[line] <= self._allowed)[self._uses[line]].all()
            fits &= np.count_nonzero(concept) < self._most_lines
            if fits and (stops is None or not missing.isdisjoint(self.lines[line].stops)):
                self._change(concept, served, line, 1)
                missing -= set(self.lines[line].stops)
        return concept

    def neighbour(self, concept: Ints, prices: Floats, rng: Generator) -> Ints | None:
        """Add or drop a line, or move a frequency, then mend the bounds greedily; `None` if that fails.

        `prices` are per unit of frequency, and guide the mending.
        """
        if not self.lines:
            return None
        concept = concept.copy()
        operated = np.flatnonzero(concept > self._lowest)
        adds = rng.random() < 0.5 or not len(operated)
        line = int(rng.integers(len(concept)) if adds else rng.choice(operated))
        room = (self._highest[line] - concept[line] if adds else concept[line]) // self._step[line]
        steps = min(room, rng.geometric(0.7))
        concept[line] += self._step[line] * (steps if adds else -steps)
        free = np.arange(len(concept)) != line
        overlapping = np.flatnonzero(self._uses[operated][:, self._uses[line]].any(axis=1) & free[operated])
        swaps = rng.random() < _SWAP_SHARE
        for other in rng.permutation(operated[overlapping])[: swaps * rng.integers(3)]:
            concept[other] -= self._step[other]
        if np.count_nonzero(concept) > self._most_lines and free[operated].any():  # The new line takes another's place.
            concept[rng.choice(operated[free[operated]])] = 0
        prices = prices * rng.lognormal(0, 0.25, len(prices))
        served = self._served(concept)
        if not (self._relieve(concept, served, free, rng) and self._cover(concept, served, free, prices)):
            return None
        if swaps or not adds:
            self._prune(concept, served, free & self._uses[:, self._uses[line]].any(axis=1), prices)
        fits = concept @ self._drives <= self._most_drives and np.count_nonzero(concept) <= self._most_lines
        return concept if fits else None

    def _served(self, concept: Ints) -> Floats:
        return (concept[concept > 0] @ self._uses[concept > 0]).astype(float)

    def _change(self, concept: Ints, served: Floats, line: int, steps: int) -> None:
        concept[line] += steps * self._step[line]
        served[self._uses[line]] += steps * self._step[line]

    def _relieve(self, concept: Ints, served: Floats, free: Flags, rng: Generator) -> bool:
        while (crowded := served > self._allowed).any():
            lines = np.flatnonzero(free & (concept > self._lowest) & self._uses[:, crowded].any(axis=1))
            if not len(lines):
                return False
            self._change(concept, served, int(rng.choice(lines)), -1)
        return True

    def _cover(self, concept: Ints, served: Floats, free: Flags, prices: Floats) -> bool:
        while (short := served < self._needed).any():
            nearly_full = served + self._step.max() > self._allowed
            overfills = self._uses[:, nearly_full] & (self._step[:, None] > (self._allowed - served)[nearly_full])
            gain = self._uses[:, short].sum(axis=1) * (free & (concept < self._highest) & ~overfills.any(axis=1))
            if np.count_nonzero(concept) >= self._most_lines:
                gain = gain * (concept > 0)
            if not gain.any():
                return False
            self._change(concept, served, int(np.argmax(gain / prices)), 1)
        return True

    def _prune(self, concept: Ints, served: Floats, candidates: Flags, prices: Floats) -> None:
        lines = np.flatnonzero(candidates & (concept > self._lowest))
        for line in lines[np.argsort(-prices[lines])].tolist():
            spare = (served - self._needed)[self._uses[line]].min()
            self._change(concept, served, line, -int(min(spare, concept[line]) // self._step[line]))
