import os

import pytest
from hypothesis import HealthCheck, settings
from randomness import LONG, SEED

# What a test runs must not depend on the tests before it. structures/jit/ tests the other tiers.
os.environ.setdefault("RELOPT_KERNELS", "compiled")

settings.register_profile(
    "relopt",
    derandomize=not LONG,
    deadline=None,
    database=None,
    # The first example may wait for numba to compile.
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("relopt")


def pytest_report_header():
    return [f"To repeat this run: LONG_TESTS={LONG} LONG_TESTS_SEED={SEED}"] if LONG else []


def pytest_terminal_summary(terminalreporter):
    for line in pytest_report_header():
        terminalreporter.write_line(line)


@pytest.fixture(autouse=True, scope="session")
def _journals_stay_out_of_the_users_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("RELOPT_CACHE_DIR", str(tmp_path_factory.mktemp("cache")))
        yield
