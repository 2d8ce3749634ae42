"""How much work one tick may do."""

import math
import time
from typing import NamedTuple

from ssqcqp_ros.planning.plan import Work
from ssqcqp_ros.world.settings import PlannerSettings

# Even with no budget guidance gets one slice and these seconds, or nothing would ever move.
_LEAST_GUIDANCE = 0.001
# Seconds that a slice and the last check can take, and so by which guidance ends early.
_AFTER_GUIDANCE = 0.002
# With a fixed iteration count: slices for each second of the period. About a third of real time.
_SLICES_PER_SECOND = 800
# Past this, time is better left to other processes: the next tick starts from the result anyway.
_MOST_ITERATIONS, _SPARE_ITERATIONS = 12, 3


class Limits(NamedTuple):
    """When one solve must stop."""

    iterations: int
    turn_ends: float = math.inf  # no further iteration begins after this, but the first always does
    deadline: float = math.inf  # whatever is under way is dropped


class Effort:
    """Hands out work by the clock, by a fixed count, or as in an earlier tick; and keeps count.

    With other settings than that tick had, work that it did not ask for gets a fixed count.
    """

    def __init__(self, settings: PlannerSettings, repeat: Work | None = None) -> None:
        self.began = time.perf_counter()
        self._settings, self._repeat = settings, repeat
        self._slices = 0
        self._iterations: list[int] = []

    @property
    def work(self) -> Work:
        return Work(self._slices, tuple(self._iterations))

    def take_slice(self, share: float) -> bool:
        """Grant one slice of guidance, or refuse it once that has had its share of the budget."""
        settings = self._settings
        if self._repeat is not None and self._repeat.slices:
            granted = self._slices < self._repeat.slices
        elif self._repeat is not None or settings.iterations is not None:
            granted = self._slices < _SLICES_PER_SECOND * settings.period
        else:
            budget = settings.seconds_per_tick
            seconds = max(min(share * budget, budget - _AFTER_GUIDANCE), _LEAST_GUIDANCE)
            granted = self._slices == 0 or time.perf_counter() < self.began + seconds
        self._slices += granted
        return granted

    def limits(self, share: float | None) -> Limits:
        """Return the limits of the next solve.

        A solve that is needed has a share of the time that is left; one that is merely welcome
        has None, and stops after a few iterations.
        """
        if self._repeat is not None:
            remaining = self._repeat.iterations[len(self._iterations) :]
            return Limits(remaining[0] if remaining else _SPARE_ITERATIONS)
        if self._settings.iterations is not None:
            return Limits(self._settings.iterations)
        now, deadline = time.perf_counter(), self.began + self._settings.seconds_per_tick
        if now >= deadline:
            return Limits(0)
        if share is None:
            return Limits(_SPARE_ITERATIONS, deadline, deadline)
        return Limits(_MOST_ITERATIONS, now + share * (deadline - now), deadline)

    def count(self, iterations: int) -> None:
        """Note what a solve did. Every call of `limits` is followed by one of this."""
        self._iterations.append(iterations)
