import csv
import json
import math
import shutil
from pathlib import Path

import pytest
from mcap.reader import make_reader

from ssqcqp_ros.bags.recorder import Recorder

from support.commands import refusal, run, saved
from support.fleets import SHARED, fleet_data, needs_shared, ssqcqp

FORMAT_1 = Path(__file__).parent / "format_1"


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


def test_expect_passes_until_a_weight_is_changed(recorded):
    """As a user's regression test would do it: docs/replay.md shows the same."""
    replay = "replay", recorded / "recording", "--no-plots"
    run(*replay, "--out", "golden")
    assert ssqcqp(*replay, "--expect", "golden").returncode == 0
    changed = run(*replay, "--expect", "golden", "--set", "planner.input_weight=3")
    assert changed.status == 1 and "differs from what was expected: line " in changed.out
    assert "name the --out of an earlier replay" in refusal(*replay, "--expect", "nowhere")


def test_a_recording_of_format_1_still_opens_whole():
    done = run("replay", FORMAT_1, "--json", "--no-plots")
    assert done.json["exact"] and done.json["ticks"] == 10 and not done.json["warnings"]
    assert done.json["vehicles"]["r0"]["ticks"]["driving"] == 9


def test_a_recording_of_a_later_format_asks_for_an_upgrade(tmp_path):
    file = next(shutil.copytree(FORMAT_1, tmp_path / "bag").glob("*.mcap"))
    file.write_bytes(file.read_bytes().replace(b'"format": 1', b'"format": 9'))
    assert "upgrade ssqcqp_ros" in refusal("replay", "bag")


def test_an_independent_reader_opens_what_is_written_and_rclpy_reads_the_messages(
    recorded, tmp_path
):
    serialization = pytest.importorskip("rclpy.serialization")
    from ssqcqp_ros.nodes.ros import message_class

    run("replay", recorded / "recording", "--out", "a", "--no-plots")
    found = {}
    for folder in (recorded / "recording", tmp_path / "a" / "bag"):
        with next(folder.glob("*.mcap")).open("rb") as file:
            for schema, channel, message in make_reader(file, validate_crcs=True).iter_messages():
                found.setdefault(channel.topic, []).append(
                    serialization.deserialize_message(message.data, message_class(schema.name))
                )
    assert {"/r0/odom", "/r0/scan", "/obstacles", "/r1/plan", "/markers"} <= set(found)
    assert json.loads(found["/ssqcqp/log"][0].data)["format"] == 1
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


def test_a_recording_whose_map_has_moved_asks_for_the_scenario(tmp_path):
    field = tmp_path / "field"
    field.mkdir()
    (field / "floor.pgm").write_bytes(b"P5 4 4 255\n" + b"\xfe" * 16)
    floor = {"image": "floor.pgm", "resolution": 1, "origin": [-2, -2, 0], "negate": 0}
    saved(field / "floor.yaml", floor | {"occupied_thresh": 0.65, "free_thresh": 0.2})
    saved(field / "fleet.yaml", fleet_data(([0, 0, 0], [0.5, 0]), world={"map": "floor.yaml"}))
    run("simulate", field / "fleet.yaml", "--out", field, "--record", "--no-plots")
    home = field.rename(tmp_path / "home")
    arguments = "replay", home / "recording", "--no-plots", "--json"
    assert "--scenario" in refusal(*arguments)
    summary = run(*arguments, "--scenario", home / "fleet.yaml").json
    assert summary["exact"] and summary["max_difference_from_recorded"] == 0


def test_a_log_that_names_no_vehicle_is_a_central_planner_s(tmp_path, monkeypatch):
    log = Recorder._log
    monkeypatch.setattr(Recorder, "_log", lambda *given, vehicle="", **entry: log(*given, **entry))
    scenario = saved(tmp_path / "fleet.yaml", fleet_data(([0, 0, 0], [0.5, 0])))
    run("simulate", scenario, "--out", tmp_path, "--record", "--no-plots")
    summary = run("replay", tmp_path / "recording", "--no-plots", "--json").json
    assert summary["exact"] and summary["max_difference_from_recorded"] == 0
