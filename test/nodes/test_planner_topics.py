"""The planner node's topics, with the test in the robots' place."""

import numpy as np
import pytest
from std_srvs.srv import Trigger

from ssqcqp_ros.knowledge.observations import LaserScan, Odometry
from ssqcqp_ros.messages import decode, topics
from ssqcqp_ros.messages.marker_codes import Action
from ssqcqp_ros.messages.markers import shape_marker
from ssqcqp_ros.messages.sensed import sensed
from ssqcqp_ros.nodes.runtime.ros import LATCHED, RELIABLE, UNRELIABLE, make
from ssqcqp_ros.world.geometry.shapes import Circle

from support.bases import encoder
from support.commands import run
from support.fleets import fleet_data

ORIGIN, GOAL = [0, 0, 0], [12, 0]


def one_robot(graph, goal=GOAL, **planner):
    return graph.scenario(fleet_data((ORIGIN, goal), **planner))


def circles(*centres):
    markers = [shape_marker(encoder, ("o", i), Circle(c, 0.3)) for i, c in enumerate(centres)]
    clear = make("visualization_msgs/msg/Marker", action=Action.DELETE_ALL)
    return make(topics.MARKERS, markers=[clear, *markers])


def test_a_goal_pose_gives_twists_a_stamped_plan_markers_and_diagnostics(graph):
    graph.step_the_clock()
    base, plans = graph.base("r0", ORIGIN), graph.listen("r0/plan", topics.PATH)
    base.silent, twists = True, base.twists
    markers = graph.listen("markers", topics.MARKERS)
    goals = graph.publisher("r0/goal_pose", topics.GOAL)
    graph.planner(scenario=one_robot(graph, goal=None))
    graph.wait_for_status("r0", "waiting for odometry on r0/odom")
    base.silent = False
    graph.wait_for_status("r0", "idle")
    graph.wait(lambda: plans and markers and goals.get_subscription_count() == 2)
    assert set(twists) == {(0, 0, 0)}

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
    graph.step_the_clock()
    base = graph.base("r0", ORIGIN, UNRELIABLE)
    graph.planner(scenario=one_robot(graph))
    graph.wait(lambda: base.speed > 0)
    base.silent = True
    graph.wait_for_status("r0", "stale")
    graph.wait(lambda: base.twists[-1] == (0, 0, 0))
    base.silent = False
    graph.wait(lambda: base.speed > 0)


@pytest.mark.sweep
@pytest.mark.parametrize(
    "profile", [LATCHED, RELIABLE, UNRELIABLE], ids=["latched", "reliable", "best-effort"]
)
def test_obstacles_are_heard_from_any_publisher(graph, profile):
    obstacles = graph.publisher("obstacles", topics.MARKERS, profile)
    obstacles.publish(circles(GOAL))
    if profile is not LATCHED:
        graph.every(0.1, lambda: obstacles.publish(circles(GOAL)))
    graph.base("r0", ORIGIN)
    graph.planner(scenario=one_robot(graph, odom_timeout=60), world_from="topics")
    graph.wait_for_status("r0", "blocked: its goal is inside an obstacle")
    assert graph.diagnostics["r0"]["code"] == "obstructed"


def test_people_are_heard_and_recorded_and_the_recording_replays_exactly(graph):
    clock, bag = graph.step_the_clock(), graph.folder / "bag"
    people = graph.publisher("people", topics.POSES, UNRELIABLE)

    def detect():
        poses = [encoder.pose((*GOAL, 0)), encoder.pose((3, clock.now % 5, 0))]
        people.publish(make(topics.POSES, header=encoder.header(clock.now), poses=poses))

    graph.every(0.02, detect)
    graph.base("r0", ORIGIN)
    planner = graph.planner(scenario=one_robot(graph), record=str(bag))
    graph.wait_for_status("r0", "blocked: its goal is inside an obstacle")
    assert graph.diagnostics["r0"]["code"] == "obstructed"
    planner.terminate()
    planner.wait()
    assert run("replay", bag, "--out", graph.folder / "out", "--json", "--no-plots").json["exact"]


def test_the_obstacle_count_can_go_from_three_to_none_and_up_to_two_hundred(graph):
    obstacles = graph.publisher("obstacles", topics.MARKERS, LATCHED)
    counts = graph.listen(
        "markers",
        topics.MARKERS,
        lambda message: sum(
            m.ns == "obstacles" and m.action == Action.ADD for m in message.markers
        ),
    )
    graph.step_the_clock()
    twists = graph.base("r0", ORIGIN).twists
    planner = graph.planner(scenario=one_robot(graph), direction_solver="clarabel")
    graph.wait(obstacles.get_subscription_count, still=True)
    places = [(x / 4, y) for x in range(-50, 50) for y in (-0.7, 0.7)]
    for centres in (places[100:103], [], places[100:103], places):
        obstacles.publish(circles(*centres))
        graph.wait(lambda centres=centres: counts[-1:] == [len(centres)])
        graph.wait_for_more(twists, 3)
        graph.wait(lambda: twists[-1][0] > 0)
    assert planner.poll() is None


def test_clear_obstacles_makes_a_vehicle_forget_what_its_scanner_saw(graph):
    clock = graph.step_the_clock()
    base, scans = graph.base("r0", ORIGIN), graph.publisher("r0/scan", topics.SCAN)
    points = graph.markers("scans")
    graph.planner(scenario=graph.scenario(fleet_data((ORIGIN, None, {"scan": {"timeout": 60}}))))
    graph.wait_for_status("r0", "scan")
    wall = LaserScan("r0", clock.now, -0.2, 0.02, 0.05, 8.0, np.full(21, 1.0))
    graph.send_until(scans, sensed(encoder, wall).message, lambda: any(points))
    graph.wait_for_more(base.twists, 3)
    assert points[-1] and graph.call("r0/clear_obstacles", Trigger).success
    graph.wait_for_more(points, 4)
    assert not points[-1]


def test_stamped_twists_carry_the_node_s_time_and_a_plain_subscriber_draws_a_warning(graph):
    # Its own name, so that nothing left in this domain by another test can listen to it.
    base = graph.base("stamped", ORIGIN, offset=-1e9, kind=topics.TWIST_STAMPED)
    graph.base("r1", [0, 2, 0])
    trips = (ORIGIN, GOAL, {"namespace": "stamped"}), ([0, 2, 0], None)
    scenario = graph.scenario(fleet_data(*trips, odom_timeout=60))
    planner = graph.planner(scenario=scenario, stamped=True)
    graph.wait(lambda: base.speed > 0)
    assert decode.seconds(base.messages[-1].header.stamp) > 1e9
    graph.wait(lambda: "set stamped to false" in planner.log.read_text())
    assert planner.log.read_text().count("r0: odometry stamps are far from this node's clock") == 1
    assert "/stamped/cmd_vel is also used" not in planner.log.read_text()


def test_it_follows_a_simulated_clock_that_jumps_back_and_leaps(graph):
    clock, base = graph.step_the_clock(), graph.base("r0", ORIGIN, kind=topics.TWIST_STAMPED)
    planner = graph.planner(scenario=one_robot(graph), stamped=True)

    def drives_after(time):
        stamp = decode.seconds(base.messages[-1].header.stamp) if base.messages else 0.0
        return clock.answered and base.speed > 0 and time + 0.5 < stamp <= clock.now + 1e-6

    graph.wait(lambda: drives_after(100))
    for landing in (10.0, 5000.0):
        late = clock.now
        clock.jump_to(landing)
        graph.wait_for_more(base.twists, 1)
        base.send(Odometry("r0", late, base.pose, (0.0, 0.0), 0.0))
        graph.wait(lambda landing=landing: drives_after(landing))
    assert "the clock jumped" in planner.log.read_text()
