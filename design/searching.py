"""The gap and the time limit of a search, as every question that searches takes them."""

from collections.abc import Callable

from relopt.design.checks import check_positive, check_probability
from relopt.solvers.control import Control, Progress
from relopt.structures.errors import InputError

LEAST_GAP = 1e-9


def search_control(
    gap: float, time_limit: float, on_progress: Callable[[Progress], None] | None
) -> Control:
    """A checked `Control`, whose clock starts now."""
    if check_probability("gap", check_positive("gap", gap)) < LEAST_GAP:
        raise InputError(f"gap is {gap}, finer than rounding allows. Give {LEAST_GAP} or more.")
    return Control(float(gap), check_positive("time_limit", time_limit), on_progress)
