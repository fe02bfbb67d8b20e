"""The constant failure rate of one unit, in running time, that goes with a reliability."""

import math

from relopt.design.components.component import Component
from relopt.design.components.mission import running_time
from relopt.solvers.log_probability import hazard_of
from relopt.structures.errors import InputError
from relopt.structures.lifetimes.distributions import Exponential
from relopt.structures.probability import Probability


def mission_rate(part: Component, unit: Probability, time: float) -> float:
    """The rate at which one unit lasts the mission with the probability `unit`."""
    if part.test_interval is not None and part.repair is not None and part.repair.mean:
        raise InputError(
            "a component has both a test_interval and an mttr, so no one MTBF goes with its "
            "reliability on a mission. Remove its mttr, or use [analyze] with a [sweep]."
        )
    return hazard_of(unit) / running_time(part, time)


def mtbf_of(rate: float) -> float:
    return 1 / rate if rate else math.inf


def has_varying_rate(part: Component) -> bool:
    return part.life is not None and not isinstance(part.life, Exponential)
