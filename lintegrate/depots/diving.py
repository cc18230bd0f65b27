"""From the linear program to a depot for each trip: settle the clearest of the shared trips, and solve again."""

from __future__ import annotations

import time

import numpy as np

from lintegrate.depots.network import Network
from lintegrate.depots.program import Estimate, count_rows
from lintegrate.process.budget import Budget
from lintegrate.transit.arrays import Ints

ITERATIONS_PER_STEP = 384
_MOVES_PER_ROW = 2
_WHOLE_SHARE = 0.95
"""A trip is not shared if one depot runs this much of it."""
_CLEAR_SHARE = 0.6
"""Trips that are shared more evenly are settled one at a time, since their depots may depend on each other."""
_SETTLED_PER_STEP = 0.1
_NOISE = 0.1
_HASTE = 3
"""With time left for n steps, a step settles at least this many n-ths of the shared trips, up to a half."""


def dive(
    network: Network, estimate: Estimate, moves: Ints, settled: Ints, random: np.random.Generator, budget: Budget
) -> tuple[Ints, int]:
    """A depot for each trip, and the number of steps that it took. Only these moves are used.

    `settled` is the depot that each trip must have, or −1 if it is open.
    """
    depots, steps = np.full(network.nodes + 1, -1), 0
    depots[: network.trips] = settled
    while True:
        began, (tail, head, depot) = time.monotonic(), network.ends(moves)
        moves = moves[((depots[tail] < 0) | (depots[tail] == depot)) & ((depots[head] < 0) | (depots[head] == depot))]
        rows = count_rows(network, moves)
        estimate = estimate.refined(network, moves, _MOVES_PER_ROW * rows, ITERATIONS_PER_STEP, budget)
        shares, steps = np.where(network.serves, estimate.shares(network), -1), steps + 1
        is_open = depots[: network.trips] < 0
        shared = np.flatnonzero(is_open & (shares.max(axis=1) < _WHOLE_SHARE))
        if budget.spent or not len(shared):
            return np.where(is_open, shares.argmax(axis=1), depots[: network.trips]), steps

        liking = shares[shared] * (1 + _NOISE * random.random((len(shared), network.depots)))
        order = np.argsort(-liking.max(axis=1))
        clear = int((shares[shared].max(axis=1) > _CLEAR_SHARE).sum())
        count = min(clear, max(2, int(_SETTLED_PER_STEP * len(shared))))
        if budget.iterations is None:
            haste = _HASTE * (time.monotonic() - began) / max(budget.seconds_left, 1e-6)
            count = max(count, int(min(0.5, haste) * len(shared)))
        chosen = order[: max(1, count)]
        depots[shared[chosen]] = liking[chosen].argmax(axis=1)
