"""How a planner shares the floor with vehicles that it does not command."""

from typing import Protocol

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.guidance.traffic.central import CentralTraffic
from ssqcqp_ros.guidance.traffic.router import Router, TrafficPolicy
from ssqcqp_ros.knowledge.situation import Situation
from ssqcqp_ros.planning.drafting.draft import Draft
from ssqcqp_ros.world.scenario import Scenario


class Peers(Protocol):
    """The first is called by whoever observes. The others are called in each plan, in order."""

    def own_part(self, fleet: Scenario) -> Scenario:
        """Return the part of a scenario that this planner commands."""

    def traffic_policy(self) -> TrafficPolicy:
        """Return the rule of who goes first, for guidance that starts afresh."""

    def constrain(self, situation: Situation) -> Situation:
        """Return a situation with the floor that is theirs, for plans to keep clear of."""

    def confine(self, draft: Draft, commanded: Floats) -> None:
        """Cut the commanded tracks short, in place, where they leave its own floor."""

    def commitment(self, situation: Situation, router: Router) -> bytes | None:
        """Return what to tell them."""


class NoPeers:
    """One planner for the whole fleet has all the floor."""

    def own_part(self, fleet: Scenario) -> Scenario:
        return fleet

    def traffic_policy(self) -> TrafficPolicy:
        return CentralTraffic()

    def constrain(self, situation: Situation) -> Situation:
        return situation

    def confine(self, draft: Draft, commanded: Floats) -> None:
        return

    def commitment(self, situation: Situation, router: Router) -> None:
        return None
