"""How busy the planner is, and which shortcuts it takes for that. Every such threshold is here.

A route or a plan that takes a shortcut is longer or slower, and never less safe.
"""

from typing import NamedTuple

import numpy as np

# After a peak of so many that waited for routes, searches begin on a lattice so many times coarser.
_COARSENESS = (24, 64, 300, 800), (1.0, 2.0, 2.0, 2.5)
_GREEDY = 110  # from such a peak on, first searches are greedy while there is a backlog
# While so many wait for routes, the times in the reservation table may be so many seconds old.
_RETIMING = (64, 300), (0.25, 0.75)
_HALF_LIFE = 120.0  # seconds in which a peak is half forgotten; its routes take a while to drive
_BACKLOG = 16  # more vehicles than this with no route are a backlog
_ROUTING_SHARE = 0.5  # of a tick's budget, with no backlog
_HEAD_START = 0.15  # the same if routing goes on later: what is found in it is driven a tick sooner
# Where many set off at once, the last get their routes late: so many vehicles, and seconds.
_QUEUEING = (64, 192), (0.0, 7.0)
_MANY_TURNS = 100  # of the solver


class Load(NamedTuple):
    """Counts of vehicles, at the start of a tick."""

    unrouted: int = 0  # they have a goal, and no route
    under_way: int = 0  # they have a route that leads to their goal
    peak: float = 0.0  # the most that were lately unrouted

    def followed_by(self, unrouted: int, under_way: int, seconds: float) -> "Load":
        return Load(unrouted, under_way, max(unrouted, self.peak * 0.5 ** (seconds / _HALF_LIFE)))

    def routing_share(self, goes_on: bool) -> float:
        """Return the budget's share for routes before the solver, beside which routing `goes_on`.

        With no route to follow, the solver needs none.
        """
        if goes_on and (self.under_way or self.unrouted > _BACKLOG):
            return _HEAD_START
        return 1.0 if self.unrouted > _BACKLOG or not self.under_way else _ROUTING_SHARE

    def routes_first(self, goes_on: bool) -> bool:
        """Whether the queue is served before the solver. That pays only if a few stand and wait."""
        return not (goes_on and self.under_way) or 0 < self.unrouted <= _BACKLOG

    @property
    def coarseness(self) -> float:
        """The factor on the lattice's spacing with which searches begin."""
        return float(np.interp(self.peak, *_COARSENESS))

    @property
    def retiming_interval(self) -> float:
        return float(np.interp(self.unrouted, *_RETIMING))

    def is_greedy(self, waiting: int) -> bool:
        """Whether a first search favours speed over length, while so many wait for theirs."""
        return self.peak >= _GREEDY and waiting > _BACKLOG


def is_past_helping(turns: int) -> bool:
    """Whether so many turns wait that a few iterations more would make no difference."""
    return turns > _MANY_TURNS


def queueing_time(waiting: int) -> float:
    """Return the seconds until the last of so many vehicles can be expected to have a route."""
    return float(np.interp(waiting, *_QUEUEING))
