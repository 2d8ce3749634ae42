"""Where each vehicle's time went, and the longest waits. Memory does not grow with the run."""

import heapq
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ssqcqp_ros.history.changes import Activity, Change

_LONGEST = 10  # waits that are kept
_SHORTEST = 1.0  # seconds; any less is not worth naming


class Wait(NamedTuple):
    """An unbroken time for which a vehicle was held up, and what it said for most of that."""

    seconds: float
    start: float
    vehicle: str
    cause: Activity

    def as_json(self) -> dict[str, Any]:
        times = {"start": round(self.start, 6), "seconds": round(self.seconds, 6)}
        return {"vehicle": self.vehicle, **times, **self.cause._asdict()}


@dataclass
class _OpenWait:
    start: float
    seconds: dict[Activity, float] = field(default_factory=lambda: defaultdict(float))


class Totals:
    """Give it each change in order, and then call `end`."""

    def __init__(self) -> None:
        # By vehicle, and then by code; or by status, where there is no code.
        self.seconds: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
        self._present: dict[str, Change] = {}
        self._open: dict[str, _OpenWait] = {}
        self._longest: list[Wait] = []

    @property
    def longest_waits(self) -> list[Wait]:
        return sorted(self._longest, reverse=True)

    def seconds_by_code(self, vehicle: str) -> dict[str, float]:
        """Return them with the largest first."""
        spent = sorted(self.seconds.get(vehicle, {}).items(), key=lambda pair: -pair[1])
        return {code: round(seconds, 6) for code, seconds in spent}

    def add(self, change: Change) -> None:
        self._count_until(change.time, change.vehicle)
        self._present[change.vehicle] = change
        if change.activity.is_held_up:
            self._open.setdefault(change.vehicle, _OpenWait(change.time))
        else:
            self._close_wait(change.vehicle)

    def end(self, time: float) -> None:
        for vehicle in list(self._present):
            self._count_until(time, vehicle)
            self._close_wait(vehicle)

    def _count_until(self, time: float, vehicle: str) -> None:
        if last := self._present.pop(vehicle, None):
            seconds, activity = max(time - last.time, 0.0), last.activity
            self.seconds[vehicle][activity.code or activity.status] += seconds
            if vehicle in self._open:
                self._open[vehicle].seconds[activity] += seconds

    def _close_wait(self, vehicle: str) -> None:
        wait = self._open.pop(vehicle, None)
        if wait and (seconds := sum(wait.seconds.values())) >= _SHORTEST:
            cause = max(wait.seconds, key=wait.seconds.__getitem__)
            heapq.heappush(self._longest, Wait(seconds, wait.start, vehicle, cause))
            if len(self._longest) > _LONGEST:
                heapq.heappop(self._longest)
