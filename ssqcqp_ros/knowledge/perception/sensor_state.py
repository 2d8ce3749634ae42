"""One sensor: whether it works, and what it can and cannot see."""

import math

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.knowledge.perception.beams import FAR, HIT, TOO_NEAR, Fan
from ssqcqp_ros.knowledge.perception.filters.self_filter import BodyShape, gap_to
from ssqcqp_ros.knowledge.perception.free_space.history import FreeSpaceHistory
from ssqcqp_ros.knowledge.perception.free_space.seen_floor import COLLAR, SeenFloor
from ssqcqp_ros.world.geometry.plane import wrap
from ssqcqp_ros.world.sections.sensor import Sensor
from ssqcqp_ros.world.sections.vehicle import Vehicle

# Floor counts as seen for at least this many seconds. A slow vehicle gets longer.
_SEEN_FOR = 10.0
# Below this share of hits, a scanner's silent beams are too many to pass for open floor.
_FEWEST_HITS = 0.1
# A blind zone that reaches fewer metres than this beyond the body has no room to hide anything.
_THIN_ZONE = 0.05
# To look at a point, a vehicle turns until that is this many radians inside its view, if it can.
_WELL_IN_VIEW = (0.3, 0.1, 0.0)
# Radians that a looking vehicle may turn from one scan to the next.
_TURN_PER_SCAN = 0.2
_TURNS = np.array(sorted(np.radians(np.arange(-177, 181, 3)), key=abs))


class SensorState:
    """The state of one scanner."""

    def __init__(self, body: Vehicle) -> None:
        self.heard: float | None = None  # when the last usable scan came
        self.fault: str | None = None  # what was wrong with a later one
        self.fan: Fan | None = None  # the last usable one
        self.has_blind_zone = False  # outside the body
        self.sees_floor = False  # true once a cloud of it has had points on the floor
        self.has_frame = False  # true once its height, and so tf's word on its mount, is known
        self._tells_far = False
        looking_round = math.tau / body.max_yaw_rate + 4 * body.radius / body.max_speed
        self._lifetime = max(_SEEN_FOR, 2 * looking_round)
        self.history = FreeSpaceHistory(self._lifetime)

    @property
    def void_is_far(self) -> bool:
        """Whether 0 or NaN may be this scanner's word for open floor, since it has no other.

        Such a beam then clears nothing, but neither does it bar the way. With a blind zone it
        does, since it may as well be the word for something too near.
        """
        if self._tells_far or self.has_blind_zone or self.fan is None:
            return False
        return bool(np.count_nonzero(self.fan.kinds == HIT) >= _FEWEST_HITS * len(self.fan.kinds))

    @property
    def blind_radius(self) -> float:
        return math.hypot(*self.fan.mount) + self.fan.range_min if self.fan else 0.0

    @property
    def sees_all(self) -> bool:
        return bool(self.fan and self.fan.closed and self.fan.kinds.max() <= TOO_NEAR)

    def on_fan(self, fan: Fan, sensor: Sensor, body: BodyShape) -> None:
        self.fan = fan
        self.has_blind_zone = fan.range_min + gap_to(body, *map(float, fan.mount)) > _THIN_ZONE
        self._tells_far = self._tells_far or sensor.no_return is not None or FAR in fan.kinds

    def forget(self) -> None:
        self.history = FreeSpaceHistory(self._lifetime)

    def seen(self, body: BodyShape, now: float) -> SeenFloor:
        assert self.fan is not None
        x, y = map(float, self.fan.mount)
        # What no turn shows of the floor before the scanner is excused all round the body.
        hidden = _least_visible(self.fan) - math.hypot(x, y) + gap_to(body, x, y)
        return self.history.seen(body, body.radius + max(hidden, COLLAR), now)

    def facing(self, pose: Floats, x: float, y: float) -> float:
        """Return the nearest heading at which working beams point at a place."""
        assert self.fan is not None
        kinds, angles = self.fan.kinds, self.fan.angles
        step = (angles[-1] - angles[0]) / max(len(angles) - 1, 1)
        if step == 0:
            return math.nan
        places = complex(x - pose[0], y - pose[1]) * np.exp(-1j * (pose[2] + _TURNS))
        bearings = np.angle(places - complex(*self.fan.mount)) - angles[0]
        working = np.append(kinds <= TOO_NEAR, False)
        for inside in _WELL_IN_VIEW:
            turns = np.sign(step) * bearings + np.linspace(-inside, inside, 5)[:, None]
            beams = np.minimum(np.rint(turns % math.tau / abs(step)), len(kinds)).astype(int)
            if (shown := working[beams].all(axis=0)).any():
                return wrap(float(pose[2] + _TURNS[shown.argmax()]))
        return math.nan


def _least_visible(fan: Fan) -> float:
    """Return the least distance from the vehicle's centre at which turning shows all the floor.

    Just outside the circle that a scanner describes, its view is a sliver, which leaves gaps.
    """
    half = min(abs(fan.angles[-1] - fan.angles[0]) / 2, math.pi / 2)
    widening = math.sin(half) / math.sin(half - _TURN_PER_SCAN / 2) if half > _TURN_PER_SCAN else 2
    return math.hypot(*fan.mount) * widening
