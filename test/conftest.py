import os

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


@pytest.fixture(scope="session", autouse=True)
def _compiled():
    warm_up()
