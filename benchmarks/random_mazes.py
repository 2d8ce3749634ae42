"""Seeded one-lane mazes for two to five robots, each shown to be solvable on its grid."""

import heapq
import math
from pathlib import Path

import numpy as np
import shapely
import yaml
from PIL import Image

STYLES = "square", "turned", "uneven", "speckled", "carts"
_STEPS = (1, 0), (0, 1), (-1, 0), (0, -1)
_PIXEL = 0.05  # metres
_MOST_STATES = 60_000
_LIMITS = {
    "min_speed": -0.5,
    "max_speed": 1.0,
    "max_yaw_rate": 2.0,
    "max_accel": 1.5,
    "max_yaw_accel": 4.0,
}
_CART = [[0.3, 0.22], [-0.3, 0.22], [-0.3, -0.22], [0.3, -0.22]]


def _neighbours(cell, among):
    return [to for i, j in _STEPS if (to := (cell[0] + i, cell[1] + j)) in among]


def _distances(cells, goal):
    found, queue = {goal: 0}, [goal]
    for cell in queue:
        for other in _neighbours(cell, cells):
            if other not in found:
                found[other] = found[cell] + 1
                queue.append(other)
    return found


def moves_needed(cells, starts, goals):
    """Return the moves of a plan with one robot at a time; None if none was found."""
    tables, seen, queue = [_distances(cells, goal) for goal in goals], {starts}, [(0, 0, starts)]
    while queue and len(seen) < _MOST_STATES:
        _, moves, state = heapq.heappop(queue)
        if state == goals:
            return moves
        for robot, cell in enumerate(state):
            for to in _neighbours(cell, cells):
                after = (*state[:robot], to, *state[robot + 1 :])
                if to not in state and after not in seen:
                    seen.add(after)
                    left = sum(table[one] for table, one in zip(tables, after, strict=True))
                    heapq.heappush(queue, (moves + 1 + 2 * left, moves + 1, after))
    return None


def draw_puzzle(random):
    """Return cells, starts, goals and moves. The robots must go well out of their ways."""
    while True:
        cells, size = [(0, 0)], random.integers(8, 18)
        while len(cells) < size:
            (x, y), (i, j) = cells[random.integers(len(cells))], _STEPS[random.integers(4)]
            new = x + i, y + j
            if new not in cells and (len(_neighbours(new, cells)) == 1 or random.random() < 0.05):
                cells.append(new)
        count = random.integers(2, 6)
        starts, goals = (
            tuple(cells[k] for k in random.permutation(size)[:count]) for _ in range(2)
        )
        moves = moves_needed(set(cells), starts, goals)
        alone = sum(
            _distances(cells, goal)[start] for start, goal in zip(starts, goals, strict=True)
        )
        if moves and moves >= alone + 4:
            return cells, starts, goals, moves


def write_maze(seed, folder: Path) -> Path:
    """Write a scenario, in the style that the seed gives. Return its path."""
    random, style = np.random.default_rng(seed), STYLES[seed % len(STYLES)]
    cells, starts, goals, moves = draw_puzzle(random)
    angle = 0.0 if style == "square" else float(random.uniform(0, math.tau))
    low, span = np.min(cells, axis=0) - 1, np.ptp(cells, axis=0) + 3
    widest = 1.45 if style == "uneven" else 1.0
    lines = [np.append(0.0, random.uniform(1.0, widest, count).cumsum()) for count in span]

    def place(cell, across=0.5, up=0.5):
        i, j = np.subtract(cell, low)
        x = np.interp(i + across, range(span[0] + 1), lines[0])
        y = np.interp(j + up, range(span[1] + 1), lines[1])
        point = complex(x, y) * np.exp(1j * angle)
        return [float(point.real), float(point.imag)]

    def square(cell):
        return [place(cell, *corner) for corner in ((0, 0), (1, 0), (1, 1), (0, 1))]

    walls = {(x + i, y + j) for x, y in cells for i in (-1, 0, 1) for j in (-1, 0, 1)} - set(cells)
    world = {"obstacles": [{"type": "polygon", "points": square(one)} for one in sorted(walls)]}
    if style == "speckled":
        floor = shapely.union_all([shapely.Polygon(square(one)).buffer(1e-6) for one in cells])
        world = {"map": _write_map(floor, random, folder / f"map_{seed}")}
    vehicles = [
        {"name": f"robot{number}", "start": [*place(start), angle], "goal": place(goal)}
        for number, (start, goal) in enumerate(zip(starts, goals, strict=True), 1)
    ]
    scenario = {
        "world": world,
        "vehicle_defaults": _LIMITS
        | ({"footprint": _CART} if style == "carts" else {"radius": 0.3}),
        "vehicles": vehicles,
        "planner": {"period": 0.1, "margin": 0.05, "goal_tolerance": 0.1, "yaw_tolerance": 0.1},
        "simulation": {"duration": 30 + 3 * moves},
    }
    path = folder / f"{style}_{seed:03}.yaml"
    path.write_text(yaml.safe_dump(scenario))
    return path


def _write_map(floor, random, stem: Path) -> str:
    """Write a map whose walls are ragged by a pixel or two, with nothing seen behind them."""
    left, bottom, right, top = floor.buffer(0.5).bounds
    x, y = np.meshgrid(np.arange(left, right, _PIXEL), np.arange(bottom, top, _PIXEL))
    points = shapely.points(x + _PIXEL / 2, y + _PIXEL / 2)
    depths = shapely.distance(floor.boundary, points) * np.where(
        shapely.contains(floor, points), 1, -1
    )
    depths += random.uniform(-_PIXEL, _PIXEL, depths.shape)
    grey = np.select([depths > 0, depths > -2 * _PIXEL], [254, 0], 205).astype(np.uint8)
    (stem.parent / "maps").mkdir(exist_ok=True)
    Image.fromarray(grey[::-1]).save(stem.parent / "maps" / f"{stem.name}.pgm")
    meta = {"image": f"{stem.name}.pgm", "resolution": _PIXEL, "origin": [left, bottom, 0.0]}
    meta |= {"negate": 0, "occupied_thresh": 0.65, "free_thresh": 0.196}
    (stem.parent / "maps" / f"{stem.name}.yaml").write_text(yaml.safe_dump(meta))
    return f"maps/{stem.name}.yaml"
