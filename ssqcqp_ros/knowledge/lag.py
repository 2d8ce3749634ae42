"""How far a body trails its commands, learnt from the speed in its odometry.

With a lag T, `command - speed = T * acceleration`. Both sides are correlated with the command's
recent change, which is free of noise, so noise in the measured speed does not bias the ratio.
"""

import math

# More than this is better stated as `command_delay`: a wrong estimate this large would weave.
LONGEST_LAG = 0.35
_RECENT = 0.3  # seconds over which a change of the command counts as recent
# The estimate rests on about this much change of speed, in (m/s)^2, and waits for the second.
_MEMORY, _EVIDENCE = 1.0, 0.01


class LagEstimate:
    """Zero until the odometry's speed is seen to follow the commands."""

    def __init__(self) -> None:
        self._last: tuple[float, float, float] | None = None
        self._smoothed = 0.0
        self._shortfall = self._response = self._demand = 0.0
        self._trusted = True

    @property
    def seconds(self) -> float:
        follows = self._response > max(_EVIDENCE, 0.3 * self._demand)
        if not (self._trusted and follows):
            return 0.0
        return min(max(self._shortfall / self._response, 0.0), LONGEST_LAG)

    def update(self, time: float, command: float, speed: float) -> None:
        """Take in the speed at a time, and the command that had been acting up to it."""
        last, self._last = self._last, (time, command, speed)
        if last is None or not 0 < (elapsed := time - last[0]) < _RECENT:
            self._smoothed = command
            return
        change = command - self._smoothed
        self._smoothed += change * -math.expm1(-elapsed / _RECENT)
        demand = change * (command - last[1])
        kept = math.exp(-abs(demand) / _MEMORY)
        self._shortfall = kept * self._shortfall + change * (command - speed) * elapsed
        self._response = kept * self._response + change * (speed - last[2])
        self._demand = kept * self._demand + demand

    def distrust(self) -> None:
        """Stop using this odometry's speed."""
        self._trusted = False
