"""Compiles the kernels before a time limit starts, so that the first run finds the same plan as later ones."""

from __future__ import annotations

import contextlib
import hashlib
import logging
import os
import platform
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from lintegrate.kernel_cache import PACKAGE, cache_folder, compiled_sources
from lintegrate.process.budget import Budget, Progress

if TYPE_CHECKING:
    from lintegrate.transit.instance import Instance

log = logging.getLogger(__name__)

_EXERCISES = "lintegrate.methods.search.exercises"
_POLL_SECONDS = 0.05
_tried: set[str] = set()
"""The parts that this process has compiled or has failed to, so that it neither waits nor warns a second time."""

PARTS = ("routes", "lines", "waiting", "design")
"""The parts of `exercises.py`. Each takes a quarter of a minute to a minute to compile."""


def parts_for(instance: Instance) -> tuple[str, ...]:
    """The parts that a run on this instance may need."""
    is_used = {"waiting": instance.passenger_rules.departure_times_count, "design": instance.line_rules.new_lines}
    return tuple(part for part in PARTS if is_used.get(part, True))


def ensure_compiled(
    report: Callable[[Progress], None] | None = None,
    interrupt: threading.Event | None = None,
    parts: Sequence[str] = PARTS,
) -> float:
    """Compile these parts unless they are in the cache, and return the seconds that this took.

    With a filled cache it returns 0 at once and does not import numba. It returns early when `interrupt` is set.
    """
    folder, interrupt = cache_folder(), interrupt or threading.Event()
    missing = _missing(folder, parts)
    if not missing or interrupt.is_set():
        return 0.0
    began = time.monotonic()
    if report:
        report(Progress("", "compiling the search"))
    if folder:
        log.info("Compiling the search, once after installing. This does not count towards a time limit.")
        _fill_cache(folder, missing, interrupt)
    else:
        log.warning(
            "No folder can be written to keep the compiled search, so every run compiles it first. "
            "Set NUMBA_CACHE_DIR to a folder of your own."
        )
        _compile_here(missing, interrupt)
    if not interrupt.is_set():
        _tried.update(missing)
    return time.monotonic() - began


def await_kernels(instance: Instance, budget: Budget) -> bool:
    """Compile if the caller has not done so before it started the clock. Return whether any time is left."""
    if not budget.spent:
        ensure_compiled(interrupt=budget.interrupt, parts=parts_for(instance))
    return not budget.spent


def _missing(folder: Path | None, parts: Sequence[str]) -> list[str]:
    return [part for part in parts if part not in _tried and not (folder and _receipt(folder, part).exists())]


@cache
def _receipt(folder: Path, part: str) -> Path:
    """The empty file whose presence says that the cache holds all of this part.

    numba compiles again for another processor, and some versions do so when a file's date changes. So both are in
    the name, and so are the exercises.
    """
    exercises = Path(__file__).with_name("exercises.py").read_bytes()
    dates = [file.stat().st_mtime_ns for file in compiled_sources(PACKAGE)]
    return folder / f"complete-{part}-{hashlib.sha256(f'{_processor()} {dates}'.encode() + exercises).hexdigest()[:12]}"


def _processor() -> str:
    """A text that differs between kinds of processor, since the machines of a cluster may share one cache."""
    with contextlib.suppress(OSError), Path("/proc/cpuinfo").open(encoding="utf-8", errors="replace") as lines:
        return next((line for line in lines if line.startswith(("flags", "Features"))), platform.machine())
    return platform.machine() + platform.processor()


def _fill_cache(folder: Path, parts: Sequence[str], interrupt: threading.Event) -> None:
    """Compile into the folder. If another run is doing so, wait for that run instead."""
    from filelock import FileLock, Timeout

    with contextlib.ExitStack() as stack:
        while not interrupt.is_set():
            try:
                stack.enter_context(FileLock(folder / "compiling.lock", timeout=_POLL_SECONDS))
                break
            except Timeout:
                continue
            except (OSError, NotImplementedError):  # Without locks, two runs may both compile, which does no harm.
                break
        parts = _missing(folder, parts)
        if interrupt.is_set() or not parts:
            return
        if _compile_in_children(parts, interrupt):
            with contextlib.suppress(OSError):
                for part in parts:
                    _receipt(folder, part).touch()
        elif not interrupt.is_set():
            log.warning("Compiling into %s failed. Is the disk full? This run compiles for itself.", folder)
            _compile_here(parts, interrupt)


def _compile_in_children(parts: Sequence[str], interrupt: threading.Event) -> bool:
    """Run each part of the exercises in a process of its own, all at once. Return whether all ended well."""
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    null, children = subprocess.DEVNULL, []
    try:
        for part in parts:
            command = [sys.executable, "-P", "-m", _EXERCISES, part]
            children.append(subprocess.Popen(command, stdin=null, stdout=null, stderr=null, env=environment))
        while any(child.poll() is None for child in children) and not interrupt.wait(_POLL_SECONDS):
            pass
    except OSError:
        return False
    finally:
        for child in children:
            child.kill()
            child.wait()
    return all(child.returncode == 0 for child in children)


def _compile_here(parts: Sequence[str], interrupt: threading.Event) -> None:
    """Compile in this process. A thread does the work, so that an interrupt need not wait for it."""
    from lintegrate.methods.search.exercises import EXERCISES

    def run_exercises() -> None:
        for part in parts:
            with contextlib.suppress(OSError):  # A kernel that cannot be saved is compiled all the same.
                EXERCISES[part]()

    thread = threading.Thread(target=run_exercises, daemon=True)
    thread.start()
    while thread.is_alive() and not interrupt.is_set():
        thread.join(_POLL_SECONDS)
