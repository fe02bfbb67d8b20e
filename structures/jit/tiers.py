"""The choice, at each call of a kernel, between interpreting it and running machine code.

A call that runs out of time is undone and made again in compiled code. Both tiers give the same
bits, so nothing above a kernel can tell which ran.
"""

import math
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property, partial, update_wrapper
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar, cast

from relopt.structures.errors import InputError
from relopt.structures.jit import cache
from relopt.structures.jit.clock import off_the_clock
from relopt.structures.jit.interrupts import interrupts_deferred

if TYPE_CHECKING:
    from relopt.structures.jit.compiler import Dispatcher

Function = TypeVar("Function", bound=Callable[..., Any])

AUTO, INTERPRETED, COMPILED = TIERS = "auto", "interpreted", "compiled"

# How long to interpret, in processor seconds. Compiling a kernel takes from 0.3 to 5.
PROCESS_SECONDS = 1.5  # all kernels together, until one is compiled
CHART_SECONDS = 8.0  # the same for charts, which ask a small question again and again
KERNEL_SECONDS = 0.1  # each kernel after that, so that one with little to do is never compiled
CACHED_SECONDS = 0.1  # all together if their code is on disk: less than importing numba takes
# Only a large problem makes one call last an eighth of the time that compiling would.
CALL_SECONDS_PER_BYTE = 2.5e-5  # of the bytecode of the kernel and of those that it calls

KERNELS: list["Kernel"] = []
on_compiling: list[Callable[[], None]] = []  # each is called before any kernel is compiled


def kernel(function: Function) -> Function:
    """Make a hot loop of a module-level function over numbers, arrays and tuples of them.

    It takes its arguments by position, and changes nothing but the arrays among them.
    """
    return cast(Function, Kernel(function))


def chosen_tier() -> str:
    if os.environ.get("NUMBA_DISABLE_JIT", "0") not in ("", "0"):
        return INTERPRETED
    tier = os.environ.get("RELOPT_KERNELS") or AUTO
    if tier not in TIERS:
        raise InputError(f"RELOPT_KERNELS is {tier!r}. Unset it, or use {', '.join(TIERS)}.")
    return tier


@contextmanager
def using_tier(tier: str) -> Iterator[None]:
    """Run every kernel in `tier`, in this process and in those that it starts."""

    def choose(tier: str) -> None:
        os.environ["RELOPT_KERNELS"] = tier
        for each in KERNELS:
            each.route_to(each.chooser)

    before = os.environ.get("RELOPT_KERNELS", "")
    choose(tier)
    try:
        yield
    finally:
        choose(before)


@dataclass
class _Budget:
    allowed: float = PROCESS_SECONDS
    spent: float = 0.0
    has_compiled: bool = False


_budget = _Budget()


@contextmanager
def drawing_charts() -> Iterator[None]:
    """Interpret for longer, since the work that is left is known to be small."""
    _budget.allowed = CHART_SECONDS
    try:
        yield
    finally:
        _budget.allowed = PROCESS_SECONDS


def _announce() -> None:
    _budget.has_compiled = True
    for listener in on_compiling:
        listener()


def _holds_reals(value: Any) -> bool:
    if isinstance(value, tuple):
        return any(map(_holds_reals, value))
    return hasattr(value, "dtype") and value.dtype.kind in "fc"


class Kernel(partial[Any]):
    """A `partial`, because that forwards a call to machine code without entering Python."""

    def __init__(self, function: Any) -> None:
        update_wrapper(self, function)
        self.py_func = function
        # Read now, since the file may be replaced while the process lives.
        self.source = cache.source_of(Path(function.__code__.co_filename))
        self.seconds_interpreted = 0.0
        self._busy_call: tuple[Any, ...] | None = None
        self.chooser = self._choose_and_call  # kept alive, since it reroutes while it runs
        self.route_to(self.chooser)
        KERNELS.append(self)

    def route_to(self, target: Callable[..., Any]) -> None:
        self.__setstate__((target, (), {}, self.__dict__))  # type: ignore[attr-defined]

    def __repr__(self) -> str:
        return f"<kernel {self.py_func.__module__}.{self.py_func.__name__}>"

    @cached_property
    def _prefix(self) -> str:
        module = self.py_func.__module__.rpartition(".")[2]
        return f"{module}.{self.py_func.__name__}-{cache.fingerprint(self.py_func)}-"

    @cached_property
    def _was_cached(self) -> bool:
        return cache.has_any(self._prefix)

    @cached_property
    def dispatcher(self) -> "Dispatcher":
        with interrupts_deferred():
            from relopt.structures.jit.compiler import Dispatcher

            return Dispatcher(self.py_func, self._prefix, _announce)

    @property
    def _numba_type_(self) -> Any:
        from relopt.structures.jit.compiler import callee_type

        return callee_type(self.py_func)

    @cached_property
    def _call_seconds(self) -> float:
        reached, pending = set(), [self.py_func]
        while pending:
            reached.add(function := pending.pop())
            used = cache.globals_used(function).values()
            pending += {each.py_func for each in used if isinstance(each, Kernel)} - reached
        size = sum(len(function.__code__.co_code) for function in reached)
        return max(CALL_SECONDS_PER_BYTE * size, KERNEL_SECONDS)

    def _choose_and_call(self, *arguments: Any) -> Any:
        tier = chosen_tier()
        if tier == INTERPRETED:  # on the clock, or a search would all but never reach its limit
            return self._interpret(arguments, math.inf)
        with off_the_clock():
            for seconds in self._allowances(arguments) if tier == AUTO else ():
                try:
                    return self._interpret(arguments, seconds)
                except IndexError:  # compiled code would read or write outside the array
                    raise
                except Exception:  # out of time, or something that only numba can do
                    pass
            self._compile(arguments)
            # A busy kernel may not be called again, and would then be slow in every later run.
            for other in KERNELS if tier == AUTO and _budget.has_compiled else ():
                if (busy_call := other._busy_call) is not None:
                    other._compile(busy_call)
        return self.dispatcher(*arguments)

    def is_saved(self) -> bool:
        """Whether all the code that this process has for the kernel is on disk too."""
        dispatcher = self.dispatcher
        return all(cache.read(dispatcher.file_name(each)) for each in dispatcher.overloads)

    def _allowances(self, arguments: tuple[Any, ...]) -> Iterator[float]:
        """The seconds for each attempt at interpreting a call, until compiled code is better."""
        if self._was_cached:
            if "numba" not in sys.modules and (left := CACHED_SECONDS - _budget.spent) > 0:
                yield left
            if self.dispatcher.load(self.dispatcher.signature_of(arguments)):
                return
        left = KERNEL_SECONDS - self.seconds_interpreted
        # One that takes no real numbers builds a structure, which for a small system takes no time.
        if not _budget.has_compiled and any(map(_holds_reals, arguments)):
            call_seconds = self._call_seconds * _budget.allowed / PROCESS_SECONDS
            left = max(left, min(_budget.allowed - _budget.spent, call_seconds))
        if left > 0:
            yield left

    def _interpret(self, arguments: tuple[Any, ...], seconds: float) -> Any:
        from relopt.structures.jit import interpreter

        function, began = interpreter.translated(self), time.thread_time()
        try:
            return interpreter.run(function, arguments, seconds)
        finally:
            taken = time.thread_time() - began
            _budget.spent += taken
            self.seconds_interpreted += taken
            if self.seconds_interpreted > KERNEL_SECONDS:
                self._busy_call = arguments

    def _compile(self, arguments: tuple[Any, ...]) -> None:
        self.dispatcher.compile(self.dispatcher.signature_of(arguments))
        self._busy_call = None
        self.route_to(self.dispatcher)
