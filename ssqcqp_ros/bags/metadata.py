"""What rosbag2 says of a bag and its topics, in version 8: the newest that Jazzy opens."""

import textwrap
from collections.abc import Iterable
from functools import cache
from typing import NamedTuple

import yaml

VERSION, FILE = 8, "metadata.yaml"
DRAFT = f"{FILE}.tmp"  # its name until it is whole
_DUMPER = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
_UNLIMITED = {"sec": 9_223_372_036, "nsec": 854_775_807}  # rmw's infinite duration
_KEEP_LAST = _RELIABLE = _AUTOMATIC = _TRANSIENT_LOCAL = 1  # as rmw numbers its policies
_VOLATILE = 2


class Topic(NamedTuple):
    name: str
    type: str
    type_hash: str
    latched: bool


@cache
def offered_qos(latched: bool) -> str:
    """Return what `ros2 bag play` is to offer: reliable, since any subscriber matches that."""
    profile = {
        "history": _KEEP_LAST,
        "depth": 100 if latched else 10,
        "reliability": _RELIABLE,
        "durability": _TRANSIENT_LOCAL if latched else _VOLATILE,
        "liveliness": _AUTOMATIC,
        "avoid_ros_namespace_conventions": False,
        **{key: {**_UNLIMITED} for key in ("deadline", "lifespan", "liveliness_lease_duration")},
    }
    return yaml.safe_dump([profile], default_flow_style=None).strip()


def information(file: str, start: int, end: int, counts: Iterable[tuple[Topic, int]]) -> str:
    """Describe a bag of one MCAP file, from nanoseconds and each topic's number of messages."""
    counted = list(counts)

    def span() -> dict[str, object]:
        return {
            "starting_time": {"nanoseconds_since_epoch": start},
            "duration": {"nanoseconds": max(end - start, 0)},
            "message_count": sum(count for _, count in counted),
        }

    content = {
        "version": VERSION,
        "storage_identifier": "mcap",
        "relative_file_paths": [file],
        "files": [{"path": file, **span()}],
        **span(),
        "topics_with_message_count": [_entry(*pair) for pair in counted],
        "compression_format": "",
        "compression_mode": "",
        "custom_data": None,
        "ros_distro": "rosbags",
    }
    return yaml.dump(content, Dumper=_DUMPER)


def file_text(information: str) -> str:
    return f"rosbag2_bagfile_information:\n{textwrap.indent(information, '  ')}"


def _entry(topic: Topic, count: int) -> dict[str, object]:
    described = {
        "name": topic.name,
        "type": topic.type,
        "serialization_format": "cdr",
        "offered_qos_profiles": offered_qos(topic.latched),
        "type_description_hash": topic.type_hash,
    }
    return {"topic_metadata": described, "message_count": count}
