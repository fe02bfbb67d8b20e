"""Kernels as machine code. Only this module imports numba.

numba would give every kernel a wrapper for Python, optimise it and generate its code, again for
each constant that is passed to it, and then do the same inside each caller. Here a kernel that
another calls is only lowered to LLVM's language, once, and the rest is done for the outermost.
"""

import gc
import pickle
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any

import numba
from numba import types
from numba.core import codegen, compiler, config, serialize
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher, cpu_target
from numba.core.runtime import rtsys
from numba.core.typing.templates import AbstractTemplate

from relopt.structures.jit import cache as disk
from relopt.structures.jit.clock import off_the_clock
from relopt.structures.jit.interrupts import interrupts_deferred

# Division follows IEEE rules, and the GIL is released.
_OPTIONS = {"nopython": True, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


class Dispatcher(CPUDispatcher):  # type: ignore[misc]
    """Calls a kernel from Python, with code for each set of argument types that it meets."""

    def __init__(self, function: Any, prefix: str, announce: Callable[[], None]) -> None:
        super().__init__(function, targetoptions=dict(_OPTIONS))
        self._prefix, self._announce = prefix, announce

    def signature_of(self, arguments: tuple[Any, ...]) -> tuple[Any, ...]:
        return tuple(map(numba.typeof, arguments))

    def file_name(self, signature: tuple[Any, ...]) -> str:
        processor = self.targetctx.codegen().magic_tuple()
        settings = numba.__version__, config.BOUNDSCHECK, config.OPT
        return self._prefix + disk.digest(processor, settings, *map(_described, signature))

    def load(self, signature: tuple[Any, ...]) -> bool:
        """Whether there is code for `signature`, in memory or on disk."""
        with global_compiler_lock, interrupts_deferred():
            if signature not in self.overloads and (code := disk.read(self.file_name(signature))):
                with suppress(Exception):  # whatever is wrong with it, compiling replaces it
                    rtsys.initialize(self.targetctx)
                    parts = pickle.loads(code)
                    self.add_overload(compiler.CompileResult._rebuild(self.targetctx, *parts))
            return signature in self.overloads

    def compile(self, signature: tuple[Any, ...]) -> Any:
        with off_the_clock(), global_compiler_lock, interrupts_deferred():
            if not self.load(signature):
                self._announce()
                library = _Library(self.targetctx.codegen(), self.py_func.__name__)
                library.enable_object_caching()
                with _without_collections():
                    result = _compiled(self.py_func, signature, library)
                self.add_overload(result)
                disk.write(self.file_name(signature), serialize.dumps(result._reduce()))
            return self.overloads[signature].entry_point


def _described(kind: Any) -> object:
    if isinstance(kind, types.BaseNamedTuple):
        return kind.instance_class.__module__, str(kind), kind.fields, *map(_described, kind)
    return str(kind)


def _compiled(function: Any, signature: tuple[Any, ...], library: Any) -> Any:
    from relopt.structures.jit.primitives import with_primitives  # loading needs none of it

    flags = compiler.Flags()
    cpu_target.options.parse_as_flags(flags, _OPTIONS)
    flags.no_compile = flags.no_cpython_wrapper = isinstance(library, _LinkOnlyLibrary)
    contexts = cpu_target.typing_context, cpu_target.target_context
    function = with_primitives(function)
    return compiler.compile_extra(*contexts, function, signature, None, flags, {}, library)


@contextmanager
def _without_collections() -> Iterator[None]:
    """Compiling makes so many objects that looking for garbage takes a tenth of its time."""
    was_enabled = gc.isenabled()
    try:
        gc.disable()
        yield
    finally:
        if was_enabled:
            gc.enable()


class _Library(codegen.JITCodeLibrary):  # type: ignore[misc]
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self.codegen._data_layout
        if module.name != "wrapper":  # the final pass is enough for what unpacks the arguments
            super()._optimize_functions(module)


class _LinkOnlyLibrary(codegen.JITCodeLibrary):  # type: ignore[misc]
    def _optimize_final_module(self) -> None:
        """Left to the caller, which optimises all that it links."""

    def _finalize_final_module(self) -> None:
        self._finalized = True


@cache
def callee_type(function: Any) -> Any:
    """The numba type of a kernel that is named inside another."""

    @cache
    def lowered(arguments: tuple[Any, ...]) -> Any:
        target = cpu_target.target_context
        library = _LinkOnlyLibrary(target.codegen(), function.__name__)
        result = _compiled(function, arguments, library)
        target.insert_user_function((function, arguments), result.fndesc, [library])
        return result

    class Call(AbstractTemplate):  # type: ignore[misc]
        key = staticmethod(function)

        def generic(self, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
            return None if keywords else lowered(tuple(map(types.unliteral, arguments))).signature

        def get_impl_key(self, signature: Any) -> Any:
            return function, tuple(signature.args)

    return types.Function(Call)
