"""Compilation of the hot loops."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

_compiling = event.TimingListener()
event.register("numba:compile", _compiling)


def seconds_compiling() -> float:
    """How long this process has spent compiling. It is not counted against a time limit."""
    return float(_compiling.duration) if _compiling.done else 0.0


def kernel(function: Function) -> Function:
    """Compile `function` on first use, and keep the machine code on disk where that is possible.

    Division follows IEEE rules (no ZeroDivisionError), and the GIL is released.
    """
    try:
        compiled = numba.njit(function, cache=True, nogil=True, error_model="numpy")
    except RuntimeError:  # neither the install nor the user's cache folder is writable
        compiled = numba.njit(function, nogil=True, error_model="numpy")
    return cast(Function, compiled)
