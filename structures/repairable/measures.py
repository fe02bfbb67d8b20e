"""What a policy achieves in the long run, and what that costs."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from relopt.structures.arrays import Floats
from relopt.structures.repairable.state_tables import state_name
from relopt.structures.repairable.systems import BANK


@dataclass(frozen=True)
class LongRun:
    """Shares of time, and events per unit of time. A call-out sets an idle crew to work,
    `repairs` counts units of every type, and `busy` is the mean number of crews at work or on
    their way.
    """

    availability: float
    down_by_cause: Mapping[str, float]
    states: Mapping[str, float]
    failure_frequency: float
    repairs: float
    callouts: float
    busy: float

    @property
    def unavailability(self) -> float:
        return min(sum(self.down_by_cause.values()), 1.0)


@dataclass(frozen=True)
class Prices:
    """Per unit of downtime, per unit repaired, per unit of a crew's time at work, per call-out."""

    downtime: float = 0.0
    repair: float = 0.0
    labour: float = 0.0
    callout: float = 0.0

    def rates(self, down: Any, repairs: Any, busy: Any, callouts: Any) -> dict[str, Any]:
        """What each item costs per unit of time, for numbers or arrays."""
        return {
            "downtime": self.downtime * down,
            "repair": self.repair * repairs,
            "labour": self.labour * busy,
            "callout": self.callout * callouts,
        }

    def by_item(self, run: LongRun) -> dict[str, float]:
        return self.rates(run.unavailability, run.repairs, run.busy, run.callouts)

    def cost_rate(self, run: LongRun) -> float:
        """The running cost per unit of time, without that of owning units or keeping crews."""
        return sum(self.by_item(run).values())


class Oscillation(NamedTuple):
    """An angular frequency, the rate of `decay` at any such frequencies, and the share up."""

    omega: float
    decay: Callable[[Floats], Floats]
    up: float


class StateShares(Mapping[str, float]):
    """Shares of a `whole`, from k working up, named only when read: a large bank has very many."""

    def __init__(
        self,
        k: int,
        up: Floats | Sequence[float],
        series: Mapping[str, Floats],
        bank: float,
        whole: float = 1.0,
    ) -> None:
        self._k, self._bank, self._whole = k, bank / whole, whole
        self._by_cause = {"": up, **series}

    @cached_property
    def _named(self) -> dict[str, float]:
        named = {
            state_name(self._k + spare, cause): float(shares[spare]) / self._whole
            for spare in reversed(range(len(self._by_cause[""])))
            for cause, shares in self._by_cause.items()
        }
        return named | {state_name(self._k - 1, BANK): self._bank}

    def __getitem__(self, name: str) -> float:
        return self._named[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._named)

    def __len__(self) -> int:
        return len(self._named)

    def __repr__(self) -> str:
        return repr(self._named)
