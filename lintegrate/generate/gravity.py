"""The gravity model: more people travel between zones that are large and near each other."""

from __future__ import annotations

import numpy as np

from lintegrate.transit.arrays import Floats, Ints
from lintegrate.transit.demand import Demand


def gravity_demand(stops: Ints, size: Floats, deterrence: Floats, pair_count: int, total: float) -> Demand:
    """Share `total` passengers among the `pair_count` pairs of these stops that attract each other most.

    A pair's share is the product of its two sizes and exp(−deterrence). Nobody travels where that is infinite.
    """
    origin, destination = np.nonzero(np.isfinite(deterrence) & ~np.eye(len(stops), dtype=bool))
    pull = size[origin] * size[destination] * np.exp(-deterrence[origin, destination])
    kept = np.argsort(-pull, kind="stable")[:pair_count]
    passengers = np.maximum(0.001, (pull[kept] * total / (pull[kept].sum() or 1)).round(3))
    return Demand.of(stops[origin[kept]], stops[destination[kept]], passengers)
