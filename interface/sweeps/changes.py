"""Where the best choice changes, along each axis of a sweep."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise

from relopt.sweeps.columns import Value
from relopt.sweeps.plan import Plan
from relopt.sweeps.point import Outcome


@dataclass(frozen=True)
class Change:
    """A change of the best choice between two points of a sweep.

    Attributes
    ----------
    along : str
        The path of the number that differs between the two points.
    between : tuple of float
        Its two values.
    what : str
        The choice that changes, such as "sizing.n".
    before, after : str, int or float
        That choice at the lower value and at the higher one.
    where : mapping of str to float
        The other varied numbers.
    """

    along: str
    between: tuple[float, float]
    what: str
    before: Value
    after: Value
    where: Mapping[str, float]


def find_changes(plan: Plan, outcomes: Mapping[int, Outcome]) -> Iterator[Change]:
    """A point with no answer is stepped over, so that a change beside it is still found."""
    answered = {point: each.choice for point, each in outcomes.items() if each.error is None}
    stride = plan.size
    for axis in plan.axes:
        span, stride = stride, stride // len(axis.values)
        for start in (point for point in range(plan.size) if point % span < stride):
            line = [point for point in range(start, start + span, stride) if point in answered]
            for low, high in pairwise(line):
                for what, before in answered[low].items():
                    if what in answered[high] and (after := answered[high][what]) != before:
                        where = plan.values_at(low)
                        between = where.pop(axis.path), plan.values_at(high)[axis.path]
                        yield Change(axis.path, between, what, before, after, where)
