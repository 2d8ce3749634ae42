"""Recording from the running node, and playing a bag to it."""

from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from std_srvs.srv import Trigger

from ssqcqp_ros.messages import decode, topics

from support.commands import run
from support.fleets import fleet_data

TRIP = [0, 0, 0], [5, 0]


def test_a_node_s_recording_replays_exactly_with_its_events_even_after_a_crash(graph):
    twists, bag = graph.twists("hall/r0"), graph.folder / "bag"
    graph.stand("hall/r0", TRIP[0])
    scenario = graph.scenario(fleet_data(TRIP, iterations=None, budget=0.002, odom_timeout=5))
    planner = graph.start("planner", "__ns:=/hall", scenario=scenario, record=str(bag))
    graph.wait(lambda: twists and twists[-1][0] > 0.4)
    faster = Parameter("vehicles.r0.max_speed", value=0.8).to_parameter_msg()
    graph.call("hall/planner/set_parameters", SetParameters, parameters=[faster])
    graph.wait(lambda: twists[-1][0] > 0.7)
    graph.call("hall/planner/stop", Trigger)
    graph.wait_for_more(twists, 25)
    planner.kill()
    planner.wait()

    done = run("replay", bag, "--out", graph.folder / "out", "--json", "--no-plots")
    assert done.json["exact"] and done.json["max_difference_from_recorded"] == 0
    assert "cut short" in done.err
    assert (graph.folder / "out/commands.csv").read_text().endswith("0.0,0.0,braking\n")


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

    planner = graph.start("planner", scenario=scenario, use_sim_time=True)
    graph.wait(lambda: "the clock jumped" in planner.log.read_text())
    twists.clear()
    graph.wait(lambda: twists and twists[-1][0] > 0.4)
