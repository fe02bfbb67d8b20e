"""Where Python's arithmetic is not numba's, the interpreter follows numba."""

import itertools
import math

import numpy as np
import pytest

from relopt.structures.jit import interpreter, kernel
from relopt.structures.jit.bits import trailing_zeros
from relopt.structures.jit.tiers import COMPILED, INTERPRETED, using_tier

pytestmark = pytest.mark.filterwarnings("error")


@kernel
def real_functions(pairs, out):
    for i in range(len(pairs)):
        a, b = pairs[i, 0], pairs[i, 1]
        out[i, 0], out[i, 1], out[i, 2], out[i, 3] = a / b, min(a, b), max(a, b), min(b, 1, a)
        out[i, 4], out[i, 5], out[i, 6] = math.log(a), math.log1p(a), math.sqrt(a)
        out[i, 7], out[i, 8], out[i, 9], out[i, 10] = math.exp(a), math.expm1(a), a**7, a
        out[i, 10] /= b
        out[i, 11] = math.lgamma(a)


@kernel
def hashed(small, large):
    total = small[0] * small[0] + (small[1] << 31)
    large[0] *= 2685821657736338717
    return total, large[0] >> 60, 1 << small[1], large[1] & (large[1] - 1), trailing_zeros(large[1])


@kernel
def filled(n):
    return (
        np.zeros((n, 2), np.bool_),
        np.ones(n, np.int32),
        np.full(n, 0.5),
        np.full(n, -1, np.int8),
    )


@kernel
def count_past_the_end(counts, turns):
    for i in range(turns):
        counts[i] += 1


def test_real_arithmetic_is_that_of_ieee():
    values = [0.0, -0.0, 1.1, -1.0, -2.5, 1e-320, 1e300, 710.0, math.inf, -math.inf, math.nan]
    pairs = np.array(list(itertools.product(values, repeat=2)))
    found = np.empty((2, len(pairs), 12))
    for tier, out in zip((INTERPRETED, COMPILED), found, strict=True):
        with using_tier(tier):
            real_functions(pairs, out)
    assert repr(found[0].tolist()) == repr(found[1].tolist())
    with np.errstate(all="ignore"):
        np.testing.assert_array_equal(found[0, :, 0], pairs[:, 0] / pairs[:, 1])


@pytest.mark.parametrize("tier", [INTERPRETED, COMPILED])
def test_integers_have_64_bits(tier):
    large = np.array([2**40 + 7, -(2**63)])
    product = int((large[:1] * 2685821657736338717)[0])
    with using_tier(tier):
        found = hashed(np.array([2**30, 63], np.int32), large)
    assert found == (2**60 + 63 * 2**31, product >> 60, -(2**63), 0, 63)
    assert large[0] == product


@pytest.mark.parametrize("tier", [INTERPRETED, COMPILED])
def test_new_arrays_are_numpys(tier):
    with using_tier(tier):
        assert repr(filled(3)) == repr(filled.py_func(3))


def test_bounds_are_checked():
    with using_tier(INTERPRETED), pytest.raises(IndexError):
        count_past_the_end(np.zeros(3), 4)


@pytest.mark.parametrize("stop", [KeyboardInterrupt, interpreter.TooSlow])
def test_a_call_that_is_stopped_leaves_nothing_half_done(stop, monkeypatch):
    counts = np.zeros(10_000)

    def clock():
        if counts.any():
            raise stop
        return 0.0

    monkeypatch.setattr(interpreter.time, "thread_time", clock)
    with pytest.raises(stop):
        interpreter.run(interpreter.translated(count_past_the_end), (counts, len(counts)), 1.0)
    assert not counts.any()
