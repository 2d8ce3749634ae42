"""What all nodes share: message classes, quality of service, and an orderly life and death."""

import array
import importlib
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np
import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions

from ssqcqp_ros.errors import InputError

RELIABLE = QoSProfile(depth=10)
UNRELIABLE = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
ALL_LATCHED = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)

_SHORT_WAIT = 0.002  # seconds
_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


@cache
def message_class(name: str) -> Any:
    """Return the class of a type such as `nav_msgs/msg/Path`."""
    module, _, kind = name.replace("/", ".").rpartition(".")
    return getattr(importlib.import_module(module), kind)


@cache
def has_type(name: str) -> bool:
    """Whether a type is installed. tf's and Nav2's are in no wheel."""
    try:
        message_class(name)
    except (ImportError, AttributeError):
        return False
    return True


def make(kind: str, /, **fields: Any) -> Any:
    """Build a message with rclpy's classes."""
    if "level" in fields:
        fields["level"] = bytes([fields["level"]])
    for key in ("ranges", "intensities", "data"):
        if isinstance(value := fields.get(key), np.ndarray):
            fields[key] = array.array(value.dtype.char, value.tobytes())
    return message_class(kind)(**fields)


class Lifetime:
    """Spins nodes until a signal asks the process to end."""

    def __init__(self) -> None:
        self.executor = SingleThreadedExecutor()
        self.ending = False

    def spin_until(self, done: Callable[[], bool], patience: float = 0.05) -> None:
        """Serve callbacks until `done`, which is looked at every `patience` seconds or sooner."""
        while not (self.ending or done()):
            self.executor.spin_once(timeout_sec=patience)

    def spin_for(self, seconds: float) -> None:
        """Serve callbacks for a time; with none to spare, serve one that is ready."""
        due = time.monotonic() + seconds
        # A timeout that changes makes rclpy start its round anew, which starves the last topics.
        self.executor.spin_once(timeout_sec=_SHORT_WAIT if seconds > 0 else 0)
        self.spin_until(lambda: time.monotonic() >= due, _SHORT_WAIT)

    def catch_signals(self) -> None:
        """From now on a signal ends the spinning, and the node can still publish afterwards."""
        for number in _STOP_SIGNALS:
            signal.signal(number, self._on_signal)

    def _on_signal(self, *_: object) -> None:
        self.ending = True


def exit_within(seconds: float) -> None:
    """End the process with success after some seconds, unless it has ended by then.

    DDS takes down endpoints one by one, and no supervisor waits for those of a large fleet.
    """
    timer = threading.Timer(seconds, os._exit, [0])
    timer.daemon = True
    timer.start()


@contextmanager
def ros_context(arguments: Sequence[str]) -> Iterator[Lifetime]:
    """Start rclpy without its own signal handler, which would close the context before a stop."""
    try:
        rclpy.init(args=["ssqcqp", *arguments], signal_handler_options=SignalHandlerOptions.NO)
    except Exception as error:  # rclpy's parsing errors share no base class
        raise InputError(
            f"--ros-args: {error}; write them as `--ros-args -p name:=value`"
        ) from None
    try:
        yield Lifetime()
    finally:
        rclpy.try_shutdown()
