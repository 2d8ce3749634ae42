import os
from collections import defaultdict

import pytest
from hypothesis import HealthCheck, settings

from ssqcqp_ros.simulation.warm_up import warm_up

os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
for display in ("DISPLAY", "WAYLAND_DISPLAY"):
    os.environ.pop(display, None)

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--sweeps", action="store_true", help="run every case of each sweep")


def pytest_collection_modifyitems(config, items):
    """Without `--sweeps`, a test that is marked `sweep` runs its first case and its last."""
    sweeps = defaultdict(list)
    for item in items:
        if item.get_closest_marker("sweep") and not config.getoption("--sweeps"):
            sweeps[item.path, item.originalname].append(item)
    between = {item for cases in sweeps.values() for item in cases[1:-1]}
    config.hook.pytest_deselected(items=list(between))
    items[:] = [item for item in items if item not in between]


@pytest.fixture(scope="session", autouse=True)
def _compiled():
    warm_up()
