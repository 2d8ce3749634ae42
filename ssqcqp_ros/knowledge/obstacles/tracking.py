"""Obstacles from markers: which exist, and how they move."""

import itertools
import math
from collections import deque
from dataclasses import dataclass, field

import numpy as np
from scipy.spatial import KDTree

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.knowledge.observations import Key, Removal, Sighting
from ssqcqp_ros.knowledge.odometry.stamps import CLOCK_SKEW
from ssqcqp_ros.world.environment.moving_obstacles import Movers
from ssqcqp_ros.world.geometry.shapes import Shape
from ssqcqp_ros.world.sections.obstacle import MAX_OBSTACLES

_FIT_WINDOW = 1.0  # seconds of sightings that a velocity is fitted to
_LONGEST_GAP = 2.0  # sightings further apart than this say nothing of a velocity
_SLOWEST = 0.03  # m/s; anything slower is taken to stand still
_FASTEST = 15.0  # m/s; anything faster has been put somewhere else, not driven there
_VEERING = 0.1  # a mover may stray from its line by this share of its speed


@dataclass
class _Track:
    shape: Shape
    lifetime: float
    heard: float
    sightings: deque[tuple[float, float, float]] = field(default_factory=lambda: deque(maxlen=64))
    velocity: Floats | None = None
    doubt: float = 0.0  # m/s

    def sight(self, time: float, shape: Shape) -> None:
        seen = self.sightings
        if seen and time <= seen[-1][0]:
            # The same message by a second subscription, or a straggler.
            self.shape = shape if time == seen[-1][0] else self.shape
            return
        if seen:
            gap = time - seen[-1][0]
            jumped = math.dist(seen[-1][1:], shape.center) > _FASTEST * max(gap, 0.02)
            if gap > _LONGEST_GAP or jumped:
                seen.clear()
        seen.append((time, *shape.center))
        while len(seen) > 2 and seen[0][0] < time - _FIT_WINDOW:
            seen.popleft()
        self.shape, self.velocity = shape, None
        if seen[0][1:] != seen[-1][1:] and time - seen[0][0] > 0.02:
            self._fit(np.array(seen))

    def _fit(self, seen: Floats) -> None:
        """Fit a line by least squares. A slope within three standard errors of zero is jitter."""
        centred = seen - seen.mean(axis=0)
        times, points = centred[:, 0], centred[:, 1:]
        velocity = times @ points / (times @ times)
        speed = math.hypot(*velocity)
        error = speed / 4
        if len(seen) > 2:
            scatter = np.square(points - np.outer(times, velocity)).sum() / (2 * len(seen) - 4)
            error = math.sqrt(scatter / (times @ times))
        if speed > max(_SLOWEST, 3 * error):
            self.velocity, self.doubt = velocity, _VEERING * speed + 2 * error


def _continues(tracks: list[_Track], shapes: list[Shape]) -> bool:
    """Whether a marker's items are those of last time, in the same order.

    A list has no ids, so each item must be nearest to the one that had its place. Otherwise voxels
    that come and go would seem to move.
    """
    if len(tracks) != len(shapes) or len(shapes) == 1:
        return len(tracks) == len(shapes)
    before = KDTree([track.shape.center for track in tracks])
    return np.array_equal(before.query([shape.center for shape in shapes])[1], range(len(shapes)))


class ObstacleTracker:
    """The obstacles that markers have named, keyed as RViz keys them."""

    def __init__(self) -> None:
        self._tracks: dict[Key, list[_Track]] = {}  # one for each item of a marker
        self._count = 0
        self._overflowed = False

    @property
    def too_many(self) -> bool:
        """Whether there are more than the limit, or some were lost for lack of room."""
        return self._overflowed or self._count > MAX_OBSTACLES

    def on_sighting(self, sighting: Sighting, now: float) -> None:
        shapes, old = [sighting.shape, *sighting.others], self._tracks.get(sighting.key, [])
        if self._count + len(shapes) - len(old) > 4 * MAX_OBSTACLES:
            self._overflowed = True
            return
        sound = sighting.stamp > 0 and -CLOCK_SKEW <= now - sighting.stamp <= _FIT_WINDOW
        tracks = old if _continues(old, shapes) else [_Track(shape, 0.0, now) for shape in shapes]
        for track, shape in zip(tracks, shapes, strict=True):
            track.lifetime, track.heard = sighting.lifetime, now
            track.sight(sighting.stamp if sound else now, shape)
        self._tracks[sighting.key] = tracks
        self._count += len(tracks) - len(old)

    def on_removal(self, removal: Removal, spared: set[Key]) -> None:
        """Remove obstacles, but for those that the same message names again.

        Publishers often clear all and add all in each message, and the motion should survive that.
        """
        if removal.id is not None:
            doomed = {(removal.namespace, removal.id)}
        else:
            doomed = {key for key in self._tracks if removal.covers(key)}
            self._overflowed &= bool(removal.namespace)
        for key in doomed - spared:
            self._drop(key)

    def restart_clock(self, now: float) -> None:
        for track in itertools.chain(*self._tracks.values()):
            track.sightings.clear()
            track.heard, track.velocity = now, None

    def snapshot(self, now: float, time: float) -> tuple[list[Shape], Movers]:
        """Drop what has expired by `now`. Return what stands still, and the movers at `time`."""
        for key, tracks in list(self._tracks.items()):
            if 0 < tracks[0].lifetime < now - tracks[0].heard:
                self._drop(key)
        fixed, rows = [], [np.zeros((0, 7))]
        for track in itertools.chain(*self._tracks.values()):
            if track.velocity is None or now - track.heard > _LONGEST_GAP:
                fixed.append(track.shape)
                continue
            age = max(time - track.sightings[-1][0], 0.0)
            discs = track.shape.moved(*(age * track.velocity)).discs()
            motion = [*track.velocity, age * track.doubt, track.doubt]
            rows.append(np.hstack([discs, np.tile(motion, (len(discs), 1))]))
        table = np.concatenate(rows)
        return fixed, Movers(table[:, :3], table[:, 3:5], table[:, 5:])

    def _drop(self, key: Key) -> None:
        self._count -= len(self._tracks.pop(key, ()))
