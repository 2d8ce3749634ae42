"""What each value of a laser scan means (REP 117), and where in the world each beam went."""

import math
from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.compiled import kernel
from ssqcqp_ros.knowledge.observations import LaserScan
from ssqcqp_ros.knowledge.perception.filters.self_filter import BodyShape, is_own, way_out
from ssqcqp_ros.world.geometry.plane import wrap
from ssqcqp_ros.world.geometry.rigid import Rigid
from ssqcqp_ros.world.geometry.shapes import is_sound
from ssqcqp_ros.world.sections.sensor import Scanner, within

# The kinds of beam. The first two are valid: the floor that they crossed is free.
HIT = 0
FAR = 1  # it reached its end
TOO_NEAR = 2  # something is between the body and range_min
OWN = 3  # it ended on the vehicle itself
VOID = 4  # it says nothing
IGNORED = 5  # it is in a sector that cannot see, or its return is not believed yet

MOST_BEAMS = 20_000
# Metres. Further out, the error of a heading alone makes a return useless.
LONGEST_REACH = 30.0
# A sweep that is said to take more seconds than this has a wrong time_increment.
_LONGEST_SWEEP = 1.0
# Ranges travel as 32-bit floats, so one within this share of a limit is at that limit.
_ROUND_OFF = 1e-6


class Fan(NamedTuple):
    """A scan's beams in the vehicle's frame."""

    kinds: Indices
    ranges: Floats  # how far a valid beam went; for any other, how far to the body's edge
    angles: Floats
    mount: tuple[float, float]
    range_min: float
    reach: float
    sweep: float  # seconds from the first beam to the last
    closed: bool  # the last beam is next to the first


class Beams(NamedTuple):
    """A `Fan` in the world, each beam where it was at its own time."""

    kinds: Indices
    ranges: Floats
    angles: Floats  # they rise or fall steadily, and are not wrapped
    origins: Floats  # (n, 2)
    directions: Floats  # (n, 2)
    range_min: float
    closed: bool

    def ends(self) -> Floats:
        return np.asarray(self.origins + self.ranges[:, None] * self.directions)


def read(scan: LaserScan, scanner: Scanner, mount: Rigid, body: BodyShape) -> Fan:
    """Sort a level scan's beams into kinds. Raises ValueError, with the cause, for a bad one."""
    values, angles, reach = _checked(scan, scanner)
    (x, y, yaw), near, last = mount.planar, float(scan.range_min), len(values) - 1
    masked = ~within(scanner.sectors, angles) if scanner.sectors else np.zeros(len(values), bool)
    values[masked] = math.nan
    angles = yaw + angles if mount.uprightness > 0 else yaw - angles
    kinds, ranges = _sort(values, angles, float(x), float(y), body, near, reach)
    kinds[masked] = IGNORED
    sweep = float(scan.time_increment) * last
    sweep = sweep if abs(sweep) <= _LONGEST_SWEEP else 0.0
    closed = abs(scan.angle_increment) * (last + 3) >= math.tau
    return Fan(kinds, ranges, angles, (x, y), near, reach, sweep, closed)


def as_points(scan: LaserScan, scanner: Scanner) -> tuple[Floats, float]:
    """Return a scan's ends (n, 3) in its own frame, and the range from which on they are no hit."""
    values, angles, reach = _checked(scan, scanner)
    ranges = np.where(values > scan.range_min, np.minimum(values, reach), np.nan)
    if scanner.sectors:
        ranges[~within(scanner.sectors, angles)] = np.nan
    points = np.column_stack([ranges * np.cos(angles), ranges * np.sin(angles), 0 * angles])
    return points, reach * (1 - 10 * _ROUND_OFF)


def _checked(scan: LaserScan, scanner: Scanner) -> tuple[Floats, Floats, float]:
    """Return a scan's ranges, its angles and its reach."""
    try:
        values = np.array(scan.ranges, dtype=float)
    except (TypeError, ValueError):
        raise ValueError("its ranges are not numbers") from None
    if values.ndim != 1 or not 0 < len(values) <= MOST_BEAMS:
        raise ValueError(f"its ranges must be a list of 1 to {MOST_BEAMS} numbers")
    if not math.isfinite(scan.stamp) or not is_sound((scan.angle_min, scan.angle_increment)):
        raise ValueError("its stamp, angle_min or angle_increment is not finite")
    if len(values) > 1 and not 0 < abs(scan.angle_increment) * (len(values) - 1) < 2 * math.tau:
        raise ValueError("its angle_increment is zero, or not in radians")
    if not 0 <= scan.range_min < min(scan.range_max, LONGEST_REACH):
        raise ValueError("its range_min must be at least zero, and below its range_max")
    if scanner.no_return is not None:
        values[values == 0 if scanner.no_return == "zero" else np.isnan(values)] = math.inf
    angles = scan.angle_min + scan.angle_increment * np.arange(len(values), dtype=float)
    return values, angles, min(float(scan.range_max), LONGEST_REACH)


def place(fan: Fan, poses: Floats) -> Beams:
    """Lay out a fan, given the vehicle's poses (n, 3) at even times from first beam to last."""
    angles, origins, directions = _place(fan.angles, *fan.mount, poses)
    return Beams(fan.kinds, fan.ranges, angles, origins, directions, fan.range_min, fan.closed)


@kernel
def _sort(
    values: Floats, angles: Floats, x: float, y: float, body: BodyShape, near: float, reach: float
) -> tuple[Indices, Floats]:
    kinds, ranges = np.full(len(values), VOID), np.zeros(len(values))
    for beam, value in enumerate(values):
        cos, sin = math.cos(angles[beam]), math.sin(angles[beam])
        ranges[beam] = way_out(body, x, y, cos, sin)
        if value >= reach * (1 - _ROUND_OFF):
            kinds[beam], ranges[beam] = FAR, reach
        elif value > 0 or value == -np.inf:
            furthest = value if value > 0 else near
            if is_own(body, x + furthest * cos, y + furthest * sin, cos, sin):
                kinds[beam] = OWN
            elif value > near * (1 + _ROUND_OFF):
                kinds[beam], ranges[beam] = HIT, value
            else:
                # Some drivers clamp to range_min, so that value is no measurement either.
                kinds[beam] = TOO_NEAR
    return kinds, ranges


@kernel
def _place(turns: Floats, x: float, y: float, poses: Floats) -> tuple[Floats, Floats, Floats]:
    count, legs = len(turns), len(poses) - 1
    angles, origins, directions = np.empty(count), np.empty((count, 2)), np.empty((count, 2))
    yaws = poses[:, 2].copy()
    for leg in range(legs):
        yaws[leg + 1] = yaws[leg] + wrap(poses[leg + 1, 2] - poses[leg, 2])
    for beam in range(count):
        along = legs * beam / max(count - 1, 1)
        before = int(along)
        after, share = min(before + 1, legs), along - before
        yaw = yaws[before] + share * (yaws[after] - yaws[before])
        cos, sin = math.cos(yaw), math.sin(yaw)
        for axis, offset in enumerate((cos * x - sin * y, sin * x + cos * y)):
            moved = poses[after, axis] - poses[before, axis]
            origins[beam, axis] = poses[before, axis] + share * moved + offset
        angles[beam] = yaw + turns[beam]
        directions[beam, 0], directions[beam, 1] = math.cos(angles[beam]), math.sin(angles[beam])
    return angles, origins, directions
