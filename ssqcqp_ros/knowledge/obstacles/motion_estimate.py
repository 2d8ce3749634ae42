"""Where one obstacle is and how it moves, from the places at which it was seen."""

import math

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.knowledge.obstacles import imm
from ssqcqp_ros.knowledge.odometry.stamps import CLOCK_SKEW
from ssqcqp_ros.world.geometry.shapes import Vector

LONGEST_GAP = 2.0  # seconds; places further apart than this say nothing of a velocity
_OLDEST_STAMP = 1.0  # seconds; an older one is taken to be another clock's
_SLOWEST = 0.03  # m/s; anything slower is taken to stand still
MAX_SPEED = 15.0  # m/s; anything faster has been put somewhere else, not driven there
_VEERING = 0.1  # a mover may stray from its line by this share of its speed
# The noise of a place is learnt, in metres: from a first guess, and down to a floor.
_FIRST_NOISE, _LEAST_NOISE = 0.03, 0.002
_GUESS_WORTH, _NOISE_MEMORY = 2, 20  # in places
_OUTLIER = 16.0  # times the variance: the most that one place counts for, since it may be a turn
_VELOCITY_NOISE = 0.1  # m/s, of one that a tracker states


class MotionEstimate:
    """An IMM filter that learns the noise of its measurements."""

    def __init__(self, time: float, place: Vector, variance: float = _FIRST_NOISE**2) -> None:
        self._restart(time, place)
        self._variance = variance

    def _restart(self, time: float, place: Vector) -> None:
        self.time, self.place, self.velocity = time, place, (0.0, 0.0)
        self.error = 0.0  # the standard deviation of the place
        self.doubt = 0.0  # m/s, by which it may leave its line
        self._state: Floats | None = None
        self._seen, self._variance, self._count = [(time, place)], _FIRST_NOISE**2, _GUESS_WORTH

    @property
    def moves(self) -> bool:
        """Whether it has shown more motion than noise explains."""
        if self._state is None or self._state[imm.STANDING, imm.WEIGHT] > 0.5:
            return False
        return math.hypot(*self.velocity) > _SLOWEST

    def take_place(self, time: float, place: Vector, variance: float | None = None) -> None:
        """`time` must not be before that of the last. With no `variance`, that is learnt."""
        gap, last = time - self.time, self._seen[-1][1]
        leaps = variance is None and math.dist(last, place) > MAX_SPEED * max(gap, 0.02)
        if gap > LONGEST_GAP or leaps:
            self._restart(time, place)
            return
        if gap > 0:
            self._seen = [*self._seen[-2:], (time, place)]
        # Most markers never move, and need no filter.
        if self._state is not None or place != last:
            if variance is None:
                self._learn_noise(gap)
            state = imm.predicted(self._filter(), gap)
            self._correct(state, imm.X, place, variance or self._variance)
        self.time = time

    def take_velocity(self, velocity: Vector) -> None:
        self._correct(self._filter(), imm.VX, velocity, _VELOCITY_NOISE**2)

    def expected(self, time: float) -> tuple[float, float, float]:
        """Return the x and y at which it should be seen at a time, and their variance."""
        row = imm.blended(imm.predicted(self._filter(), max(time - self.time, 0.0)))
        return row[imm.X], row[imm.Y], row[imm.PP] + self._variance

    def row_at(self, time: float) -> tuple[float, ...]:
        """Return the place at a time, the velocity, the doubt on that place, and its rate."""
        age, (x, y), (vx, vy) = max(time - self.time, 0.0), self.place, self.velocity
        return x + age * vx, y + age * vy, vx, vy, self.error + age * self.doubt, self.doubt

    def _filter(self) -> Floats:
        return imm.first_state(self.place, self._variance) if self._state is None else self._state

    def _correct(self, state: Floats, column: int, measured: Vector, variance: float) -> None:
        imm.correct(state, column, (float(measured[0]), float(measured[1])), float(variance))
        x, y, vx, vy, blur, _, spread, _ = imm.blended(state).tolist()
        self._state, self.place, self.velocity = state, (x, y), (vx, vy)
        self.error, self.doubt = math.sqrt(blur), _VEERING * math.hypot(vx, vy) + math.sqrt(spread)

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
