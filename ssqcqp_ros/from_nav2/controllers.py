"""What each of Nav2's controllers calls its limits, and the defaults in its source."""

from typing import NamedTuple

from ssqcqp_ros.from_nav2.parameters import Parameters
from ssqcqp_ros.from_nav2.robot import Robot, class_of

FORWARD, REVERSE, TURN = "max_speed", "min_speed", "max_yaw_rate"
ACCEL, TURN_ACCEL = "max_accel", "max_yaw_accel"
LATERAL = "max_lateral_speed"


class Rule(NamedTuple):
    """A parameter whose magnitude bounds one of a vehicle's limits."""

    limit: str
    keys: str  # its names in different releases; the first that is stated counts
    default: float | None = None
    when: tuple[str, bool] | None = None  # a flag that switches it on, and that flag's default


class ControllerKind(NamedTuple):
    rules: tuple[Rule, ...]
    reverse_flag: str = ""  # off by default; on, it backs as fast as it drives
    spin_flag: str = ""  # on by default; with none, it spins unless it has a turning radius
    sideways: tuple[Rule, ...] = ()  # further rules, which hold only for an omni
    omni_keys: tuple[str, ...] = ()  # those of MODEL and SIDE_SPEED that can make it one
    turns_first: str = ""  # on by default; on, it overrules the `reverse_flag`


class Controller(NamedTuple):
    """The plugin that follows paths."""

    kind: ControllerKind
    parameters: Parameters
    shim: Parameters | None  # a rotation shim round it

    @property
    def model(self) -> str:
        """The motion model in lower case: its class where it is a plugin, and else its name."""
        name = self.parameters.text(MODEL)
        return (self.parameters.under(name).text("plugin") or name).lower()


MODEL, SIDE_SPEED = "motion_model", "max_vel_y"
_SPINS, _WINDOW = ("use_rotate_to_heading", True), ("use_dynamic_window", False)
SPIN_RULES = (
    Rule(TURN, "rotate_to_heading_angular_vel", 1.8, _SPINS),
    Rule(TURN_ACCEL, "max_angular_accel", 3.2, _SPINS),
)
_KINDS = {
    "MPPIController": ControllerKind((
        Rule(FORWARD, "vx_max", 0.5), Rule(REVERSE, "vx_min", -0.35), Rule(TURN, "wz_max", 1.9),
        Rule(ACCEL, "ax_max", 3.0), Rule(ACCEL, "ax_min", 3.0), Rule(TURN_ACCEL, "az_max", 3.5),
    ), omni_keys=(MODEL,), sideways=(
        Rule(LATERAL, "vy_max", 0.5), Rule(ACCEL, "ay_max", 3.0), Rule(ACCEL, "ay_min", 3.0),
    )),
    # Its defaults are all zero.
    "DWBLocalPlanner": ControllerKind((
        Rule(FORWARD, "max_vel_x"), Rule(FORWARD, "max_speed_xy"), Rule(TURN, "max_vel_theta"),
        Rule(REVERSE, "min_vel_x", 0.0), Rule(ACCEL, "acc_lim_x"), Rule(ACCEL, "decel_lim_x"),
        Rule(TURN_ACCEL, "acc_lim_theta"), Rule(TURN_ACCEL, "decel_lim_theta"),
    ), omni_keys=(SIDE_SPEED,), sideways=(
        Rule(LATERAL, "max_vel_y", 0.0), Rule(LATERAL, "min_vel_y", 0.0),
        Rule(ACCEL, "acc_lim_y", 0.0), Rule(ACCEL, "decel_lim_y"),
    )),
    "RegulatedPurePursuitController": ControllerKind((
        Rule(FORWARD, "desired_linear_vel max_linear_vel", 0.5), *SPIN_RULES,
        Rule(ACCEL, "max_linear_accel"), Rule(ACCEL, "max_linear_decel"),
        Rule(ACCEL, "max_linear_accel", 2.5, _WINDOW),
        Rule(ACCEL, "max_linear_decel", 2.5, _WINDOW),
        Rule(REVERSE, "min_linear_vel", -0.5, _WINDOW), Rule(TURN, "max_angular_vel", 2.5, _WINDOW),
        Rule(TURN, "min_angular_vel", 2.5, _WINDOW),
        Rule(TURN_ACCEL, "max_angular_accel", 3.2, _WINDOW),
        Rule(TURN_ACCEL, "max_angular_decel", 3.2, _WINDOW),
    ), "allow_reversing", _SPINS[0]),
    "VectorPursuitController": ControllerKind((
        Rule(FORWARD, "desired_linear_vel", 0.5), Rule(ACCEL, "max_linear_accel", 2.0), *SPIN_RULES,
    ), "allow_reversing", _SPINS[0]),
    "GracefulController": ControllerKind((
        Rule(FORWARD, "v_linear_max", 0.5), Rule(TURN, "v_angular_max", 1.0),
    ), "allow_backward", turns_first="initial_rotation"),
    "TebLocalPlannerROS": ControllerKind((
        Rule(FORWARD, "max_vel_x", 0.4), Rule(REVERSE, "max_vel_x_backwards", 0.2),
        Rule(TURN, "max_vel_theta", 0.3),
        Rule(ACCEL, "acc_lim_x", 0.5), Rule(TURN_ACCEL, "acc_lim_theta", 0.5),
    ), omni_keys=(SIDE_SPEED,), sideways=(
        Rule(LATERAL, "max_vel_y", 0.0), Rule(ACCEL, "acc_lim_y", 0.5),
    )),
}  # fmt: skip
# Other controllers tend to borrow these names, but their defaults are unknown.
_OTHER = ControllerKind(
    (
        *(Rule(rule.limit, rule.keys) for kind in _KINDS.values() for rule in kind.rules),
        Rule(FORWARD, "max_trans_vel max_vel_trans"),
        Rule(TURN, "max_rot_vel"),
    ),
    sideways=tuple(Rule(rule.limit, rule.keys) for k in _KINDS.values() for rule in k.sideways),
    omni_keys=(MODEL, SIDE_SPEED),
)


def controller_of(robot: Robot) -> Controller:
    """Return the first of the controller server's plugins."""
    server = robot.node("controller_server")
    first, *others = server.words("controller_plugins") or ["FollowPath"]
    if others:
        robot.notes.append(f"Only the controller {first} is read, not {', '.join(others)}.")
    own, shim = server.under(first), None
    plugin = class_of(own.text("plugin"))
    if plugin == "RotationShimController":
        shim, nested = own, own.under("primary_controller")
        # Releases after Kilted keep the primary's parameters in a section of their own.
        own = nested if nested.raw("plugin") else own
        plugin = class_of(nested.text("plugin") or shim.text("primary_controller"))
    elif not plugin and server:
        # Before Foxy, DWB's parameters were the server's own.
        own = server if server.raw("max_vel_x") else own
        plugin = "DWBLocalPlanner" if own.raw("max_vel_x") else ""
    if plugin and plugin not in _KINDS:
        robot.notes.append(
            f"The controller {plugin} is not known. Its limits are read by their usual names."
        )
    return Controller(_KINDS.get(plugin, _OTHER), own, shim)
