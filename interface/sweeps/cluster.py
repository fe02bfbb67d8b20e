"""Answering points on a Dask cluster that is already running."""

import pickle
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import CancelledError
from importlib.metadata import version
from threading import Lock
from typing import Any

from relopt.structures.errors import InputError
from relopt.sweeps.plan import Plan
from relopt.sweeps.point import LOST, Outcome, answer_point
from relopt.sweeps.process_pool import Answered

CONNECT_SECONDS = 10.0  # a scheduler that is up answers at once
WORKER_SECONDS = 60.0  # a cluster may start its first worker on demand

_one_at_a_time = Lock()  # the solvers redirect the output of their whole process


def answer_on_cluster(
    plan: Plan, points: Sequence[int], address: str
) -> Generator[Answered, None, None]:
    with _connect(address) as client:
        try:
            _check_workers(client, address)
            # As the result of a task, the plan is made again if the workers that hold it die.
            sent = client.submit(pickle.loads, pickle.dumps(plan))
            lost = []
            for batch in (points[:1], points[1:]):  # the first alone, to compile the kernels once
                for point, outcome in _gather(client, sent, batch):
                    if outcome is LOST:
                        lost.append(point)
                    else:
                        yield point, outcome
            # Dask blames every task that a dead worker held, so each gets a turn of its own.
            for point in lost:
                yield from _gather(client, sent, [point])
        except (CancelledError, OSError):
            raise InputError(
                f"the Dask scheduler at {address} stopped answering. Run the sweep again to resume."
            ) from None


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("a scheduler needs Dask. Run: pip install 'relopt[dask]'") from None
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"no Dask scheduler answers at {address} ({error}). "
            "Give the address that it printed, such as tcp://127.0.0.1:8786."
        ) from None


def _check_workers(client: Any, address: str) -> None:
    try:
        client.wait_for_workers(1, timeout=WORKER_SECONDS)
    except TimeoutError:
        raise InputError(f"the Dask cluster at {address} has no workers. Start one.") from None
    ours = version("relopt")
    found = client.run(version, "relopt", on_error="return")
    found["the scheduler"] = client.run_on_scheduler(_version_here())
    for name, theirs in found.items():
        if theirs != ours and not isinstance(theirs, OSError):  # a dead worker does no harm
            has = f"relopt {theirs}" if isinstance(theirs, str) else "no relopt"
            raise InputError(f"on the Dask cluster, {name} has {has}. Install relopt {ours} there.")


def _version_here() -> Any:
    def installed() -> str | None:  # a local function is sent by value, so it runs without relopt
        try:
            return version("relopt")
        except ImportError:
            return None

    return installed


def _gather(client: Any, plan: Any, points: Sequence[int]) -> Iterator[Answered]:
    from distributed import KilledWorker, as_completed

    futures = client.map(_answer, points, plan=plan, pure=False)
    point_of = {future.key: point for future, point in zip(futures, points, strict=True)}
    arrivals = as_completed(futures, loop=client.loop, with_results=True, raise_errors=False)
    for future, result in arrivals:
        if isinstance(result, CancelledError):
            raise result
        if not isinstance(result, Outcome):
            error = result[1]
            failed = Outcome(error=f"its worker failed: {error!r}", blame="fault")
            result = LOST if isinstance(error, KilledWorker) else failed
        future.release()  # or Dask would answer it again when the worker that holds it dies
        yield point_of[future.key], result


def _answer(point: int, plan: Plan) -> Outcome:
    with _one_at_a_time:
        return answer_point(plan, point)
