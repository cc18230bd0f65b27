"""The pipeline Int(k,l) solves the stages before k in turn, stages k to l at once, and the rest in turn.

A pipeline may also have several such blocks.
"""

from __future__ import annotations

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Generic, Protocol, cast

from lintegrate.process.budget import Budget
from lintegrate.process.result import BlockResult, Solution, Status

Stages = tuple[int, int]
"""The first and last stage of a block, counted from 1."""
Blocks = tuple[Stages, ...]
"""Blocks in ascending order. They name the pipeline that solves each at once, and all other stages in turn."""


def as_blocks(pipeline: Stages | Blocks) -> Blocks:
    """The blocks of a pipeline, which may be given by its one block."""
    return cast(Blocks, pipeline if isinstance(pipeline[0], tuple) else (pipeline,))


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
    """The blocks of one pipeline in order, up to the first that found no solution.

    `first` and `last` are the stages of the last block that names the pipeline.
    """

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
        self._solved: dict[Blocks, BlockResult[Solution]] = {}

    def run(self, first: int, last: int, budget: Budget, until: int | None = None) -> PipelineResult[Solution]:
        """Solve Int(first, last), up to stage `until` if that is given."""
        return next(self.run_all([(first, last)], budget, until))

    def run_all(
        self, ranges: Sequence[Stages | Blocks], budget: Budget, until: int | None = None
    ) -> Iterator[PipelineResult[Solution]]:
        """Solve these pipelines in order, sharing the budget among their blocks by effort."""
        until, pipelines = until or self._process.stage_count, list(map(as_blocks, ranges))
        steps = {blocks: _prefixes(self._path(blocks, until)) for blocks in pipelines}
        needs = [self._needed(blocks, until) for blocks in pipelines]
        waiting = [path for path in dict.fromkeys(path for need in needs for path in need) if path not in self._solved]
        for blocks, need in zip(pipelines, needs, strict=True):
            while waiting and waiting[0] in need:
                efforts = [self._process.effort(*path[-1]) for path in waiting]
                path, share = waiting.pop(0), budget.share(efforts[0] / sum(efforts))
                is_wanted = any(path in own for own in steps.values())
                self._solve(path, share if is_wanted else replace(share, use_up=False, is_for_a_start=True))
            solved = [self._solved[path] for path in steps[blocks] if path in self._solved]
            yield PipelineResult(*blocks[-1], tuple(solved))

    def _path(self, blocks: Blocks, until: int) -> Blocks:
        """These blocks, and each other open stage by itself. A block without any weight runs as single stages."""
        weighted = [block for block in blocks if self._process.is_weighted(*block)]
        covered = {stage for first, last in weighted for stage in range(first, last + 1)}
        alone = [(stage, stage) for stage in range(self._first_open, until + 1) if stage not in covered]
        return tuple(sorted([*weighted, *alone]))

    def _needed(self, blocks: Blocks, until: int) -> list[Blocks]:
        """The steps of each block's sequential start, then those of the pipeline itself."""
        starts = [self._path(blocks[:count], last) for count, (_, last) in enumerate(blocks)]
        return [step for path in (*starts, self._path(blocks, until)) for step in _prefixes(path)]

    def _solve(self, path: Blocks, budget: Budget) -> None:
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


def _prefixes(path: Blocks) -> list[Blocks]:
    """The path up to each of its blocks. A block's result is stored under its path, since it depends on all of it."""
    return [path[: count + 1] for count in range(len(path))]
