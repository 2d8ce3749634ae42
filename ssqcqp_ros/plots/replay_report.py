"""A replay's report: one picture, and a page that holds it with the totals."""

import html
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from ssqcqp_ros.bags import history as columns
from ssqcqp_ros.bags.clearances import FAR
from ssqcqp_ros.bags.history import History
from ssqcqp_ros.messages.markers import AMBER, GREY, vehicle_color
from ssqcqp_ros.mpc.track import POSE
from ssqcqp_ros.plots.floor_plan import draw_body, draw_zones, frame, shape_patch
from ssqcqp_ros.plots.twist_panels import twist_panels
from ssqcqp_ros.reasons import Status
from ssqcqp_ros.world.scenario import Scenario

PICTURE, PAGE = "report.png", "report.html"
_LONGEST_LEGEND = 10


def plot_replay(scenario: Scenario, history: History, slides: bool, folder: Path) -> None:
    samples, times = np.array(history.samples), history.times
    panels = twist_panels(slides)
    figure = Figure(figsize=(12, 3.5 + 1.5 * len(panels)))
    layout: Any = [["paths", name] for name in ("clearance", "status", *panels)]
    spacing = {
        "left": 0.06,
        "right": 0.98,
        "top": 0.95,
        "bottom": 0.08,
        "wspace": 0.22,
        "hspace": 0.3,
    }
    axes = figure.subplot_mosaic(layout, gridspec_kw=spacing)
    if situation := history.situation:
        draw_zones(axes["paths"], situation.scenario)
        for shape in situation.floor.shapes:
            axes["paths"].add_patch(shape_patch(shape, GREY))
        walls = situation.floor.walls[:, :4].reshape(-1, 2, 2)
        axes["paths"].add_collection(LineCollection(list(walls), colors=[GREY], linewidths=0.8))
        axes["paths"].plot(*situation.points.T, ".", color=GREY, markersize=2)
        for index in np.flatnonzero(situation.located).tolist():
            vehicle = situation.scenario.vehicles[index]
            color = vehicle_color(scenario.places[vehicle.name])
            draw_body(axes["paths"], vehicle, situation.origins[index, POSE], color)
    axes["paths"].plot(*np.reshape(history.people, (-1, 2)).T, ".", color=AMBER, markersize=1.5)
    for index, name in enumerate(scenario.names):
        own = samples[:, index].T
        style: dict[str, Any] = {"color": vehicle_color(index), "linewidth": 1.1}
        axes["paths"].plot(own[columns.X], own[columns.Y], label=f" {name}", **style)
        axes["clearance"].plot(times, own[columns.CLEARANCE], **style)
        axes["status"].step(times, own[columns.STATUS], where="post", **style)
        for key, (field, _) in panels.items():
            axes[key].plot(times, own[columns.PLANNED][field], **style)
            axes[key].plot(times, own[columns.RECORDED][field], "--", color="black", linewidth=0.7)

    places = samples[..., :2].reshape(-1, 2)
    frame(
        axes["paths"],
        scenario,
        places[np.isfinite(places[:, 0])] if np.isfinite(places).any() else np.zeros((1, 2)),
    )
    axes["paths"].set_title("Recorded paths, and the last poses and obstacles known")
    if len(scenario.vehicles) <= _LONGEST_LEGEND:
        axes["paths"].legend(frameon=False)
    axes["clearance"].set(ylabel="clearance (m)", ylim=(None, FAR * 1.05))
    axes["status"].set(
        yticks=range(len(Status)),
        yticklabels=[status.value for status in Status],
        ylim=(-0.5, len(Status) - 0.5),
    )
    for key, panel in panels.items():
        axes[key].set(ylabel=panel.label)
    axes["v"].legend(
        axes["v"].lines[:2], ["planned", "recorded"], ncols=2, fontsize="small", loc="lower right"
    )
    axes["omega"].set(xlabel="time (s)")
    figure.savefig(folder / PICTURE, dpi=90)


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
        f'<img src="{PICTURE}" alt="Paths, clearance, status and commands">'
        if with_picture
        else "",
    ]
    (folder / PAGE).write_text("\n".join(lines), encoding="utf-8", errors="replace")
