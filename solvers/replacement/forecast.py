"""One asset's expected replacements and failures in each coming period, from its present age.

See "The coming years" in docs/methods/replacement.md.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from relopt.solvers.replacement.problem import Costs
from relopt.structures.arrays import Floats
from relopt.structures.errors import InputError, LimitError
from relopt.structures.lifetimes.distributions import Distribution
from relopt.structures.lifetimes.hazards import hazards

MAX_CYCLES_AHEAD = 20_000
_MAX_CELLS = 2**20
_TOLERANCE = 1e-4  # of a period's replacements, or of one replacement if there are fewer
_CELLS_A_CYCLE, _CELLS_A_PERIOD = 16, 32
_NODES = 0.5 + np.array([[-1], [1]]) / math.sqrt(12)  # Gauss's two, on a cell of width 1
_WRAP = 1e-10  # what a damped transform lets round from past its end


class Counts(NamedTuple):
    """By period. `error` is the change in the two counts when the step was last halved."""

    planned: Floats
    failures: Floats
    error: Floats


def repair_counts(life: Distribution, limit: float, age: float, edges: Floats) -> Counts:
    """Under minimal repair the dates are fixed, and the failures are increments of H."""
    wait = max(limit - age, 0.0)
    done = np.ceil(np.maximum(edges - wait, 0) / limit)
    with np.errstate(invalid="ignore"):
        ages = np.where(done > 0, edges - wait - (done - 1) * limit, age + edges)
        marks = np.nextafter(np.append(np.minimum(ages, limit), [min(age, limit), limit]), 0)
        *worn, before, whole = hazards(life, marks)[0]
        failures = np.diff(np.where(done > 0, done * whole, 0.0) + worn - before)
    if not np.isfinite(failures).all():
        raise InputError("its life gives it no chance of reaching its present age.")
    return Counts(np.diff(done), failures, np.zeros_like(failures))


def renewal_counts(
    life: Distribution, limit: float, age: float, costs: Costs, edges: Floats
) -> Counts:
    """Under age replacement, for equal periods between `edges`, each with its start."""
    asset, periods = _Asset(life, limit, age, costs), edges.size - 1
    cycles = edges[-1] / min(limit, float(life.ppf(0.5)))
    if cycles > MAX_CYCLES_AHEAD:
        raise LimitError(f"it is replaced over {MAX_CYCLES_AHEAD:,} times. Ask for fewer years.")
    # Cells must also resolve a life that varies little.
    spread = float(np.diff(life.ppf([0.1, 0.9]))[0])
    fine = max(_CELLS_A_CYCLE * cycles, min(4 * edges[-1] / max(spread, 1e-300), _MAX_CELLS / 8))
    cells = 2 ** math.ceil(math.log2(max(fine / periods, _CELLS_A_PERIOD)))
    counts = asset.counts(edges, cells)
    while True:
        cells *= 2
        coarse, counts = counts, asset.counts(edges, cells)
        error = np.abs(counts - coarse).sum(axis=0)
        is_close = (error <= _TOLERANCE * np.maximum(counts.sum(axis=0), 1)).all()
        if is_close or 2 * cells * periods > _MAX_CELLS:
            return Counts(counts[0], counts[1], error)


class _Asset:
    """Failures are a renewal process. Between two, planned replacements keep fixed dates."""

    def __init__(self, life: Distribution, limit: float, age: float, costs: Costs) -> None:
        self.life, self.limit, self.age, self.delay = life, limit, age, costs.failure_time
        self.pause, self.wait = costs.preventive_time, max(limit - age, 0.0)
        self.period, self.last = limit + self.pause, math.nextafter(limit, 0)
        self.worn, spent = hazards(life, np.array([age, self.last]))[0]
        if self.wait and not self.worn < math.inf:
            raise InputError("its life gives it no chance of reaching its present age.")
        jumps = np.append(life._support_ends(), life.ppf(0.5))
        jumps = jumps[jumps < limit]
        if (life.cdf(jumps) - life.cdf(np.nextafter(jumps, -1)) > 1e-3).any():
            raise InputError("it fails at a fixed age, which the yearly counts do not support.")
        # The chances that a new unit, and the present one, reach the age limit.
        self.survives = float(life.sf(self.last)) if limit < math.inf else 0.0
        spent = spent if spent < math.inf else math.inf
        self.reaches = math.exp(self.worn - spent) if self.wait else 1.0

    def _no_failure(self, times: Floats) -> Any:
        """The chance of none within `times` of a new unit's start."""
        times = np.maximum(times, 0)
        if self.limit == math.inf:
            return self.life.sf(times)
        done, age = np.divmod(times, self.period)
        return self.survives**done * self.life.sf(np.minimum(age, self.last))

    def _no_failure_yet(self, times: Floats) -> Any:
        """The same from now."""
        chances = self.reaches * self._no_failure(times - self.wait - self.pause)
        early = times < self.wait
        worn = hazards(self.life, self.age + times[early])[0]
        chances[early] = np.nan_to_num(np.exp(self.worn - worn))
        return chances

    def _planned(self, times: Floats, first: float) -> tuple[Any, Any]:
        """The count before `times` and any failure, from a sure one at `first`; its integral."""
        if self.limit == math.inf:
            return np.zeros_like(times), np.zeros_like(times)
        dates = first + self.period * np.arange(max(times.max() - first, 0) // self.period + 1)
        chances = self.survives ** np.arange(dates.size)
        # A date within rounding of the start of a period belongs to that period.
        done = np.searchsorted(dates, times * (1 - 1e-12))
        count, moment = (np.append(0, np.cumsum(x))[done] for x in (chances, chances * dates))
        return count, count * times - moment

    def counts(self, edges: Floats, cells: int) -> Floats:
        """Rows of planned replacements and of failures, with each failure spread over its cell."""
        size = cells * (edges.size - 1)
        step, index = edges[-1] / size, np.arange(size + 1)
        first = -np.diff(self._no_failure_yet(step * index))
        lasting = self._no_failure(step * (index[:-1] + _NODES) - self.delay).mean(axis=0)
        gaps = -np.diff(lasting, prepend=1.0)
        area = self._planned(step * index, self.delay + self.limit)[1]
        later = np.diff(np.diff(area) / step, prepend=0.0) * self.survives
        damping = _WRAP ** (index[:-1] / (4 * size))
        first, gaps, later = np.fft.rfft(np.array([first, gaps, later]) * damping, 4 * size)
        failures = first / (1 - gaps)
        found = np.fft.irfft([failures * later, failures])[:, :size] / damping
        counts: Floats = found.reshape(2, -1, cells).sum(axis=2)
        counts[0] += self.reaches * np.diff(self._planned(edges, self.wait)[0])
        return np.where(counts > 10 * _WRAP, counts, 0.0)
