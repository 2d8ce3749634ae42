"""A localiser's poses, while they wait for the odometry of their time."""

from collections import deque

from ssqcqp_ros.knowledge.observations import Localisation
from ssqcqp_ros.knowledge.odometry.map_to_odom import MapToOdom
from ssqcqp_ros.knowledge.odometry.stamps import Stamps

_MOST = 64


class LocaliserQueue:
    def __init__(self) -> None:
        self._poses: deque[tuple[Localisation, float]] = deque(maxlen=_MOST)  # and when each came

    def __len__(self) -> int:
        return len(self._poses)

    def add(self, localisation: Localisation, now: float) -> None:
        self._poses.append((localisation, now))

    def restart_clock(self, now: float) -> None:
        self._poses = deque(((pose, now) for pose, _ in self._poses), _MOST)

    def pair(self, map_to_odom: MapToOdom, stamps: Stamps) -> bool:
        """Correct the transform by each whose odometry has come. False if any was of no use."""
        paired = True
        while self._poses:
            localisation, came = self._poses[0]
            times = stamps.readings(localisation.stamp, came)
            if map_to_odom.must_wait(times[0]):
                break
            self._poses.popleft()
            paired &= map_to_odom.correct(localisation.pose, times)
        return paired
