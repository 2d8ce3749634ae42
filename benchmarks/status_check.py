"""Whether statuses are true, judged from the true poses and the commands alone."""

import re

import numpy as np

LONGEST = 15.0  # seconds for which a vehicle may get nowhere and say otherwise
MOVED = 0.05  # metres, or radians


class StatusCheck:
    """One that stands must not go on saying `driving`, nor `waiting` in a ring of waits."""

    def __init__(self):
        self.untruth = ""  # the first, in words
        self._last = self._poses = self._seconds = None

    def check(self, now, poses, commands):
        if self._last is None:
            self._last, self._poses, self._seconds = now, poses.copy(), np.zeros(len(poses))
        moved = np.abs(poses - self._poses).max(axis=1) > MOVED
        self._poses[moved], self._seconds[moved] = poses[moved], 0.0
        awaited = {
            command.vehicle: match[1]
            for command in commands
            if (match := re.fullmatch(r"waiting: for (\S+) to pass", command.summary))
        }
        for index, command in enumerate(commands):
            if command.status.value == "driving" or _in_ring(command.vehicle, awaited):
                self._seconds[index] += now - self._last
            elif command.status.value != "waiting":
                self._seconds[index] = 0.0
            if self._seconds[index] > LONGEST and not self.untruth:
                self.untruth = (
                    f"at {now:.0f} s {command.vehicle} stands, and says {command.summary}"
                )
        self._last = now


def _in_ring(first, awaited):
    name = first
    for _ in awaited:
        name = awaited.get(name)
        if name == first:
            return True
    return False
