"""The planner node beside Nav2's other nodes, and beside whatever else drives a robot."""

import math
import struct

import pytest
import shapely
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from std_srvs.srv import Trigger

from ssqcqp_ros.messages import topics
from ssqcqp_ros.nodes.runtime.ros import LATCHED

from support.bases import encoder
from support.commands import run
from support.fleets import PI, SMOOTH, fleet_data
from support.nav2 import SUCCEEDED, ActionGoal, Robot, needs_interfaces, stamped, tf_message

IS_ACTIVE = "r0/lifecycle_manager_navigation/is_active"


def test_a_released_robot_is_driven_by_another_while_a_second_crosses_and_then_takes_a_goal(graph):
    clock, bag, gaps = graph.step_the_clock(), graph.folder / "bag", []
    shared, crossing = graph.base("r0", (-0.3, 0, 0)), graph.base("r1", (1, -1.3, PI / 2))
    data = fleet_data((None, [0, 0], {"when_done": "release"}), (None, None), body=SMOOTH)
    planner = graph.planner(scenario=graph.scenario(data), record=str(bag))
    joystick = graph.publisher("r0/cmd_vel", topics.TWIST)
    goals = [graph.publisher(f"{name}/goal_pose", topics.GOAL) for name in ("r0", "r1")]
    graph.wait(lambda: all(goal.get_subscription_count() == 2 for goal in goals), still=True)
    clock.excused = 1
    graph.wait_for_status("r0", "released")
    sent, began = len(shared.twists), shared.pose[0]

    def after_a_period():
        gaps.append(math.dist(shared.pose[:2], crossing.pose[:2]) - 0.4)
        then = clock.now
        graph.wait(lambda: clock.now > then)

    goals[1].publish(stamped((1, 2)))
    for speed in [0.4] * 50 + [0.0]:
        heard = len(shared.twists)
        joystick.publish(encoder.twist(speed, 0, 0))
        graph.wait(lambda heard=heard: len(shared.twists) > heard, still=True)
        after_a_period()
    while graph.diagnostics["r1"]["status"] != "arrived":
        after_a_period()
    assert shared.pose[0] - began == pytest.approx(2, abs=0.15) and 0.02 < min(gaps) < 0.6
    assert len(shared.twists) == sent + 51 and graph.diagnostics["inputs"]["message"] == "ok"

    goals[0].publish(stamped((1, 0)))
    graph.wait(lambda: shared.speed)
    graph.wait_for_status("r0", "arrived")
    assert math.dist(shared.pose[:2], (1, 0)) < 0.06
    planner.terminate()
    planner.wait()
    done = run("replay", bag, "--out", graph.folder / "out", "--json", "--no-plots")
    assert done.json["exact"] and done.json["max_difference_from_recorded"] == 0


def test_the_footprint_is_published_and_follows_its_parameter(graph):
    graph.base("r0", (5, 5, 1))
    outlines = graph.listen("r0/local_costmap/published_footprint", topics.POLYGON)
    graph.planner(scenario=graph.scenario(fleet_data((None, None, {"radius": 0.3}))))

    def outline():
        return shapely.Polygon([(point.x, point.y) for point in outlines[-1].polygon.points])

    graph.wait(lambda: outlines and outlines[-1].header.frame_id == "r/base_link")  # the odometry's
    assert outline().exterior.distance(shapely.Point(0, 0)) == pytest.approx(0.3)
    wide = Parameter("vehicles.r0.footprint", value="[[1, 0.5], [0, 0.5], [0, -0.5], [1, -0.5]]")
    graph.call("planner/set_parameters", SetParameters, parameters=[wide.to_parameter_msg()])
    graph.wait(lambda: outline().equals(shapely.box(0, -0.5, 1, 0.5)))


def test_rvizs_panel_is_answered_until_a_real_manager_appears_and_a_stray_map_is_named(graph):
    graph.base("r0", (0, 0, 0))
    graph.publisher("r0/map", topics.GRID, LATCHED)
    planner = graph.planner(scenario=graph.scenario(fleet_data((None, None), world_from="topics")))
    assert graph.call(IS_ACTIVE, Trigger).success
    graph.node.create_service(Trigger, IS_ACTIVE, lambda _, response: response)
    graph.wait(lambda: graph.node.count_services(f"/{IS_ACTIVE}") == 2)
    graph.wait(lambda: graph.node.count_services(f"/{IS_ACTIVE}") == 1)
    graph.wait(lambda: "map:=/r0/map" in planner.log.read_text())


def test_without_nav2_a_vehicle_has_only_the_planner_s_own_services(graph):
    graph.base("r0", (0, 0, 0))
    graph.planner(scenario=graph.scenario(fleet_data((None, None))), nav2=False)
    assert graph.call("planner/resume", Trigger).success
    graph.wait_for_status("r0", "idle")
    graph.wait(lambda: "planner" in graph.node.get_node_names())

    def names():
        """The whole graph's list would have clients too, which earlier tests may have left."""
        listed = graph.node.get_service_names_and_types_by_node("planner", "/")
        return {name for name, _ in listed if "/r0/" in name}

    graph.wait(lambda: len(names()) >= 4)
    assert names() == {f"/r0/{name}" for name in ("stop", "resume", "cancel", "clear_obstacles")}


@needs_interfaces
def test_an_action_whose_goal_overtakes_its_transform_waits_for_it(graph):
    graph.step_the_clock()
    robot, fixed = Robot(graph, "r0", (0, 0, 0)), graph.publisher("/tf_static", topics.TF, LATCHED)
    graph.planner(scenario=graph.scenario(fleet_data((None, None), body={"localiser": True})))
    graph.wait_for_status("r0", "idle")
    action = ActionGoal(graph, "navigate_to_pose", [(0, 0, 0)], "r0", frame="dock")
    fixed.publish(tf_message("map", "dock", 0.0, (0.5, 0, 0)))
    assert action.outcome()[0] == SUCCEEDED and robot.pose[0] == pytest.approx(0.5, abs=0.1)


def test_a_message_in_xcdr2_is_read(graph):
    graph.base("r0", (0, 0, 0))
    goals = graph.publisher("r0/goal_pose", topics.GOAL)
    graph.planner(scenario=graph.scenario(fleet_data((None, None))))
    graph.wait(lambda: goals.get_subscription_count() == 2)
    # In XCDR2 a double is aligned to four bytes, and so follows this header without padding.
    header = b"\0\7\0\0" + struct.pack("<iII", 0, 0, 5) + b"/map\0\0\0\0"
    goals.publish(header + struct.pack("<7d", 0.4, 0, 0, 0, 0, 0, 1))
    graph.wait_for_status("r0", "arrived")
