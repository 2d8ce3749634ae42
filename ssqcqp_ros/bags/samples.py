"""What a replay's report shows, kept within a fixed size however long the bag."""

import math
from collections import Counter, deque
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.bags.clearances import clearances
from ssqcqp_ros.bags.replay import Moment
from ssqcqp_ros.knowledge.situation import Situation
from ssqcqp_ros.mpc.track import POSITION
from ssqcqp_ros.planning.plan import Command
from ssqcqp_ros.reasons import Status
from ssqcqp_ros.world.geometry.twist import Twist

# The columns of a sample.
X, Y, CLEARANCE = range(3)
PLANNED, RECORDED = slice(3, 6), slice(6, 9)  # twists

_MOST_SAMPLES, _MOST_PEOPLE = 2000, 20_000
_MOST_REASONS = 20  # for each vehicle; further ones are counted together
_HALTS = (Status.BRAKING, Status.BLOCKED)


@dataclass
class Halts:
    """The ticks at which a vehicle was held up for one reason."""

    status: str
    reason: str
    code: str
    first: float  # seconds into the replay
    ticks: int = 0


class Samples:
    """Totals cover every tick. Samples are thinned by half whenever there are too many."""

    def __init__(self, places: Mapping[str, int]) -> None:
        """`places` numbers every vehicle that is in the fleet at any time."""
        self._places, vehicles = places, len(places)
        self.times: list[float] = []
        self.rows: list[Floats] = []
        self.people: deque[Floats] = deque(maxlen=_MOST_PEOPLE)  # where any was tracked
        self.ticks, self.start = 0, 0.0
        self.time = 0.0  # of the last tick. When the clock goes back, this goes on.
        self.statuses: list[Counter[str]] = [Counter() for _ in range(vehicles)]
        self.halts: list[dict[tuple[str, str, str], Halts]] = [{} for _ in range(vehicles)]
        self.last_states = [{"status": "unknown", "reason": "", "code": ""}] * vehicles
        self.least_clearance = np.full(vehicles, np.nan)
        self.largest_difference = math.nan  # between a command and the recorded one
        self.situation: Situation | None = None  # the last
        self._stride, self._shift = 1, 0.0

    @property
    def duration(self) -> float:
        return self.time - self.start

    def add(self, moment: Moment, recorded: Mapping[str, Twist]) -> None:
        if not self.ticks:
            self.start = self.time = moment.time
        self._shift = max(self._shift, self.time - moment.time)
        self.time = moment.time + self._shift
        sample = np.full((len(self._places), RECORDED.stop), np.nan)
        for command in moment.commands:
            index = self._places[command.vehicle]
            sample[index, PLANNED] = command.twist
            sample[index, RECORDED] = recorded.get(command.vehicle, math.nan)
            self.statuses[index][command.status.value] += 1
            self.last_states[index] = command.state
            if command.status in _HALTS:
                self._count_halt(self.halts[index], command)
        if moment.plan is not None:
            self.situation = situation = moment.plan.situation
            places = np.column_stack([situation.origins[:, POSITION], clearances(situation)])
            rows = np.array([self._places[name] for name in situation.scenario.places])
            sample[rows[situation.located], : PLANNED.start] = places[situation.located]
        self.least_clearance = np.fmin(self.least_clearance, sample[:, CLEARANCE])
        differences = np.abs(sample[:, PLANNED] - sample[:, RECORDED])
        self.largest_difference = float(
            np.fmax.reduce(differences, axis=None, initial=self.largest_difference)
        )

        if self.ticks % self._stride == 0:
            self.times.append(self.duration)
            self.rows.append(sample)
            self.people.extend(moment.plan.situation.movers.discs[:, :2] if moment.plan else ())
        if len(self.rows) > _MOST_SAMPLES:
            self.times = self.times[::2]
            self.rows = self.rows[::2]
            self._stride = 2 * self._stride
        self.ticks += 1

    def _count_halt(self, halts: dict[tuple[str, str, str], Halts], command: Command) -> None:
        key = command.status.value, command.reason, command.code
        if key not in halts and len(halts) >= _MOST_REASONS:
            key = command.status.value, "for other reasons", command.code
        halts.setdefault(key, Halts(*key, round(self.duration, 6))).ticks += 1
