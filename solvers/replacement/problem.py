"""Age replacement and Mizutani and Nakagawa's four extensions, and what they are applied to."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from relopt.structures.lifetimes.distributions import Distribution
from relopt.structures.lifetimes.system_lifetime import Lifetime


class Rule(NamedTuple):
    """Replace at the age T or at the end of some `jobs`, whichever is later if it `waits`."""

    jobs: str | None
    waits: bool


MINIMAL_REPAIR = "minimal_repair"
POLICIES = {
    "age": Rule(None, waits=False),
    "first": Rule("any", waits=False),
    "first_extended": Rule("all", waits=False),
    "last": Rule("all", waits=True),
    "last_extended": Rule("any", waits=True),
    MINIMAL_REPAIR: Rule(None, waits=False),
}


def present_span(span: Any, rate: float) -> Any:
    """The present worth of 1 a unit of time, paid throughout `span`."""
    return -np.expm1(-rate * span) / rate if rate else span


class Costs(NamedTuple):
    """The terms of replacement. For a fleet, all but `discount_rate` may be arrays.

    The first three are the costs of a replacement at the planned age, at failure, and at the end
    of a job. The last of these takes `preventive_time` too.
    """

    preventive: Any
    failure: Any
    opportunity: Any
    preventive_time: Any = 0.0
    failure_time: Any = 0.0
    downtime: Any = 0.0
    repair: Any = 0.0
    discount_rate: float = 0.0

    def spans(self) -> tuple[Any, Any]:
        """The times of a planned and of a failure replacement, discounted to their starts."""
        rate = self.discount_rate
        return present_span(self.preventive_time, rate), present_span(self.failure_time, rate)

    def prices(self) -> tuple[Any, Any, Any]:
        """The three costs, each with that of its downtime."""
        planned, failed = (self.downtime * span for span in self.spans())
        return self.preventive + planned, self.failure + failed, self.opportunity + planned


@dataclass(frozen=True)
class Problem:
    life: Lifetime
    costs: Costs
    jobs: tuple[Distribution, ...] = ()


class Optimum(NamedTuple):
    time: float
    cost_rate: float
    failure_probability: float
    cycle_length: float
    unavailability: float = 0.0
