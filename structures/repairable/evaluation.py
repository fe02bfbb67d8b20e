"""Any policy on any system: by a closed form if one is stable, else as a Markov model."""

from collections.abc import Mapping, Sequence
from functools import cache, cached_property
from typing import TYPE_CHECKING

import numpy as np

from relopt.structures.errors import LimitError
from relopt.structures.lifetimes.distributions import Distribution
from relopt.structures.repairable import closed_forms, crew_balance
from relopt.structures.repairable.exactness import (
    check_defined,
    check_exact,
    is_exponential,
    is_insensitive,
)
from relopt.structures.repairable.measures import LongRun
from relopt.structures.repairable.policies import POLICIES, restart_level
from relopt.structures.repairable.systems import Bank, Pair

if TYPE_CHECKING:
    from relopt.structures.repairable.crew_chain import CrewChain
    from relopt.structures.repairable.discounting import Quadratures
    from relopt.structures.repairable.laplace_inversion import Curve
    from relopt.structures.repairable.markov_renewal import MarkovRenewal

MAX_SPARES = 2000  # where there is no closed form
MAX_SPARES_OVER_TIME = 200
# Failures to start fill the matrices of a repair, and each crew that travels adds states.
MAX_SPARES_WITH_START_FAILURE = 200
MAX_SPARES_WITH_START_FAILURE_OVER_TIME = 40
MAX_CREW_STATES = 3000
MAX_CREW_STATES_OVER_TIME = 500


def _is_birth_death(bank: Bank) -> bool:
    """Whether the number failed is a Markov chain, if units are repaired as they fail."""
    return not (bank.series or bank.travel) and is_exponential(bank.unit.repair)


def is_one_pass(bank: Bank) -> bool:
    """Whether the long run of repair as units fail needs only one pass over the spares."""
    return _is_birth_death(bank) or is_insensitive(bank)


def _check_size(bank: Bank, *, over_time: bool) -> None:
    """For a model with a matrix."""
    spares, crews = bank.n - bank.k, bank.useful_crews
    most, when = MAX_SPARES_OVER_TIME if over_time else MAX_SPARES, ""
    if bank.start_failure and crews == 1:
        most = (
            MAX_SPARES_WITH_START_FAILURE_OVER_TIME if over_time else MAX_SPARES_WITH_START_FAILURE
        )
        when = " with start_failure"
    if spares > most and over_time:
        raise LimitError(
            f"times can be given for up to {most} spares (n - k){when}, not {spares:,}. "
            "Leave times out."
        )
    if spares > most:
        raise LimitError(
            f"the policies that repair units as they fail take up to {most:,} spares "
            f"(n - k){when}, not {spares:,}. Give mttr, with no series units or travel; or with "
            f"one crew choose policies from: {', '.join(closed_forms.WHEN_DOWN)}."
        )
    states = (spares + 2) * (crews + 1) - crews * (crews + 1) // 2
    most = MAX_CREW_STATES_OVER_TIME if over_time else MAX_CREW_STATES
    if crews > 1 and bank.travel and states > most:
        raise LimitError(
            f"{crews:,} crews that travel give this bank {states:,} states, and {most:,} can be "
            f"solved. Leave {'times' if over_time else 'travel'} out, or use fewer crews or spares."
        )


class Evaluator:
    """Keeps the work that the evaluations of one question share. Closed forms need no SciPy.

    A measure with no exact method raises an `InputError` that gives the fix.
    """

    @cached_property
    def _quadratures(self) -> "Quadratures":
        from relopt.structures.repairable.quadrature import quadrature_of

        return cache(quadrature_of)

    def model(
        self, system: Bank | Pair, policy: str, level: int | None = None, *, over_time: bool = False
    ) -> "MarkovRenewal | CrewChain":
        from relopt.structures.repairable.crew_chain import CrewChain
        from relopt.structures.repairable.markov_renewal import MarkovRenewal

        check_defined(system, policy)
        if isinstance(system, Bank):
            check_exact(system, long_run=False)
            _check_size(system, over_time=over_time)
            if system.useful_crews > 1:
                return CrewChain(system, self._quadratures)
        table = POLICIES[policy].table(system, restart_level(system, policy, level))
        return MarkovRenewal(table, self._quadratures)

    def long_run(self, system: Bank | Pair, policy: str, level: int | None = None) -> LongRun:
        if isinstance(system, Bank):
            check_defined(system, policy)
            if policy in closed_forms.WHEN_DOWN:
                level = restart_level(system, policy, level)
                return closed_forms.long_run(system, level, overhaul=policy == "overhaul")
            if is_one_pass(system):
                travel = system.travel.mean if system.travel else 0.0
                return crew_balance.long_run(system, travel + system.unit.repair.mean)
            check_exact(system, long_run=True)
        return self.model(system, policy).long_run()

    def mtsf(self, system: Bank | Pair, policy: str) -> float:
        if isinstance(system, Bank):
            check_defined(system, policy)
            if policy in closed_forms.WHEN_DOWN:
                return float(closed_forms.time_to_failure(system).sum())
            if _is_birth_death(system):
                return crew_balance.mtsf(system)
        return self.model(system, policy).mtsf()

    def mean_until_interrupted(self, time: Distribution, rate: float) -> float:
        """The mean of the lesser of `time` and an exponential time with this `rate`."""
        from relopt.structures.repairable.discounting import Discount

        if rate == 0:
            return time.mean
        return float(Discount(self._quadratures).weights(time, rate, 1)[0, 0, 1].real)

    def curves(
        self,
        system: Bank | Pair,
        policies: Sequence[str],
        level: int | None,
        times: Sequence[float],
    ) -> Mapping[str, "Curve"]:
        from relopt.structures.repairable.laplace_inversion import curves

        models = {policy: self.model(system, policy, level, over_time=True) for policy in policies}
        return curves(models, np.array(times, dtype=np.float64))
