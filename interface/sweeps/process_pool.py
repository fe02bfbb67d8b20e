"""Answering points on this machine: in this process while that is quicker, and then in workers.

A worker is a fresh interpreter with a pipe of its own. So the caller's script is never imported
again, and the death of one worker disturbs no other and names the point that it held.
"""

import os
import pickle
import subprocess
import sys
import time
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from contextlib import suppress
from queue import SimpleQueue
from threading import Lock, Thread
from typing import Any

from relopt.solvers.control import Progress
from relopt.structures.jit import seconds_compiling
from relopt.sweeps.plan import Plan
from relopt.sweeps.point import ATTEMPTS, LOST, Outcome, answer_point

Answered = tuple[int, Outcome]

START_SECONDS = 1.5  # about what a process takes to import relopt and load its kernels
_ONE_THREAD = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
_DEATH = (EOFError, OSError, pickle.UnpicklingError)
_STARTS = 3  # tries to start a process, which may be killed as it starts


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def answer_locally(
    plan: Plan, points: Sequence[int], workers: int
) -> Generator[Answered, None, None]:
    """The first points are answered here, which also tells how long the rest would take."""
    waiting = deque(points)
    timed, spent = -1, -START_SECONDS  # the first point also pays for the start
    while waiting:
        may_share = workers > 1 and len(waiting) > 1
        if may_share and spent / max(timed, 1) * len(waiting) > 2 * START_SECONDS:
            break
        began = time.monotonic() - seconds_compiling()
        try:
            outcome = answer_point(plan, waiting[0], _leave_if_long if may_share else None)
        except _LongSearch:
            break
        spent = (spent if timed else 0) + time.monotonic() - seconds_compiling() - began
        timed += 1
        yield waiting.popleft(), outcome
    yield from answer_in_workers(plan, waiting, workers)


class _LongSearch(BaseException):
    """The other cores should not wait for this point."""


def _leave_if_long(progress: Progress) -> None:
    if progress.seconds > 2 * START_SECONDS:
        raise _LongSearch


def answer_in_workers(plan: Plan, points: Sequence[int], count: int) -> Iterator[Answered]:
    waiting = deque(points)
    finished: SimpleQueue[Answered | Exception] = SimpleQueue()
    workers = [_Worker(plan, waiting, finished) for _ in range(min(count, len(points)))]
    try:
        for worker in workers:
            worker.start()
        for _ in points:
            if isinstance(answered := finished.get(), Exception):
                raise answered
            yield answered
    finally:
        waiting.clear()
        for worker in workers:
            worker.dismiss()
        for worker in workers:
            if worker.is_alive():
                worker.join()


class _Worker(Thread):
    """Feeds one process with points, and replaces it if it dies."""

    def __init__(
        self, plan: Plan, waiting: deque[int], finished: SimpleQueue[Answered | Exception]
    ) -> None:
        super().__init__(daemon=True)
        self._plan, self._waiting, self._finished = plan, waiting, finished
        self.process: subprocess.Popen[bytes] | None = None
        self._dismissed = False
        self._lock = Lock()

    def run(self) -> None:
        try:
            with suppress(IndexError):  # no point is left
                while True:
                    point = self._waiting.popleft()
                    self._finished.put((point, self._answer(point)))
        except Exception as error:
            self._finished.put(error)
        finally:
            self._end_process()

    def dismiss(self) -> None:
        with self._lock:
            self._dismissed = True
            if self.process:
                self.process.kill()

    def _answer(self, point: int) -> Outcome:
        for _ in range(ATTEMPTS):
            if self.process is None:
                self._start_process()
            try:
                outcome: Outcome = self._ask(point)
                return outcome
            except _DEATH:
                self._end_process()
        return LOST

    def _start_process(self) -> None:
        settings = dict.fromkeys(_ONE_THREAD, "1")
        settings["PYTHONPATH"] = os.pathsep.join(filter(None, sys.path))
        for _ in range(_STARTS):
            try:
                with self._lock:
                    if self._dismissed:
                        break
                    self.process = subprocess.Popen(
                        [sys.executable, "-P", "-m", "relopt.sweeps.worker"],
                        stdin=subprocess.PIPE,
                        stdout=subprocess.PIPE,
                        env=os.environ | settings,
                        start_new_session=True,  # Ctrl-C is for us to handle
                    )
                self._ask(self._plan)
                return
            except _DEATH:
                self._end_process()
        raise RuntimeError("a worker process could not be started; one worker needs none")

    def _ask(self, message: object) -> Any:
        assert self.process and self.process.stdin and self.process.stdout  # noqa: PT018
        pickle.dump(message, self.process.stdin)
        self.process.stdin.flush()
        return pickle.load(self.process.stdout)

    def _end_process(self) -> None:
        with self._lock:
            process, self.process = self.process, None
        if process:
            process.kill()
            with suppress(OSError), process:  # closes its pipes
                pass
            process.wait()
