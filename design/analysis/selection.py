"""What the user asked for, how much work each part may take, and what had to be left out."""

from collections.abc import Callable, Sequence
from dataclasses import fields
from typing import TypeVar

from relopt.design.analysis.records import Importance
from relopt.structures.errors import InputError, LimitError, at
from relopt.structures.step_budget import AFFORDABLE_STEPS, MAX_STEPS, Budget, OverBudgetError
from relopt.structures.validation import check_known

EXTRAS = ("importance", "cuts", "paths", "bounds", "signature", "mttf", "decomposition", "downtime")
MEASURES = tuple(f"importance.{each.name}" for each in fields(Importance))

Found = TypeVar("Found")


class Selection:
    """One analysis's `include`, and its growing record of what was `skipped` and why.

    It is `explicit` if the user named the items, and then each may take more work.
    """

    def __init__(self, include: Sequence[str] | None, is_long_run: bool) -> None:
        with at("include"):
            if isinstance(include, str):
                raise InputError(f"expected a list, such as [{include!r}].")
            check_known("item", include or (), EXTRAS + MEASURES)
        self.explicit, self.is_long_run = include is not None, is_long_run
        named = EXTRAS if include is None else include
        self.measures = tuple(key for key in MEASURES if key in named or "importance" in named)
        items = {key.partition(".")[0] for key in named}
        items -= set() if is_long_run else {"downtime"}
        self.wanted = tuple(item for item in EXTRAS if item in items)
        self.skipped: dict[str, str] = {}

    def skip(self, items: Sequence[str], reason: str) -> None:
        """Record `reason` for those of `items` that are wanted."""
        self.skipped |= {item: reason for item in items if item in self.wanted}

    def budget(self) -> Budget:
        return Budget(MAX_STEPS if self.explicit else AFFORDABLE_STEPS)

    def attempt(self, key: str, work: Callable[[Budget], Found]) -> Found | None:
        """Run `work` on a budget of its own. `key` is an item, or `item.part`."""
        try:
            return work(self.budget())
        except OverBudgetError:
            item = key if key in MEASURES else key.partition(".")[0]
            self.skipped[key] = (
                f"it would take more than {MAX_STEPS:,} steps of work, which is the limit"
                if self.explicit
                else f'the system is large; ask for it with include = ["{item}"]'
            )
        except LimitError as error:
            self.skipped[key] = str(error).rstrip(".")
        return None
