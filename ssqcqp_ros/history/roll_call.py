"""What a live fleet says, from the messages of one planner or many, which may fall silent."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ssqcqp_ros.history.changes import LEFT, Activity, Change

SILENCE = 2.0  # seconds
SILENT = Activity("silent", "", f"its planner has not been heard for over {SILENCE:g} s")


class Bulletin(NamedTuple):
    """What one message of a planner says."""

    planner: str
    time: float  # by its clock
    fleet: Mapping[str, Activity]
    warnings: Sequence[str] = ()
    seconds: float | None = None  # that its plan took
    fleet_size: int = 0  # with the vehicles of other onboard planners; zero if that is not told


class RollCall:
    """It goes by the listener's clock, since the planners' may differ, stand or begin anew.

    A vehicle belongs to the first planner that names it, for as long as that one speaks.
    """

    def __init__(self) -> None:
        self.latest: dict[str, Change] = {}  # by vehicle
        self.owners: dict[str, str] = {}  # each vehicle's planner
        self.speaking: dict[str, tuple[Bulletin, float]] = {}  # each one's last, and when it came
        self._changes: list[Change] = []

    @property
    def unheard(self) -> int:
        """How many vehicles the planners know of that have not been heard."""
        sizes = (bulletin.fleet_size for bulletin, _ in self.speaking.values())
        return max(max(sizes, default=0) - len(self.latest), 0)

    def hear(self, bulletin: Bulletin, now: float) -> None:
        planner = bulletin.planner
        self.speaking[planner] = bulletin, now
        for name, activity in bulletin.fleet.items():
            if self.owners.get(name) not in self.speaking:
                self.owners[name] = planner
            if self.owners[name] == planner:
                self._note(name, activity, now)
        for name in self._vehicles_of(planner):
            if name not in bulletin.fleet:
                self._note(name, LEFT, now)
                del self.owners[name], self.latest[name]

    def take_changes(self, now: float) -> list[Change]:
        """Notice who has fallen silent, and return the changes since the last call."""
        for planner, (_, heard) in list(self.speaking.items()):
            if now - heard > SILENCE:
                del self.speaking[planner]
                for name in self._vehicles_of(planner):
                    self._note(name, SILENT, now)
        changes, self._changes = self._changes, []
        return changes

    def warnings(self) -> list[str]:
        found = [f"{self.unheard} more of the fleet cannot be heard"] * bool(self.unheard)
        for planner, (bulletin, _) in self.speaking.items():
            found += [f"{planner}: {warning}" for warning in bulletin.warnings]
            found += [
                f"{planner} has vehicles with the names of those of {other}, and they are not "
                "shown; choose one fleet with --namespace"
                for other in sorted({self.owners.get(n, planner) for n in bulletin.fleet})
                if other != planner
            ]
        return found

    def _vehicles_of(self, planner: str) -> list[str]:
        return [name for name, owner in self.owners.items() if owner == planner]

    def _note(self, name: str, activity: Activity, now: float) -> None:
        if name not in self.latest or self.latest[name].activity != activity:
            self.latest[name] = Change(now, name, activity)
            self._changes.append(self.latest[name])
