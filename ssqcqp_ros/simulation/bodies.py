"""Bodies that do as they are told, but for the delay, lag and faults of the scenario.

They share no code with the planner's model, and enforce no limit: the trace of a sound body shows
what was commanded. Only what wheels cannot do is left undone: a body that cannot slide ignores a
lateral speed, and a car turns only as it rolls, within its lock and its steering rate.
"""

import math
from collections import deque

import numpy as np
from numpy.typing import NDArray

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.simulation.schedule import INSTANT, Schedule
from ssqcqp_ros.simulation.steering import Steering
from ssqcqp_ros.world.geometry.shapes import ORIGIN, Pose, compose, invert
from ssqcqp_ros.world.geometry.twist import STILL, Twist, per_axis
from ssqcqp_ros.world.scenario import Scenario
from ssqcqp_ros.world.sections.faults import Deadband, Gain, Override, Slip, Stall

# A lagging twist this close to its command has reached it.
_SETTLED = 1e-4
# After a stall a base catches up by its motors' strength: this many times its stated limits, or
# where it states none, that of a small indoor robot, in m/s^2 and rad/s^2.
_RESERVE, _USUAL_STRENGTH = 1.5, (2.0, 6.0)


class Bodies:
    """Poses (vehicles, 3), and the twists (vehicles, 3) that they hold."""

    def __init__(self, scenario: Scenario, schedule: Schedule) -> None:
        vehicles, self._schedule = scenario.vehicles, schedule
        self._settings, self._drift = scenario.simulation, complex(*scenario.world.drift)
        self._lapse = scenario.planner.period + scenario.simulation.command_timeout
        self.poses = np.array([vehicle.start for vehicle in vehicles], dtype=float)
        self.twists: Floats = np.zeros((len(vehicles), 3))
        self.wheels: Floats = np.zeros((len(vehicles), 3))  # the twists, were there no slip
        # Where the odometry frames really lie.
        self.odom_origins = np.array([v.odom_origin or ORIGIN for v in vehicles], dtype=float)
        self._pending: deque[tuple[float, int, Twist]] = deque()  # when each is due, and for whom
        self._acting = np.zeros((len(vehicles), 4))  # since when, and the twist
        self._deadbands = per_axis([vehicle.deadband for vehicle in vehicles])
        self._locked = np.array([(False, False, not each.lateral_speed) for each in vehicles])
        self._steering = Steering(vehicles, scenario.planner.period)
        limits, usual = per_axis([v.accelerations for v in vehicles]), per_axis(_USUAL_STRENGTH)
        self._strengths = np.where(np.isfinite(limits), _RESERVE * limits, usual)
        self._strengths[self._steering.cars, 1] = math.inf  # a car's turn follows from its speed
        self._behind: set[int] = set()  # those that have stalled, and not yet caught up
        self._memory = max((each.sweep_time for v in vehicles for each in v.declared), default=0)
        self._past: deque[tuple[float, Floats, Floats]] = deque()  # each step's time, poses, twists
        self._past.append((0.0, self.poses.copy(), self.twists))
        self._reset_odometry(0.0)

    def command(self, vehicle: int, twist: Twist, now: float) -> None:
        """Receive a command. One that is not finite is a stop."""
        twist = twist if math.isfinite(sum(twist)) else STILL
        self._pending.append((now + self._settings.command_delay, vehicle, twist))

    def next_change(self, now: float) -> float:
        """Return when a command next begins to act, or lapses; infinity if none will."""
        begins = next((due for due, _, _ in self._pending if due > now + INSTANT), math.inf)
        lapses = self._acting[self._acting[:, 1:].any(axis=1), 0] + self._lapse
        return float(lapses.min(initial=begins, where=lapses > now + INSTANT))

    def is_gradual(self, now: float) -> bool:
        """Whether a twist may change between commands."""
        return bool(self._settings.lag or self._behind - self._stalled(now))

    def respond(self, now: float, duration: float) -> None:
        """Set the twists to hold from now on, for a step of this duration."""
        wanted, lag = self._wanted(now), self._settings.lag
        remains = math.exp(-duration / lag) if lag else 0.0
        left = (self.wheels - wanted) * remains
        wheels = wanted + np.where(np.abs(left) < _SETTLED, 0.0, left)
        for vehicle in list(self._behind):
            held, most = self.wheels[vehicle], self._strengths[vehicle] * duration
            if (np.abs(wheels[vehicle] - held) <= most).all():
                self._behind.remove(vehicle)
            wheels[vehicle] = wheels[vehicle].clip(held - most, held + most)
        for vehicle in self._stalled(now):
            wheels[vehicle] = 0.0
            self._behind.add(vehicle)
        self._steering.turn(wheels, wanted, self._acting[:, 0], remains, now)
        self.wheels, self.twists = wheels, wheels.copy()
        for vehicle, slip in self._schedule.active(Slip, now):
            self.twists[vehicle] *= 1 - per_axis(slip.loss)
            v, _, lateral = self.twists[vehicle]
            self.twists[vehicle, 1] += slip.veer * (v + lateral)

    def move(self, now: float, offsets: Floats) -> Floats:
        """Hold the twists until the last offset. Return the poses (vehicles, offsets, 3)."""
        path = self._arcs(self.poses[:, None], self.twists[:, None], offsets)
        for vehicle in {vehicle for vehicle, _ in self._schedule.active(Slip, now)}:
            counted = self._arcs(self.poses[vehicle], self.wheels[vehicle], offsets[-1:])[0]
            reading = compose(invert(_pose(self.odom_origins[vehicle])), _pose(counted))
            self.odom_origins[vehicle] = compose(_pose(path[vehicle, -1]), invert(reading))
        self._past.append((now, self.poses, self.twists))
        while len(self._past) > 1 and self._past[1][0] <= now - self._memory:
            self._past.popleft()
        self.poses = path[:, -1].copy()
        self.poses[:, 2] -= math.tau * np.round(self.poses[:, 2] / math.tau)
        self._reset_odometry(now + offsets[-1])
        return path

    def poses_at(self, vehicles: int | slice, times: Floats) -> Floats:
        """Return poses (times, [vehicles,] 3) from no longer ago than a scanner's sweep."""
        begins = np.array([begin for begin, _, _ in self._past])
        poses = np.array([poses[vehicles] for _, poses, _ in self._past])
        twists = np.array([twists[vehicles] for _, _, twists in self._past])
        times = np.maximum(times, begins[0])
        steps = np.searchsorted(begins, times, side="right") - 1
        durations = (times - begins[steps]).reshape(-1, *[1] * (poses.ndim - 2))
        return self._arcs(poses[steps], twists[steps], durations)

    def speeds(self) -> Floats:
        """Return each body's whole speed and its rate of turn (vehicles, 2), without signs."""
        return np.abs(np.column_stack([_velocities(self.twists), self.twists[:, 1]]))

    def ground_speeds(self) -> Floats:
        """Return how fast each body moves over the floor."""
        own = _velocities(self.twists) * np.exp(1j * self.poses[:, 2])
        return np.asarray(np.abs(own + self._drift))

    def _wanted(self, now: float) -> Floats:
        """Return the twists that the bases make of their commands."""
        begun = {}
        while self._pending and self._pending[0][0] <= now + INSTANT:
            due, vehicle, twist = self._pending.popleft()
            begun[vehicle] = due, *twist
        if begun:
            self._acting[list(begun)] = list(begun.values())
        since, told = self._acting[:, :1], self._acting[:, 1:]
        ignored = (
            (now + INSTANT > since + self._lapse) | (np.abs(told) < self._deadbands) | self._locked
        )
        for vehicle, deadband in self._schedule.active(Deadband, now):
            ignored[vehicle] |= np.abs(told[vehicle]) < per_axis(deadband.below)
        wanted = np.where(ignored, 0.0, told)
        for vehicle, gain in self._schedule.active(Gain, now):
            wanted[vehicle] *= per_axis(gain.factors)
        for vehicle, override in self._schedule.active(Override, now):
            wanted[vehicle] = *override.twist, 0.0
        return wanted

    def _stalled(self, now: float) -> set[int]:
        return {vehicle for vehicle, _ in self._schedule.active(Stall, now)}

    def _reset_odometry(self, now: float) -> None:
        for vehicle, reset in self._schedule.take_resets(now):
            self.odom_origins[vehicle] = compose(_pose(self.poses[vehicle]), invert(reset.to))

    def _arcs(self, poses: Floats, twists: Floats, durations: Floats) -> Floats:
        """Return where poses (..., 3) lead when twists (..., 3) are held for durations (...)."""
        turns = twists[..., 1] * durations
        chords = _velocities(twists) * durations * np.sinc(turns / math.tau)
        moves = chords * np.exp(1j * (poses[..., 2] + turns / 2)) + self._drift * durations
        return np.asarray(poses + np.stack([moves.real, moves.imag, turns], axis=-1))


def _velocities(twists: Floats) -> NDArray[np.complex128]:
    """Return the velocities in the bodies' own frames, with forward as the real part."""
    return np.asarray(twists[..., 0] + 1j * twists[..., 2])


def _pose(row: Floats) -> Pose:
    x, y, yaw = row.tolist()
    return x, y, yaw
