"""Work that a node fits in between its ticks."""

import time
from collections.abc import Callable

_LONGEST_DELAY = 0.3  # seconds for which a costly task is put off, and again gives way to ticks


class DeferredTask:
    """Work that is repeated, and is held to a share of the time."""

    def __init__(self, work: Callable[[], None], period: float, share: float) -> None:
        self._work, self._period, self._share = work, period, share
        self.ended = self._due = self._cost = 0.0

    def run_within(self, spare: float) -> None:
        """Do it if it is due, and likely to be over within some seconds."""
        began = time.monotonic()
        if began >= self._due + (0.0 if self._cost < spare else _LONGEST_DELAY):
            self._work()
            self.ended = time.monotonic()
            cost = self.ended - began
            self._cost = max(cost, (cost + self._cost) / 2)
            self._due = began + max(self._period, min(cost / self._share, _LONGEST_DELAY))
