"""Bags as other tools write them, and as crashes leave them."""

import shutil
import sqlite3

import pytest
import yaml
from mcap.writer import CompressionType
from mcap.writer import Writer as McapWriter
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from ssqcqp_ros.bags import store
from ssqcqp_ros.bags.reading import open_bag
from ssqcqp_ros.knowledge.observations import Odometry, Transform, Transforms
from ssqcqp_ros.messages import decode, topics
from ssqcqp_ros.messages.encode import Encoder
from ssqcqp_ros.messages.sensed import sensed
from ssqcqp_ros.world.geometry.rigid import Rigid

from support.commands import refusal, run, saved
from support.fleets import fleet_data

STEPS = range(40)
MCAP, SQLITE = rosbag2.StoragePlugin.MCAP, rosbag2.StoragePlugin.SQLITE3
FILE, MESSAGE = rosbag2.CompressionMode.FILE, rosbag2.CompressionMode.MESSAGE


def odometry(step):
    seen = Odometry("r0", step / 20, (step / 100, 0, 0), (0.2, 0), 0)
    message = sensed(Encoder(store.make, "map"), seen).message
    return 10**18 + step * 50_000_000, store.serialize(topics.ODOMETRY, message)


def ros2_bag(path, plugin=MCAP, compression=None, steps=STEPS, topic="/r0/odom"):
    writer = rosbag2.Writer(path, version=8, storage_plugin=plugin)
    if compression:
        writer.set_compression(compression, rosbag2.CompressionFormat.ZSTD)
    with writer:
        ours = writer.add_connection(topic, topics.ODOMETRY, typestore=store.standard_types())
        alien = writer.add_connection(
            "/alien", "acme/msg/Alien", msgdef="acme/Absent a", rihs01="RIHS01_" + 64 * "0"
        )
        for step in steps:
            writer.write(ours, *odometry(step))
            writer.write(alien, odometry(step)[0], b"\0\1\0\0junk")
    return path


@pytest.mark.parametrize("version", [1, 2])
def test_a_bag_whose_odometry_is_only_in_tf_replays(version, tmp_path):
    types, kind = (
        get_typestore(Stores.ROS1_NOETIC if version == 1 else Stores.ROS2_JAZZY),
        topics.TF,
    )
    if version == 1:
        kind = "tf/msg/tfMessage"
        types.register(get_types_from_msg("geometry_msgs/TransformStamped[] transforms", kind))

    def make(name, /, **fields):
        extra = {"seq": 0} if version == 1 and name.endswith("Header") else {}
        return types.types[kind if name == topics.TF else name](**fields, **extra)

    path = tmp_path / ("tf.bag" if version == 1 else "tf")
    with rosbag1.Writer(path) if version == 1 else rosbag2.Writer(path, version=8) as writer:
        connection = writer.add_connection("/tf", kind, typestore=types)
        for step in STEPS:
            poses = {("/map", "/odom"): (0, 3, 0), ("/odom", "/base_link"): (step / 100, 0, 0)}
            edges = [Transform(*key, 1e9 + step / 20, Rigid.of(poses[key])) for key in poses]
            message = sensed(Encoder(make, "map"), Transforms(edges)).message
            data = (types.serialize_ros1 if version == 1 else types.serialize_cdr)(message, kind)
            writer.write(connection, 10**18 + step * 50_000_000, data)
    scenario = saved(tmp_path / "robot.yaml", fleet_data((None, [5, 3])))
    arguments = "replay", path, "--scenario", scenario, "--no-plots", "--out", tmp_path / "out"
    assert "give the vehicle a base_frame" in refusal(*arguments)
    done = run(*arguments, "--set", "vehicles.r0.base_frame=base_link", "--json")
    assert done.json["vehicles"]["r0"]["ticks"]["driving"] > 15 and not done.json["warnings"]
    *_, v, omega, _ = (tmp_path / "out/commands.csv").read_text().splitlines()[-1].split(",")
    assert (float(v), float(omega)) == pytest.approx((0.5, 0), abs=0.05)


def split(path):
    parts = [
        ros2_bag(path.with_name(f"part_{n}"), steps=STEPS[4 * (n - 1) : 4 * n])
        for n in range(1, 11)
    ]
    path.mkdir()
    for part in parts:
        shutil.copy(next(part.glob("*.mcap")), path)
    metadata = yaml.safe_load((parts[0] / "metadata.yaml").read_text())
    about = metadata["rosbag2_bagfile_information"]
    about["relative_file_paths"] = [f"{part.name}.mcap" for part in parts]
    about["files"] = [about["files"][0] | {"path": name} for name in about["relative_file_paths"]]
    saved(path / "metadata.yaml", metadata)
    return path


def without_metadata(path):
    (path / "metadata.yaml").unlink()
    return path


def without_types(path):
    with sqlite3.connect(next(ros2_bag(path, SQLITE).glob("*.db3"))) as database:
        database.execute("DELETE FROM message_definitions")
    return path


def chunked(path):
    with path.with_suffix(".mcap").open("wb") as file:
        writer = McapWriter(file, chunk_size=2000, compression=CompressionType.ZSTD)
        writer.start("ros2")
        definition = store.standard_types().generate_msgdef(topics.ODOMETRY, ros_version=2)[0]
        schema = writer.register_schema(topics.ODOMETRY, "ros2msg", definition.encode())
        channel = writer.register_channel("/r0/odom", "cdr", schema)
        for time, data in map(odometry, STEPS):
            writer.add_message(channel, time, data, time)
        writer.finish()
    return path.with_suffix(".mcap")


def ros1_bag(path):
    types = get_typestore(Stores.ROS1_NOETIC)
    with rosbag1.Writer(path.with_suffix(".bag")) as writer:
        connection = writer.add_connection("/r0/odom", topics.ODOMETRY, typestore=types)
        for time, data in map(odometry, STEPS):
            writer.write(
                connection, time, store.standard_types().cdr_to_ros1(data, topics.ODOMETRY)
            )
    return path.with_suffix(".bag")


KINDS = {
    "mcap": ros2_bag,
    "sqlite3": lambda path: ros2_bag(path, SQLITE),
    "bare mcap": lambda path: next(ros2_bag(path).glob("*.mcap")),
    "bare db3": lambda path: next(ros2_bag(path, SQLITE).glob("*.db3")),
    "compressed file": lambda path: ros2_bag(path, SQLITE, FILE),
    "compressed mcap file": lambda path: ros2_bag(path, MCAP, FILE),
    "compressed messages": lambda path: ros2_bag(path, SQLITE, MESSAGE),
    "bare mcap.zstd": lambda path: next(ros2_bag(path, MCAP, FILE).glob("*.mcap.zstd")),
    "db3.zstd, no metadata": lambda path: without_metadata(ros2_bag(path, SQLITE, FILE)),
    "bare, compressed messages": lambda path: next(ros2_bag(path, SQLITE, MESSAGE).glob("*.db3")),
    "compressed chunks": chunked,
    "split": split,
    "split, no metadata": lambda path: without_metadata(split(path)),
    "no types": without_types,
    "ros 1": ros1_bag,
}


def positions(path):
    with open_bag(path) as bag:
        return [decode.odometry("r0", entry.message).pose[0] for entry in bag.read(["/r0/odom"])]


@pytest.fixture
def replay(tmp_path):
    return (
        "replay",
        "--no-plots",
        "--scenario",
        saved(tmp_path / "s.yaml", fleet_data((None, [3, 0]))),
    )


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_bag_gives_the_same_commands(kind, tmp_path, replay):
    path = KINDS[kind](tmp_path / "bag")
    assert positions(path) == [step / 100 for step in STEPS]
    run(*replay, ros2_bag(tmp_path / "plain"), "--out", "plain_out")
    assert run(*replay, path, "--expect", "plain_out", "--tolerance", 0).status == 0


@pytest.mark.parametrize("padding", [b"", bytes(500)], ids=["cut", "zeros"])
def test_a_bag_cut_short_replays_as_far_as_it_is_whole_and_says_so(padding, tmp_path, replay):
    path = chunked(tmp_path / "bag")
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2] + padding)
    kept = positions(path)
    assert 10 < len(kept) < 40 and kept == [step / 100 for step in STEPS[: len(kept)]]
    done = run(*replay, path)
    assert done.status == 0 and "cut short" in done.err


@pytest.mark.parametrize(
    "name", ["a.mcap", "a.db3", "a.bag", "a.mcap.zstd", "a.txt", "metadata.yaml"]
)
def test_any_other_damage_gets_a_clear_error(name, tmp_path, replay):
    (tmp_path / name).write_bytes(bytes(range(256)) * 20)
    assert ("no bag" if name == "a.txt" else "damaged") in refusal(*replay, name)


def test_a_missing_topic_lists_those_that_are_there_and_suggests_the_remap(tmp_path, replay):
    path = ros2_bag(tmp_path / "bag", topic="/odom")
    message = refusal(*replay, path)
    assert "--remap /odom:=r0/odom" in message and "/alien (acme/msg/Alien)" in message
    assert "takes nav_msgs/msg/Odometry" in refusal(*replay, path, "--remap", "/alien:=r0/odom")
    assert run(*replay, path, "--remap", "/odom:=r0/odom").status == 0
