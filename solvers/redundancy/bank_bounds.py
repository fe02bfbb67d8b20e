"""Lower bounds on the downtime and the work of banks larger than any that was listed.

They are proved in docs/methods/redundancy.md, "Banks".
"""

import math

import numpy as np

from relopt.structures.arrays import Floats
from relopt.structures.repairable.closed_forms import WHEN_DOWN
from relopt.structures.repairable.measures import LongRun
from relopt.structures.repairable.sizing_bounds import PREEMPT_RESUME
from relopt.structures.repairable.systems import Bank

_ROUNDING = 1 - 1e-12
_ENDLESS = 1e15  # units, which keeps the arithmetic finite where a bound does not rest on the size


def larger_banks(bank: Bank, policy: str, run: LongRun, fewest: Floats, most: Floats) -> Floats:
    """Rows of bounds on downtime per unit of uptime, and on `repairs`, `busy` and `callouts`.

    Each column holds for every size from `fewest` to `most`, which are above that of `bank` and
    its `run`. `most` may be infinite.
    """
    if policy in WHEN_DOWN:
        return _ROUNDING * _restored_when_down(bank, run, most)
    return _ROUNDING * _repaired_as_they_fail(bank, fewest, most)


def _restored_when_down(bank: Bank, run: LongRun, most: Floats) -> Floats:
    """The time up is concave in the number of units that a job restores."""
    shrink = (bank.n - bank.k + 1) / (most - bank.k + 1)
    delay = sum(time.mean for time in (bank.setup, bank.travel) if time)
    work = (bank.n - bank.k + 1) * bank.unit.repair.mean
    odds = run.unavailability / run.availability * (work + delay * shrink) / (work + delay)
    return np.array(
        [odds, np.full(len(most), run.repairs), odds / (1 + odds), run.callouts * shrink]
    )


def _repaired_as_they_fail(bank: Bank, fewest: Floats, most: Floats) -> Floats:
    """Units fail nearly as fast as they can while a crew is free, and are mended while none is."""
    repair = bank.unit.repair.mean
    service = repair + (bank.travel.mean if bank.travel else 0.0)
    outage = fewest - bank.k + 1  # the units that have failed when the bank has
    crews = np.minimum(np.minimum(bank.crews or math.inf, outage), 2.0 ** np.arange(13)[:, None])
    failing = bank.failure_rate(fewest - crews + 1)
    repairs = (1 / (1 / failing + service / crews)).max(axis=0)
    if bank.crews is None:
        return np.array([0 * repairs, repairs, repairs * service, repairs])
    fastest = bank.failure_rate(np.minimum(most, _ENDLESS)) / (1 - bank.start_failure)
    free = np.maximum(1 - fastest * service / bank.crews, 0.0)
    free *= (bank.crews <= outage) & ((most < _ENDLESS) | (bank.standby == 0))
    callouts = free * bank.failure_rate(np.maximum(fewest - bank.crews + 1, bank.k))
    floor = PREEMPT_RESUME.by_size(bank, lambda time, _: time.mean).down[-1]
    return np.array([np.full(len(most), floor), repairs, repairs * repair, callouts])
