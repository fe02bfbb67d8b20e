"""The Markov renewal model of any state table, by uniformisation and an embedded Markov chain.

See docs/methods/repair.md, "The Markov renewal model". The regeneration points are where the system
is up and a job starts afresh or the repairer falls idle.
"""

import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from relopt.structures.arrays import Floats
from relopt.structures.repairable.discounting import Discount, Quadratures
from relopt.structures.repairable.markov_renewal_kernels import Complexes, first_rows, occupy
from relopt.structures.repairable.measures import LongRun, Oscillation
from relopt.structures.repairable.state_tables import Effect, Job, StateTable

# The four weights of an up state, from one observation to the next. The last two are per unit of
# the rate of a failure that stops the system while the repair continues.
ENDS_HERE, TIME_HERE, ENDS_DOWN, TIME_DOWN = range(4)

_CELLS_AT_ONCE = 1_000_000  # of matrices stacked together, which bounds the memory
_SCALE = 2.0**600  # keeps products of tiny probabilities from being subnormal, which is slow


def _first_rows(weights: Complexes, stay: Floats, move: Floats, shift: Complexes) -> Complexes:
    """As `first_rows`. With no shift, a batch shares the powers of P, and is one matrix product."""
    batch, terms, _ = weights.shape
    if batch == 1 or shift.any():
        rows = np.zeros((batch, len(stay), 4), np.complex128)
        first_rows(weights, stay, move, shift, rows)
        return rows
    powers = np.zeros((terms, len(stay)))
    powers[0, 0] = 1
    for n in range(1, terms):
        powers[n] = powers[n - 1] * stay
        powers[n, 1:] += powers[n - 1, :-1] * move[:-1]
        powers[n, powers[n] < 1e-200] = 0  # subnormal numbers are slow
    return np.asarray(powers.T @ weights.view(np.float64)).view(np.complex128)


def _every_row(weights: Complexes, step: Floats, shift: Complexes) -> Complexes:
    """For each b, the whole sum of `weights[b, n]` times (`step` + `shift[b]`)**n."""
    (batch, terms, _), size = weights.shape, len(step)
    if shift.any():  # expanded in powers of `step` alone, which the batch then shares
        norm = float(step.sum(axis=1).max())
        step = step / norm
        weights = _first_rows(weights, np.zeros(terms), np.full(terms, norm), shift)
    rows, power = np.zeros((batch, size, size, 8)), _SCALE * np.eye(size)
    at_once, low = max(_CELLS_AT_ONCE // size**2, 1), 0
    for first in range(0, terms, at_once):
        powers = np.empty((min(at_once, terms - first), *power.shape))
        for each in powers:
            each[:], power = power, power @ step[low:, low:]
            power[power < 1e-290 * _SCALE] = 0
        some = weights[:, first : first + at_once].view(np.float64)
        rows[:, :, low:] += (powers.reshape(len(powers), -1).T @ some).reshape(batch, size, -1, 8)
        empty = int(power.any(axis=0).argmax())  # states that are left for good
        power, low = power[:, empty:], low + empty
    return (rows / _SCALE).view(np.complex128)


class MarkovRenewal:
    """The measures of one policy on one system."""

    def __init__(self, table: StateTable, quadratures: Quadratures) -> None:
        self.table, self.quadratures = table, quadratures
        self.names = [name for name, state in table.items() if state.cause is None]
        self.index = {name: i for i, name in enumerate(self.names)}
        self.up = [table[name] for name in self.names]
        size = len(self.up)
        self.total, self.onward, self.paused, self.stopping = np.zeros((4, size))
        self.exits: list[tuple[int, float, str, Effect]] = []
        leaps = []  # past the next up state
        for i, state in enumerate(self.up):
            for rate, target, effect in state.failures:
                if rate == 0:
                    continue
                effect = effect if state.job else Effect.DISCARDED
                (self.paused if effect is Effect.PAUSED else self.total)[i] += rate
                self.stopping[i] += rate * (target not in self.index)
                if effect is not Effect.CONTINUES or target not in self.index:
                    self.exits.append((i, rate, target, effect))
                elif self.index[target] == i + 1:
                    self.onward[i] = rate
                else:
                    leaps.append((i, self.index[target], rate))
        # A run is the up states that one repair can pass through.
        self.ends = np.arange(1, size + 1)
        for i in np.flatnonzero(self.onward)[::-1]:
            self.ends[i] = self.ends[i + 1]
        self.leaps = np.zeros((size, size) if leaps else (0, 0))
        for i, j, rate in leaps:
            assert i < j < self.ends[i], "see the condition on StateTable"
            self.leaps[i, j] = rate
        self.fastest = float((self.total + self.paused).max())
        self.work = size**2 * (size if leaps else 1)

    def _outage(self, name: str) -> Iterator[tuple[str, Job]]:
        """The down states from a fresh job in `name` until the system is up."""
        while name not in self.index:
            state = self.table[name]
            assert state.job
            yield name, state.job
            name = state.then

    def _solve(self, discount: Discount, *, until_failure: bool) -> tuple[Complexes, Complexes]:
        """The four weights of each up state, and the time spent down, in proportion."""
        s, size = discount.rates, len(self.up)
        one = np.ones_like(s)
        jobs: dict[Job, tuple[Complexes, Complexes]] = {}

        def restart(name: str) -> tuple[int, Complexes, Complexes]:
            factor, length = one, 0 * one
            for down, job in self._outage(name):
                step, span = jobs.get(job) or jobs.setdefault(job, discount.job(job))
                factor, length, name = factor * step, length + factor * span, self.table[down].then
            return self.index[name], factor, length

        links: dict[tuple[int, int, int], Complexes] = defaultdict(lambda: 0 * one)
        down: dict[tuple[int, int], Complexes] = defaultdict(lambda: 0 * one)
        resumed: dict[int, Complexes] = defaultdict(lambda: 0 * one)
        for i, state in enumerate(self.up):
            links[i, TIME_HERE, size] += s + self.stopping[i] * until_failure
            if state.job:
                links[i, ENDS_HERE, self.index[state.then]] += one
        for i, rate, target, effect in self.exits:
            if until_failure and target not in self.index:
                continue
            kind = TIME_HERE
            if effect is Effect.CONTINUES:
                kind, target = ENDS_DOWN, self.table[target].then
                down[i, TIME_DOWN] += rate
            after, factor, length = restart(target)
            down[i, kind] += rate * length
            if effect is Effect.PAUSED:
                resumed[i] += rate * factor
            else:
                links[i, kind, after] += rate * factor
        for (i, kind), length in down.items():
            links[i, kind, size] += s * length

        rows = np.zeros((len(s), size, 4), np.complex128)
        runs = []  # those with leaps, whose later rows do not follow from the first
        for start in [0, *np.unique(self.ends)[:-1]]:
            run = slice(start, self.ends[start])
            if until_failure or s.any():
                leaving, back = self.total[run] + self.paused[run], resumed[start]
            else:  # without discounting, a pause changes nothing
                leaving, back = self.total[run], 0 * one
            job = self.up[start].job
            if job is None:
                rows[:, start, TIME_HERE] = 1 / (s + leaving[0])
                continue
            rate = float(leaving.max())
            decays = (leaving if until_failure else self.total[run]) / rate
            # Poisson terms until the run is left: their mean, 10 deviations, and exp(-46) more.
            variance = np.sum((1 - decays) / decays**2)
            terms = np.sum(1 / decays) + 10 * math.sqrt(variance) + 46 / decays[-1]
            ((time, _),) = job.times
            weights = discount.weights(time, rate, int(min(terms, 1e18)))
            stay, move = (rate - leaving) / rate, self.onward[run] / rate
            if self.leaps.size:
                step = np.diag(stay) + np.diag(move[:-1], 1) + self.leaps[run, run] / rate
                runs.append((run, weights, step, back / rate))
            else:
                rows[:, run] = _first_rows(weights, stay, move, back / rate)
        order = sorted(links)
        factors = np.ascontiguousarray(np.array([links[link] for link in order]).T)
        at_once = max(_CELLS_AT_ONCE // max(self.leaps.size, 1), 1)
        for first in range(0, len(s), at_once):
            some = slice(first, first + at_once)
            every = np.zeros((len(s[some]), *self.leaps.shape, 4), np.complex128)
            for run, weights, step, shift in runs:
                every[:, run, run] = _every_row(weights[some], step, shift[some])
                rows[some, run] = every[:, run.start, run]
            occupy(
                rows[some],
                self.ends,
                self.total,
                self.onward,
                np.array(order),
                factors[some],
                every,
            )
        return rows, sum((rows[:, i, kind] * each for (i, kind), each in down.items()), 0 * one)

    def _shares(self) -> tuple[dict[str, float], dict[Job, float]]:
        """The long-run share of time in each state, and how often each job ends."""
        weights = self._solve(Discount(self.quadratures), until_failure=False)[0][0].real.tolist()
        time = dict.fromkeys(self.table, 0.0)
        ended: dict[Job, float] = defaultdict(float)
        for name, state, weight in zip(self.names, self.up, weights, strict=True):
            time[name] = weight[TIME_HERE]
            if state.job:
                ended[state.job] += weight[ENDS_HERE]
        for i, rate, target, effect in self.exits:
            entries = rate * weights[i][TIME_HERE]
            if effect is Effect.CONTINUES and (running := self.up[i].job):
                time[target] += rate * weights[i][TIME_DOWN]
                ended[running] += entries
                target = self.table[target].then
            for name, job in self._outage(target):
                time[name] += entries * job.mean
                ended[job] += entries
        whole = math.fsum(time.values())
        return {k: v / whole for k, v in time.items()}, {k: v / whole for k, v in ended.items()}

    def long_run(self) -> LongRun:
        shares, _ = self._shares()
        up = np.array([shares[name] for name in self.names])
        idle = np.array([state.job is None for state in self.up])
        calls = [
            sum(rate for rate, target, _ in state.failures if self.table[target].job)
            for state in self.up
        ]
        causes: dict[str, float] = defaultdict(float)
        for name, state in self.table.items():
            if state.cause is not None:
                causes[state.cause] += shares[name]
        return LongRun(
            availability=min(math.fsum(up), 1.0),
            down_by_cause=dict(causes),
            states=shares,
            failure_frequency=float(up @ self.stopping),
            repairs=float(
                up @ (self.total + self.paused + [each.false_starts for each in self.up])
            ),
            callouts=float((up * calls)[idle].sum()),
            busy=float(up[~idle].sum()) + sum(causes.values()),
        )

    def mtsf(self) -> float:
        time = self._solve(Discount(self.quadratures), until_failure=True)[0][0, :, TIME_HERE].real
        failures = float(time @ self.stopping)
        return float(time.sum()) / failures if failures else math.inf

    def down_transform(self, discount: Discount) -> Complexes:
        """s times the Laplace transform of the probability of being down."""
        rows, down = self._solve(discount, until_failure=False)
        return np.asarray(down / (down + rows[:, :, TIME_HERE].sum(axis=1)))

    def failed_transform(self, discount: Discount) -> Complexes:
        """s times the Laplace transform of the probability of having been down."""
        time = self._solve(discount, until_failure=True)[0][:, :, TIME_HERE]
        failures = time @ self.stopping
        return np.asarray(failures / (failures + discount.rates * time.sum(axis=1)))

    def oscillations(self) -> list[Oscillation]:
        """The beats at which availability may oscillate.

        Work comes round about once a job, and each idle spell or job of random length blurs that.
        """
        shares, ended = self._shares()
        spells = [
            (shares[name] * rate, 1 / rate)
            for name, state, rate in zip(self.names, self.up, self.total, strict=True)
            if state.job is None
        ]
        for job, often in ended.items():
            spells += [(often * count, self.quadratures(t).spread) for t, count in job.times]
        rates, spreads = np.array(spells).T
        ended = {job: often for job, often in ended.items() if not job.journey}
        own = sum(often for job, often in ended.items() if not job.series_only)
        up = math.fsum(shares[name] for name in self.names)
        beats = [own, sum(ended.values())]
        longest = ended[max(ended, key=lambda job: ended[job] * job.mean)]
        if up < 0.5 and longest < 0.9 * own:  # a rare but long job may keep a beat of its own
            beats.append(longest)

        def decay(omega: Floats) -> Floats:
            return np.asarray(rates @ np.log(np.hypot(1, np.outer(spreads, omega))))

        return [Oscillation(2 * math.pi * beat, decay, up) for beat in beats]
