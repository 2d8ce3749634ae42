"""Seeded fleets of any size at one density."""

import math

import numpy as np

PITCH = 2.0  # metres between places, so each vehicle has 4 square metres
_TRIP = 3  # places along each axis within which a goal is drawn


def even_fleet(count, seed=0, **planner):
    """Return a scenario's data: vehicles on a jittered grid that trade places with ones nearby."""
    random, side = np.random.default_rng(seed), math.ceil(math.sqrt(count))
    cells = np.array([divmod(index, side) for index in range(count)])
    order = np.arange(count)
    for index in range(count):
        near = np.flatnonzero((np.abs(cells - cells[index]) <= _TRIP).all(axis=1))
        free = [other for other in near if order[other] == other != index]
        if order[index] == index and free:
            other = random.choice(free)
            order[[index, other]] = other, index
    starts, goals = (PITCH * c + random.uniform(-0.4, 0.4, c.shape) for c in (cells, cells[order]))
    vehicles = [
        {"name": f"r{index}", "start": [*start, random.uniform(-3, 3)], "goal": goal}
        for index, (start, goal) in enumerate(zip(starts.tolist(), goals.tolist(), strict=True))
    ]
    return {
        "vehicle_defaults": {"max_accel": 1.0, "max_yaw_accel": 3.0},
        "vehicles": vehicles,
        "planner": planner,
        "simulation": {"duration": 120},
    }
