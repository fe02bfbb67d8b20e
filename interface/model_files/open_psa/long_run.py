"""Repairable and periodically tested events, as components with a long run."""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from relopt.design.components.component import Component
from relopt.design.components.marks import EventFormula, with_formula
from relopt.design.units import time_unit_in_force
from relopt.model_files.open_psa.expressions import OPERATIONS
from relopt.structures.lifetimes.saw_tooth import WHOLE, SawTooth, Shares, shared


@dataclass(frozen=True)
class Renewal:
    """A `GLM` or a `periodic-test`, with all of its `arguments` but the last.

    That one is `per_time` times the mission time. The event has `shares` of the probability.
    """

    tag: str
    arguments: tuple[float, ...]
    per_time: float
    shares: Shares = WHOLE

    @property
    def _rates(self) -> tuple[float, float]:
        """Of failure and of repair, in the study's unit."""
        rates = self.arguments[1:] if self.tag == "GLM" else (*self.arguments[:-2], math.inf)
        return rates[0] * self.per_time, rates[1] * self.per_time

    @property
    def fails_on_demand(self) -> bool:
        return self.tag == "GLM" and self.arguments[0] > 0

    @property
    def is_renewed(self) -> bool:
        return min(self._rates) > 0

    @property
    def constant(self) -> float | None:
        """Its probability, if that never changes."""
        rate, repair_rate = self._rates
        if not self.shares or not (rate or self.fails_on_demand):
            return 0.0
        return None if rate or repair_rate else self._at(1.0, 0.0)

    def split(self, shares: Shares) -> "Renewal":
        """Of an event that has at most one share so far."""
        scaled = [(own * share, n) for own, _ in self.shares for share, n in shares]
        return replace(self, shares=tuple((share, n) for share, n in scaled if share and n))

    def _at(self, unit: float, time: float) -> float:
        q = OPERATIONS[self.tag].compute(*self.arguments, self.per_time * unit * time)
        return q if self.shares == WHOLE else float(shared(self.shares, 1 - q, q)[1])

    def component(self) -> Component:
        """Its keys give the long run, unless its formula has a shape between tests."""
        rate, repair_rate = self._rates
        own_rate = rate * math.fsum(share * count for share, count in self.shares)
        between_tests = None
        if self.tag == "GLM":
            # A share s of a GLM's probability is itself a GLM, with s times its failure rate.
            total = rate + repair_rate
            p, q = map(float, shared(self.shares, repair_rate / total, rate / total))
            mttr = 1 / repair_rate if self.shares == WHOLE else q / p / own_rate
            part = Component(failure_rate=own_rate, mttr=mttr)
        else:
            interval, first = (time / self.per_time for time in self.arguments[-2:])
            times = {"test_interval": _with_unit(interval), "first_test": _with_unit(first)}
            part = Component(failure_rate=own_rate, **times)
            if repair_rate < math.inf or self.shares != WHOLE:
                tooth = SawTooth(rate, repair_rate, interval, self.shares)
                between_tests = tooth.time_scaled(own_rate)
        return with_formula(part, EventFormula(partial(self._at, 1 / own_rate), between_tests))


def _with_unit(time: float) -> Any:
    """So that it can serve a question asked later in another unit, as a life does."""
    unit = time_unit_in_force()
    return f"{time!r} {unit}s" if unit else time
