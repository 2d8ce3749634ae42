"""The planner node in a system that is wired for Nav2."""

import math

import pytest
from geometry_msgs.msg import PoseArray
from lifecycle_msgs.msg import State, Transition
from lifecycle_msgs.srv import ChangeState, GetState
from rcl_interfaces.srv import GetParameters, SetParameters
from rclpy.parameter import Parameter
from std_srvs.srv import Trigger

from ssqcqp_ros import PointCloud
from ssqcqp_ros.messages import decode, topics
from ssqcqp_ros.messages.sensed import sensed
from ssqcqp_ros.nodes.runtime.ros import RELIABLE, UNRELIABLE, message_class
from ssqcqp_ros.world.geometry.shapes import Circle

from support.bases import encoder
from support.commands import run, saved
from support.fleets import PI, SMOOTH, box, fleet_data
from support.nav2 import ABORTED, CANCELED, SUCCEEDED, ActionGoal, Robot, needs_interfaces, stamped

BODY = SMOOTH | {"localiser": True, "scan": {}, "max_speed": 0.8}


def replays_exactly(graph, planner, bag):
    planner.terminate()
    planner.wait()
    done = run("replay", bag, "--out", graph.folder / "out", "--json", "--no-plots")
    assert done.json["exact"] and done.json["max_difference_from_recorded"] == 0
    return done.json


@needs_interfaces
def test_a_robot_that_says_all_through_tf_reaches_its_goal_round_what_it_scans(graph):
    graph.step_the_clock()
    robot, bag = Robot(graph, "", (1, 2, 0), [Circle((2.2, 2.05), 0.25)]), graph.folder / "bag"
    data = fleet_data((None, None, {"namespace": ""}), body=BODY)
    planner = graph.planner(scenario=graph.scenario(data), record=str(bag))
    graph.wait_for_status("r0", "idle")
    assert graph.call("bt_navigator/get_state", GetState).current_state.label == "active"

    action = ActionGoal(graph, "navigate_to_pose", [(3.5, 2, PI / 2)])
    graph.wait(lambda: robot.speed > 0.3)
    robot.localised = False
    graph.wait_for_status("r0", "'map' -> 'odom' is stale")
    robot.localised = True
    status, result = action.outcome()
    graph.wait(lambda: graph.clock.answered)  # the result can overtake its own tick's command
    assert (status, result.error_code) == (SUCCEEDED, 0) and robot.gap > 0.02
    assert robot.pose == pytest.approx((3.5, 2, PI / 2), abs=0.1) and robot.speed == 0
    assert (
        action.feedback[0].distance_remaining > 2.4 > 0.2 > action.feedback[-1].distance_remaining
    )
    assert decode.planar(action.feedback[-1].current_pose.pose)[:2] == pytest.approx(
        (3.5, 2), abs=0.1
    )

    assert (
        ActionGoal(graph, "navigate_to_pose", [(0.5, 0)], frame="base_link").outcome()[0]
        == SUCCEEDED
    )
    assert math.dist(robot.pose[:2], (3.5, 2.5)) < 0.15
    clear = message_class("nav2_msgs/srv/ClearEntireCostmap")
    graph.call("local_costmap/clear_entirely_local_costmap", clear)
    assert not replays_exactly(graph, planner, bag)["warnings"]


@needs_interfaces
def test_two_robots_with_the_same_frame_names_swap_places(graph):
    graph.step_the_clock()
    robots = Robot(graph, "a", (0, 0, 0)), Robot(graph, "fleet/b", (2.5, 0, PI))
    robots[0].others, robots[1].others = robots[1:], robots[:1]
    members = (None, None, {"name": "a"}), (None, None, {"namespace": "fleet/b"})
    graph.planner(scenario=graph.scenario(fleet_data(*members, body=BODY)))
    graph.wait_for_status("a", "idle"), graph.wait_for_status("r1", "idle")
    goals = {"a": (2.5, 0, 0), "fleet/b": (0, 0, PI)}
    actions = [ActionGoal(graph, "navigate_to_pose", [goals[name]], name) for name in goals]
    for action, robot, goal in zip(actions, robots, goals.values(), strict=True):
        assert action.outcome()[0] == SUCCEEDED
        assert math.dist(robot.pose[:2], goal[:2]) < 0.1 and robot.gap > 0.02


@needs_interfaces
def test_actions_are_followed_refused_pre_empted_cancelled_and_aborted(graph):
    graph.step_the_clock()
    base, bag = graph.base("r0", (0, 0, 0)), graph.folder / "bag"
    world = {"obstacles": [box(0, 1, 0.5, 0.5)]}
    data = fleet_data((None, None), world=world, body={"max_speed": 1.0}, abort_after=1.0)
    # Most of these goals outlast the time for which results are kept.
    prelude = "from ssqcqp_ros.nodes.endpoints import actions\nactions._RESULT_TIMEOUT = 1"
    planner = graph.planner(scenario=graph.scenario(data), record=str(bag), prelude=prelude)
    graph.wait_for_status("r0", "idle")

    def send(action, poses, **keys):
        return ActionGoal(graph, action, poses, "r0", **keys)

    for action in ("follow_waypoints", "navigate_through_poses"):
        assert not send(action, []).handle.accepted
    assert not send("navigate_to_pose", [(math.nan, 0)]).handle.accepted
    status, result = send("navigate_to_pose", [(1, 0)], frame="nowhere").outcome()
    assert status == ABORTED and "'map' -> 'nowhere'" in result.error_msg and result.error_code
    assert result.error_msg.endswith(" [no_transform]")

    there_and_back = send("navigate_through_poses", [(1, 0, 2), (2, 0, 2), (1, 0, PI)])
    assert there_and_back.outcome()[0] == SUCCEEDED
    left = [feedback.number_of_poses_remaining for feedback in there_and_back.feedback]
    assert list(dict.fromkeys(left))[:3] == [3, 2, 1]

    rounds = send("follow_waypoints", [(0.3, 0, PI), (1, 0, 0)], number_of_loops=1)
    assert rounds.outcome()[0] == SUCCEEDED
    visits = [feedback.current_waypoint for feedback in rounds.feedback]
    assert [now for now, last in zip(visits, [1, *visits], strict=False) if now != last] == [
        0,
        1,
        0,
        1,
    ]

    first = send("navigate_to_pose", [(30, 0)])
    graph.wait(lambda: base.speed > 0.5)
    second = send("follow_waypoints", [(40, 0)])
    status, result = first.outcome()
    assert status == ABORTED and "pre-empted" in result.error_msg and base.speed > 0.5
    second.handle.cancel_goal_async()
    assert second.outcome()[0] == CANCELED
    graph.wait_for_status("r0", "idle")

    goals = graph.publisher("r0/goal_pose", topics.GOAL)
    graph.wait(lambda: goals.get_subscription_count() == 2, still=True)
    third = send("navigate_to_pose", [(30, 0)])
    goals.publish(stamped((20, 0)))
    assert third.outcome()[1].error_msg == "pre-empted by another goal [preempted]"
    fourth = send("navigate_to_pose", [(30, 0)])
    graph.call("r0/cancel", Trigger)
    assert "cancelled" in fourth.outcome()[1].error_msg

    status, result = send("follow_waypoints", [(0, 1)]).outcome()
    assert status == ABORTED and "inside an obstacle" in result.error_msg
    assert result.error_msg.endswith(" [no_route]")
    assert [missed.error_code for missed in result.missed_waypoints] == [206]
    assert send("navigate_to_pose", [(0, 1)]).outcome()[1].error_code == 206
    assert send("navigate_through_poses", [(0, 1)]).outcome()[1].error_code == 306
    replays_exactly(graph, planner, bag)


@needs_interfaces
def test_an_action_outwaits_someone_on_its_goal_but_only_for_so_long(graph):
    graph.step_the_clock()
    base = graph.base("r0", (0, 0, 0))
    keys = {"abort_after": 0.5, "abort_obstructed_after": 6.0}
    graph.planner(scenario=graph.scenario(fleet_data((None, None), **keys)))
    graph.wait_for_status("r0", "idle")
    people, shown = graph.publisher("people", topics.POSES), graph.markers("moving obstacles")
    # A detector that goes silent leaves its people standing.
    graph.send_until(people, PoseArray(poses=[stamped((1, 0)).pose]), lambda: any(shown))
    twists = graph.twists("r0")
    graph.wait_for_more(twists, 25)
    began = len(twists)
    status, result = ActionGoal(graph, "navigate_to_pose", [(1, 0)], "r0").outcome()
    assert status == ABORTED and result.error_msg.endswith(" [obstructed]")
    assert 60 < len(twists) - began < 120 and base.pose[0] < 0.5


def test_vehicles_join_and_leave_by_reload_and_a_bad_file_changes_nothing(graph):
    graph.step_the_clock()
    trips = {name: ([0, y, 0], [60, y], {"name": name}) for y, name in enumerate("abc")}
    path, bag = graph.folder / "fleet.yaml", graph.folder / "bag"

    def write(names, **planner):
        saved(path, fleet_data(*map(trips.get, names), body=SMOOTH, **planner))

    def reload():
        return graph.call("planner/reload", Trigger)

    write("ab")
    b, a = graph.base("b", (0, 1, 0)), graph.twists("a")
    planner = graph.planner(scenario=str(path), record=str(bag))
    slower = Parameter("vehicles.b.max_speed", value=0.4).to_parameter_msg()
    graph.call("planner/set_parameters", SetParameters, parameters=[slower])
    graph.wait(lambda: b.speed > 0.39 and a)
    under_way = len(b.twists)

    write("ab", period=0.2)
    assert "planner.period: cannot change" in reload().message
    path.write_text("vehicles: [{name: b, radius: wide}]")
    answer = reload()
    assert not answer.success and "vehicles[0].radius" in answer.message

    write("cb", margin=0.08)
    assert reload().message == "reloaded; c joined; a left"
    c = graph.base("c", (0, 2, 0))
    graph.wait(lambda: c.speed > 0.45)
    names = ["margin", "vehicles.c.max_speed"]
    values = graph.call("planner/get_parameters", GetParameters, names=names).values
    assert [value.double_value for value in values] == [0.08, 0.5]
    graph.call("c/stop", Trigger)
    graph.wait_for_status("c", "c/resume")
    heard = len(a)
    graph.wait(lambda: c.speed == 0)
    assert len(a) == heard and all(0.35 < v <= 0.4 for v, _, _ in b.twists[under_way:])

    write("abc")
    assert reload().message == "reloaded; a joined"
    graph.wait_for_more(a, 3)
    assert set(replays_exactly(graph, planner, bag)["vehicles"]) == {"a", "b", "c"}


def test_a_managed_node_drives_only_while_it_is_active(graph):
    base = graph.base("r0", (0, 0, 0))
    graph.planner(scenario=graph.scenario(fleet_data((None, [90, 0]), body=SMOOTH)), managed=True)

    def change(code):
        return graph.call(
            "planner/change_state", ChangeState, transition=Transition(id=code)
        ).success

    graph.wait_for_status("r0", "not active")
    assert not change(Transition.TRANSITION_ACTIVATE) and change(Transition.TRANSITION_CONFIGURE)
    state = graph.call("r0/bt_navigator/get_state", GetState).current_state
    assert state.id == State.PRIMARY_STATE_INACTIVE and not base.twists
    assert change(Transition.TRANSITION_ACTIVATE)
    graph.wait(lambda: base.speed > 0)
    assert change(Transition.TRANSITION_DEACTIVATE)
    graph.wait_for_status("r0", "not active")
    graph.wait(lambda: base.speed == 0)


@pytest.mark.parametrize("profile", [RELIABLE, UNRELIABLE], ids=["reliable", "best effort"])
def test_a_cloud_is_heard_whatever_its_publisher_offers(graph, profile):
    graph.base("r0", (0, 0, 0))
    clouds = graph.publisher("/camera/points", topics.CLOUD, profile)
    post = PointCloud("r", 0.0, [[2.0, y / 50, 0.3] for y in range(-10, 11)], "p", "r/base_link")
    graph.every(0.1, lambda: clouds.publish(sensed(encoder, post).message))
    sensors = [{"topic": "/camera/points", "type": "cloud", "timeout": 60}]
    graph.planner(scenario=graph.scenario(fleet_data((None, [2, 0], {"sensors": sensors}))))
    graph.wait_for_status("r0", "inside an obstacle")


@needs_interfaces
def test_the_simulator_publishes_tf_from_the_world_to_each_sensor(graph):
    scenario = graph.scenario(fleet_data(([1, 2, 0], None, {"scan": {"pose": [0.1, 0, 0]}})))
    moving, fixed = (
        graph.listen("/tf", topics.TF),
        graph.listen("/tf_static", topics.TF, latched=True),
    )
    graph.start("simulator", scenario=scenario)
    graph.wait(lambda: moving and fixed)
    edges = [*fixed[0].transforms, *moving[0].transforms]
    assert {edge.child_frame_id: edge.header.frame_id for edge in edges} == {
        "r0/odom": "map",
        "r0/base_link": "r0/odom",
        "r0/scan": "r0/base_link",
    }
    assert edges[-1].transform.translation.y == 2
