"""`ssqcqp init --from-nav2`. Whatever it prints must load, without a warning."""

from typing import NamedTuple

import pytest
import yaml

from ssqcqp_ros import load_scenario
from ssqcqp_ros.world.scenario import Scenario

from support.commands import run


class Drafted(NamedTuple):
    scenario: Scenario
    text: str
    notes: str

    @property
    def robot(self):
        return self.scenario.vehicles[0]

    @property
    def limits(self):
        keys = "max_speed", "min_speed", "max_yaw_rate", "max_accel", "max_yaw_accel"
        return tuple(getattr(self.robot, key) for key in keys)


@pytest.fixture
def file(tmp_path):
    def write(content):
        text = content if isinstance(content, str) else yaml.safe_dump(content, sort_keys=False)
        (path := tmp_path / "nav2.yaml").write_text(text)
        return path

    return write


@pytest.fixture
def draft(file, tmp_path):
    def convert(content, *options):
        done = run("init", "--from-nav2", file(content), *options)
        assert done.status == 0, done.err
        (path := tmp_path / "elsewhere" / "scenario.yaml").parent.mkdir(exist_ok=True)
        path.write_text(done.out)
        scenario = load_scenario(path)
        assert scenario.warnings == ()
        return Drafted(scenario, done.out, done.err)

    return convert
