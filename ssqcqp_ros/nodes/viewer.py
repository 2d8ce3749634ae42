"""The node from which `demo` watches its run."""

import math
from functools import partial

from std_srvs.srv import Trigger

from ssqcqp_ros.history.changes import Activity, Change, ChangeDetector
from ssqcqp_ros.history.roll_call import Bulletin
from ssqcqp_ros.nodes.watcher import WatcherNode
from ssqcqp_ros.view.run_page import RunPage


class ViewerNode(WatcherNode):
    """It also keeps what it hears, by the planners' clock, and adds their plans to any `page`.

    The simulator waits for planners, not for onlookers, and discovery can take longer than a whole
    run. So this starts a paused simulator, once it has heard of all the `vehicles`.
    """

    def __init__(self, vehicles: int, page: RunPage | None = None) -> None:
        super().__init__("viewer", draws=page is not None)
        self.statuses: dict[str, Activity] = {}  # the last that each has said
        self.history: list[Change] = []
        self.tick_seconds: list[float] = []
        self.warnings: dict[str, None] = {}  # each once, in order
        self.elapsed = 0.0  # since the simulator was started
        self._first: float | None = None
        self._vehicles, self._starter = vehicles, self.create_client(Trigger, "simulator/start")
        self._page, self._drawn = page, -math.inf
        self._detectors: dict[str, ChangeDetector] = {}  # by planner

    def on_bulletin(self, bulletin: Bulletin) -> None:
        super().on_bulletin(bulletin)
        detector = self._detectors.setdefault(bulletin.planner, ChangeDetector())
        self.history += detector.changes(bulletin.time, bulletin.fleet)
        self.statuses |= bulletin.fleet
        self.warnings |= dict.fromkeys(bulletin.warnings)
        if self._first is not None:
            self.elapsed = bulletin.time - self._first
            self.tick_seconds += [] if bulletin.seconds is None else [bulletin.seconds]
        elif self._hears_all() and self._starter.service_is_ready():
            self._first = bulletin.time
            self._starter.call_async(Trigger.Request())

    def on_part(self, data: str) -> None:
        """A frame is due once every planner has sent a part that is newer than the last frame."""
        super().on_part(data)
        parts = self.parts()
        time = min((sent.time for sent in parts), default=-math.inf)
        if self._page and self._first is not None and time > self._drawn:
            self._page.add_frame(time, partial(list, [sent.part for sent in parts]))
            self._drawn = time

    def _hears_all(self) -> bool:
        is_drawn = not self._page or len(self.parts()) == len(self._detectors)
        return len(self.statuses) == self._vehicles and is_drawn
