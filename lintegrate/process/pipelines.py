"""The pipeline Int(k,l) solves the stages before k in turn, stages k to l at once, and the rest in turn."""

from __future__ import annotations

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Generic, Protocol

from lintegrate.process.budget import Budget
from lintegrate.process.result import BlockResult, Solution, Status

Stages = tuple[int, int]
"""The first and last stage of a block, counted from 1."""


class Process(Protocol[Solution]):
    """Stages that can be solved in any range. A solution holds the decisions of stages 1 to some l."""

    @property
    def stage_count(self) -> int:
        """The number of stages."""

    def is_weighted(self, first: int, last: int) -> bool:
        """Whether any weight in this block's objective is positive."""

    def effort(self, first: int, last: int) -> float:
        """The block's claim on the time, relative to other blocks."""

    def solve_block(
        self, first: int, last: int, earlier: Solution, starts: Sequence[Solution], budget: Budget
    ) -> BlockResult[Solution]:
        """Solve the block with `earlier` fixed, and no worse than any start that is feasible for it.

        Each start agrees with `earlier` and reaches at least to stage `last`.
        """


@dataclass(frozen=True)
class PipelineResult(Generic[Solution]):
    """The blocks of one pipeline in order, up to the first that found no solution."""

    first: int
    last: int
    blocks: tuple[BlockResult[Solution], ...]

    @property
    def solution(self) -> Solution | None:
        """The decisions of all stages, or `None` if a block found none."""
        return self.blocks[-1].solution

    @property
    def status(self) -> Status:
        """`OPTIMAL` if every block was proved optimal, each given the blocks before it."""
        if self.solution is None:
            return self.blocks[-1].status
        return Status.OPTIMAL if all(block.status is Status.OPTIMAL for block in self.blocks) else Status.FEASIBLE


class Pipelines(Generic[Solution]):
    """Runs pipelines of one process. Blocks that they have in common are solved once.

    Every block starts from all known solutions that agree with its earlier stages, among them the sequential one.
    So a pipeline is no worse on its block than `seq` or a narrower block that ran before it, under any time limit.

    Parameters
    ----------
    given
        The solution of the stages before `first_open`, which are not solved again.
    """

    def __init__(self, process: Process[Solution], given: Solution, first_open: int = 1) -> None:
        self._process = process
        self._given = given
        self._first_open = first_open
        self._solved: dict[tuple[Stages, ...], BlockResult[Solution]] = {}

    def run(self, first: int, last: int, budget: Budget, until: int | None = None) -> PipelineResult[Solution]:
        """Solve Int(first, last), up to stage `until` if that is given."""
        return next(self.run_all([(first, last)], budget, until))

    def run_all(
        self, ranges: Sequence[Stages], budget: Budget, until: int | None = None
    ) -> Iterator[PipelineResult[Solution]]:
        """Solve these pipelines in order, sharing the budget among their blocks by effort."""
        until = until or self._process.stage_count
        steps = {(first, last): _prefixes(self._path(first, last, until)) for first, last in ranges}
        needs = [self._needed(first, last, until) for first, last in ranges]
        waiting = [path for path in dict.fromkeys(path for need in needs for path in need) if path not in self._solved]
        for (first, last), need in zip(ranges, needs, strict=True):
            while waiting and waiting[0] in need:
                efforts = [self._process.effort(*path[-1]) for path in waiting]
                path, share = waiting.pop(0), budget.share(efforts[0] / sum(efforts))
                is_wanted = any(path in own for own in steps.values())
                self._solve(path, share if is_wanted else replace(share, use_up=False, is_for_a_start=True))
            solved = [self._solved[path] for path in steps[first, last] if path in self._solved]
            yield PipelineResult(first, last, tuple(solved))

    def _path(self, first: int, last: int, until: int) -> tuple[Stages, ...]:
        """The blocks of a pipeline. A block without any weight runs as single stages."""
        if not self._process.is_weighted(first, last):
            last = first
        before = [(stage, stage) for stage in range(self._first_open, first)]
        after = [(stage, stage) for stage in range(last + 1, until + 1)]
        return (*before, (first, last), *after)

    def _needed(self, first: int, last: int, until: int) -> list[tuple[Stages, ...]]:
        """The steps of the sequential start, then those of the pipeline itself."""
        return _prefixes(self._path(first, first, last)) + _prefixes(self._path(first, last, until))

    def _solve(self, path: tuple[Stages, ...], budget: Budget) -> None:
        before, (first, last) = path[:-1], path[-1]
        earlier: Solution | None = self._given
        if before:
            earlier = self._solved[before].solution if before in self._solved else None
        if earlier is None:
            return
        starts = [
            result.solution
            for other, result in self._solved.items()
            if other[: len(before)] == before and result.last >= last and result.solution is not None
        ]
        began = time.monotonic()
        result = self._process.solve_block(first, last, earlier, starts, budget)
        self._solved[path] = replace(result, seconds=time.monotonic() - began)


def _prefixes(path: tuple[Stages, ...]) -> list[tuple[Stages, ...]]:
    """The path up to each of its blocks. A block's result is stored under its path, since it depends on all of it."""
    return [path[: count + 1] for count in range(len(path))]
