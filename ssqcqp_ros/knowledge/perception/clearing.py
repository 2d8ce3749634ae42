"""Clearing: what a scan says of a place at which something was seen before."""

import math

from ssqcqp_ros.compiled import kernel, lean_kernel
from ssqcqp_ros.knowledge.perception.beams import FAR, HIT, VOID, Beams
from ssqcqp_ros.world.geometry.plane import length

# The verdicts.
UNSEEN = 0  # outside the view, or behind something
BLIND = 1  # within range_min
RENEWED = 2  # a new return stands for it
CLEARED = 3  # a beam passed through it
STRADDLED = 4  # the beams on both sides passed it, but something thin would fit between them

# Two sightings of one place differ by up to this many metres, and this share of the range.
_BLUR, _BLUR_SHARE = 0.03, 0.01
# A beam that comes this near to a place passes through it.
_THROUGH = 0.012
_GRAZING = 1e-3  # metres, within which a beam is on both sides of a place


@kernel
def blur(distance: float) -> float:
    """Return how far off a return may be, through noise in its range and in the pose."""
    return _BLUR + _BLUR_SHARE * distance


@lean_kernel
def nearest_beam(beams: Beams, x: float, y: float) -> int:
    """Return the beam that points most nearly at a place; -1 if that is outside the view."""
    count, step = len(beams.kinds), _step(beams)
    middle = count // 2
    bearing = math.atan2(y - beams.origins[middle, 1], x - beams.origins[middle, 0])
    if step == 0:
        return 0 if abs(_offset(beams, 0, x, y)[1]) <= _THROUGH else -1
    turn = (math.copysign(1.0, step) * (bearing - beams.angles[0]) + abs(step) / 2) % math.tau
    beam = int(min(turn / abs(step), 2.0 * count))
    if beam < count:
        # The scanner may have moved during the sweep.
        along, aside = _offset(beams, beam, x, y)
        beam += round(aside / (along * step)) if along > abs(aside) else 0
    if beams.closed:
        return beam % count
    return beam if 0 <= beam < count else -1


@lean_kernel
def judge(beams: Beams, x: float, y: float) -> int:
    """Return the verdict on a place. Every beam that noise could have aimed at it has a say."""
    count, middle = len(beams.kinds), len(beams.kinds) // 2
    distance = length(x - beams.origins[middle, 0], y - beams.origins[middle, 1])
    if distance < beams.range_min:
        return BLIND
    nearest = nearest_beam(beams, x, y)
    if nearest < 0:
        return UNSEEN
    slack, step = blur(distance), abs(_step(beams))
    width = 1 + int(min(slack / (distance * step), count / 8)) if distance * step > 0 else 0
    if distance < beams.range_min + slack or not _is_exposed(beams, nearest, distance, slack):
        return UNSEEN
    passed, through, silent = True, False, 0
    for index in range(nearest - width, nearest + width + 1):
        beam = index % count
        valid = beams.kinds[beam] <= FAR and (beams.closed or index == beam)
        silent = 0 if valid else silent + 1
        # One lost beam is noise. Several may be a dark thing, or one that is too near.
        passed &= silent < 2
        if valid:
            along, aside = _offset(beams, beam, x, y)
            if beams.kinds[beam] == HIT and length(beams.ranges[beam] - along, aside) <= slack:
                return RENEWED
            passed &= beams.ranges[beam] > along > 0
            through |= abs(aside) <= _THROUGH
    if not passed:
        return UNSEEN
    return CLEARED if through else STRADDLED


@lean_kernel
def passed_beside(beams: Beams, x: float, y: float) -> tuple[float, float]:
    """Return how near a beam went past a place on its left, and one on its right; or infinity."""
    left = right = math.inf
    nearest = nearest_beam(beams, x, y)
    for beam in range(max(nearest - 1, 0), min(nearest + 2, len(beams.kinds)) * (nearest >= 0)):
        along, aside = _offset(beams, beam, x, y)
        if beams.kinds[beam] <= FAR and beams.range_min < along < beams.ranges[beam] - blur(along):
            left = min(left, -aside) if aside <= _GRAZING else left
            right = min(right, aside) if aside >= -_GRAZING else right
    return left, right


@lean_kernel
def _is_exposed(beams: Beams, nearest: int, distance: float, slack: float) -> bool:
    """Whether a beam and its neighbours all get as far as a place.

    At an edge of the view they do not. Were a mark replaced there, it would slide along with that
    edge, and what has left the view would be lost.
    """
    count = len(beams.kinds)
    for sense in range(-1, 2):
        index = nearest + sense
        if sense and beams.kinds[index % count] == VOID:
            index += sense
        beam = index % count
        if beams.kinds[beam] > FAR or not (beams.closed or index == beam):
            return False
        if beams.ranges[beam] < distance + (slack if beams.kinds[beam] == FAR else -slack):
            return False
    return True


@lean_kernel
def _step(beams: Beams) -> float:
    return float(beams.angles[-1] - beams.angles[0]) / max(len(beams.angles) - 1, 1)


@lean_kernel
def _offset(beams: Beams, beam: int, x: float, y: float) -> tuple[float, float]:
    """Return how far along a beam a place is, and how far to its left."""
    dx, dy = x - beams.origins[beam, 0], y - beams.origins[beam, 1]
    cos, sin = beams.directions[beam, 0], beams.directions[beam, 1]
    return dx * cos + dy * sin, dy * cos - dx * sin
