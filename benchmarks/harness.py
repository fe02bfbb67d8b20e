"""Timing and reporting shared by the benchmarks."""

import multiprocessing
import os
import platform
import resource
import sys
import time
from collections.abc import Callable
from importlib.metadata import version
from typing import TypeVar

Value = TypeVar("Value")

# A small call to warm up would otherwise be interpreted, and leave the compiling to a timed one.
os.environ["RELOPT_KERNELS"] = "compiled"


def timed(call: Callable[[], Value], repeats: int = 3) -> tuple[float, Value]:
    """The least wall time of `repeats` calls, and what the last one returned."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        value = call()
        times.append(time.perf_counter() - start)
    return min(times), value


def timed_within(
    limit: float, call: Callable[[], Value], warm_up: Callable[[], object]
) -> tuple[float, Value | None]:
    """Time one call in a process of its own. Past `limit` seconds, give the limit and None."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        pool.apply(warm_up)
        try:
            return pool.apply_async(timed, (call, 1)).get(limit)
        except multiprocessing.TimeoutError:
            return limit, None


def peak_gib() -> float:
    """The most memory that this process has held so far."""
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 2**30


class Report:
    """Prints each figure beside its target. `finish` exits with status 1 if one was missed."""

    def __init__(self, title: str, *peers: str) -> None:
        self.missed = False
        packages = ", ".join(f"{name} {version(name)}" for name in ("relopt", *peers))
        machine = f"{os.cpu_count()} {platform.machine()} cores"
        print(f"\n{title}\n({packages}; Python {platform.python_version()}; {machine})")

    def figure(
        self,
        label: str,
        value: float,
        unit: str = "",
        *,
        at_least: float | None = None,
        at_most: float | None = None,
    ) -> None:
        line = f"  {label:<52}{value:>12.6g} {unit:<4}"
        if at_least is not None:
            line += self._judge(value >= at_least, f"at least {at_least:g}")
        if at_most is not None:
            line += self._judge(value <= at_most, f"at most {at_most:g}")
        print(line.rstrip(), flush=True)

    def _judge(self, met: bool, target: str) -> str:
        self.missed |= not met
        return f" {'met' if met else 'MISSED'}: {target}"

    def finish(self) -> None:
        sys.exit(int(self.missed))
