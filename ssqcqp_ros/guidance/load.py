"""How busy the planner is, and which shortcuts it takes for that. Every such threshold is here.

A route or a plan that takes a shortcut is longer or slower, and never less safe.
"""

from typing import NamedTuple

import numpy as np

_SMALL_FLEET = 24  # vehicles, up to which no shortcut is taken
_COARSEST_FLEET = 64  # from which searches begin on a lattice of twice the spacing
_LARGE_FLEET = 120  # from which first searches are greedy, while there is a backlog
_BACKLOG = 16  # more vehicles than this with no route are a backlog
_ROUTING_SHARE = 0.5  # of a tick's budget, with no backlog
# Where many set off at once, the last get their routes late: so many vehicles, and seconds.
_QUEUEING = (64, 192), (0.0, 7.0)


class Load(NamedTuple):
    """Counts of vehicles, at the start of a tick."""

    vehicles: int
    with_goals: int
    unrouted: int  # of those
    under_way: int  # they have a route that leads to their goal

    @property
    def routing_share(self) -> float:
        """The share of the budget for routes. With no route to follow, the solver needs none."""
        return 1.0 if self.unrouted > _BACKLOG or not self.under_way else _ROUTING_SHARE

    @property
    def coarseness(self) -> float:
        """The factor on the lattice's spacing with which searches begin."""
        return float(np.interp(self.with_goals, (_SMALL_FLEET, _COARSEST_FLEET), (1, 2)))

    def is_greedy(self, waiting: int) -> bool:
        """Whether a first search favours speed over length, while so many wait for theirs."""
        return self.vehicles >= _LARGE_FLEET and waiting > _BACKLOG


def queueing_time(waiting: int) -> float:
    """Return the seconds until the last of so many vehicles can be expected to have a route."""
    return float(np.interp(waiting, *_QUEUEING))


def cohort_size(served: int) -> int:
    """Return among how many vehicles the solver forms groups, if it has time for `served`."""
    return max(served, _SMALL_FLEET)
