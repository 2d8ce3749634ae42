"""The blind corners of a scan: edges behind which there is room to hide a whole person."""

import numpy as np

from ssqcqp_ros.arrays import Floats, Mask
from ssqcqp_ros.compiled import kernel, lean_kernel
from ssqcqp_ros.knowledge.perception.beams import FAR, HIT, Beams
from ssqcqp_ros.world.geometry.plane import length

_PERSON = 0.45  # metres: how wide a thing must be to hide someone, and how deep the room behind it
# Metres by which the next beam must end off a surface's line. If not, that is only seen at a slant.
_OFF_THE_LINE = 0.12


@kernel
def blind_corners(beams: Beams, ends: Floats, fixed: Mask) -> Floats:
    """Return their places (n, 2). `fixed` says which beams end on something that stands."""
    total, count = len(ends), 0
    corners = np.empty((2 * total, 2))
    for beam in range(total):
        for sense in (-1, 1):
            if fixed[beam] and _hides(beams, ends, beam, sense):
                corners[count, 0], corners[count, 1] = ends[beam, 0], ends[beam, 1]
                count += 1
    return corners[:count]


@lean_kernel
def _hides(beams: Beams, ends: Floats, beam: int, sense: int) -> bool:
    """Whether the next beam in one sense goes past a wide thing, on which this one ends."""
    total, past = len(ends), (beam + sense) % len(ends)
    if not (beams.closed or past == beam + sense) or beams.kinds[past] > FAR:
        return False
    if beams.ranges[past] < beams.ranges[beam] + _PERSON:
        return False
    for steps in range(1, total):
        back, last = (beam - sense * steps) % total, (beam - sense * (steps - 1)) % total
        if beams.kinds[back] != HIT or beams.ranges[back] > beams.ranges[last] + _PERSON:
            return False
        dx, dy = ends[beam, 0] - ends[back, 0], ends[beam, 1] - ends[back, 1]
        if length(dx, dy) >= _PERSON:
            off = dx * (ends[past, 1] - ends[beam, 1]) - dy * (ends[past, 0] - ends[beam, 0])
            return bool(abs(off) > _OFF_THE_LINE * length(dx, dy))
    return False
