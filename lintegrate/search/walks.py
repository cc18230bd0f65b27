"""Annealing among line concepts on their forecast, to propose those that are worth a timetable."""

from __future__ import annotations

import math

import numpy as np

from lintegrate.process.budget import Budget
from lintegrate.search.concepts import ConceptSpace
from lintegrate.search.forecast import Forecast, Outlook, Promise
from lintegrate.transit.arrays import Ints

Concept = tuple[int, ...]

_STEPS_PER_LINE = 12
_HEAT = 0.03
"""The first temperature, as a share of what an operated line adds to the objective on average."""


def walk(
    space: ConceptSpace, forecast: Forecast, origin: tuple[Ints, Outlook], budget: Budget, rng: np.random.Generator
) -> dict[Concept, Promise]:
    """The concepts that one walk from a concept meets and that strand nobody, best first."""
    concept, outlook = origin
    met: dict[Concept, Promise] = {}

    def promise(candidate: Ints) -> Promise:
        key = tuple(candidate.tolist())
        if key not in met:
            met[key] = forecast.promise(candidate, outlook)
        return met[key]

    current, steps, span = promise(concept), _STEPS_PER_LINE * max(10, len(concept)), budget.seconds_left
    heat = _HEAT * current.cost / max(10, int(np.count_nonzero(concept)))
    is_timed = budget.iterations is None and math.isfinite(span)
    for step in range(steps):
        if budget.spent:
            break
        left = min(1 - step / steps, budget.seconds_left / span if is_timed else 1.0)
        candidate = space.neighbour(concept, forecast.prices, rng)
        tolerated = current._replace(cost=current.cost + heat * left**2 * rng.exponential())
        if candidate is not None and promise(candidate) <= tolerated:
            concept, current = candidate, promise(candidate)
    return {key: met[key] for key in sorted(met, key=met.__getitem__) if not met[key].stranded}
