"""Making a detector's message fit for the tracker."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.knowledge.observations import Detection
from ssqcqp_ros.knowledge.obstacles.motion_estimate import MAX_SPEED
from ssqcqp_ros.world.geometry.rigid import IDENTITY, Rigid
from ssqcqp_ros.world.geometry.shapes import is_sound

MAX_RADIUS = 10.0


def is_usable(one: Detection) -> bool:
    velocity = (0.0, 0.0) if one.velocity is None else one.velocity
    sized = 0 < one.radius <= MAX_RADIUS and np.hypot(*velocity) <= MAX_SPEED
    return bool(sized) and is_sound((one.x, one.y, one.z))


def in_world(detections: Sequence[Detection], frame: Rigid) -> Sequence[Detection]:
    """Return them as seen from above, given the place of their frame."""
    if frame is IDENTITY:
        return detections
    rotation, placed = frame.rotation()[:2], []
    for one in detections:
        x, y = (rotation @ (one.x, one.y, one.z) + frame[:2]).tolist()
        velocity = None if one.velocity is None else tuple(rotation[:, :2] @ one.velocity)
        placed.append(replace(one, x=x, y=y, z=0.0, velocity=velocity))
    return placed


def outside(detections: Sequence[Detection], discs: Floats) -> Sequence[Detection]:
    """Leave out those that lie inside a vehicle, and so are that vehicle. Discs are (x, y, r)."""
    if not (len(detections) and len(discs)):
        return detections
    tree = KDTree([(one.x, one.y) for one in detections])
    inside = set().union(*tree.query_ball_point(discs[:, :2], discs[:, 2]))
    return [one for index, one in enumerate(detections) if index not in inside]


def with_unique_ids(detections: Sequence[Detection]) -> list[Detection]:
    """An id that several share tells nobody apart."""
    counts = Counter(one.id for one in detections if one.id is not None)
    return [replace(one, id=None) if counts[one.id] > 1 else one for one in detections]
