"""Runs a solver as a process that is stopped on time, whatever it is doing."""

from __future__ import annotations

import contextlib
import logging
import os
import subprocess
import sys
import threading
from collections.abc import Callable, Sequence
from pathlib import Path

CAN_INTERRUPT = os.name == "posix"
"""Whether a process can be asked to stop. On Windows every signal that we could send kills it outright."""

_POLL_SECONDS = 0.05
_LEAST_GRACE_SECONDS = 0.2
_logger = logging.getLogger(__name__)


def supervise(
    command: Sequence[str],
    on_line: Callable[[str], None],
    seconds_left: Callable[[], float],
    notice: float = 0.0,
    grace: float = 0.0,
) -> bool:
    """Pass on the command's output line by line, and return whether it ended well without being stopped.

    The command is interrupted `notice` seconds before its time is up, and killed `grace` seconds after that time.
    Unless `CAN_INTERRUPT`, it must stop by a time limit of its own if it is to save anything.
    """
    guarded = [sys.executable, "-I", "-S", str(Path(__file__).with_name("guard.py")), *command]
    ours, theirs = _open_output()
    try:
        run = subprocess.Popen(guarded, 0, stdin=subprocess.PIPE, stdout=theirs, stderr=theirs, start_new_session=True)
    finally:
        os.close(theirs)
    with run:
        assert run.stdin is not None
        reader = threading.Thread(target=_read, args=(ours, on_line))
        reader.start()
        try:
            while reader.is_alive() and seconds_left() > notice:
                reader.join(_POLL_SECONDS)
            if not reader.is_alive():
                if run.wait():
                    _logger.warning("The solver broke off with exit status %d. Did the memory run out?", run.returncode)
                return not run.returncode
            if CAN_INTERRUPT:
                with contextlib.suppress(OSError):
                    run.stdin.write(b"\n")
            reader.join(notice + max(grace, _LEAST_GRACE_SECONDS))
            return False
        finally:
            run.stdin.close()
            reader.join()


def _open_output() -> tuple[int, int]:
    """A terminal where there is one to be had, since CBC holds its output back on a pipe."""
    try:
        return os.openpty()
    except (AttributeError, OSError):
        return os.pipe()


def _read(descriptor: int, on_line: Callable[[str], None]) -> None:
    with os.fdopen(descriptor, errors="replace") as output, contextlib.suppress(OSError):  # a terminal ends so
        for line in output:
            on_line(line)
