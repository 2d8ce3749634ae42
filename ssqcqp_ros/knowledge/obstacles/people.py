"""People from a detector's messages: who is who, and who is still there.

Detections with no id are paired with tracks by global nearest neighbour: the assignment that is
most likely as a whole, by the Hungarian method.
"""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.knowledge.observations import Detection
from ssqcqp_ros.knowledge.obstacles.motion_estimate import LONGEST_GAP, MotionEstimate, movers_at
from ssqcqp_ros.world.environment.moving_obstacles import Movers
from ssqcqp_ros.world.geometry.shapes import Circle, Shape

MAX_PEOPLE = 500
_COASTING = 0.6  # seconds for which someone whom the messages miss is taken to walk on
_GATE = 4.0  # standard deviations, within which a detection may be a track's
_LEAST_SPREAD = 0.1  # metres: a detector may see now one leg and now the other
_SETTLING = 1.0  # seconds that someone must stand, before routes go round them
_SWAY = 0.03  # metres by which they may then shift, before the floor is drawn anew


@dataclass(eq=False)
class _Person:
    estimate: MotionEstimate
    identity: Hashable
    radius: float
    moved: float  # when last
    outline: Circle | None = None  # as a fixed obstacle

    def take(self, detection: Detection, time: float) -> None:
        estimate, self.radius = self.estimate, detection.radius
        estimate.take_place(max(time, estimate.time), (detection.x, detection.y))
        if detection.velocity is not None:
            estimate.take_velocity(detection.velocity)
        self.moved = estimate.time if estimate.moves else self.moved

    def standing(self) -> Circle:
        """Return a circle that holds them, and stays the same while it does."""
        place, last = self.estimate.place, self.outline
        if last is None or math.dist(last.center, place) + self.radius > last.radius:
            self.outline = last = Circle(place, self.radius + _SWAY)
        return last


class PeopleTracker:
    """Only a message that misses someone ends their track. In silence they stay."""

    def __init__(self) -> None:
        self._people: list[_Person] = []
        self._heard: float | None = None

    def is_silent(self, now: float) -> bool:
        """Whether messages came, and have stopped."""
        return self._heard is not None and now - self._heard > LONGEST_GAP

    def take(
        self, detections: Sequence[Detection], time: float, now: float, vehicles: Floats
    ) -> bool:
        """Take in all that was seen at a time. Return whether any was left out for lack of room.

        They are as `detections.py` leaves them. Those nearest to the `vehicles` (n, 2) are kept.
        """
        kept = [detections[i] for i in _nearest([(d.x, d.y) for d in detections], vehicles)]
        owners = self._owners(kept, time)
        for index, detection in enumerate(kept):
            if (person := owners.get(index)) is None:
                estimate = MotionEstimate(time, (detection.x, detection.y))
                person = _Person(estimate, detection.id, detection.radius, time)
                self._people.append(person)
            person.take(detection, time)
        there = [person for person in self._people if time - person.estimate.time <= _COASTING]
        self._people = [there[i] for i in _nearest([p.estimate.place for p in there], vehicles)]
        self._heard = now
        return max(len(detections), len(there)) > MAX_PEOPLE

    def forget_if_silent(self, now: float) -> None:
        if self.is_silent(now):
            self._people, self._heard = [], None

    def restart_clock(self, now: float) -> None:
        self._heard = None if self._heard is None else now
        for person in self._people:
            person.estimate, person.moved = MotionEstimate(now, person.estimate.place), now

    def snapshot(self, now: float, time: float) -> tuple[list[Shape], Movers]:
        """Return those who stand, and the others as they will be at `time`."""
        standing: list[Shape] = []
        walking, silent = [], self.is_silent(now)
        for person in self._people:
            if silent or person.estimate.time - person.moved >= _SETTLING:
                standing.append(person.standing())
            else:
                walking.append((Circle(person.estimate.place, person.radius), person.estimate))
        return standing, movers_at(walking, time)

    def _owners(self, detections: Sequence[Detection], time: float) -> dict[int, _Person]:
        """Return whose each detection is, by its index."""
        named = {person.identity: person for person in self._people if person.identity is not None}
        owners = {i: named[d.id] for i, d in enumerate(detections) if d.id in named}
        nameless = [index for index, detection in enumerate(detections) if detection.id is None]
        people = [person for person in self._people if person.identity is None]
        if nameless and people:
            places = np.array([(detections[index].x, detections[index].y) for index in nameless])
            expected = np.array([person.estimate.expected(time) for person in people])
            owners |= {nameless[row]: people[column] for row, column in _pairs(places, expected)}
        return owners


def _pairs(places: Floats, expected: Floats) -> list[tuple[int, int]]:
    """Return the rows of places (n, 2) and of expectations (x, y, variance) that go together."""
    variances = expected[:, 2] + _LEAST_SPREAD**2
    errors = cdist(places, expected[:, :2], "sqeuclidean") / variances
    # Twice the negative log-likelihood, less a bound on it: any pair in the gate beats none.
    costs = errors + 2 * np.log(variances / variances.max()) - _GATE**2
    costs = np.where(errors < _GATE**2, costs, 0.0)
    return [pair for pair in zip(*linear_sum_assignment(costs), strict=True) if costs[pair] < 0]


def _nearest(places: Sequence[tuple[float, float]], vehicles: Floats) -> Sequence[int]:
    """Return the indices of as many places as there is room for, in their order."""
    if len(places) <= MAX_PEOPLE or not len(vehicles):
        return range(min(len(places), MAX_PEOPLE))
    distances = KDTree(vehicles).query(places)[0]
    return sorted(np.argsort(distances, kind="stable")[:MAX_PEOPLE].tolist())
