"""A receipt says that the cache holds all kernels of one part. Reading it does not load numba.

It lists the sources and the kernels that the part's exercise used, each with a digest. If one of them has changed or is
damaged, the exercise runs again, and compiles only the kernels that the cache then lacks.
`python -m` this module with the name of an exercises module and of some parts runs those and writes their receipts.
"""

from __future__ import annotations

import gc
import importlib
import json
import os
import sys
from pathlib import Path

from lintegrate.kernels.folder import PACKAGE, cache_folder, digest_of, write_whole


def is_in_cache(exercises: str, part: str) -> bool:
    """Whether this part has a receipt, and every file on it is unchanged."""
    if (folder := cache_folder()) is None:
        return False
    try:
        digests = json.loads(_receipt(folder, exercises, part).read_bytes())
        return all(digest_of((folder / file).read_bytes()) == digest for file, digest in digests.items())
    except (OSError, ValueError, AttributeError):
        return False


def run_exercise(exercises: str, part: str) -> None:
    """Make numba compile or load the kernels of one part."""
    importlib.import_module(exercises).EXERCISES[part]()


def _write_receipt(folder: Path, exercises: str, part: str) -> None:
    """List what this process has used. It fails if a kernel could not be saved."""
    from lintegrate.kernels.store import used_kernels

    modules = [module for name, module in sys.modules.items() if name.startswith("lintegrate.") or name == exercises]
    files = [*(module.__file__ for module in modules if module.__file__), *(file.name for file in used_kernels)]
    digests = {file: digest_of((folder / file).read_bytes()) for file in files}
    write_whole(_receipt(folder, exercises, part), json.dumps(digests).encode())


def _receipt(folder: Path, exercises: str, part: str) -> Path:
    """Installations that share a cache share their kernels, but each has sources and so receipts of its own."""
    return folder / f"{exercises}-{part}-{digest_of(bytes(PACKAGE))}.json"


def _main(exercises: str, *parts: str) -> None:
    gc.disable()  # numba keeps most of what it makes, so looking for garbage would only cost time.
    for part in parts:
        run_exercise(exercises, part)
        _write_receipt(cache_folder() or sys.exit("No folder can be written."), exercises, part)
    os._exit(0)  # Nor is it worth freeing.


if __name__ == "__main__":
    _main(*sys.argv[1:])
