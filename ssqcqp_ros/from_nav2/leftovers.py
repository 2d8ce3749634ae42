"""What a Nav2 robot does that a scenario cannot say."""

from collections.abc import Iterator

from ssqcqp_ros.from_nav2.filters import FILTERS
from ssqcqp_ros.from_nav2.robot import Robot, layers_of

_CARRIED = "StaticLayer", "InflationLayer", "PluginContainerLayer", "ObstacleLayer", "VoxelLayer"
_NODES = {
    "behavior_server": "recovery behaviours",
    "recoveries_server": "recovery behaviours",
    "bt_navigator": "behaviour trees",
    "planner_server": "the global planner",
    "smoother_server": "path smoothing",
    "route_server": "route graphs",
    "docking_server": "docking",
    "waypoint_follower": "tasks at waypoints",
}


def other_notes(robot: Robot) -> Iterator[str]:
    for costmap in robot.costmaps:
        for kind, layer in layers_of(costmap):
            if kind not in (*_CARRIED, *FILTERS) and not layer.raw("observation_sources"):
                yield f"The costmap layer {kind} has no counterpart."
    if robot.node("collision_monitor").words("polygons"):
        yield (
            "The collision monitor's zones are not applied. To keep them, leave it running under a "
            "lifecycle manager, and remap the planner's cmd_vel to its input; see docs/nav2.md."
        )
    unused = dict.fromkeys(what for node, what in _NODES.items() if robot.node(node))
    listed = ", ".join(["controller tuning", "inflation (a cost, not a margin)", *unused])
    yield f"These settings have no counterpart: {listed}."
