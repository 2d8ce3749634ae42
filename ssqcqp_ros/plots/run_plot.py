"""A run in one picture: the paths, and the statuses and twists over time."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ssqcqp_ros.messages.markers import AMBER, vehicle_color
from ssqcqp_ros.plots import rows
from ssqcqp_ros.plots.floor_plan import CROWD, draw_body, draw_floor, outline_patch, shape_patch
from ssqcqp_ros.plots.lettering import drawable
from ssqcqp_ros.plots.status_rows import StatusRows
from ssqcqp_ros.plots.twist_panels import twist_panels
from ssqcqp_ros.simulation.crowd import places_along
from ssqcqp_ros.simulation.trace import Trace
from ssqcqp_ros.vehicles.bodies import body_of
from ssqcqp_ros.world.scenario import Scenario

_LONGEST_LEGEND = 10


def plot_run(
    scenario: Scenario, trace: Trace, title: str, path: Path, statuses: StatusRows | None = None
) -> None:
    states, panels = np.array(trace.states), twist_panels(trace.slides)
    figure = Figure(figsize=(12, 6), layout="constrained")
    layout: Any = [["floor", name] for name in (*["status"] * bool(statuses), *panels)]
    axes = figure.subplot_mosaic(layout, width_ratios=[1, 1])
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
        (x, y, yaw), color = states[:, index, :3].T, vehicle_color(index)
        draw_body(axes["floor"], vehicle, states[-1, index, :3], color, 1.0 if crowded else 0.7)
        if crowded:
            axes["floor"].plot(x, y, color=color, linewidth=0.4, alpha=0.4, zorder=0.9)
            continue
        style: dict[str, Any] = {"markevery": [0], "markersize": 4, "linewidth": 1.4}
        axes["floor"].plot(x, y, "-o", color=color, label=f" {vehicle.name}", **style)
        start = body_of(vehicle).outline(vehicle, (x[0], y[0], yaw[0]))
        axes["floor"].add_patch(outline_patch(start, color, "-", 0.4))
    columns = rows.columns_of(trace.times[0], trace.times[-1])
    if statuses:
        rows.draw_statuses(axes["status"], scenario.names, columns, statuses)
    for name, (field, label) in panels.items():
        values = states[..., 3 + field]
        if len(scenario.vehicles) > rows.MOST_LINES:
            by_row = rows.sampled(trace.times, values, columns)
            rows.draw_values(axes[name], scenario.names, columns, by_row, label)
            continue
        for index, own in enumerate(values.T):
            axes[name].step(trace.times, own, where="post", color=vehicle_color(index), linewidth=1)
        axes[name].set(ylabel=label, xlim=columns[[0, -1]])
    title, families = drawable(title)
    axes["floor"].set_title(title, parse_math=False, fontfamily=families)
    axes["omega"].set(xlabel="time (s)")
    if len(scenario.vehicles) <= _LONGEST_LEGEND:
        figure.legend(loc="outside left upper", frameon=False, fontsize="small")
    figure.savefig(path, dpi=90)
