"""Obstacles from markers: which exist, and how they move."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from ssqcqp_ros.knowledge.observations import Key, Removal, Sighting
from ssqcqp_ros.knowledge.obstacles.motion_estimate import (
    LONGEST_GAP,
    MotionEstimate,
    time_of,
)
from ssqcqp_ros.world.environment.moving_obstacles import Movers
from ssqcqp_ros.world.geometry.shapes import Shape
from ssqcqp_ros.world.sections.obstacle import MAX_OBSTACLES


@dataclass
class _Track:
    shape: Shape
    estimate: MotionEstimate
    lifetime: float = 0.0
    heard: float = 0.0

    def sight(self, time: float, shape: Shape) -> None:
        """One of the same time came by a second subscription, and an earlier one is a straggler."""
        if time > self.estimate.time:
            self.estimate.take_place(time, shape.center)
        if time == self.estimate.time:
            self.shape = shape

    def rows_at(self, time: float) -> list[tuple[float, ...]]:
        """Return the rows of `Movers` for the discs that cover it."""
        (x, y, *motion), (seen_x, seen_y) = self.estimate.row_at(time), self.shape.center
        discs = self.shape.moved(x - seen_x, y - seen_y).discs()
        return [(*disc, *motion) for disc in discs.tolist()]


def _continues(tracks: list[_Track], shapes: list[Shape]) -> bool:
    """Whether a marker's items are those of last time, in the same order.

    A list has no ids, so each item must be nearest to the one that had its place. Otherwise voxels
    that come and go would seem to move.
    """
    if len(tracks) != len(shapes) or len(shapes) == 1:
        return len(tracks) == len(shapes)
    before = KDTree([track.shape.center for track in tracks])
    return np.array_equal(before.query([shape.center for shape in shapes])[1], range(len(shapes)))


class MarkerTracker:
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
        time, tracks = time_of(sighting.stamp, now), old
        if not _continues(old, shapes):
            tracks = [_Track(shape, MotionEstimate(time, shape.center)) for shape in shapes]
        for track, shape in zip(tracks, shapes, strict=True):
            track.lifetime, track.heard = sighting.lifetime, now
            track.sight(time, shape)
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
            track.heard, track.estimate = now, MotionEstimate(-math.inf, track.shape.center)

    def snapshot(self, now: float, time: float) -> tuple[list[Shape], Movers]:
        """Drop what has expired by `now`. Return what stands still, and the movers at `time`."""
        for key, tracks in list(self._tracks.items()):
            if 0 < tracks[0].lifetime < now - tracks[0].heard:
                self._drop(key)
        fixed, moving = [], []
        for track in itertools.chain(*self._tracks.values()):
            if track.estimate.moves and now - track.heard <= LONGEST_GAP:
                moving += track.rows_at(time)
            else:
                fixed.append(track.shape)
        return fixed, Movers.of(moving)

    def _drop(self, key: Key) -> None:
        self._count -= len(self._tracks.pop(key, ()))
