"""How one simulated person moves: along a path, or as a file has it."""

import math
from typing import Protocol

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.world.environment.floor import Floor
from ssqcqp_ros.world.geometry.hash_grid import clearance
from ssqcqp_ros.world.sections.pedestrian import Pedestrian

# One who reacts heeds vehicles within this many metres ahead, wants this gap in passing, leaves the
# path by this much at most, and stops at this gap.
_SIGHT, _PASSING, _ASIDE, _STOPPING = 3.0, 0.25, 0.8, 0.15
_SIDESTEP = 0.5  # m/s
_SLOWING = 0.8  # metres in which they come to a stop


class Walker(Protocol):
    place: complex | None  # None while they are not there

    def advance(self, time: float, seconds: float, vehicles: Floats) -> None:
        """Move on from a time. `vehicles` are discs (x, y, radius)."""


class Recorded:
    def __init__(self, rows: Floats, begin: float) -> None:
        self._times, self._places = rows[:, 0] + begin, rows[:, 1] + 1j * rows[:, 2]
        self._first, self._last = self._times[[0, -1]].tolist()
        self.place = self._at(0.0)

    def advance(self, time: float, seconds: float, vehicles: Floats) -> None:
        self.place = self._at(time + seconds)

    def _at(self, time: float) -> complex | None:
        there = self._first <= time <= self._last
        return complex(np.interp(time, self._times, self._places)) if there else None


class OnPath:
    """They stand at the start of the path until it is time."""

    def __init__(self, person: Pedestrian, floor: Floor) -> None:
        assert person.path is not None
        self._person, self._floor = person, floor
        points = np.array(person.path) @ (1, 1j)
        self._points = np.append(points, points[-2::-1]) if person.then == "turn" else points
        self._distances = np.append(0.0, np.abs(np.diff(self._points)).cumsum())
        self._along, self._offset = 0.0, 0j
        self.place: complex | None = complex(points[0])

    def advance(self, time: float, seconds: float, vehicles: Floats) -> None:
        person, length = self._person, float(self._distances[-1])
        seconds = min(seconds, time + seconds - person.begin)
        if self.place is None or seconds <= 0:
            return
        stride = person.speed * seconds
        if person.reacts and (way := self._at(self._along + stride) - self._at(self._along)):
            stride *= self._react(self.place, way / abs(way), seconds, vehicles)
        self._along += stride
        if person.then == "turn" and length:
            self._along %= length
        gone = person.then == "leave" and self._along >= length
        self.place = None if gone else self._at(self._along) + self._offset

    def _at(self, along: float) -> complex:
        return complex(np.interp(along, self._distances, self._points))

    def _react(self, place: complex, heading: complex, seconds: float, vehicles: Floats) -> float:
        """Step aside for the nearest vehicle in the way, or back to the path. Return the pace."""
        seen = (vehicles[:, :2] @ (1, 1j) - place) / heading
        rims, step = vehicles[:, 2] + self._person.radius, _SIDESTEP * seconds
        gaps, sides = np.abs(seen) - rims, np.abs(seen.imag) - rims
        near = (seen.real > -rims) & (gaps < _SIGHT)
        shift = 0j
        if (in_the_way := near & (sides < _PASSING)).any():
            nearest = seen[np.where(in_the_way, gaps, np.inf).argmin()]
            shift = -1j * heading * math.copysign(step, nearest.imag)
        elif self._offset and not (near & (sides < _PASSING + _ASIDE)).any():
            shift = -self._offset * min(step / abs(self._offset), 1.0)
        x, y, radius = (place + shift).real, (place + shift).imag, self._person.radius
        if abs(self._offset + shift) <= _ASIDE and (
            not shift or clearance(self._floor.index(), x, y, x, y, radius) >= radius
        ):
            self._offset += shift
        ahead = gaps[(seen.real > 0) & (sides < _STOPPING)].min(initial=math.inf)
        return float(np.clip((ahead - _STOPPING) / _SLOWING, 0.0, 1.0))
