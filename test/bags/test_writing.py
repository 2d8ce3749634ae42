import pytest
import yaml
from mcap.reader import make_reader
from rosbags import interfaces as rmw
from rosbags.rosbag2 import StoragePlugin, Writer

from ssqcqp_ros.bags import store
from ssqcqp_ros.bags.writing import BagWriter
from ssqcqp_ros.messages.topics import TEXT, TWIST

NEVER = rmw.QosTime(9_223_372_036, 854_775_807)
PLAIN = rmw.Qos(
    rmw.QosHistory.KEEP_LAST,
    10,
    rmw.QosReliability.RELIABLE,
    rmw.QosDurability.VOLATILE,
    NEVER,
    NEVER,
    rmw.QosLiveliness.AUTOMATIC,
    NEVER,
    False,
)
LATCHED = PLAIN._replace(depth=100, durability=rmw.QosDurability.TRANSIENT_LOCAL)
TOPICS = {"/a/cmd_vel": (TWIST, False), "/b/cmd_vel": (TWIST, False), "/on": (TEXT, True)}


def parsed(information):
    for entry in information["topics_with_message_count"]:
        topic = entry["topic_metadata"]
        topic["offered_qos_profiles"] = yaml.safe_load(topic["offered_qos_profiles"])
    return information


def content(bag):
    beside = yaml.safe_load((bag / "metadata.yaml").read_text())["rosbag2_bagfile_information"]
    with (bag / "bag.mcap").open("rb") as file:
        reader = make_reader(file)
        (within,) = reader.iter_metadata()
        messages = [
            (schema, channel.topic, yaml.safe_load(channel.metadata["offered_qos_profiles"]), one)
            for schema, channel, one in reader.iter_messages()
        ]
    within = yaml.safe_load(within.metadata["serialized_metadata"])
    return sorted(path.name for path in bag.iterdir()), parsed(beside), parsed(within), messages


@pytest.mark.parametrize("names", [[*TOPICS, "/a/cmd_vel"], []], ids=["some", "none"])
def test_a_bag_says_all_that_rosbags_own_writer_would_say(tmp_path, names):
    ours, connections = BagWriter(tmp_path / "ours/bag"), {}
    with Writer(tmp_path / "theirs/bag", version=8, storage_plugin=StoragePlugin.MCAP) as theirs:
        for second, name in enumerate(names, 1):
            kind, latched = TOPICS[name]
            data, profiles = store.serialize(kind, store.make(kind)), [[PLAIN], [LATCHED]][latched]
            connections[name] = connections.get(name) or theirs.add_connection(
                name, kind, typestore=store.standard_types(), offered_qos_profiles=profiles
            )
            theirs.write(connections[name], second * 10**9, data)
            ours.write(name, kind, data, second, latched)
    ours.close()
    assert content(tmp_path / "ours/bag") == content(tmp_path / "theirs/bag")
