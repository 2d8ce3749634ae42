"""What still stands of the topics that are sent only once, for the start of a recording's piece."""

import math
from collections.abc import Iterator
from typing import Any

from ssqcqp_ros.bags import store
from ssqcqp_ros.messages import decode, topics
from ssqcqp_ros.messages.marker_codes import Action


class LatchedMessages:
    """A localiser's pose is left out. It means nothing without the odometry of its time."""

    def __init__(self) -> None:
        self._last: dict[str, tuple[str, bytes]] = {}  # by topic, with the type
        self._transforms: dict[str, dict[str, Any]] = {}  # by topic, and then by child frame
        self._markers: dict[str, dict[tuple[str, int], tuple[Any, float]]] = {}  # and their ends

    def note(self, topic: str, kind: str, data: bytes, now: float) -> None:
        if kind == topics.LOCALISATION:
            return
        self._last[topic] = kind, data
        if kind == topics.TF:
            transforms = store.deserialize(kind, data).transforms
            self._transforms.setdefault(topic, {}).update({t.child_frame_id: t for t in transforms})
        elif kind == topics.MARKERS:
            markers = store.deserialize(kind, data).markers
            self._note_markers(self._markers.setdefault(topic, {}), markers, now)

    def messages(self, now: float) -> Iterator[tuple[str, str, bytes]]:
        """Yield for each topic its type, and one message that says all."""
        for topic, (kind, data) in self._last.items():
            if kind == topics.TF:
                whole = store.make(kind, transforms=list(self._transforms[topic].values()))
                data = store.serialize(kind, whole)
            elif kind == topics.MARKERS:
                standing = {k: one for k, one in self._markers[topic].items() if one[1] > now}
                self._markers[topic], markers = standing, [one for one, _ in standing.values()]
                data = store.serialize(kind, store.make(kind, markers=markers))
            yield topic, kind, data

    def _note_markers(
        self, standing: dict[tuple[str, int], tuple[Any, float]], markers: list[Any], now: float
    ) -> None:
        for marker in markers:
            if marker.action == Action.DELETE_ALL:
                for key in [key for key in standing if marker.ns in ("", key[0])]:
                    del standing[key]
            elif marker.action == Action.DELETE:
                standing.pop((marker.ns, marker.id), None)
            else:
                # A piece has no transforms from before its start, so the marker goes by the newest.
                marker.header.stamp = store.make("builtin_interfaces/msg/Time")
                ends = now + (decode.seconds(marker.lifetime) or math.inf)
                standing[marker.ns, marker.id] = marker, ends
