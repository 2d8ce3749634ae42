"""A round body. Its heading plays no part, so all of it is said of its centre."""

import math
from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.compiled import compilable, inlined_kernel, kernel, lean_kernel
from ssqcqp_ros.mpc.constraints.linear import LinearRows
from ssqcqp_ros.mpc.constraints.separation import Separation
from ssqcqp_ros.mpc.constraints.walls import wall_rows
from ssqcqp_ros.mpc.groups import place_in, rows_of
from ssqcqp_ros.mpc.track import X, Y
from ssqcqp_ros.vehicles.bodies import disc_gaps
from ssqcqp_ros.vehicles.bodies.body import PastPoses, Surroundings, count_links
from ssqcqp_ros.world.geometry.plane import length
from ssqcqp_ros.world.geometry.shapes import Circle, Pose, Shape, Vector
from ssqcqp_ros.world.sections.vehicle import Traits

ROUND = True
judge = disc_gaps.judge


def describes(traits: Traits) -> bool:
    """Every vehicle has a radius, so this is the shape of one that has no other."""
    return True


def corners(traits: Traits) -> tuple[tuple[Vector, ...], float]:
    return ((0.0, 0.0),), traits.radius


def outline(traits: Traits, pose: Pose) -> Shape:
    return Circle(pose[:2], traits.radius)


def bulge(traits: Traits, period: float) -> float:
    """On an arc the acceleration is the speed times omega."""
    return traits.top_speed * traits.max_yaw_rate * period**2 / 8


@compilable
def rows(around: Surroundings, tracks: Floats, group: Indices) -> tuple[Separation, LinearRows]:
    return _separation(around, tracks, group), _walls(around, tracks, group)


@kernel
def headway_rows(
    around: Surroundings, tracks: Floats, group: Indices, past: PastPoses
) -> Separation:
    wakes, samples, _ = past.poses.shape
    rows, distances = np.empty((wakes * samples, 4), np.int64), np.empty(wakes * samples)
    paths, count = np.empty((wakes, samples, 2)), 0
    for wake in range(wakes):
        for sample in range(samples):
            paths[wake, sample, 0], paths[wake, sample, 1], _ = past.poses[wake, sample]
            rows[count, 0], rows[count, 1] = past.pairs[wake, 0], len(group) + wake
            rows[count, 2], rows[count, 3], distances[count] = sample, sample, past.distances[wake]
            count += not math.isnan(paths[wake, sample, 0])
    return Separation(rows[:count], distances[:count], paths)


@inlined_kernel
def _is_circle(capsule: Floats) -> bool:
    return bool(capsule[4] > 0 and capsule[0] == capsule[2] and capsule[1] == capsule[3])


@kernel
def _separation(around: Surroundings, tracks: Floats, group: Indices) -> Separation:
    """Keep clear of the other vehicles, and of the fixed circles."""
    bodies, fixed, samples = around.bodies, around.fixed, tracks.shape[1]
    most = count_links(bodies, group) + count_links(fixed, group)
    rows, paths = np.empty((2 * most * samples, 4), np.int64), np.empty((most, samples, 2))
    family = Separation(rows, np.empty(len(rows)), paths)
    count = _add_pairs(around, tracks, group, family)
    return Separation(rows[:count], family.distances[:count], paths)


class _Pair(NamedTuple):
    one: int  # these two are as in `Separation`
    other: int
    apart: float
    stride: float  # the most by which a step can bring them nearer
    leeway: float  # the same for a whole solve, from the tracks that it begins with


@lean_kernel
def _add_pairs(around: Surroundings, tracks: Floats, group: Indices, family: Separation) -> int:
    """Each link has a path of its own. A pair within the group counts once."""
    bodies, fixed, size, count, used = around.bodies, around.fixed, len(group), 0, 0
    for place, vehicle in enumerate(group):
        track, stride, leeway = tracks[vehicle], around.strides[vehicle], _furthest(around, vehicle)
        for link in range(bodies.starts[vehicle], bodies.starts[vehicle + 1]):
            other, path = bodies.others[link], family.paths[used]
            mate, apart = place_in(group, other), bodies.touching[link] + bodies.wanted[link]
            for sample in range(len(path)):
                path[sample, 0], path[sample, 1] = (
                    tracks[other, sample, X],
                    tracks[other, sample, Y],
                )
            pair = _Pair(place, size + used, apart, stride, leeway)
            if mate > place:
                both = stride + around.strides[other], leeway + _furthest(around, other)
                pair = _Pair(place, mate, apart, *both)
            if not 0 <= mate < place:
                count = _add_steps(family, count, pair, track, path, mate > place)
            used += 1
        for link in range(fixed.starts[vehicle], fixed.starts[vehicle + 1]):
            circle = around.capsules[fixed.others[link]]
            if _is_circle(circle):
                path, apart = family.paths[used], fixed.touching[link] + fixed.wanted[link]
                for sample in range(len(path)):
                    path[sample, 0], path[sample, 1] = circle[0], circle[1]
                pair = _Pair(place, size + used, apart + circle[4], stride, leeway)
                count, used = _add_steps(family, count, pair, track, path, False), used + 1
    return count


@lean_kernel
def _add_steps(
    family: Separation, count: int, pair: _Pair, track: Floats, path: Floats, both_move: bool
) -> int:
    """Add a pair's rows, but for the steps in which the two cannot come near each other."""
    for later in range(1, len(path)):
        x, y = path[later, 0], path[later, 1]
        near = pair.apart + pair.stride + length(x - path[later - 1, 0], y - path[later - 1, 1])
        if length(x - track[later, X], y - track[later, Y]) > near + pair.leeway:
            continue
        x, y = (path[0, 0], path[0, 1]) if both_move else (x, y)
        if length(x - track[0, X], y - track[0, Y]) <= near + later * pair.stride:
            for earlier in (later - 1, later):
                row, family.distances[count] = family.rows[count], pair.apart
                row[0], row[1], row[2], row[3] = pair.one, pair.other, earlier, later
                count += 1
    return count


@inlined_kernel
def _leeway(around: Surroundings, vehicle: int) -> float:
    return float(around.outlines.radii[vehicle] + 2 * around.strides[vehicle])


@lean_kernel
def _furthest(around: Surroundings, vehicle: int) -> float:
    """Return how far a solve can move a sample. Only the rows of walls hold it to its leeway."""
    for link in range(around.fixed.starts[vehicle], around.fixed.starts[vehicle + 1]):
        if not _is_circle(around.capsules[around.fixed.others[link]]):
            return math.sqrt(2) * _leeway(around, vehicle)
    return math.inf


@kernel
def _walls(around: Surroundings, tracks: Floats, group: Indices) -> LinearRows:
    fixed, starts, count = around.fixed, np.zeros(len(group) + 1, np.int64), 0
    walls, leeways = np.empty((count_links(fixed, group), 5)), np.empty(len(group))
    for place, vehicle in enumerate(group):
        for link in range(fixed.starts[vehicle], fixed.starts[vehicle + 1]):
            for column in range(5):
                walls[count, column] = around.capsules[fixed.others[link], column]
            is_circle = _is_circle(walls[count])
            walls[count, 4] += fixed.touching[link] + fixed.wanted[link]
            count += not is_circle
        starts[place + 1] = count
        leeways[place] = _leeway(around, vehicle)
    return wall_rows(rows_of(tracks, group), starts, walls, leeways)
