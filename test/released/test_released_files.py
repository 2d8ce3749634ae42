"""Files that earlier releases read or wrote. The samples are never written again."""

import json
from pathlib import Path

import pytest

from ssqcqp_ros import Planner, __version__, load_scenario
from ssqcqp_ros.bags.commands_file import read_commands
from ssqcqp_ros.knowledge.peers.commitment import Commitment, name_key
from ssqcqp_ros.knowledge.peers.intent import Outcome
from ssqcqp_ros.knowledge.peers.messages import Lease, unpack
from ssqcqp_ros.simulation.trace import Trace
from ssqcqp_ros.world.scenario import Scenario

from support.commands import run

FIRST = Path(__file__).parent / "0.1.0"
WITH_LATERAL = Path(__file__).parent / "0.4.0"
ONBOARD = Path(__file__).parent / "0.5.0" / "onboard"
MESSAGES = Path(__file__).parent / "format_2" / "commitment.bin"
WITH_INTENT = Path(__file__).parent / "format_3" / "commitment.bin"
SECOND_ONBOARD = Path(__file__).parent / "0.9.0" / "onboard"
ITS_RECORDING = Path(__file__).parents[1] / "bags" / "format_1"


def head(path):
    return path.read_text().splitlines()[0]


def test_a_scenario_file_means_what_it_meant():
    scenario = load_scenario(FIRST / "fleet.yaml")
    as_then_read = Scenario.model_validate(json.loads((FIRST / "fleet.json").read_text()))
    # An unset odom_origin now leaves room for tf. Without tf it is zero, as it was.
    assert Planner(scenario).knowledge.vehicles[1].map_to_odom.origin == (0, 0, 0)
    stated = load_scenario(FIRST / "fleet.yaml", ["vehicles.1.odom_origin=[0, 0, 0]"])
    assert stated == as_then_read and not scenario.warnings


def test_a_trace_is_still_read_and_written_alike(tmp_path):
    run("simulate", FIRST / "fleet.yaml", "--out", tmp_path, "--no-plots")
    old, new = (Trace.read(folder / "trace.csv") for folder in (FIRST, tmp_path))
    assert head(tmp_path / "trace.csv") == head(FIRST / "trace.csv")
    assert (old.names, old.times) == (new.names, new.times)
    assert old.states[0][:, :3].tolist() == new.states[0][:, :3].tolist()


def test_expected_commands_still_compare_and_a_difference_names_both_versions(tmp_path):
    slower = "--set", "vehicles.r0.max_speed=0.1", "--no-plots"
    done = run("replay", ITS_RECORDING, "--expect", FIRST, "--out", tmp_path, *slower)
    assert head(tmp_path / "commands.csv") == head(FIRST / "commands.csv")
    old, new = ([*read_commands(folder / "commands.csv")] for folder in (FIRST, tmp_path))
    assert [row[:2] for row in old] == [row[:2] for row in new] and done.status == 1
    for text in (done.out, (tmp_path / "report.html").read_text()):
        assert f"expected commands are from 0.1.0, and these from {__version__}" in text
        assert f"recorded by 0.1.0 and replayed by {__version__}" in text


def test_files_with_the_lateral_column_are_still_read():
    trace = Trace.read(WITH_LATERAL / "trace.csv")
    assert trace.slides and trace.names == ["r0", "r1"]
    assert trace.states[-1][:, 5].tolist() == [0.2, 0]
    assert [row.lateral for row in read_commands(WITH_LATERAL / "commands.csv")][-2:] == [0.2, 0]


def test_a_commitment_is_still_understood():
    message = Commitment((FIRST / "commitment.bin").read_bytes())
    assert (message.name, message.head.radius, message.head.settled) == ("one", 0.2, True)
    assert message.receipt_for(name_key("two")) == 1300001
    assert message.claim[0] == pytest.approx([-0.942, 0, -0.942, 0, 0.231], abs=1e-3)
    assert message.route[-1, :3] == pytest.approx([2, 0, 5.555], abs=1e-3)


def test_a_message_of_format_2_is_still_understood():
    notice, answer, report = unpack(MESSAGES.read_bytes(), "two")
    lease = Lease("one", 1300001, 100001, -1, 0, (-1, 0, 0.5, 0, 0.25), 0.25, 5.5)
    assert notice == (lease, 3, {name_key("three"): 900001})
    assert answer[:4] == (lease, 3, 1100001, [name_key("three")])
    assert [(one.name, one.capsule) for one in answer.touching] == [
        ("three", (0.5, 1, 0.5, 0, 0.25))
    ]
    assert report.lease == lease and report.commitment.receipt_for(name_key("two")) == 1200001
    assert unpack(MESSAGES.read_bytes(), "four") == [notice]


def test_a_recording_with_commitments_of_format_1_replays_whole_and_drives(tmp_path):
    summary = json.loads(run("replay", ONBOARD, "--out", tmp_path, "--json", "--no-plots").out)
    assert summary["ticks"] == 26 and not any("commitment" in text for text in summary["warnings"])
    assert summary["vehicles"]["r1"]["ticks"]["driving"] > 10


def test_a_recording_with_commitments_of_format_2_replays_whole_and_drives(tmp_path):
    summary = run("replay", SECOND_ONBOARD, "--out", tmp_path, "--json", "--no-plots").json
    assert not any("commitment" in text for text in summary["warnings"])
    assert summary["vehicles"]["r1"]["ticks"]["driving"] > 10


def test_a_message_of_format_3_is_still_understood():
    ((lease, commitment, intent),) = unpack(WITH_INTENT.read_bytes(), "two")
    assert (lease.name, commitment.route[-1, 0]) == ("one", 2)
    assert (intent.yaw, intent.body, intent.stay) == (0.5, (-0.25, 0, 0.25, 0, 0.25), 4)
    assert (intent.group, intent.pending, intent.blocked) == (7, False, True)
    assert intent.yaws.tolist() == [0.5, 0.25]
    outcome, route = intent.advice["two"]
    assert outcome is Outcome.MAKES_ROOM and route[:, [0, 3]].tolist() == [[3, 100], [4, 102]]


def test_no_damage_to_a_message_raises_anything_but_a_value_error():
    data, refused = WITH_INTENT.read_bytes(), 0
    cut = [data[:size] for size in range(2, len(data))]
    for damaged in [*cut, *(data[:at] + b"\xff" + data[at + 1 :] for at in range(len(data)))]:
        try:
            unpack(damaged, "two")
        except ValueError:
            refused += 1
    assert refused > len(cut)
