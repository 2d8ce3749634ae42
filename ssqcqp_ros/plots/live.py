"""A window that draws marker messages, for machines without RViz."""

import math
import os
from typing import Any

import matplotlib
import numpy as np
from matplotlib import patches
from matplotlib.artist import Artist
from matplotlib.collections import LineCollection
from matplotlib.path import Path

from ssqcqp_ros.messages import decode
from ssqcqp_ros.messages.marker_codes import Action, Kind
from ssqcqp_ros.plots.floor_plan import frame
from ssqcqp_ros.world.geometry.shapes import to_world
from ssqcqp_ros.world.scenario import Scenario


def has_display() -> bool:
    """Whether a window can be opened."""
    if not (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
        return False
    return matplotlib.get_backend().lower() not in (
        "agg",
        "cairo",
        "pdf",
        "pgf",
        "ps",
        "svg",
        "template",
    )


class LiveView:
    """Shows the latest state of every marker. The scenario only sets the view's extent."""

    def __init__(self, scenario: Scenario) -> None:
        from matplotlib import pyplot

        self._figure, self._axes = pyplot.subplots(
            num="ssqcqp demo", figsize=(7, 7), layout="tight"
        )
        frame(
            self._axes, scenario, np.array([vehicle.start for vehicle in scenario.vehicles])[:, :2]
        )
        self._pending: dict[tuple[str, int], Any] = {}
        self._artists: dict[tuple[str, int], Artist] = {}
        self._figure.show()

    def on_markers(self, message: Any) -> None:
        self._pending |= {(marker.ns, marker.id): marker for marker in message.markers}

    def refresh(self) -> None:
        """Draw what has come since the last call. Closing the window does not end the run."""
        from matplotlib import pyplot

        if not pyplot.fignum_exists(self._figure.number):
            return
        for key, marker in self._pending.items():
            if key in self._artists:
                self._artists.pop(key).remove()
            if marker.action == Action.ADD:
                self._artists[key] = self._draw(marker)
        if self._pending:
            self._figure.canvas.draw_idle()
        self._pending = {}
        self._figure.canvas.flush_events()

    def _draw(self, marker: Any) -> Artist:
        axes, (x, y, yaw), size = self._axes, decode.planar(marker.pose), marker.scale.x
        color = marker.color.r, marker.color.g, marker.color.b, marker.color.a
        points = np.array([(point.x, point.y) for point in marker.points])
        match marker.type:
            case Kind.CYLINDER:
                return axes.add_patch(patches.Circle((x, y), size / 2, color=color, linewidth=0))
            case Kind.TRIANGLE_LIST:
                # As one path, the triangles show no seams.
                triangles = to_world((x, y, yaw), points).reshape(-1, 3, 2)
                path = Path.make_compound_path_from_polys(triangles)
                return axes.add_patch(patches.PathPatch(path, color=color, linewidth=0))
            case Kind.ARROW:
                return axes.plot(
                    [x, x + size * math.cos(yaw)], [y, y + size * math.sin(yaw)], color=color
                )[0]
            case Kind.LINE_LIST:
                return axes.add_collection(
                    LineCollection(list(points.reshape(-1, 2, 2)), colors=[color])
                )
            case Kind.TEXT:
                return axes.text(
                    x,
                    y,
                    marker.text,
                    color=color,
                    ha="center",
                    size=8,
                    parse_math=False,
                    clip_on=True,
                )
        style = "." if marker.type == Kind.POINTS else "-"
        return axes.plot(*points.T, style, color=color, markersize=2, zorder=0.5)[0]
