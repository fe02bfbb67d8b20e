"""A(t) and R(t) with error estimates, by Fourier-series inversion of their Laplace transforms.

See docs/methods/repair.md, "A(t) and R(t)". Times within a factor of four share one damped Fourier
series. A smooth filter ends the series, and the same series under shorter filters shows how far it
is from its limit.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import erfc

from relopt.structures.arrays import Floats
from relopt.structures.errors import LimitError
from relopt.structures.repairable.crew_chain import CrewChain
from relopt.structures.repairable.discounting import BromwichLine, Discount
from relopt.structures.repairable.markov_renewal import MarkovRenewal
from relopt.structures.repairable.markov_renewal_kernels import Complexes
from relopt.structures.repairable.measures import Oscillation

_DECAY = 30.0  # later periods leak in by exp(-30), and rounding grows by exp(30 / 4)
_PERIOD = 4.0  # in units of the latest time of a band
_COUNTS = (512, 2560, 10240)  # terms of the series, tried in turn
_TOLERANCE = 1e-9  # an error that needs no longer series
_FLOOR = 1e-11  # for quadrature and rounding
_WORK = 1e7  # terms, times bands, times the size of one solve
_SOLVE_OVERHEAD = 400  # a solve of few states still has its integrals to do
_REFINED_WEIGHTS = 2e6  # in all bands together
_MORE_WORK = 3  # for a poor error, and for a few times, which are read as numbers and not drawn
_POOR, _FEW_TIMES = 1e-6, 20
_MAX_BANDS = 50  # each needs a series of its own
_LATEST = 1e200  # later times would overflow the period
_FILTER_LENGTHS = np.array([1, 0.85, 0.7, 0.6, 0.5])  # as shares of the series
_HARMONICS = 64
_PASSED = 0.4  # the share of the series that the longest filter leaves nearly whole
_PEAK_WIDTHS = 0.5  # from this harmonic times the share up, the filters tell the error of a peak
_PEAK_BLUR = 0.25  # decay per radian of the beat, at which a fifth of a harmonic outlasts it
_FILTER_SLOPE = 11  # erfc(11 / 2) is at the level of rounding


@dataclass(frozen=True)
class Curve:
    """At each time: 1 - A(t), 1 - R(t), and their absolute error."""

    down: Floats
    failed: Floats
    error: Floats


def _invert(
    transform: Callable[[Discount], Complexes], line: BromwichLine, times: Floats
) -> tuple[Floats, Floats]:
    terms = transform(line) / (line.rates * line.period)
    terms[0] /= 2
    place = np.arange(line.count)[:, None] / line.count / _FILTER_LENGTHS
    filtered = terms[:, None] * erfc(_FILTER_SLOPE * (place - 0.5)) / 2
    # exp(s t) for every term, as the product of two small tables.
    phase = times[:, None] / line.period
    coarse = np.exp(phase * (line.rates[::32] * line.period))
    fine = np.exp(2j * np.pi * phase * np.arange(32))
    sums = 2 * ((coarse[:, :, None] * fine[:, None, :]).reshape(len(times), -1) @ filtered).real
    # At a kink the error equals the change since half the count. Nearby it reaches 6 times that.
    return sums[:, 0], 8 * np.abs(sums - sums[:, :1]).max(axis=1) + _FLOOR


def _bands(times: Floats) -> list[Floats]:
    bands, left = [], np.unique(times)
    while len(left):
        bands.append(left[left >= left[-1] / 4])
        left = left[: -len(bands[-1])]
    if len(bands) > _MAX_BANDS:
        raise LimitError("times cover too many scales. Keep them within 30 powers of ten.")
    return bands


def _missed_oscillation(
    modes: list[Oscillation], line: BromwichLine, times: Floats, down: Floats
) -> Floats:
    """The size of any oscillation too fast for the series to have seen."""
    size = np.zeros_like(times)
    for omega, decay, up in modes:
        if omega > line.rates[-1].imag / 3:
            # No harmonic of a probability exceeds twice its mean. The 4 and the 2 are margins.
            left = np.exp(
                -np.outer(times, decay(omega * np.arange(1, _HARMONICS + 1, dtype=np.float64))) / 2
            )
            mean = np.maximum(min(up, abs(1 - up)), np.minimum(down, 1 - down))
            size += 4 * np.minimum(left[:, 0] ** 2, mean * left.sum(axis=1) + left[:, -1])
    for mode in modes:
        if mode.omega and 0 < mode.up < 0.5:
            size = np.maximum(size, _missed_peaks(mode, _PASSED * line.rates[-1].imag, times))
    return size


def _missed_peaks(mode: Oscillation, seen: float, times: Floats) -> Floats:
    """A system that is seldom up may be so in narrow peaks, one a beat. The series can see the beat
    and yet miss their height, which is in the harmonics up to about 1 / `up`.
    """
    first, last = max(seen / mode.omega, 1.0), _PEAK_WIDTHS / max(mode.up, 1e-100)
    if first >= last:
        return 0 * times
    harmonics = np.geomspace(first, last, _HARMONICS, dtype=np.float64)
    decays = mode.decay(np.asarray(mode.omega * harmonics[:-1]))
    # A harmonic that does not outlast one beat makes no peak.
    counts = np.diff(harmonics) * (decays / mode.omega < _PEAK_BLUR)
    # Each is at most twice the mean. The rest of the 4, and the halved decay, are margins.
    return np.asarray(4 * mode.up * np.exp(-np.outer(times, decays) / 2) @ counts)


def curves(models: Mapping[str, MarkovRenewal | CrewChain], times: Floats) -> dict[str, Curve]:
    """The curves of several policies on one system, which share their integrals."""
    times = np.minimum(times, _LATEST)
    first = next(iter(models.values()))
    fastest = first.fastest
    early = times < 1e-17 / fastest  # the probability of any failure yet is the whole error
    error = np.where(early, times, 0.0) * fastest
    found = {name: np.array([0 * times, 0 * times, error, error]) for name in models}
    modes = {name: model.oscillations() for name, model in models.items()}
    bands = _bands(times[~early])
    for band in bands:
        inside = ~early & (times >= band[0]) & (times <= band[-1])
        pending = [(name, measure) for name in models for measure in (0, 1)]
        for count in _COUNTS:
            line = BromwichLine(first.quadratures, _PERIOD * float(band[-1]), _DECAY, count)
            for name, measure in list(pending):
                model = models[name]
                work = count * len(bands) * (model.work + _SOLVE_OVERHEAD)
                if count > _COUNTS[0]:
                    poor = found[name][2 + measure, inside].max() > _POOR
                    effort = _MORE_WORK if poor or len(times) <= _FEW_TIMES else 1
                    line.most_weights = _REFINED_WEIGHTS * effort / len(bands)
                    if work > _WORK * effort:
                        continue
                transform = model.failed_transform if measure else model.down_transform
                try:
                    value, error = _invert(transform, line, times[inside])
                except LimitError:
                    if count == _COUNTS[0]:
                        raise
                    continue  # the coarser value stands, with its error
                if not measure:
                    error += _missed_oscillation(modes[name], line, times[inside], value)
                found[name][measure, inside], found[name][2 + measure, inside] = value, error
                if error.max() <= _TOLERANCE:
                    pending.remove((name, measure))
    clipped = {name: np.clip(values, 0, 1) for name, values in found.items()}
    return {name: Curve(v[0], v[1], np.maximum(v[2], v[3])) for name, v in clipped.items()}
