"""Panels over time with a row for each vehicle. As lines, several would hide each other."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.image import AxesImage
from matplotlib.patches import Patch

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.plots.status_rows import COLORS, StatusRows

MOST_LINES = 2  # vehicles that are drawn as lines
_COLUMNS, _MOST_NAMED = 600, 10


def columns_of(start: float, end: float) -> Floats:
    """Return the times at which a panel is sampled."""
    return np.linspace(start, max(end, start + 1e-3), _COLUMNS)


def sampled(times: Sequence[float], values: Floats, columns: Floats) -> Floats:
    """Return values (times, rows), each held until the next, as (rows, columns)."""
    return values[np.maximum(np.searchsorted(times, columns, "right") - 1, 0)].T


def draw_values(
    axes: Axes, names: Sequence[str], columns: Floats, rows: Floats, label: str, colors: str = ""
) -> None:
    """There may be several rows for each vehicle."""
    most = float(np.fmax.reduce(np.abs(rows), axis=None, initial=1e-3))
    signed = bool((rows < -0.02 * most).any())
    image = _draw(axes, names, columns, rows)
    image.set(cmap=colors or ("RdBu" if signed else "Blues"), clim=(-most * signed, most))
    axes.figure.colorbar(image, ax=axes, label=label.replace(" (", "\n("), pad=0.01, aspect=8)


def draw_statuses(
    axes: Axes, names: Sequence[str], columns: Floats, statuses: StatusRows, start: float = 0.0
) -> None:
    """The columns count from `start`."""
    rows = statuses.at(names, start + columns)
    image = _draw(axes, names, columns, rows)
    image.set(cmap=ListedColormap(list(COLORS.values())), clim=(-0.5, len(COLORS) - 0.5))
    seen = [pair for place, pair in enumerate(COLORS.items()) if (rows == place).any()]
    axes.legend(
        handles=[Patch(color=color, label=status) for status, color in seen],
        ncols=len(COLORS),
        loc="lower left",
        bbox_to_anchor=(0, 1),
        frameon=False,
        fontsize="small",
        handlelength=0.8,
        handletextpad=0.3,
        columnspacing=0.8,
        borderaxespad=0,
    )


def _draw(axes: Axes, names: Sequence[str], columns: Floats, rows: Floats) -> AxesImage:
    extent = columns[0], columns[-1], len(names) - 0.5, -0.5
    image = axes.imshow(rows, aspect="auto", interpolation="nearest", extent=extent)
    named = range(0, len(names), -(-len(names) // _MOST_NAMED))
    axes.set_yticks(named, [names[row][:14] for row in named], fontsize="x-small")
    if len(names) <= 2 * _MOST_NAMED:
        axes.hlines(np.arange(1, len(names)) - 0.5, *extent[:2], color="white", linewidth=1.5)
    return image
