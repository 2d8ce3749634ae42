import numpy as np
import pytest
from matplotlib.figure import Figure

from ssqcqp_ros.plots.run_plot import plot_run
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
