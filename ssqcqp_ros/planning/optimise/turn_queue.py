"""The turns of a tick, which any number of threads take together.

Each thread takes the next in line, and waits for any earlier turn whose vehicles could meet its
own. So every turn reads just what it would if one thread took all in order, and has that result.
"""

from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices, Mask
from ssqcqp_ros.compiled import borrowed, by_reference, clock, fetch_add, kernel, lean_kernel, pause
from ssqcqp_ros.planning.budget import Allowance
from ssqcqp_ros.planning.optimise.formulation import FleetProblem
from ssqcqp_ros.planning.optimise.grouping import Groups
from ssqcqp_ros.planning.optimise.turn import TurnLimits, take_turn
from ssqcqp_ros.solver.method import Method
from ssqcqp_ros.vehicles.bodies.body import Links

NOT_TAKEN = -1  # in place of a status
# The counters: the next turn to take, the iterations so far, and whether a thread has failed.
_NEXT, _ITERATIONS, _ABANDONED = range(3)


class TurnQueue(NamedTuple):
    groups: Groups  # in order
    links: Links  # between the vehicles that could meet
    allowance: Allowance
    counters: Indices
    # For each turn: whether it is over, and then the fields of its `Outcome`.
    over: Indices
    statuses: Indices
    iterations: Indices
    solved: Mask
    costs: Floats
    max_constraints: Floats

    @classmethod
    def of(cls, groups: Groups, links: Links, allowance: Allowance) -> "TurnQueue":
        count = len(allowance.iterations)
        over, iterations = np.zeros((2, count), np.int64)
        outcomes = (
            np.full(count, NOT_TAKEN),
            iterations,
            np.zeros(count, bool),
            *np.zeros((2, count)),
        )
        return cls(groups, links, allowance, np.zeros(3, np.int64), over, *outcomes)

    def serve(self, fleet: FleetProblem, method: Method) -> None:
        """Take turns on this thread until none is left. The `method` must be its own."""
        try:
            _serve(self, fleet, method)
        except BaseException:
            self.counters[_ABANDONED] = 1
            raise


@kernel
def _serve(queue: TurnQueue, given: FleetProblem, method: Method) -> None:
    fleet, (members, starts, _) = by_reference(borrowed(given)), queue.groups
    turn, in_time = fetch_add(queue.counters, _NEXT, 1), True
    while turn < len(queue.over):
        in_time = in_time and clock() < _deadline(queue)
        if in_time and queue.allowance.iterations[turn] and _await_earlier(queue, turn):
            group = members[starts[turn] : starts[turn + 1]]
            outcome = take_turn(fleet, group, method, _limits(queue, turn))
            queue.statuses[turn], queue.iterations[turn] = outcome.status.value, outcome.iterations
            queue.solved[turn], queue.costs[turn], queue.max_constraints[turn] = outcome[2:]
            fetch_add(queue.counters, _ITERATIONS, outcome.iterations)
        fetch_add(queue.over, turn, 1)
        turn = fetch_add(queue.counters, _NEXT, 1)


@lean_kernel
def _deadline(queue: TurnQueue) -> float:
    _, due, assured, stretch_ends, _ = queue.allowance
    return max(due, stretch_ends) if fetch_add(queue.counters, _ITERATIONS, 0) < assured else due


@lean_kernel
def _limits(queue: TurnQueue, turn: int) -> TurnLimits:
    """A turn has its vehicles' share of the time that is left, unless it is among the foremost."""
    (iterations, due, _, _, foremost), starts = queue.allowance, queue.groups.starts
    now, deadline = clock(), _deadline(queue)
    share = (starts[turn + 1] - starts[turn]) / (starts[-1] - starts[turn])
    share = 1.0 if turn < foremost else share
    return TurnLimits(iterations[turn] * (now < deadline), now + share * (due - now), deadline)


@lean_kernel
def _await_earlier(queue: TurnQueue, turn: int) -> bool:
    """Return false if a thread has failed, so that its turn will never be over."""
    (members, starts, turns), links = queue.groups, queue.links
    for vehicle in members[starts[turn] : starts[turn + 1]]:
        for other in links.others[links.starts[vehicle] : links.starts[vehicle + 1]]:
            while 0 <= turns[other] < turn and not fetch_add(queue.over, turns[other], 0):
                if fetch_add(queue.counters, _ABANDONED, 0):
                    return False
                pause()
    return True
