"""A closed loop in which each vehicle has its own planner, and they share nothing but bytes."""

import heapq
import itertools
import time

import numpy as np

from ssqcqp_ros.knowledge.observations import Broadcast, Observation
from ssqcqp_ros.onboard.peers import planner_for
from ssqcqp_ros.planning.plan import Command
from ssqcqp_ros.simulation.closed_loop import Loop
from ssqcqp_ros.world.scenario import Scenario


class Link:
    """A seeded broadcast. Each receiver loses messages on its own, and they may overtake."""

    def __init__(self, scenario: Scenario) -> None:
        self.delay, self.loss = scenario.simulation.link_delay, scenario.simulation.link_loss
        self.bytes_sent = 0
        self._random = np.random.default_rng([scenario.simulation.seed, 1])
        self._queues: list[list[tuple[float, int, bytes]]] = [[] for _ in scenario.vehicles]
        self._order = itertools.count()

    def send(self, sender: int, data: bytes, now: float) -> None:
        count = len(self._queues)
        self.bytes_sent += len(data)
        arrivals = now + self.delay * self._random.uniform(0.5, 1.5, count)
        for receiver in np.flatnonzero(self._random.random(count) >= self.loss).tolist():
            if receiver != sender:
                heapq.heappush(
                    self._queues[receiver], (arrivals[receiver], next(self._order), data)
                )

    def receive(self, receiver: int, now: float) -> list[bytes]:
        queue, arrived = self._queues[receiver], []
        while queue and queue[0][0] < now - 1e-9:
            arrived.append(heapq.heappop(queue)[2])
        return arrived


class OnboardLoop(Loop):
    """Its `tick_seconds` has one entry for each vehicle and tick, reading of messages included."""

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self.link = Link(scenario)
        self.planners = {name: planner_for(scenario, name) for name in scenario.names}
        for planner in self.planners.values():
            planner.replanner.clock_waits = True

    def observe(self, observation: Observation) -> None:
        own = getattr(observation, "vehicle", "")
        for planner in [self.planners[own]] if own else self.planners.values():
            planner.observe(observation, self.run.time)

    def tick(self) -> tuple[Command, ...]:
        now, commands = self.run.time, list[Command]()
        for index, planner in enumerate(self.planners.values()):
            # As in the node, a commitment leaves with the first command of its plan.
            if planner.adopted and planner.adopted.commitment:
                self.link.send(index, planner.adopted.commitment, now)
            arrived, began = self.link.receive(index, now), time.perf_counter()
            for data in arrived:
                planner.observe(Broadcast(data), now)
            tick = planner.tick(now)
            commands += tick.commands
            self.warnings += tick.warnings
            self.tick_seconds.append(time.perf_counter() - began)
        return tuple(commands)
