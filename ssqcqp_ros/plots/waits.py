"""Where vehicles waited: the seconds that they stood, away from their goals, as a heat map."""

import math
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import ListedColormap, PowerNorm
from matplotlib.figure import Figure

from ssqcqp_ros.arrays import Floats, Mask
from ssqcqp_ros.plots.floor_plan import draw_world, frame
from ssqcqp_ros.simulation.trace import Trace
from ssqcqp_ros.world.scenario import Scenario
from ssqcqp_ros.world.sections.vehicle import Vehicle

_STANDING = 0.02  # m/s over the ground, and rad/s
_MOST_CELLS = 80  # along the longer side; a cell is never smaller than a body
_HEAT = ListedColormap(colormaps["YlOrRd"](np.linspace(0.15, 1, 128)))


def waiting_seconds(scenario: Scenario, trace: Trace) -> Floats:
    """Return for each row of a trace and each vehicle how long it waited until the next row."""
    states, times = np.array(trace.states), np.array(trace.times)
    spans = np.diff(times, append=times[-1])[:, None]
    moves = np.linalg.norm(np.diff(states[..., :2], axis=0, append=states[-1:, :, :2]), axis=2)
    waiting = (moves <= _STANDING * spans) & (np.abs(states[..., 4]) <= _STANDING)
    for index, vehicle in enumerate(scenario.vehicles):
        poses = states[:, index, :3]
        waiting[:, index] &= ~_at_goals(scenario, vehicle, times, poses, waiting[:, index])
    return np.asarray(waiting * spans)


def plot_waits(scenario: Scenario, trace: Trace, path: Path) -> None:
    points = np.array(trace.states)[..., :2].reshape(-1, 2)
    seconds = waiting_seconds(scenario, trace).ravel()
    figure = Figure(figsize=(8, 6), layout="compressed")
    axes = figure.subplots()
    draw_world(axes, scenario)
    frame(axes, scenario, points)
    corners = np.array([axes.get_xlim(), axes.get_ylim()])
    body = 2 * min(vehicle.radius for vehicle in scenario.vehicles)
    least = max(np.ptp(corners, axis=1).max() / _MOST_CELLS, body)
    sizes = 10.0 ** math.floor(math.log10(least)) * np.array([1, 2, 5, 10])
    cell = sizes[sizes >= least][0]
    # Cells are centred on round numbers, where goals and aisles tend to be.
    edges = [
        cell * (np.arange(round(low / cell), round(high / cell) + 2) - 0.5) for low, high in corners
    ]
    heat = np.histogram2d(points[:, 0], points[:, 1], edges, weights=seconds)[0].T
    scale = PowerNorm(0.5, 0, max(heat.max(), 1.0))
    mesh = axes.pcolormesh(*edges, np.ma.masked_equal(heat, 0), cmap=_HEAT, norm=scale, zorder=2)
    figure.colorbar(mesh, label=f"seconds in each {cell:g} m square")
    share = seconds.sum() / (len(scenario.vehicles) * (trace.times[-1] - trace.times[0] or 1))
    axes.set_title(f"Vehicles waited for {seconds.sum():.1f} s, {share:.0%} of the fleet's time")
    figure.savefig(path, dpi=90, bbox_inches="tight")


def _at_goals(
    scenario: Scenario, vehicle: Vehicle, times: Floats, poses: Floats, standing: Mask
) -> Mask:
    """Return when a vehicle is at the goal whose turn it is. With no goal, that is always."""
    goals = vehicle.goals_to_meet(vehicle.waypoints, vehicle.dwell)
    at_goals, row = np.full(len(times), not goals), 0
    for place, goal in enumerate(goals):
        at_goals[row:] = there = _is_at(scenario, goal, poses[row:])
        resting = there & standing[row:] if vehicle.dwell else there
        # A row's span runs to the next row, so a rest began at the row after the last without.
        began = np.maximum.accumulate(np.where(resting, 0, np.arange(1, len(there) + 1)))
        rested = times[row:] - times[row:][began.clip(max=len(there) - 1)]
        done = np.flatnonzero(resting & (rested >= vehicle.dwell - 1e-6))
        if place == len(goals) - 1 or not len(done):
            break
        row += int(done[0])
    return at_goals


def _is_at(scenario: Scenario, goal: tuple[float, ...], poses: Floats) -> Mask:
    planner, noise = scenario.planner, scenario.simulation
    distances = np.hypot(poses[:, 0] - goal[0], poses[:, 1] - goal[1])
    there = distances <= planner.goal_tolerance + 3 * noise.position_noise
    if len(goal) == 3:
        turns = np.abs((poses[:, 2] - goal[2] + math.pi) % math.tau - math.pi)
        there &= turns <= planner.yaw_tolerance + 3 * noise.yaw_noise
    return np.asarray(there)
