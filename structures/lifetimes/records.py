"""Ages at failure and at suspension, and where the failures go on a probability plot."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from relopt.structures.arrays import Floats

Tally = tuple[tuple[float, int], ...]  # rising ages, each with its number of units

_MAX_POINTS = 400  # on a plot


@dataclass(frozen=True)
class Records:
    """A suspension is a unit that had not failed when it was removed, or was last seen."""

    failures: Tally
    suspensions: Tally

    @classmethod
    def of(cls, entries: Iterable[tuple[float, bool, int]]) -> Self:
        """From ages, each with whether its units failed, and their number."""
        tallies: tuple[dict[float, int], ...] = ({}, {})
        for age, failed, count in entries:
            if count:
                tallies[failed][age] = tallies[failed].get(age, 0) + count
        return cls(*(tuple(sorted(tally.items())) for tally in reversed(tallies)))

    def __hash__(self) -> int:
        return hash((self.failures[:8], len(self.failures), len(self.suspensions)))

    @cached_property
    def counts(self) -> tuple[int, int]:
        return sum(n for _, n in self.failures), sum(n for _, n in self.suspensions)

    @property
    def oldest(self) -> float:
        return max(age for age, _ in self.failures[-1:] + self.suspensions[-1:])

    def scaled(self, factor: float) -> Self:
        tallies = self.failures, self.suspensions
        return type(self)(*(tuple((age * factor, n) for age, n in each) for each in tallies))

    def median_ranks(self) -> tuple[Floats, Floats]:
        """Failures' ages, and the shares failed: Johnson's adjusted ranks in Benard's formula.

        A failure counts as earlier than a suspension at the same age. Of many, some are left out.
        """
        events = [(age, False, n) for age, n in self.failures]
        events += [(age, True, n) for age, n in self.suspensions]
        left = total = sum(self.counts)
        rank, runs = 0.0, []
        for age, suspended, count in sorted(events):
            if not suspended:
                step = (total + 1 - rank) / (left + 1)
                runs.append((age, rank, step, count))
                rank += step * count
            left -= count
        ages, before, steps, counts = np.transpose(runs)
        ends, last = np.cumsum(counts), self.counts[0]
        shown = np.unique(np.linspace(1, last, min(last, _MAX_POINTS)).round())
        run = np.searchsorted(ends, shown)
        ranks = before[run] + steps[run] * (shown - ends[run] + counts[run])
        return ages[run], (ranks - 0.3) / (total + 0.4)
