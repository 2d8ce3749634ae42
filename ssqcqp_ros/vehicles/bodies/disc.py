"""A round body. Its heading plays no part, so all of it is said of its centre."""

import math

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


@lean_kernel
def _add_pairs(around: Surroundings, tracks: Floats, group: Indices, family: Separation) -> int:
    """Each link has a path of its own. A pair within the group counts once."""
    bodies, fixed, size, count, used = around.bodies, around.fixed, len(group), 0, 0
    for place, vehicle in enumerate(group):
        start, stride = tracks[vehicle, 0], around.strides[vehicle]
        for link in range(bodies.starts[vehicle], bodies.starts[vehicle + 1]):
            other, path = bodies.others[link], family.paths[used]
            mate, apart = place_in(group, other), bodies.touching[link] + bodies.wanted[link]
            for sample in range(len(path)):
                there = tracks[other, sample if mate < 0 else 0]
                path[sample, 0], path[sample, 1] = there[X], there[Y]
            if mate < 0:
                count = _add_steps(family, count, place, size + used, path, start, stride, apart)
            elif mate > place:
                both = stride + around.strides[other]
                count = _add_steps(family, count, place, mate, path, start, both, apart)
            used += 1
        for link in range(fixed.starts[vehicle], fixed.starts[vehicle + 1]):
            circle = around.capsules[fixed.others[link]]
            if _is_circle(circle):
                path, apart = (
                    family.paths[used],
                    fixed.touching[link] + fixed.wanted[link] + circle[4],
                )
                for sample in range(len(path)):
                    path[sample, 0], path[sample, 1] = circle[0], circle[1]
                count = _add_steps(family, count, place, size + used, path, start, stride, apart)
                used += 1
    return count


@lean_kernel
def _add_steps(
    family: Separation,
    count: int,
    one: int,
    other: int,
    path: Floats,
    start: Floats,
    stride: float,
    apart: float,
) -> int:
    """Add a pair's rows, but for the steps by which strides from a start cannot reach a path."""
    for later in range(1, len(path)):
        x, y = path[later, 0], path[later, 1]
        reach = (
            apart + length(x - path[later - 1, 0], y - path[later - 1, 1]) + (later + 1) * stride
        )
        if (x - start[X]) ** 2 + (y - start[Y]) ** 2 <= reach**2:
            for earlier in (later - 1, later):
                row, family.distances[count] = family.rows[count], apart
                row[0], row[1], row[2], row[3] = one, other, earlier, later
                count += 1
    return count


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
        leeways[place] = around.outlines.radii[vehicle] + 2 * around.strides[vehicle]
    return wall_rows(rows_of(tracks, group), starts, walls, leeways)
