"""Glass answers only the beams that meet it squarely, so slanting beams cannot clear it.

It appears as a *patch*: a short, flat run of returns round the foot of the perpendicular, which
slides along as the scanner moves. A mark from a patch keeps the bearing of that perpendicular.
"""

import math

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.compiled import kernel, lean_kernel
from ssqcqp_ros.knowledge.perception.beams import FAR, HIT, Beams
from ssqcqp_ros.knowledge.perception.clearing import blur
from ssqcqp_ros.world.geometry.plane import wrap

# The columns of a patch: the bearing of its normal, and how far along that its line is from zero.
NORMAL, OFFSET = range(2)
_SQUARE = 0.125  # radians from the normal, within which glass answers
_NARROWEST = 0.08  # radians; a narrower run may as well be a post
_ALIKE, _SPACING = math.cos(_SQUARE), 0.04  # of two normals; and metres between a pane's points
_FLAT = 0.008  # metres by which returns stray from the line, on average


@kernel
def find_patches(beams: Beams) -> tuple[Floats, Floats]:
    """Return the patches of a scan, and for each beam the normal of its patch or NaN."""
    count, found = len(beams.kinds), 0
    patches, normals = np.empty((count // 3 + 1, 2)), np.full(count, np.nan)
    first = 0
    for beam in range(1, count + 1):
        both = beam < count and beams.kinds[beam] == beams.kinds[beam - 1] == HIT
        if both and abs(beams.ranges[beam] - beams.ranges[beam - 1]) < blur(beams.ranges[beam]):
            continue
        if beams.kinds[first] == HIT and beam - first >= 3 and first > 0 and beam < count:
            normal = (beams.angles[first] + beams.angles[beam - 1]) / 2
            depth = _depth(beams, first, beam, normal)
            if depth > 0:
                x, y = beams.origins[first, 0], beams.origins[first, 1]
                patches[found, NORMAL] = normal
                patches[found, OFFSET] = depth + x * math.cos(normal) + y * math.sin(normal)
                found += 1
                for own in range(first, beam):
                    normals[own] = normal
        first = beam
    return patches[:found], normals


def continuations(patches: Floats, marks: Floats, origin: Floats, reach: float) -> Floats:
    """Return points along each pane that is proven, to some `reach` on both sides of its patch.

    A vehicle that went round the part that answers would drive into the rest. `marks` are rows of
    x, y and normal. Those on a patch's line, but well outside it, prove it to be glass.
    """
    points = [np.zeros((0, 2))]
    for normal, offset in patches.tolist():
        across, along = np.array(
            [[math.cos(normal), math.sin(normal)], [-math.sin(normal), math.cos(normal)]]
        )
        depth, offsets = offset - origin @ across, marks[:, :2] - origin
        own = (np.abs(offsets @ across - depth) < blur(1.0)) & (
            np.cos(marks[:, 2] - normal) > _ALIKE
        )
        if (np.abs(offsets[own] @ along) > _SQUARE * depth + _SPACING).any():
            points.append(
                origin + depth * across + np.outer(np.arange(-reach, reach, _SPACING), along)
            )
    return np.concatenate(points)


@lean_kernel
def _depth(beams: Beams, first: int, end: int, normal: float) -> float:
    """Return how far off a run of hits is, if it is a patch; or else zero."""
    if not _NARROWEST < abs(beams.angles[end - 1] - beams.angles[first]) < 2 * _SQUARE:
        return 0.0
    depth = straying = 0.0
    for beam in range(first, end):
        depth += beams.ranges[beam] * math.cos(beams.angles[beam] - normal) / (end - first)
    for beam in range(first, end):
        straying += abs(beams.ranges[beam] * math.cos(beams.angles[beam] - normal) - depth)
    for beside in (first - 1, end):
        if beams.kinds[beside] <= FAR and beams.ranges[beside] < depth + blur(depth):
            return 0.0
    return depth if straying < _FLAT * (end - first) else 0.0


@lean_kernel
def may_be_there(normal: float, x: float, y: float, beams: Beams, patches: Floats) -> bool:
    """Whether glass with a normal may be at a point, although a beam of a scan passed that."""
    origin = beams.origins[len(beams.kinds) // 2]
    if abs(math.sin(math.atan2(y - origin[1], x - origin[0]) - normal)) > _SQUARE:
        return True
    for patch in patches:
        along = x * math.cos(patch[NORMAL]) + y * math.sin(patch[NORMAL])
        if abs(wrap(patch[NORMAL] - normal)) < _SQUARE and abs(along - patch[OFFSET]) < blur(1.0):
            return True
    return False
