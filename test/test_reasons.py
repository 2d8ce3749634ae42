"""The codes of reasons, and how they tell "never" from "not now"."""

import re
from pathlib import Path

import pytest

from ssqcqp_ros.knowledge.observations import Obstacles, Removal, Sighting
from ssqcqp_ros.reasons import Cause
from ssqcqp_ros.simulation.closed_loop import ClosedLoop
from ssqcqp_ros.simulation.onboard_loop import OnboardLoop
from ssqcqp_ros.world.geometry.shapes import Circle

from support.fleets import CART, PI, box, circle, fleet, step_until

ACROSS = [0, 0, 0], [4, 0]
BOUNDS = {"x": [-1, 5], "y": [-1.5, 1.5]}
WALL = [box(2, side * 1.5, 0.2, 2) for side in (-1, 1)]  # with a door of one metre
IN_THE_DOOR = circle(2, 0, 0.3)
NO_ROUTE = "there is no route to its goal that keeps the margin"


def room(*more, trips=(ACROSS,), **keys):
    return fleet(*trips, world={"obstacles": [*WALL, *more], "bounds": BOUNDS}, **keys)


def told(loop, seconds):
    """Return the first vehicle's commands up to a time."""
    return [commands[0] for commands in step_until(loop, seconds)]


def marker(x, y):
    return Obstacles((Sighting(("boxes", 1), Circle((x, y), 0.3)),))


def test_the_docs_list_every_code_and_no_other():
    page = (Path(__file__).parents[1] / "docs" / "reasons.md").read_text()
    listed = re.findall(r"^\| `([a-z_]+)` \|", page.partition("## Codes")[2], re.MULTILINE)
    assert sorted(listed) == sorted({cause.code for cause in Cause})


def test_a_subject_is_never_read_as_a_format():
    assert str(Cause.NO_ODOMETRY("{0}/odom")) == "waiting for odometry on {0}/odom"
    assert str(Cause.NO_WAY_PAST(("a", "b"))) == "it finds no way past a, b"


@pytest.mark.parametrize("loop_type", [ClosedLoop, OnboardLoop])
@pytest.mark.parametrize("body", [{}, CART], ids=["disc", "cart"])
def test_a_door_that_the_map_closes_is_no_route(loop_type, body):
    command = told(loop_type(room(IN_THE_DOOR, body=body)), 2)[-1]
    assert (command.status, command.code, command.reason) == ("blocked", "no_route", NO_ROUTE)


@pytest.mark.sweep
@pytest.mark.parametrize("loop_type", [ClosedLoop, OnboardLoop])
@pytest.mark.parametrize("place", [(2, 0), (4, 0)], ids=["in the door", "on the goal"])
def test_a_marker_only_obstructs_and_the_vehicle_goes_on_once_that_has_gone(loop_type, place):
    loop = loop_type(room())
    loop.observe(marker(*place))
    commands = told(loop, 3)
    assert (commands[-1].status, commands[-1].code) == ("blocked", "obstructed")
    assert "no_route" not in {command.code for command in commands}
    loop.observe(Obstacles((Removal("boxes", 1),)))
    assert loop.complete().outcome.success


def test_what_a_scanner_shows_in_the_door_only_obstructs():
    commands = told(ClosedLoop(room(IN_THE_DOOR | {"mapped": False}, body={"scan": {}})), 8)
    assert {command.code for command in commands if command.status == "blocked"} == {"obstructed"}


def test_a_vehicle_that_stands_in_the_door_only_obstructs_and_is_named():
    command = told(ClosedLoop(room(trips=[ACROSS, ([2, 0, 0], None)])), 2)[-1]
    assert command.code == "obstructed" and "r1 is in the way" in command.reason


@pytest.mark.parametrize("closed", [IN_THE_DOOR, circle(4, 0, 0.3)], ids=["door", "goal"])
def test_a_marker_or_an_idle_vehicle_does_not_hide_that_the_map_leaves_no_route(closed):
    loop = ClosedLoop(room(closed, trips=[ACROSS, ([0, -1, 0], None)]))
    loop.observe(marker(1, 1))
    assert told(loop, 2)[-1].code == "no_route"


def test_a_goal_outside_the_bounds_is_no_route():
    assert told(ClosedLoop(room(trips=[([0, 0, 0], [9, 0])])), 1)[-1].code == "no_route"


def test_a_goal_where_another_stays_is_occupied():
    command = told(ClosedLoop(room(trips=[ACROSS, ([4, 0, 0], None)])), 1)[-1]
    assert (command.code, command.reason) == ("goal_occupied", "its goal is taken by r1")


def test_one_that_waits_at_a_door_yields_and_a_code_is_there_just_where_a_reason_is():
    trips = ([1, 0.9, 0], [4, 0]), ([3, -0.9, PI], [0, 0]), ([1, -0.9, 0], [4, 1])
    loop, commands = ClosedLoop(room(trips=trips, body={"radius": 0.3})), []
    assert loop.complete(lambda _: commands.extend(loop.commands)).outcome.success
    assert all(bool(command.code) == bool(command.reason) for command in commands)
    waits = {command.reason for command in commands if command.code == "yielding"}
    assert waits and all(re.fullmatch(r"for r\d to pass", reason) for reason in waits)
