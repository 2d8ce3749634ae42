"""A tf tree as plain data, so that replay has it without ROS."""

from bisect import bisect_left
from typing import NamedTuple

from ssqcqp_ros.knowledge.odometry.command_log import MEMORY
from ssqcqp_ros.world.geometry.rigid import IDENTITY, Rigid

MOST_FRAMES = 20_000
_DEEPEST = 100  # edges; a longer way up is a loop
_SPACING = 0.01  # seconds; faster transforms are thinned
# AMCL dates its transforms ahead, so this many seconds before an edge's first are covered by it.
_LEAD = 2.0


class TransformError(LookupError):
    """A transform is missing, stale or too old. The text names the frames."""


class Edge:
    """Where one frame has lately been in its parent."""

    def __init__(self, parent: str, child: str, static: bool) -> None:
        self.parent, self.child, self.static = parent, child, static
        self.stamps: list[float] = []
        self.values: list[Rigid] = []
        self.heard: float | None = None  # when its stamp last advanced

    def add(self, stamp: float, value: Rigid, now: float, timeout: float) -> bool:
        """Take in a sample, and return whether it is the newest."""
        stamps, values = self.stamps, self.values
        if self.static or self.heard is None:
            stamps[:], values[:] = [], []
        elif stamp <= stamps[-1]:
            # Older stamps that keep coming are no stragglers: the publisher's clock has restarted.
            if stamp == stamps[-1] or (now - self.heard < timeout and stamp > stamps[-1] - MEMORY):
                return False
            stamps[:], values[:] = [], []
        elif len(stamps) > 1 and stamps[-1] - stamps[-2] < _SPACING:
            del stamps[-1], values[-1]
        stamps.append(stamp)
        values.append(value)
        if stamps[0] < stamp - MEMORY - 1:
            outdated = bisect_left(stamps, stamp - MEMORY)
            del stamps[:outdated], values[:outdated]
        self.heard = now
        return True

    def at(self, stamp: float | None) -> Rigid:
        """Return the value at a stamp. Past the newest sample, or with no stamp, that one holds."""
        stamps, values = self.stamps, self.values
        if self.static or stamp is None or stamp >= stamps[-1]:
            return values[-1]
        if after := bisect_left(stamps, stamp):
            share = (stamp - stamps[after - 1]) / (stamps[after] - stamps[after - 1])
            return values[after - 1].towards(values[after], share)
        if stamp < stamps[0] - _LEAD:
            raise TransformError(f"its stamp is older than {self} goes back")
        return values[0]

    def __str__(self) -> str:
        return f"the transform {shown(self.parent)} -> {shown(self.child)}"


class Path(NamedTuple):
    """The edges between two frames: up from each to the frame at which they meet."""

    from_source: list[Edge]
    from_target: list[Edge]
    meeting: str
    moving: list[Edge]  # those of either that are not static

    def at(self, stamp: float | None) -> Rigid:
        """Return the source frame in the target frame."""
        source = _product(self.from_source, stamp)
        return _product(self.from_target, stamp).inverse() @ source if self.from_target else source

    def require_fresh(self, now: float, timeout: float) -> "Path":
        for edge in self.moving:
            if edge.heard is None or now - edge.heard > timeout:
                raise TransformError(f"{edge} is stale: none for over {timeout:g} s")
        return self


class TransformTree:
    """Frames by name. Those that it lacks are looked for in the tree `beneath`."""

    def __init__(self, beneath: "TransformTree | None" = None) -> None:
        self.beneath = beneath
        self._edges: dict[str, Edge] = {}  # by child
        self._frames: set[str] = set()
        self._changes = 0
        self._paths: dict[tuple[str, str], Path] = {}
        self._paths_version = self.version

    @property
    def version(self) -> tuple[int, int]:
        """It changes whenever the shape of the tree does."""
        return self._changes, self.beneath._changes if self.beneath else -1

    def owns(self, frame: str) -> bool:
        return frame in self._frames

    def knows(self, frame: str) -> bool:
        return self.owns(frame) or bool(self.beneath and self.beneath.owns(frame))

    def edge_to_fill(self, parent: str, child: str, static: bool) -> Edge | None:
        """Return the edge that a transform belongs to, which replaces any other above the child."""
        edge = self._edges.get(child)
        if edge is None or edge.parent != parent or edge.static != static:
            if len(self._frames) >= MOST_FRAMES and not self._frames >= {parent, child}:
                return None
            edge = self._edges[child] = Edge(parent, child, static)
            self._frames |= {parent, child}
            self._changes += 1
        return edge

    def above(self, frame: str) -> list[Edge]:
        """Return the edges from a frame up to its root."""
        edges: list[Edge] = []
        beneath = self.beneath._edges if self.beneath else {}
        while len(edges) < _DEEPEST and (edge := self._edges.get(frame) or beneath.get(frame)):
            edges.append(edge)
            frame = edge.parent
        return edges

    def ancestry(self, frame: str) -> list[str]:
        """Return a frame and all that lie above it."""
        return [frame, *(edge.parent for edge in self.above(frame))]

    def path(self, target: str, source: str) -> Path:
        if self._paths_version != self.version or len(self._paths) > MOST_FRAMES:
            self._paths, self._paths_version = {}, self.version
        if (target, source) not in self._paths:
            self._paths[target, source] = self._find(target, source)
        return self._paths[target, source]

    def restart_clock(self) -> None:
        """Every moving edge is stale until it is heard again."""
        for edge in self._edges.values():
            edge.heard = None

    def _find(self, target: str, source: str) -> Path:
        sources, targets = self.ancestry(source), self.ancestry(target)
        for rise, frame in enumerate(sources):
            if frame in targets:
                down = self.above(target)[: targets.index(frame)]
                up = self.above(source)[:rise]
                return Path(up, down, frame, [edge for edge in (*up, *down) if not edge.static])
        ending = f": tf ends at {shown(sources[-1])}" if len(sources) > 1 else ""
        raise TransformError(f"there is no transform {shown(target)} -> {shown(source)}{ending}")


def shown(frame: str) -> str:
    return repr(frame[:80])


def _product(edges: list[Edge], stamp: float | None) -> Rigid:
    product = edges[0].at(stamp) if edges else IDENTITY
    for edge in edges[1:]:
        product = edge.at(stamp) @ product
    return product
