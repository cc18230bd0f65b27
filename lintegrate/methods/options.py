"""The user's choices of how to solve."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from lintegrate.process.pipelines import Stages

MethodName = Literal["auto", "milp", "search"]


@dataclass(frozen=True)
class BlockLimits:
    """A dataset's own settings for one block; `None` where it sets nothing."""

    solver: str | None = None
    seconds: float | None = None
    gap: float | None = None
    threads: int | None = None
    lp_file: Path | None = None


@dataclass(frozen=True)
class SolveOptions:
    """`solver` is one that the user insists on; a block's own solver gives way to HiGHS if it cannot be used.

    A block that designs new lines is first solved on the pool alone, unless a study turns `searches_pool` off because
    its starts have come that way already.
    """

    method: MethodName = "auto"
    solver: str | None = None
    limits: Mapping[Stages, BlockLimits] = field(default_factory=dict)
    searches_pool: bool = True
