"""A random K-out-of-n system of identical units, known only by its survival signature."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np

from relopt.structures.arrays import Floats
from relopt.structures.errors import InputError, LimitError
from relopt.structures.validation import check_probability

MAX_UNITS = 1000


@dataclass(frozen=True)
class SurvivalSignature:
    """A system of identical units, given by its survival signature.

    Parameters
    ----------
    chances : sequence of float
        For 0 to n working units, the probability that the system works. It starts with 0, ends
        with 1 and never falls.

    Raises
    ------
    InputError
        If `chances` is not such a sequence.
    LimitError
        If n is above 1,000.

    References
    ----------
    F. P. A. Coolen and T. Coolen-Maturi, "Generalizing the signature to systems with multiple types
    of components", *Complex Systems and Dependability*, 2012.

    Examples
    --------
    >>> SurvivalSignature([0, 0, 2 / 3, 1, 1]).units
    4
    """

    chances: Sequence[float]

    def __post_init__(self) -> None:
        given: object = self.chances
        if isinstance(given, np.ndarray):
            given = given.tolist()
        if not isinstance(given, list | tuple) or len(given) < 2:
            raise InputError("list the reliability for 0 to n units working, as in [0, 0, 0.5, 1].")
        if len(given) > MAX_UNITS + 1:
            raise LimitError(f"a survival signature may have at most {MAX_UNITS:,} units.")
        for value in given:
            check_probability("each probability", value)
        if given[0] != 0 or given[-1] != 1:
            raise InputError("it must start with 0, for no unit working, and end with 1, for all.")
        for count, (fewer, more) in enumerate(pairwise(given), start=1):
            if more < fewer:
                raise InputError(
                    f"the probability falls from {fewer} to {more} at {count} working units. "
                    "One more working unit cannot harm the system."
                )
        object.__setattr__(self, "chances", tuple(map(float, given)))

    @property
    def units(self) -> int:
        """The number of units."""
        return len(self.chances) - 1


def signature_gradient(
    signature: SurvivalSignature, p: Floats, q: Floats
) -> tuple[Floats, Floats, Floats]:
    """P, Q and dP/dp, for the one unit's p and q of shape (..., 1)."""
    phi, n = np.array(signature.chances), signature.units
    working = _binomial(n, p, q)
    slope = n * (_binomial(n - 1, p, q) @ np.diff(phi))
    works, fails = np.minimum(working @ phi, 1), np.minimum(working @ (1 - phi), 1)
    return works, fails, slope[..., None]


def _binomial(n: int, p: Floats, q: Floats) -> Floats:
    from scipy.special import xlogy

    k = np.arange(n + 1)
    terms: Floats = np.exp(_log_choices(n) + xlogy(k, p) + xlogy(n - k, q))
    return terms


@cache
def _log_choices(n: int) -> Floats:
    return np.array([math.log(math.comb(n, k)) for k in range(n + 1)])
