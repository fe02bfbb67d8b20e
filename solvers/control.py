"""How every search stops, and how it reports its progress.

A search ends early by raising `Stopped` with one of the reasons here, or by Ctrl-C.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass, field

from relopt.structures.errors import InputError
from relopt.structures.jit import seconds_compiling
from relopt.structures.validation import check_positive, check_probability

LEAST_GAP = 1e-9  # rounding in a bound is not far below this
MAX_QUEUE_BYTES = 2**30  # of open nodes in a branch and bound

TIME_LIMIT = "time limit"
INTERRUPTED = "interrupted"
MEMORY_LIMIT = "memory limit"
STALLED = "no further progress"


def _now() -> float:
    return time.monotonic() - seconds_compiling()


@dataclass(frozen=True)
class Progress:
    """The state of a running search or sweep, as passed to an `on_progress` function.

    Attributes
    ----------
    seconds : float
        The time used so far. A search does not count time spent compiling.
    time_limit : float
        The seconds allowed. A sweep has no limit.
    gap : float
        The relative gap between the best design and the best bound so far. It is infinite until
        there are both, and a sweep has none.
    wanted_gap : float
        The gap at which the design counts as proved, and the search ends.
    done : int or None
        In a sweep, how many points are finished.
    points : int or None
        In a sweep, how many points there are in all.

    Examples
    --------
    >>> import relopt as ro
    >>> pump = {"reliability": 0.9, "cost": ro.PowerCost(scale=3, exponent=0.5)}
    >>> seen = []
    >>> _ = ro.allocate(ro.series("pump"), {"pump": pump}, target=0.99, on_progress=seen.append)
    >>> seen[-1].gap <= seen[-1].wanted_gap
    True
    """

    seconds: float
    time_limit: float
    gap: float
    wanted_gap: float
    done: int | None = None
    points: int | None = None


class Stopped(Exception):
    """Ends a search before its proof. `Incumbent.improve` turns the message into `stopped`."""


@dataclass
class Control:
    """The gap to prove and the time allowed, counted from when this is made."""

    gap: float = 1e-4
    time_limit: float = 60.0
    on_progress: Callable[[Progress], None] | None = None
    started: float = field(default_factory=_now)
    reserved: float = 0.0  # seconds kept back for a later search

    @property
    def seconds_left(self) -> float:
        return self.time_limit - self.reserved - (_now() - self.started)

    def has_time(self) -> bool:
        """For an inner search, which hands back what it has proved before the outer one stops."""
        return self.seconds_left > 0

    def check_time(self) -> float:
        """Stop the search if the time is up. Returns the seconds left."""
        if (seconds := self.seconds_left) <= 0:
            raise Stopped(TIME_LIMIT)
        return seconds

    def report(self, gap: float) -> None:
        if self.on_progress:
            seconds = self.time_limit - self.reserved - self.seconds_left
            self.on_progress(Progress(seconds, self.time_limit, gap, self.gap))


def search_control(
    gap: float, time_limit: float, on_progress: Callable[[Progress], None] | None
) -> Control:
    """A checked `Control`, whose clock starts now."""
    if check_probability("gap", check_positive("gap", gap)) < LEAST_GAP:
        raise InputError(f"gap is {gap}, finer than rounding allows. Give {LEAST_GAP} or more.")
    return Control(float(gap), check_positive("time_limit", time_limit), on_progress)
