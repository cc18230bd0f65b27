"""Functions that only compiled code calls end as LLVM's bitcode, which is linked into the kernels that call them.

numba would optimise each such function and make machine code of it, and do both again within each caller. Only the
kernel's machine code ever runs, so leaving out the rest saves much of the time.
"""

from __future__ import annotations

from typing import Any

from llvmlite import binding
from numba._dynfunc import make_function
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, compile_result
from numba.core.environment import Environment


class _Bitcode(JITCodeLibrary):
    """The code of one function and of all that it calls, without the steps that lead to machine code."""

    def _optimize_final_module(self) -> None:
        """The kernel is optimised as a whole."""

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True


class BitcodeCompiler(Compiler):
    """numba's compiler, stopping at bitcode."""

    def compile_extra(self, function: Any) -> Any:
        """Compile the function for the types that this compiler was made for."""
        context = self.state.targetctx
        self.state.library, self.state.flags.no_compile = _Bitcode(context.codegen(), function.__qualname__), True
        compiled = super().compile_extra(function)
        context.insert_user_function(handle := _handle(compiled.fndesc), compiled.fndesc, [compiled.library])
        return compiled._replace(entry_point=handle)


def pack_bitcode(compiled: Any) -> tuple[Any, ...]:
    """What must be kept of a result of `BitcodeCompiler`."""
    description = compiled.fndesc
    description.typemap = description.calltypes = None  # They are large, and nothing reads them any more.
    return compiled.library._get_module_for_linking().as_bitcode(), description, compiled.signature


def unpack_bitcode(context: Any, bitcode: bytes, description: Any, signature: Any) -> Any:
    """The result that `pack_bitcode` was given."""
    library = _Bitcode(context.codegen(), description.qualname)
    library._final_module = binding.parse_bitcode(bitcode)
    library._finalize_final_module()
    return compile_result(
        typing_context=context.typing_context,
        target_context=context,
        entry_point=_handle(description),
        library=library,
        fndesc=description,
        signature=signature,
        objectmode=False,
    )


def _handle(description: Any) -> Any:
    """The object by which numba looks a function up. Python cannot call it."""
    environment = Environment.from_fndesc(description)
    return make_function(description.lookup_module(), description.qualname, "", 0, environment, ())
