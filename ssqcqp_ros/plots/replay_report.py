"""A replay's report: one picture, and a page that holds it with the totals."""

import html
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.bags.samples import CLEARANCE, PLANNED, RECORDED, Samples, X, Y
from ssqcqp_ros.messages.markers import AMBER, GREY, vehicle_color
from ssqcqp_ros.mpc.track import POSE
from ssqcqp_ros.plots import rows
from ssqcqp_ros.plots.floor_plan import draw_body, draw_zones, frame, shape_patch
from ssqcqp_ros.plots.status_rows import StatusRows
from ssqcqp_ros.plots.twist_panels import twist_panels
from ssqcqp_ros.reasons import Status
from ssqcqp_ros.world.scenario import Scenario

PICTURE, PAGE = "report.png", "report.html"
_LONGEST_LEGEND = 10


def plot_replay(
    scenario: Scenario, samples: Samples, statuses: StatusRows, slides: bool, folder: Path
) -> None:
    table, panels = np.array(samples.rows), twist_panels(slides)
    figure = Figure(figsize=(12, 3.5 + 1.5 * len(panels)), layout="constrained")
    layout: Any = [["paths", name] for name in ("status", "clearance", *panels)]
    axes = figure.subplot_mosaic(layout)
    _draw_paths(axes["paths"], scenario, samples, table)
    times = rows.columns_of(0.0, samples.duration)
    rows.draw_statuses(axes["status"], scenario.names, times, statuses, samples.start)
    shown = {"clearance": ("clearance (m)", table[..., [CLEARANCE]])}
    for key, (field, label) in panels.items():
        shown[key] = label, table[..., [PLANNED.start + field, RECORDED.start + field]]
    for key, (label, values) in shown.items():
        if len(scenario.vehicles) > rows.MOST_LINES:
            halves = rows.sampled(samples.times, values.reshape(len(values), -1), times)
            colors = "magma" if key == "clearance" else ""  # the less of it, the darker
            rows.draw_values(axes[key], scenario.names, times, halves, label, colors)
            continue
        for index, (own, *recorded) in enumerate(values.transpose(1, 2, 0)):
            axes[key].plot(samples.times, own, color=vehicle_color(index), linewidth=1.1)
            for line in recorded:
                axes[key].plot(samples.times, line, "--", color="black", linewidth=0.7)
        axes[key].set(ylabel=label, xlim=times[[0, -1]])
    recorded_as = "the lower half of a row" if axes["v"].images else "dashed"
    axes["v"].set_title(f"Planned commands; those recorded are {recorded_as}", fontsize="small")
    axes["omega"].set(xlabel="time (s)")
    figure.savefig(folder / PICTURE, dpi=90)


def _draw_paths(axes: Axes, scenario: Scenario, samples: Samples, table: Floats) -> None:
    if situation := samples.situation:
        draw_zones(axes, situation.scenario)
        for shape in situation.floor.shapes:
            axes.add_patch(shape_patch(shape, GREY))
        walls = situation.floor.walls[:, :4].reshape(-1, 2, 2)
        axes.add_collection(LineCollection(list(walls), colors=[GREY], linewidths=0.8))
        axes.plot(*situation.points.T, ".", color=GREY, markersize=2)
        for index in np.flatnonzero(situation.located).tolist():
            vehicle = situation.scenario.vehicles[index]
            color = vehicle_color(scenario.places[vehicle.name])
            draw_body(axes, vehicle, situation.origins[index, POSE], color)
    axes.plot(*np.reshape(samples.people, (-1, 2)).T, ".", color=AMBER, markersize=1.5)
    for index, name in enumerate(scenario.names):
        x, y = table[:, index, [X, Y]].T
        axes.plot(x, y, label=f" {name}", color=vehicle_color(index), linewidth=1.1)
    places = table[..., [X, Y]].reshape(-1, 2)
    places = places[np.isfinite(places[:, 0])]
    frame(axes, scenario, places if len(places) else np.zeros((1, 2)))
    axes.set_title("Recorded paths, and the last poses and obstacles known")
    if len(scenario.vehicles) <= _LONGEST_LEGEND:
        axes.legend(frameon=False)


def describe_halt(halt: Mapping[str, Any]) -> str:
    ticks = f"{halt['ticks']} tick{'s' * (halt['ticks'] != 1)}"
    return f"{halt['status']} for {ticks}, first at {halt['first']:.1f} s: {halt['reason']}"


def describe_parting(summary: Mapping[str, Any]) -> str | None:
    """Say when a recording stopped replaying to its own commands, and under which releases."""
    if summary["differs_from"] is None:
        return None
    text = f"the commands differ from the recorded ones from time {summary['differs_from']:.3f} on"
    recorded, replayed = summary["recorded_version"], summary["version"]
    if recorded == replayed:
        return text
    return f"{text}; it was recorded by {recorded} and replayed by {replayed}"


def write_page(summary: Mapping[str, Any], folder: Path, with_picture: bool) -> None:
    def cells(tag: str, *values: object) -> str:
        return (
            "<tr>"
            + "".join(f"<{tag}>{html.escape(str(value))}</{tag}>" for value in values)
            + "</tr>"
        )

    notes = [*summary["warnings"], describe_parting(summary)]
    if summary.get("difference"):
        notes.append(f"differs from what was expected: {summary['difference']}")
    halts = [
        f"<li>{html.escape(f'{name}: {describe_halt(halt)}')}</li>"
        for name, totals in summary["vehicles"].items()
        for halt in totals["reasons"]
    ]
    lines = [
        '<!doctype html><meta charset="utf-8"><title>Replay</title>',
        "<style>body{font-family:sans-serif} td,th{padding:2px 12px;text-align:left}</style>",
        f"<h1>Replay of {html.escape(summary['bag'])}</h1>",
        f"<p>{summary['ticks']} ticks over {summary['duration']:.1f} s.</p>",
        *(f"<p>{html.escape(note)}</p>" for note in notes if note),
        "<table>",
        cells("th", "vehicle", "least clearance (m)", *(status.value for status in Status)),
        *(
            cells(
                "td",
                name,
                totals["least_clearance"],
                *(totals["ticks"].get(s.value, 0) for s in Status),
            )
            for name, totals in summary["vehicles"].items()
        ),
        "</table>",
        *(["<h2>Why vehicles stopped</h2><ul>", *halts, "</ul>"] if halts else []),
        f'<p><a href="run.html">run.html</a> shows the floor at any time, and who waited.</p>'
        f'<img src="{PICTURE}" alt="Paths, status, clearance and commands">'
        if with_picture
        else "",
    ]
    (folder / PAGE).write_text("\n".join(lines), encoding="utf-8", errors="replace")
