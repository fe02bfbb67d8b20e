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
