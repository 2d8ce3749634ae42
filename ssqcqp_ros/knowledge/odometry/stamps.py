"""When a vehicle's messages were true, by the planner's clock."""

import math

from ssqcqp_ros.world.sections.settings import PlannerSettings

# Clocks of two machines differ a little, so a stamp may be this far in the future.
CLOCK_SKEW = 0.1
# No link is taken to hold data up for longer, so older stamps are from another clock.
LONGEST_DELAY = 10.0
# How long to wait for an answer where the stamps give no hint of the delay.
_BLIND_WAIT = 3.0
# A pause this much longer than the stamps account for is a queue, not jitter.
_SUDDEN = 0.25
# Under another clock, this much of the time to an answer is put down to the base, not the link.
_USUAL_LAG = 0.35
_TIMING_ERROR = 0.2  # seconds, of a measured time to an answer


class Stamps:
    """Stamps near the planner's clock are believed. For `foreign` ones the arrival is used.

    An old stamp is either late or from another clock, and at rest the two look alike. `settle`
    decides, once it is known how long the odometry takes to show a command.
    """

    def __init__(self) -> None:
        self.foreign = False
        self.lateness = 0.0  # of the newest message, on arrival
        self._newest: tuple[float, float] | None = None  # its stamp, and when it arrived
        self._believed = False  # whether the last stamp was; one wild stamp is then a stray
        # What was added to the stamps before their clock was last set, and the time of that.
        self._former = 0.0, -math.inf

    def restart_clock(self) -> None:
        self.foreign, self.lateness, self._newest = False, 0.0, None
        self._former = 0.0, -math.inf

    @property
    def may_be_late(self) -> bool:
        """Whether the stamps could be true."""
        return 0 < self._age <= LONGEST_DELAY

    @property
    def longest_wait(self) -> float:
        """The longest that the odometry is thought able to take to show anything."""
        return self._age if self.may_be_late else _BLIND_WAIT

    def time_of(self, stamp: float, now: float, settings: PlannerSettings) -> float | None:
        """Return when odometry was true, or None for a straggler that newer data has passed."""
        stamp = stamp if math.isfinite(stamp) else 0.0
        # A simulator's clock may come up to a period after the data of its time.
        age, early, offset = now - stamp, CLOCK_SKEW + settings.period, self._offset
        if self.foreign and self._newest is not None:
            self._follow_queue(stamp - self._newest[0], now - self._newest[1])
            self.foreign = self.lateness > 0 or not -early <= age <= CLOCK_SKEW
        elif not -early <= age <= max(LONGEST_DELAY, settings.odom_timeout):
            if self._believed:
                self._believed = False
                return None
            self.distrust()
        elif self._newest is not None and stamp < self._newest[0]:
            return None
        self._newest, self._believed = (stamp, now), not self.foreign
        if abs(self._offset - offset) > CLOCK_SKEW:
            self._former = offset, now
        if self.foreign:
            return now - self.lateness
        self.lateness = age
        return stamp

    def readings(self, stamp: float, now: float) -> list[float]:
        """Return the times that another sensor's stamp may mean, the latest first.

        That sensor may share the odometry's clock or the planner's. A message that was on its way
        when that clock was set still goes by the old one. No stamp at all means now.
        """
        times, (offset, until) = {stamp, stamp + self._offset}, self._former
        if now - LONGEST_DELAY <= stamp + offset <= until:
            times.add(stamp + offset)
        possible = [time for time in times if stamp != 0 and time <= now + 2 * CLOCK_SKEW]
        return sorted(possible, reverse=True) or [now]

    def distrust(self, lateness: float = 0.0) -> None:
        """Go by the time of arrival from now on, less a known lateness."""
        self.foreign, self.lateness = True, lateness

    def settle(self, delay: float) -> float:
        """Take in how long after a command the odometry showed it. Return the base's own lag."""
        total = delay + self.lateness
        if self.may_be_late and total > self._age - _TIMING_ERROR:
            self.foreign, self.lateness = False, self._age
        else:
            self.lateness = max(total - _USUAL_LAG, 0.0)
        return max(total - self.lateness, 0.0)

    @property
    def _age(self) -> float:
        return self._newest[1] - self._newest[0] if self._newest else 0.0

    @property
    def _offset(self) -> float:
        """What to add to a stamp, for its time by the planner's clock."""
        return self._age - self.lateness if self.foreign else 0.0

    def _follow_queue(self, stamped: float, waited: float) -> None:
        """Another clock may run at another rate, so only a sudden delay begins a queue."""
        slip = min(waited - stamped, waited)
        if self.lateness > 0 or slip > _SUDDEN:
            self.lateness = max(self.lateness + slip, 0.0)
        if self.lateness < CLOCK_SKEW / 2:
            self.lateness = 0.0


def is_stale(age: float, timeout: float, ahead: float) -> bool:
    """Whether a source, last heard `age` seconds ago, will have timed out `ahead` seconds on."""
    # Looking ahead, a source that reports every period must not look stale.
    return age + ahead > timeout + 1e-9 and age > 1.5 * ahead
