"""How much work a computation may do. It is counted, never timed, so answers are repeatable."""

from dataclasses import dataclass

from relopt.structures.errors import LimitError

# A step is about one multiplication and addition in a compiled loop.
AFFORDABLE_STEPS = 10**9
MAX_STEPS = 5 * 10**10


class OverBudgetError(LimitError):
    """The work would take more steps than are left."""


@dataclass
class Budget:
    left: int = MAX_STEPS

    def check(self, steps: float) -> None:
        if steps > self.left:
            raise OverBudgetError("it needs more steps of work than are allowed.")

    def spend(self, steps: float) -> None:
        self.check(steps)
        self.left -= int(steps)
