"""Keeps each compiled kernel in a file of its own, in place of numba's cache, which trusts a damaged file."""

from __future__ import annotations

import contextlib
import hashlib
import pickle
from pathlib import Path
from typing import Any

from numba.core import serialize
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult

from lintegrate.kernels.editions import edition_of
from lintegrate.kernels.folder import cache_folder, write_whole

_CHECKSUM_BYTES = hashlib.sha256().digest_size

used_files: set[Path] = set()
"""The files of all kernels that this process has loaded or compiled."""


def keep_on_disk(dispatcher: Any) -> Any:
    """Let one of numba's functions load its machine code from the cache, and save it there."""
    dispatcher._cache = _Store(dispatcher)
    return dispatcher


class _Store(NullCache):
    """numba calls `load_overload` before it compiles the function for some types, and `save_overload` afterwards."""

    def __init__(self, dispatcher: Any) -> None:
        self._dispatcher = dispatcher

    def load_overload(self, argument_types: Any, context: Any) -> Any:
        file = self._file(argument_types)
        if file is None or (content := _checked_content(file)) is None:
            return None
        context.refresh()
        return CompileResult._rebuild(context, *pickle.loads(content))

    def save_overload(self, argument_types: Any, compiled: Any) -> None:
        file = self._file(argument_types)
        if file and not compiled.library.has_dynamic_globals:  # Such code holds addresses of this process.
            content = serialize.dumps(compiled._reduce())
            with contextlib.suppress(OSError):  # A kernel that cannot be saved works all the same.
                write_whole(file, hashlib.sha256(content).digest() + content)

    def _file(self, argument_types: Any) -> Path | None:
        if (folder := cache_folder()) is None:
            return None
        file = folder / f"{self._dispatcher.__name__}-{edition_of(self._dispatcher, argument_types)}.kernel"
        used_files.add(file)
        return file


def _checked_content(file: Path) -> bytes | None:
    """What follows the file's checksum. `None` if the file is missing or damaged."""
    try:
        stored = file.read_bytes()
    except OSError:
        return None
    checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
    return content if hashlib.sha256(content).digest() == checksum else None
