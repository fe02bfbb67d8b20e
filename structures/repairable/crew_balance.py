"""A bank alone, repaired as its units fail, as a Markov chain on the number failed.

See docs/methods/repair.md, "Crews". The chain falls one step at a time, so one pass over its states
solves it, with sums of positive terms only. Plain floats are quicker than arrays for small banks.
"""

import math

from relopt.structures.repairable.measures import LongRun, StateShares
from relopt.structures.repairable.systems import BANK, Bank

_LARGE = 1e100  # weights are rescaled here, far enough from overflow for any one step


def long_run(bank: Bank, service: float) -> LongRun:
    """From the balance of flows between j and j + 1 failed. A unit holds a crew for `service`."""
    spares, crews, chance = bank.n - bank.k, bank.useful_crews, bank.start_failure
    running, idle = bank.k * bank.unit.failure_rate, bank.standby * bank.unit.failure_rate
    weights, weight, nonzero = [1.0], 1.0, 0
    starting = flow = repairs = callouts = 0.0
    for failed in range(spares + 1):
        starting = running * weight + chance * starting  # how often the next idle unit is tried
        flow = starting + (spares - failed) * idle * weight
        repairs += flow
        if failed < crews:
            callouts += flow
            weight = flow * service / (failed + 1)
        else:
            weight = flow * service / crews
        weights.append(weight)
        if weight > _LARGE:
            weights[nonzero:] = [each / weight for each in weights[nonzero:]]
            starting, flow = starting / weight, flow / weight
            repairs, callouts, weight = repairs / weight, callouts / weight, 1.0
            while not weights[nonzero]:
                nonzero += 1
    down = weights.pop()
    up = sum(weights)
    whole = up + down
    return LongRun(
        availability=up / whole,
        down_by_cause={BANK: down / whole},
        states=StateShares(bank.k, weights[::-1], {}, down, whole),
        failure_frequency=flow / whole,
        repairs=repairs / whole,
        callouts=callouts / whole,
        busy=repairs / whole * service,
    )


def mtsf(bank: Bank) -> float:
    """For exponential repair with no travel, by eliminating states from the worst to the best."""
    spares, crews, chance = bank.n - bank.k, bank.useful_crews, bank.start_failure
    running, idle = bank.k * bank.unit.failure_rate, bank.standby * bank.unit.failure_rate
    repair = 1 / bank.unit.repair.mean
    # From one more failed: the chance of stopping before coming back, and the time until either.
    stops, time = 1.0, 0.0
    # The same, and the chance of coming back, from the failure of a running unit.
    start_stops, start_time, start_returns = 1.0, 0.0, 0.0
    for failed in range(spares, -1, -1):
        idling, mending = (spares - failed) * idle, min(failed, crews) * repair
        stopping = idling * stops + running * start_stops
        leaving = stopping + mending
        time = (1 + idling * time + running * start_time) / leaving if leaving else math.inf
        if time == math.inf:
            break
        stops, arrives = stopping / leaving, 1 - chance + chance * start_returns
        start_stops = chance * start_stops + arrives * stops
        start_time = chance * start_time + arrives * time
        start_returns = arrives * mending / leaving
    return time
