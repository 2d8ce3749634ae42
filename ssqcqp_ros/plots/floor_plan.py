"""The parts that every picture of a run shares."""

import numpy as np
from matplotlib import patches
from matplotlib.axes import Axes
from matplotlib.transforms import Affine2D

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.messages.markers import GREY, vehicle_color
from ssqcqp_ros.world.scenario import Scenario
from ssqcqp_ros.world.shapes import Circle, Shape

_MOST_GOALS = 20  # drawn for each vehicle


def shape_patch(shape: Shape, color: tuple[float, ...], alpha: float = 0.7) -> patches.Patch:
    if isinstance(shape, Circle):
        return patches.Circle(shape.center, shape.radius, color=color, alpha=alpha, linewidth=0)
    return patches.Polygon(shape.corners, color=color, alpha=alpha, linewidth=0)


def draw_floor(axes: Axes, scenario: Scenario, points: Floats) -> None:
    """Draw the map, the fixed obstacles and the goals, and frame them with some points (n, 2)."""
    world = scenario.world
    if grid := world.occupancy:
        height, width = np.array(grid.closed.shape) * grid.resolution
        placement = Affine2D().rotate(grid.origin[2]).translate(*grid.origin[:2]) + axes.transData
        axes.imshow(
            grid.closed,
            cmap="Greys",
            vmin=0,
            vmax=2,
            origin="lower",
            extent=(0, width, 0, height),
            transform=placement,
        )
    for obstacle in world.obstacles:
        if obstacle.is_fixed:
            axes.add_patch(
                shape_patch(obstacle.shape_at(0.0), GREY, 0.7 if obstacle.mapped else 0.35)
            )
    for index, vehicle in enumerate(scenario.vehicles):
        for goal in set(vehicle.waypoints[:_MOST_GOALS]):
            center, color = (goal[0], goal[1]), vehicle_color(index)
            axes.add_patch(
                patches.Circle(center, vehicle.radius, fill=False, color=color, linestyle=":")
            )
    frame(axes, scenario, points)


def frame(axes: Axes, scenario: Scenario, points: Floats) -> None:
    """Show some points, every goal, and the bounds if they are not much wider than those."""
    goals = [goal[:2] for vehicle in scenario.vehicles for goal in vehicle.waypoints]
    everything = np.concatenate([points, np.reshape(goals, (-1, 2))])
    low, high = everything.min(axis=0), everything.max(axis=0)
    size, rim = (high - low).max(), max(vehicle.radius for vehicle in scenario.vehicles)
    spare = np.maximum(0.1 * size + 2 * rim, (0.5 * size - (high - low)) / 2)
    corners = scenario.world.bounds.corners
    low = np.where(low - corners[0] < size / 2, corners[0] - rim, low - spare)
    high = np.where(corners[1] - high < size / 2, corners[1] + rim, high + spare)
    axes.set(
        xlim=(low[0], high[0]),
        ylim=(low[1], high[1]),
        aspect="equal",
        xlabel="x (m)",
        ylabel="y (m)",
    )
