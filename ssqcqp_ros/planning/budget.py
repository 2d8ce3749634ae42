"""How much work one tick may do."""

import math
import time
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from ssqcqp_ros.arrays import Indices
from ssqcqp_ros.guidance.load import is_past_helping
from ssqcqp_ros.planning.plan import Work
from ssqcqp_ros.world.sections.settings import PlannerSettings

# Even with no budget guidance gets one slice and these seconds, or nothing would ever move.
_LEAST_GUIDANCE = 0.001
# Seconds that a slice and the last check can take, and so by which guidance ends early.
_AFTER_GUIDANCE = 0.002
# With a fixed iteration count: slices for each second of the period. About a third of real time.
_SLICES_PER_SECOND = 800
# Past this, time is better left to other processes: the next tick starts from the result anyway.
_MOST_ITERATIONS, _SPARE_ITERATIONS = 12, 3
# Where the clock waits, the default budget stretches until it has held this much. An ordinary
# machine does as much unstretched, even for a large fleet, whose slices take milliseconds.
_ASSURED_ITERATIONS, _ASSURED_SLICES = 2, 4
# It stretches to these real seconds at most, which is less than the simulator node waits.
_LONGEST_STRETCH = 1.5
_IN_TIME = 0.85  # the share of the period after which too little is left to check and send a plan
_AFTER_SETTING_UP = 0.3  # of the time that this took
_OVERTIME = 0.03  # of the period
_BEFORE_PLANNING = 0.2  # the share of the period that a tick may take to begin

TakeSlice: TypeAlias = Callable[[float], bool]


class Allowance(NamedTuple):
    """What some turns may do. Times are readings of `time.perf_counter`."""

    iterations: Indices  # the most for each
    due: float = math.inf  # they share the time until then
    assured: int = 0  # until they have made so many iterations, they may go on to the next time
    stretch_ends: float = -math.inf
    foremost: int = 0  # so many of the first turns may take all of the time


def after_setting_up(allowance: Allowance, began: float) -> Allowance:
    """Problems that took the last of a budget to set up still get a little, for the neediest."""
    now = time.perf_counter()
    return allowance._replace(due=max(allowance.due, now + _AFTER_SETTING_UP * (now - began)))


def lost_to_a_slow_start(seconds: float, period: float) -> float:
    """Return what a slow start takes off a budget. It counts twice, since the end is slow too."""
    return 2 * max(seconds - _BEFORE_PLANNING * period, 0.0)


class Budget:
    """Hands out work by the clock, by a fixed count, or as in an earlier tick; and keeps count.

    With other settings than that tick had, work that it did not ask for gets a fixed count.

    If the `clock_waits` for the plan, as a simulated one can, real time is no reason to go without
    one. The default budget then lasts as much longer as the machine is slow or busy.
    """

    def __init__(
        self,
        settings: PlannerSettings,
        repeat: Work | None = None,
        clock_waits: bool = False,
        used: float = 0.0,
        threads: int = 1,
    ) -> None:
        """Seconds that are `used` already come off the budget, up to half of it.

        Where the plan would then be late, up to three quarters do.
        """
        whole, in_time = settings.seconds_per_tick, _IN_TIME * settings.period - used
        self._budget = max(whole - used, min(whole / 2, in_time), whole / 4)
        self.began = time.perf_counter()
        self._settings, self._repeat = settings, repeat
        self._slices, self._later_slices, self._refused = 0, 0, False
        # Whether routing goes on beside the rest of the tick.
        self.routes_on = repeat.later_slices > 0 if repeat else threads > 1 and self.timed
        self.went_on_routes = False  # guidance was given the whole budget, and used it
        self._iterations: list[int] = []
        stretches = clock_waits and settings.budget is None
        self._stretch_ends = self.began + _LONGEST_STRETCH if stretches else -math.inf

    @property
    def work(self) -> Work:
        return Work(self._slices, tuple(self._iterations), self._later_slices)

    @property
    def timed(self) -> bool:
        """Whether work is handed out by the clock."""
        return self._repeat is None and self._settings.iterations is None

    def take_slice(self, share: float) -> bool:
        """Grant one slice of search, or refuse it once a share of the budget has gone.

        After one refusal all are refused, so that their count alone repeats a tick.
        """
        settings = self._settings
        if self._refused:
            return False
        if self._repeat is not None and self._repeat.slices:
            granted = self._slices < self._repeat.slices
        elif not self.timed:
            granted = self._slices < _SLICES_PER_SECOND * settings.period
        else:
            budget = self._budget
            seconds = max(min(share * budget, budget - _AFTER_GUIDANCE), _LEAST_GUIDANCE)
            ends = self.began + seconds
            if self._slices < _ASSURED_SLICES and not self.routes_on:
                ends = max(ends, self._stretch_ends)
            granted = self._slices == 0 or time.perf_counter() < ends
            self.went_on_routes = share == 1 and not granted
        self._slices, self._refused = self._slices + granted, not granted
        return granted

    def take_later_slice(self, is_awaited: Callable[[], bool]) -> bool:
        """Grant one slice of the search that goes on beside the rest, on a thread of its own.

        Past the budget it ends as soon as it is awaited.
        """
        if self._repeat is not None:
            granted = self._later_slices < self._repeat.later_slices
        else:
            has_time = time.perf_counter() < self.began + self._budget - _AFTER_GUIDANCE
            granted = has_time or not (self._later_slices and is_awaited())
        self._later_slices += granted
        return granted

    def allowance(self, turns: int, is_urgent: bool = False) -> Allowance:
        """Return what the next turns may do. Every call is followed by one of `count`.

        If it `is_urgent`, they get a little time even once the budget is spent.
        """
        if self._repeat is not None:
            remaining = self._repeat.iterations[len(self._iterations) :]
            return Allowance(np.array([*remaining, *[_SPARE_ITERATIONS] * turns][:turns], np.int64))
        if self._settings.iterations is not None:
            return Allowance(np.full(turns, self._settings.iterations))
        due = self.began + self._budget
        if is_urgent:
            due = max(due, time.perf_counter() + _OVERTIME * self._settings.period)
        is_futile = self.went_on_routes or is_past_helping(turns)
        assured = 0 if is_futile else _ASSURED_ITERATIONS - sum(self._iterations)
        has_time = time.perf_counter() < (max(due, self._stretch_ends) if assured > 0 else due)
        return Allowance(
            np.full(turns, _MOST_ITERATIONS * has_time), due, assured, self._stretch_ends
        )

    def count(self, iterations: Indices) -> None:
        """Note what each of those turns did."""
        self._iterations += iterations.tolist()
