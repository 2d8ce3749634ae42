"""Tracks from the segments of scans: how they begin, go on and end."""

import math
from itertools import chain, compress

import numpy as np
from scipy.spatial.distance import cdist

from ssqcqp_ros.arrays import Floats, Mask
from ssqcqp_ros.knowledge.obstacles.association import LEG, pair_legs, share_segments
from ssqcqp_ros.knowledge.obstacles.motion_estimate import MotionEstimate
from ssqcqp_ros.knowledge.obstacles.person import Person
from ssqcqp_ros.knowledge.segments import Segments
from ssqcqp_ros.world.geometry.shapes import Vector

RADIUS = 0.25  # metres: of someone of whom only the legs are seen, and the least of any track
# The standard deviations of a place, in metres: from both legs or a whole body, and from less.
_WHOLE, _PARTIAL = 0.035, 0.15
_HIDDEN, _HIDDEN_ON_TRIAL = 1.0, 0.45  # seconds for which a track lasts unseen
_RIGHT_BY, _PATIENCE = 1.2, 8.0  # metres between the centres, and seconds
_SAME = 0.25  # metres between two tracks of one person
_BESIDE = 0.25  # metres from a known body, within which a segment may be that body misplaced


def take_segments(people: list[Person], segments: Segments, time: float, vehicles: Floats) -> Mask:
    """Update tracks in place, and add new ones. Return which segments are walking."""
    discs = _discs(people, time)
    shares, owners = share_segments(segments, discs)
    by_vehicle = (cdist(discs[:, :2], vehicles) < _RIGHT_BY).any(axis=1).tolist()
    for track, rows in shares.items():
        person, elapsed = people[track], max(time - people[track].estimate.time, 0.0)
        person.take_scanned(time, *_measured(segments, rows))
        person.likenesses += bool(segments.like_legs[rows[0]])
        person.kept_waiting = (person.kept_waiting + elapsed * by_vehicle[track]) * person.stands
    walking = np.array([track >= 0 and people[track].walks for track in owners.tolist()], bool)
    if len(people) > 1 or (people and len(segments.bodies)):
        people[:] = _distinct(people, discs[:, :2], segments.bodies)
    new = np.flatnonzero((owners < 0) & (segments.shifted & segments.whole | segments.like_legs))
    if len(new):
        gaps = cdist(segments.centres[new], segments.bodies[:, :2]) - segments.bodies[:, 2]
        for rows in pair_legs(segments, new[(gaps > _BESIDE).all(axis=1)]):
            place, radius, (_, error), _ = _measured(segments, rows)
            estimate = MotionEstimate(time, place, error**2)
            people.append(Person(estimate, radius, time, trial=(place, 0)))
    return walking


def is_over(person: Person, now: float) -> bool:
    unseen = now - person.estimate.time
    if person.trial is not None and not person.is_suspected:
        return unseen > _HIDDEN_ON_TRIAL or person.stands
    return unseen > _HIDDEN


def is_bystander(person: Person) -> bool:
    """What stands in a vehicle's way for long may be furniture, so it gets only the margin."""
    stands = person.is_suspected if person.trial else person.stands
    return stands and person.kept_waiting < _PATIENCE


def _discs(people: list[Person], time: float) -> Floats:
    """Return rows of (x, y, radius, doubt) for a time."""
    rows = np.fromiter(chain.from_iterable(person.row_at(time) for person in people), float)
    return rows.reshape(-1, 7)[:, [0, 1, 2, 5]]


def _measured(segments: Segments, rows: list[int]) -> tuple[Vector, float, Vector, bool]:
    """Return the arguments of `Person.take_scanned`, from one segment or two."""
    one, other = rows[0], rows[-1]
    (ax, ay), (bx, by) = segments.centres[one].tolist(), segments.centres[other].tolist()
    radius, error = float(max(segments.radii[one], segments.radii[other])), segments.errors[one]
    is_whole = radius <= LEG if one != other else radius > LEG and segments.whole[one]
    blur = _WHOLE if is_whole else _PARTIAL * max(radius / RADIUS, 1.0)
    shifted = bool(segments.shifted[one] or segments.shifted[other])
    errors = float(error), math.hypot(error, blur)
    return ((ax + bx) / 2, (ay + by) / 2), max(radius, RADIUS), errors, shifted


def _distinct(people: list[Person], places: Floats, bodies: Floats) -> list[Person]:
    """Leave out each that is a known body, or the same as an older track."""
    gone = (cdist(places, bodies[:, :2]) < bodies[:, 2]).any(axis=1)
    ones, others = np.nonzero(cdist(places, places, "sqeuclidean") < _SAME**2)
    for newer, older in zip(ones[ones > others], others[ones > others], strict=True):
        gone[newer] |= people[older].trial is None or people[newer].trial is not None
    return list(compress(people, (~gone).tolist()))
