"""Ctrl-C while HiGHS is at work."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any


@contextmanager
def interrupts_held(
    raised: list[BaseException], cancel: Callable[[], object] | None = None
) -> Iterator[None]:
    """Add what Ctrl-C raises to `raised`, and call `cancel`.

    Signal handlers run inside HiGHS's callbacks, and an exception from there can crash it.
    """
    handler = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(handler):
        yield
        return

    def hold(number: int, frame: Any) -> None:
        try:
            handler(number, frame)
        except BaseException as error:
            raised.append(error)
            if cancel:
                cancel()

    try:
        signal.signal(signal.SIGINT, hold)
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
