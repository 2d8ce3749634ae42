"""What the launch files and the program work out before a node starts."""

from pathlib import Path

import pytest
import yaml

from ssqcqp_ros import InputError
from ssqcqp_ros.nodes.launching import remappings, rviz_config

from support.commands import refusal
from support.fleets import fleet

TEMPLATE = Path(__file__).parents[2] / "config" / "fleet.rviz"


def test_remaps_are_separated_by_spaces_or_commas_and_a_bad_one_is_named():
    assert remappings(" map:=/a/map, cmd_vel:=out ") == [("map", "/a/map"), ("cmd_vel", "out")]
    assert remappings("") == []
    with pytest.raises(InputError, match="FROM:=TO"):
        remappings("map=/a/map")


@pytest.mark.parametrize(("vehicle", "prefixes"), [("", ["", "r1/"]), ("r1", ["r1/"])])
def test_rviz_gets_a_pose_tool_and_a_goal_tool_for_each_vehicle(vehicle, prefixes):
    scenario = fleet((None, None, {"namespace": ""}), (None, None), frame="site")
    path = rviz_config(TEMPLATE, scenario, vehicle)
    manager = yaml.safe_load(path.read_text())["Visualization Manager"]
    path.unlink()
    topics = [tool["Topic"]["Value"] for tool in manager["Tools"][1:]]
    assert topics == [one + name for one in prefixes for name in ("initialpose", "goal_pose")]
    assert manager["Global Options"]["Fixed Frame"] == "site"


def test_an_old_distribution_gets_one_message_that_names_those_that_work(monkeypatch):
    monkeypatch.setenv("ROS_DISTRO", "humble")
    assert "Jazzy, Kilted" in refusal("planner")
