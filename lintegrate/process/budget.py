"""What a solver may use: time, threads, memory and randomness; and how it reports progress and is stopped."""

from __future__ import annotations

import contextlib
import math
import os
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

_USUAL_MEMORY = 8 * 2**30
"""What is assumed where the system does not tell."""


@dataclass(frozen=True)
class Progress:
    """News from a running block. A field is `None` if it has no news."""

    stages: str
    activity: str
    objective: float | None = None
    bound: float | None = None
    solution: Any = None


def available_threads() -> int:
    """The number of cores that this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def memory_limit() -> int:
    """The bytes that one step may use: half of the machine's memory, or of the container's if that is less."""
    memory = _USUAL_MEMORY
    with contextlib.suppress(AttributeError, ValueError, OSError):
        memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    with contextlib.suppress(ValueError, OSError):
        memory = min(memory, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return memory // 2


@dataclass(frozen=True)
class Budget:
    """Limits for one step. Deadlines are readings of `time.monotonic`.

    Attributes
    ----------
    deadline
        When this step should end.
    last_deadline
        When the whole run must end. A step that has no solution yet may go on until then.
    use_up
        Whether to go on until the deadline. Otherwise a heuristic ends once it stops improving.
    iterations
        Moves per search thread. If given, work is counted instead of timed, so that a run can be repeated.
    interrupt
        Set from another thread or a signal handler to end every step with its best solution so far.
    is_for_a_start
        Whether the step's solution is wanted only as the start of a wider block, and not for its own sake.
    """

    deadline: float = math.inf
    last_deadline: float = math.inf
    use_up: bool = False
    gap: float = 0.0
    threads: int = field(default_factory=available_threads)
    seed: int = 0
    iterations: int | None = None
    interrupt: threading.Event = field(default_factory=threading.Event)
    report: Callable[[Progress], None] = lambda progress: None
    is_for_a_start: bool = False

    @classmethod
    def of(cls, seconds: float | None, **limits: Any) -> Budget:
        """A budget that starts now and is used up; an open-ended one if `seconds` is `None`."""
        if seconds is None:
            return cls(**limits)
        deadline = time.monotonic() + seconds
        return cls(deadline, deadline, use_up=True, **limits)

    @property
    def seconds_left(self) -> float:
        """The time until the deadline. It is 0 after an interrupt."""
        return 0.0 if self.interrupt.is_set() else max(0.0, self.deadline - time.monotonic())

    @property
    def spent(self) -> bool:
        """Whether the step should end now."""
        return self.seconds_left <= 0

    def share(self, fraction: float) -> Budget:
        """This part of the time that is left."""
        return self if math.isinf(self.deadline) else self.at_most(fraction * self.seconds_left)

    def at_most(self, seconds: float) -> Budget:
        """The same budget, ending after this many seconds from now at the latest."""
        return replace(self, deadline=min(self.deadline, time.monotonic() + seconds))

    def paced(self, seconds: float) -> Budget:
        """At most this long, unless work is counted: then the clock must not cut it, or runs would differ."""
        return self if self.iterations is not None else self.at_most(seconds)

    def reserving(self, seconds: float) -> Budget:
        """The same budget, ending early enough to leave this long for work after the whole run."""
        last_deadline = self.last_deadline - seconds
        return replace(self, deadline=min(self.deadline, last_deadline), last_deadline=last_deadline)

    def extended(self) -> Budget:
        """All the time of the run, for a step that has no solution yet."""
        return replace(self, deadline=self.last_deadline)
