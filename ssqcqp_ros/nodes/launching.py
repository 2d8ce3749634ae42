"""What the launch files work out from their arguments. It needs no part of ROS."""

import tempfile
from pathlib import Path

import yaml

from ssqcqp_ros.errors import InputError
from ssqcqp_ros.world.scenario import Scenario

_MOST_TOOLS = 6  # vehicles; RViz's toolbar holds no more


def remappings(text: str) -> list[tuple[str, str]]:
    """Return the pairs of `FROM:=TO`, which spaces or commas separate."""
    pairs = [word.partition(":=")[::2] for word in text.replace(",", " ").split()]
    if not all(map(all, pairs)):
        raise InputError(f"remaps: {text!r} is no list of FROM:=TO; write remaps:='map:=/a/map'")
    return [(old, new) for old, new in pairs]


def rviz_config(template: Path, scenario: Scenario, vehicle: str = "") -> Path:
    """Write RViz's settings, with pose and goal tools for one vehicle or the first few."""
    config = yaml.safe_load(template.read_text())
    manager, tools = config["Visualization Manager"], [{"Class": "rviz_default_plugins/MoveCamera"}]
    bodies = [body for body in scenario.vehicles if vehicle in ("", body.name)][:_MOST_TOOLS]
    manager["Tools"] = tools + [
        {"Class": f"rviz_default_plugins/{tool}", "Topic": {"Value": body.topic(topic)}}
        for body in bodies
        for tool, topic in (("SetInitialPose", "initialpose"), ("SetGoal", "goal_pose"))
    ]
    manager["Global Options"]["Fixed Frame"] = scenario.planner.frame
    with tempfile.NamedTemporaryFile("w", prefix="fleet_", suffix=".rviz", delete=False) as file:
        yaml.safe_dump(config, file)
    return Path(file.name)
