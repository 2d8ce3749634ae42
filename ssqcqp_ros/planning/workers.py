"""The threads that help the planning thread, as many as `planner.threads` allows.

No result depends on them: a job that no helper has begun in time is done by whoever needs it.
"""

import time
from collections.abc import Callable, Hashable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import TypeVar

from ssqcqp_ros.compiled.system import usable_cores

_MOST_UNASKED = 8
_WORTH_A_THREAD = 5e-4  # seconds; waking a thread takes a good part of that
_Result = TypeVar("_Result")


class Workers:
    """A thread is started when it is first needed. All end once this is let go of."""

    def __init__(self) -> None:
        self.threads, self._unasked = 1, min(usable_cores(), _MOST_UNASKED)
        self._pool = ThreadPoolExecutor(1)
        self._seconds: dict[Hashable, float] = {}  # that each kind of job took the last time

    def allow(self, threads: int | None) -> None:
        """Set the most that work at once, the calling thread included."""
        if (threads or self._unasked) != self.threads:
            self.threads = threads or self._unasked
            self._pool = ThreadPoolExecutor(max(self.threads - 1, 1), "helping")

    def begin(self, job: Callable[[], _Result]) -> Callable[[], _Result]:
        """Offer a job to the helpers, and return a function that gives its result."""
        if self.threads == 1:
            return job
        future = self._pool.submit(job)
        return lambda: job() if future.cancel() else future.result()

    def begin_if_slow(self, kind: Hashable, job: Callable[[], _Result]) -> Callable[[], _Result]:
        """As `begin`, unless the last job of its kind was too quick to be worth that."""

        def timed() -> _Result:
            began, result = time.perf_counter(), job()
            self._seconds[kind] = time.perf_counter() - began
            return result

        if self.threads == 1:
            return job
        return self.begin(timed) if self._seconds.get(kind, 0.0) > _WORTH_A_THREAD else timed

    @contextmanager
    def helping(self, jobs: Sequence[Callable[[], None]]) -> Iterator[None]:
        """Run jobs beside the block, which must do without those that have not begun by its end."""
        futures = [self._pool.submit(job) for job in jobs]
        try:
            yield
        finally:
            begun = [future for future in futures if not future.cancel()]
            wait(begun)
        for future in begun:
            future.result()
