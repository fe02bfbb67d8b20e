"""Batch-means estimates, with confidence intervals, from a repairable system's sample path."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import islice

from relopt.structures.confidence_intervals import Estimate, ratio_estimate
from relopt.structures.repairable.simulated_paths import Sampler, Span, simulate
from relopt.structures.repairable.systems import Bank, Pair

_BATCHES = 100  # enough for the normal approximation, and few enough to be nearly independent


@dataclass(frozen=True)
class LongRun:
    """What one long sample path showed. `failures` counts the times that the system stopped."""

    unavailability: Estimate
    failure_frequency: Estimate
    down_by_cause: Mapping[str, Estimate]
    failures: int


def long_run(
    system: Bank | Pair, policy: str, level: int | None, events: int, seed: int
) -> LongRun:
    """Batch means over one sample path, after a warm-up, since it starts with all units good."""
    spans = simulate(system, policy, level, Sampler(seed))
    _tally(islice(spans, events // 10))
    batches = [_tally(islice(spans, max(events // _BATCHES, 1))) for _ in range(_BATCHES)]
    lengths = [sum(times.values()) for times, _ in batches]
    if not math.isfinite(sum(lengths)):  # nothing can fail
        never = Estimate(0.0, 0.0, 0.0)
        return LongRun(never, never, {}, 0)
    causes = sorted({cause for times, _ in batches for cause in times if cause is not None})
    down = {cause: [times[cause] for times, _ in batches] for cause in causes}
    stops = [count for _, count in batches]
    return LongRun(
        ratio_estimate([sum(times[cause] for cause in causes) for times, _ in batches], lengths),
        ratio_estimate(stops, lengths),
        {cause: ratio_estimate(times, lengths) for cause, times in down.items()},
        sum(stops),
    )


def _tally(spans: Iterator[Span]) -> tuple[dict[str | None, float], int]:
    times: dict[str | None, float] = defaultdict(float)
    stops = 0
    for length, cause in spans:
        times[cause] += length
        stops += cause is not None
    return times, stops
