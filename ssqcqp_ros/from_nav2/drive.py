"""Which drive a Nav2 robot has. Many differential robots' files have a `vy_max`, unused."""

from ssqcqp_ros.from_nav2.controllers import MODEL, SIDE_SPEED, Controller
from ssqcqp_ros.from_nav2.draft import Entry
from ssqcqp_ros.from_nav2.limits import sideways_bars
from ssqcqp_ros.from_nav2.robot import Robot

_UNKNOWN = (
    "The motion model {} of {} is not known. It is drafted as a differential drive, which turns "
    "on the spot. If the base is none, set `drive` to omni or ackermann."
)
_UNUSED = (
    "This robot seems omnidirectional, but is drafted as a differential drive, since {}. "
    "If its base can move sideways, add `drive: omni` and max_lateral_speed."
)


def drive_of(robot: Robot, controller: Controller) -> Entry | None:
    """Return the drive of a robot that is no car: an omni, if Nav2 slides it both ways."""
    if controller.model and not any(word in controller.model for word in ("diff", "omni")):
        place = controller.parameters.place(MODEL)
        robot.notes.insert(0, _UNKNOWN.format(controller.parameters.text(MODEL), place))
        return Entry("drive", "differential", f"CHECK: {place} is not known")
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
    if MODEL in keys and (model := controller.model):
        return own.place(MODEL) if "omni" in model else ""
    return own.place(SIDE_SPEED) if SIDE_SPEED in keys and own.number(SIDE_SPEED) else ""
