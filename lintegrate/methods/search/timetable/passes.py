"""How annealing passes share the threads and the time."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial

from lintegrate.methods.search.finishing import ProgressReporter
from lintegrate.methods.search.timetable.annealing import cool, new_chain
from lintegrate.methods.search.timetable.chain import Chain, Snapshot
from lintegrate.methods.search.timetable.population import Population, is_worth_breeding
from lintegrate.methods.search.timetable.problem import TimetableProblem
from lintegrate.process.budget import Budget

_FIRST_PASS_BATCHES, _FIRST_PASS_SHARE, _PASS_GROWTH = 40, 0.03, 3
_SCOUTING_SHARE = 0.08
_GAIN_PER_SECOND = 0.001
"""Without a limit, a longer pass follows if the last one gained this share for each second that it would take."""


def anneal(problems: Sequence[TimetableProblem], budget: Budget, target: float, report: ProgressReporter) -> Snapshot:
    """Work on one chain in each thread, and return the best timetable that any of them met.

    The threads take the problems in turn. These differ in their lines, and the likeliest winner comes first.

    After the scouting comes a quick pass, so that there is a good plan early. One slow pass then fills the time limit,
    or a population if there is time for several passes. Without a limit, ever slower passes follow until one gains
    next to nothing.
    """
    problem = problems[0]
    chains = [new_chain(problems[thread % len(problems)], (budget.seed, thread)) for thread in range(budget.threads)]
    population = Population(problem, budget.seed)

    def best() -> Snapshot:
        return min([*(chain.best for chain in chains), population.best], key=lambda snapshot: snapshot.score)

    def on_all_chains(work: Callable[[Chain], None]) -> float:
        """Do the work, and return the seconds that it took."""
        began = time.monotonic()
        with ThreadPoolExecutor(len(chains)) as threads:
            jobs = [threads.submit(work, chain) for chain in chains]
            while wait(jobs, timeout=0.5).not_done:
                report("annealing", best())
        for job in jobs:
            job.result()
        return time.monotonic() - began

    def cool_all(share: Budget, moves: float) -> float:
        return on_all_chains(partial(cool, budget=share, moves=moves, target=target))

    scouting = budget.paced(_SCOUTING_SHARE * budget.seconds_left)
    on_all_chains(lambda chain: chain.scout(scouting))
    moves, before = _FIRST_PASS_BATCHES * problem.batch_moves, math.inf
    if budget.iterations is not None:
        cool_all(budget, budget.iterations)
    elif budget.use_up:
        seconds = cool_all(budget.share(_FIRST_PASS_SHARE), moves)
        moves_left = sum(chain.moves_made for chain in chains) * budget.seconds_left / max(seconds, 1e-9)
        if len(problems) == 1 and is_worth_breeding(problem, moves_left):
            on_all_chains(partial(population.breed, budget=budget, moves=moves_left, target=target))
        else:
            cool_all(budget, math.inf)
    else:
        while not (budget.spent or any(chain.has_reached(target) for chain in chains)):
            next_seconds, cost = _PASS_GROWTH * cool_all(budget, moves), best().score.cost
            if before - cost <= cost * _GAIN_PER_SECOND * next_seconds:
                break
            moves, before = moves * _PASS_GROWTH, cost
    return best()
