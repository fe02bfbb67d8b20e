"""Any policy on any system: by a closed form if one is stable, else as a Markov renewal model."""

from collections.abc import Mapping, Sequence
from functools import cache, cached_property
from typing import TYPE_CHECKING

import numpy as np

from relopt.structures.errors import LimitError
from relopt.structures.lifetimes.distributions import Distribution
from relopt.structures.repairable import closed_forms
from relopt.structures.repairable.measures import LongRun
from relopt.structures.repairable.policies import POLICIES, restart_level
from relopt.structures.repairable.systems import Bank, Pair

if TYPE_CHECKING:
    from relopt.structures.repairable.discounting import Quadratures
    from relopt.structures.repairable.laplace_inversion import Curve
    from relopt.structures.repairable.markov_renewal import MarkovRenewal

MAX_SPARES = 2000  # under the policies that have no closed form
MAX_SPARES_OVER_TIME = 200


def check_size(system: Bank | Pair, policies: Sequence[str], *, over_time: bool) -> None:
    spares = system.n - system.k if isinstance(system, Bank) else 0
    if over_time and spares > MAX_SPARES_OVER_TIME:
        raise LimitError(
            f"times can be given for up to {MAX_SPARES_OVER_TIME} spares (n - k), "
            f"not {spares:,}. Leave times out."
        )
    if spares > MAX_SPARES and not set(policies) <= set(closed_forms.WHEN_DOWN):
        raise LimitError(
            f"the policies that repair units as they fail take up to {MAX_SPARES:,} spares "
            f"(n - k), not {spares:,}. Choose policies from: {', '.join(closed_forms.WHEN_DOWN)}."
        )


class Evaluator:
    """Keeps the work that the evaluations of one question share. Closed forms need no SciPy."""

    @cached_property
    def _quadratures(self) -> "Quadratures":
        from relopt.structures.repairable.quadrature import Quadrature

        return cache(Quadrature)

    def model(self, system: Bank | Pair, policy: str, level: int | None = None) -> "MarkovRenewal":
        from relopt.structures.repairable.markov_renewal import MarkovRenewal

        table = POLICIES[policy].table(system, restart_level(system, policy, level))
        return MarkovRenewal(table, self._quadratures)

    def long_run(self, system: Bank | Pair, policy: str, level: int | None = None) -> LongRun:
        if isinstance(system, Bank) and policy in closed_forms.WHEN_DOWN:
            level = restart_level(system, policy, level)
            return closed_forms.long_run(system, level, overhaul=policy == "overhaul")
        return self.model(system, policy).long_run()

    def mtsf(self, system: Bank | Pair, policy: str) -> float:
        if isinstance(system, Bank) and policy in closed_forms.WHEN_DOWN:
            return float(closed_forms.time_to_failure(system).sum())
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

        models = {policy: self.model(system, policy, level) for policy in policies}
        return curves(models, np.array(times, dtype=np.float64))
