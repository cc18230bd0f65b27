"""The edition of a kernel: a digest of everything that numba turns into its machine code.

numba's own cache looks only at the kernel's file. It would miss a change in a function that the kernel calls, and in a
constant of another module, whose value is frozen into the code. It would also compile again for a new comment.
"""

from __future__ import annotations

import inspect
import sys
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from lintegrate.kernels.folder import digest_of


def edition_of(dispatcher: Any, argument_types: Any) -> str:
    """A digest of a compiled function for these arguments, with all functions and constants that it reaches."""
    facts = [repr(argument_types), *_field_names(argument_types), *_facts(dispatcher, set())]
    return digest_of("\n".join(facts).encode())


def _field_names(numba_types: Any) -> Iterator[str]:
    """Compiled code finds the fields of a named tuple by their place, which the name of its type does not show."""
    for numba_type in numba_types:
        yield repr(getattr(numba_type, "fields", ""))
        yield from _field_names(getattr(numba_type, "types", ()))


def _facts(value: Any, seen: set[FunctionType]) -> Iterator[str]:
    """Texts that describe a value which compiled code uses. They are the same in every process."""
    if hasattr(value, "py_func"):
        yield from _facts(sorted(value.targetoptions.items()), seen)
        yield from _function_facts(value.py_func, seen)
    elif isinstance(value, CodeType):
        yield repr((value.co_code, value.co_names, value.co_varnames))
        yield from _facts(value.co_consts, seen)
    elif isinstance(value, tuple | list | set | frozenset):
        yield repr((len(value), getattr(value, "_fields", ())))
        for item in value if isinstance(value, tuple | list) else sorted(value, key=repr):
            yield from _facts(item, seen)
    elif isinstance(value, np.ndarray):
        yield repr((value.dtype, value.shape, value.tobytes()))
    elif isinstance(value, type):
        yield repr((value, getattr(value, "_fields", ()), getattr(value, "_field_defaults", {})))
    elif isinstance(value, ModuleType):
        yield value.__name__
    elif callable(value):  # An intrinsic writes LLVM's code with the help of anything in its file.
        file = getattr(sys.modules.get(getattr(value, "__module__", "")), "__file__", None)
        yield getattr(value, "__name__", "") + (digest_of(Path(file).read_bytes()) if file else "")
    else:
        yield repr(value)


def _function_facts(function: FunctionType, seen: set[FunctionType]) -> Iterator[str]:
    yield f"{function.__module__}.{function.__qualname__}"
    if function in seen:
        return
    seen.add(function)
    code = function.__code__
    constants = tuple(None if constant is function.__doc__ else constant for constant in code.co_consts)
    enclosed = [cell.cell_contents for cell in function.__closure__ or ()]
    names = sorted(set(_names(code)))
    read = [function.__globals__[name] for name in names if name in function.__globals__]
    attributes = [vars(module)[name] for module in filter(_is_ours, read) for name in names if name in vars(module)]
    yield from _facts([code.replace(co_consts=constants), function.__defaults__, enclosed, read, attributes], seen)


def _names(code: CodeType) -> Iterator[str]:
    """The global names and the attributes that the code reads, also in the functions that it defines."""
    yield from code.co_names
    for inner_code in filter(inspect.iscode, code.co_consts):
        yield from _names(inner_code)


def _is_ours(value: Any) -> bool:
    return isinstance(value, ModuleType) and value.__name__.startswith("lintegrate.")
