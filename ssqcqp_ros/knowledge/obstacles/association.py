"""Which measurement is whose, by global nearest neighbour.

That is the assignment which is most likely as a whole, found by the Hungarian method.
"""

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.knowledge.segments import Segments

_GATE = 4.0  # standard deviations, within which a detection may be a track's
_LEAST_SPREAD = 0.1  # metres: a detector may see now one leg and now the other
LEG = 0.13  # metres: the radius of the largest segment that may be a leg
_REACH = 0.25  # metres beyond a track's disc and its doubt, within which a segment may be its own
_STRIDE = 0.7  # metres between the legs of one person, at most


def pair_detections(places: Floats, expected: Floats) -> list[tuple[int, int]]:
    """Return the rows of places (n, 2) and of expectations (x, y, variance) that go together."""
    variances = expected[:, 2] + _LEAST_SPREAD**2
    errors = cdist(places, expected[:, :2], "sqeuclidean") / variances
    # Twice the negative log-likelihood, less a bound on it: any pair in the gate beats none.
    costs = errors + 2 * np.log(variances / variances.max()) - _GATE**2
    costs = np.where(errors < _GATE**2, costs, 0.0)
    return [pair for pair in zip(*linear_sum_assignment(costs), strict=True) if costs[pair] < 0]


def share_segments(segments: Segments, discs: Floats) -> tuple[dict[int, list[int]], Indices]:
    """Give each track one segment or two legs. `discs` are (x, y, radius, doubt).

    Also return each segment's track or -1, which counts any other that lies within a disc too.
    """
    owners, shares = np.full(len(segments.radii), -1), dict[int, list[int]]()
    if not (len(owners) and len(discs)):
        return shares, owners
    distances, gates = cdist(segments.centres, discs[:, :2]), discs[:, 2] + discs[:, 3] + _REACH
    near = np.flatnonzero((distances < gates).any(axis=0))
    first = np.minimum(distances[:, near] ** 2 - gates.max() ** 2, 0.0)
    first *= distances[:, near] < gates[near]
    # A second leg counts for less, so that nobody takes the only one that is seen of a neighbour.
    costs = np.hstack([first, 0.8 * first * (segments.radii <= LEG)[:, None]])
    for row, column in zip(*linear_sum_assignment(costs), strict=True):
        if costs[row, column] < 0:
            owners[row] = near[column % len(near)]
            shares.setdefault(int(owners[row]), []).append(int(row))
    inside = (owners < 0) & (distances < discs[:, 2]).any(axis=1)
    owners[inside] = distances[inside].argmin(axis=1)
    return shares, owners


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
