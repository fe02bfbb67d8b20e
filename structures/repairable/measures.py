"""What a policy achieves in the long run."""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class LongRun:
    """Shares of time, and events per unit of time. A call-out is a failure that sets the
    idle repairer to work, and `repairs` counts units of every type.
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
