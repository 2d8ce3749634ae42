"""One sensor: whether it works, and what it can and cannot see."""

import math

import numpy as np

from ssqcqp_ros.arrays import Floats, Mask
from ssqcqp_ros.knowledge.odometry.state_estimator import StateEstimator
from ssqcqp_ros.knowledge.perception.artefacts.blind_sectors import BlindSectors
from ssqcqp_ros.knowledge.perception.artefacts.speckle_filter import SpeckleFilter
from ssqcqp_ros.knowledge.perception.beams import FAR, HIT, IGNORED, TOO_NEAR, VOID, Beams, Fan
from ssqcqp_ros.knowledge.perception.filters.self_filter import BodyShape, gap_to
from ssqcqp_ros.knowledge.perception.free_space.history import FreeSpaceHistory
from ssqcqp_ros.knowledge.perception.free_space.seen_floor import COLLAR, SeenFloor
from ssqcqp_ros.knowledge.perception.segmentation import Segmenter
from ssqcqp_ros.world.environment.floor import Floor
from ssqcqp_ros.world.sections.sensor import Sensor
from ssqcqp_ros.world.sections.vehicle import Vehicle

# Floor counts as seen for at least this many seconds. A slow vehicle gets longer.
_SEEN_FOR = 10.0
# Below this share of hits, a scanner's silent beams are too many to pass for open floor.
_FEWEST_HITS = 0.1
# With this share of silent beams, and no other word for open floor, a scanner needs no_return.
_MANY_VOID = 0.1
# A blind zone that reaches fewer metres than this beyond the body has no room to hide anything.
_THIN_ZONE = 0.05
# Up to this one, silent beams beside a wall that runs out of range, past this share of the reach,
# are open floor all the same.
_SMALL_ZONE, _OUT_OF_RANGE = 0.15, 0.85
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
        self._blind_zone = 0.0  # how far it reaches outside the body
        self.sees_floor = False  # true once a cloud of it has had points on the floor
        self.has_frame = False  # true once its height, and so tf's word on its mount, is known
        self._tells_far = False
        looking_round = math.tau / body.max_yaw_rate + 4 * body.radius / body.max_speed
        self._lifetime = max(_SEEN_FOR, 2 * looking_round)
        self.history, self.segmenter = FreeSpaceHistory(self._lifetime), Segmenter()
        self.panes: Floats = np.zeros((0, 2))  # where glass that it sees is taken to go on
        self.corners: Floats = np.zeros((0, 2))  # the blind corners of its last scan
        self.blind_sectors, self.speckles = BlindSectors(), SpeckleFilter()

    @property
    def lacks_no_return(self) -> bool:
        """Whether many beams say nothing, and it has no other word for open floor."""
        return bool(
            self.fan and not self._tells_far and np.mean(self.fan.kinds == VOID) > _MANY_VOID
        )

    def open_voids(self, fan: Fan) -> Mask:
        """Return the beams whose 0 or NaN may be a word for open floor, since it has no other.

        Such a beam clears nothing, but neither does it bar the way. With a blind zone it may as
        well be the word for something too near, unless the beams beside it say otherwise.
        """
        voids, hits = fan.kinds == VOID, fan.kinds == HIT
        if self._tells_far or self._blind_zone > _SMALL_ZONE or hits.mean() < _FEWEST_HITS:
            return np.zeros_like(voids)
        if not self.has_blind_zone:
            return voids
        runs, far = np.cumsum(~voids), hits & (fan.ranges > _OUT_OF_RANGE * fan.reach)
        runs = runs % runs[-1] if fan.closed else runs
        return voids & np.isin(runs, runs[voids & (np.roll(far, 1) | np.roll(far, -1))])

    @property
    def has_blind_zone(self) -> bool:
        return self._blind_zone > _THIN_ZONE

    @property
    def sees_all_round(self) -> bool:
        return bool(self.fan and self.fan.closed and IGNORED not in self.fan.kinds)

    @property
    def blind_radius(self) -> float:
        return math.hypot(*self.fan.mount) + self.fan.range_min if self.fan else 0.0

    @property
    def sees_all(self) -> bool:
        return bool(self.fan and self.fan.closed and self.fan.kinds.max() <= TOO_NEAR)

    def on_fan(self, fan: Fan, sensor: Sensor, body: BodyShape) -> None:
        self.fan = fan
        self._blind_zone = fan.range_min + gap_to(body, *map(float, fan.mount))
        self._tells_far = self._tells_far or sensor.no_return is not None or FAR in fan.kinds

    def filtered(
        self, beams: Beams, floor: Floor, vehicle: StateEstimator, body: BodyShape
    ) -> Beams:
        """Return the last fan's beams less speckles and blind sectors. The fan loses those too."""
        assert self.fan is not None
        fan, sectors, was_dead = self.fan, self.blind_sectors, self.blind_sectors.dead
        fan.kinds[sectors.find(beams, fan.angles, fan.reach, floor, vehicle.noise[1])] = IGNORED
        if len(was_dead) == len(fan.kinds) and (died := sectors.dead & ~was_dead).any():
            self.history.retract(fan.angles[died], float(np.ptp(fan.angles[:2])))
        if len(waiting := self.speckles.unconfirmed(beams, fan, vehicle, body)):
            beams = beams._replace(kinds=beams.kinds.copy())
            beams.kinds[waiting] = IGNORED
        return beams

    def forget(self) -> None:
        self.history, self.panes = FreeSpaceHistory(self._lifetime), np.zeros((0, 2))
        self.segmenter = Segmenter()

    def seen(self, body: BodyShape, now: float) -> SeenFloor:
        assert self.fan is not None
        x, y = map(float, self.fan.mount)
        # What no turn shows of the floor before the scanner is excused all round the body.
        hidden = _least_visible(self.fan) - math.hypot(x, y) + gap_to(body, x, y)
        return self.history.seen(body, body.radius + max(hidden, COLLAR), now)

    def turns_to_see(self, pose: Floats, places: Floats) -> Floats:
        """Return the least turn with which working beams point at each place (n, 2), or NaN."""
        assert self.fan is not None
        kinds, angles, turns = self.fan.kinds, self.fan.angles, np.full(len(places), np.nan)
        step = (angles[-1] - angles[0]) / max(len(angles) - 1, 1)
        if step == 0:
            return turns
        turned = ((places - pose[:2]) @ (1, 1j))[:, None] * np.exp(-1j * (pose[2] + _TURNS))
        bearings = np.sign(step) * (np.angle(turned - complex(*self.fan.mount)) - angles[0])
        working = np.append(kinds <= TOO_NEAR, False)
        for inside in _WELL_IN_VIEW:
            spread = bearings + np.linspace(-inside, inside, 5)[:, None, None]
            beams = np.minimum(np.rint(spread % math.tau / abs(step)), len(kinds)).astype(int)
            shown = working[beams].all(axis=0)
            found = shown.any(axis=1) & np.isnan(turns)
            turns[found] = _TURNS[shown[found].argmax(axis=1)]
        return turns


def _least_visible(fan: Fan) -> float:
    """Return the least distance from the vehicle's centre at which turning shows all the floor.

    Just outside the circle that a scanner describes, its view is a sliver, which leaves gaps.
    """
    half = min(abs(fan.angles[-1] - fan.angles[0]) / 2, math.pi / 2)
    widening = math.sin(half) / math.sin(half - _TURN_PER_SCAN / 2) if half > _TURN_PER_SCAN else 2
    return math.hypot(*fan.mount) * widening
