"""How a planner shares the floor with vehicles that it does not command."""

from collections.abc import Collection

from ssqcqp_ros.guidance.traffic.central import CentralTraffic
from ssqcqp_ros.guidance.traffic.policy import TrafficPolicy
from ssqcqp_ros.knowledge.situation import Situation
from ssqcqp_ros.planning.drafting.draft import Draft
from ssqcqp_ros.world.scenario import Scenario


class Peers:
    """A central planner has none, and all the floor. `OnboardPeers` overrides every method.

    The first is called by whoever observes. The others are called in each plan, in order.
    """

    def own_part(self, fleet: Scenario) -> Scenario:
        """Return the part of a scenario that this planner commands."""
        return fleet

    def traffic_policy(self) -> TrafficPolicy:
        """Return the rule of who goes first, for guidance that starts afresh."""
        return CentralTraffic()

    def constrain(self, situation: Situation) -> Situation:
        """Return a situation with the floor that is theirs, for plans to keep clear of."""
        return situation

    def confine(self, draft: Draft) -> None:
        """The last `Check`: cut the commanded tracks short where they leave its own floor."""

    def getting_nowhere(self) -> Collection[str]:
        """Return those of them that have stood for a while, as have all for whom they may wait."""
        return ()

    def commitment(self, situation: Situation) -> bytes | None:
        """Return what to tell them."""
        return None
