"""Which measurement is whose, by global nearest neighbour.

That is the assignment which is most likely as a whole, found by the Hungarian method.
"""

import numpy as np
import scipy  # which loads a package at its first use
from scipy.spatial.distance import cdist

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.compiled import kernel
from ssqcqp_ros.knowledge.segments import Segments

_GATE = 4.0  # standard deviations, within which a detection may be a track's
_LEAST_SPREAD = 0.1  # metres: a detector may see now one leg and now the other
LEG = 0.13  # metres: the radius of the largest segment that may be a leg
_REACH = 0.25  # metres beyond a track's disc and its doubt, within which a segment may be its own
# A second leg counts for less, so that nobody takes the only one that is seen of a neighbour.
_SECOND_LEG = 0.8
_STRIDE = 0.7  # metres between the legs of one person, at most


def pair_detections(places: Floats, expected: Floats) -> list[tuple[int, int]]:
    """Return the rows of places (n, 2) and of expectations (x, y, variance) that go together."""
    variances = expected[:, 2] + _LEAST_SPREAD**2
    errors = cdist(places, expected[:, :2], "sqeuclidean") / variances
    # Twice the negative log-likelihood, less a bound on it: any pair in the gate beats none.
    costs = errors + 2 * np.log(variances / variances.max()) - _GATE**2
    costs = np.where(errors < _GATE**2, costs, 0.0)
    pairs = zip(*scipy.optimize.linear_sum_assignment(costs), strict=True)
    return [pair for pair in pairs if costs[pair] < 0]


def share_segments(segments: Segments, discs: Floats) -> tuple[dict[int, list[int]], Indices]:
    """Give each track one segment or two legs. `discs` are (x, y, radius, doubt).

    Also return each segment's track or -1, which counts any other that lies within a disc too.
    """
    costs, tracks, owners = _segment_costs(segments.centres.copy(), segments.radii.copy(), discs)
    rows, columns = scipy.optimize.linear_sum_assignment(costs)
    paired, shares = costs[rows, columns] < 0, dict[int, list[int]]()
    for row, track in zip(rows[paired].tolist(), tracks[columns[paired]].tolist(), strict=True):
        owners[row] = track
        shares.setdefault(track, []).append(row)
    return shares, owners


@kernel
def _segment_costs(
    centres: Floats, radii: Floats, discs: Floats
) -> tuple[Floats, Indices, Indices]:
    """Return a row of costs for each segment, with two columns for each track that any is near.

    Also return each column's track, and for each segment the nearest whose disc holds it, or -1.
    """
    costs, tracks = np.zeros((len(radii), 2 * len(discs))), np.empty(2 * len(discs), np.int64)
    holders, nearest, widest, count = np.full(len(radii), -1), np.full(len(radii), np.inf), 0.0, 0
    for disc in discs:
        widest = max(widest, disc[2] + disc[3] + _REACH)
    for track in range(len(discs)):
        x, y, radius, doubt = discs[track]
        is_near = False
        for row in range(len(radii)):
            squared = (centres[row, 0] - x) ** 2 + (centres[row, 1] - y) ** 2
            if squared < (radius + doubt + _REACH) ** 2:
                costs[row, count], is_near = squared - widest**2, True
                costs[row, count + 1] = _SECOND_LEG * costs[row, count] * (radii[row] <= LEG)
            if squared < min(radius**2, nearest[row]):
                holders[row], nearest[row] = track, squared
        tracks[count] = tracks[count + 1] = track
        count += 2 * is_near
    return costs[:, :count], tracks[:count], holders


def pair_legs(segments: Segments, rows: Indices) -> list[list[int]]:
    """Return some segments as people: the nearest legs in twos, and the rest alone."""
    legs, alone, pairs = rows[segments.radii[rows] <= LEG], set(rows.tolist()), []
    distances = cdist(segments.centres[legs], segments.centres[legs])
    close = np.argwhere(np.triu(distances < _STRIDE, 1))
    for pair in legs[close[np.argsort(distances[tuple(close.T)], kind="stable")]].tolist():
        if alone.issuperset(pair):
            alone.difference_update(pair)
            pairs.append(pair)
    return [*pairs, *([row] for row in sorted(alone))]
