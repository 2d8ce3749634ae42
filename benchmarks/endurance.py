"""Drive one robot by its scanner alone over ground that it has never seen, and watch the memory.

The floor is made up as the robot goes, and nothing is kept of the run but a few figures.
"""

import math
import time
from functools import lru_cache

import numpy as np

import ssqcqp_ros
from ssqcqp_ros.mpc.track import FIELDS, POSE
from ssqcqp_ros.simulation.lidar import cast_from
from ssqcqp_ros.vehicles.motion import Motion, move
from ssqcqp_ros.world.environment.floor import Floor
from ssqcqp_ros.world.geometry.plane import capsule_distance
from ssqcqp_ros.world.geometry.shapes import Circle, Polygon
from ssqcqp_ros.world.scenario import Scenario

import common

TILE = 3.0  # metres; each tile holds one thing, and its corners are free
LEG = 4  # tiles from one goal to the next
RADIUS, RANGE, PERIOD = 0.2, 6.0, 0.1
ANGLES = np.radians(np.linspace(-135, 135, 360))
ALLOWED_GROWTH = 1.05  # from a sixth of the run to its end


@lru_cache(maxsize=1)
def capsules_around(column: int, row: int) -> np.ndarray:
    """Return the things within range of a tile. A tile's thing depends only on where it is."""
    shapes, reach = [], math.ceil(RANGE / TILE)
    for i in range(column - reach, column + reach + 1):
        for j in range(row - reach, row + reach + 1):
            random = np.random.default_rng([i % 2**32, j % 2**32])
            x, y = TILE * (np.array([i, j]) + random.uniform(0.35, 0.65, 2))
            width, height, yaw = random.uniform(0.1, 1.0, 3)
            box = Polygon.box((x, y), (width, height), 3 * yaw)
            shapes.append(box if random.random() < 0.7 else Circle((x, y), width / 2))
    return Floor(shapes).capsules


def drive(minutes: float):
    """Yield a row of figures after each twelfth of the run."""
    robot = {"name": "robot", "radius": RADIUS, "max_accel": 1, "max_yaw_accel": 3, "scan": {}}
    settings = {"period": PERIOD, "iterations": 1}
    planner = ssqcqp_ros.Planner(
        Scenario.model_validate({"vehicles": [robot], "planner": settings})
    )
    random, sample, goal = np.random.default_rng(0), np.zeros(FIELDS), np.zeros(2)
    ticks, driven, least = round(minutes * 60 / PERIOD / 12), 0.0, math.inf
    for part in range(12):
        began = time.process_time()
        for tick in range(part * ticks, (part + 1) * ticks):
            now, (v, omega, *_, x, y, yaw) = tick * PERIOD, sample.tolist()
            things = capsules_around(math.floor(x / TILE), math.floor(y / TILE))
            least = min(least, *(capsule_distance(x, y, x, y, thing) - RADIUS for thing in things))
            if math.dist((x, y), goal) < 1:
                goal += TILE * np.array([LEG, random.integers(-LEG, LEG + 1)])
                planner.observe(ssqcqp_ros.Goal("robot", tuple(goal)), now)
            ranges = cast_from(x, y, yaw + ANGLES, RANGE, things) + random.normal(0, 0.01, 360)
            step = ANGLES[1] - ANGLES[0]
            planner.observe(ssqcqp_ros.Odometry("robot", now, (x, y, yaw), (v, 0.0), omega), now)
            scan = ssqcqp_ros.LaserScan("robot", now, ANGLES[0], step, 0.1, RANGE, ranges)
            planner.observe(scan, now)
            result = planner.tick(now)
            (command,) = result.commands
            move(Motion(PERIOD), sample, (*command.twist, 0.0), PERIOD, sample)
            driven += math.dist(sample[POSE][:2], (x, y))
        cost = 1000 * (time.process_time() - began) / ticks
        points = len(result.plan.situation.points)
        yield (part + 1) * minutes / 12, driven, least, points, cost, common.megabytes()


def main() -> int:
    parser = common.parser(__doc__)
    parser.add_argument("--minutes", type=float, default=60, help="of simulated time")
    args = parser.parse_args()
    folder = common.results_folder(args.out, "endurance")
    ssqcqp_ros.warm_up()
    rows = list(drive(args.minutes))
    columns = ["minutes", "driven (m)", "least gap (m)", "points", "CPU a tick (ms)", "memory (MB)"]
    common.report(folder / "endurance.csv", columns, rows)
    growth = rows[-1][-1] / rows[1][-1]
    print(f"memory at the end is {growth:.1%} of that after {rows[1][0]:g} minutes")
    moving = rows[-1][1] > rows[-2][1] + 1
    return int(growth > ALLOWED_GROWTH or rows[-1][2] <= 0 or not moving)


if __name__ == "__main__":
    raise SystemExit(main())
