"""Compiles kernels before a time limit starts, so that the first run finds the same plan as later ones."""

from __future__ import annotations

import contextlib
import logging
import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from lintegrate.kernels import receipts
from lintegrate.kernels.folder import cache_folder
from lintegrate.process.budget import Progress, available_threads

log = logging.getLogger(__name__)

_POLL_SECONDS = 0.05
_settled: set[tuple[str, str]] = set()
"""The parts that this process has found, compiled or failed to, so that it neither looks nor warns a second time."""


def ensure_compiled(
    exercises: str,
    parts: Iterable[str],
    report: Callable[[Progress], None] | None = None,
    interrupt: threading.Event | None = None,
) -> float:
    """Compile these parts unless they are in the cache, and return the seconds that this took.

    `exercises` is the name of a module whose `EXERCISES` maps each part to a function that calls its kernels.
    With a filled cache this returns 0 at once and does not import numba. It returns early when `interrupt` is set.
    """
    missing, interrupt = _missing(exercises, parts), interrupt or threading.Event()
    if not missing or interrupt.is_set():
        return 0.0
    began = time.monotonic()
    if report:
        report(Progress("", "compiling the search"))
    if folder := cache_folder():
        log.info("Compiling the search, once after installing. This does not count towards a time limit.")
        _fill_cache(folder, exercises, missing, interrupt)
    else:
        log.warning(
            "No folder can be written to keep the compiled search, so every run compiles it first. "
            "Set NUMBA_CACHE_DIR to a folder of your own."
        )
        _compile_here(exercises, missing, interrupt)
    if not interrupt.is_set():
        _settled.update((exercises, part) for part in missing)
    return time.monotonic() - began


def _missing(exercises: str, parts: Iterable[str]) -> list[str]:
    unknown = [part for part in parts if (exercises, part) not in _settled]
    _settled.update((exercises, part) for part in unknown if receipts.is_in_cache(exercises, part))
    return [part for part in unknown if (exercises, part) not in _settled]


def _fill_cache(folder: Path, exercises: str, parts: Sequence[str], interrupt: threading.Event) -> None:
    """Compile into the folder. If another run is doing so, wait for that run first."""
    from filelock import FileLock, Timeout

    with contextlib.ExitStack() as stack:
        while not interrupt.is_set():
            try:
                stack.enter_context(FileLock(folder / f"{exercises}.lock", timeout=_POLL_SECONDS))
                break
            except Timeout:
                continue
            except (OSError, NotImplementedError):  # Without locks, two runs may both compile, which does no harm.
                break
        parts = _missing(exercises, parts)
        if interrupt.is_set() or _compile_in_children(exercises, parts, interrupt) or interrupt.is_set():
            return
        log.warning("Compiling into %s failed. Is the disk full? This run compiles for itself.", folder)
        _compile_here(exercises, parts, interrupt)


def _compile_in_children(exercises: str, parts: Sequence[str], interrupt: threading.Event) -> bool:
    """Deal the parts out to child processes. Return whether all ended well.

    There is one child more than there are cores, because parts differ in length and wait for what they share.
    """
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    null, children = subprocess.DEVNULL, []
    count = min(len(parts), available_threads() + 1)
    try:
        for first in range(count):
            command = [sys.executable, "-P", "-m", receipts.__name__, exercises, *parts[first::count]]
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


def _compile_here(exercises: str, parts: Sequence[str], interrupt: threading.Event) -> None:
    """Compile in this process. A thread does the work, so that an interrupt need not wait for it."""

    def run_exercises() -> None:
        for part in parts:
            receipts.run_exercise(exercises, part)

    thread = threading.Thread(target=run_exercises, daemon=True)
    thread.start()
    while thread.is_alive() and not interrupt.is_set():
        thread.join(_POLL_SECONDS)
