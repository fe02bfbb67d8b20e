"""Batch-means estimates, with confidence intervals, from a repairable system's sample path."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import islice

import numpy as np

from relopt.structures.arrays import Floats
from relopt.structures.confidence_intervals import Estimate, ratio_estimate
from relopt.structures.repairable.simulated_paths import Sampler, Span, simulate
from relopt.structures.repairable.systems import Bank, Pair

_BATCHES = 100  # enough for the normal approximation, and few enough to be nearly independent


@dataclass(frozen=True)
class LongRun:
    """What one long sample path showed. `failures` counts the times that the system stopped.

    A row of `batches` has its length and its time down; then, for several crews, its repairs, busy
    time and call-outs.
    """

    unavailability: Estimate
    failure_frequency: Estimate
    down_by_cause: Mapping[str, Estimate]
    failures: int
    batches: Floats


def long_run(
    system: Bank | Pair, policy: str, level: int | None, events: int, seed: int
) -> LongRun:
    """Batch means over one sample path, after a warm-up, since it starts with all units good."""
    sampler = Sampler(seed)
    spans = simulate(system, policy, level, sampler)
    _tally(islice(spans, events // 10))
    batches, work = [], [list(sampler.work)]
    for _ in range(_BATCHES):
        batches.append(_tally(islice(spans, max(events // _BATCHES, 1))))
        work.append(list(sampler.work))
    lengths = [sum(times.values()) for times, _ in batches]
    if not math.isfinite(sum(lengths)):  # nothing can fail
        never = Estimate(0.0, 0.0, 0.0)
        return LongRun(never, never, {}, 0, np.empty((0, 5)))
    causes = sorted({cause for times, _ in batches for cause in times if cause is not None})
    down = {cause: [times[cause] for times, _ in batches] for cause in causes}
    stops = [count for _, count in batches]
    outages = [sum(times[cause] for cause in causes) for times, _ in batches]
    return LongRun(
        ratio_estimate(outages, lengths),
        ratio_estimate(stops, lengths),
        {cause: ratio_estimate(times, lengths) for cause, times in down.items()},
        sum(stops),
        np.column_stack([lengths, outages, np.diff(work, axis=0)]),
    )


def times_to_failure(system: Bank | Pair, policy: str, events: int, seed: int) -> list[float]:
    """The first outage of each of as many fresh sample paths as fit into `events`."""
    sampler, lives, life = Sampler(seed), [], 0.0
    spans = simulate(system, policy, None, sampler)
    for _ in range(events):
        length, cause = next(spans)
        if cause is None:
            life += length
        else:
            lives.append(life)
            spans, life = simulate(system, policy, None, sampler), 0.0
    return lives


def _tally(spans: Iterator[Span]) -> tuple[dict[str | None, float], int]:
    times: dict[str | None, float] = defaultdict(float)
    stops = 0
    for length, cause in spans:
        times[cause] += length
        stops += cause is not None
    return times, stops
