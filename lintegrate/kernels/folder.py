"""Where the compiled kernels are kept between runs. This file does not import numba, so asking is quick."""

from __future__ import annotations

import contextlib
import hashlib
import os
import stat
import sys
import tempfile
import uuid
from collections.abc import Iterator
from functools import cache
from importlib.metadata import version
from pathlib import Path

PACKAGE = Path(__file__).parents[1]

_SETTINGS_OF_MACHINE_CODE = ("CPU_NAME", "CPU_FEATURES", "ENABLE_AVX", "OPT", "BOUNDSCHECK", "DISABLE_JIT")
"""Each is a variable of the environment, after `NUMBA_`."""


def compiler_digest() -> str:
    """A text that differs between kinds of processor, and between versions and settings of the compiler.

    The machines of a cluster may share one home folder, and each kind of them needs machine code of its own.
    """
    from llvmlite import binding

    processor = [binding.get_process_triple(), binding.get_host_cpu_name()]
    with contextlib.suppress(RuntimeError):  # LLVM cannot tell the features on every system.
        processor.append(binding.get_host_cpu_features().flatten())
    versions = [version("numba"), version("llvmlite"), version("numpy"), sys.implementation.cache_tag]
    settings = [os.environ.get(f"NUMBA_{name}") for name in _SETTINGS_OF_MACHINE_CODE]
    return digest_of(repr([processor, versions, settings]).encode())


def digest_of(content: bytes) -> str:
    """A short text that changes whenever the content does."""
    return hashlib.sha256(content).hexdigest()[:16]


def write_whole(file: Path, content: bytes) -> None:
    """Write a file of the cache so that a run beside this one finds either all of it or nothing."""
    draft = file.with_name(f"{file.name}.{uuid.uuid4().hex[:8]}")
    try:
        draft.write_bytes(content)
        draft.replace(file)
    finally:
        draft.unlink(missing_ok=True)


@cache
def cache_folder() -> Path | None:
    """The folder for this processor's kernels, in the first place that can be written. `None` if there is none."""
    name = f"kernels-{compiler_digest()}"
    for place in _places():
        with contextlib.suppress(OSError):
            (place / name).mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=place / name).close()
            return place / name
    return None


def _places() -> Iterator[Path]:
    """The user's choice, the installation, the user's cache folder, and last the temporary folder."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen).absolute()
    yield PACKAGE / "__pycache__"
    with contextlib.suppress(RuntimeError):  # The user may have no home folder.
        own = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or Path.home() / ".cache"
        yield Path(own).absolute() / "lintegrate"
    with contextlib.suppress(OSError):
        if private := private_folder(Path(tempfile.gettempdir())):
            yield private


def private_folder(shared: Path) -> Path | None:
    """A folder inside `shared` that only this user can write. `None` if its name is taken by anything else.

    Kernels are machine code, so we must never load them from a place that another user could have filled.
    """
    if not hasattr(os, "getuid"):  # On Windows each user has a temporary folder of their own.
        return shared / "lintegrate"
    folder = shared / f"lintegrate-{os.getuid()}"
    with contextlib.suppress(FileExistsError):
        folder.mkdir(mode=0o700)
    found, around = folder.lstat(), shared.stat()
    is_private = stat.S_ISDIR(found.st_mode) and found.st_uid == os.getuid() and not found.st_mode & 0o077
    others_can_replace = around.st_mode & 0o022 and not around.st_mode & stat.S_ISVTX
    return folder if is_private and not others_can_replace else None
