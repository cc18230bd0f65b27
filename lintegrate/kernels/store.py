"""Keeps each compiled function in a file of its own, in place of numba's cache, which trusts a damaged file."""

from __future__ import annotations

import contextlib
import hashlib
import itertools
import pickle
import secrets
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from filelock import FileLock
from numba.core import serialize
from numba.core.bytecode import FunctionIdentity
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.compiler_lock import global_compiler_lock

from lintegrate.kernels.editions import edition_of
from lintegrate.kernels.folder import cache_folder, write_whole
from lintegrate.kernels.linking import pack_bitcode, unpack_bitcode

_CHECKSUM_BYTES = hashlib.sha256().digest_size

used_kernels: set[Path] = set()
"""The files of all kernels that this process has loaded or compiled."""

# numba tells functions of one name apart by a counter. Code from several processes is linked into one kernel here,
# so each process counts from a number of its own.
FunctionIdentity._unique_ids = itertools.count(secrets.randbits(48))


class Form(NamedTuple):
    """How the result of compiling is kept."""

    suffix: str
    pack: Callable[[Any], tuple[Any, ...]]
    unpack: Callable[..., Any]


MACHINE_CODE = Form("kernel", CompileResult._reduce, CompileResult._rebuild)
BITCODE = Form("inner", pack_bitcode, unpack_bitcode)


def keep_on_disk(dispatcher: Any, form: Form) -> Any:
    """Let one of numba's functions load its code from the cache, and save it there."""
    if hasattr(dispatcher, "py_func"):  # With NUMBA_DISABLE_JIT it is a plain function.
        dispatcher._cache = store = _Store(dispatcher, form)
        dispatcher.compile = store.one_process_at_a_time(dispatcher.compile)
    return dispatcher


class _Store(NullCache):
    """numba calls `load_overload` before it compiles the function for some types, and `save_overload` afterwards."""

    def __init__(self, dispatcher: Any, form: Form) -> None:
        self._dispatcher, self._form = dispatcher, form
        self._claims = contextlib.ExitStack()

    def one_process_at_a_time(self, compile_for: Callable[[Any], Any]) -> Callable[[Any], Any]:
        """numba's step that loads or compiles. However it ends, it frees the lock that `load_overload` may take."""

        def compile_and_free(argument_types: Any) -> Any:
            with global_compiler_lock, self._claims:
                return compile_for(argument_types)

        return compile_and_free

    def load_overload(self, argument_types: Any, context: Any) -> Any:
        """If another process is compiling this function just now, wait for it and load its result."""
        if (file := self._file(argument_types)) is None:
            return None
        if (content := _checked_content(file)) is None:
            with contextlib.suppress(OSError, NotImplementedError):  # Without locks both compile, which does no harm.
                self._claims.enter_context(FileLock(file.with_suffix(".lock"), is_singleton=True))
            if (content := _checked_content(file)) is None:
                return None
        context.refresh()
        return self._form.unpack(context, *pickle.loads(content))

    def save_overload(self, argument_types: Any, compiled: Any) -> None:
        file = self._file(argument_types)
        if file and not compiled.library.has_dynamic_globals:  # Such code holds addresses of this process.
            content = serialize.dumps(self._form.pack(compiled))
            with contextlib.suppress(OSError):  # A function that cannot be saved works all the same.
                write_whole(file, hashlib.sha256(content).digest() + content)

    def _file(self, argument_types: Any) -> Path | None:
        if (folder := cache_folder()) is None:
            return None
        edition = edition_of(self._dispatcher, argument_types)
        file = folder / f"{self._dispatcher.__name__}-{edition}.{self._form.suffix}"
        if self._form is MACHINE_CODE:
            used_kernels.add(file)
        return file


def _checked_content(file: Path) -> bytes | None:
    """What follows the file's checksum. `None` if the file is missing or damaged."""
    try:
        stored = file.read_bytes()
    except OSError:
        return None
    checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
    return content if hashlib.sha256(content).digest() == checksum else None
