"""The planner's tolerances, period and margin."""

from collections.abc import Iterator

from ssqcqp_ros.from_nav2.controllers import Controller
from ssqcqp_ros.from_nav2.draft import Entry
from ssqcqp_ros.from_nav2.robot import Robot, class_of

_NAV2_TOLERANCE, _NAV2_FREQUENCY = 0.25, 20.0
_ANY_HEADING = 3.15
# A shorter period shortens the horizon and the solver's time; a longer one is slow to react.
_SHORTEST_PERIOD, _LONGEST_PERIOD = 0.1, 0.2
_LEAST_MARGIN, _MOST_MARGIN = 0.05, 0.2
_TIMING_DOUBT = 0.1  # seconds of travel that the margin covers


def tolerances_of(robot: Robot, controller: Controller) -> Iterator[Entry]:
    server = robot.node("controller_server")
    first, *others = (
        server.words("goal_checker_plugins")
        or server.words("goal_checker_plugin")
        or ["goal_checker"]
    )
    if others:
        robot.notes.append(f"Only the goal checker {first} is read, not {', '.join(others)}.")
    checker = server.under(first)
    plugin = class_of(checker.text("plugin"))
    # Before goal checkers were the server's, the tolerances were the controller's.
    places = [checker] if plugin else [checker, controller.parameters]
    for ours, key in (
        ("goal_tolerance", "xy_goal_tolerance"),
        ("yaw_tolerance", "yaw_goal_tolerance"),
    ):
        stated = [(value, each.place(key)) for each in places if (value := each.number(key))]
        value, origin = stated[0] if stated else (_NAV2_TOLERANCE, f"Nav2's default for {key}")
        if ours == "yaw_tolerance" and (plugin == "PositionGoalChecker" or value > _ANY_HEADING):
            value, origin = _ANY_HEADING, "any heading, as in Nav2"
        yield Entry(ours, value, origin)
    if plugin not in ("", "SimpleGoalChecker", "StoppedGoalChecker", "PositionGoalChecker"):
        robot.notes.append(f"The goal checker {plugin} is not known. Check both tolerances.")


def period_of(robot: Robot) -> Entry:
    frequency = robot.node("controller_server").number("controller_frequency") or _NAV2_FREQUENCY
    period = round(min(max(1 / frequency, _SHORTEST_PERIOD), _LONGEST_PERIOD), 3)
    return Entry("period", period, f"seconds between commands; Nav2 ran at {frequency:g} Hz")


def margin_for(speed: float) -> Entry:
    margin = round(min(max(speed * _TIMING_DOUBT, _LEAST_MARGIN), _MOST_MARGIN), 2)
    return Entry("margin", margin, "the gap kept round the body; raise it for poor localisation")
