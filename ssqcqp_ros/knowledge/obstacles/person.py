"""One track of the people tracker."""

import math
from collections.abc import Hashable
from dataclasses import dataclass

from ssqcqp_ros.knowledge.observations import Detection
from ssqcqp_ros.knowledge.obstacles.motion_estimate import MotionEstimate
from ssqcqp_ros.world.geometry.shapes import Circle, Vector

_SETTLING = 1.0  # seconds for which someone must stand, before routes go round them
_SWAY = 0.03  # metres by which they may then shift, before the floor is drawn anew
# What a scan shows is believed to move once it has shifted in so many scans, and has come this many
# metres and this many standard deviations.
_SHIFTS, _LEAST_WAY, _SURE = 2, 0.15, 3.0
# Furniture seems to shift now and then, as beams drop out or something passes before it. So scans
# show motion only while most of the last ones shifted. The newest has this weight among them.
_MOSTLY, _NEWEST = 0.5, 0.2
_SHRINKING = 0.1  # the share of a smaller radius that is believed at each scan


@dataclass(eq=False)
class Person:
    estimate: MotionEstimate
    radius: float
    moved: float  # when last
    identity: Hashable = None
    outline: Circle | None = None  # as a fixed obstacle
    # Until what a scan shows is known to move: where it was first seen, and how often it shifted.
    trial: tuple[Vector, int] | None = None
    shifting: float = _MOSTLY  # the share of the last scans in which it shifted
    likenesses: int = 0  # scans in which it looked like two legs
    kept_waiting: float = 0.0  # seconds for which it has stood right by a vehicle
    departure: tuple[float, Vector] | None = None  # when and where they last ceased to stand

    @property
    def stands(self) -> bool:
        return self.estimate.time - self.moved >= _SETTLING

    @property
    def walks(self) -> bool:
        return self.trial is None and not self.stands

    @property
    def is_suspected(self) -> bool:
        """Whether it has gone nowhere, but has shifted on the spot or has looked like legs."""
        return self.trial is not None and max(self.trial[1], self.likenesses) >= _SHIFTS

    def take(self, detection: Detection, time: float) -> None:
        estimate, self.radius = self.estimate, detection.radius
        estimate.take_place(max(time, estimate.time), (detection.x, detection.y))
        if detection.velocity is not None:
            estimate.take_velocity(detection.velocity)
        self._note_motion()

    def take_scanned(
        self, time: float, place: Vector, radius: float, errors: Vector, shifted: bool
    ) -> None:
        """`errors` are the standard deviations of the place: through the pose alone, and in all."""
        estimate = self.estimate
        estimate.take_place(max(time, estimate.time), place, errors[1] ** 2)
        self.radius = max(radius, self.radius + _SHRINKING * (radius - self.radius))
        self.shifting += _NEWEST * (shifted - self.shifting)
        if self.shifting < _MOSTLY:
            return
        self._note_motion()
        if self.trial is not None and shifted:
            first, shifts = self.trial = self.trial[0], self.trial[1] + 1
            far = math.dist(first, place) > _LEAST_WAY + _SURE * math.sqrt(2) * errors[0]
            if shifts >= _SHIFTS and far and estimate.moves:
                self.trial, self.departure = None, (estimate.time, first)

    def _note_motion(self) -> None:
        if self.estimate.moves:
            if self.stands and self.trial is None:
                self.departure = self.estimate.time, self.estimate.place
            self.moved = self.estimate.time

    def row_at(self, time: float) -> tuple[float, ...]:
        """Return their row of `Movers`."""
        x, y, *motion = self.estimate.row_at(time)
        return x, y, self.radius, *motion

    def standing(self) -> Circle:
        """Return a circle that holds them, and stays the same while it does."""
        place, last = self.estimate.place, self.outline
        if last is None or math.dist(last.center, place) + self.radius > last.radius:
            self.outline = last = Circle(place, self.radius + _SWAY)
        return last
