"""The paper's problem in CasADi's symbols, for the solvers that it is compared with.

It shares only its numbers with `problem.py`, so each of the two checks the other.
"""

import itertools
from typing import Any, NamedTuple

import casadi
import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.mpc.track import POSE
from ssqcqp_ros.paper import problem as data

CARS = len(data.GOALS)


class Formulation(NamedTuple):
    """A problem for `casadi.nlpsol`, whose parameters are the starts, flattened."""

    nlp: dict[str, Any]
    limits: dict[str, Floats]  # lbx, ubx, lbg and ubg
    unpack: Any  # a Function from the variables to the inputs, as (2 * cars, steps)
    guess: Any  # a Function from the starts to the variables with which every car holds station


def single_shooting(steps: int) -> Formulation:
    """As published: the inputs are the variables."""
    starts, inputs = casadi.SX.sym("starts", 3 * CARS), casadi.SX.sym("inputs", 2 * CARS, steps)
    poses = _roll_out(starts, inputs)
    cost = _cost(poses, inputs)
    bound = np.tile(data.STATE_BOUND, CARS)
    rows = [casadi.vertcat(pose - bound, -bound - pose, _intrusions(pose)) for pose in poses[1:]]
    variables = casadi.vec(inputs)
    limits = {
        "lbx": np.tile(data.LOWER_INPUT, CARS * steps),
        "ubx": np.tile(data.UPPER_INPUT, CARS * steps),
        "lbg": np.array(-np.inf),
        "ubg": np.array(0.0),
    }
    return Formulation(
        {"x": variables, "p": starts, "f": cost, "g": casadi.vertcat(*rows)},
        limits,
        casadi.Function("unpack", [variables], [inputs]),
        casadi.Function("guess", [starts], [casadi.vec(_holding(steps))]),
    )


def multiple_shooting(steps: int) -> Formulation:
    """The poses are variables too. Variables and rows go stage by stage, as fatrop needs them."""
    starts, inputs = casadi.SX.sym("starts", 3 * CARS), casadi.SX.sym("inputs", 2 * CARS, steps)
    poses = [casadi.SX.sym(f"poses_{step}", 3 * CARS) for step in range(steps + 1)]
    rows = []  # each with its lower limit
    for step, pose in enumerate(poses):
        if step < steps:
            rows.append((poses[step + 1] - _moved(pose, inputs[:, step]), 0.0))
        rows.append((_intrusions(pose), -np.inf) if step else (pose - starts, 0.0))

    def by_stage(pose: Floats, twist: Floats) -> Floats:
        stage = np.concatenate([np.tile(pose, CARS), np.tile(twist, CARS)])
        limits = np.tile(stage, steps + 1)[: -2 * CARS]
        limits[: 3 * CARS] *= np.inf  # an equality holds the starts already
        return limits

    limits = {
        "lbx": by_stage(-data.STATE_BOUND, data.LOWER_INPUT),
        "ubx": by_stage(data.STATE_BOUND, data.UPPER_INPUT),
        "lbg": np.concatenate([np.full(row.numel(), lower) for row, lower in rows]),
        "ubg": np.array(0.0),
    }
    variables, holding = _interleaved(poses, inputs), _holding(steps)
    constraints = casadi.vertcat(*(row for row, _ in rows))
    return Formulation(
        {"x": variables, "p": starts, "f": _cost(poses, inputs), "g": constraints},
        limits,
        casadi.Function("unpack", [variables], [inputs]),
        casadi.Function("guess", [starts], [_interleaved(_roll_out(starts, holding), holding)]),
    )


def _holding(steps: int) -> Any:
    return casadi.SX(np.tile(data.STEADY_INPUT[:, None], (CARS, steps)))


def _interleaved(poses: list[Any], inputs: Any) -> Any:
    stages = [casadi.vertcat(pose, inputs[:, step]) for step, pose in enumerate(poses[:-1])]
    return casadi.vertcat(*stages, poses[-1])


def _roll_out(starts: Any, inputs: Any) -> list[Any]:
    return list(itertools.accumulate(casadi.horzsplit(inputs), _moved, initial=starts))


def _moved(poses: Any, twists: Any) -> Any:
    rates = []
    for car in range(CARS):
        yaw, speed = poses[3 * car + 2], twists[2 * car]
        along, across = speed * casadi.cos(yaw), speed * casadi.sin(yaw)
        rates += [along + data.MOTION.drift_x, across + data.MOTION.drift_y, twists[2 * car + 1]]
    return poses + data.MOTION.period * casadi.vertcat(*rates)


def _cost(poses: list[Any], inputs: Any) -> Any:
    errors = casadi.horzcat(*(pose - data.GOALS.ravel() for pose in poses))
    efforts = inputs - _holding(inputs.shape[1])
    stages = casadi.dot(np.tile(data.WEIGHTS[POSE], CARS), casadi.sum2(errors[:, :-1] ** 2))
    stages += casadi.dot(np.tile(data.WEIGHTS[data.INPUTS], CARS), casadi.sum2(efforts**2))
    finals = casadi.vertsplit(errors[:, -1], 3)
    return stages + sum(casadi.bilin(data.TERMINAL_WEIGHT, error, error) for error in finals)


def _intrusions(poses: Any) -> Any:
    centres = [pose[:2] for pose in casadi.vertsplit(poses, 3)]
    gaps = [(centre - disc[:2], disc[2]) for centre in centres for disc in data.OBSTACLES]
    gaps += [(one - other, data.PAIR_DISTANCE) for one, other in itertools.combinations(centres, 2)]
    return casadi.vertcat(*(distance**2 - casadi.sumsqr(offset) for offset, distance in gaps))
