"""Age replacement and Mizutani and Nakagawa's four extensions, and what they are applied to."""

from dataclasses import dataclass
from typing import NamedTuple

from relopt.structures.lifetimes.distributions import Distribution
from relopt.structures.lifetimes.system_lifetime import Lifetime


class Rule(NamedTuple):
    """Replace at the age T or at the end of some `jobs`, whichever is later if it `waits`."""

    jobs: str | None
    waits: bool


POLICIES = {
    "age": Rule(None, waits=False),
    "first": Rule("any", waits=False),
    "first_extended": Rule("all", waits=False),
    "last": Rule("all", waits=True),
    "last_extended": Rule("any", waits=True),
}


class Costs(NamedTuple):
    """Of a replacement at the planned age, at failure, and at the end of a job."""

    preventive: float
    failure: float
    opportunity: float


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
