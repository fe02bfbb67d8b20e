"""What kernels use most from NumPy and Python, written straight into the calling code.

numba compiles a function of its own for each of these and each set of argument types, which is a
third of the wait for a small kernel.
"""

import operator
from collections.abc import Callable
from types import FunctionType, ModuleType
from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils
from numba.core.typing.npydecl import parse_dtype, parse_shape
from numba.extending import lower_builtin, type_callable
from numba.np.arrayobj import _empty_nd_impl, _parse_shape

from relopt.structures.jit.bits import trailing_zeros


def with_primitives(function: FunctionType) -> FunctionType:
    """A copy of `function` that sees these in place of the originals."""
    names = function.__globals__ | {"min": _MIN, "max": _MAX}
    if names.get("np") is np:
        names["np"] = _NUMPY
    return FunctionType(function.__code__, names, None, function.__defaults__)


def _primitive(typer: Callable[..., Any], lower: Callable[..., Any]) -> Callable[[], None]:
    def name() -> None:
        """Only stands for the primitive in a kernel's globals."""

    type_callable(name)(lambda _: typer)
    lower_builtin(name, types.VarArg(types.Any))(lower)
    return name


def _array_type(shape: Any, dtype: Any = None) -> Any:
    item = types.float64 if dtype is None else parse_dtype(dtype)
    return types.Array(item, parse_shape(shape), "C")


def _full_type(shape: Any, fill_value: Any, dtype: Any = None) -> Any:
    return _array_type(shape, types.DType(types.unliteral(fill_value)) if dtype is None else dtype)


def _allocator(fill: Callable[..., Any] | None) -> Callable[..., Any]:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = signature.return_type
        shape = _parse_shape(context, builder, signature.args[0], arguments[0])
        array = _empty_nd_impl(context, builder, kind, shape)
        if fill:
            value = context.cast(builder, *fill(context, signature, arguments), kind.dtype)
            with cgutils.for_range(builder, array.nitems) as loop:
                context.pack_value(
                    builder, kind.dtype, value, builder.gep(array.data, [loop.index])
                )
        return array._getvalue()

    return lower


def _constant(value: int) -> Callable[..., Any]:
    return lambda context, *_: (context.get_constant(types.int64, value), types.int64)


def _extreme(beats: Callable[[Any, Any], Any]) -> Callable[[], None]:
    def typer(a: Any, b: Any, c: Any = None) -> Any:
        from numba.core.registry import cpu_target

        kinds = [types.unliteral(kind) for kind in (a, b, c) if kind is not None]
        return cpu_target.typing_context.unify_types(*kinds)

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = signature.return_type
        best, *others = (
            context.cast(builder, value, own, kind)
            for value, own in zip(arguments, signature.args, strict=True)
        )
        compare = context.get_function(beats, types.boolean(kind, kind))
        for other in others:  # in Python's order, which decides what a NaN does
            best = builder.select(compare(builder, (other, best)), other, best)
        return best

    return _primitive(typer, lower)


_MIN, _MAX = _extreme(operator.lt), _extreme(operator.gt)
_NUMPY = ModuleType("numpy")
vars(_NUMPY).update(
    __getattr__=lambda name: getattr(np, name),
    empty=_primitive(_array_type, _allocator(None)),
    zeros=_primitive(_array_type, _allocator(_constant(0))),
    ones=_primitive(_array_type, _allocator(_constant(1))),
    full=_primitive(_full_type, _allocator(lambda _, call, values: (values[1], call.args[1]))),
)

type_callable(trailing_zeros)(lambda _: lambda bits: types.int64)
lower_builtin(trailing_zeros, types.int64)(
    lambda context, builder, _, values: builder.cttz(values[0], cgutils.false_bit)
)
