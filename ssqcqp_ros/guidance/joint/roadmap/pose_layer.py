"""The layer of a car, or of a footprint that cannot turn everywhere: a state lattice.

Its vertices are the poses that fit at each place, and those of the vehicles' solo paths. Its edges
are the drive's direct curves between poses that are near each other.
"""

import math

import numpy as np
from scipy.spatial import KDTree

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.compiled import kernel, lean_kernel
from ssqcqp_ros.guidance.joint.roadmap.disc_layer import NEIGHBOURING
from ssqcqp_ros.guidance.joint.roadmap.layer import Layer
from ssqcqp_ros.guidance.search.hybrid_astar.analytic_expansion import (
    is_move,
    price_curves,
    scratch,
)
from ssqcqp_ros.guidance.search.hybrid_astar.motion_primitives import (
    SQUEEZE,
    SearchModel,
    gap_at,
    gaps_along,
    look_round,
    moved,
    sweep,
)
from ssqcqp_ros.guidance.search.hybrid_astar.route_builder import MOST_TURN
from ssqcqp_ros.guidance.search.query import Query, may_wait, opposes
from ssqcqp_ros.guidance.slices import Sliced
from ssqcqp_ros.vehicles.bodies.outlines import frame_at, into
from ssqcqp_ros.vehicles.drives.drive import CURVE_MOVES
from ssqcqp_ros.vehicles.hulls import placed
from ssqcqp_ros.world.geometry.plane import length, wrap
from ssqcqp_ros.world.geometry.shapes import Pose
from ssqcqp_ros.world.geometry.twist import STILL

_HEADINGS = 8
_TO_EACH_PLACE = 2  # the most edges from one pose
_MOST_TURNED = 1.7  # radians in an edge, unless it is only a turn on the spot
_CURVES_TRIED = 3
# A change of lane is gentle, or the tail would swing into the wall: its most length in radii of the
# body, and how far it goes aside for each metre.
_LANE_CHANGE, _LEAST_SLANT, _MOST_SLANT = 3.5, 0.1, 0.35
_LONGEST_CURVE = 1.6  # times the distance within which poses are joined
_SWEPT_TURN = 0.3  # the most radians in one of the sweeps of an edge
_PAIRS_PER_SLICE = 400


def pose_layer(
    query: Query,
    model: SearchModel,
    body: Floats,
    lattice: tuple[Floats, float, float],
    paths: list[Floats],
    goals: Floats,
) -> Sliced[Layer]:
    """`lattice` is the places, their spacing and their axis. Each path begins at a start."""
    places, spacing, axis = lattice
    yaws = axis + np.arange(_HEADINGS) * math.tau / _HEADINGS
    sites = [[path[0]] for path in paths]  # poses that are at one place
    sites += [_at_goal(goal, path[-1], yaws) for goal, path in zip(goals, paths, strict=True)]
    sites += [[pose] for path in paths for pose in path[1:-1] if not np.isnan(pose[2])]
    sites += [[np.append(place, yaw) for yaw in yaws] for place in places]
    owners = np.repeat(np.arange(len(sites)), [len(site) for site in sites])
    poses = np.array([pose for site in sites for pose in site])
    gaps = np.empty(len(poses))
    for first in range(0, len(poses), 4 * _PAIRS_PER_SLICE):
        some = slice(first, first + 4 * _PAIRS_PER_SLICE)
        gaps[some] = gaps_along(model, query.obstacles, poses[some], 2 * model.needed)
        yield
    may_stay = np.array([may_wait(query, x, y) for x, y in poses[:, :2].tolist()])
    fits = np.where(owners < 2 * len(paths), gaps > 0, gaps >= model.needed)
    fits[: len(paths)] = True
    poses, owners, gaps = poses[fits], owners[fits], gaps[fits]
    leasts = np.minimum(np.where(owners < 2 * len(paths), SQUEEZE * gaps, np.inf), model.needed)

    reach = max(NEIGHBOURING * spacing, 2 * model.step, 2 * model.bend * (model.wheelbase > 0))
    furthest = max(reach, _LANE_CHANGE * (model.arm + model.pad))
    tree, found, work = KDTree(poses[:, :2]), [], 0
    for source, pose in enumerate(poses):
        near = np.array(tree.query_ball_point(pose[:2], furthest, return_sorted=True))
        found.append(_edges_from(model, query, poses, owners, leasts, source, near, reach))
        for _ in range((work := work % _PAIRS_PER_SLICE + len(near)) // _PAIRS_PER_SLICE):
            yield
    targets, seconds, curves = (np.concatenate(column) for column in zip(*found, strict=True))
    sources = np.repeat(np.arange(len(poses)), [len(one[0]) for one in found])
    coarse, counts = _unrolled(poses[sources], curves, body[4], _SWEPT_TURN)
    yield

    def way(edge: int) -> Floats:
        first, own = poses[sources[[edge]]], curves[[edge]]
        return np.vstack([first, _unrolled(first, own, model.step / 2, MOST_TURN)[0]])

    return Layer(
        poses=poses,
        bodies=placed(body, poses),
        may_stay=may_stay[fits],
        starts=list(range(len(paths))),
        goals=[np.flatnonzero(owners == len(paths) + own).tolist() for own in range(len(paths))],
        ends=np.column_stack([sources, targets]),
        seconds=seconds,
        headings=np.full((len(seconds), 2), np.nan),
        sweeps=placed(body, coarse),
        sweep_counts=counts,
        way=way,
    )


def _at_goal(goal: Floats, reached: Floats, yaws: Floats) -> list[Floats]:
    """Return the poses that meet a goal. The end of the solo path is known to be within reach."""
    if np.isnan(goal[0]):
        return []
    others = yaws if np.isnan(goal[2]) else ()
    return [reached, *(np.append(goal[:2], yaw) for yaw in others)]


@kernel
def _edges_from(
    model: SearchModel,
    query: Query,
    poses: Floats,
    sites: Indices,
    leasts: Floats,
    source: int,
    near: Indices,
    reach: float,
) -> tuple[Indices, Floats, Floats]:
    """Return the targets, costs and curves of the cheapest clear edges to each site nearby."""
    (curves, costs) = scratch()
    pose = (poses[source, 0], poses[source, 1], poses[source, 2])
    count = 0
    targets, prices = np.empty(len(near), np.int64), np.empty(len(near))
    chosen = np.empty((len(near), CURVE_MOVES, 3))
    for target in near:
        goal = poses[target, 0], poses[target, 1], poses[target, 2]
        turns_too_far = abs(wrap(goal[2] - pose[2])) > _MOST_TURNED and goal[:2] != pose[:2]
        ahead, left = into(frame_at(*pose), goal[0], goal[1])
        changes_lane = goal[2] == pose[2] and _LEAST_SLANT < abs(left / ahead) < _MOST_SLANT
        distance = length(ahead, left)
        if target == source or turns_too_far or not (distance <= reach or changes_lane):
            continue
        # With its share of edges to this site, a new one has to beat the dearest of those.
        slot, to_beat = count, math.inf
        if count >= _TO_EACH_PLACE and sites[targets[count - _TO_EACH_PLACE]] == sites[target]:
            slot = count - _TO_EACH_PLACE + int(prices[count - _TO_EACH_PLACE : count].argmax())
            to_beat = prices[slot]
        price_curves(model, pose, STILL, goal, curves, costs)
        for _ in range(_CURVES_TRIED):
            best, least = costs.argmin(), min(leasts[source], leasts[target])
            if costs[best] >= to_beat:
                break
            if _is_clear(
                model, query, pose, curves[best], least, _LONGEST_CURVE * max(reach, distance)
            ):
                targets[slot] = target
                prices[slot] = costs[best] + 1e-3
                count = max(count, slot + 1)
                for move in range(CURVE_MOVES):
                    for axis in range(3):
                        chosen[slot, move, axis] = curves[best, move, axis]
                break
            costs[best] = math.inf
    return targets[:count], prices[:count], chosen[:count]


@lean_kernel
def _is_clear(
    model: SearchModel, query: Query, pose: Pose, curve: Floats, least: float, longest: float
) -> bool:
    """Whether a curve is short, allowed, and keeps a gap. The gap sets each stride."""
    for row in curve:
        longest -= abs(row[0]) + abs(row[2])
    box, most = query.box, least + model.comfort
    for row in curve:
        move, done, last = (row[0], row[1], row[2]), 0.0, pose
        size = sweep(model, move)
        near = look_round(model, query.obstacles, pose, size + most) if longest >= 0 else 0
        while is_move(move):
            here = moved(pose, move, done)
            inside = box[0, 0] <= here[0] <= box[1, 0] and box[0, 1] <= here[1] <= box[1, 1]
            gap = gap_at(model, query.obstacles, near, here, most)
            if longest < 0 or not inside or gap < least - 1e-9:
                return False
            if opposes(query, last[0], last[1], here[0], here[1], 0.0):
                return False
            if done == 1:
                break
            done, last = min(done + max(gap - least, model.stride) / size, 1.0), here
        pose = moved(pose, move, 1.0)
    return True


@kernel
def _unrolled(
    firsts: Floats, curves: Floats, longest: float, turn: float
) -> tuple[Floats, Indices]:
    """Cut curves into pieces. Return the pose at the end of each, and how many each curve has."""
    pieces = np.zeros((len(curves), CURVE_MOVES), np.int64)
    counts = np.zeros(len(curves), np.int64)
    for curve in range(len(curves)):
        for number in range(CURVE_MOVES):
            ahead, turned, left = curves[curve, number]
            most = max(abs(turned) / turn, math.hypot(ahead, left) / longest)
            pieces[curve, number] = math.ceil(most) if is_move((ahead, turned, left)) else 0
            counts[curve] += pieces[curve, number]
    poses, row = np.empty((counts.sum(), 3)), 0
    for curve in range(len(curves)):
        pose = firsts[curve, 0], firsts[curve, 1], firsts[curve, 2]
        for number in range(CURVE_MOVES):
            move = curves[curve, number, 0], curves[curve, number, 1], curves[curve, number, 2]
            for piece in range(pieces[curve, number]):
                share = (piece + 1) / pieces[curve, number]
                poses[row, 0], poses[row, 1], poses[row, 2] = moved(pose, move, share)
                row += 1
            pose = moved(pose, move, 1.0)
    return poses, counts
