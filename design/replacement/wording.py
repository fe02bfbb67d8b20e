"""How a replacement's figures are put into words, which depends on its terms."""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Self

from relopt.design.replacement.terms import DURATIONS, has_baseline, objective_of
from relopt.design.results.tables import show
from relopt.design.results.views import Basis
from relopt.design.unit_names import HOURS, HOURS_A_YEAR
from relopt.design.units import time_unit_in_force
from relopt.structures.probability import Probability

NO_LIMIT = "no age limit"


@dataclass(frozen=True)
class Wording:
    objective: str = "cost"
    takes_time: bool = False
    discount_rate: float = 0.0
    time_unit: str | None = None
    has_baseline: bool = True

    @classmethod
    def of(cls, keys: Collection[str], discount_rate: float) -> Self:
        """For the terms named by `keys`, once all times have been read."""
        takes_time = any(key in keys for key in DURATIONS)
        unit = time_unit_in_force()
        return cls(objective_of(keys), takes_time, discount_rate, unit, has_baseline(keys))

    @property
    def is_cost(self) -> bool:
        return self.objective == "cost"

    @property
    def measure(self) -> str:
        return "Cost rate" if self.is_cost else "Unavailability"

    @property
    def year(self) -> float | None:
        """Its length in the unit of time, if that is known."""
        return float(HOURS_A_YEAR / HOURS[self.time_unit]) if self.time_unit else None

    def baseline(self, run_to_failure: float) -> float | None:
        return run_to_failure if self.has_baseline else None

    def availability(self, down: float) -> dict[str, float | None]:
        if self.takes_time:
            return {"availability": 1 - down, "unavailability": down}
        return {"unavailability": None}

    def age(self, time: float) -> str:
        return f"{show(time)} {self.time_unit}{'s' * (time != 1)}" if self.time_unit else show(time)

    def loses(self, rate: float) -> str:
        if self.is_cost:
            return f"costs {show(rate)} per {self.time_unit or 'unit of time'}"
        return f"is down {show(100 * rate)}% of the time"

    def amount(self, rate: float) -> str:
        """A cost rate or an unavailability by the year, where a year is known."""
        if self.is_cost:
            return (
                f"{show(rate * self.year)} a year"
                if self.year
                else f"{show(rate)} per unit of time"
            )
        if self.year:
            return f"{show(rate * HOURS_A_YEAR)} hours of downtime a year"
        return f"{show(100 * rate)}% of the time in downtime"

    def uptime(self, down: float) -> str:
        hours = f", or {show(down * HOURS_A_YEAR)} hours down a year" if self.year else ""
        return f"Availability is {show(Probability.of_failing(down))}{hours}."

    def discounting(self) -> Iterator[str]:
        if rate := self.discount_rate:
            said = f"{show(100 * rate)}% per unit of time"
            if self.year:
                yearly = rate * self.year
                effective = show(100 * math.expm1(min(yearly, 700)))
                said = f"{show(100 * yearly)}% a year ({effective}% if compounded once a year)"
            yield (
                f"Discounting is continuous, at {said}. A cost rate is the constant rate with the "
                "same present worth, starting from new."
            )

    def basis(self, remark: str, repairs: bool) -> Basis:
        takes = "its stated time, during which nothing ages," if self.takes_time else "no time"
        assumed = (
            f"A replacement takes {takes} and makes the whole system, or asset, as good as new. A "
            "failure is noticed at once."
        )
        money = next(self.discounting(), "Costs are long-run averages, with no discounting.")
        patched = ["A minimal repair takes no time, and leaves the hazard as it was."] * repairs
        return Basis(
            "The renewal-reward cost rate, by numerical integration.",
            "A numerical optimum over all ages, for the policies listed; it has no proof "
            f"gap.{remark}",
            [f"{assumed} {money}" if self.is_cost else assumed, *patched],
        )


def against_failure(saving: float | None) -> str:
    if saving is None:
        return ""
    return f", {abs(saving):.1%} {'less' if saving >= 0 else 'more'} than running to failure"


def show_range(low: float, high: float) -> str:
    """Rounded inwards, so that both ends are in the range."""
    if low == math.inf:
        return NO_LIMIT
    width = min(high - low, low or high)
    step = 10.0 ** (math.floor(math.log10(width)) - 1) if 0 < width < math.inf else 0.0
    ends = [low, high]
    for side, inwards in enumerate((math.ceil, math.floor)):
        if step and ends[side] < math.inf:
            ends[side] = inwards(round(ends[side] / step, 6)) * step
    return f"{show(ends[0])} {'up' if high == math.inf else f'to {show(ends[1])}'}"
