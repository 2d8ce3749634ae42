"""A robot's limits: the tightest of its controller's and its velocity smoother's."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ssqcqp_ros.from_nav2.car import Car
from ssqcqp_ros.from_nav2.controllers import (
    ACCEL,
    FORWARD,
    LATERAL,
    REVERSE,
    SPIN_RULES,
    TURN,
    TURN_ACCEL,
    Controller,
    Rule,
)
from ssqcqp_ros.from_nav2.draft import Entry
from ssqcqp_ros.from_nav2.parameters import Parameters, is_placeholder
from ssqcqp_ros.from_nav2.robot import Robot, class_of
from ssqcqp_ros.world.sections.vehicle import Traits

# A larger value is a way of writing "no limit", or is not in metres and radians.
_CREDIBLE = {
    FORWARD: 100.0,
    REVERSE: 100.0,
    LATERAL: 100.0,
    TURN: 20.0,
    ACCEL: 1e4,
    TURN_ACCEL: 1e4,
}
# For each list of the smoother, the limits that its x and its theta bound, with Nav2's defaults.
_SMOOTHER = {
    "max_velocity": ((FORWARD, 0.5), (TURN, 2.5)),
    "min_velocity": ((REVERSE, -0.5), (TURN, -2.5)),
    "max_accel": ((ACCEL, 2.5), (TURN_ACCEL, 3.2)),
    "max_decel": ((ACCEL, -2.5), (TURN_ACCEL, -3.2)),
}
# And the limit that its y bounds, for which Nav2's default is always zero.
_SMOOTHER_Y = {
    "max_velocity": LATERAL,
    "min_velocity": LATERAL,
    "max_accel": ACCEL,
    "max_decel": ACCEL,
}
_BACK_UP_SPEED = 0.15  # of the stock behaviour tree, since Jazzy


class _Bound(NamedTuple):
    limit: str
    size: float
    origin: str


def sideways_bars(robot: Robot, controller: Controller) -> list[str]:
    """Return the parameters whose zeros keep an omni from moving to one side, or to both."""
    return list(dict.fromkeys(b.origin for b in _sideways(robot, controller) if not b.size))


def limits_of(robot: Robot, controller: Controller, slides: bool, car: Car | None) -> list[Entry]:
    smoother = robot.node("velocity_smoother")
    if not smoother:
        robot.notes.append(
            "The file has no velocity_smoother, but Nav2's launch file runs one, so its defaults "
            "apply. If yours ran none, raise the limits that name it."
        )
    bounds = [*_of_controller(controller), *_of_smoother(smoother)]
    bounds += _sideways(robot, controller) if slides else ()
    if car and car.forward_only:
        bounds.append(_Bound(REVERSE, 0.0, car.forward_only))
        robot.notes.append(f"It never reverses, as {car.forward_only}. Set min_speed if it may.")
    entries: dict[str, Entry] = {}
    for limit, most in _CREDIBLE.items():
        if limit == LATERAL and not slides:
            continue
        # Zero forbids reversing. Anywhere else it stands for a limit that is not in use.
        own = [b for b in bounds if b.limit == limit and (b.size or limit == REVERSE)]
        tightest = min(own, key=lambda bound: bound.size, default=None)
        if tightest and tightest.size <= most:
            size = -tightest.size if limit == REVERSE else tightest.size
            entries[limit] = Entry(limit, size, tightest.origin)
            continue
        if car and limit == TURN:
            fastest = max(entries[FORWARD].value, -entries[REVERSE].value) / car.radius
            entries[TURN] = Entry(TURN, min(round(fastest, 3), most), "top speed at full lock")
        if car and limit in (TURN, TURN_ACCEL):
            continue
        robot.notes.append(f"The file gives no usable {limit}. Set it to what the base can do.")
        if (usual := 0.0 if limit == REVERSE else getattr(Traits(), limit)) is not None:
            entries[limit] = Entry(limit, usual, "CHECK: not from the file")
    _add_deadband(smoother, entries, slides)
    if not entries[REVERSE].value:
        entries |= {entry.key: entry for entry in _back_up(robot, smoother, entries)}
    return list(entries.values())


def _back_up(robot: Robot, smoother: Parameters, entries: dict[str, Entry]) -> Iterator[Entry]:
    """Nav2's stock behaviour tree backs a trapped robot up, even if no controller reverses."""
    server = robot.node("behavior_server") or robot.node("recoveries_server")
    names = server.words("behavior_plugins") or server.words("recovery_plugins") or ["backup"]
    kinds = (class_of(server.under(name).text("plugin")) or name for name in names)
    allowed = min(b.size for b in _of_smoother(smoother) if b.limit == REVERSE)
    speed, band = min(_BACK_UP_SPEED, allowed), entries.get("deadband")
    if any(kind.lower() == "backup" for kind in kinds) and speed > (band.value[0] if band else 0):
        yield Entry("back_up_speed", speed, "as Nav2's BackUp, only where no way leads forward")


def _of_controller(controller: Controller) -> list[_Bound]:
    kind, own, shim = controller
    bounds = list(_by_rules(own, kind.rules))
    if shim:
        # The shim only turns on the spot, so it stands in where the primary has no limit.
        bounded = {bound.limit for bound in bounds if bound.size}
        bounds += [bound for bound in _by_rules(shim, SPIN_RULES) if bound.limit not in bounded]
    forward = [bound for bound in bounds if bound.limit == FORWARD and bound.size]
    if kind.reverse_flag and not own.flag(kind.reverse_flag, False):
        return [*bounds, _Bound(REVERSE, 0.0, f"{own.place(kind.reverse_flag)} is off")]
    if kind.turns_first and own.flag(kind.turns_first, True):
        overruled = f"{own.place(kind.turns_first)} switches {kind.reverse_flag} off"
        return [*bounds, _Bound(REVERSE, 0.0, overruled)]
    both_ways = [b for b in forward if kind.reverse_flag or b.origin.endswith("max_speed_xy")]
    all_ways = [b for b in forward if b.origin.endswith(("max_speed_xy", "max_vel_trans"))]
    return [
        *bounds,
        *(bound._replace(limit=REVERSE) for bound in both_ways),
        *(bound._replace(limit=LATERAL) for bound in all_ways),
    ]


def _sideways(robot: Robot, controller: Controller) -> Iterator[_Bound]:
    yield from _by_rules(controller.parameters, controller.kind.sideways)
    smoother = robot.node("velocity_smoother")
    for key, limit in _SMOOTHER_Y.items():
        yield from _bound(limit, smoother, key, smoother.twist(key)[1], 0.0)


def _by_rules(plugin: Parameters, rules: Iterable[Rule]) -> Iterator[_Bound]:
    for limit, keys, default, when in rules:
        if when is None or plugin.flag(*when):
            names = keys.split()
            key = next((key for key in names if plugin.raw(key) is not None), names[0])
            yield from _bound(limit, plugin, key, plugin.number(key), default)


def _of_smoother(smoother: Parameters) -> Iterator[_Bound]:
    for key, axes in _SMOOTHER.items():
        for (limit, default), value in zip(axes, smoother.twist(key)[::2], strict=True):
            yield from _bound(limit, smoother, key, value, default)


def _bound(
    limit: str, node: Parameters, key: str, value: float | None, default: float | None
) -> Iterator[_Bound]:
    origin = node.place(key)
    if value is None:
        unknown = "CHECK: " * is_placeholder(node.raw(key))
        value, origin = default, f"{unknown}Nav2's default for {origin}"
    if value is not None:
        # A least velocity above zero allows no reversing, or no sliding to the right.
        one_way = limit in (REVERSE, LATERAL) and "min" in key and value > 0
        yield _Bound(limit, 0.0 if one_way else math.fabs(value), origin)


def _add_deadband(smoother: Parameters, entries: dict[str, Entry], slides: bool) -> None:
    origin = smoother.place("deadband_velocity")
    speed, side, turn = (abs(band or 0.0) for band in smoother.twist("deadband_velocity"))
    # An omni has one band for both of its speeds.
    speed = max(speed, side) if slides else speed
    slowest = min(entries[key].value for key in (FORWARD, LATERAL) if key in entries)
    if speed >= slowest or turn >= entries[TURN].value:
        smoother.notes.append(f"{origin} is left out, since it is not below the speed limits.")
    elif speed or turn:
        entries["deadband"] = Entry("deadband", [speed, turn], origin)
        if 0 < -entries[REVERSE].value < speed:
            entries[REVERSE] = Entry(REVERSE, 0.0, "Nav2's fastest reverse is inside the deadband")
