"""Vectors of 64 numbers that compiled code keeps in registers.

numba turns a loop over an array into vector instructions, but it checks for overlaps each time and passes every result
through memory. For rows as short as ours that costs ten times the arithmetic. These functions name LLVM's own vectors,
which it splits into whatever registers the processor has. They can only be called from compiled code.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core.cgutils import get_or_insert_function
from numba.extending import models, register_model
from numpy.typing import NDArray

LANES = 64
_CACHE_LINE = 64

intrinsic: Callable[[Callable[..., Any]], Callable[..., Any]] = extending.intrinsic
"""numba's decorator. Callers leave out the first parameter, which its own annotation does not say."""


def rows_of_lanes(count: int, dtype: type[np.generic]) -> NDArray[Any]:
    """Rows of zeros for `load` and `store`. Each begins at a cache line, so that it is read in the fewest steps."""
    size = count * LANES * np.dtype(dtype).itemsize
    memory = np.zeros(size + _CACHE_LINE, dtype=np.uint8)
    start = -memory.ctypes.data % _CACHE_LINE
    return memory[start : start + size].view(dtype).reshape(count, LANES)


class _Lanes(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(name=f"Lanes({dtype})")


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: _Lanes) -> None:
        super().__init__(manager, lanes, ir.VectorType(manager.lookup(lanes.dtype).get_value_type(), LANES))


def _row_pointer(context: Any, builder: Any, rows_type: Any, rows: Any, row: Any) -> Any:
    data = context.make_array(rows_type)(context, builder, rows).data
    first = builder.gep(data, [builder.mul(row, row.type(LANES))])
    return builder.bitcast(first, context.get_value_type(_Lanes(rows_type.dtype)).as_pointer())


def _in_every_lane(builder: Any, value: Any) -> Any:
    vector, index = ir.VectorType(value.type, LANES), ir.IntType(32)
    first = builder.insert_element(vector(ir.Undefined), value, index(0))
    return builder.shuffle_vector(first, first, ir.VectorType(index, LANES)(None))


def _lane_by_lane(operation: Callable[[Any, Any, Any], Any]) -> Any:
    def typed(typing: Any, first: Any, second: Any) -> Any:
        return first(first, first), lambda context, builder, signature, values: operation(builder, *values)

    return intrinsic(typed)


@intrinsic
def load(typing: Any, rows: Any, row: Any) -> Any:
    """`load(rows, row)` is one row of an array from `rows_of_lanes`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_row_pointer(context, builder, rows, *values), align=1)

    return _Lanes(rows.dtype)(rows, types.intp), generate


@intrinsic
def store(typing: Any, rows: Any, row: Any, lanes: Any) -> Any:
    """`store(rows, row, lanes)` overwrites one row of an array from `rows_of_lanes`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _row_pointer(context, builder, rows, *values[:2]), align=1)

    return types.void(rows, types.intp, _Lanes(rows.dtype)), generate


@intrinsic
def repeated(typing: Any, value: Any) -> Any:
    """`repeated(value)` has the value in every lane, with the value's type."""
    return _Lanes(value)(value), lambda context, builder, signature, values: _in_every_lane(builder, values[0])


@intrinsic
def plus_weighted(typing: Any, total: Any, weight: Any, lanes: Any) -> Any:
    """`plus_weighted(total, weight, lanes)` adds `weight` times whole numbers to a total of floats."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        factors = _in_every_lane(builder, values[1]), builder.sitofp(values[2], values[0].type)
        return builder.fadd(values[0], builder.fmul(*factors))

    return total(total, total.dtype, lanes), generate


@intrinsic
def summed(typing: Any, lanes: Any) -> Any:
    """`summed(lanes)` is the sum of whole numbers of less than 32 bits."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        wide = builder.sext(values[0], ir.VectorType(ir.IntType(32), LANES))
        declared = ir.FunctionType(ir.IntType(32), [wide.type])
        return builder.call(
            get_or_insert_function(builder.module, declared, f"llvm.vector.reduce.add.v{LANES}i32"), [wide]
        )

    return types.int32(lanes), generate


@intrinsic
def prefetch(typing: Any, array: Any, index: Any) -> Any:
    """`prefetch(array, index)` begins to bring an entry into the cache. The index is flat, and may lie outside."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        entry = builder.gep(context.make_array(array)(context, builder, values[0]).data, [values[1]])
        address, number = builder.bitcast(entry, ir.IntType(8).as_pointer()), ir.IntType(32)
        declared = ir.FunctionType(ir.VoidType(), [address.type, number, number, number])
        for_reading, in_every_cache, as_data = number(0), number(3), number(1)
        function = builder.module.declare_intrinsic("llvm.prefetch", fnty=declared)
        builder.call(function, [address, for_reading, in_every_cache, as_data])

    return types.void(array, types.intp), generate


# These take two vectors of whole numbers of the same type.
plus = _lane_by_lane(lambda builder, first, second: builder.add(first, second))
minus = _lane_by_lane(lambda builder, first, second: builder.sub(first, second))
lesser = _lane_by_lane(lambda builder, one, other: builder.select(builder.icmp_signed("<", one, other), one, other))
greater = _lane_by_lane(lambda builder, one, other: builder.select(builder.icmp_signed(">", one, other), one, other))
