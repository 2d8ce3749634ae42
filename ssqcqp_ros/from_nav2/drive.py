"""Which drive a Nav2 robot has. Many differential robots' files have a `vy_max`, unused."""

from ssqcqp_ros.from_nav2.controllers import MODEL, SIDE_SPEED, Controller
from ssqcqp_ros.from_nav2.draft import Entry
from ssqcqp_ros.from_nav2.limits import sideways_bars
from ssqcqp_ros.from_nav2.robot import Robot

_CAR = (
    "DO NOT DRIVE a car-like (Ackermann) robot with this file, and this seems to be one. "
    "It cannot be driven as a differential drive: the planner turns on the spot."
)
_UNUSED = (
    "This robot seems omnidirectional, but is drafted as a differential drive, since {}. "
    "If its base can move sideways, add `drive: omni` and max_lateral_speed."
)


def drive_of(robot: Robot, controller: Controller) -> Entry | None:
    """Return the key of an omni, if Nav2 drives this robot sideways in both directions."""
    if _is_car(robot, controller):
        robot.notes.insert(0, _CAR)
        return None
    amcl, origin = robot.node("amcl"), _omni_origin(controller)
    localised_as = amcl.text("robot_model_type").lower()
    if not origin:
        if "omni" in localised_as:
            robot.notes.insert(0, _UNUSED.format("its controller never moves it sideways"))
        return None
    if bars := sideways_bars(robot, controller):
        robot.notes.insert(0, _UNUSED.format(f"sideways motion is barred by {', '.join(bars)}"))
        return None
    if "differential" in localised_as:
        origin = f"CHECK: {origin}, but {amcl.place('robot_model_type')} is differential"
    return Entry("drive", "omni", origin)


def _omni_origin(controller: Controller) -> str:
    """Return the parameter by which the controller moves sideways, if there is one."""
    own, keys = controller.parameters, controller.kind.omni_keys
    if MODEL in keys and (model := _model(controller)):
        return own.place(MODEL) if "omni" in model else ""
    return own.place(SIDE_SPEED) if SIDE_SPEED in keys and own.number(SIDE_SPEED) else ""


def _is_car(robot: Robot, controller: Controller) -> bool:
    own, planners = controller.parameters, robot.node("planner_server")
    planner = planners.under((planners.words("planner_plugins") or ["GridBased"])[0])
    radius = own.number("min_turning_radius")
    curves = radius or planner.number("minimum_turning_radius")
    spins = own.flag(flag, True) if (flag := controller.kind.spin_flag) else not radius
    return "ackermann" in _model(controller) or bool(curves and not spins)


def _model(controller: Controller) -> str:
    """Return the motion model's class where it is a plugin, and else its name."""
    own = controller.parameters
    name = own.text(MODEL)
    return (own.under(name).text("plugin") or name).lower()
