"""The planner node's topics, with the test in the robots' place."""

import itertools

import numpy as np
import pytest

from ssqcqp_ros.messages import decode, topics
from ssqcqp_ros.messages.marker_codes import Action
from ssqcqp_ros.messages.markers import shape_marker
from ssqcqp_ros.nodes.ros import LATCHED, RELIABLE, UNRELIABLE, make
from ssqcqp_ros.world.shapes import Circle

from support.fleets import fleet_data
from support.graph import encoder

ORIGIN, GOAL = [0, 0, 0], [3, 0]


def one_robot(graph, goal=GOAL, **planner):
    return graph.scenario(fleet_data((ORIGIN, goal), **{"odom_timeout": 5} | planner))


def circles(*centres):
    markers = [shape_marker(encoder, ("o", i), Circle(c, 0.3)) for i, c in enumerate(centres)]
    clear = make("visualization_msgs/msg/Marker", action=Action.DELETE_ALL)
    return make(topics.MARKERS, markers=[clear, *markers])


def test_a_goal_pose_gives_twists_a_stamped_plan_markers_and_diagnostics(graph):
    twists, plans = graph.twists("r0"), graph.listen("r0/plan", topics.PATH)
    markers = graph.listen("markers", topics.MARKERS)
    goals = graph.publisher("r0/goal_pose", topics.GOAL)
    graph.start("planner", scenario=one_robot(graph, goal=None))
    graph.wait_for_status("r0", "waiting for odometry on r0/odom")
    graph.stand("r0", ORIGIN)
    graph.wait_for_status("r0", "idle")
    graph.wait(lambda: twists and goals.get_subscription_count() == 2)
    assert set(twists) == {(0, 0)}

    goals.publish(make(topics.GOAL, header=encoder.header(0), pose=encoder.pose(GOAL)))
    graph.wait(lambda: twists[-1][0] > 0.4)
    graph.wait_for_more(plans, 2)
    graph.wait_for_more(markers, 2)
    stamps = [decode.seconds(pose.header.stamp) for pose in plans[-1].poses]
    assert np.diff(stamps) == pytest.approx(0.1, abs=1e-5)
    assert plans[-1].header.frame_id == "map" and plans[-1].poses[-1].pose.position.x > 1
    assert {"bodies", "plans", "goals", "status"} <= {marker.ns for marker in markers[-1].markers}
    graph.wait(lambda: "solver" in graph.diagnostics)
    assert {"iterations", "time_ms", "cost", "max_constraint"} <= set(graph.diagnostics["solver"])


def test_best_effort_odometry_is_heard_and_its_loss_stops_the_vehicle(graph):
    twists, odometry = graph.twists("r0"), graph.stand("r0", ORIGIN, UNRELIABLE)
    graph.start("planner", scenario=one_robot(graph, odom_timeout=0.5))
    graph.wait(lambda: twists and twists[-1][0] > 0)
    odometry.cancel()
    graph.wait_for_status("r0", "stale")
    graph.wait(lambda: twists[-1] == (0, 0))
    odometry.reset()
    graph.wait(lambda: twists[-1][0] > 0)


@pytest.mark.parametrize(
    "profile", [LATCHED, RELIABLE, UNRELIABLE], ids=["latched", "reliable", "best-effort"]
)
def test_obstacles_are_heard_from_any_publisher(graph, profile):
    obstacles = graph.publisher("obstacles", topics.MARKERS, profile)
    obstacles.publish(circles(GOAL))
    if profile is not LATCHED:
        graph.every(0.1, lambda: obstacles.publish(circles(GOAL)))
    graph.stand("r0", ORIGIN)
    graph.start("planner", scenario=one_robot(graph), world_from="topics")
    graph.wait_for_status("r0", "blocked: its goal is inside an obstacle")


def test_the_obstacle_count_can_go_from_three_to_none_and_up_to_two_hundred(graph):
    obstacles = graph.publisher("obstacles", topics.MARKERS, LATCHED)
    counts = graph.listen(
        "markers",
        topics.MARKERS,
        lambda message: sum(
            m.ns == "obstacles" and m.action == Action.ADD for m in message.markers
        ),
    )
    twists = graph.twists("r0")
    graph.stand("r0", ORIGIN)
    planner = graph.start("planner", scenario=one_robot(graph), direction_solver="clarabel")
    places = [(x / 4, y) for x in range(-50, 50) for y in (-0.7, 0.7)]
    for centres in (places[100:103], [], places[100:103], places):
        obstacles.publish(circles(*centres))
        graph.wait(lambda centres=centres: counts[-1:] == [len(centres)])
        graph.wait_for_more(twists, 3)
        graph.wait(lambda: twists[-1][0] > 0)
    assert planner.poll() is None


def test_stamped_twists_carry_the_node_s_time_and_a_plain_subscriber_draws_a_warning(graph):
    twists = graph.listen("r0/cmd_vel", topics.TWIST_STAMPED)
    graph.stand("r0", ORIGIN, clock=lambda: 5.0)
    graph.stand("r1", [0, 2, 0])
    graph.twists("r1")
    scenario = graph.scenario(fleet_data((ORIGIN, GOAL), ([0, 2, 0], None), odom_timeout=5))
    planner = graph.start("planner", scenario=scenario, stamped=True)
    graph.wait(lambda: twists and twists[-1].twist.linear.x > 0)
    assert decode.seconds(twists[-1].header.stamp) > 1e9
    graph.wait(lambda: "set stamped to false" in planner.log.read_text())
    assert planner.log.read_text().count("r0: odometry stamps are far from this node's clock") == 1
    assert "/r0/cmd_vel is also used" not in planner.log.read_text()


def test_it_follows_a_simulated_clock_that_pauses_jumps_back_and_leaps(graph):
    clock, now = graph.publisher("/clock", topics.CLOCK), [100.0]

    def advance():
        now[0] += 0.05
        clock.publish(make(topics.CLOCK, clock=encoder.stamp(now[0])))

    ticking, twists = graph.every(0.02, advance), graph.listen("r0/cmd_vel", topics.TWIST_STAMPED)
    graph.stand("r0", ORIGIN, clock=lambda: now[0])
    planner = graph.start("planner", scenario=one_robot(graph), use_sim_time=True, stamped=True)

    def drives_from(time):
        stamps = (decode.seconds(t.header.stamp) for t in twists[-1:] if t.twist.linear.x > 0)
        return any(
            time + 0.5 < stamp < time + 4000 and abs(stamp - now[0]) < 50 for stamp in stamps
        )

    graph.wait(lambda: drives_from(100))
    for landing in (10.0, 5000.0):
        ticking.cancel()
        late, paused = now[0], itertools.count()
        graph.wait(lambda paused=paused: next(paused) > 20)
        now[0] = landing
        ticking.reset()
        straggler = graph.stand("r0", [9, 9, 0], clock=lambda late=late: late)
        straggler.callback()
        straggler.cancel()
        graph.wait(lambda landing=landing: drives_from(landing))
    assert "the clock jumped" in planner.log.read_text()
