"""A repairable component in the long run: its availability, and how often it fails."""

import math
from typing import NamedTuple

from relopt.design.components.banks import bank_long_run, is_bank, stands_by
from relopt.design.components.component import Component
from relopt.design.components.marks import why_no_long_run
from relopt.design.components.mission import unit_probability
from relopt.design.components.repair_cells import UnknownRepair, check_repair_is_known
from relopt.structures.errors import InputError
from relopt.structures.lifetimes.distributions import Distribution, Exponential
from relopt.structures.probability import Probability

_MISMATCH = 0.05  # between a sheet's unavailability and that of its MTBF and MTTR, all rounded


class SteadyState(NamedTuple):
    """`frequency` is in failures per unit of time, or None if the data do not give it."""

    probability: Probability
    frequency: float | None

    def in_series(self, count: int) -> "SteadyState":
        """For `count` of these, each repaired on its own."""
        if count == 1:
            return self
        others = self.probability.in_series(count - 1).p
        frequency = self.frequency and count * self.frequency * others
        return SteadyState(self.probability.in_series(count), frequency)


def alternating(up: float, down: float) -> SteadyState:
    """From the mean times up and down, whatever their distributions."""
    if up == math.inf:
        return SteadyState(Probability(1.0, 0.0), 0.0)
    if not (cycle := up + down):
        raise InputError("its life and its repair both take no time. Give it a longer life.")
    return SteadyState(Probability(up / cycle, down / cycle), 1 / cycle)


def mean_up_time(part: Component) -> float | None:
    """Of one unit, by the calendar."""
    return None if part.life is None else part.life.mean / (part.duty or 1)


def stated_availability(part: Component) -> Probability | None:
    if part.unavailability is not None:
        return Probability.of_failing(part.unavailability)
    return None if part.availability is None else Probability.of_working(part.availability)


def has_long_run(part: Component) -> bool:
    """Whether it has an availability, or a life with a repair time or a proof test."""
    if isinstance(part.repair, UnknownRepair):
        return False
    is_renewed = part.repair is not None or part.test_interval is not None
    return stated_availability(part) is not None or (part.life is not None and is_renewed)


def unit_state(part: Component) -> SteadyState:
    """Of one of its `quantity`. A plain reliability is a probability that never changes."""
    check_repair_is_known(part.repair)
    if why := why_no_long_run(part):
        raise InputError(why)
    if part.test_interval is not None and part.life is not None:
        raise InputError(
            "it has a test_interval, so its unavailability rises between tests and is not one "
            "number that a design can work with. Use [analyze], with a [sweep] over the choices."
        )
    up, stated = mean_up_time(part), stated_availability(part)
    if up is not None and part.repair is not None:
        state = alternating(up, part.repair.mean)
        if stated:
            check_agreement(stated, state.probability)
        return SteadyState(*bank_long_run(part, up, part.repair)) if is_bank(part) else state
    if stated and is_bank(part) and stated.p and stated.q:
        return _bank_by_availability(part, stated, up)
    if stated and part.repair is not None and part.repair.mean:
        return SteadyState(stated, stated.q / part.repair.mean)
    if stated:
        down = part.repair.mean if part.repair else None
        return SteadyState(stated, stated.p / up if up else stated.q / down if down else None)
    if up is not None:
        raise InputError(
            "it has a life and no repair time, so in the long run it has failed. Give it an mttr, "
            'here or in [defaults]. Or for a mission, give a time and measure = "reliability".'
        )
    if part.reliability is None and part.unreliability is None and part.min is None:
        raise InputError("give it an mtbf and an mttr, or an availability.")
    constant = unit_probability(part, None)
    if constant.q and stands_by(part):
        raise InputError(
            "a plain reliability does not say how a bank in standby fares in the long run. Give "
            "its unit an mtbf and an mttr."
        )
    return SteadyState(constant, 0.0)


def implied_repair(stated: Probability, up: float) -> Distribution:
    """The exponential repair time that gives an availability."""
    return Exponential(mean=up * stated.q / stated.p)


def _bank_by_availability(part: Component, unit: Probability, up: float | None) -> SteadyState:
    """A unit's availability fixes the ratio of its MTTR to its MTBF, and no more."""
    if up is None and part.repair is not None and part.repair.mean:
        return SteadyState(*bank_long_run(part, part.repair.mean * unit.p / unit.q, part.repair))
    if up is None and (part.travel or part.setup):
        raise InputError("with travel or setup, its unit needs an mttr beside its availability.")
    probability, frequency = bank_long_run(part, up or 1.0, implied_repair(unit, up or 1.0))
    return SteadyState(probability, frequency if up else None)


def check_agreement(stated: Probability, derived: Probability) -> None:
    decimals = len(f"{stated.p:.15f}".rstrip("0")) - len("0.")
    rounding = 0.5 * 10.0**-decimals
    if abs(stated.q - derived.q) > max(_MISMATCH * derived.q, rounding):
        raise InputError(
            f"its MTBF and MTTR give an availability of {derived.p:.10g}, not {stated.p:.10g}. "
            "Check their units, or leave out the availability."
        )


def steady_state(part: Component) -> SteadyState:
    """Of all its units together."""
    return unit_state(part).in_series(part.quantity or 1)
