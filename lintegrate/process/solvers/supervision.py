"""Runs a solver as a process that is stopped on time, whatever it is doing."""

from __future__ import annotations

import contextlib
import subprocess
import sys
import threading
from collections.abc import Callable, Sequence
from pathlib import Path

_POLL_SECONDS = 0.05
_GRACE_SECONDS = 1.0


def supervise(command: Sequence[str], on_line: Callable[[str], None], should_stop: Callable[[], bool]) -> bool:
    """Pass on the command's output line by line, and return whether it ended well without being stopped.

    Once `should_stop` holds, the command is interrupted and has a second to save its result; then it is killed.
    """
    guarded = [sys.executable, "-I", "-S", str(Path(__file__).with_name("guard.py")), *command]
    pipe = subprocess.PIPE
    with subprocess.Popen(guarded, 0, stdin=pipe, stdout=pipe, stderr=subprocess.STDOUT, start_new_session=True) as run:
        assert run.stdin is not None
        reader = threading.Thread(target=_read, args=(run, on_line))
        reader.start()
        try:
            while reader.is_alive() and not should_stop():
                reader.join(_POLL_SECONDS)
            if not reader.is_alive():
                return run.wait() == 0
            with contextlib.suppress(OSError):
                run.stdin.write(b"\n")
            reader.join(_GRACE_SECONDS)
            return False
        finally:
            run.stdin.close()
            reader.join()


def _read(run: subprocess.Popen[bytes], on_line: Callable[[str], None]) -> None:
    for line in run.stdout or ():
        on_line(line.decode(errors="replace"))
