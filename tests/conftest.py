import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "relopt",
    derandomize=True,
    deadline=None,
    database=None,
    # The first example may wait for numba to compile.
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("relopt")


@pytest.fixture(autouse=True, scope="session")
def _journals_stay_out_of_the_users_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("RELOPT_CACHE_DIR", str(tmp_path_factory.mktemp("cache")))
        yield
