"""Ranges for positions and headings."""

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.mpc.constraints.linear import LinearRows
from ssqcqp_ros.mpc.track import POSITION, YAW, track_columns


def position_bounds(lower: Floats, upper: Floats, steps: int) -> LinearRows:
    """Keep each vehicle's centre in a box. The corners are (vehicles, 2), and may be infinite."""
    columns = track_columns(len(lower), steps)[:, 1:, POSITION]
    return LinearRows.between(columns, lower[:, None], upper[:, None], curved=True, per_metre=1.0)


def final_heading(headings: Floats, tolerance: float, steps: int) -> LinearRows:
    """End each vehicle near a heading: under a drift, the one in which it can hold station."""
    columns = track_columns(len(headings), steps)[:, -1, YAW]
    return LinearRows.between(columns, headings - tolerance, headings + tolerance, per_metre=1.0)
