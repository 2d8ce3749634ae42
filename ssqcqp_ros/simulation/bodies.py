"""Unicycles that do as they are told, late and with a lag if the scenario says so.

They share no code with the planner's model, and enforce no limit: a trace shows what was commanded.
"""

import math
from collections import deque

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.world.scenario import Scenario

# A lagging twist this close to its command has reached it.
_SETTLED = 1e-4


class Bodies:
    """Poses (vehicles, 3), and the twists (vehicles, 2) that they hold."""

    def __init__(self, scenario: Scenario) -> None:
        self._settings, self._drift = scenario.simulation, np.array(scenario.world.drift)
        self._lapse = scenario.planner.period + scenario.simulation.command_timeout
        self.poses = np.array([vehicle.start for vehicle in scenario.vehicles], dtype=float)
        self.twists = np.zeros((len(self.poses), 2))
        self._pending: list[deque[tuple[float, float, float]]] = [deque() for _ in self.poses]
        self._acting = np.zeros((len(self.poses), 3))  # since when, v and omega

    def command(self, vehicle: int, v: float, omega: float, now: float) -> None:
        """Receive a command. One that is not finite is a stop."""
        twist = (v, omega) if math.isfinite(v + omega) else (0.0, 0.0)
        self._pending[vehicle].append((now + self._settings.command_delay, *twist))

    def next_change(self, now: float) -> float:
        """Return when a command next begins to act; infinity if none is on its way."""
        due = (time for queue in self._pending for time, _, _ in queue if time > now + 1e-6)
        return min(due, default=math.inf)

    def respond(self, now: float, duration: float) -> None:
        """Set the twists to hold from now on, for a step of this duration."""
        for vehicle, queue in enumerate(self._pending):
            while queue and queue[0][0] <= now + 1e-6:
                self._acting[vehicle] = queue.popleft()
        wanted = np.where(now - self._acting[:, :1] > self._lapse, 0.0, self._acting[:, 1:])
        lag = self._settings.lag
        behind = (self.twists - wanted) * (math.exp(-duration / lag) if lag else 0.0)
        self.twists = wanted + np.where(np.abs(behind) < _SETTLED, 0.0, behind)

    def poses_after(self, durations: Floats) -> Floats:
        """Return the poses along the present arcs, as (vehicles, durations, 3)."""
        turns = self.twists[:, 1:] * durations
        chords = self.twists[:, :1] * durations * np.sinc(turns / math.tau)
        moves = (
            chords * np.exp(1j * (self.poses[:, 2:] + turns / 2))
            + complex(*self._drift) * durations
        )
        return np.asarray(self.poses[:, None] + np.stack([moves.real, moves.imag, turns], axis=-1))

    def ground_speeds(self) -> Floats:
        """Return how fast each body moves over the floor."""
        velocities = self.twists[:, 0] * np.exp(1j * self.poses[:, 2]) + complex(*self._drift)
        return np.asarray(np.abs(velocities))
