"""Kernels run by Python, with the arithmetic of compiled code.

A kernel's syntax tree is rewritten, so that the two tiers give the same bits:

- Arrays are memoryviews. They check bounds, are several times quicker to index than NumPy's arrays,
  and give Python numbers, as numba widens what it reads to 64 bits.
- In a kernel that shifts bits, as every hash does, integers wrap at 64 bits. No other may overflow.
- Division and `math` give infinity or NaN, as IEEE 754 says, where Python would raise.
- A whole power is found by repeated squaring.

Every loop also watches the time, so that a call can be given up.
"""

import ast
import ctypes
import itertools
import math
import os
import threading
import time
from collections.abc import Callable, Iterator
from functools import cache
from types import FunctionType, SimpleNamespace
from typing import Any

import numpy as np

from relopt.structures.jit.cache import globals_used

# Under a millisecond of work, beside which reading the clock costs nothing.
_TURNS_BETWEEN_CHECKS = 512
# Arguments are copied before each call, and only large problems have more than this.
_MAX_COPIED_BYTES = 32 << 20


class TooSlow(Exception):
    """The call needs compiled code."""


_thread = threading.local()


def run(function: FunctionType, arguments: tuple[Any, ...], seconds: float) -> Any:
    """Call a `translated` kernel for at most `seconds`. If it raises, it has changed nothing.

    That holds for Ctrl-C too: a search relies on never seeing a kernel's work half done.
    """
    _thread.deadline = time.thread_time() + seconds
    arrays = [array for array in _arrays_in(arguments) if array.flags.writeable]
    if seconds < math.inf and sum(array.nbytes for array in arrays) > _MAX_COPIED_BYTES:
        raise TooSlow
    copies = [array.copy() for array in arrays]
    try:
        with np.errstate(all="ignore"):
            return _for_numpy(function(*_for_python(arguments)))
    except BaseException:
        for array, copy in zip(arrays, copies, strict=True):
            array[...] = copy
        raise


def _arrays_in(values: tuple[Any, ...]) -> Iterator[np.ndarray[Any, Any]]:
    for value in values:
        if isinstance(value, np.ndarray):
            yield value
        elif isinstance(value, tuple):
            yield from _arrays_in(value)


@cache
def translated(kernel: Any) -> FunctionType:
    """The kernel as a Python function, which calls the translations of other kernels."""
    function = kernel.py_func
    code, names = function.__code__, globals_used(function)
    for name, value in names.items():
        if hasattr(value, "py_func"):
            names[name] = translated(value)
        else:
            names[name] = _MATH if value is math else _for_python(value)
    names |= _HELPERS
    definition = _definitions(kernel.source)[code.co_firstlineno]
    tree = ast.parse("\n" * (code.co_firstlineno - 1) + definition)
    tree = ast.fix_missing_locations(_Rewriter(tree).visit(tree))
    exec(compile(tree, code.co_filename, "exec"), names)
    result: FunctionType = names[code.co_name]
    result.__defaults__ = function.__defaults__
    return result


@cache
def _definitions(source: bytes) -> dict[int, str]:
    """The text of each function of a module, by its first line."""
    lines = source.decode().split("\n")
    return {
        first: "\n".join(lines[first - 1 : node.end_lineno])
        for node in ast.parse(source).body
        if isinstance(node, ast.FunctionDef)
        for first in [node.decorator_list[0].lineno if node.decorator_list else node.lineno]
    }


def _call(helper: Callable[..., Any], *arguments: ast.expr) -> ast.Call:
    return ast.Call(ast.Name(helper.__name__, ast.Load()), list(arguments), [])


def _parsed(text: str, place: ast.AST) -> Any:
    expression = ast.parse(text, mode="eval").body
    for part in ast.walk(expression):
        ast.copy_location(part, place)
    return expression


class _Rewriter(ast.NodeTransformer):
    def __init__(self, tree: ast.AST) -> None:
        nodes = list(ast.walk(tree))
        self._wraps = any(isinstance(node, ast.LShift | ast.RShift) for node in nodes)
        self._temporaries = (ast.Name(f"_{n}", ast.Load()) for n in itertools.count())
        needs_numbers = ast.BinOp | ast.UnaryOp | ast.Compare | ast.AugAssign | ast.Slice
        self._numbers = {
            operand
            for node in nodes
            if isinstance(node, needs_numbers)
            for operand in ast.iter_child_nodes(node)
        }
        for node in nodes:
            if isinstance(node, ast.Subscript):
                self._numbers.update(_indices(node))

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        node.decorator_list, node.returns, node.args.defaults = [], None, []
        for argument in node.args.args:
            argument.annotation = None
        return self.generic_visit(node)

    def visit_Subscript(self, node: ast.Subscript) -> ast.AST:
        """A memoryview can give an element or a run of rows. NumPy does the rest."""
        self.generic_visit(node)
        indices, loads = _indices(node), isinstance(node.ctx, ast.Load)
        if any(isinstance(index, ast.Slice) for index in indices):
            if len(indices) > 1 or not loads:
                node.value = _call(_for_numpy, node.value)
                return _call(_for_python, node) if loads else node
        elif loads and len(indices) == 1 and node not in self._numbers:
            return _call(_element_or_row, node.value, node.slice)
        return node

    def visit_Call(self, node: ast.Call) -> ast.AST:
        name = ast.unparse(node.func)
        self.generic_visit(node)
        if name in ("min", "max") and len(node.args) == 2:  # as a call, it takes thrice as long
            a, b = next(self._temporaries), next(self._temporaries)
            first, second = (
                ast.NamedExpr(ast.Name(temporary.id, ast.Store()), value)
                for temporary, value in zip((a, b), node.args, strict=True)
            )
            order = ast.Gt() if name == "min" else ast.Lt()
            return ast.IfExp(ast.Compare(first, [order], [second]), b, a)
        if isinstance(node.func, ast.Attribute) and not name.startswith("math."):
            node.func.value = _call(_for_numpy, node.func.value)
            return _call(_for_python, node)
        return node

    def visit_BinOp(self, node: ast.BinOp) -> ast.expr:
        self.generic_visit(node)
        if isinstance(node.op, ast.Div | ast.Pow):
            helper = _quotient if isinstance(node.op, ast.Div) else _power
            return _call(helper, node.left, node.right)
        return _call(_wrapped, node) if self._may_wrap(node.op) else node

    def visit_AugAssign(self, node: ast.AugAssign) -> ast.AST:
        if not (isinstance(node.op, ast.Div | ast.Pow) or self._may_wrap(node.op)):
            return self.generic_visit(node)
        value = ast.BinOp(_parsed(ast.unparse(node.target), node), node.op, node.value)
        return self.generic_visit(ast.copy_location(ast.Assign([node.target], value), node))

    def _may_wrap(self, operator: ast.operator) -> bool:
        return self._wraps and isinstance(operator, ast.Add | ast.Sub | ast.Mult | ast.LShift)

    def visit_While(self, node: ast.While | ast.For) -> ast.AST:
        self.generic_visit(node)
        node.body.insert(0, ast.Expr(_parsed("next(_turns) or _check_time()", node)))
        return node

    visit_For = visit_While


def _indices(node: ast.Subscript) -> list[ast.expr]:
    return node.slice.elts if isinstance(node.slice, ast.Tuple) else [node.slice]


def _for_python(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return value if value.dtype.kind == "c" else value.data  # no memoryview reads complexes
    if isinstance(value, tuple):
        return tuple.__new__(type(value), map(_for_python, value))
    return value.item() if isinstance(value, np.generic) else value


def _for_numpy(value: Any) -> Any:
    if isinstance(value, tuple):
        return tuple.__new__(type(value), map(_for_numpy, value))
    return np.asarray(value) if isinstance(value, memoryview) else value


def _element_or_row(values: Any, index: Any) -> Any:
    try:
        return values[index]
    except NotImplementedError:
        return np.asarray(values)[index].data


def _wrapped(value: Any) -> Any:
    if type(value) is not int or -(2**63) <= value < 2**63:
        return value
    return (value + 2**63) % 2**64 - 2**63


def _quotient(a: Any, b: Any) -> Any:
    if type(a) is np.complex128 or type(b) is np.complex128:  # NumPy rounds them differently
        return complex(a) / complex(b)
    try:
        return a / b
    except ZeroDivisionError:
        if isinstance(a + b, complex):  # numba raises for these too
            raise
        return a * math.copysign(math.inf, b)


def _power(base: Any, exponent: Any) -> Any:
    if not isinstance(exponent, int):
        return _MATH.pow(base, exponent)
    result = type(base)(1)
    for bit in reversed(f"{abs(exponent):b}"):
        result, base = result * base if bit == "1" else result, base * base
    return _quotient(1.0, result) if exponent < 0 else result


def _check_time() -> None:
    if time.thread_time() > _thread.deadline:
        raise TooSlow


def _never_raising(function: Callable[..., float], ufunc: np.ufunc) -> Callable[..., float]:
    def call(*arguments: float) -> float:
        try:
            return function(*arguments)
        except (ValueError, OverflowError):
            return float(ufunc(*map(float, arguments)))

    return call


_lgamma = ctypes.CDLL("ucrtbase" if os.name == "nt" else None).lgamma  # Python has its own
_lgamma.argtypes, _lgamma.restype = [ctypes.c_double], ctypes.c_double

# Only what is known to give the bits of the C library, which compiled code calls.
_MATH = SimpleNamespace(
    **{name: getattr(math, name) for name in ("inf", "nan", "pi", "copysign", "isnan", "isinf")},
    **{
        name: _never_raising(getattr(math, name), getattr(np, name))
        for name in ("exp", "expm1", "log", "log1p", "sqrt", "pow")
    },
    lgamma=_lgamma,
)

_HELPERS: dict[str, Any] = {
    helper.__name__: helper
    for helper in (
        _for_python,
        _for_numpy,
        _element_or_row,
        _wrapped,
        _quotient,
        _power,
        _check_time,
    )
} | {"_turns": itertools.cycle(range(_TURNS_BETWEEN_CHECKS))}
