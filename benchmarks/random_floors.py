"""Small random floors and trips, on which robots follow, cross and meet each other."""

import math
from typing import NamedTuple

import numpy as np
from random_bodies import half_width

MARGIN = 0.1
_WALL = 0.2  # thickness


class Layout(NamedTuple):
    obstacles: list[dict]
    trips: list[tuple[list, list]]  # each vehicle's start and goal
    spots: list  # points in the way and in plain view, where something unmapped may stand
    narrow: bool  # whether a thing on such a spot shuts the way
    rush: tuple[float, float]  # the seconds of driving in which the traffic is thickest


def clutter(random, bodies):
    """Trips at random, among circles and boxes."""
    half, discs, obstacles = 1.4 + 0.2 * len(bodies), [], []
    for _ in range(random.integers(1, 5)):
        centre, radius = random.uniform(-half, half, 2).tolist(), random.uniform(0.15, 0.6)
        corner = random.uniform(0.2, 1.3)
        size = [2 * radius * math.cos(corner), 2 * radius * math.sin(corner)]
        block = {"type": "box", "size": size, "yaw": random.uniform(0, math.pi)}
        shape = block if random.random() < 0.5 else {"type": "circle", "radius": radius}
        obstacles.append(shape | {"center": centre})
        discs.append((centre, radius))

    def scattered(radii):
        taken = list(discs)
        for radius in radii:
            while True:
                point = random.uniform(-half, half, 2).tolist()
                if all(math.dist(point, at) > radius + size + 1.2 * MARGIN for at, size in taken):
                    break
            taken.append((point, radius))
            yield [*point, random.uniform(-math.pi, math.pi)]

    radii = [body["radius"] for body in bodies]
    trips = list(zip(scattered(radii), scattered(radii), strict=True))
    middles = [np.add(start[:2], goal[:2]) / 2 for start, goal in trips]
    spots = [p for p in middles if all(math.dist(p, at) > size + 0.6 for at, size in discs)]
    return Layout(obstacles, trips, spots, narrow=False, rush=(1, 5))


def aisle(random, bodies):
    """A convoy, with no room to pass, nor for a long body to turn."""
    half = _half_width(random, bodies, half_width)
    length, places = random.uniform(4, 5), _queue(random, bodies)
    ends = places[-1] - 1, length + 1
    walls = [_wall(ends, (side * half, side * (half + _WALL))) for side in (-1, 1)]
    trips = [([x, 0, 0], [x + length, 0, 0]) for x in places]
    return Layout(walls, trips, [(random.uniform(1.5, length), 0)], narrow=True, rush=(2, 4.5))


def bend(random, bodies):
    """A convoy round a corner."""
    half, places = _half_width(random, bodies) + 0.1, _queue(random, bodies)
    corner, beyond = random.uniform(2, 3), random.uniform(1, 2) - places[-1]
    back, top = places[-1] - 1, beyond + 1
    walls = [
        _wall((back, corner - half), (half, top)),
        _wall((back, corner + half), (-half - _WALL, -half)),
        _wall((corner + half, corner + half + _WALL), (-half - _WALL, top)),
    ]
    trips = [([x, 0, 0], [corner, beyond + x, math.pi / 2]) for x in places]
    return Layout(walls, trips, [(random.uniform(1.2, corner), 0)], narrow=True, rush=(1.5, 5))


def crossing(random, bodies):
    """Straight trips through one point, which all would reach at about the same time."""
    meeting, trips = random.uniform(2, 3), []
    spokes = len(bodies) + 1 + len(bodies) % 2  # odd, so that no goal is on another's start
    for body, spoke in zip(bodies, random.permutation(spokes), strict=False):
        yaw = math.tau * (spoke + random.uniform(-0.1, 0.1)) / spokes
        along = np.array([math.cos(yaw), math.sin(yaw)])
        before = max(body["max_speed"] * (meeting + random.uniform(-0.5, 0.5)), 1.5)
        trips.append(([*(-before * along), yaw], [*(random.uniform(1.5, 2.5) * along), yaw]))
    spots = [0.4 * np.array(goal[:2]) for _, goal in trips[:2]]
    return Layout([], trips, spots, narrow=False, rush=(meeting, meeting + 1.2))


def rooms(random, bodies):
    """Robots change rooms, through a door that takes one at a time."""
    half, door = _half_width(random, bodies), random.uniform(-0.6, 0.6)
    across = -_WALL / 2, _WALL / 2
    walls = [_wall(across, (door + half, 2.2)), _wall(across, (-2.2, door - half))]
    walls += [_wall((-3, 3), (side * 2, side * (2 + _WALL))) for side in (-1, 1)]
    rows = [(side, y) for side in (-1, 1) for y in (-1.1, 0, 1.1)]
    trips = []
    for side, y in random.permutation(rows)[: len(bodies)]:
        start = [side * random.uniform(1.2, 1.6), y, random.uniform(-math.pi, math.pi)]
        trips.append((start, [-side * 2.4, -y, random.uniform(-math.pi, math.pi)]))
    return Layout(walls, trips, [(0, door)], narrow=True, rush=(2, 7))


# Following and crossing count twice: there a robot relies most on the others.
LAYOUTS = (clutter, aisle, aisle, bend, crossing, crossing, rooms)


def _half_width(random, bodies, size=lambda body: body["radius"]):
    return max(map(size, bodies)) + MARGIN + random.uniform(0.08, 0.2)


def _queue(random, bodies):
    """Return places on the x axis, from zero backwards, a little more than the margin apart."""
    radii = np.array([body["radius"] for body in bodies])
    steps = radii[:-1] + radii[1:] + MARGIN + random.uniform(0.1, 0.5, len(bodies) - 1)
    return [0.0, *(-np.cumsum(steps))]


def _wall(xs, ys):
    return {"type": "box", "center": np.mean([xs, ys], 1), "size": np.ptp([xs, ys], 1)}
