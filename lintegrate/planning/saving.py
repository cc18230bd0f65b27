"""Saving the best plan while a long run goes on, so that a kill loses little."""

from __future__ import annotations

import logging
import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

from lintegrate.blocks.block import Block
from lintegrate.blocks.starts import best_start
from lintegrate.errors import InputError
from lintegrate.planning.outcome import Outcome
from lintegrate.process.budget import Budget, Progress
from lintegrate.process.result import PROOF_GAP
from lintegrate.transit.plan import LINES, TIMETABLE, Plan

logger = logging.getLogger(__name__)

PAUSE_SECONDS = 30.0
_SHARE_OF_TIME = 0.03


class Saver:
    """Completes and saves the latest reported plan at intervals, on a thread of its own.

    `block` is the pipeline's own. A plan that is worse on it than the last one saved is passed over. So are the
    preliminary blocks of a run that `resumes`, whose plans must not replace the one that it resumes from. That
    plan, the `start`, counts as the first one saved.
    """

    def __init__(
        self, block: Block, complete: Callable[[Plan], Outcome], save: Callable[[Outcome], object], start: Plan | None
    ) -> None:
        self._block, self._complete, self._save = block, complete, save
        self._resumes, self._start, self._best = start is not None, start, math.inf
        self._latest: Plan | None = None

    @contextmanager
    def watching(self, budget: Budget) -> Iterator[Budget]:
        """Yield the same budget, with the plans that it reports being saved."""

        def report(progress: Progress) -> None:
            if progress.solution is not None and self._is_worth_saving(progress):
                self._latest = progress.solution
            budget.report(progress)

        done = threading.Event()
        thread = threading.Thread(target=self._save_until, args=(done, budget), daemon=True)
        thread.start()
        try:
            yield replace(budget, report=report)
        finally:
            done.set()
            thread.join()

    def _is_worth_saving(self, progress: Progress) -> bool:
        block = self._block
        if self._resumes and progress.stages != block.stages and int(progress.stages[0]) <= block.last:
            return False
        return progress.solution.last_stage >= min(block.last, TIMETABLE)

    def _save_until(self, done: threading.Event, budget: Budget) -> None:
        seen, took = None, 0.0
        while not done.wait(max(PAUSE_SECONDS, took / _SHARE_OF_TIME)):
            plan = self._latest
            if plan is not None and plan is not seen and budget.seconds_left > max(2 * took, PAUSE_SECONDS / 10):
                seen, began = plan, time.monotonic()
                self._save_if_better(plan)
                took = time.monotonic() - began

    def _value(self, outcome: Outcome) -> float:
        return math.inf if outcome.plan is None else self._block.including(outcome.plan).objective(outcome.plan)

    def _value_of_start(self, start: Plan) -> float:
        """The start's objective as the block would take it over, or infinity if it does not fit."""
        block = self._block.including(start)
        if block.first > block.earlier.last_stage + 1 and block.earlier.network is None:  # Earlier stages are open.
            block = replace(block, first=LINES)
        taken = best_start(block, [], [start])
        return math.inf if taken is None else self._value(self._complete(taken))

    def _save_if_better(self, plan: Plan) -> None:
        try:
            if self._start is not None:
                self._best, self._start = self._value_of_start(self._start), None
            outcome = self._complete(plan)
            if outcome.plan is None:
                return
            value = self._value(outcome)
            if value <= self._best * (1 + PROOF_GAP):
                self._save(outcome)
                self._best = value
        except (InputError, OSError, MemoryError) as error:
            logger.warning("The best plan so far could not be saved, and the run goes on: %s", error)
