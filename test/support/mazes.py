"""Floors of one-metre cells, and a search of all vehicles' moves on their grid."""

import itertools
from collections import deque

import numpy as np

from support.fleets import box, fleet
from support.routing import area_of

# One disc fits an aisle of one metre, and two cannot pass in it.
RADIUS, MARGIN = 0.35, 0.05
BRISK = {"max_speed": 1.0, "min_speed": -0.5, "max_accel": 1.5, "max_yaw_accel": 4.0}
STEPS = (1, 0), (-1, 0), (0, 1), (0, -1)
LANE = [(x, 0) for x in range(5)]
BAY_BEHIND = [*LANE, (1, 1)]


def on_grid(cells, starts, goals, angle=0.0, body=None, **keys):
    """Return a scenario whose free floor is some cells, turned by an angle; and its walls."""

    def turned(cell):
        point = complex(*cell) * np.exp(1j * angle)
        return [float(point.real), float(point.imag)]

    near = {(x + i, y + j) for x, y in cells for i, j in itertools.product((-1, 0, 1), repeat=2)}
    walls = [box(*turned(cell), 1, 1, yaw=angle) for cell in sorted(near - set(cells))]
    trips = [
        (
            [*turned(start), angle],
            None,
            {"goals": [turned(one) for one in np.reshape(goal, (-1, 2))]},
        )
        for start, goal in zip(starts, goals, strict=True)
    ]
    body = BRISK | (body or {"radius": RADIUS})
    return fleet(*trips, world={"obstacles": walls}, body=body, **keys), area_of(walls)


def random_tree(random, count):
    """Return cells that are joined without any loop, so that vehicles pass only at a junction."""
    cells = [(2, 2)]
    while len(cells) < count:
        new = tuple((cells[random.integers(len(cells))] + random.choice(STEPS)).tolist())
        if new not in cells and min(new) >= 0 and len(set(beside(new)) & set(cells)) == 1:
            cells.append(new)
    return cells


def random_puzzle(seed, size, vehicles):
    random = np.random.default_rng(seed)
    cells = random_tree(random, size)
    starts, goals = (tuple(map(tuple, random.permutation(cells)[:vehicles].tolist())) for _ in "ab")
    return cells, starts, goals


def beside(cell):
    return [(cell[0] + dx, cell[1] + dy) for dx, dy in STEPS]


def is_solvable(cells, starts, goals):
    """Search breadth first, moving one vehicle at a time to a free cell."""
    seen, queue = {starts}, deque([starts])
    while queue:
        places = queue.popleft()
        for vehicle, place in enumerate(places):
            for cell in set(beside(place)) & set(cells) - set(places):
                if (moved := (*places[:vehicle], cell, *places[vehicle + 1 :])) not in seen:
                    seen.add(moved)
                    queue.append(moved)
    return goals in seen
