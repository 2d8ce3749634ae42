"""Where one obstacle is and how it moves, from the places at which it was seen."""

import math
from collections.abc import Iterable

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.knowledge.obstacles import imm
from ssqcqp_ros.knowledge.odometry.stamps import CLOCK_SKEW
from ssqcqp_ros.world.environment.moving_obstacles import Movers
from ssqcqp_ros.world.geometry.shapes import Shape, Vector

LONGEST_GAP = 2.0  # seconds; places further apart than this say nothing of a velocity
_OLDEST_STAMP = 1.0  # seconds; an older one is taken to be another clock's
_SLOWEST = 0.03  # m/s; anything slower is taken to stand still
_FASTEST = 15.0  # m/s; anything faster has been put somewhere else, not driven there
_VEERING = 0.1  # a mover may stray from its line by this share of its speed
# The noise of a place is learnt, in metres: from a first guess, and down to a floor.
_FIRST_NOISE, _LEAST_NOISE = 0.03, 0.002
_GUESS_WORTH, _NOISE_MEMORY = 2, 20  # in places
_OUTLIER = 16.0  # times the variance: the most that one place counts for, since it may be a turn
_VELOCITY_NOISE = 0.1  # m/s, of one that a tracker states


class MotionEstimate:
    """An IMM filter that learns the noise of its measurements."""

    def __init__(self, time: float, place: Vector) -> None:
        self._restart(time, place)

    def _restart(self, time: float, place: Vector) -> None:
        self.time, self.place, self.velocity = time, place, (0.0, 0.0)
        self.doubt = 0.0  # m/s, by which it may leave its line
        self._state: Floats | None = None
        self._seen, self._variance, self._count = [(time, place)], _FIRST_NOISE**2, _GUESS_WORTH

    @property
    def moves(self) -> bool:
        """Whether it has shown more motion than noise explains."""
        if self._state is None or self._state[imm.STANDING, imm.WEIGHT] > 0.5:
            return False
        return math.hypot(*self.velocity) > _SLOWEST

    def take_place(self, time: float, place: Vector) -> None:
        """`time` must not be before that of the last."""
        gap, last = time - self.time, self._seen[-1][1]
        if gap > LONGEST_GAP or math.dist(last, place) > _FASTEST * max(gap, 0.02):
            self._restart(time, place)
            return
        if gap > 0:
            self._seen = [*self._seen[-2:], (time, place)]
        # Most markers never move, and need no filter.
        if self._state is not None or place != last:
            self._learn_noise(gap)
            self._correct(imm.predicted(self._filter(), gap), imm.X, place, self._variance)
        self.time = time

    def take_velocity(self, velocity: Vector) -> None:
        self._correct(self._filter(), imm.VX, velocity, _VELOCITY_NOISE**2)

    def expected(self, time: float) -> tuple[float, float, float]:
        """Return the x and y at which it should be seen at a time, and their variance."""
        row = imm.blended(imm.predicted(self._filter(), max(time - self.time, 0.0)))
        return row[imm.X], row[imm.Y], row[imm.PP] + self._variance

    def _filter(self) -> Floats:
        return imm.first_state(self.place, self._variance) if self._state is None else self._state

    def _correct(self, state: Floats, column: int, measured: Vector, variance: float) -> None:
        imm.correct(state, column, (float(measured[0]), float(measured[1])), float(variance))
        x, y, vx, vy, _, _, spread, _ = imm.blended(state).tolist()
        self._state, self.place, self.velocity = state, (x, y), (vx, vy)
        self.doubt = _VEERING * math.hypot(vx, vy) + math.sqrt(spread)

    def _learn_noise(self, gap: float) -> None:
        """Noise is what puts a place off the line through the two before it."""
        if len(self._seen) < 3 or gap <= 0:
            return
        (first, a), (second, b), (_, c) = self._seen
        ratio = gap / (second - first)
        off = math.dist(c, [q + ratio * (q - p) for p, q in zip(a, b, strict=True)])
        sample = min(off**2 / (2 + 2 * (1 + ratio) ** 2 + 2 * ratio**2), _OUTLIER * self._variance)
        self._count = min(self._count + 1, _NOISE_MEMORY)
        self._variance += (max(sample, _LEAST_NOISE**2) - self._variance) / self._count


def time_of(stamp: float, now: float) -> float:
    """Return when something was seen: at its stamp, unless that is unset or another clock's."""
    return float(stamp if stamp > 0 and -CLOCK_SKEW <= now - stamp <= _OLDEST_STAMP else now)


def movers_at(moving: Iterable[tuple[Shape, MotionEstimate]], time: float) -> Movers:
    """Return shapes as the discs that cover them, where their estimates put them at a time."""
    rows = [np.zeros((0, 7))]
    for shape, estimate in moving:
        age, (vx, vy) = max(time - estimate.time, 0.0), estimate.velocity
        (x, y), (seen_x, seen_y) = estimate.place, shape.center
        discs = shape.moved(x + age * vx - seen_x, y + age * vy - seen_y).discs()
        motion = [vx, vy, age * estimate.doubt, estimate.doubt]
        rows.append(np.hstack([discs, np.tile(motion, (len(discs), 1))]))
    table = np.concatenate(rows)
    return Movers(table[:, :3], table[:, 3:5], table[:, 5:])
