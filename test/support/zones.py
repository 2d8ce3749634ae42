"""Random runs among speed zones, judged without the product's geometry."""

import numpy as np
import shapely

from ssqcqp_ros import Goal
from ssqcqp_ros.simulation.closed_loop import ClosedLoop
from ssqcqp_ros.world.geometry.shapes import Circle

from support.fleets import OMNI, PI, RACER, SMOOTH, box, circle, fleet

BRISK = SMOOTH | {"max_speed": 1.0}
BODIES = {
    "differential": BRISK,
    "omni": BRISK | OMNI | {"min_speed": -1.0},
    "car": RACER,
    "sudden": {"max_speed": 1.0},
}


def speeds_inside(trace, zone, since):
    """Return every speed that any vehicle has in a zone, also between the rows of the trace."""
    states, shape = np.array(trace.states)[np.array(trace.times) >= since], zone.shape()
    shares = np.linspace(0, 1, 9)[:, None, None, None]
    points = (1 - shares) * states[:-1, :, :2] + shares * states[1:, :, :2]
    if isinstance(shape, Circle):
        inside = np.linalg.norm(points - shape.center, axis=-1) < shape.radius
    else:
        inside = shapely.contains_xy(shapely.Polygon(shape.corners), *np.moveaxis(points, -1, 0))
    return np.hypot(states[:-1, :, 3], states[:-1, :, 5])[inside.any(axis=0)]


def excess(scenario, trace, since=0.0):
    """Return by how much any zone's limit is broken; minus infinity if none is entered."""
    return max(
        speeds_inside(trace, zone, since).max(initial=-np.inf) - zone.max_speed
        for zone in scenario.world.zones
    )


class LosingLoop(ClosedLoop):
    """It drops the plans of the ticks for which `loses` is true, as if they had come late."""

    def __init__(self, scenario, loses):
        super().__init__(scenario)
        adopt = self.planner.adopt
        self.planner.adopt = lambda plan: None if loses(self.run.time) else adopt(plan)


def harried_run(seed, body, seconds=10, world=None, **simulation):
    """Three vehicles get a new goal every few seconds, and bursts of their plans are lost."""
    random = np.random.default_rng(seed)

    def place():
        return random.uniform(-1.8, 1.8, 2).tolist()

    def limit():
        return {"max_speed": random.uniform(0.15, 0.5)}

    corners = np.array([[0, 0], [1.5, 0], [1.5, 1.2], [0.7, 0.3], [0, 1.2]]) + place()
    zones = [
        box(-2.2, 0, 0.02, 20, **limit()),  # every vehicle must cross this one
        box(*place(), 1.5, 1, yaw=random.uniform(0, PI), **limit()),
        circle(*place(), 0.7, **limit()),
        {"type": "polygon", "points": corners.tolist(), **limit()},
    ]
    # Routes go round zones where they can, so the first goals and half of the rest lie in them.
    trips = [([-5, 1.5 * (row - 1), 0], zones[1 + row % 2]["center"]) for row in range(3)]
    scenario = fleet(
        *trips, world={"zones": zones} | (world or {}), body=body, simulation=simulation
    )
    lost = random.random(2 * seconds + 1) < 0.2
    loop = LosingLoop(scenario, lambda time: lost[int(2 * time)])
    while loop.run.time < seconds:
        for name in scenario.names:
            if random.random() < 0.03:
                goal = zones[random.integers(1, 3)]["center"] if random.random() < 0.5 else place()
                loop.planner.observe(Goal(name, tuple(goal)), loop.run.time)
        loop.step()
    return scenario, loop.run
