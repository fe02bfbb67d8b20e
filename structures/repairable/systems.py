"""The two kinds of repairable system, with their values already checked.

Lifetimes are exponential, repair times arbitrary, and nothing fails while the system is down. A job
that is not listed in `jobs` takes the sum of its units' repair times. `setup` is added once to each
job that starts at a system failure, under the policies that pay it.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

from relopt.structures.lifetimes.distributions import Distribution

BANK = "bank"


@dataclass(frozen=True)
class Part:
    """One type of unit. Its name is the cause to which its downtime is put."""

    name: str
    failure_rate: float
    repair: Distribution


@dataclass(frozen=True)
class Bank:
    """`n` running units of which `k` must work, in series with the units in `series`.

    A key of `jobs` is the number of bank units in the job, and its series unit's name or None.
    """

    n: int
    k: int
    unit: Part
    series: tuple[Part, ...] = ()
    setup: Distribution | None = None
    jobs: Mapping[tuple[int, str | None], Distribution] = field(default_factory=dict)

    @property
    def causes(self) -> tuple[str, ...]:
        return BANK, *(part.name for part in self.series)


@dataclass(frozen=True)
class Pair:
    """One unit of type `a` and one of type `b` must run, and each has one cold spare.

    A key of `jobs` is the number of units of each type in the job.
    """

    a: Part
    b: Part
    setup: Distribution | None = None
    jobs: Mapping[tuple[int, int], Distribution] = field(default_factory=dict)

    @property
    def causes(self) -> tuple[str, ...]:
        return self.a.name, self.b.name
