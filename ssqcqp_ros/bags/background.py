"""Writing a bag on a thread of its own."""

import queue
import threading
from collections.abc import Callable
from typing import NamedTuple, Protocol

# What may wait for the disk. Past this the recording ends, since a gap would spoil it.
_BACKLOG, _BACKLOG_BYTES = 20_000, 500e6
_FLUSH_PERIOD = 1.0  # seconds of the run that a crash may lose


class Sink(Protocol):
    def write(
        self, topic: str, kind: str, data: bytes, now: float, latched: bool = False
    ) -> None: ...

    def flush(self) -> None: ...

    def close(self) -> None: ...


class _Job(NamedTuple):
    work: Callable[[], None]
    now: float
    size: int


class BackgroundWriter:
    """No method waits for the disk or raises for it, unless it is `patient`: then it waits."""

    def __init__(self, sink: Sink, patient: bool) -> None:
        self.failure = ""  # why nothing more is written
        self._sink, self._patient = sink, patient
        self._queued = self._written = 0  # bytes; each is counted by one thread
        self._room = threading.Semaphore(_BACKLOG)
        self._jobs: queue.SimpleQueue[_Job | None] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._do_all, name="recording", daemon=True)
        self._thread.start()

    def submit(self, work: Callable[[], None], now: float, size: int = 0) -> None:
        """Have some work on the sink done, in its turn. It holds so many bytes until then."""
        if self.failure:
            return
        self._queued += size
        is_behind = self._queued - self._written > _BACKLOG_BYTES and not self._patient
        if is_behind or not self._room.acquire(blocking=self._patient):
            self.failure = "the disk does not keep up"
        else:
            self._jobs.put(_Job(work, now, size))

    def close(self, patience: float | None = None) -> None:
        """Write what is waiting and end the bag, for so many seconds at most."""
        self._jobs.put(None)
        self._thread.join(patience)

    def _do_all(self) -> None:
        flushed, jobs = 0.0, iter(self._jobs.get, None)
        try:
            for work, now, size in jobs:
                self._room.release()
                work()
                self._written += size
                if abs(now - flushed) > _FLUSH_PERIOD:
                    self._sink.flush()
                    flushed = now
            self._sink.close()
        except Exception as error:  # whatever it is, the planner must go on
            self.failure = getattr(error, "strerror", None) or str(error) or repr(error)
            for _ in jobs:
                self._room.release()
