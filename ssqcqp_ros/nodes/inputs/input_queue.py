"""Keeping what a node hears in step with a simulated clock, which is only one more topic."""

from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple

from ssqcqp_ros.knowledge.observations import Observation, Odometry
from ssqcqp_ros.messages import decode
from ssqcqp_ros.messages.topics import Delivery, Input

# A stamp up to these seconds ahead may only have overtaken /clock. Any further is another clock's.
_LEAD = 5.0
# The ticks that a message waits for the clock. The first may be one that was due before it came.
_PATIENCE = 2
_MOST_WAITING = 5000
_ROUND_OFF = 1e-6  # seconds


class Message(NamedTuple):
    """Something that came on a topic."""

    source: Input
    content: Any  # an observation already, if the source can `read` one
    data: bytes = b""  # as it was on the wire

    @property
    def observation(self) -> Observation:
        content = self.content
        return content if isinstance(content, Observation) else self.source.decode(content)

    @property
    def stamp(self) -> float | None:
        if isinstance(self.content, Odometry):
            return self.content.stamp
        header = getattr(self.content, "header", None)
        return decode.seconds(header.stamp) if header else None


class _Waiting(NamedTuple):
    item: Message | Observation
    due: float  # the time that the clock has to reach
    since: int  # the count of ticks when it came


class InputQueue:
    """Passes on messages, and observations that came by other means, in their order of arrival.

    On simulated time nothing passes before the clock has begun. Until then readings are dropped,
    and of the rest only what a later message does not replace is kept. From then on, a message
    that is stamped ahead of the clock waits for it to catch up.
    """

    def __init__(
        self, take: Callable[[Message | Observation, float], None], simulated: bool
    ) -> None:
        self._take, self._simulated, self._begun = take, simulated, not simulated
        self._waiting: deque[_Waiting] = deque(maxlen=_MOST_WAITING)
        self._always_ahead: set[str] = set()  # topics for which waiting has not helped
        self._ticks = 0

    def put(self, item: Message | Observation, now: float) -> None:
        self._begun |= now > 0
        if self._begun or not isinstance(item, Message):
            self._waiting.append(_Waiting(item, self._due(item, now), self._ticks))
        elif item.source.delivery in (Delivery.STATE, Delivery.EVENT):
            self._drop_replaced_by(item.source)
            self._waiting.append(_Waiting(item, 0.0, self._ticks))
        self._release(now)

    def on_tick(self, now: float) -> None:
        """Pass on all that this tick should know of."""
        self._begun, self._ticks = True, self._ticks + 1
        self._release(now)

    def holds(self, item: object) -> bool:
        """Whether something is still waiting."""
        return any(waiting.item is item for waiting in self._waiting)

    def observations(self) -> list[Observation]:
        """Return those that came by other means than a topic, and are still waiting."""
        return [one.item for one in self._waiting if not isinstance(one.item, Message)]

    def _release(self, now: float) -> None:
        while self._begun and self._waiting:
            item, due, since = self._waiting[0]
            if due > now + _ROUND_OFF:
                if self._ticks - since < _PATIENCE and len(self._waiting) < _MOST_WAITING:
                    return
                assert isinstance(item, Message)
                self._always_ahead.add(item.source.topic)
            self._waiting.popleft()
            self._take(item, now)

    def _due(self, item: Message | Observation, now: float) -> float:
        if not (self._simulated and isinstance(item, Message)) or (stamp := item.stamp) is None:
            return 0.0
        topic = item.source.topic
        if stamp <= now + _ROUND_OFF:
            self._always_ahead.discard(topic)
        return stamp if now < stamp <= now + _LEAD and topic not in self._always_ahead else 0.0

    def _drop_replaced_by(self, source: Input) -> None:
        if not source.adds_up:
            kept = (w for w in self._waiting if getattr(w.item, "source", None) is not source)
            self._waiting = deque(kept, _MOST_WAITING)
