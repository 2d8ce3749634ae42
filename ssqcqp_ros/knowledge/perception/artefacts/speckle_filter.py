"""The speckle filter: a lone return, as from sunlight, counts once another scan confirms it.

In the vehicle's way there is no time to wait. There a lone return counts at once, unless the last
scans have passed so close on both sides of it that not even a chair's leg could have stood there.
"""

import cmath
import math
from collections import deque

import numpy as np
from scipy.spatial.distance import cdist

from ssqcqp_ros.arrays import Floats, Indices, Mask
from ssqcqp_ros.knowledge.odometry.state_estimator import StateEstimator
from ssqcqp_ros.knowledge.perception.beams import FAR, HIT, Beams, Fan
from ssqcqp_ros.knowledge.perception.clearing import passed_beside
from ssqcqp_ros.knowledge.perception.filters.self_filter import BodyShape, gap_to
from ssqcqp_ros.world.sections.vehicle import Vehicle

_STICKS_OUT = 0.1  # metres by which a lone return is nearer than both of its neighbours
# Scans that are kept, since beams hit a thin thing only now and then; and those that can confirm
# a return which is not in the way. More would confirm one speckle by another.
_KEPT, _RECENT = 10, 3
_SAME_PLACE, _SAME_SHARE = 0.02, 0.01  # metres, and the share of the range on top
_THINNEST = 0.012  # metres: a chair's leg
_REACTION = 0.5  # seconds from a return that waits, by way of a later one, until the vehicle brakes
_POSES = 6  # at which the way is tried


class SpeckleFilter:
    """One scanner's last scans, and the places of their lone returns."""

    def __init__(self) -> None:
        self._scans: deque[Beams] = deque(maxlen=_KEPT)
        self._places: deque[Floats] = deque(maxlen=_KEPT)

    def unconfirmed(
        self, beams: Beams, fan: Fan, vehicle: StateEstimator, body: BodyShape
    ) -> Indices:
        """Return the beams whose returns are to wait. The `fan` is the same scan."""
        lone, earlier, waiting = _lone_returns(beams), list(self._places), []
        places = beams.origins[lone] + beams.ranges[lone, None] * beams.directions[lone]
        near = _SAME_PLACE + _SAME_SHARE * beams.ranges[lone]
        for row in np.flatnonzero(~_are_among(places, earlier[-_RECENT:], near)).tolist():
            beam, one = lone[row], slice(row, row + 1)
            own = complex(*fan.mount) + cmath.rect(fan.ranges[beam], fan.angles[beam])
            if not _is_in_the_way(own, vehicle, body) or (
                self._was_free(*places[row]) and not _are_among(places[one], earlier, near[one])[0]
            ):
                waiting.append(beam)
        self._scans.append(beams)
        self._places.append(places)
        return np.array(waiting, np.int64)

    def _was_free(self, x: float, y: float) -> bool:
        sides = [passed_beside(scan, x, y) for scan in self._scans]
        return bool(sides) and sum(map(min, zip(*sides, strict=True))) < _THINNEST


def stopping_distance(body: Vehicle) -> float:
    """Return how far a vehicle goes from top speed, once a return first shows."""
    return body.top_speed * _REACTION + body.top_speed**2 / (2 * body.accelerations[0])


def _lone_returns(beams: Beams) -> Indices:
    free = np.where(beams.kinds <= FAR, beams.ranges, np.inf if beams.closed else 0.0)
    ends = (free[-1:], free[:1]) if beams.closed else ([np.inf], [np.inf])
    padded = np.concatenate([ends[0], free, ends[1]])
    beside = np.minimum(padded[:-2], padded[2:])
    return np.flatnonzero((beams.kinds == HIT) & (beside > beams.ranges + _STICKS_OUT))


def _are_among(places: Floats, scans: list[Floats], near: Floats) -> Mask:
    if not (scans and len(places)):
        return np.zeros(len(places), bool)
    return np.asarray((cdist(np.concatenate(scans), places) <= near).any(axis=0))


def _is_in_the_way(place: complex, vehicle: StateEstimator, body: BodyShape) -> bool:
    """Whether the body may reach a place in its own frame, before it could stop for it later."""
    (v, omega, lateral), accel = vehicle.twist, vehicle.body.accelerations[0]
    seconds = _REACTION + vehicle.actuator.lag + math.hypot(v, lateral) / (2 * accel)
    # Meanwhile it may speed up, or steer.
    straying = min(accel * _REACTION / 2, vehicle.body.top_speed) * _REACTION
    way, gap = math.hypot(v, lateral) * seconds, vehicle.settings.margin + straying
    if abs(place) > way + vehicle.body.radius + gap:
        return False
    for pose in range(_POSES):
        time = seconds * pose / (_POSES - 1)
        half_turn = cmath.rect(1.0, omega * time / 2)
        there = (place - complex(v, lateral) * time * half_turn) / half_turn**2
        if gap_to(body, there.real, there.imag) < gap:
            return True
    return False
