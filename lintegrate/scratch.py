"""Temporary folders that do not outlast a killed run for long: the next run clears them away."""

from __future__ import annotations

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock

_PREFIX = ".lintegrate-scratch-"
_LOCK, _CONTENT = "lock", "content"


@contextmanager
def scratch_folder(within: Path | None = None) -> Iterator[Path]:
    """A new, empty folder within this one, or in the system's temporary folder. It is removed afterwards.

    The run holds a lock beside it, which the operating system frees however the run ends.
    """
    with tempfile.TemporaryDirectory(prefix=_PREFIX, dir=within) as name, FileLock(Path(name, _LOCK)):
        (content := Path(name, _CONTENT)).mkdir()
        _clear_abandoned(Path(name))
        yield content


def _clear_abandoned(own: Path) -> None:
    """Remove this user's scratch folders whose lock is free. One without content may be about to get its lock."""
    for other in own.parent.glob(f"{_PREFIX}*"):
        with suppress(OSError):  # A lock that is held raises one too.
            if other != own and other.lstat().st_uid == own.stat().st_uid and (other / _CONTENT).is_dir():
                with FileLock(other / _LOCK, blocking=False):
                    pass
                shutil.rmtree(other)
