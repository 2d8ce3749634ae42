"""One planner process for each vehicle."""

import json
import math

from std_srvs.srv import Trigger

from ssqcqp_ros.messages import decode, topics

from support.commands import saved
from support.fleets import PI, SMOOTH, fleet_data, ring, ssqcqp


def test_a_planner_that_is_killed_and_restarted_costs_no_contact_and_all_arrive(graph):
    trips = ring(4, 1.5)
    scenario = graph.scenario(fleet_data(*trips, body=SMOOTH, simulation={"duration": 1000}))
    poses = graph.listen("r0/odom", topics.ODOMETRY, lambda odom: decode.planar(odom.pose.pose))
    simulator = graph.start(
        "simulator",
        scenario=scenario,
        lockstep=True,
        lockstep_timeout=0.15,
        real_time_factor=0,
        paused=True,
        out=str(graph.folder),
    )

    def start(name):
        parameters = {"scenario": scenario, "vehicle": name, "use_sim_time": True}
        return graph.start("planner", f"__node:=planner_{name}", lockstep=True, **parameters)

    victim, *_ = [start(f"r{index}") for index in range(4)]
    graph.wait(lambda: {"r0", "r1", "r2", "r3"} <= set(graph.diagnostics))
    graph.wait(lambda: graph.node.count_publishers("r0/odom"))
    assert not poses and graph.call("simulator/start", Trigger).success
    graph.wait(lambda: poses and math.dist(poses[-1][:2], trips[0][0][:2]) > 0.6)
    victim.kill()
    graph.wait_for_more(poses, 30)
    assert poses[-1] == poses[-5] and math.dist(poses[-1][:2], trips[0][1]) > 1
    start("r0")
    graph.wait(lambda: simulator.poll() is not None)
    outcome = json.loads((graph.folder / "outcome.json").read_text())
    assert outcome["contact"] is None and None not in outcome["arrivals"].values()


def test_the_demo_starts_one_process_for_each_and_their_recordings_replay_exactly(tmp_path):
    data = fleet_data(([0, 0, 0], [2, 0]), ([2, 0, PI], [0, 0]), onboard=True, iterations=None)
    saved(tmp_path / "pair.yaml", data)
    done = ssqcqp("demo", "pair.yaml", "--out", "out", "--record", "--no-plots", cwd=tmp_path)
    assert done.returncode == 0, done
    summary = json.loads(
        ssqcqp("replay", "out/recording/r1", "--json", "--no-plots", cwd=tmp_path).stdout
    )
    assert (
        list(summary["vehicles"]) == ["r1"] and summary["vehicles"]["r1"]["ticks"]["driving"] > 20
    )
    assert summary["exact"] and summary["max_difference_from_recorded"] <= 1e-9
