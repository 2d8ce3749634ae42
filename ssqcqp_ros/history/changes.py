"""Changes of a vehicle's status or reason."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple, TypeAlias

from ssqcqp_ros.planning.plan import Command
from ssqcqp_ros.reasons import Cause, Status


class Activity(NamedTuple):
    """What a vehicle is doing and why, as plain text."""

    status: str
    code: str = ""
    reason: str = ""
    waits_for: tuple[str, ...] = ()

    @property
    def is_held_up(self) -> bool:
        """Whether it has a goal or a hold, and is neither driving nor dwelling."""
        held = self.status in (Status.WAITING, Status.BLOCKED, Status.BRAKING)
        return held and self.code != Cause.DWELLING.code

    @property
    def summary(self) -> str:
        return f"{self.status}: {self.reason}" if self.reason else self.status


class Change(NamedTuple):
    time: float
    vehicle: str
    activity: Activity


Activities: TypeAlias = Mapping[str, Activity]  # by vehicle
LEFT = Activity(Status.IDLE.value, Cause.LEFT_FLEET.code, Cause.LEFT_FLEET.sentence)


def activities_of(commands: Iterable[Command]) -> dict[str, Activity]:
    return {c.vehicle: Activity(c.status.value, c.code, c.reason, c.waits_for) for c in commands}


class ChangeDetector:
    def __init__(self) -> None:
        self._last: Activities = {}

    def changes(self, time: float, fleet: Activities) -> list[Change]:
        """Return what is new since the last call. A vehicle that is missing now has `LEFT`."""
        last, self._last = self._last, dict(fleet)
        if last == fleet:
            return []
        changed = [Change(time, name, now) for name, now in fleet.items() if last.get(name) != now]
        return changed + [Change(time, name, LEFT) for name in last if name not in fleet]
