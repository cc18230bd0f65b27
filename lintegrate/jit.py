"""How the inner loops are compiled.

They allocate nothing, so they do without numba's reference counting, which would cost more than a small move does.
"""

from __future__ import annotations

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import __version__, njit

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "fastmath": True,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "_nrt": False,
}


def edition_of(package: Path) -> str:
    """A digest of numba's version and of every file in the package that holds compiled code, wherever it lies."""
    sources = (path.read_bytes() for path in sorted(package.rglob("*.py")))
    compiled = [source for source in sources if b"@inner" in source or b"@kernel" in source]
    return hashlib.sha256(b"".join([__version__.encode(), *compiled])).hexdigest()[:12]


EDITION = edition_of(Path(__file__).parent)
"""Part of each cached kernel's name. numba itself would miss a change in a function that the kernel calls."""


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It is kept on disk if there is a place for it."""
    function.__qualname__ += f"_{EDITION}"
    try:
        return cast(Function, njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:
        return cast(Function, njit(**_OPTIONS)(function))


def inner(function: Function) -> Function:
    """Compile a function that only compiled code calls."""
    return cast(Function, njit(**_OPTIONS | {"no_cpython_wrapper": True})(function))
