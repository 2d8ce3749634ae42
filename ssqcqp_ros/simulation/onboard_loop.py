"""A closed loop in which each vehicle has its own planner, and they share nothing but bytes."""

import heapq
import itertools
import time

import numpy as np

from ssqcqp_ros.knowledge.observations import Broadcast, Observation
from ssqcqp_ros.knowledge.peers.messages import EVERYONE, by_address
from ssqcqp_ros.onboard.peers import planner_for
from ssqcqp_ros.planning.plan import Command, Plan
from ssqcqp_ros.simulation.closed_loop import Loop
from ssqcqp_ros.world.scenario import Scenario


class Link:
    """The nodes' topics, seeded. Each receiver loses messages on its own, and they may overtake."""

    def __init__(self, scenario: Scenario) -> None:
        self.delay, self.loss = scenario.simulation.link_delay, scenario.simulation.link_loss
        # For each vehicle so far. What is published for everyone counts as sent once.
        self.bytes_sent, self.bytes_received = np.zeros((2, len(scenario.vehicles)), np.int64)
        self._places = scenario.places
        self._random = np.random.default_rng([scenario.simulation.seed, 1])
        self._queues: list[list[tuple[float, int, bytes]]] = [[] for _ in scenario.vehicles]
        self._order = itertools.count()

    def send(self, sender: int, data: bytes, now: float) -> None:
        for address, part in by_address(data).items():
            self.bytes_sent[sender] += len(part)
            for name in self._places if address == EVERYONE else [address]:
                receiver = self._places.get(name, sender)
                if receiver != sender and self._random.random() >= self.loss:
                    arrival = now + self.delay * self._random.uniform(0.5, 1.5)
                    heapq.heappush(self._queues[receiver], (arrival, next(self._order), part))

    def receive(self, receiver: int, now: float) -> list[bytes]:
        queue, arrived = self._queues[receiver], []
        while queue and queue[0][0] < now - 1e-9:
            arrived.append(heapq.heappop(queue)[2])
        self.bytes_received[receiver] += sum(map(len, arrived))
        return arrived


class OnboardLoop(Loop):
    """Its `tick_seconds` has one entry for each vehicle and tick, reading of messages included."""

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self.link = Link(scenario)
        self.planners = {name: planner_for(scenario, name) for name in scenario.names}
        for planner in self.planners.values():
            planner.replanner.clock_waits = True

    @property
    def plans(self) -> list[Plan]:
        return [planner.adopted for planner in self.planners.values() if planner.adopted]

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
