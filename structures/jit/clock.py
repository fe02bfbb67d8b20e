"""The time that this process has lost for want of machine code."""

import os
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager


class _Stopwatch:
    """Runs while any thread is inside `running`, so that time which overlaps is counted once."""

    def __init__(self) -> None:
        self._total = self._counted_to = 0.0
        self.forget_threads()

    def forget_threads(self) -> None:
        self._lock = threading.RLock()
        self._threads: set[int] = set()

    def read(self) -> float:
        with self._lock:
            now = time.monotonic()
            if self._threads:
                self._total += now - self._counted_to
            self._counted_to = now
            return self._total

    @contextmanager
    def running(self) -> Iterator[None]:
        thread = threading.get_ident()
        if thread in self._threads:
            yield
            return
        try:
            self.read()
            self._threads.add(thread)
            yield
        finally:
            try:
                self.read()
            finally:  # even after Ctrl-C, or no search would ever reach its limit again
                self._threads.discard(thread)


_stopwatch = _Stopwatch()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_stopwatch.forget_threads)

off_the_clock = _stopwatch.running


def seconds_compiling() -> float:
    """The time spent compiling and loading kernels, or interpreting them until then."""
    return _stopwatch.read()
