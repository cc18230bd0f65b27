"""How numba compiles the inner loops.

They allocate nothing, so they do without numba's reference counting, which would cost more than a small move does.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

from lintegrate.kernels.linking import BitcodeCompiler
from lintegrate.kernels.store import BITCODE, MACHINE_CODE, keep_on_disk

Function = TypeVar("Function", bound=Callable[..., Any])

NONE, ZERO, ONE = (cast(int, np.int64(number)) for number in (-1, 0, 1))
NO, YES = cast(bool, np.False_), cast(bool, np.True_)
"""numba compiles a function once more for each plain constant that it is called with, but not for these."""


def known_options(options: dict[str, Any]) -> dict[str, Any]:
    """Those of the options that this version of numba lists. If it lists none where we look, none are used."""
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return {}
    return {name: value for name, value in options.items() if hasattr(CPUTargetOptions, name)}


_FAST_MATH = {"reassoc", "contract", "arcp", "afn", "nsz"}
"""LLVM may reorder arithmetic. It may not assume that all numbers are finite, because kernels compare with infinity."""

# The options that pass through `known_options` are internal to numba. They only save time, so we can do without.
_KERNEL_OPTIONS: dict[str, Any] = {"nogil": True, "fastmath": _FAST_MATH, "error_model": "numpy"}
_KERNEL_OPTIONS |= known_options({"no_cfunc_wrapper": True, "_nrt": False})
_INNER_OPTIONS: dict[str, Any] = _KERNEL_OPTIONS | {"pipeline_class": BitcodeCompiler}
_INNER_OPTIONS |= known_options({"no_cpython_wrapper": True})


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It is kept on disk if there is a place for it.

    Every kernel must be called in an `exercises.py`, so that it is compiled before a time limit starts.
    """
    return cast(Function, keep_on_disk(numba.njit(**_KERNEL_OPTIONS)(function), MACHINE_CODE))


def inner(function: Function) -> Function:
    """Compile a function that only compiled code calls."""
    return cast(Function, keep_on_disk(numba.njit(**_INNER_OPTIONS)(function), BITCODE))


def inlined(function: Function) -> Function:
    """Compile a function into each of its callers. This is for the innermost loops, where a call would cost most."""
    return cast(Function, numba.njit(inline="always", **_INNER_OPTIONS)(function))
