import numba

from relopt.design.searching import search_control


def test_compiling_does_not_count_against_the_time_limit():
    with search_control(1e-4, 60, None) as control:
        started = control.started
        numba.njit(lambda x: x + 1)(1)
        assert control.started > started
        assert control.seconds_left <= 60
