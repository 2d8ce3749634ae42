"""Whether a Nav2 robot is a car, and how tightly and which ways it may drive."""

import re
from typing import NamedTuple

from ssqcqp_ros.from_nav2.controllers import MODEL, Controller
from ssqcqp_ros.from_nav2.draft import Entry
from ssqcqp_ros.from_nav2.parameters import Parameters
from ssqcqp_ros.from_nav2.robot import Robot, class_of

_RADIUS = "min_turning_radius"
_MPPI_RADIUS, _SMAC_RADIUS = 0.2, 0.4  # Nav2's defaults
# The lattices that Nav2 ships are filed by their radius and their drive.
_LATTICE = re.compile(r"(\d+(?:\.\d+)?)m_turning_radius/ackermann")
_AXLE = (
    "A car's base frame must be the middle of its rear axle. Nav2 has no steering rate: "
    "if the steering is slow, add wheelbase and max_steer_rate."
)
_ANGLE = (
    "DO NOT DRIVE until the base takes a turn rate in angular.z, as it will get here. "
    "By {}, it now takes a steering angle."
)


class Car(NamedTuple):
    entries: list[Entry]
    radius: float
    forward_only: str  # the parameter by which Nav2 never plans a reverse, if there is one


def car_of(robot: Robot, controller: Controller) -> Car | None:
    """Return a car if the motion model is one, or if nothing ever turns it on the spot."""
    own, planners = controller.parameters, robot.node("planner_server")
    planner = planners.under((planners.words("planner_plugins") or ["GridBased"])[0])
    radius = _radius(controller, planner)
    if "ackermann" in controller.model:
        origin = own.place(MODEL)
        radius = radius or Entry(_RADIUS, _MPPI_RADIUS, "CHECK: only Nav2's default")
    elif _spins(controller):
        return None
    elif radius:
        origin = "CHECK: Nav2 has a turning radius for it, and never turns it on the spot"
    else:
        robot.notes.append(
            "Nav2 never turns this robot on the spot, but this file does. "
            "If it is a car, add `drive: ackermann` and min_turning_radius."
        )
        return None
    entries = [Entry("drive", "ackermann", origin), radius]
    if (wheelbase := own.number("wheelbase") or 0.0) > 0:
        entries.append(Entry("wheelbase", wheelbase, own.place("wheelbase")))
    robot.notes.insert(0, _AXLE)
    if own.flag(key := "cmd_angle_instead_rotvel", False):
        robot.notes.insert(0, _ANGLE.format(own.place(key)))
    return Car(entries, radius.value, _forward_only(planner))


def _spins(controller: Controller) -> bool:
    own, flag = controller.parameters, controller.kind.spin_flag
    if controller.shim or controller.model:
        return True
    return own.flag(flag, True) if flag else not (own.number(_RADIUS) or 0.0) > 0


def _radius(controller: Controller, planner: Parameters) -> Entry | None:
    """Of the controller's radius and the planner's, the wider is the one that both allow."""
    own = controller.parameters
    places = [(own, _RADIUS), (planner, "minimum_turning_radius")]
    if "ackermann" in controller.model:
        # Where the model is a plugin, its radius is in a section of its name.
        sections = "AckermannConstraints", own.text(MODEL)
        places += [(own.under(section), "min_turning_r") for section in sections]
    stated = [(node.number(key) or 0.0, node.place(key)) for node, key in places]
    if match := _LATTICE.search(str(planner.raw("lattice_filepath"))):
        stated.append((float(match[1]), planner.place("lattice_filepath")))
    if (widest := max(stated))[0] > 0:
        return Entry(_RADIUS, *widest)
    if class_of(planner.text("plugin")) == "SmacPlannerHybrid":
        return Entry(_RADIUS, _SMAC_RADIUS, "CHECK: only Nav2's default")
    return None


def _forward_only(planner: Parameters) -> str:
    plugin = class_of(planner.text("plugin"))
    if plugin == "SmacPlannerLattice" and not planner.flag(key := "allow_reverse_expansion", False):
        return f"{planner.place(key)} is off"
    key = "motion_model_for_search"
    # `text` would take REEDS_SHEPP for a placeholder.
    if plugin == "SmacPlannerHybrid" and str(planner.raw(key) or "DUBIN").upper() == "DUBIN":
        return f"{planner.place(key)} is DUBIN"
    return ""
