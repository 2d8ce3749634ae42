"""Starting nodes as processes that talk to each other, and to nothing else."""

import fcntl
import json
import os
import random
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

# The upper of the two ranges whose ports Linux does not hand out; rarely used by real robots.
_DOMAINS = range(215, 233)
_SPARE_DOMAINS = range(60, 102)
_GRACE = 10.0  # seconds from SIGTERM to SIGKILL
_FOREIGN = ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER", "ROS_LOCALHOST_ONLY", "CYCLONEDDS_URI",
            "FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_DEFAULT_PROFILES_FILE")  # fmt: skip


@contextmanager
def private_domain() -> Iterator[int]:
    """Keep DDS on this host, in a domain that is neither the user's own nor another run's."""
    before = os.environ.copy()
    domains = [*random.sample(_DOMAINS, len(_DOMAINS)), *_SPARE_DOMAINS]
    for domain in (number for number in domains if str(number) != before.get("ROS_DOMAIN_ID")):
        try:
            path = Path(tempfile.gettempdir(), f"ssqcqp_ros-domain-{domain}")
            lock = os.open(path, os.O_CREAT | os.O_RDONLY | os.O_NOFOLLOW)
        except OSError:
            continue
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            os.close(lock)
            continue
        for name in _FOREIGN:
            os.environ.pop(name, None)
        os.environ.update(ROS_DOMAIN_ID=str(domain), ROS_AUTOMATIC_DISCOVERY_RANGE="LOCALHOST")
        try:
            yield domain
        finally:
            os.environ.clear()
            os.environ.update(before)
            os.close(lock)
        return
    raise RuntimeError("every private DDS domain is in use; end some other runs")


def ros_arguments(parameters: Mapping[str, object]) -> list[str]:
    """Return parameters as they are written on a command line."""
    pairs = (
        f"{name}:={json.dumps(value, ensure_ascii=False)}" for name, value in parameters.items()
    )
    return ["--ros-args", *(word for pair in pairs for word in ("-p", pair))]


@contextmanager
def node_process(arguments: list[str], log: Path) -> Iterator["subprocess.Popen[bytes]"]:
    """Run Python with these arguments for the length of a block, with its output in a file."""
    environment = os.environ | {"ROS_LOG_DIR": str(log.parent)}
    with log.open("ab") as file:
        process = subprocess.Popen(
            [sys.executable, *arguments],
            stdin=subprocess.DEVNULL,
            stdout=file,
            stderr=file,
            env=environment,
        )
    try:
        yield process
    finally:
        process.send_signal(signal.SIGTERM)
        try:
            process.wait(_GRACE)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()
