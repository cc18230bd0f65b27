"""The cooling schedule, and how chains share the threads and the time."""

from __future__ import annotations

import math
import time
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass

from lintegrate.process.budget import Budget
from lintegrate.search.chain import Chain, Landscape, P, Snapshot
from lintegrate.search.finishing import Watch

_HOT, _COLD, _FROZEN = 3.0, 0.05, 1e-4
"""Temperatures, in units of the landscape's heat."""
_COOLING_SHARE = 0.97
_FIRST_ROUND_BATCHES, _ROUND_GROWTH, _WORTH_ANOTHER_ROUND = 30, 3, 0.002


@dataclass(frozen=True)
class Cooling:
    """One pass from hot to frozen. It ends after `moves`, at the budget's deadline, or on reaching `target`."""

    budget: Budget
    moves: float = math.inf
    target: float = -math.inf

    def run(self, chain: Chain) -> None:
        budget, landscape = self.budget, chain.landscape
        began, done, refresh_seconds = time.monotonic(), 0, 0.0
        batch = max(1, int(min(landscape.batch_moves, self.moves / 10)))
        while not (budget.spent or chain.has_reached(self.target)) and done < self.moves:
            refresh_began = time.monotonic()
            chain.refresh(*self._conditions(landscape, done, began, refresh_seconds))
            refresh_seconds = time.monotonic() - refresh_began
            batch_end = done + batch
            while done < batch_end and budget.seconds_left > refresh_seconds:
                moves = min(batch_end - done, landscape.moves_between_looks)
                chain.move(moves, self._conditions(landscape, done, began, refresh_seconds)[0])
                done += moves
            if done < batch_end:
                break
        chain.score_now()

    def _conditions(self, landscape: Landscape, done: int, began: float, reserve: float) -> tuple[float, float]:
        """The temperature, and the most that a vehicle may seem to cost.

        A vehicle is so dear that the first small fleet would freeze at once. Its price is therefore tied to the
        temperature, and rises slowly through the range in which the fleet settles.
        """
        progress = done / self.moves
        if self.budget.iterations is None:
            progress = max(progress, (time.monotonic() - began) / max(self.budget.deadline - reserve - began, 1e-9))
        hot, cold = P("HOT", _HOT), P("COLD", _COLD)
        scale = hot * (cold / hot) ** (progress / _COOLING_SHARE) if progress < _COOLING_SHARE else _FROZEN
        temperature = scale * landscape.heat
        k0, k1 = P("K0", 2), P("K1", 40)
        return temperature, temperature * k0 * (k1 / k0) ** (progress / P("KF", 0.5)) if progress < 0.8 else math.inf


def anneal(landscape: Landscape, budget: Budget, target: float, watch: Watch) -> Snapshot:
    """Cool one chain on each thread, and return the best that any of them met.

    Without a time limit or a count of moves, ever slower passes follow until one gains next to nothing.
    """
    chains = [Chain(landscape, (budget.seed, thread)) for thread in range(budget.threads)]

    def leader() -> Chain:
        return min(chains, key=lambda chain: chain.best.score)

    def cool(moves: float) -> None:
        with ThreadPoolExecutor(len(chains)) as threads:
            passes = [threads.submit(Cooling(budget, moves, target).run, chain) for chain in chains]
            while wait(passes, timeout=0.5).not_done:
                watch("annealing", leader().best)
        for finished in passes:
            finished.result()

    if budget.iterations is not None or budget.use_up:
        cool(math.inf if budget.iterations is None else budget.iterations)
    else:
        moves, before = _FIRST_ROUND_BATCHES * landscape.batch_moves, math.inf
        while not (budget.spent or leader().has_reached(target)):
            cool(moves)
            if leader().best.score.cost >= before * (1 - _WORTH_ANOTHER_ROUND):
                break
            moves, before = moves * _ROUND_GROWTH, leader().best.score.cost
    return leader().best
