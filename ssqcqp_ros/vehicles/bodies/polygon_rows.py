"""Choosing the corners and edges that are near enough to each other to be rows of `Clearances`.

A scan or a map is many tiny obstacles. So at each sample a body's edge takes only the nearest point
in each of a few stretches, and a corner the nearest few walls.
"""

import math
from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.compiled import kernel, lean_kernel
from ssqcqp_ros.mpc.constraints.clearances import SHAPES
from ssqcqp_ros.mpc.track import POSE
from ssqcqp_ros.vehicles.bodies.body import Outlines, PastPoses, Surroundings, links_of
from ssqcqp_ros.vehicles.bodies.outlines import (
    Frame,
    edge,
    edges_of,
    frame_at,
    holds,
    into,
    seen_from,
)
from ssqcqp_ros.world.geometry.plane import offset_between_segments, segment_distance

# A corner's places for rows: the stretches of the edge that follows it, of which the first and the
# last lie past its ends; then walls; then a point that it passes during the step.
_STRETCHES, _WALLS = 5, 2
_PASSING, _PLACES = _STRETCHES + _WALLS, _STRETCHES + _WALLS + 1


class _Meeting(NamedTuple):
    """One of a group's vehicles, and things that are fixed in another body's frame."""

    place: int
    body: int  # as `Clearances` numbers them
    own: Floats  # its outline
    things: Floats  # capsules, whose radii are the distances to keep
    leeway: float
    moves: bool  # false if the other body's poses are no path, so that a step of it means nothing


def near_pairs(
    around: Surroundings, tracks: Floats, group: Indices, leeways: Floats
) -> tuple[Indices, Floats, Floats]:
    """Return the arguments of `Clearances` for a group."""
    bodies, fixed, outlines = around.bodies, around.fixed, around.outlines
    links, owners = links_of(bodies, group)
    order = np.concatenate([group, np.setdiff1d(bodies.others[links], group)])
    places = dict(zip(order.tolist(), range(len(order)), strict=True))
    poses = np.zeros((len(order) + 1, tracks.shape[1], 3))  # the last is the world's
    poses[:-1] = tracks[order][..., POSE]

    meetings = []
    for place, vehicle in enumerate(group.tolist()):
        own = slice(fixed.starts[vehicle], fixed.starts[vehicle + 1])
        things = around.capsules[fixed.others[own]]
        things[:, 4] += fixed.touching[own] + fixed.wanted[own]
        outline, leeway = _outline(outlines, vehicle), float(leeways[vehicle])
        meetings.append(_Meeting(place, len(order), outline, things, leeway, True))
    for link, place in _can_meet(around, poses, order, group, links, owners, leeways):
        other, vehicle = int(bodies.others[link]), group[place]
        things = _edges(outlines, other, bodies.touching[link] + bodies.wanted[link])
        outline, leeway = _outline(outlines, vehicle), float(leeways[vehicle])
        meetings.append(_Meeting(place, places[other], outline, things, leeway, True))
    return *_rows(meetings, poses), poses[len(group) :]


def headway_pairs(
    outlines: Outlines, tracks: Floats, group: Indices, past: PastPoses, leeways: Floats
) -> tuple[Indices, Floats]:
    meetings = []
    for wake, (place, other) in enumerate(past.pairs.tolist()):
        own = _outline(outlines, group[place])
        things = _edges(outlines, other, past.distances[wake])
        leeway = float(leeways[group[place]])
        meetings.append(_Meeting(place, len(group) + wake, own, things, leeway, False))
    return _rows(meetings, np.concatenate([tracks[group][..., POSE], past.poses]))


def _can_meet(
    around: Surroundings,
    poses: Floats,
    order: Indices,
    group: Indices,
    links: Indices,
    owners: Indices,
    leeways: Floats,
) -> list[list[int]]:
    """Return each link whose two bodies come near, with its owner's place. A pair counts once."""
    bodies, sorter = around.bodies, np.argsort(order)
    others = bodies.others[links]
    places = sorter[np.searchsorted(order, others, sorter=sorter)]
    least = np.linalg.norm(poses[owners, :, :2] - poses[places, :, :2], axis=2).min(axis=1)
    radii = around.outlines.radii
    reach = (radii + 2 * leeways)[group[owners]] + radii[others]
    near = least < reach + bodies.touching[links] + bodies.wanted[links]
    return list(np.column_stack([links, owners])[near & (places > owners)].tolist())


def _outline(outlines: Outlines, body: int) -> Floats:
    return outlines.corners[body, : outlines.counts[body]]


def _edges(outlines: Outlines, body: int, distance: float) -> Floats:
    corners = _outline(outlines, body)
    edges = np.full((len(corners), 5), distance)
    edges[:, :2], edges[:-1, 2:4], edges[-1, 2:4] = corners, corners[1:], corners[0]
    return edges


def _rows(meetings: list[_Meeting], poses: Floats) -> tuple[Indices, Floats]:
    found = [_choose(one, poses[one.place], poses[one.body]) for one in meetings]
    pairs, shapes = zip(*found, strict=True)
    return np.concatenate(pairs), np.concatenate(shapes)


@kernel
def _choose(meeting: _Meeting, poses: Floats, others: Floats) -> tuple[Indices, Floats]:
    corners = len(meeting.own)
    pairs = np.empty((len(poses) * corners * _PLACES, 4), np.int64)
    shapes, count = np.empty((len(pairs), SHAPES)), 0
    spares, chosen = np.empty((corners, _PLACES)), np.empty((corners, _PLACES, 2), np.int64)
    now = frame_at(0.0, 0.0, 0.0)
    for sample in range(len(poses)):
        there = frame_at(others[sample, 0], others[sample, 1], others[sample, 2])
        here = frame_at(poses[sample, 0], poses[sample, 1], poses[sample, 2])
        before, now = now, seen_from(there, here)
        if sample > 0 and not math.isnan(others[sample, 0]):
            _find_nearest(meeting, before, now, spares, chosen)
            count = _write(meeting, sample, now, spares, chosen, pairs, shapes, count)
    return pairs[:count], shapes[:count]


@lean_kernel
def _find_nearest(
    meeting: _Meeting, before: Frame, now: Frame, spares: Floats, chosen: Indices
) -> None:
    """For each place, write the least room to spare, and the thing and its end that leave that."""
    own, things, radius = meeting.own, meeting.things, 0.0
    spares[:] = 2 * meeting.leeway
    for corner in range(len(own)):
        radius = max(radius, math.hypot(own[corner, 0], own[corner, 1]))
    for thing in range(len(things)):
        ax, ay, bx, by, distance = things[thing]
        spare = segment_distance(now[0], now[1], ax, ay, bx, by) - radius - distance
        if spare > 2 * meeting.leeway:
            continue
        is_wall = ax != bx or ay != by
        for end in range(1 + is_wall):
            _offer_point(meeting, thing, end, before, now, spares, chosen)
        (ax, ay), (bx, by) = into(now, ax, ay), into(now, bx, by)
        for corner in range(len(own) if is_wall else 0):
            spare = segment_distance(own[corner, 0], own[corner, 1], ax, ay, bx, by) - distance
            further = _STRETCHES + (spares[corner, _STRETCHES + 1] > spares[corner, _STRETCHES])
            _offer(spares, chosen, corner, further, spare, thing, 0 * thing)


@lean_kernel
def _offer_point(
    meeting: _Meeting,
    thing: int,
    end: int,
    before: Frame,
    now: Frame,
    spares: Floats,
    chosen: Indices,
) -> None:
    own, row = meeting.own, meeting.things[thing]
    x, y = into(now, row[2 * end], row[2 * end + 1])
    last_x, last_y = into(before, row[2 * end], row[2 * end + 1])
    inside = holds(own, x, y)
    for corner in range(len(own)):
        ax, ay, bx, by = edge(own, corner)
        dx, dy, gap = bx - ax, by - ay, segment_distance(x, y, ax, ay, bx, by)
        behind = dx * (y - ay) - dy * (x - ax) > 0
        # One that is inside the body is to leave through an edge that is near.
        if not behind or (inside and gap < row[4] + meeting.leeway / 4):
            along = ((x - ax) * dx + (y - ay) * dy) / (dx * dx + dy * dy + 1e-18)
            stretch = min(max(math.floor(along * (_STRETCHES - 2)) + 1, 0), _STRETCHES - 1)
            _offer(spares, chosen, corner, stretch, (-gap if behind else gap) - row[4], thing, end)
        if meeting.moves and not inside:
            spare = segment_distance(ax, ay, last_x, last_y, x, y) - row[4]
            _offer(spares, chosen, corner, _PASSING + 0 * corner, spare, thing, end)


@lean_kernel
def _offer(
    spares: Floats, chosen: Indices, corner: int, place: int, spare: float, thing: int, end: int
) -> None:
    if spare < spares[corner, place]:
        spares[corner, place], chosen[corner, place, 0] = spare, thing
        chosen[corner, place, 1] = end


@lean_kernel
def _write(
    meeting: _Meeting,
    sample: int,
    now: Frame,
    spares: Floats,
    chosen: Indices,
    pairs: Indices,
    shapes: Floats,
    count: int,
) -> int:
    for corner in range(len(meeting.own)):
        ax, ay, bx, by = edge(meeting.own, corner)
        for place in range(_PLACES):
            if spares[corner, place] >= 2 * meeting.leeway:
                continue
            thing, end = meeting.things[chosen[corner, place, 0]], 2 * chosen[corner, place, 1]
            pair = meeting.body, meeting.place, sample - (place == _PASSING), sample
            shape = thing[end], thing[end + 1], ax, ay, bx, by, -1.0
            if _STRETCHES <= place < _PASSING:
                pair = meeting.place, meeting.body, sample, sample
                side = _side(meeting.own, corner, now, thing)
                shape = ax, ay, thing[0], thing[1], thing[2], thing[3], side
            for column in range(len(pair)):
                pairs[count, column] = pair[column]
            for column in range(len(shape)):
                shapes[count, column] = shape[column]
            shapes[count, -1] = thing[4]
            count += 1
    return count


@lean_kernel
def _side(own: Floats, corner: int, now: Frame, wall: Floats) -> float:
    """Return the side of a wall that a corner belongs on: its own, unless it has poked through."""
    (ax, ay), (bx, by) = into(now, wall[0], wall[1]), into(now, wall[2], wall[3])
    px, py = own[corner, 0], own[corner, 1]
    left = (bx - ax) * (py - ay) - (by - ay) * (px - ax)
    for step in (-1, 1):
        qx, qy = own[(corner + step) % len(own), 0], own[(corner + step) % len(own), 1]
        beyond = (bx - ax) * (qy - ay) - (by - ay) * (qx - ax)
        crosses = offset_between_segments(px, py, qx, qy, ax, ay, bx, by) == (0.0, 0.0)
        if edges_of(own) > 1 and crosses and abs(beyond) > abs(left):
            return math.copysign(1.0, beyond)
    return math.copysign(1.0, left)
