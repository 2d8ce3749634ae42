"""A run in one picture: the paths, and the twists over time."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.messages.markers import AMBER, vehicle_color
from ssqcqp_ros.plots.floor_plan import CROWD, draw_body, draw_floor, outline_patch, shape_patch
from ssqcqp_ros.plots.lettering import drawable
from ssqcqp_ros.plots.twist_panels import twist_panels
from ssqcqp_ros.simulation.crowd import places_along
from ssqcqp_ros.simulation.trace import Trace
from ssqcqp_ros.vehicles.bodies import body_of
from ssqcqp_ros.world.scenario import Scenario

_LONGEST_LEGEND = 10


def plot_run(scenario: Scenario, trace: Trace, title: str, path: Path) -> None:
    states, panels = np.array(trace.states), twist_panels(trace.slides)
    figure = Figure(figsize=(11, 5.2), layout="constrained")
    layout: Any = [["floor", name] for name in panels]
    axes = figure.subplot_mosaic(layout, width_ratios=[1.3, 1])
    draw_floor(axes["floor"], scenario, states[..., :2].reshape(-1, 2))
    for obstacle in scenario.world.obstacles:
        if obstacle.moves:
            first, last = obstacle.shape_at(0.0), obstacle.shape_at(trace.times[-1])
            axes["floor"].add_patch(shape_patch(first, AMBER))
            axes["floor"].plot(
                *np.transpose([first.center, last.center]), "--", color=AMBER, linewidth=1
            )
    people, _ = places_along(scenario, trace.times, states)
    axes["floor"].plot(people.real, people.imag, "--", color=AMBER, linewidth=0.8, zorder=0.9)
    crowded = len(scenario.vehicles) > CROWD
    for index, vehicle in enumerate(scenario.vehicles):
        (x, y, yaw, *twist), color = states[:, index].T, vehicle_color(index)
        draw_body(axes["floor"], vehicle, states[-1, index, :3], color, 1.0 if crowded else 0.7)
        if crowded:
            axes["floor"].plot(x, y, color=color, linewidth=0.4, alpha=0.4, zorder=0.9)
            continue
        axes["floor"].plot(x, y, "-o", markevery=[0], markersize=4, color=color, linewidth=1.4)
        start = body_of(vehicle).outline(vehicle, (x[0], y[0], yaw[0]))
        axes["floor"].add_patch(outline_patch(start, color, "-", 0.4))
        for name, panel in panels.items():
            axes[name].step(trace.times, twist[panel.field], where="post", color=color, linewidth=1)
    if crowded:
        for name, panel in panels.items():
            _draw_spread(axes[name], trace.times, states[..., 3 + panel.field])
        axes["v"].legend(ncols=3, loc="lower right", bbox_to_anchor=(1, 1), frameon=False)
    title, families = drawable(title)
    axes["floor"].set_title(title, parse_math=False, fontfamily=families)
    for name, panel in panels.items():
        axes[name].set(ylabel=panel.label)
    axes["omega"].set(xlabel="time (s)")
    if len(scenario.vehicles) <= _LONGEST_LEGEND:
        figure.legend(axes["v"].lines, scenario.names, loc="outside right upper", frameon=False)
    figure.savefig(path, dpi=90)


def _draw_spread(axes: Axes, times: list[float], values: Floats) -> None:
    """Show values (times, vehicles) that are too many to tell apart."""
    least, low, median, high, most = np.percentile(values, [0, 25, 50, 75, 100], axis=1)
    color = vehicle_color(0)
    axes.fill_between(times, least, most, color=color, alpha=0.15, linewidth=0, label="all")
    axes.fill_between(times, low, high, color=color, alpha=0.4, linewidth=0, label="middle half")
    axes.plot(times, median, color=color, linewidth=1, label="median")
