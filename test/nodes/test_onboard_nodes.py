"""One planner process for each vehicle."""

import json
import math

from std_srvs.srv import Trigger

from ssqcqp_ros.messages import decode, topics

from support.bases import encoder
from support.commands import run, saved
from support.fleets import PI, SMOOTH, fleet_data, ring

# The process dies without a word, in the tick in which it has commanded its first 0.6 m.
DEATH = """
import os
from ssqcqp_ros.planning.planner import Planner
command, speeds = Planner.command, []
def mortal(planner, now):
    commands = command(planner, now)
    speeds.append(commands[0].v * (commands[0].vehicle == "r0"))  # warming up commands others
    if sum(speeds) * planner.scenario.planner.period > 0.6:
        os._exit(1)
    return commands
Planner.command = mortal
"""


def test_a_planner_that_is_killed_and_restarted_costs_no_contact_and_all_arrive(graph):
    trips = ring(3, 1.2)
    scenario = graph.scenario(fleet_data(*trips, body=SMOOTH, simulation={"duration": 1000}))
    poses = graph.listen("r0/odom", topics.ODOMETRY, lambda odom: decode.planar(odom.pose.pose))
    twists, peer_topics = graph.twists("r0"), graph.publisher("r0/cmd_vel", topics.TWIST)
    simulator = graph.start(
        "simulator",
        scenario=scenario,
        lockstep=True,
        lockstep_timeout=5,
        real_time_factor=0,
        paused=True,
        out=str(graph.folder),
    )

    def start(name, prelude=""):
        parameters = {"scenario": scenario, "vehicle": name, "use_sim_time": True}
        remaps = f"__node:=planner_{name}", "commitments:=/yard/radio"
        return graph.planner(*remaps, prelude=prelude, **parameters)

    victim, *_ = start("r0", DEATH), start("r1"), start("r2")
    graph.wait(lambda: {"r0", "r1", "r2"} <= set(graph.diagnostics))
    graph.wait(lambda: graph.node.count_publishers("r0/odom"))
    assert not poses and graph.call("simulator/start", Trigger).success
    graph.wait(lambda: victim.poll() is not None)
    of_bytes = {
        name for name, kinds in graph.node.get_topic_names_and_types() if topics.BYTES in kinds
    }
    assert of_bytes == {"/yard/radio", *(f"/yard/radio/to/r{index}" for index in range(3))}
    # The clock waits for every vehicle, so the test answers as a base's own timeout would.
    for twist in 5 * [twists[-1]] + 25 * [(0.0, 0.0, 0.0)]:
        peer_topics.publish(encoder.twist(*twist))
        graph.wait_for_more(poses, 1)
    assert poses[-1] == poses[-5] and math.dist(poses[-1][:2], trips[0][1]) > 1
    start("r0")
    graph.wait(lambda: simulator.poll() is not None)
    outcome = json.loads((graph.folder / "outcome.json").read_text())
    assert outcome["contact"] is None and None not in outcome["arrivals"].values()


def test_the_demo_starts_one_process_for_each_and_their_recordings_replay_exactly(
    tmp_path, warm_demo
):
    data = fleet_data(([0, 0, 0], [2, 0]), ([2, 0, PI], [0, 0]), onboard=True, iterations=None)
    saved(tmp_path / "pair.yaml", data)
    done = run("demo", tmp_path / "pair.yaml", "--out", tmp_path, "--record", "--no-plots")
    assert done.status == 0, done
    recording = tmp_path / "recording/r1"
    summary = run("replay", recording, "--out", tmp_path / "again", "--json", "--no-plots").json
    assert (
        list(summary["vehicles"]) == ["r1"] and summary["vehicles"]["r1"]["ticks"]["driving"] > 20
    )
    assert summary["exact"] and summary["max_difference_from_recorded"] <= 1e-9
