"""Short ways to write scenarios, and to judge runs without the product's geometry."""

import math
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from ssqcqp_ros.simulation.closed_loop import ClosedLoop, Loop
from ssqcqp_ros.world.scenario import Scenario

SHARED = Path(os.environ.get("SSQCQP_DATA") or Path(__file__).parents[3] / "shared").resolve()
REFEREE = Path(__file__).parents[2] / "benchmarks/rigs/referee.py"
SMOOTH = {"max_accel": 1.0, "max_yaw_accel": 3.0}
OMNI = {"drive": "omni"}
CAR = {"drive": "ackermann", "min_turning_radius": 1.0}
CART = {"footprint": [[0.6, 0.25], [-0.6, 0.25], [-0.6, -0.25], [0.6, -0.25]]}
# Its tines are 0.1 m wide, and reach from x = 0.3 to x = 1.
_TINE = [[0.3, 0.2], [1.0, 0.2], [1.0, 0.3], [-0.3, 0.3]]
FORK = {"footprint": [*_TINE, *([x, -y] for x, y in reversed(_TINE))]}
# A model car, whose origin is near its tail.
RACER = (
    SMOOTH
    | CAR
    | {
        "footprint": [[0.45, 0.15], [-0.1, 0.15], [-0.1, -0.15], [0.45, -0.15]],
        "min_turning_radius": 0.75,
        "wheelbase": 0.33,
        "max_steer_rate": 2.0,
        "min_speed": -0.5,
        "max_speed": 1.0,
    }
)
PI = math.pi

needs_shared = pytest.mark.skipif(
    not SHARED.is_dir(), reason="the public data is absent; see SSQCQP_DATA"
)


def circle(x, y, radius, **more):
    return {"type": "circle", "center": [x, y], "radius": radius, **more}


def box(x, y, width, height, **more):
    return {"type": "box", "center": [x, y], "size": [width, height], **more}


def fleet_data(*trips, world=None, body=None, simulation=None, **planner):
    """Each trip is (start, goal), or (start, goal, further keys). Vehicles are r0, r1 and so on."""
    vehicles = [
        {"name": f"r{index}", "start": start, "goal": goal, **(more[0] if more else {})}
        for index, (start, goal, *more) in enumerate(trips)
    ]
    return {
        "world": world,
        "vehicle_defaults": body,
        "vehicles": vehicles,
        "planner": {"iterations": 2} | planner,
        "simulation": simulation,
    }


def fleet(*trips, **keys):
    return Scenario.model_validate(fleet_data(*trips, **keys))


def drive_keys(drive):
    """Return the keys with which a vehicle has a drive, and all the limits of that."""
    steering = {"min_turning_radius": 0.6, "wheelbase": 0.4, "max_steer_rate": 1.5}
    return {"drive": drive} | (steering if drive == "ackermann" else {})


def states(result, vehicle=0):
    """Return x, y, yaw, v, omega and lateral over time."""
    return np.array(result.trace.states)[:, vehicle].T


def ring(count, radius):
    angles = np.arange(count) * math.tau / count
    points = radius * np.column_stack([np.cos(angles), np.sin(angles)])
    return [
        ([*point.tolist(), float(angle) + PI], (-point).tolist())
        for point, angle in zip(points, angles, strict=True)
    ]


def step_until(loop, time):
    """Run to a time, and return the commands of each tick."""
    commands = []
    while loop.run.time < time - 1e-9:
        loop.step()
        commands.append(loop.commands)
    return commands


def assert_within_limits(scenario, trace):
    for body, twists in zip(
        scenario.vehicles, np.array(trace.states).swapaxes(0, 1)[..., 3:], strict=True
    ):
        assert_twists_within_limits(body, np.vstack([[0, 0, 0], twists]), scenario.planner.period)


def assert_twists_within_limits(body, twists, period):
    assert np.isfinite(twists).all()
    v, omega, lateral = twists.T
    assert body.min_speed <= v.min() and v.max() <= body.max_speed
    assert np.abs(omega).max() <= body.max_yaw_rate
    if body.lateral_speed:
        along = v / np.where(v > 0, body.max_speed, body.min_speed or math.inf)
        assert np.hypot(along, lateral / body.lateral_speed).max() <= 1 + 1e-9
    else:
        assert not lateral.any()
    changes = np.abs(np.diff(twists, axis=0, prepend=twists[:1])).max(axis=0)
    limits = [limit or math.inf for limit in (body.max_accel, body.max_yaw_accel, body.max_accel)]
    assert (changes <= np.array(limits) * period + 1e-9).all()
    assert_steerable(body, twists, period)


def assert_steerable(body, twists, period):
    v, omega, _ = twists.T
    assert (np.abs(omega) * body.turning_radius <= np.abs(v) + 1e-6).all()
    if body.turning_radius and body.max_steer_rate:
        ticks = np.flatnonzero(np.abs(v) >= 0.01)
        swings = np.abs(np.diff(np.arctan(body.wheelbase * omega[ticks] / v[ticks])))
        assert (swings <= body.max_steer_rate * period * np.diff(ticks) + 1e-4).all()


def assert_succeeds(scenario_or_loop):
    """Run to the end; all must arrive, with no contact and within their limits."""
    loop = scenario_or_loop if isinstance(scenario_or_loop, Loop) else ClosedLoop(scenario_or_loop)
    told = []
    result = loop.complete(lambda _: told.extend(loop.commands))
    assert result.outcome.success, (result.outcome, result.commands)
    # A body leaves undone what its wheels cannot do, so its trace would not show such a command.
    for body in loop.run.scenario.vehicles:
        twists = np.reshape([each.twist for each in told if each.vehicle == body.name], (-1, 3))
        assert body.lateral_speed or not twists[:, 2].any()
        assert_steerable(body, twists, loop.run.scenario.planner.period)
    assert_within_limits(loop.run.scenario, result.trace)
    return result


def ssqcqp(*arguments, cwd=None):
    """Run the command-line program in a process of its own."""
    command = [sys.executable, "-m", "ssqcqp_ros", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, cwd=cwd, timeout=240)


def referee(*arguments):
    command = [sys.executable, "-B", str(REFEREE), *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=240)
