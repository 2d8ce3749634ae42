import pytest

from support.commands import run, saved
from support.fleets import PI, SMOOTH, circle, fleet_data


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def recorded(tmp_path_factory):
    """A folder with `scenario.yaml`, and the `recording` of a run bounded by wall time.

    How much work it holds depends on the machine, so no test may count on any.
    """
    folder = tmp_path_factory.mktemp("recorded")
    data = fleet_data(
        ([0, 0, 0], [2, 0], {"scan": {"beams": 60}}),
        ([2, 0, PI], [0, 0]),
        world={"obstacles": [circle(1, 1.5, 0.3, velocity=[0, 0.1])]},
        simulation={"position_noise": 0.005, "duration": 4},
        iterations=None,
        budget=0.003,
    )
    run(
        "simulate", saved(folder / "scenario.yaml", data), "--out", folder, "--record", "--no-plots"
    )
    return folder


@pytest.fixture(scope="session")
def counted(tmp_path_factory):
    """The recording of a run with a fixed count of iterations, which is the same everywhere."""
    folder = tmp_path_factory.mktemp("counted")
    data = fleet_data(([0, 0, 0], [2, 1]), body=SMOOTH, simulation={"duration": 2})
    run("simulate", saved(folder / "s.yaml", data), "--out", folder, "--record", "--no-plots")
    return folder / "recording"
