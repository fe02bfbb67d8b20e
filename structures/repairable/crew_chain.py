"""Several crews with exponential times, as a Markov chain on units failed and crews travelling.

See docs/methods/repair.md, "Crews". It gives what `crew_balance` cannot: travel, A(t) and R(t).
"""

import math

import numpy as np

from relopt.structures.arrays import Floats
from relopt.structures.repairable.discounting import Discount, Quadratures
from relopt.structures.repairable.markov_renewal_kernels import Complexes, chain_shares
from relopt.structures.repairable.measures import LongRun, Oscillation, StateShares
from relopt.structures.repairable.systems import BANK, Bank


class CrewChain:
    """The same measures as `MarkovRenewal`. The healthiest states come first."""

    def __init__(self, bank: Bank, quadratures: Quadratures) -> None:
        self.bank, self.quadratures = bank, quadratures
        down, crews = bank.n - bank.k + 1, bank.useful_crews
        states = [
            (failed, away)
            for failed in range(down + 1)
            for away in range(min(failed, crews) + 1 if bank.travel else 1)
        ]
        index = {state: i for i, state in enumerate(states)}
        self.failed, self.away = np.array(states).T
        self.rates, self.callouts = np.zeros((len(states), len(states))), np.zeros(len(states))
        rises = [bank.failures(bank.n - failed) for failed in range(down)] + [[]]
        for i, (failed, away) in enumerate(states):
            busy = min(failed, crews)
            for after, rate in enumerate(rises[failed], failed + 1):
                called = min(after, crews) - busy
                self.rates[i, index[after, away + called if bank.travel else 0]] = rate
                self.callouts[i] += rate * called
            if busy > away:  # a crew that then takes a waiting unit is already on site
                self.rates[i, index[failed - 1, away]] = (busy - away) / bank.unit.repair.mean
            if away and bank.travel:
                self.rates[i, index[failed, away - 1]] = away / bank.travel.mean
        self.up = up = index[down, 0]
        self.stopping = self.rates[:up, up:].sum(axis=1)
        self.fastest = bank.failure_rate(bank.n)
        self.work = len(states) ** 2

    def _time(self, discounts: Complexes, *, until_failure: bool = False) -> Complexes:
        """For each discount rate, the time in each state, in proportion."""
        size = self.up if until_failure else len(self.rates)
        losses = discounts[:, None] + (self.stopping if until_failure else np.zeros(size))
        time = np.zeros((len(discounts), size + 1), np.complex128)
        chain_shares(self.rates, losses, time)
        return time[:, :size]

    def long_run(self) -> LongRun:
        time: Floats = self._time(np.zeros(1, np.complex128))[0].real
        time /= time.sum()
        *up, down = np.bincount(self.failed, time).tolist()
        busy = np.minimum(self.failed, self.bank.useful_crews)
        return LongRun(
            availability=min(math.fsum(up), 1.0),
            down_by_cause={BANK: down},
            states=StateShares(self.bank.k, up[::-1], {}, down),
            failure_frequency=float(time[: self.up] @ self.stopping),
            repairs=float(time @ (busy - self.away)) / self.bank.unit.repair.mean,
            callouts=float(time @ self.callouts),
            busy=float(time @ busy),
        )

    def mtsf(self) -> float:
        time = self._time(np.zeros(1, np.complex128), until_failure=True)[0].real
        failures = float(time @ self.stopping)
        return float(time.sum()) / failures if failures else math.inf

    def down_transform(self, discount: Discount) -> Complexes:
        time = self._time(discount.rates)
        return np.asarray(time[:, self.up :].sum(axis=1) / time.sum(axis=1))

    def failed_transform(self, discount: Discount) -> Complexes:
        time = self._time(discount.rates, until_failure=True)
        failures = time @ self.stopping
        return np.asarray(failures / (failures + discount.rates * time.sum(axis=1)))

    def oscillations(self) -> list[Oscillation]:
        """Exponential times keep no beat."""
        return []
