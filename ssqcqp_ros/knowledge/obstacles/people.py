"""The people tracker: who is who, and who is still there, by detectors and by scans."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from ssqcqp_ros.arrays import Floats, Mask
from ssqcqp_ros.knowledge.observations import Detection
from ssqcqp_ros.knowledge.obstacles import scanned_people
from ssqcqp_ros.knowledge.obstacles.association import pair_detections
from ssqcqp_ros.knowledge.obstacles.motion_estimate import LONGEST_GAP, MotionEstimate
from ssqcqp_ros.knowledge.obstacles.person import Person
from ssqcqp_ros.knowledge.segments import Segments
from ssqcqp_ros.world.environment.moving_obstacles import Movers
from ssqcqp_ros.world.geometry.shapes import Shape

MAX_PEOPLE = 500
_NEWS = 1.0  # seconds for which a departure is passed on
_COASTING = 0.6  # seconds for which someone whom the messages miss is taken to walk on


class PeopleTracker:
    """Only a message that misses someone ends a detector's track. In silence they stay.

    Scans add those whom no detector reports: the returns on the others never become segments.
    """

    def __init__(self) -> None:
        self._people: list[Person] = []
        self._scanned: list[Person] = []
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
                person = Person(estimate, detection.radius, time, detection.id)
                self._people.append(person)
            person.take(detection, time)
        there = [person for person in self._people if time - person.estimate.time <= _COASTING]
        self._people, self._heard = there, now
        return self._keep_nearest(vehicles) or len(detections) > MAX_PEOPLE

    def take_segments(self, segments: Segments, time: float, vehicles: Floats) -> tuple[Mask, bool]:
        """Take in a scan. Return which segments are walking, and whether room was lacking."""
        if not (self._scanned or segments.shifted.any() or segments.like_legs.any()):
            return segments.shifted, False
        walking = scanned_people.take_segments(self._scanned, segments, time, vehicles)
        return walking, self._keep_nearest(vehicles)

    def forget_if_silent(self, now: float) -> None:
        if self.is_silent(now):
            self._people, self._heard = [], None

    def restart_clock(self, now: float) -> None:
        self._heard, self._scanned = None if self._heard is None else now, []
        for person in self._people:
            person.estimate, person.moved = MotionEstimate(now, person.estimate.place), now

    def detected(self, now: float, time: float) -> tuple[list[Shape], Movers]:
        """Return those of a detector who stand, and the others as they will be at `time`."""
        silent = self.is_silent(now)
        standing: list[Shape] = [one.standing() for one in self._people if silent or one.stands]
        walking = [one.row_at(time) for one in self._people if not (silent or one.stands)]
        return standing, Movers.of(walking)

    def scanned(self, now: float, time: float) -> Movers:
        """End the tracks of scans that are over. Return those who walk, as of `time`."""
        self._scanned = [one for one in self._scanned if not scanned_people.is_over(one, now)]
        return Movers.of([person.row_at(time) for person in self._scanned if person.walks])

    def bystanders(self, now: float) -> Floats:
        """Return the discs of all who are seen to stand."""
        standing = [one for one in self._people if one.stands and not self.is_silent(now)]
        standing += filter(scanned_people.is_bystander, self._scanned)
        return np.reshape([(*person.estimate.place, person.radius) for person in standing], (-1, 3))

    def departures(self, now: float) -> Floats:
        """Return the places (n, 2) from which people have just walked off."""
        left = (one.departure for one in self._people + self._scanned if one.departure)
        return np.reshape([place for time, place in left if now - time < _NEWS], (-1, 2))

    def _keep_nearest(self, vehicles: Floats) -> bool:
        """Return whether any track had to go."""
        everyone = self._people + self._scanned
        if len(everyone) <= MAX_PEOPLE:
            return False
        kept = {everyone[i] for i in _nearest([one.estimate.place for one in everyone], vehicles)}
        self._people = [person for person in self._people if person in kept]
        self._scanned = [person for person in self._scanned if person in kept]
        return True

    def _owners(self, detections: Sequence[Detection], time: float) -> dict[int, Person]:
        """Return whose each detection is, by its index."""
        named = {person.identity: person for person in self._people if person.identity is not None}
        owners = {i: named[d.id] for i, d in enumerate(detections) if d.id in named}
        nameless = [index for index, detection in enumerate(detections) if detection.id is None]
        people = [person for person in self._people if person.identity is None]
        if nameless and people:
            places = np.array([(detections[index].x, detections[index].y) for index in nameless])
            expected = np.array([person.estimate.expected(time) for person in people])
            pairs = pair_detections(places, expected)
            owners |= {nameless[row]: people[column] for row, column in pairs}
        return owners


def _nearest(places: Sequence[tuple[float, float]], vehicles: Floats) -> Sequence[int]:
    """Return the indices of as many places as there is room for, in their order."""
    if len(places) <= MAX_PEOPLE or not len(vehicles):
        return range(min(len(places), MAX_PEOPLE))
    distances = KDTree(vehicles).query(places)[0]
    return sorted(np.argsort(distances, kind="stable")[:MAX_PEOPLE].tolist())
