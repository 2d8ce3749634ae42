import warnings

import numpy as np

from ssqcqp_ros.plots.lettering import drawable
from ssqcqp_ros.plots.run_plot import plot_run
from ssqcqp_ros.simulation.trace import Trace

from support.fleets import fleet


def test_a_title_in_any_script_is_drawn_quietly(tmp_path, caplog):
    trace, title = Trace(["r0"], [0.0], [np.zeros((1, 6))]), "仓库 गोदाम 🚚 ⌖ $x\t\udcff"
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        plot_run(fleet(([0, 0, 0], [1, 0])), trace, title, tmp_path / "run.png")
    assert (tmp_path / "run.png").stat().st_size and not caplog.records


def test_a_letter_that_only_another_font_has_is_kept():
    """Matplotlib ships STIX, which has this one."""
    text, families = drawable("Küche ⌖ \udcff")
    assert text == "Küche ⌖ ?" and len(families) > 1
