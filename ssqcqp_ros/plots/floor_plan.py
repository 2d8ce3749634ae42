"""The parts that every picture of a run shares."""

import numpy as np
from matplotlib import patches
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.path import Path
from matplotlib.transforms import Affine2D

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.messages.markers import GREY, vehicle_color
from ssqcqp_ros.messages.portrait import goal_outline, portrait_of
from ssqcqp_ros.messages.zone_portrait import TINT, mask_portraits, zone_portraits
from ssqcqp_ros.vehicles.bodies import body_of
from ssqcqp_ros.world.geometry.shapes import Circle, Shape, to_world
from ssqcqp_ros.world.scenario import Scenario
from ssqcqp_ros.world.sections.vehicle import Traits

CROWD = 30  # with more vehicles than this, a picture shows less of each
_MOST_GOALS, _MOST_OUTLINES = 20, 200  # drawn for each vehicle; and in all, or else they are dots
_MOST_LABELS = 20  # more zones than this go without


def shape_patch(shape: Shape, color: tuple[float, ...], alpha: float = 0.7) -> patches.Patch:
    if isinstance(shape, Circle):
        return patches.Circle(shape.center, shape.radius, color=color, alpha=alpha, linewidth=0)
    return patches.Polygon(shape.corners, color=color, alpha=alpha, linewidth=0)


def outline_patch(
    shape: Shape, color: tuple[float, ...], style: str, alpha: float
) -> patches.Patch:
    patch = shape_patch(shape, color, alpha)
    patch.set(fill=False, linewidth=1, linestyle=style)
    return patch


def draw_body(
    axes: Axes, vehicle: Traits, pose: Floats, color: tuple[float, ...], alpha: float = 0.7
) -> list[Artist]:
    """Draw a vehicle at its true shape, with a mark of its heading."""
    x, y, yaw = pose.tolist()
    body = shape_patch(body_of(vehicle).outline(vehicle, (x, y, yaw)), color, alpha)
    nose = to_world((x, y, yaw), portrait_of(vehicle).nose)
    mark = Line2D(*nose.T, color="white", linewidth=1.3, solid_capstyle="butt", zorder=3)
    return [axes.add_artist(body), axes.add_artist(mark)]


def draw_floor(axes: Axes, scenario: Scenario, points: Floats) -> None:
    """Draw the world and the goals, and frame them with some points (n, 2)."""
    draw_world(axes, scenario)
    goals = [
        (vehicle, goal, vehicle_color(index))
        for index, vehicle in enumerate(scenario.vehicles)
        for goal in set(vehicle.waypoints[:_MOST_GOALS])
    ]
    if len(goals) > _MOST_OUTLINES:
        places = np.array(list({goal[:2] for _, goal, _ in goals}))
        axes.plot(*places.T, ".", color=GREY, markersize=2, zorder=1)
    else:
        for vehicle, goal, color in goals:
            axes.add_patch(outline_patch(goal_outline(vehicle, goal), color, ":", 1))
    frame(axes, scenario, points)


def draw_zones(axes: Axes, scenario: Scenario) -> None:
    """Draw the zones and the masks."""
    zones = [*zone_portraits(scenario.world), *mask_portraits(scenario.world)]
    for zone in zones:
        path = Path.make_compound_path(*(Path(ring, closed=True) for ring in zone.area.rings))
        fill, edge = (*zone.color, TINT), (*zone.color, 0.8)
        for stroke in zone.arrow():
            axes.add_artist(Line2D(*stroke.T, color=edge, linewidth=1))
        axes.add_patch(patches.PathPatch(path, facecolor=fill, edgecolor=edge, linestyle="--"))
    labelled = [zone for zone in zones if zone.label]
    for zone in labelled if len(labelled) <= _MOST_LABELS else ():
        (x, y), _ = zone.anchor()
        axes.text(
            x, y, zone.label, color=zone.color, size=8, ha="center", va="bottom", clip_on=True
        )


def draw_world(axes: Axes, scenario: Scenario) -> None:
    """Draw the map, the zones and the fixed obstacles."""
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
    draw_zones(axes, scenario)
    for obstacle in world.obstacles:
        if obstacle.is_fixed:
            axes.add_patch(
                shape_patch(obstacle.shape_at(0.0), GREY, 0.7 if obstacle.mapped else 0.35)
            )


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
