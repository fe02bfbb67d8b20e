"""The failure rate and the mean times of one unit, which go with a reliability or availability."""

import math
from typing import NamedTuple

from relopt.design.components.component import Component
from relopt.design.components.long_run import stated_availability
from relopt.design.components.mission import running_time
from relopt.solvers.log_probability import hazard_of
from relopt.structures.errors import InputError
from relopt.structures.lifetimes.distributions import Exponential
from relopt.structures.probability import Probability


class MeanTimes(NamedTuple):
    """`mtbf` is in running time. Each is None if the data do not give it."""

    mtbf: float | None
    mttr: float | None


def mean_times(part: Component) -> MeanTimes:
    """Any two of an MTBF, an MTTR and an availability give the third."""
    mtbf, mttr = (None if each is None else each.mean for each in (part.life, part.repair))
    stated, duty = stated_availability(part), part.duty or 1
    if stated and mtbf is None and mttr:
        mtbf = mttr * duty * stated.p / stated.q if stated.q else math.inf
    if stated and mttr is None and mtbf is not None and stated.p:
        mttr = mtbf / duty * stated.q / stated.p
    return MeanTimes(mtbf, None if mtbf is None else mttr)


def is_repairable(part: Component) -> bool:
    """In the long run, any other has a plain reliability, which never changes."""
    return part.life is not None or stated_availability(part) is not None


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
