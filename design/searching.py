"""The gap and the time limit of a search, as every question that searches takes them."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from numba.core import event

from relopt.design.checks import check_positive, check_probability
from relopt.solvers.control import Control, Progress


class _StopTheClock(event.Listener):  # type: ignore[misc]
    """Gives back the time spent compiling, so that a first run answers as later ones do."""

    def __init__(self, control: Control) -> None:
        self._control = control
        self._starts: list[float] = []

    def on_start(self, _: object) -> None:
        self._starts.append(time.monotonic())

    def on_end(self, _: object) -> None:
        if len(self._starts) == 1:  # compilations nest, and only the outermost counts
            self._control.started += time.monotonic() - self._starts[0]
        del self._starts[-1:]


@contextmanager
def search_control(
    gap: float, time_limit: float, on_progress: Callable[[Progress], None] | None
) -> Iterator[Control]:
    """A checked `Control`, whose clock starts now and stands still while numba compiles."""
    gap = check_probability("gap", check_positive("gap", gap))
    control = Control(gap, check_positive("time_limit", time_limit), on_progress)
    with event.install_listener("numba:compile", _StopTheClock(control)):
        yield control
