import csv
import json
import math
import shutil
from pathlib import Path

import pytest
import yaml
from mcap.reader import make_reader

from ssqcqp_ros import __version__, load_scenario
from ssqcqp_ros.bags.reading import open_bag
from ssqcqp_ros.bags.recorded_loop import RecordedLoop
from ssqcqp_ros.bags.recorder import FORMAT, Recorder
from ssqcqp_ros.bags.replay import Replay
from ssqcqp_ros.knowledge.observations import ClearObstacles, Halt
from ssqcqp_ros.planning.planner import Planner

from support.commands import refusal, run, saved
from support.fleets import SHARED, fleet, fleet_data, needs_shared, ssqcqp

FORMAT_1 = Path(__file__).parent / "format_1"
TRIP = [0, 0, 0], [2, 0]


def rows(folder):
    return list(csv.DictReader(Path(folder, "commands.csv").read_text().splitlines()))


def test_a_run_bounded_by_wall_time_replays_to_the_same_commands(recorded, tmp_path):
    done = run(
        "replay",
        recorded / "recording",
        "--scenario",
        recorded / "scenario.yaml",
        "--out",
        "a",
        "--json",
    )
    assert (
        done.status == 0 and done.json["exact"] and done.json["max_difference_from_recorded"] == 0
    )
    assert (
        list(rows("a")[0]) == ["time", "vehicle", "v", "omega", "status"] and len(rows("a")) == 80
    )
    assert {"report.html", "report.png", "bag"} <= {
        path.name for path in (tmp_path / "a").iterdir()
    }
    assert "never overwritten" in refusal("replay", recorded / "recording", "--out", "a")


def test_expect_passes_until_a_weight_is_changed(counted):
    """As a user's regression test would do it: docs/replay.md shows the same."""
    replay = "replay", counted, "--no-plots"
    run(*replay, "--out", "golden")
    assert ssqcqp(*replay, "--expect", "golden").returncode == 0
    changed = run(*replay, "--expect", "golden", "--set", "planner.input_weight=3")
    assert changed.status == 1 and "differs from what was expected: line " in changed.out
    assert __version__ not in changed.out
    assert "name the --out of an earlier replay" in refusal(*replay, "--expect", "nowhere")


@pytest.mark.sweep
@pytest.mark.parametrize("number", range(1, FORMAT + 1))
def test_a_recording_of_every_format_still_opens_whole(number):
    done = run("replay", FORMAT_1.with_name(f"format_{number}"), "--json", "--no-plots")
    assert done.json["exact"] and done.json["ticks"] == 10 and not done.json["warnings"]
    assert done.json["vehicles"]["r0"]["ticks"]["driving"] == 9


def test_the_loop_is_open_from_the_first_command_that_the_vehicles_never_had(counted):
    def open_loop(settings=(), remaps=()):
        with open_bag(counted) as bag:
            replay = Replay(bag, None, settings, remaps)
            return [replay.planner.knowledge.open_loop for _ in replay.moments()]

    assert not any(open_loop()) and all(open_loop(remaps=["/r0/odom:=r0/odom"]))
    slower = open_loop(["vehicles.r0.max_speed=0.25"])
    assert slower == sorted(slower) and not slower[0] and slower[-1]


def test_events_replay_at_their_time_and_the_report_says_why_a_vehicle_braked(monkeypatch):
    loop = RecordedLoop(Path("bag"), *[fleet(TRIP)] * 2)
    for tick in range(10):
        if event := {2: ClearObstacles("r0"), 5: Halt()}.get(tick):
            loop.recorder.on_event(event, loop.run.time)
            loop.planner.observe(event, loop.run.time)
        loop.step()
    loop.recorder.close()

    told, observe = [], Planner.observe
    monkeypatch.setattr(
        Planner, "observe", lambda *given: (told.append(given[1:]), observe(*given))
    )
    done = run("replay", "bag", "--out", "a", "--no-plots")
    assert (ClearObstacles("r0"), pytest.approx(0.2)) in told
    assert "largest difference from the recorded commands: 0\n" in done.out
    for text in (done.out, Path("a/report.html").read_text()):
        assert "braking for 5 ticks, first at 0.5 s: stopped on request" in text


def test_latched_topics_are_stored_as_latched(recorded):
    """rosbag2 reads a bag of version 8 as a YAML text, with rmw's numbers for the policies."""
    about = yaml.safe_load((recorded / "recording/metadata.yaml").read_text())
    listed = about["rosbag2_bagfile_information"]["topics_with_message_count"]
    stored = {
        t["topic_metadata"]["name"]: t["topic_metadata"]["offered_qos_profiles"] for t in listed
    }
    with next((recorded / "recording").glob("*.mcap")).open("rb") as file:
        channels = make_reader(file).get_summary().channels.values()
    assert stored == {c.topic: c.metadata["offered_qos_profiles"] for c in channels}
    transient_local, volatile, reliable = 1, 2, 1
    for topic, text in stored.items():
        (profile,) = yaml.safe_load(text)
        assert profile["durability"] == (transient_local if topic == "/obstacles" else volatile)
        assert profile["reliability"] == reliable


def test_a_recording_of_a_later_format_asks_for_an_upgrade(tmp_path):
    file = next(shutil.copytree(FORMAT_1, tmp_path / "bag").glob("*.mcap"))
    file.write_bytes(file.read_bytes().replace(b'"format": 1', b'"format": 9'))
    assert "upgrade ssqcqp_ros" in refusal("replay", "bag")


def test_an_independent_reader_opens_what_is_written_and_rclpy_reads_the_messages(
    recorded, tmp_path
):
    serialization = pytest.importorskip("rclpy.serialization")
    from ssqcqp_ros.nodes.runtime.ros import message_class

    run("replay", recorded / "recording", "--out", "a", "--no-plots")
    found = {}
    for folder in (recorded / "recording", tmp_path / "a" / "bag"):
        with next(folder.glob("*.mcap")).open("rb") as file:
            for schema, channel, message in make_reader(file, validate_crcs=True).iter_messages():
                found.setdefault(channel.topic, []).append(
                    serialization.deserialize_message(message.data, message_class(schema.name))
                )
    assert {"/r0/odom", "/r0/scan", "/obstacles", "/r1/plan", "/markers"} <= set(found)
    assert json.loads(found["/ssqcqp/log"][0].data)["format"] == FORMAT
    speeds = [float(row["v"]) for row in rows("a") if row["vehicle"] == "r1"]
    assert [twist.linear.x for twist in found["/r1/cmd_vel"]] == 2 * speeds


@needs_shared
@pytest.mark.parametrize(
    ("bag", "remaps"),
    [
        ("jackal_loops/test2.bag", ["/jackal_velocity_controller/odom:=r0/odom"]),
        ("tb3_walker_a", ["/odom:=r0/odom", "/scan:=r0/scan"]),
    ],
)
def test_a_public_bag_replays_twice_alike_within_limits_and_never_stale(bag, remaps, tmp_path):
    scenario = saved(tmp_path / "robot.yaml", fleet_data((None, [1.5, 0.5]), body={"radius": 0.1}))
    arguments = "replay", SHARED / "bags" / bag, "--scenario", scenario, "--no-plots"
    assert "--remap" in refusal(*arguments)
    for out in "ab":
        assert run(*arguments, *(f"--remap={remap}" for remap in remaps), "--out", out).status == 0
    for file in ("commands.csv", "bag/bag.mcap"):
        assert (tmp_path / "a" / file).read_bytes() == (tmp_path / "b" / file).read_bytes()
    for row in rows("a"):
        assert -0.25 <= float(row["v"]) <= 0.5 and math.fabs(float(row["omega"])) <= 1.5
    assert len(rows("a")) > 250 and "braking" not in {row["status"] for row in rows("a")[3:]}


def test_a_recording_holds_its_map(tmp_path):
    field = tmp_path / "field"
    field.mkdir()
    (field / "floor.pgm").write_bytes(b"P5 4 4 255\n" + b"\xfe" * 15 + b"\xcd")
    floor = {"image": "floor.pgm", "resolution": 0.7, "origin": [-1.1, -1.5, 0.1], "negate": 0}
    saved(field / "floor.yaml", floor | {"occupied_thresh": 0.65, "free_thresh": 0.196})
    saved(field / "fleet.yaml", fleet_data(([0, 0, 0], [0.5, 0]), world={"map": "floor.yaml"}))
    run("simulate", field / "fleet.yaml", "--out", field, "--record", "--no-plots")
    original = load_scenario(field / "fleet.yaml").world.occupancy
    home = field.rename(tmp_path / "home")
    for more in ([], ["--set", "world.drift=[0, 0]"], ["--scenario", home / "fleet.yaml"]):
        summary = run("replay", home / "recording", "--no-plots", "--json", *more).json
        assert summary["exact"] and summary["max_difference_from_recorded"] == 0
    with open_bag(home / "recording") as bag:
        assert Replay(bag, None, [], []).scenario.world.occupancy.same_as(original)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (b'"map": {', b'"nap": {', "floor.yaml, which is not there; add --scenario"),
        (b'"width": 4', b'"width": 5', "its map cannot be read"),
    ],
    ids=["absent, as in format 1", "damaged"],
)
def test_a_recording_without_a_sound_map_asks_for_the_scenario(tmp_path, old, new, words):
    file = next(shutil.copytree(FORMAT_1.with_name("format_2"), tmp_path / "bag").glob("*.mcap"))
    file.write_bytes(file.read_bytes().replace(old, new))
    assert words in refusal("replay", "bag")


def test_a_log_that_names_no_vehicle_is_a_central_planner_s(tmp_path, monkeypatch):
    log = Recorder._log
    monkeypatch.setattr(Recorder, "_log", lambda *given, vehicle="", **entry: log(*given, **entry))
    scenario = saved(tmp_path / "fleet.yaml", fleet_data(([0, 0, 0], [0.5, 0])))
    run("simulate", scenario, "--out", tmp_path, "--record", "--no-plots")
    summary = run("replay", tmp_path / "recording", "--no-plots", "--json").json
    assert summary["exact"] and summary["max_difference_from_recorded"] == 0
