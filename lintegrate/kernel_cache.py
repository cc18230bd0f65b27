"""Where the compiled kernels are kept between runs. This file does not import numba, so asking is quick."""

from __future__ import annotations

import contextlib
import hashlib
import os
import stat
import sys
import tempfile
from collections.abc import Iterator
from functools import cache
from importlib.metadata import version
from pathlib import Path

PACKAGE = Path(__file__).parent


def compiled_sources(package: Path) -> list[Path]:
    """The files that hold compiled code, wherever they lie in the package, and the file that says how to compile."""
    files = sorted(package.rglob("*.py"))
    return [file for file in files if file.name == "jit.py" or _has_compiled_code(file.read_bytes())]


def _has_compiled_code(source: bytes) -> bool:
    return any(b"\n@" + mark in b"\n" + source for mark in (b"kernel", b"inner", b"inlined", b"intrinsic"))


def edition_of(package: Path) -> str:
    """A digest of the compiled code and of the versions of numba and Python.

    numba alone would miss a change in a function that a kernel calls, so each edition gets a folder of its own.
    """
    versions = f"{version('numba')} {sys.implementation.cache_tag} {package}".encode(errors="replace")
    sources = (file.read_bytes() for file in compiled_sources(package))
    return hashlib.sha256(b"".join([versions, *sources])).hexdigest()[:12]


@cache
def cache_folder() -> Path | None:
    """The folder for this edition's kernels, in the first place that can be written. `None` if there is none."""
    name = f"kernels-{edition_of(PACKAGE)}"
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
