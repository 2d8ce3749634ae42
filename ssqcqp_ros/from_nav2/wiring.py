"""A robot's names, frames and topics."""

import re
from collections.abc import Iterator

from ssqcqp_ros.from_nav2.draft import Entry
from ssqcqp_ros.from_nav2.robot import Robot, layers_of
from ssqcqp_ros.world.parsing.names import joined, plain_frame

# In the order in which a command passes them, from the base back.
_COMMANDERS = "collision_monitor", "velocity_smoother", "controller_server", "behavior_server"
# Parameters that came with Kilted or later, when commands became stamped by default.
_SINCE_KILTED = {
    "bt_navigator": "error_code_name_prefixes",
    "controller_server": "path_handler_plugins",
}


def relative(topic: str, namespace: str) -> str:
    """Return a topic's name within a namespace. With none, a deeper name may still hold one."""
    if namespace:
        return topic.removeprefix(f"/{namespace}/")
    return topic if topic.count("/") > 1 else topic.removeprefix("/")


def wiring_of(robot: Robot) -> Iterator[Entry]:
    """Yield the keys of a vehicle that say who it is and how it is located."""
    yield Entry("name", re.sub(r"[/_]+", "_", robot.namespace) or "robot")
    yield Entry("namespace", robot.namespace, "the namespace that Nav2 is launched in, if any")
    readers = map(robot.node, ("controller_server", "bt_navigator", "velocity_smoother"))
    odometry = next(filter(None, (node.name("odom_topic") for node in readers)), "odom")
    if relative(odometry, robot.namespace) != "odom":
        nodes = *robot.costmaps, robot.node("bt_navigator")
        frame = next(filter(None, (node.name("robot_base_frame") for node in nodes)), "base_link")
        yield Entry("base_frame", plain_frame(frame), f"followed in tf, in place of {odometry}")
    if _is_localised(robot):
        yield Entry("localiser", True, "hold until the robot has been placed in the world frame")
    commands = robot.node("collision_monitor").name("cmd_vel_out_topic", "cmd_vel")
    _note_remap(robot, joined(robot.namespace, "cmd_vel"), commands, "Commands went to")


def sharing_of(robot: Robot) -> Iterator[Entry]:
    """Yield the keys with which the planner shares the base with other nodes, as Nav2 does."""
    yield Entry("when_done", "release", "falls silent, so that teleoperation or docking can drive")
    if robot.node("collision_monitor").words("polygons"):
        yield Entry("learn_gains", False, "the collision monitor scales commands")


def frame_of(robot: Robot) -> Entry:
    nodes = robot.node("global_costmap"), robot.node("bt_navigator")
    for node in nodes:
        if frame := plain_frame(node.name("global_frame")):
            return Entry("frame", frame, node.place("global_frame"))
    return Entry("frame", "map", "Nav2's default")


def stamped_of(robot: Robot) -> Entry:
    key = "enable_stamped_cmd_vel"
    for node in map(robot.node, _COMMANDERS):
        if node.text(key):
            return Entry("stamped", node.flag(key, False), node.place(key))
    robot.notes.append(
        f"{key} is not set. Nav2's default is false up to Jazzy, and true from Kilted on. "
        "Set `stamped` by `ros2 topic type /cmd_vel`, or the base will hear nothing."
    )
    recent = any(robot.node(name).raw(sign) for name, sign in _SINCE_KILTED.items())
    return Entry("stamped", recent, f"CHECK: as {'from Kilted on' if recent else 'up to Jazzy'}")


def map_topic_of(robot: Robot) -> Iterator[Entry]:
    """Take the map from its topic, if the global costmap does."""
    costmap = robot.node("global_costmap")
    static = [layer for kind, layer in layers_of(costmap) if kind == "StaticLayer"]
    if static:
        topic = static[0].name("map_topic") or costmap.name("map_topic", "map")
        _note_remap(robot, "map", topic, "The map came from")
        yield Entry("world_from", "topics", "wait for the map topic, as Nav2's static layer does")
    else:
        robot.notes.append("The global costmap has no static layer, so no map is waited for.")
    if file := robot.node("map_server").raw("yaml_filename"):
        robot.notes.append(
            f"map_server's yaml_filename is not read, as launch files replace it: {file}. "
            "To plan or simulate on a map without map_server, give it with --map."
        )


def _is_localised(robot: Robot) -> bool:
    """Whether the global frame is not that of the odometry."""
    frame, amcl = str(frame_of(robot).value), robot.node("amcl")
    if "odom" in frame.rpartition("/")[2]:
        return False
    local = robot.node("local_costmap").name("global_frame")
    odometry = amcl.name("odom_frame_id", "odom") if amcl else local
    # Some run the local costmap in the map's frame, which does not make that the odometry's.
    return frame.endswith("map") or frame != plain_frame(odometry)


def _note_remap(robot: Robot, ours: str, topic: str, what: str) -> None:
    theirs = joined(robot.namespace, topic)
    if theirs.lstrip("/") != ours:
        remap = f"{ours}:={theirs}"
        robot.notes.append(
            f"{what} {theirs}. Run the planner with `-r {remap}`, or launch it with remaps:={remap}"
        )
