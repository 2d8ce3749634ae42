"""Recordings in pieces: each alone, all together, a span of them, and the limit on their size."""

import csv
import errno
import shutil
from datetime import datetime
from pathlib import Path
from types import SimpleNamespace

import pytest

from ssqcqp_ros.bags import recordings_folder, store
from ssqcqp_ros.bags.latched import LatchedMessages
from ssqcqp_ros.bags.pieces import Pieces, PieceWriter
from ssqcqp_ros.bags.reading import open_bag
from ssqcqp_ros.bags.recorded_loop import RecordedLoop
from ssqcqp_ros.bags.recordings_folder import pieces_of, recordings_in
from ssqcqp_ros.bags.replay import Replay
from ssqcqp_ros.bags.span import Span
from ssqcqp_ros.errors import InputError
from ssqcqp_ros.knowledge.observations import Halt, Odometry, Reconfigure
from ssqcqp_ros.messages import topics
from ssqcqp_ros.world.scenario_file import with_changes

from support.commands import refusal, run
from support.fleets import circle, fleet

VISITS = [[0.5, 0], [0.5, 0.5], [2.2, 0.5]]


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    """Six seconds, in three pieces. After the first, only odometry comes."""
    folder = tmp_path_factory.mktemp("pieces")
    scenario = fleet(
        ([0.1, 0, 0], None, {"goals": VISITS, "localiser": True}),
        ([0, 2, 0], [5, 2]),
        world={"obstacles": [circle(3, 0.6, 0.3)]},
        world_from="topics",
    )
    loop = RecordedLoop(Pieces(folder, "planner", seconds=1.95), scenario, scenario)
    wider = Reconfigure(with_changes(scenario, {"vehicles.r1.radius": 0.3}, ""))
    for tick in range(60):
        if event := {5: Halt(True, "r1"), 25: wider}.get(tick):
            loop.recorder.on_event(event, loop.run.time)
            loop.planner.observe(event, loop.run.time)
        loop.delivers = lambda one, now=tick: now < 15 or isinstance(one, Odometry)
        loop.step()
    loop.recorder.close()
    assert not loop.recorder.failure
    return recordings_in(folder)[0]


def replayed(bag, out, *more):
    done = run("replay", bag, "--out", out, "--json", "--no-plots", *more)
    assert done.status == 0, done
    return done.json


def table(path):
    return list(csv.reader(Path(path).read_text().splitlines()))[1:]


def test_all_pieces_together_replay_exactly_and_so_does_a_span(recording):
    whole = replayed(recording, "all")
    assert len(pieces_of(recording)) == 3 and not whole["warnings"]
    assert whole["exact"] and whole["ticks"] == 60 and whole["max_difference_from_recorded"] == 0
    assert replayed(recording, "span", "--from", "4.5", "--to", "5")["exact"]
    assert table("span/commands.csv") == table("all/commands.csv")[90:102]
    assert [row[:2] for row in table("span/events.csv")[:2]] == [["4.5", "r0"], ["4.5", "r1"]]
    quick = replayed(recording, "quick", "--from", "4.5", "--to", "5", "--quick")
    assert not quick["exact"] and "piece 3 is replayed without" in quick["warnings"][0]
    assert table("quick/events.csv") == table("span/events.csv")


def test_a_piece_alone_knows_the_floor_the_stops_the_sizes_the_poses_and_the_next_goal(recording):
    def last_plan(path):
        with open_bag(path) as bag:
            *_, moment = Replay(bag, None, (), ()).moments()
        return moment.plan, moment.commands

    (alone, commands), (whole, _) = last_plan(pieces_of(recording)[-1]), last_plan(recording)
    assert alone.situation.floor.shapes == whole.situation.floor.shapes != ()
    assert alone.situation.scenario.vehicles[1].radius == 0.3
    assert alone.tracks[:, 0, -3:] == pytest.approx(whole.tracks[:, 0, -3:], abs=0.1)
    assert [(one.status, one.goals_left) for one in commands] == [("driving", 1), ("braking", 1)]


def test_the_history_is_the_recorded_one_unless_a_setting_is_changed(recording):
    piece = pieces_of(recording)[-1]
    assert replayed(piece, "a")["history"] == "recorded"
    assert "no_plan" not in {row[3] for row in table("a/events.csv")}
    assert replayed(piece, "b", "--set", "planner.margin=0.06")["history"] == "replayed"
    assert "no_plan" in {row[3] for row in table("b/events.csv")}


def test_a_missing_piece_and_one_cut_short_leave_the_rest_to_replay(recording):
    _, middle, last = pieces_of(shutil.copytree(recording, Path("copy")))
    shutil.rmtree(middle)
    (last / "metadata.yaml").unlink()
    file = next(last.glob("*.mcap"))
    file.write_bytes(file.read_bytes()[:-100])
    Path("copy", "piece_000004").mkdir()
    summary = replayed("copy", "out")
    assert not summary["exact"] and summary["ticks"] == 40
    assert "cut short" in summary["warnings"][0] and "piece 3" in summary["warnings"][1]


@pytest.mark.parametrize(
    ("more", "words"),
    [
        (["--from", "99"], "no tick between"),
        (["--from", "3", "--to", "2"], "not after"),
        (["--from", "soon"], "is no time"),
        (["--from", "nan"], "is no time"),
        (["--to", "14:02"], "not the time of day"),
        (["--quick"], "add that"),
    ],
)
def test_a_span_that_makes_no_sense_is_refused_and_nothing_is_written(recording, more, words):
    assert words in refusal("replay", recording, "--out", "out", *more)
    assert not Path("out").exists()


def test_the_folder_of_all_recordings_is_refused_with_the_name_of_the_newest(recording):
    assert f"such as {recording}" in refusal("replay", recording.parent)


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ("23:40", "2026-03-01 23:40"),
        ("23:29:30.500", "2026-03-01 23:29:30.500"),
        ("2:05", "2026-03-02 02:05"),
        ("2026-03-03 14:02", "2026-03-03 14:02"),
        ("90", "2026-03-01 23:31:30"),
    ],
)
def test_a_time_is_found_in_a_night_shift(text, meant):
    begins, meant = (datetime.fromisoformat(one).timestamp() for one in ("2026-03-01 23:30", meant))
    assert Span.of(text, None, begins).start == Span.of(None, str(meant), begins).end == meant


def record(folder, owner, seconds, limit=1e6):
    """Write 10 kB in each second. Return the most that the pieces of all planners took."""
    writer, piece, most = PieceWriter(Pieces(folder, owner, 1e9, limit)), 0, 0
    for now in range(seconds):
        if writer.filled == piece:
            writer.next_piece(now)
            piece += 1
        writer.write("/t", topics.TEXT, bytes(10_000), now)
        writer.flush()
        most = max(most, sum(file.stat().st_size for file in folder.glob("0*/piece_*/*.mcap")))
    return writer, most


def test_the_limit_holds_across_starts_and_deletes_the_oldest_first(tmp_path):
    for _ in range(3):
        writer, most = record(tmp_path, "planner", 70)
        writer.close()
    assert 0.8e6 < most <= 1e6
    second, third = recordings_in(tmp_path)
    assert second.name.startswith("0002_") and pieces_of(third)[0].name == "piece_000001"
    assert pieces_of(second)[0].name != "piece_000001"


def test_the_limit_deletes_nothing_but_its_own_pieces(tmp_path):
    record(tmp_path, "another", 5)[0].close()
    running, _ = record(tmp_path, "planner", 5)
    record(tmp_path, "planner", 15)[0].close()
    *_, own = recordings_in(tmp_path)
    shutil.copytree(own, tmp_path / "0000_2026-01-01T00-00-00")
    shutil.copytree(own, tmp_path / "the incident")
    (own / "piece_000000").symlink_to(tmp_path / "the incident" / "piece_000001")
    (own / "piece_000001" / "notes.txt").write_text("mine")
    before = {file for file in tmp_path.rglob("*") if file.is_file()}
    record(tmp_path, "planner", 120)[0].close()
    running.close()
    gone = {file.relative_to(tmp_path) for file in before if not file.exists()}
    assert {file.parts[0] for file in gone} == {own.name}
    assert sorted(file.suffix for file in gone) == [".mcap", ".mcap", ".yaml", ".yaml"]


def test_a_disk_that_is_full_from_the_start_stops_only_the_recording(tmp_path, monkeypatch):
    def full(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="name another folder"):
        recordings_folder.check_folder(tmp_path / "file")
    monkeypatch.setattr(Path, "mkdir", full)
    recordings_folder.check_folder(tmp_path / "new")
    scenario = fleet(([0, 0, 0], [1, 0]))
    loop = RecordedLoop(Pieces(tmp_path / "new", "planner", 1), scenario, scenario)
    assert loop.complete().outcome.success
    loop.recorder.close()
    assert loop.recorder.failure.endswith("has stopped: No space left on device")


def test_it_stops_with_a_whole_piece_while_the_disk_has_room_for_the_state(tmp_path, monkeypatch):
    def usage(_):
        used = sum(file.stat().st_size for file in tmp_path.rglob("*.mcap"))
        return SimpleNamespace(total=400_000, free=400_000 - used)

    monkeypatch.setattr(shutil, "disk_usage", usage)
    with pytest.raises(OSError, match="all but full"):
        record(tmp_path, "planner", 100)
    assert 20_000 < usage(tmp_path).free < 50_000
    with open_bag(recordings_in(tmp_path)[0]) as bag:
        assert not bag.notes


def test_what_is_latched_adds_up_to_one_message_for_each_topic():
    def markers(*listed):
        kind, span = "visualization_msgs/msg/Marker", "builtin_interfaces/msg/Duration"
        made = [
            store.make(kind, ns=ns, id=n, action=action, lifetime=store.make(span, sec=life))
            for ns, n, action, life in listed
        ]
        return topics.MARKERS, store.serialize(
            topics.MARKERS, store.make(topics.MARKERS, markers=made)
        )

    def static(child):
        edge = store.make("geometry_msgs/msg/TransformStamped", child_frame_id=child)
        return topics.TF, store.serialize(topics.TF, store.make(topics.TF, transforms=[edge]))

    latched = LatchedMessages()
    latched.note("/o", *markers(("a", 1, 0, 0), ("a", 2, 0, 0), ("b", 1, 0, 0), ("c", 1, 0, 5)), 0)
    latched.note("/o", *markers(("a", 1, 2, 0), ("b", 0, 3, 0), ("c", 2, 0, 50)), 1)
    for child in ("laser", "camera", "laser"):
        latched.note("/tf_static", *static(child), 1)
    standing, tree = (store.deserialize(kind, data) for _, kind, data in latched.messages(10))
    assert [(one.ns, one.id) for one in standing.markers] == [("a", 2), ("c", 2)]
    assert [one.child_frame_id for one in tree.transforms] == ["laser", "camera"]
