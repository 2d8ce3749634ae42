"""The frontier between seen and unseen floor round a body, as points to keep clear of."""

import numpy as np
from scipy.spatial import KDTree

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.knowledge.perception.free_space.seen_floor import COLLAR, SeenFloor, are_seen
from ssqcqp_ros.world.geometry.shapes import Pose, to_world

# The edge of the unseen floor is traced this many radii to each side, on a grid of so many lines.
_EDGE_REACH, _EDGE_LINES, _HALVINGS = 1.4, 41, 5


def unseen_edge(seen: SeenFloor, pose: Pose, depth: float) -> Floats:
    """Return points (n, 2) at some depth in the unseen floor, all along its edge round a pose.

    A body that keeps that much margin from them stays on seen floor, or in its own collar.
    """
    seen = seen._replace(presumed=np.vstack([seen.presumed, [*pose, COLLAR]]))
    line = np.linspace(-_EDGE_REACH, _EDGE_REACH, _EDGE_LINES) * seen.body.radius
    grid = to_world(pose, np.stack(np.meshgrid(line, line), axis=2).reshape(-1, 2))
    places, known = np.arange(len(grid)).reshape(_EDGE_LINES, -1), are_seen(seen, grid)
    pairs = np.hstack([[own[1:].ravel(), own[:-1].ravel()] for own in (places, places.T)])
    pairs = pairs[:, known[pairs[0]] != known[pairs[1]]]
    inside, outside = grid[np.where(known[pairs[0]], pairs, pairs[::-1])]
    for _ in range(_HALVINGS):
        middle = (inside + outside) / 2
        is_seen = are_seen(seen, middle)[:, None]
        inside, outside = np.where(is_seen, middle, inside), np.where(is_seen, outside, middle)
    if not len(outside):
        return outside
    distances, nearest = KDTree(outside).query(grid[~known])
    band = (depth < distances) & (distances < depth + 1.5 * (line[1] - line[0]))
    edge = outside[nearest[band]]
    return edge + (grid[~known][band] - edge) * depth / distances[band, None]
