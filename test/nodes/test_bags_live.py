"""Recording from the running node, and playing a bag to it."""

from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from std_srvs.srv import Trigger

from ssqcqp_ros.bags.reading import open_bag
from ssqcqp_ros.bags.recorder import LOG_TOPIC
from ssqcqp_ros.messages import decode, topics
from ssqcqp_ros.nodes.runtime.ros import make

from support.bases import encoder
from support.commands import run
from support.fleets import fleet_data

TRIP = [0, 0, 0], [5, 0]


def test_a_node_s_recording_replays_exactly_with_its_events_even_after_a_crash(graph):
    clock, bag = graph.step_the_clock(), graph.folder / "bag"
    base = graph.base("hall/r0", TRIP[0])
    scenario = graph.scenario(fleet_data(TRIP, iterations=None, budget=0.002))
    planner = graph.planner("__ns:=/hall", scenario=scenario, record=str(bag))
    # A goal and odometry come before the clock has begun. Only the goal may be kept.
    goals = graph.publisher("hall/r0/goal_pose", topics.GOAL)
    graph.wait(lambda: goals.get_subscription_count() == 2, still=True)
    graph.call("hall/planner/resume", Trigger)
    goals.publish(make(topics.GOAL, header=encoder.header(0), pose=encoder.pose([9, 1, 0])))
    base.report()
    graph.call("hall/planner/resume", Trigger)
    began = clock.now
    graph.wait(lambda: base.speed > 0.4)
    slower = Parameter("vehicles.r0.max_speed", value=0.3).to_parameter_msg()
    graph.call("hall/planner/set_parameters", SetParameters, parameters=[slower])
    graph.wait(lambda: 0.2 < base.speed <= 0.3)
    graph.call("hall/planner/stop", Trigger)
    graph.wait(lambda: any(b"stopped on request" in f.read_bytes() for f in bag.glob("*.mcap")))
    planner.kill()
    planner.wait()

    done = run("replay", bag, "--out", graph.folder / "out", "--json", "--no-plots")
    assert done.json["exact"] and done.json["max_difference_from_recorded"] == 0
    assert "cut short" in done.err
    assert (graph.folder / "out/commands.csv").read_text().endswith("0.0,0.0,braking\n")
    with open_bag(bag) as recording:
        entries = list(recording.read([LOG_TOPIC, "/hall/r0/goal_pose"]))
    assert entries[0].time >= began and "/hall/r0/goal_pose" in {entry.topic for entry in entries}
    assert "clock" not in planner.log.read_text().replace("simulated clock is slowed", "")


def test_publish_loops_a_bag_to_the_node_and_never_plays_recorded_commands(graph):
    scenario = graph.scenario(fleet_data(TRIP, simulation={"duration": 2}))
    run("simulate", scenario, "--out", graph.folder, "--record", "--no-plots")
    twists = graph.twists("r0")
    clock = graph.listen("/clock", topics.CLOCK, lambda message: decode.seconds(message.clock))
    graph.listen("r0/odom", topics.ODOMETRY)
    graph.run(
        "-m", "ssqcqp_ros", "replay", graph.folder / "recording", "--publish", "--loop", "--rate=2"
    )
    graph.wait(lambda: clock and clock[-1] < max(clock) - 1)
    assert not twists and not graph.node.count_publishers("r0/cmd_vel")

    planner = graph.planner(scenario=scenario, use_sim_time=True)
    graph.wait(lambda: "the clock jumped" in planner.log.read_text())
    twists.clear()
    graph.wait(lambda: any(v > 0 for v, _, _ in twists))
