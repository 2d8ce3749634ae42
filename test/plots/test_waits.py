import numpy as np
import pytest
from matplotlib.collections import QuadMesh
from matplotlib.figure import Figure

from ssqcqp_ros.plots.run_plot import plot_run
from ssqcqp_ros.plots.waits import plot_waits, waiting_seconds
from ssqcqp_ros.simulation.trace import Trace

from support.fleets import fleet


def along(*xs, vehicles=1, omega=0.0):
    """One place for each second."""
    states = [np.array([[x, y, 0, 0, omega, 0] for y in range(vehicles)], float) for x in xs]
    return Trace([f"r{y}" for y in range(vehicles)], list(map(float, range(len(xs)))), states)


@pytest.fixture
def figures(monkeypatch):
    saved = []
    monkeypatch.setattr(Figure, "savefig", lambda figure, *_, **__: saved.append(figure))
    return saved


def test_standing_counts_but_for_a_dwell_and_the_last_goal():
    scenario = fleet(([0, 0, 0], None, {"goals": [[2, 0], [4, 0]], "dwell": 2}))
    # It waits at 1, at the last goal before its turn, and at the first after its dwell.
    trace = along(0, 1, 1, 4, 4, 2, 2, 2, 2, 3, 4, 4, 4)
    assert np.flatnonzero(waiting_seconds(scenario, trace)).tolist() == [1, 3, 7]


def test_neither_turning_nor_having_no_goal_is_waiting():
    assert not waiting_seconds(fleet(([0, 0, 0], [3, 0])), along(0, 0, 0, omega=1)).any()
    assert not waiting_seconds(fleet(([0, 0, 0], None)), along(0, 1, 1)).any()


def test_the_heat_lies_where_they_stood(figures, tmp_path):
    plot_waits(fleet(([0, 0, 0], [4, 0])), along(0, 2, 2, 2, 2, 4, 4), tmp_path / "waits.png")
    (mesh,) = figures[0].axes[0].findobj(QuadMesh)
    ((row, column),) = np.argwhere(mesh.get_array().filled(0))
    corners = mesh.get_coordinates()[row : row + 2, column : column + 2]
    assert mesh.get_array().sum() == 3 and corners.mean(axis=(0, 1)).tolist() == [2, 0]


def test_the_plot_of_a_large_fleet_has_no_outlines_and_a_row_for_each(figures, tmp_path):
    trips = [([0, y, 0], None, {"goals": [[x, y] for x in range(9)]}) for y in range(40)]
    plot_run(fleet(*trips), along(0, 1, vehicles=40), "run", tmp_path / "run.png")
    floor, *panels = figures[0].axes
    assert not floor.patches[40:] and [len(one.images[0].get_array()) for one in panels[:2]] == [
        40,
        40,
    ]
