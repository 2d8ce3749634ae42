"""Changes as lines of a log, which a vehicle that keeps changing its mind cannot flood."""

from collections.abc import Iterable
from dataclasses import dataclass

from ssqcqp_ros.history.changes import Activity, Change

# A vehicle may have so many lines at once, and then one in so many seconds.
_BURST, _INTERVAL = 8, 3.0


@dataclass
class _Allowance:
    lines: float
    time: float  # at which it had those


class ThrottledLog:
    """What a vehicle says last is always logged, at most an interval late."""

    def __init__(self) -> None:
        self._allowances: dict[str, _Allowance] = {}
        self._unlogged: dict[str, tuple[Activity, int]] = {}  # the newest, and how many there are

    def lines(self, changes: Iterable[Change], now: float) -> list[str]:
        """Take in a tick's changes, and return the lines that are due."""
        for _, vehicle, activity in changes:
            self._unlogged[vehicle] = activity, self._unlogged.get(vehicle, (None, 0))[1] + 1
        due = [vehicle for vehicle in self._unlogged if self._take_line(vehicle, now)]
        return [_line(vehicle, *self._unlogged.pop(vehicle)) for vehicle in due]

    def _take_line(self, vehicle: str, now: float) -> bool:
        own = self._allowances.setdefault(vehicle, _Allowance(_BURST, now))
        own.lines, own.time = min(own.lines + abs(now - own.time) / _INTERVAL, _BURST), now
        may_log = own.lines >= 1
        own.lines -= may_log
        return may_log


def _line(vehicle: str, activity: Activity, changes: int) -> str:
    code = f" [{activity.code}]" if activity.code else ""
    skipped = f" (the last of {changes} changes)" if changes > 1 else ""
    return f"{vehicle} {activity.summary}{code}{skipped}"
