"""The published four-car problem, built from the planner's own terms."""

import itertools
import math
from dataclasses import dataclass, field

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.mpc.constraints.linear import between
from ssqcqp_ros.mpc.constraints.separation import Separation
from ssqcqp_ros.mpc.constraints.states import position_bounds
from ssqcqp_ros.mpc.costs.pins import Pins
from ssqcqp_ros.mpc.costs.tracking import Tracking
from ssqcqp_ros.mpc.problem import MpcProblem, assemble
from ssqcqp_ros.mpc.track import CONTROLS, FIELDS, OMEGA, POSE, YAW, V
from ssqcqp_ros.vehicles.fleet import Fleet
from ssqcqp_ros.vehicles.limit_rows import input_ranges
from ssqcqp_ros.vehicles.limits import InputLimits
from ssqcqp_ros.vehicles.motion import Motion
from ssqcqp_ros.world.scenario import Scenario

MOTION = Motion(period=0.03, drift_x=-1.0, arcs=False)
STARTS = np.array([[-2.0, -2, 0], [-3, -1, 0], [-3, -3, 0], [-1, -3, 0]])
GOALS = np.array([[2.0, 3, 0], [3, 2, 0], [2, 1, 0], [1, 2, 0]])
OBSTACLES = np.array([[-1.0, -1, 1], [1, 0, 0.5], [0, 1, 0.5]])  # x, y, radius
STEADY_INPUT = np.array([1.0, 0.0])
INPUTS = slice(V, OMEGA + 1)  # the fields of a sample that a unicycle commands
LOWER_INPUT, UPPER_INPUT = np.array([-5, -1.5 * math.pi]), np.array([12, 1.5 * math.pi])
STATE_BOUND = np.array([3.7, 3.7, math.pi])
WEIGHTS = np.array([0.01, 0.01, 0, 0, 1, 1, 1])  # on the fields of a sample
PAIR_DISTANCE = 0.5  # the paper gives no value


@dataclass(frozen=True)
class Experiment:
    """The problem's data; by default as published."""

    starts: Floats = field(default_factory=STARTS.copy)
    steps: int = 40

    @property
    def guess(self) -> Floats:
        """The first iterate: every car holds station."""
        return np.tile(STEADY_INPUT, len(GOALS) * self.steps)

    def problem(self) -> MpcProblem:
        """Build the problem: 320 variables and 2320 constraints at 40 steps."""
        cars, steps = len(GOALS), self.steps
        lower, upper = (np.repeat(end[:, None], steps, axis=1) for end in (CARS.lower, CARS.upper))
        corners = np.tile(STATE_BOUND[:2] * [[-1], [1]], (cars, 1, 1))
        yaws, origins = np.full((cars, steps, 1), STATE_BOUND[2]), holding_station(self.starts)
        plant = InputLimits(CARS, lower, upper, origins[:, :CONTROLS].copy())
        states = position_bounds(corners, steps), between(YAW, -yaws, yaws, False, 0.0)
        rows = input_ranges(plant), *states, self._distances()
        return assemble(plant, origins, steps, self._costs(), rows)

    def _costs(self) -> tuple[Tracking, Pins]:
        reference = holding_station(GOALS)[:, None].repeat(self.steps + 1, axis=1)
        weights = np.tile(WEIGHTS, (len(GOALS), self.steps + 1, 1))
        weights[:, -1, POSE] = 0.0
        final = np.tile(TERMINAL_WEIGHT, (len(GOALS), 1, 1))
        return Tracking(reference, weights), Pins.terminal(GOALS, final, self.steps)

    def _distances(self) -> Separation:
        cars = len(GOALS)
        links = [(car, cars + index) for car in range(cars) for index in range(len(OBSTACLES))]
        links += itertools.combinations(range(cars), 2)
        by_other = np.concatenate([np.full(cars, PAIR_DISTANCE), OBSTACLES[:, 2]])
        rows = np.empty((len(links), self.steps, 4), np.int64)
        rows[..., :2] = np.array(links)[:, None]
        rows[..., 2:] = np.arange(1, self.steps + 1)[:, None]
        paths = np.repeat(OBSTACLES[:, None, :2], self.steps + 1, axis=1)
        return Separation(rows.reshape(-1, 4), by_other[rows[..., 1].ravel()], paths)


def holding_station(poses: Floats) -> Floats:
    samples = np.zeros((len(poses), FIELDS))
    samples[:, INPUTS], samples[:, POSE] = STEADY_INPUT, poses
    return samples


def _cars() -> Fleet:
    (reverse, _), (forward, turning) = LOWER_INPUT.tolist(), UPPER_INPUT.tolist()
    limits = {"min_speed": reverse, "max_speed": forward, "max_yaw_rate": turning}
    cars = [{"name": f"car{number}", **limits} for number in range(len(GOALS))]
    return Fleet.of(Scenario.model_validate({"vehicles": cars}))._replace(motion=MOTION)


CARS = _cars()
TERMINAL_WEIGHT = MOTION.holding_weight(holding_station(GOALS)[0], WEIGHTS, len(STEADY_INPUT))
