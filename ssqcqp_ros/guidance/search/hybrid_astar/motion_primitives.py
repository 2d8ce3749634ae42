"""Motion primitives: the moves of a vehicle in Hybrid A*, their cost, and the room round them."""

import math
from typing import NamedTuple, TypeAlias

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.compiled import kernel, lean_kernel
from ssqcqp_ros.guidance.search.query import Query, distance_from
from ssqcqp_ros.vehicles.bodies.outlines import frame_at, gap_to_segment, into, out_of
from ssqcqp_ros.world.geometry.hash_grid import HashGrid, gather
from ssqcqp_ros.world.geometry.plane import length, segment_distance
from ssqcqp_ros.world.geometry.shapes import Pose, Vector

# A twist times the seconds for which it is held: ahead, turned, and to the left.
Move: TypeAlias = tuple[float, float, float]

# A start or goal may have less room than is wanted. Leaving it, the room asked for grows this fast.
_WIDENING = 0.01
# The share of the gap at a tight end that is enough there: a turn from beside a wall first comes
# nearer to it.
SQUEEZE = 0.6
# A move that ends in contact is cut to within a stride over two to this power.
_HALVINGS = 4


class SearchModel(NamedTuple):
    """A vehicle as the search sees it.

    All numbers but `drive` are floats, to compile it only once.
    """

    outline: Floats
    pad: float
    arm: float  # from the origin to the furthest corner
    axis: Floats
    inscribed: Vector  # the centre of the largest disc inside the body
    drive: int
    bend: float
    step: float  # about the length of a move
    moves: Floats
    speeds: tuple[float, float, float]  # ahead, behind and aside; zero where it cannot
    penalties: tuple[float, float]  # the extra cost of a second of driving ahead, and behind
    turn_rate: float
    restart: float  # seconds lost by a stop, or by a start
    wheelbase: float
    swing_rate: float  # of the steering
    needed: float  # gap from the body to any obstacle
    comfort: float  # any less than this much more is dearer
    stride: float  # no point of the body moves further between two checks in the tightest place
    end_rooms: tuple[float, float]  # the gaps at the start and at the goal

    def backward(self) -> "SearchModel":
        """Return the model for a search from the goal, in which time runs back."""
        ahead, behind, aside = self.speeds
        swapped = self._replace(penalties=self.penalties[::-1], end_rooms=self.end_rooms[::-1])
        return swapped._replace(moves=-self.moves, speeds=(behind, ahead, aside))


@kernel
def moved(pose: Pose, move: Move, share: float) -> Pose:
    """Return where a share of a move leads."""
    half = share * move[1] / 2
    chord = share * (math.sin(half) / half if half else 1.0)
    x, y = out_of(frame_at(pose[0], pose[1], pose[2] + half), chord * move[0], chord * move[2])
    return x, y, pose[2] + 2 * half


@kernel
def scaled(move: Move, share: float) -> Move:
    return share * move[0], share * move[1], share * move[2]


@lean_kernel
def sweep(model: SearchModel, move: Move) -> float:
    """Return the furthest that a move can take any point of the body."""
    return length(move[0], move[2]) + model.arm * abs(move[1])


@lean_kernel
def duration(model: SearchModel, move: Move) -> float:
    """Return the seconds that a move takes at speed; infinite if the drive cannot make it."""
    ahead, turn, left = move
    along = abs(ahead) / model.speeds[int(ahead < 0)] if abs(ahead) > 1e-9 else 0.0
    across = abs(left) / model.speeds[2] if abs(left) > 1e-9 else 0.0
    return max(length(along, across), abs(turn) / model.turn_rate)


@lean_kernel
def changeover(model: SearchModel, last: Move, move: Move) -> float:
    """Return the seconds that are lost between two moves, to a change of gear or of steering."""
    before, after = length(last[0], last[2]), length(move[0], move[2])
    change = 1.0 * ((before > 0) != (after > 0))
    if before > 0 and after > 0:
        change = length(move[0] / after - last[0] / before, move[2] / after - last[2] / before)
    swing = 0.0
    if model.wheelbase and last[0] and move[0]:
        angle = math.atan(model.wheelbase * move[1] / move[0])
        swing = abs(angle - math.atan(model.wheelbase * last[1] / last[0]))
    # Under way, most of a swing is made on the move.
    return change * model.restart + swing / model.swing_rate * (0.5 + change / 4)


@lean_kernel
def look_round(model: SearchModel, obstacles: HashGrid, pose: Pose, reach: float) -> int:
    """List in `found` the obstacles that are within reach of the body, and count them."""
    rows, found, count = obstacles.rows, obstacles.found, 0
    x, y, furthest = pose[0], pose[1], model.arm + model.pad + reach
    for row in found[: gather(obstacles, x, y, x, y, furthest)]:
        ax, ay, bx, by, radius = rows[row]
        if segment_distance(x, y, ax, ay, bx, by) < furthest + radius:
            found[count] = row
            count += 1
    return count


@lean_kernel
def gap_at(model: SearchModel, obstacles: HashGrid, near: int, pose: Pose, most: float) -> float:
    """Return the gap from the body at a pose to the nearest of those listed, up to `most`."""
    if not near:
        return most
    frame, outline, rows = frame_at(*pose), model.outline, obstacles.rows
    rear, right, front, left = math.inf, math.inf, -math.inf, -math.inf
    for corner in range(len(outline)):
        rear, front = min(rear, outline[corner, 0]), max(front, outline[corner, 0])
        right, left = min(right, outline[corner, 1]), max(left, outline[corner, 1])
    for row in obstacles.found[:near]:
        ax, ay = into(frame, rows[row, 0], rows[row, 1])
        bx, by = into(frame, rows[row, 2], rows[row, 3])
        # The distance between two boxes is far quicker to find, and rules out nearly all.
        dx = max(min(ax, bx) - front, rear - max(ax, bx), 0.0)
        dy = max(min(ay, by) - left, right - max(ay, by), 0.0)
        thickness = rows[row, 4] + model.pad
        if dx * dx + dy * dy <= max(most + thickness, 0.0) ** 2:
            most = min(most, gap_to_segment(outline, ax, ay, bx, by) - thickness)
    return most


@kernel
def gaps_along(model: SearchModel, obstacles: HashGrid, poses: Floats, most: float) -> Floats:
    gaps = np.empty(len(poses))
    for index in range(len(poses)):
        pose = poses[index, 0], poses[index, 1], poses[index, 2]
        gaps[index] = gap_at(model, obstacles, look_round(model, obstacles, pose, most), pose, most)
    return gaps


@lean_kernel
def clear_share(
    model: SearchModel, query: Query, near: int, pose: Pose, room: float, move: Move, exactly: bool
) -> tuple[float, float]:
    """Return how much of a move keeps the needed gap, and the gap where that ends.

    `room` is the gap at the pose. Each check is as far on as the last one's room allows.
    """
    size, done, most = sweep(model, move), 0.0, model.needed + model.comfort
    while done < 1:
        share = min(done + max(room - model.needed, model.stride) / size, 1.0) if near else 1.0
        gap = _room_if_enough(model, query, near, moved(pose, move, share), most)
        if gap == -math.inf:
            for _ in range(_HALVINGS * exactly):
                middle = (done + share) / 2
                gap = _room_if_enough(model, query, near, moved(pose, move, middle), most)
                done, room, share = (
                    (done, room, middle) if gap == -math.inf else (middle, gap, share)
                )
            break
        done, room = share, gap
    return done, room


@lean_kernel
def at_start_room(model: SearchModel, query: Query, pose: Pose) -> float:
    """Return the gap that is enough at a pose, for its being near the start."""
    return model.end_rooms[0] + _WIDENING * distance_from(query.start, pose[0], pose[1])


@lean_kernel
def _room_if_enough(model: SearchModel, query: Query, near: int, pose: Pose, most: float) -> float:
    x, y, _ = pose
    if not (query.box[0, 0] <= x <= query.box[1, 0] and query.box[0, 1] <= y <= query.box[1, 1]):
        return -math.inf
    gap = gap_at(model, query.obstacles, near, pose, most)
    at_start = at_start_room(model, query, pose)
    at_goal = model.end_rooms[1] + _WIDENING * distance_from(query.goal, x, y)
    return gap if gap >= min(model.needed, at_start, at_goal) else -math.inf
