import numpy as np
import pytest
from matplotlib.figure import Figure

from ssqcqp_ros.history.changes import Activity, Change
from ssqcqp_ros.plots.run_plot import plot_run
from ssqcqp_ros.plots.status_rows import COLORS, StatusRows
from ssqcqp_ros.simulation.trace import Trace

from support.fleets import fleet


@pytest.mark.parametrize("slides", [False, True])
def test_each_field_of_the_twist_has_its_panel(tmp_path, monkeypatch, slides):
    figures = []
    monkeypatch.setattr(Figure, "savefig", lambda figure, *_, **__: figures.append(figure))
    trace = Trace(["r0"], [0.0], [np.array([[0, 0, 0, 1, 2, 3]])], slides)
    plot_run(fleet(([0, 0, 0], [1, 0])), trace, "run", tmp_path / "run.png")
    drawn = {axes.get_ylabel(): axes.lines[0].get_ydata()[0] for axes in figures[0].axes[1:]}
    lateral = {"lateral (m/s)": 3} if slides else {}
    assert drawn == {"speed (m/s)": 1, "turn rate (rad/s)": 2} | lateral


def test_each_of_several_vehicles_has_a_row_of_its_own(tmp_path, monkeypatch):
    figures, statuses = [], StatusRows()
    monkeypatch.setattr(Figure, "savefig", lambda figure, *_, **__: figures.append(figure))
    scenario = fleet(*(([0, y, 0], [1, y]) for y in range(8)))
    states = [np.outer(range(8), [0, 1, 0, speed, 0, 0]) for speed in (0.1, 0.0, 0.0)]
    statuses.add(Change(0, name, Activity("driving")) for name in scenario.names)
    statuses.add([Change(200, "r3", Activity("blocked"))])
    plot_run(scenario, Trace(scenario.names, [0, 200, 400], states), "", tmp_path, statuses)
    said, speeds, _ = (axes.images[0].get_array() for axes in figures[0].axes[1:4])
    assert speeds[:, 0].tolist() == pytest.approx(np.arange(8) / 10) and not speeds[:, -1].any()
    blocked = said == list(COLORS).index("blocked")
    assert blocked.mean(axis=1).tolist() == [0, 0, 0, 0.5, 0, 0, 0, 0]
