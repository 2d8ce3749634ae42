"""Tracks from the segments of scans: how they begin, go on and end."""

import math
from itertools import chain, compress

import numpy as np
from scipy.spatial.distance import cdist

from ssqcqp_ros.arrays import Floats, Mask
from ssqcqp_ros.compiled import kernel
from ssqcqp_ros.knowledge.obstacles.association import LEG, pair_legs, share_segments
from ssqcqp_ros.knowledge.obstacles.motion_estimate import MotionEstimate
from ssqcqp_ros.knowledge.obstacles.person import Person
from ssqcqp_ros.knowledge.segments import Segments
from ssqcqp_ros.world.geometry.plane import length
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
    by_vehicle = (cdist(discs[list(shares), :2], vehicles) < _RIGHT_BY).any(axis=1).tolist()
    for (track, rows), hinders in zip(shares.items(), by_vehicle, strict=True):
        person, elapsed = people[track], max(time - people[track].estimate.time, 0.0)
        person.take_scanned(time, *_measured(segments, rows))
        person.likenesses += bool(segments.like_legs[rows[0]])
        person.kept_waiting = (person.kept_waiting + elapsed * hinders) * person.stands
    walking = np.array([track >= 0 and people[track].walks for track in owners.tolist()], bool)
    on_trial = np.array([person.trial is not None for person in people], bool)
    people[:] = compress(people, _distinct(discs, on_trial, segments.bodies.copy()).tolist())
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
    return rows.reshape(-1, 7).take([0, 1, 2, 5], axis=1)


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


@kernel
def _distinct(discs: Floats, on_trial: Mask, bodies: Floats) -> Mask:
    """Return which tracks are neither a known body, nor the same as an older track."""
    kept = np.ones(len(discs), np.bool_)
    for newer in range(len(discs)):
        x, y = discs[newer, 0], discs[newer, 1]
        for body in range(len(bodies)):
            kept[newer] &= length(bodies[body, 0] - x, bodies[body, 1] - y) >= bodies[body, 2]
        for older in range(newer):
            if length(discs[older, 0] - x, discs[older, 1] - y) < _SAME:
                kept[newer] &= on_trial[older] and not on_trial[newer]
    return kept
