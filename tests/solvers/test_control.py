import pytest

import relopt as ro


def test_a_gap_finer_than_rounding_is_refused():
    with pytest.raises(ro.InputError, match="finer than rounding"):
        ro.allocate(ro.series("a"), {"a": 0.9}, target=0.5, gap=1e-12)
