"""numba types that hold one number for each of several parameter sets, in the processor's vector registers.

A kernel written with them reads like scalar code. Left to itself, the compiler does not vectorise
recurrences along the store's layers across the batch. An array's type decides the precision.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from heliofit.physics.compiled import LANES, SINGLE_LANES


class _Lanes(types.Type):
    def __init__(self, bits: int) -> None:
        self.bits = bits
        super().__init__(name=f"Lanes{bits}")

    @property
    def vector(self) -> Any:
        return ir.VectorType(
            *((ir.DoubleType(), LANES) if self.bits == 64 else (ir.FloatType(), SINGLE_LANES))
        )


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, front: Any) -> None:
        super().__init__(manager, front, front.vector)


def _lanes_among(*kinds: Any) -> Any:
    return next((kind for kind in kinds if isinstance(kind, _Lanes)), None)


def _vectors(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    """The arguments as vectors; a scalar is repeated in every lane."""
    lanes, vectors = signature.return_type, []
    for kind, value in zip(signature.args, arguments, strict=True):
        if kind != lanes:
            scalar = context.cast(builder, value, kind, types.float64 if lanes.bits == 64 else types.float32)
            first = builder.insert_element(lanes.vector(ir.Undefined), scalar, ir.IntType(32)(0))
            value = builder.shuffle_vector(
                first, first, ir.VectorType(ir.IntType(32), lanes.vector.count)(None)
            )
        vectors.append(value)
    return vectors


def _binary(emit: Callable[[Any, Any, Any], Any]) -> Any:
    def typed(_: Any, a: Any, b: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return emit(builder, *_vectors(context, builder, signature, arguments))

        return _lanes_among(a, b)(a, b), generate

    return intrinsic(typed)


def _offer(symbols: tuple[Any, ...], instruction: str) -> None:
    apply = _binary(lambda builder, a, b: getattr(builder, instruction)(a, b, flags=("contract",)))
    for symbol in symbols:
        overload(symbol)(lambda a, b: (lambda a, b: apply(a, b)) if _lanes_among(a, b) else None)


_offer((operator.add, operator.iadd), "fadd")
_offer((operator.sub, operator.isub), "fsub")
_offer((operator.mul, operator.imul), "fmul")
_offer((operator.truediv,), "fdiv")

lesser = _binary(lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
greater = _binary(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
# 1 in the lanes where a > b, and 0 in the others.
exceeds = _binary(lambda builder, a, b: builder.uitofp(builder.fcmp_ordered(">", a, b), a.type))


@intrinsic
def any_positive(_: Any, a: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        mask = ir.IntType(a.vector.count)
        bits = builder.bitcast(builder.fcmp_ordered(">", arguments[0], a.vector(None)), mask)
        return builder.icmp_unsigned("!=", bits, mask(0))

    return types.boolean(a), generate


def _row_pointer(context: Any, builder: Any, kind: Any, array: Any, row: Any) -> Any:
    assert (kind.ndim, kind.layout) == (2, "C")
    vector = _Lanes(kind.dtype.bitwidth).vector
    data = cgutils.create_struct_proxy(kind)(context, builder, array).data
    return builder.gep(builder.bitcast(data, vector.as_pointer()), [row], source_etype=vector)


@intrinsic
def load(_: Any, array: Any, row: Any) -> Any:
    """A row of an array of shape (rows, lanes). The index is not checked, and must not be negative."""
    lanes = _Lanes(array.dtype.bitwidth)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_row_pointer(context, builder, array, *arguments), align=4, typ=lanes.vector)

    return lanes(array, types.intp), generate


@intrinsic
def store(_: Any, array: Any, row: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _row_pointer(context, builder, array, *arguments[:2]), align=4)
        return context.get_dummy_value()

    return types.none(array, types.intp, _Lanes(array.dtype.bitwidth)), generate
