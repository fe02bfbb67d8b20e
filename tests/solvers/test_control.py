import time

import numba
import pytest

import relopt as ro
from relopt.solvers.control import Control


def test_compiling_does_not_count_against_the_time_limit():
    control, start = Control(time_limit=60), time.monotonic()
    numba.njit(lambda x: x + 1)(1)
    elapsed = time.monotonic() - start
    assert 60 - elapsed < control.seconds_left <= 60


def test_a_gap_finer_than_rounding_is_refused():
    with pytest.raises(ro.InputError, match="finer than rounding"):
        ro.allocate(ro.series("a"), {"a": 0.9}, target=0.5, gap=1e-12)
