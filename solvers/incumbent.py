"""The incumbent: the best design so far, the best proved bound, and the gap between them."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

from relopt.solvers.control import INTERRUPTED, Control, Stopped

GOAL_TOLERANCE = 1e-10  # a goal or a side constraint counts as met within this relative error

Design = TypeVar("Design")


@dataclass(eq=False)
class Incumbent(Generic[Design]):
    """Every search minimises: `value` is the objective of `design`, and none is below `bound`."""

    control: Control
    bound: float = 0.0
    value: float = math.inf
    design: Design | None = None

    def gap_of(self, value: float) -> float:
        if value <= self.bound:
            return 0.0
        return (value - self.bound) / abs(value) if 0 < abs(value) < math.inf else math.inf

    @property
    def gap(self) -> float:
        return self.gap_of(self.value)

    @property
    def proved(self) -> bool:
        return self.gap <= self.control.gap

    def poll(self) -> None:
        """Report progress, and stop the search if the time is up."""
        self.control.report(self.gap)
        self.control.check_time()

    def improve(self, search: Callable[[], None]) -> str | None:
        """Run `search`, and return why it stopped early. Ctrl-C with no design is passed on."""
        try:
            search()
        except Stopped as reason:
            return str(reason)
        except KeyboardInterrupt:
            if self.design is None:
                raise
            return INTERRUPTED
        return None
