"""Annealing among line concepts on their forecast, to propose those that are worth a timetable."""

from __future__ import annotations

import math

import numpy as np

from lintegrate.methods.search.lines.concepts import ConceptSpace
from lintegrate.methods.search.lines.forecast import Assumptions, Forecast, Forecaster
from lintegrate.process.budget import Budget
from lintegrate.transit.arrays import Ints

Concept = tuple[int, ...]

_STEPS_PER_LINE = 12
_HEAT = 0.03
"""The first temperature, as a share of what an operated line adds to the objective on average.

It grows with the square root of a walk's length.
"""


def walk(
    space: ConceptSpace,
    forecaster: Forecaster,
    length: int,
    origin: tuple[Ints, Assumptions],
    budget: Budget,
    rng: np.random.Generator,
) -> dict[Concept, Forecast]:
    """The concepts that one walk from a concept meets and that serve everyone, best first.

    The walk is `length` times as long as the shortest, if the budget allows.
    """
    concept, assumptions = origin
    met: dict[Concept, Forecast] = {}

    def forecast(candidate: Ints) -> Forecast:
        key = tuple(candidate.tolist())
        if key not in met:
            met[key] = forecaster.forecast(candidate, assumptions)
        return met[key]

    current, steps, span = forecast(concept), length * _STEPS_PER_LINE * max(10, len(concept)), budget.seconds_left
    heat = _HEAT * math.sqrt(length) * current.cost / max(10, int(np.count_nonzero(concept)))
    is_timed = budget.iterations is None and math.isfinite(span)
    for step in range(steps):
        if budget.spent:
            break
        left = min(1 - step / steps, budget.seconds_left / span if is_timed else 1.0)
        candidate = space.neighbour(concept, forecaster.prices, rng)
        tolerated = current._replace(cost=current.cost + heat * left**2 * rng.exponential())
        if candidate is not None and forecast(candidate) <= tolerated:
            concept, current = candidate, forecast(candidate)
    return {key: met[key] for key in sorted(met, key=met.__getitem__) if not met[key].unserved}
